//! Which claim of a token Gravitee's rbac policy ends up reading.
//!
//! The policy reads an attribute of the request. An OAuth2 plan sets that to the token's scopes, and
//! an assign-attributes step to whatever it names. A JWT plan does not set it.

use std::sync::LazyLock;

use regex::Regex;

use super::gate::with_configuration;
use crate::import::field::{Field, Read};

/// For when nothing says which.
pub const USUAL: &str = "roles";

const ATTRIBUTE_NAMES: [&str; 2] = ["gravitee.attribute.user.roles", "user.roles"];

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Unset,
    Claim(String),
    /// An expression that is not just one claim.
    Computed,
}

pub fn set_by_plan(plan: &Field) -> Origin {
    let security = plan.get("security");
    match security.get("type").or(security).as_str() {
        Some(kind) if kind.eq_ignore_ascii_case("oauth2") => Origin::Claim("scope".to_owned()),
        _ => Origin::Unset,
    }
}

/// `None` if the step does not set the roles.
pub fn set_by_step(step: &Field) -> Read<Option<Origin>> {
    let policy = step.get("policy").as_str().unwrap_or_default();
    if !policy.ends_with("assign-attributes") || !step.get("enabled").flag(true)? {
        return Ok(None);
    }
    with_configuration(step, |configuration| {
        let attributes = configuration.get("attributes").items()?;
        let is_of_roles = |attribute: &&Field| {
            let name = attribute.get("name").as_str().unwrap_or_default();
            ATTRIBUTE_NAMES.contains(&name.trim())
        };
        Ok(attributes.iter().rfind(is_of_roles).map(|attribute| {
            let claim = attribute.get("value").as_str().and_then(claim_in);
            claim.map_or(Origin::Computed, Origin::Claim)
        }))
    })
}

/// The ways to write a claim, or a claim within a claim. The first group has the path to it.
static SPELLINGS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let step = r"(?:\['[^']+'\]|\.get\('[^']+'\)|\.\w+)";
    let spellings = [
        format!(r"^\{{#context\.attributes\['jwt\.claims'\]({step}+)\}}$"),
        format!(r"^\{{#jsonPath\(#context\.attributes\['oauth\.payload'\], *'\$({step}+)'\)\}}$"),
    ];
    let compiled = spellings.iter().map(|spelling| Regex::new(spelling));
    compiled.filter_map(Result::ok).collect()
});

fn claim_in(expression: &str) -> Option<String> {
    let expression = expression.trim().replace('"', "'");
    let mut matches = SPELLINGS.iter().filter_map(|one| one.captures(&expression));
    let path = matches.next()?.get(1)?.as_str();
    let dotted = path.replace(".get('", ".").replace("['", ".");
    let dotted = dotted.replace("')", "").replace("']", "");
    Some(dotted.strip_prefix('.')?.to_owned())
}
