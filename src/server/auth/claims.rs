//! Reads a token's claims, in the shapes that providers give them.

use serde_json::{Map, Value};

use super::rejection::Rejection;
use crate::engine::attribute::{Attributes, HeldValue};
use crate::server::config::IssuerConfig;

pub type Claims = Map<String, Value>;

pub const FOREIGN_NAME: Rejection = Rejection::Lapsed(
    "the token's user or one of its groups is not a name that its issuer may assert",
);

/// A claim by its exact name or, failing that, by a dotted path. A step may itself have dots, as a
/// client's id may in `resource_access.shop.example.com.roles`; the longest that leads anywhere wins.
pub fn claim<'a>(claims: &'a Claims, name: &str) -> Option<&'a Value> {
    let nested = || {
        name.rmatch_indices('.').find_map(|(dot, _)| {
            let (step, rest) = name.split_at(dot);
            claim(claims.get(step)?.as_object()?, rest.strip_prefix('.')?)
        })
    };
    claims
        .get(name)
        .or_else(nested)
        .filter(|value| !value.is_null())
}

/// Zitadel gives roles as keys, each with an object that says where it is held. With any other
/// value, as in `{"admin": false}`, a key may not mean that the role is held.
pub fn names_as_keys(roles: &serde_json::Map<String, Value>) -> Option<Vec<String>> {
    let name_of = |(name, value): (&String, &Value)| value.is_object().then(|| name.clone());
    roles.iter().map(name_of).collect()
}

fn text_of(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        Value::Null | Value::Array(_) | Value::Object(_) => None,
    }
}

/// Whether the claim is one of these, or is a list that has one.
pub fn has_one_of(claims: &Claims, name: &str, wanted: &[impl AsRef<str>]) -> bool {
    let values = match claim(claims, name) {
        None => &[],
        Some(Value::Array(items)) => items.as_slice(),
        Some(one) => std::slice::from_ref(one),
    };
    let mut texts = values.iter().filter_map(text_of);
    texts.any(|text| wanted.iter().any(|one| one.as_ref() == text))
}

/// The user and the groups, without their prefixes.
pub fn names(claims: &Claims, config: &IssuerConfig) -> Result<(String, Vec<String>), Rejection> {
    let Some(user) = claim(claims, &config.user_claim) else {
        // Only listed machines may do without it. A person could otherwise shed their name, and the
        // denies on it, by asking for fewer scopes.
        let subject = claims
            .get("sub")
            .and_then(Value::as_str)
            .unwrap_or_default();
        let machine = config.machine_users.get(subject).ok_or(Rejection::Lapsed(
            "the token lacks the user claim; if it is a machine's, list its sub under machineUsers",
        ))?;
        return Ok((machine.clone(), groups(claims, config)?.unwrap_or_default()));
    };
    let user = user.as_str().ok_or(FOREIGN_NAME)?;
    if config.require_email_verified && is_unverified_email(claims, config) {
        return Err(Rejection::Lapsed("the token's email is not verified"));
    }
    let groups = groups(claims, config)?;
    if config.require_groups && groups.is_none() {
        return Err(Rejection::Lapsed(
            "the token lacks the groups claim, which is required; ask the provider for its scope",
        ));
    }
    Ok((user.to_owned(), groups.unwrap_or_default()))
}

/// Some providers send the flag as text.
fn is_unverified_email(claims: &Claims, config: &IssuerConfig) -> bool {
    let says = |name: &str, answer| has_one_of(claims, name, &[answer]);
    let user_claim = config.user_claim.as_str();
    match &config.email_verified_claim {
        Some(name) => !says(name, "true"),
        None if user_claim == "email" => !says("email_verified", "true"),
        // Such as `https://example.com/email`, whose provider may send no flag at all.
        None => {
            user_claim.to_ascii_lowercase().ends_with("email")
                && (says("email_verified", "false")
                    || says(&format!("{user_claim}_verified"), "false"))
        }
    }
}

/// `None` without the claim. A group that is left out or misread takes its denies with it, so a
/// token whose groups are in doubt is refused.
fn groups(claims: &Claims, config: &IssuerConfig) -> Result<Option<Vec<String>>, Rejection> {
    if leaves_groups_out(claims, &config.groups_claim) {
        return Err(Rejection::Lapsed(
            "the token leaves its groups out; have the provider send fewer, or use app roles",
        ));
    }
    let groups = match claim(claims, &config.groups_claim) {
        None => return Ok(None),
        Some(Value::String(text)) => groups_in_text(text, config.groups_separator.as_deref())?,
        Some(Value::Object(groups)) => names_as_keys(groups).ok_or(FOREIGN_NAME)?,
        Some(list) => serde_json::from_value(list.clone()).map_err(|_| FOREIGN_NAME)?,
    };
    Ok(Some(groups))
}

fn groups_in_text(text: &str, separator: Option<&str>) -> Result<Vec<String>, Rejection> {
    let split = |text: &str, separator| {
        let names = text.split(separator).map(str::trim);
        names
            .filter(|name| !name.is_empty())
            .map(str::to_owned)
            .collect()
    };
    if let Ok(items) = serde_json::from_str::<Vec<Value>>(text) {
        return serde_json::from_value(items.into()).map_err(|_| FOREIGN_NAME);
    }
    match separator {
        _ if text.is_empty() => Ok(Vec::new()),
        None if text.contains(',') && !is_one_ldap_name(text) => Err(Rejection::Lapsed(
            "the token's groups are one text with commas; set the issuer's groupsSeparator to \
             \",\", or to \"\" if that is one group",
        )),
        None | Some("") => Ok(vec![text.to_owned()]),
        Some(separator) => Ok(split(text, separator)),
    }
}

/// Such as `CN=Ops,OU=Groups,DC=example,DC=com`. Where several are joined by commas, something
/// follows a `DC`, or the first kind of part comes again after another kind.
fn is_one_ldap_name(text: &str) -> bool {
    let unescaped = text.replace("\\,", "");
    let kind_of = |part: &str| Some(part.split_once('=')?.0.trim().to_ascii_lowercase());
    let Some(mut kinds) = unescaped
        .split(',')
        .map(kind_of)
        .collect::<Option<Vec<_>>>()
    else {
        return false;
    };
    kinds.dedup();
    kinds
        .split_first()
        .is_some_and(|(first, rest)| !rest.contains(first))
        && !kinds.iter().rev().skip(1).any(|kind| kind == "dc")
}

/// These are the two ways in which Microsoft Entra says that a user has too many groups to list.
/// Neither touches its app roles.
fn leaves_groups_out(claims: &Claims, groups_claim: &str) -> bool {
    let elsewhere = claims.get("_claim_names");
    elsewhere.is_some_and(|names| names.get(groups_claim).is_some())
        || (claims.contains_key("hasgroups") && groups_claim != "roles")
}

/// A claim that is neither one plain value nor a list of those is missing.
pub fn attributes(claims: &Claims, config: &IssuerConfig) -> Attributes {
    let read = |(name, claim_name): (&String, &String)| {
        let value = match claim(claims, claim_name)? {
            Value::Array(items) => {
                HeldValue::List(items.iter().map(text_of).collect::<Option<_>>()?)
            }
            one => HeldValue::One(text_of(one)?),
        };
        Some((format!("subject.{name}"), value))
    };
    Attributes(config.attributes.iter().filter_map(read).collect())
}
