//! Finds requests that one role would shadow and another grant.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;

use crate::engine::document::{Document, EndpointRule, RuleEffect};
use crate::engine::rules::effects::Level;
use crate::engine::rules::endpoints::level_of;

const MAX_RULE_PAIRS: usize = 65_536;
const MAX_CLASHES: usize = 4;

/// A role, at the levels that its binding gives it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RankedRole<'a> {
    pub key: &'a str,
    pub binding_names_workspace: bool,
}

/// `narrow` may hide what `wide` grants.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RolePair<'a> {
    pub narrow: RankedRole<'a>,
    pub wide: RankedRole<'a>,
}

pub struct Clash<'a> {
    pub path: String,
    pub action: &'static str,
    /// Set if one of the two rules counts in this workspace only.
    pub workspace: Option<&'a str>,
}

pub struct Clashes<'a> {
    document: &'a Document,
    /// Many bindings share few roles, so each pair is searched once.
    known: RefCell<HashMap<RolePair<'a>, Rc<[Clash<'a>]>>>,
}

impl<'a> Clashes<'a> {
    pub fn new(document: &'a Document) -> Self {
        let known = RefCell::default();
        Self { document, known }
    }

    pub fn between(&self, pair: RolePair<'a>) -> Rc<[Clash<'a>]> {
        let mut known = self.known.borrow_mut();
        known
            .entry(pair)
            .or_insert_with(|| self.search(pair))
            .clone()
    }

    fn search(&self, RolePair { narrow, wide }: RolePair<'a>) -> Rc<[Clash<'a>]> {
        self.allows(narrow)
            .flat_map(|ours| self.allows(wide).map(move |theirs| (ours, theirs)))
            .take(MAX_RULE_PAIRS)
            .filter(|((our_level, _), (their_level, _))| our_level < their_level)
            .filter_map(|((_, ours), (_, theirs))| clash(ours, theirs))
            .take(MAX_CLASHES)
            .collect()
    }

    fn allows(
        &self,
        role: RankedRole,
    ) -> impl Iterator<Item = (Level, &'a EndpointRule)> + use<'a> {
        let is_named = role.binding_names_workspace;
        let rules = self
            .document
            .role(role.key)
            .into_iter()
            .flat_map(|role| &role.endpoints);
        rules
            .filter(|rule| rule.effect == RuleEffect::Allow)
            .map(move |rule| (level_of(rule, is_named), rule))
    }
}

fn clash<'a>(higher: &'a EndpointRule, lower: &'a EndpointRule) -> Option<Clash<'a>> {
    Some(Clash {
        // The last action is the likeliest not to be granted by a neighbouring rule.
        action: lower.actions.without(higher.actions).names().last()?,
        path: higher.path.overlap(&lower.path)?,
        workspace: higher.workspace.as_deref().or(lower.workspace.as_deref()),
    })
}
