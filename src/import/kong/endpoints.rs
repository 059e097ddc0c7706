//! Turns Kong's endpoint permissions into endpoint rules.

use serde_json::{Value, json};

use crate::engine::text::{Actions, PathPattern};
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};

const PERMISSION_FIELDS: &str =
    "workspace endpoint actions negative comment role role_id created_at updated_at";

/// Repeated rules are looked for only this far, which keeps that quick. A role with more rules is
/// refused anyway.
const MAX_COMPARED_RULES: usize = 2048;

const SHADOWS: &str = "it cannot be left out, since even an allow hides broader ones";

/// The endpoint rules of one role.
#[derive(Default)]
pub struct Endpoints {
    pub rules: Vec<Value>,
    /// The permissions' comments, for which a rule has no place.
    pub notes: String,
}

impl Endpoints {
    pub fn add(&mut self, permission: &Field, file_workspace: &str, out: &mut Collector) {
        let rules = out.attempt(|out| rules(permission, file_workspace, out));
        for rule in rules.unwrap_or_default() {
            if self.rules.len() > MAX_COMPARED_RULES || !self.rules.contains(&rule) {
                self.rules.push(rule);
            }
        }
        let comment = out.prose(&[permission.get("comment")]);
        if !comment.is_empty() {
            let endpoint = permission.get("endpoint").as_str().unwrap_or_default();
            self.notes += &format!("{endpoint}: {comment}\n");
        }
    }
}

fn rules(permission: &Field, file_workspace: &str, out: &mut Collector) -> Read<Vec<Value>> {
    permission.allow_only(PERMISSION_FIELDS)?;
    let is_negative = permission.get("negative").flag(false)?;
    let actions = actions(&permission.get("actions"), is_negative, out)?;
    let path = path(&permission.get("endpoint"))?;
    let workspace = workspace(&permission.get("workspace"), file_workspace, out)?;
    let effect = is_negative.then_some("Deny");
    let rule =
        |path| json!({"path": path, "actions": actions, "effect": effect, "workspace": workspace});
    // In Kong a negative rule on /x/* denies /x too.
    Ok(match path.strip_suffix("/*") {
        Some("") if is_negative => vec![rule("/"), rule(&path)],
        Some(parent) if is_negative => vec![rule(parent), rule(&path)],
        _ => vec![rule(&path)],
    })
}

/// `None` for a rule that holds in every workspace.
fn workspace(field: &Field, file_workspace: &str, out: &mut Collector) -> Read<Option<String>> {
    let name = match field.value {
        Some(_) => field.text()?,
        None => file_workspace,
    };
    if name == "*" {
        return Ok(None);
    }
    Ok(Some(out.declare_workspace(name, field)?))
}

/// They come as a list, or as one text with commas.
pub fn actions(field: &Field, is_negative: bool, out: &mut Collector) -> Read<Actions> {
    let texts = match field.as_str() {
        Some(_) => vec![field.text()?],
        None => field.texts()?,
    };
    let words = texts.iter().flat_map(|text| text.split(',')).map(str::trim);
    let mut actions = Actions::NONE;
    for word in words.filter(|word| !word.is_empty()) {
        let unknown = format!("{word:?} is not one of read, create, update and delete");
        match Actions::of_rule(&word.to_ascii_lowercase()) {
            Some(action) => actions = actions.with(action),
            None if is_negative => {
                return Err(field.error(format!("{unknown}, and this rule denies; correct it")));
            }
            None => out.warn(field, format!("{unknown}, so it is left out")),
        }
    }
    if actions == Actions::NONE {
        return Err(field.error(format!(
            "the rule has no action, and {SHADOWS}; list its actions, or remove it"
        )));
    }
    Ok(actions)
}

fn path(field: &Field) -> Read<String> {
    let written = field.text()?;
    if matches!(written, "*" | "/") {
        return Ok(written.to_owned());
    }
    let inner = written.strip_prefix('/').unwrap_or(written);
    let path = format!("/{}", inner.strip_suffix('/').unwrap_or(inner));
    let is_malformed = inner.starts_with('/') || PathPattern::try_from(path.clone()).is_err();
    // Kong has no "**", and to ambit it would mean any depth.
    if is_malformed || path.contains("**") {
        return Err(field.error(format!(
            "{written:?} cannot be carried over, and {SHADOWS}; use whole segments, each a plain \
             name or one \"*\""
        )));
    }
    Ok(path)
}
