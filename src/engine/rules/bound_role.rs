//! A role as one subject holds it in one workspace: what rule 3 and the role's own rules make of a
//! request together.

use jiff::Timestamp;
use serde::Serialize;

#[cfg(test)]
use super::effects::{EffectsInPlay, LevelEffects};
use super::in_play::{Coverage, Miss, Scope};
use super::role_rules::{RoleInWorkspace, RuleMatch};
use super::suspension;
use super::tenant_allows::{CEILING_COVERAGE, Ceiling};
use crate::engine::document::{Role, Workspace};
use crate::engine::request::Operation;
use crate::engine::text::Text;

/// A workspace that the policy has.
#[derive(Clone, Copy, Debug)]
pub struct KnownWorkspace<'a> {
    /// Its own name, also where it was asked for by an alias.
    pub name: &'a Text,
    pub settings: &'a Workspace,
    /// `None` if it has no ceiling, and also if the policy lacks the role.
    pub ceiling_role: Option<&'a Role>,
}

impl<'a> KnownWorkspace<'a> {
    pub fn ceiling_rules(&self) -> Option<RoleInWorkspace<'a>> {
        Some(RoleInWorkspace {
            role: self.ceiling_role?,
            workspace: self.name,
            coverage: CEILING_COVERAGE,
        })
    }

    /// What its ceiling does to the request, if it has one.
    pub fn ceiling(&self, operation: &Operation) -> Option<Ceiling<'a>> {
        self.settings.ceiling.as_ref()?;
        let effects = self.ceiling_rules().map(|rules| rules.effects(operation));
        Some(Ceiling {
            role: self.ceiling_role,
            effects: effects.unwrap_or_default(),
        })
    }
}

/// How a binding reaches a subject. All empty means directly.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Through {
    /// The key of an RbacGroup.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub external_group: Option<Text>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub everyone: bool,
}

/// The role of a binding that names a subject and covers a workspace.
#[derive(Clone, Debug)]
pub struct BoundRole<'a> {
    pub binding_key: &'a str,
    pub role_key: &'a Text,
    /// `None` if the policy lacks it.
    pub role: Option<&'a Role>,
    pub platform: bool,
    pub workspace: KnownWorkspace<'a>,
    pub coverage: Coverage,
    pub scope: Scope<'a>,
    pub through: Through,
}

impl<'a> BoundRole<'a> {
    pub fn is_suspension(&self) -> bool {
        suspension::is_suspension(self.role_key, self.platform, self.scope)
    }

    pub fn suspends(&self, now: Timestamp) -> bool {
        self.is_suspension() && self.scope.require_active(now).is_ok()
    }

    /// Its rules, if the role exists.
    pub fn rules(&self) -> Option<RoleInWorkspace<'a>> {
        Some(RoleInWorkspace {
            role: self.role?,
            workspace: self.workspace.name,
            coverage: self.coverage,
        })
    }

    /// Every rule that matches, whether or not it counts.
    pub fn matching_rules(&self, operation: &Operation) -> impl Iterator<Item = RuleMatch> {
        let rules = self.rules().into_iter();
        rules.flat_map(|rules| rules.matching_rules(operation))
    }

    pub fn counts(
        &self,
        rule: &RuleMatch,
        operation: &Operation,
        now: Timestamp,
    ) -> Result<(), Miss> {
        let settings = self.workspace.settings;
        match self
            .scope
            .counts(rule.effect, operation.into(), settings, now)
        {
            Ok(()) | Err(Miss::AboveDelegation) if !rule.meets_condition => Err(Miss::Condition),
            outcome => outcome,
        }
    }
}

/// What these roles do to the request, rule by rule. The index keeps faster forms of this sum, and
/// a test holds them to it.
#[cfg(test)]
pub fn effects_in_play(
    roles: &[BoundRole],
    operation: &Operation,
    now: Timestamp,
) -> EffectsInPlay {
    let mut in_play = EffectsInPlay::default();
    for bound in roles {
        for rule in bound.matching_rules(operation) {
            let effects = match bound.counts(&rule, operation, now) {
                Ok(()) => LevelEffects::one(rule.effect, rule.level),
                Err(Miss::AboveDelegation) => LevelEffects::ABOVE_DELEGATION,
                Err(_) => LevelEffects::NONE,
            };
            in_play.add(effects, bound.platform);
        }
    }
    in_play
}
