//! Puts a review of one subject's access into words.

use std::fmt::{self, Display, Formatter};

use super::report::{AccessReport, HeldBinding, HeldRule, WorkspaceAccess};
use crate::engine::document::{Enforcement, RuleEffect};
use crate::engine::text::listed_in_full;

impl Display for AccessReport {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for access in &self.workspaces {
            writeln!(f, "{}", workspace_text(access))?;
        }
        match self.visible.as_slice() {
            [] => f.write_str("visible workspaces: none"),
            visible => write!(f, "visible workspaces: {}", listed_in_full(visible)),
        }
    }
}

fn workspace_text(access: &WorkspaceAccess) -> String {
    let state = match (access.closed, access.enforcement) {
        (Some(why), _) => format!(" (denies everything: {why:?})"),
        (None, Enforcement::Enforce) => String::new(),
        (None, mode) => format!(" (enforcement is {mode:?}, so all but ambit.policy is allowed)"),
    };
    let bindings: String = access.bindings.iter().map(binding_text).collect();
    let more = match access.incomplete {
        true => "  (the subject holds more here than one review can list)\n",
        false => "",
    };
    format!("workspace {}{state}\n{bindings}{more}", access.workspace)
}

fn binding_text(held: &HeldBinding) -> String {
    let through = listed_in_full(&held.through);
    let mut text = format!(
        "  {}, by binding {}, held {through}\n",
        held.role, held.binding
    );
    let namespaces = held.namespaces.iter().flatten();
    let description = held.description.iter().map(|text| format!("{text:?}"));
    let details = [
        ("described as", listed_in_full(description)),
        (
            "in namespace",
            listed_in_full(namespaces.map(|entry| format!("{entry} and below"))),
        ),
        (
            "only within its delegation,",
            listed_in_full(held.delegated.iter().flatten()),
        ),
        ("inherited by", listed_in_full(&held.inherited)),
        ("only for", held.resources.join("; ")),
        ("only where", listed_in_full(&held.when)),
        ("from", listed_in_full(held.not_before)),
        ("until", listed_in_full(held.expires_at)),
        ("note:", listed_in_full(&held.note)),
    ];
    for (label, value) in details {
        if !value.is_empty() {
            text += &format!("    {label} {value}\n");
        }
    }
    text.extend(held.rules.iter().map(rule_text));
    text
}

fn rule_text(rule: &HeldRule) -> String {
    let sign = match rule.effect {
        RuleEffect::Deny => '-',
        RuleEffect::Allow if rule.grants => '+',
        RuleEffect::Allow => ' ',
    };
    let mut text = format!("    {sign} {}\n", rule.text);
    for loss in &rule.taken_away {
        text += &format!("        except {}: {}\n", loss.what, loss.by);
    }
    if rule.incomplete {
        text += "        the exceptions are too intricate to list; use `ambit check`\n";
    }
    text
}
