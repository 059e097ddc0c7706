//! One row of a review.

use jiff::Timestamp;
use serde::Serialize;

use crate::engine::analysis::access::{HeldBinding, WorkspaceAccess};
use crate::engine::analysis::who::Who;
use crate::engine::document::{Binding, Principal, RuleEffect};
use crate::engine::rules::bound_role::KnownWorkspace;
use crate::engine::rules::suspension::SUSPENDED_ROLE;
use crate::engine::text::{Text, listed_in_full};

#[derive(Serialize)]
pub struct Row<'a> {
    pub workspace: &'a Text,
    /// `Enforce`, `Audit`, `Disabled`, or why the workspace denies everything.
    pub enforcement: String,
    pub subject: Who,
    #[serde(flatten)]
    pub terms: &'a Terms,
}

impl<'a> Row<'a> {
    pub(super) fn new(
        workspace: KnownWorkspace<'a>,
        subject: &Principal,
        terms: &'a Terms,
    ) -> Self {
        Self {
            workspace: workspace.name,
            enforcement: match workspace.settings.closed {
                Some(why) => format!("{why:?}"),
                None => format!("{:?}", workspace.settings.enforcement),
            },
            subject: subject.into(),
            terms,
        }
    }
}

/// What one binding does for someone who holds it in one way.
#[derive(Clone, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Terms {
    pub effect: &'static str,
    pub role: Text,
    pub binding: Text,
    pub platform: bool,
    /// How it is held, in words.
    pub held: String,
    pub group: Option<Text>,
    #[serde(skip)]
    pub is_everyones: bool,
    pub description: Option<Text>,
    /// What narrows it, in words.
    pub scope: Vec<String>,
    pub not_before: Option<Timestamp>,
    pub expires_at: Option<Timestamp>,
    pub allows: Vec<String>,
    pub denies: Vec<String>,
    /// From its allows, by denies, shadows, ceilings and suspensions.
    pub taken_away: Vec<String>,
    pub notes: Vec<String>,
}

const INCOMPLETE: &str = "the rules are too intricate to list all that is held and taken away";

impl Terms {
    pub(super) fn all_of(access: &WorkspaceAccess, at: Timestamp) -> Vec<Self> {
        let mut all = Vec::new();
        for held in &access.bindings {
            let terms = Self::of(held, at);
            all.extend(held.through.iter().map(|through| Self {
                held: through.to_string(),
                group: through.group.clone(),
                is_everyones: through.everyone,
                ..terms.clone()
            }));
        }
        if access.incomplete {
            all.push(Self {
                effect: "Unknown",
                notes: vec![INCOMPLETE.to_owned()],
                ..Self::default()
            });
        }
        all
    }

    fn of(held: &HeldBinding, at: Timestamp) -> Self {
        let texts_of = |effect| {
            let rules = held.rules.iter().filter(|rule| rule.effect == effect);
            // The text begins with the effect.
            Vec::from_iter(rules.filter_map(|rule| Some(rule.text.split_once(' ')?.1.to_owned())))
        };
        let losses = held.rules.iter().flat_map(|rule| &rule.taken_away);
        let is_incomplete = held.rules.iter().any(|rule| rule.incomplete);
        let notes = held.note.iter().cloned();
        let is_suspension = held.platform && held.role == SUSPENDED_ROLE;
        let denies = if is_suspension {
            Vec::new()
        } else {
            texts_of(RuleEffect::Deny)
        };
        Self {
            effect: match (held.grants_something(), !denies.is_empty()) {
                _ if held.expires_at.is_some_and(|end| end <= at) => "Expired",
                _ if held.not_before.is_some_and(|start| at < start) => "Not yet active",
                _ if is_suspension => "Suspends",
                (true, true) => "Grants and denies",
                (true, false) => "Grants",
                (false, true) => "Denies",
                (false, false) => "Grants nothing",
            },
            role: held.role.clone(),
            binding: held.binding.clone(),
            platform: held.platform,
            description: held.description.clone(),
            scope: scope_of(held),
            not_before: held.not_before,
            expires_at: held.expires_at,
            allows: texts_of(RuleEffect::Allow),
            denies,
            taken_away: losses
                .map(|loss| format!("{}: {}", loss.what, loss.by))
                .collect(),
            notes: notes
                .chain(is_incomplete.then(|| INCOMPLETE.to_owned()))
                .collect(),
            ..Self::default()
        }
    }

    /// For a group whose members the reviewer may not list.
    pub(super) fn of_hidden(key: &Text, binding: &Binding) -> Self {
        Self {
            effect: "Unknown",
            role: binding.role.clone(),
            binding: key.clone(),
            platform: binding.platform,
            held: "by the group's members".to_owned(),
            description: binding.description.clone(),
            not_before: binding.not_before,
            expires_at: binding.expires_at,
            notes: vec!["you may not list this group's members".to_owned()],
            ..Self::default()
        }
    }
}

fn scope_of(held: &HeldBinding) -> Vec<String> {
    let namespaces = held.namespaces.iter().flatten();
    let mut scope = Vec::from_iter(namespaces.map(|name| format!("namespace {name} and below")));
    let delegated = held.delegated.iter();
    scope.extend(delegated.map(|all| format!("only within {}", listed_in_full(all))));
    scope.extend(held.resources.iter().map(|text| format!("only for {text}")));
    scope.extend(held.when.iter().map(|text| format!("only where {text}")));
    scope
}
