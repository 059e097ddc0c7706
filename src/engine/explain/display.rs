//! Puts principals, rules and whole explanations into words.

use std::fmt::{self, Display, Formatter};

use super::explanation::{Cause, Explanation, Outcome};
use crate::engine::document::{EndpointRule, Principal, ResourceRule, Role, RuleEffect, Selector};
use crate::engine::rules::bound_role::Through;
use crate::engine::rules::role_rules::RulePosition;
use crate::engine::text::{Actions, Word, listed, shortened};

impl Display for Principal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::User(name) => write!(f, "user {name:?}"),
            Self::Group(name) => write!(f, "external group {name:?}"),
            Self::RbacGroup(key) => write!(f, "RbacGroup {key}"),
            Self::ServiceAccount(key) => write!(f, "service account {key}"),
            Self::AllUsers => f.write_str("all users"),
            Self::AllServiceAccounts => f.write_str("all service accounts"),
        }
    }
}

impl Display for Through {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match (&self.group, &self.external_group) {
            (Some(group), Some(external)) => {
                write!(
                    f,
                    "through external group {external:?} in RbacGroup {group}"
                )
            }
            (Some(group), None) => write!(f, "through RbacGroup {group}"),
            (None, Some(external)) => write!(f, "through external group {external:?}"),
            (None, None) if self.everyone => f.write_str("by everyone"),
            (None, None) => f.write_str("directly"),
        }
    }
}

pub fn rule_text(role: &Role, position: RulePosition) -> String {
    let text = match position {
        RulePosition::Endpoints(number) => role.endpoints.get(number).map(shortened),
        RulePosition::Resources(number) => role.resources.get(number).map(shortened),
    };
    text.unwrap_or_default()
}

impl Display for RuleEffect {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Allow => "allow",
            Self::Deny => "deny",
        })
    }
}

impl Display for EndpointRule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let actions = match self.actions {
            Actions::ALL => "all actions".to_owned(),
            Actions::NONE => "no action".to_owned(),
            some => listed(some.names()),
        };
        let path = if self.path.is_any() || self.path.is_unreadable() {
            "any endpoint"
        } else {
            self.path.as_str()
        };
        write!(f, "{} {actions} on {path}", self.effect)?;
        if let Some(workspace) = &self.workspace {
            write!(f, " in workspace {workspace}")?;
        }
        Ok(())
    }
}

impl Display for ResourceRule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let actions = if self.actions.iter().any(Word::is_all) {
            "all actions".to_owned()
        } else {
            listed(&self.actions)
        };
        write!(f, "{} {actions} on {}", self.effect, self.on)?;
        match (&self.when, self.effect) {
            (None, _) => Ok(()),
            (Some(when), RuleEffect::Allow) => write!(f, " only where {when}"),
            (Some(when), RuleEffect::Deny) => write!(f, " where {when}, or where that is unknown"),
        }
    }
}

impl Display for Selector {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.kind.is_all() {
            f.write_str("any type")?;
        } else {
            f.write_str(self.kind.as_str())?;
        }
        if let Some(names) = &self.names {
            let quoted = names
                .as_slice()
                .iter()
                .map(|name| fmt::from_fn(move |f| write!(f, "{:?}", name.as_str())));
            write!(f, " named {}", listed(quoted))?;
        }
        for (key, values) in &self.properties {
            write!(f, " with {} in {values:?}", key.escape_debug())?;
        }
        Ok(())
    }
}

impl Display for Explanation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let answer = if self.allowed { "ALLOW" } else { "DENY" };
        write!(f, "{answer}: {}", self.summary)?;
        write_line(f, "because", &self.because)?;
        if let Some(cause) = &self.decided_by {
            write_deciding_rule(f, cause)?;
        }
        // Someone who is refused wants to know what became of the rules that they counted on.
        if !self.allowed_unless_audited() {
            for cause in self
                .others
                .iter()
                .filter(|cause| cause.outcome != Outcome::Shadows)
            {
                write_other_rule(f, cause)?;
            }
        }
        for role in &self.missing_roles {
            let text = format!("role {role}, which one of the subject's bindings names");
            write_line(f, "missing", &text)?;
        }
        if let Some(fix) = &self.fix {
            write_line(f, "fix", fix)?;
        }
        Ok(())
    }
}

fn write_line(f: &mut Formatter<'_>, label: &str, text: &str) -> fmt::Result {
    write!(f, "\n  {label:<10}{text}")
}

fn write_deciding_rule(f: &mut Formatter<'_>, cause: &Cause) -> fmt::Result {
    let rule = format!(
        "{} ({} of role {})",
        cause.rule_text, cause.rule, cause.role
    );
    write_line(f, "rule", &rule)?;
    let side = if cause.platform { "platform" } else { "tenant" };
    let binding = format!("{} ({side}), held {}", cause.binding, cause.through());
    write_line(f, "binding", &binding)?;
    if let Some(namespace) = &cause.namespace {
        write_line(f, "namespace", &format!("{namespace} and below"))?;
    }
    if let Some(when) = &cause.when {
        write_line(f, "where", when)?;
    }
    if let Some(level) = cause.level {
        write_line(f, "level", &format!("{level}: {}", level_name(level)))?;
    }
    if let Some(note) = &cause.note {
        write_line(f, "note", note)?;
    }
    Ok(())
}

fn write_other_rule(f: &mut Formatter<'_>, cause: &Cause) -> fmt::Result {
    let mut text = format!(
        "{} (binding {}, role {})",
        cause.rule_text, cause.binding, cause.role
    );
    if let Some(note) = &cause.note {
        text += &format!(": {note}");
    } else if cause.outcome == Outcome::Allows {
        text += ": outranked";
    }
    write_line(f, "also", &text)
}

fn level_name(level: u8) -> &'static str {
    match level {
        1 => "a path pattern, in this workspace",
        2 => "a path pattern, in any workspace",
        3 => "any endpoint, in this workspace",
        _ => "any endpoint, in any workspace",
    }
}
