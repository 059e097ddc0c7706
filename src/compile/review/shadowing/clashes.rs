//! Finds requests that one role would shadow and another grant.

use std::sync::Arc;

use crate::engine::document::{Document, EndpointRule, RuleEffect};
use crate::engine::rules::effects::Level;
use crate::engine::rules::endpoints::level_of;
use crate::engine::text::{Actions, Text};

const MAX_RULE_PAIRS: usize = 65_536;
const MAX_CLASHES: usize = 4;

/// A role, at the levels that its binding gives it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct RankedRole {
    pub key: Text,
    pub binding_names_workspace: bool,
}

/// `narrow` may hide what `wide` grants.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct RolePair {
    pub narrow: RankedRole,
    pub wide: RankedRole,
}

pub struct Clash {
    pub path: String,
    pub action: &'static str,
    /// Set if one of the two rules counts in this workspace only.
    pub workspace: Option<Text>,
}

pub struct Clashes {
    pub found: Vec<Clash>,
    /// What the search took.
    pub steps: usize,
}

impl Clashes {
    pub fn between(pair: &RolePair, document: &Document) -> Arc<Self> {
        let mut higher = allows(&pair.narrow, document);
        higher.retain(|(_, rule)| rule.actions != Actions::ALL);
        let mut lower = allows(&pair.wide, document);
        // The highest level comes first, so those that a rule outranks are at the end.
        lower.sort_by_key(|(level, _)| *level);

        let mut steps = higher.len() + lower.len();
        let pairs = higher.iter().flat_map(|(our_level, ours)| {
            let (_, outranked) =
                lower.split_at(lower.partition_point(|(level, _)| level <= our_level));
            outranked.iter().map(move |(_, theirs)| (*ours, *theirs))
        });
        let found = pairs
            .take(MAX_RULE_PAIRS)
            .inspect(|_| steps += 1)
            .filter_map(|(ours, theirs)| clash(ours, theirs))
            .take(MAX_CLASHES)
            .collect();
        Arc::new(Self { found, steps })
    }
}

fn allows<'a>(role: &RankedRole, document: &'a Document) -> Vec<(Level, &'a EndpointRule)> {
    let rules = document
        .role(&role.key)
        .into_iter()
        .flat_map(|role| &role.endpoints);
    rules
        .filter(|rule| rule.effect == RuleEffect::Allow)
        .map(|rule| (level_of(rule, role.binding_names_workspace), rule))
        .collect()
}

fn clash(higher: &EndpointRule, lower: &EndpointRule) -> Option<Clash> {
    Some(Clash {
        // The last action is the likeliest not to be granted by a neighbouring rule.
        action: lower.actions.without(higher.actions).names().last()?,
        path: higher.path.overlap(&lower.path)?,
        workspace: higher.workspace.clone().or_else(|| lower.workspace.clone()),
    })
}
