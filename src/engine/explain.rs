//! Collects the reasons for a decision. The answer itself always comes from `decide`.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::Serialize;

use super::decide::{Decision, Reason};
use super::index::table::Id;
use super::index::tally::Force;
use super::index::{Policy, WorkspaceIndex};
use super::lookup::{Aim, Query};
use super::matching::{Entry, Hit, Miss, Route};
use super::request::{Request, RequestError};
use super::wording;

/// The most rules listed besides the deciding one.
const MAX_OTHERS: usize = 20;

/// A decision with its reasons. `Display` puts it in words.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Explanation {
    /// Whether the request may go ahead.
    pub allowed: bool,
    /// Under `Audit`, what the answer would be if it were enforced.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub would_allow: Option<bool>,
    /// What settled it.
    pub reason: Reason,
    /// The request and its answer, in one sentence.
    pub summary: String,
    /// The reason, in one sentence.
    pub because: String,
    /// The rule that settled it, if one did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decided_by: Option<Cause>,
    /// Up to 20 other rules that match, and why each did or did not count.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<Cause>,
    /// Roles that the subject's bindings name, but that do not exist.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub missing_roles: Vec<String>,
    /// For a refusal, what would change it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fix: Option<String>,
}

/// One rule that matches a request, and the way by which it reaches the subject.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Cause {
    /// What the rule did.
    pub outcome: Outcome,
    /// An endpoint rule's level of precedence, from 1 to 4.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub level: Option<u8>,
    /// `NAMESPACE/NAME`, or `owners:WORKSPACE` for a workspace's owners.
    pub binding: String,
    /// Whether the binding is a platform binding.
    pub platform: bool,
    /// `NAMESPACE/NAME`, or `builtin:NAME`.
    pub role: String,
    /// The rule's place in the role, such as `endpoints[1]`.
    pub rule: String,
    /// The rule, in words.
    pub rule_text: String,
    /// The RbacGroup through which the subject holds the binding.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
    /// The asserted group through which the subject holds the binding, or belongs to `group`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub external_group: Option<String>,
    /// Whether the binding reaches the subject because it names everyone.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub everyone: bool,
    /// The binding's namespace that is the request's, or an ancestor of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespace: Option<String>,
    /// Why the rule does not count, in words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
}

/// How a binding reaches a subject. All empty means directly.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Through {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub external_group: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub everyone: bool,
}

/// What a matching rule did.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[non_exhaustive]
pub enum Outcome {
    /// It denies the action.
    Denies,
    /// It allows the action.
    Allows,
    /// It matches the endpoint without granting the action.
    Shadows,
    /// It is a tenant's allow, dropped because of a platform deny or the ceiling.
    Overruled,
    /// It would allow the action, but the binding does not apply to this request.
    DoesNotApply,
}

impl Policy {
    /// Decides a request as [`Self::decide`] does, and says why.
    pub fn explain(&self, request: &Request, now: Timestamp) -> Result<Explanation, RequestError> {
        self.with_query(request, |query| {
            let decision = self.decide_query(request, query, now);
            let id = query.workspace;
            let mut others = Vec::new();
            let mut missing_roles = BTreeSet::new();
            if let Some(id) = id.filter(|_| by_rules(decision.reason())) {
                others = self.causes(id, query, now);
                self.grants_of(&request.subject, id, |_, terms, _| {
                    let role = &self.roles[terms.role];
                    if role.source.is_none() {
                        missing_roles.insert(role.key.to_string());
                    }
                });
            }
            let decided_by = others
                .iter()
                .position(|cause| settles(cause, decision))
                .map(|at| others.remove(at));
            others.truncate(MAX_OTHERS);
            let workspace = id.map(|id| &self.workspaces[id]);
            let (because, fix) =
                wording::reason(self, request, decision, workspace, decided_by.as_ref());
            Explanation {
                allowed: decision.allowed(),
                would_allow: decision.would_allow(),
                reason: decision.reason(),
                summary: wording::summary(request, decision),
                because,
                decided_by,
                others,
                missing_roles: missing_roles.into_iter().take(MAX_OTHERS).collect(),
                fix,
            }
        })
    }

    pub(super) fn through(&self, route: Route) -> Through {
        Through {
            group: self.group_of(route.holding).map(str::to_owned),
            external_group: if let Entry::ExternalGroup(name) = route.entry {
                Some(name.to_owned())
            } else {
                None
            },
            everyone: matches!(route.entry, Entry::Everyone),
        }
    }

