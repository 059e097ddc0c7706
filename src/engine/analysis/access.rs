//! What a subject holds, and what is taken away from it.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Serialize;

use super::classes::{Class, Region, Sample, ScopedRule, explore, scoped_rules};
use super::inspector::Inspector;
use crate::engine::document::{Closed, Enforcement, RuleEffect, Window};
use crate::engine::request::{Request, RequestError, Subject};
use crate::engine::rules::admission::{self, WellFormedParts};
use crate::engine::rules::bound_role::{BoundRole, KnownWorkspace, Through};
use crate::engine::rules::decision::Reason;
use crate::engine::rules::effects::Effect;
use crate::engine::rules::endpoints;
use crate::engine::rules::in_play::{self, Activity, Coverage, Scope};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::role_rules::RulePosition;
use crate::engine::text::{Namespace, Text, key};

/// The most inherited namespaces listed for one binding.
const MAX_INHERITED: usize = 64;

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct WorkspaceAccess {
    pub workspace: Text,
    /// Whether any request at all by the subject is allowed here.
    pub visible: bool,
    pub enforcement: Enforcement,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub closed: Option<Closed>,
    pub bindings: Vec<HeldBinding>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct HeldBinding {
    pub binding: Text,
    pub platform: bool,
    /// It is bound to `*`.
    pub everywhere: bool,
    pub role: Text,
    pub through: Vec<Through>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespaces: Option<Vec<Namespace>>,
    /// Declared namespaces below those.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inherited: Vec<String>,
    /// The binding's `resources`, in words.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resources: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_before: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Timestamp>,
    /// Why it gives less than it says.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    pub rules: Vec<HeldRule>,
}

impl HeldBinding {
    pub fn grants_something(&self) -> bool {
        self.rules.iter().any(|rule| rule.grants)
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct HeldRule {
    /// Its place in the role, such as `resources[0]`.
    pub rule: String,
    pub effect: RuleEffect,
    pub text: String,
    /// Whether it is an allow of which something is left.
    pub grants: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub taken_away: Vec<Loss>,
    /// The rules around it are too intricate to work out what they take away.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub incomplete: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Loss {
    pub what: String,
    /// The deny, the shadow or the ceiling, in words.
    pub by: String,
    pub reason: Reason,
    pub region: Region,
}

/// What becomes of a request that one rule allows.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    Granted,
    TakenAway { reason: Reason, by: String },
}

impl Inspector {
    /// Every workspace, of those wanted, in which the subject holds a binding or is allowed
    /// anything.
    pub fn access(
        &self,
        subject: Subject,
        at: Timestamp,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Vec<WorkspaceAccess>, RequestError> {
        admission::require_subject(subject, WellFormedParts::default())?;
        let mut all = Vec::new();
        for name in self.policy.workspace_names().filter(|name| is_wanted(name)) {
            let Some(workspace) = self.policy.workspace(name) else {
                continue;
            };
            let review = AccessReview {
                inspector: self,
                subject,
                workspace,
                at,
            };
            let access = review.run();
            if access.visible || !access.bindings.is_empty() {
                all.push(access);
            }
        }
        Ok(all)
    }
}

/// One subject in one workspace.
struct AccessReview<'a> {
    inspector: &'a Inspector,
    subject: Subject<'a>,
    workspace: KnownWorkspace<'a>,
    at: Timestamp,
}

/// One binding, with each way in which it reaches the subject.
struct Ways<'r, 'a> {
    /// Its position among the subject's bindings, which marks its [`ScopedRule`]s.
    number: usize,
    first: &'r BoundRole<'a>,
    all: &'r [BoundRole<'a>],
}

impl<'a> AccessReview<'a> {
    fn run(&self) -> WorkspaceAccess {
        let name = self.workspace.name;
        let roles = self.inspector.sorted_bound_roles(self.subject, name);
        let by_binding: Vec<_> = roles
            .chunk_by(|one, next| one.binding_key == next.binding_key)
            .enumerate()
            .filter_map(|(number, all)| {
                let first = all.first()?;
                Some(Ways { number, first, all })
            })
            .collect();
        let mut in_play = self.rules_in_play(&by_binding);
        let bindings: Vec<_> = by_binding
            .iter()
            .map(|ways| self.held_binding(ways, &mut in_play))
            .collect();
        // A workspace that does not enforce allows this, whatever the subject holds.
        let probe = Request::endpoint(self.subject, "read", "/").in_workspace(name);
        WorkspaceAccess {
            workspace: name.clone(),
            visible: bindings.iter().any(HeldBinding::grants_something)
                || self.inspector.policy.allows(&probe, self.at),
            enforcement: self.workspace.settings.enforcement,
            closed: self.workspace.settings.closed,
            bindings,
        }
    }

    /// Every rule that may take something from another.
    fn rules_in_play(&self, by_binding: &[Ways<'_, 'a>]) -> Vec<ScopedRule<'a>> {
        let mut rules = Vec::new();
        for Ways { number, first, .. } in by_binding {
            let Some(role) = first.role else { continue };
            if first.scope.require_active(self.at).is_ok() {
                // The review is of one moment, so later ones need not be told apart.
                let mut scope = first.scope;
                scope.window = Window::default();
                rules.extend(scoped_rules(role, scope).map(|rule| rule.with_source(*number)));
            }
        }
        let has_tenant_binding = by_binding.iter().any(|ways| !ways.first.platform);
        if has_tenant_binding && let Some(ceiling) = self.workspace.ceiling_role {
            rules.extend(scoped_rules(ceiling, Scope::default()));
        }
        rules
    }

    fn held_binding(&self, ways: &Ways, in_play: &mut [ScopedRule]) -> HeldBinding {
        let bound = ways.first;
        let selectors = bound.scope.resources.unwrap_or_default();
        HeldBinding {
            binding: bound.binding_key.into(),
            platform: bound.platform,
            everywhere: bound.coverage != Coverage::Named,
            role: bound.role_key.clone(),
            through: ways.all.iter().map(|way| way.through.clone()).collect(),
            namespaces: bound.scope.namespaces.map(<[_]>::to_vec),
            inherited: self.inherited_namespaces(bound.scope),
            resources: selectors.iter().map(ToString::to_string).collect(),
            not_before: bound.scope.window.not_before,
            expires_at: bound.scope.window.expires_at,
            note: self.note(ways),
            rules: self.held_rules(ways, in_play),
        }
    }

    fn inherited_namespaces(&self, scope: Scope) -> Vec<String> {
        let (Some(entries), Some(tree)) = (scope.namespaces, &self.workspace.settings.namespaces)
        else {
            return Vec::new();
        };
        let inherited: BTreeSet<_> = tree
            .with_ancestors()
            .filter(|name| entries.iter().any(|entry| entry.covers(name)))
            .filter(|name| entries.iter().all(|entry| entry.as_str() != *name))
            .collect();
        let shown = inherited.into_iter().take(MAX_INHERITED);
        shown.map(str::to_owned).collect()
    }

    /// Why the binding gives less than it says, if it does.
    fn note(&self, ways: &Ways) -> Option<String> {
        let scope = ways.first.scope;
        let is_sound = ways.all.iter().any(|way| way.scope.require_sound().is_ok());
        let note = match Activity::of(scope.window, self.at) {
            Activity::Expired(_) => "it has expired",
            Activity::NotYetActive(_) => "it has not started yet",
            Activity::Active if ways.first.is_suspension() => {
                "it suspends the subject, which comes before every other rule"
            }
            Activity::Active if key::of_missing(ways.first.role_key).is_some() => {
                "it fails closed and its role is missing, so it denies whatever it may have denied"
            }
            Activity::Active if ways.first.role.is_none() => "its role does not exist",
            Activity::Active if !is_sound => {
                "it, its role or its group is invalid or being deleted, so it grants nothing"
            }
            Activity::Active => {
                let mut entries = scope.namespaces?.iter();
                let entry =
                    entries.find(|entry| !in_play::grants_in(entry, self.workspace.settings))?;
                return Some(format!(
                    "the workspace does not declare {entry}, so it grants nothing there"
                ));
            }
        };
        Some(note.to_owned())
    }

    fn held_rules(&self, ways: &Ways, in_play: &mut [ScopedRule]) -> Vec<HeldRule> {
        let mut held = Vec::new();
        let Some(role) = ways.first.role else {
            return held;
        };
        let mut add = |position: RulePosition, effect, text| {
            let mut rule = HeldRule {
                rule: position.to_string(),
                effect,
                text,
                grants: false,
                taken_away: Vec::new(),
                incomplete: false,
            };
            if effect == RuleEffect::Allow {
                self.follow_allow(ways, position, in_play, &mut rule);
            }
            held.push(rule);
        };
        if ways.first.scope.counts_for_endpoints() {
            for (number, rule) in role.endpoints.iter().enumerate() {
                if endpoints::applies_in(rule, self.workspace.name) {
                    add(
                        RulePosition::Endpoints(number),
                        rule.effect,
                        rule.to_string(),
                    );
                }
            }
        }
        for (number, rule) in role.resources.iter().enumerate() {
            add(
                RulePosition::Resources(number),
                rule.effect,
                rule.to_string(),
            );
        }
        held
    }

    /// Finds out what becomes of each class of request that one allow matches.
    fn follow_allow(
        &self,
        ways: &Ways,
        position: RulePosition,
        in_play: &mut [ScopedRule],
        held: &mut HeldRule,
    ) {
        for rule in in_play.iter_mut() {
            rule.in_focus = rule.source == Some(ways.number) && rule.position == position;
        }
        let explored = explore(in_play, self.at, &mut |sample, _| {
            self.fate(ways, position, sample).into_iter().collect()
        });
        let Ok(examples) = explored else {
            // A review must never show less access than there may be.
            held.grants = true;
            held.incomplete = true;
            return;
        };
        for Class { outcome, region } in examples.into_keys() {
            match outcome {
                Fate::Granted => held.grants = true,
                Fate::TakenAway { reason, by } => held.taken_away.push(Loss {
                    what: region.to_string(),
                    by,
                    reason,
                    region,
                }),
            }
        }
    }

    /// `None` if the rule does not allow this request in the first place.
    fn fate(&self, ways: &Ways, position: RulePosition, sample: &Sample) -> Option<Fate> {
        let policy = &self.inspector.policy;
        sample.with_request(self.subject, self.workspace.name, |request| {
            let allows = admission::with_operation(request, |operation| {
                let rule = ways.first.rules()?.match_rule(position, &operation)?;
                let counts = |way: &BoundRole| way.counts(&rule, &operation, self.at).is_ok();
                Some(rule.effect == Effect::Allow && ways.all.iter().any(counts))
            });
            if allows != Ok(Some(true)) {
                return None;
            }
            if policy
                .decide(request, self.at)
                .ok()?
                .allowed_unless_audited()
            {
                return Some(Fate::Granted);
            }
            let why = policy.explain(request, self.at).ok()?;
            let by = match (why.reason, why.decided_by) {
                (Reason::AboveCeiling, _) => {
                    format!("the ceiling {}", self.workspace.settings.ceiling.as_ref()?)
                }
                (Reason::Shadowed, Some(cause)) => {
                    format!("the shadow of \"{}\" in {}", cause.rule_text, cause.binding)
                }
                (Reason::Suspended, Some(cause)) => format!("the suspension {}", cause.binding),
                (_, Some(cause)) => format!("a deny in {}", cause.binding),
                (_, None) => why.because,
            };
            let reason = why.reason;
            Some(Fate::TakenAway { reason, by })
        })
    }
}