    /// The key of a binding that settled the decision. Much cheaper than a whole explanation, for logs.
    pub(crate) fn deciding_binding(
        &self,
        request: &Request,
        decision: Decision,
        now: Timestamp,
    ) -> Option<&str> {
        let (force, platform_only) = match decision.reason() {
            Reason::Allowed | Reason::AboveCeiling => (Force::Allow, false),
            Reason::PlatformAuditor => (Force::Allow, true),
            Reason::Denied => (Force::Deny, false),
            Reason::DeniedByPlatform => (Force::Deny, true),
            Reason::Shadowed => (Force::Shadow, false),
            _ => return None,
        };
        let (id, mut found) = (self.workspace_ids.get(request.workspace)?, None);
        let search = |query: &Query| {
            self.sift(query, id, |position, grant| {
                let platform = self.terms[grant.terms].platform;
                let levels = if platform_only {
                    u8::MAX * u8::from(platform)
                } else {
                    1 << decision.level
                };
                // A tenant's allow may have been dropped, so a platform binding is the surer answer.
                if (found.is_none() || platform)
                    && self.weigh(grant, &query.aim, id, now).levels(force) & levels != 0
                {
                    found = Some(position);
                }
            });
        };
        self.with_query(request, search).ok()?;
        found.map(|position| self.binding_of(position))
    }

    fn causes(&self, id: Id<WorkspaceIndex>, query: &Query, now: Timestamp) -> Vec<Cause> {
        let mut hits = Vec::new();
        // A deny or a shadow that does not apply changes nothing that the subject would want to know about.
        self.hits(query, id, now, |hit| {
            hits.extend((hit.miss.is_none() || hit.rule.force == Force::Allow).then_some(hit));
        });
        let workspace = &self.workspaces[id];
        let platform_denies = hits
            .iter()
            .any(|hit| hit.platform && hit.rule.force == Force::Deny);
        let overruled = self.overruled(platform_denies, workspace, query);
        let causes: BTreeSet<_> = hits
            .iter()
            .map(|hit| self.cause(hit, overruled, workspace, query, now))
            .collect();
        causes.into_iter().collect()
    }

    fn cause(
        &self,
        hit: &Hit,
        overruled: Option<Reason>,
        here: &WorkspaceIndex,
        query: &Query,
        now: Timestamp,
    ) -> Cause {
        let terms = &self.terms[hit.terms];
        let (role, scope) = (&self.roles[terms.role], &self.scopes[terms.scope]);
        let (outcome, note) = match (
            hit.miss,
            hit.rule.force,
            overruled.filter(|_| !hit.platform),
        ) {
            (Some(Miss::Inert), ..) if role.inert => {
                (Outcome::DoesNotApply, Some(wording::INERT_ROLE.to_owned()))
            }
            (Some(miss), ..) => (Outcome::DoesNotApply, Some(wording::miss(miss, scope))),
            (None, Force::Deny, _) => (
                Outcome::Denies,
                role.inert.then(|| wording::DAMAGED_DENY.to_owned()),
            ),
            (None, Force::Shadow, _) => (Outcome::Shadows, None),
            (None, Force::Allow, None) => (Outcome::Allows, None),
            (None, Force::Allow, Some(reason)) => (
                Outcome::Overruled,
                Some(wording::overruled(reason).to_owned()),
            ),
        };
        let (source, position) = (role.source.as_deref(), hit.rule.rule);
        let (list, rule_text, level) = match query.aim {
            Aim::Endpoint(_) => {
                let text = source
                    .and_then(|role| role.endpoints.get(position))
                    .map(ToString::to_string);
                ("endpoints", text, Some(hit.rule.level))
            }
            Aim::Resource(_) => (
                "resources",
                source
                    .and_then(|role| role.resources.get(position))
                    .map(ToString::to_string),
                None,
            ),
        };
        let Through {
            group,
            external_group,
            everyone,
        } = self.through(hit.route);
        Cause {
            outcome,
            level,
            binding: self.binding_of(hit.route.position).to_owned(),
            platform: hit.platform,
            role: role.key.to_string(),
            rule: format!("{list}[{position}]"),
            rule_text: rule_text.unwrap_or_default(),
            group,
            external_group,
            everyone,
            namespace: scope
                .admit(&query.aim, hit.rule.force, here, now)
                .ok()
                .flatten()
                .map(ToString::to_string),
            note,
        }
    }
}

/// Whether the subject's rules had any part in the decision.
fn by_rules(reason: Reason) -> bool {
    use Reason::*;
    matches!(
        reason,
        Allowed | PlatformAuditor | Denied | DeniedByPlatform | AboveCeiling | Shadowed | NoGrant
    )
}

fn settles(cause: &Cause, decision: Decision) -> bool {
    let at_level = cause.level.is_none_or(|level| level == decision.level);
    match decision.reason() {
        Reason::Allowed => cause.outcome == Outcome::Allows && at_level,
        Reason::PlatformAuditor => cause.outcome == Outcome::Allows && cause.platform,
        Reason::Denied => cause.outcome == Outcome::Denies && at_level,
        Reason::DeniedByPlatform => cause.outcome == Outcome::Denies && cause.platform,
        Reason::AboveCeiling => cause.outcome == Outcome::Overruled && at_level,
        Reason::Shadowed => cause.outcome == Outcome::Shadows && at_level,
        _ => false,
    }
}
