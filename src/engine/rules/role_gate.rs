//! The role gate. `strict` needs all the required roles, and otherwise any one will do. An empty
//! list admits anyone who has a role, or the claim.
//!
//! With `claim`, the caller's roles come from its token. Without, they come from its bindings. The
//! order of the checks is Gravitee's, so that each refusal has the key that it has there.

use jiff::Timestamp;

use super::admission;
use super::bound_role::BoundRole;
use super::effects::Effect;
use super::enforcement::Mode;
use super::in_play::Extent;
use super::lookup::Lookup;
use crate::engine::document::RoleGate;
use crate::engine::request::Subject;
use crate::engine::text::Text;

/// What the caller's token says under one claim.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RoleClaim {
    Absent,
    /// It is neither a list nor a string.
    Unreadable,
    Roles(Vec<String>),
}

/// Why a caller does not pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    NoRole,
    UnreadableClaim,
    Forbidden,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GateDecision {
    /// What stands in the way, also where the workspace lets the request through.
    pub obstacle: Option<Obstacle>,
    mode: Mode,
}

impl GateDecision {
    pub fn refusal(&self) -> Option<Obstacle> {
        self.obstacle.filter(|_| !self.mode.waives_refusals())
    }

    /// Under `Audit`, what the answer would be if it were enforced.
    pub fn would_allow(&self) -> Option<bool> {
        (self.mode == Mode::Audit).then_some(self.obstacle.is_none())
    }
}

/// Who stands at a gate, where and when.
#[derive(Clone, Copy, Debug)]
pub struct GateRequest<'a> {
    pub subject: Subject<'a>,
    pub workspace: &'a str,
    /// The one that the route takes from the path, if any.
    pub namespace: Option<&'a str>,
    pub now: Timestamp,
}

/// Rules 1 and 2 hold at a gate as they do for any other decision.
pub fn decide(
    policy: &impl Lookup,
    gate: &RoleGate,
    request: &GateRequest,
    role_claim: impl Fn(&str) -> RoleClaim,
) -> GateDecision {
    let workspace = policy.workspace(request.workspace);
    let mode = workspace.map(|workspace| Mode::of(workspace.settings));
    let mode = match admission::admit(mode, policy.account(request.subject)) {
        Ok(mode @ (Mode::Enforce | Mode::Audit | Mode::Disabled)) => mode,
        Ok(Mode::Closed(_)) | Err(_) => {
            return GateDecision {
                obstacle: Some(Obstacle::Forbidden),
                mode: Mode::Enforce,
            };
        }
    };
    let outcome = match &gate.claim {
        Some(claim) => pass_by_claim(gate, role_claim(claim)),
        None => pass_by_bindings(gate, &held_roles(policy, request)),
    };
    let obstacle = outcome.err();
    GateDecision { obstacle, mode }
}

fn pass_by_claim(gate: &RoleGate, claim: RoleClaim) -> Result<(), Obstacle> {
    match claim {
        RoleClaim::Absent => Err(Obstacle::NoRole),
        _ if gate.required.is_empty() => Ok(()),
        RoleClaim::Unreadable => Err(Obstacle::UnreadableClaim),
        RoleClaim::Roles(held) => {
            require(gate, |role| held.iter().any(|name| role == name.as_str()))
        }
    }
}

fn pass_by_bindings(gate: &RoleGate, held: &[&Text]) -> Result<(), Obstacle> {
    if !Holding::SomeRole.is_among(held) {
        return Err(Obstacle::NoRole);
    }
    require(gate, |role| Holding::Role(role).is_among(held))
}

fn require(gate: &RoleGate, holds: impl Fn(&Text) -> bool) -> Result<(), Obstacle> {
    let passes = if gate.strict || gate.required.is_empty() {
        gate.required.iter().all(holds)
    } else {
        gate.required.iter().any(holds)
    };
    passes.then_some(()).ok_or(Obstacle::Forbidden)
}

/// One fact about a subject's bindings that a gate reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holding<'a> {
    /// It holds the role with this key.
    Role(&'a Text),
    /// It holds at least one role.
    SomeRole,
}

impl<'a> Holding<'a> {
    /// All that decides whether someone passes this gate, apart from their token.
    pub fn read_by(gate: &'a RoleGate) -> Vec<Self> {
        match (&gate.claim, gate.required.as_slice()) {
            (Some(_), _) => Vec::new(),
            (None, []) => vec![Self::SomeRole],
            (None, required) => required.iter().map(Self::Role).collect(),
        }
    }

    pub fn is_met_by(self, role: &Text) -> bool {
        match self {
            Self::Role(wanted) => wanted == role,
            Self::SomeRole => true,
        }
    }

    pub fn is_among(self, held: &[&Text]) -> bool {
        held.iter().any(|role| self.is_met_by(role))
    }
}

/// The keys of the roles that count for the subject at a gate.
pub fn held_roles<'p>(policy: &'p impl Lookup, request: &GateRequest) -> Vec<&'p Text> {
    let roles = policy.bound_roles(request.subject, request.workspace);
    let held = roles.iter().filter(|bound| counts(bound, request));
    held.map(|bound| bound.role_key).collect()
}

fn counts(bound: &BoundRole, request: &GateRequest) -> bool {
    let settings = bound.workspace.settings;
    // A ceiling caps permissions and cannot cap a role's name, so under one only platform bindings
    // count.
    if settings.ceiling.is_some() && !bound.platform {
        return false;
    }
    // Passing a gate is a grant, so a role counts just where its allows would.
    let extent = Extent::Whole(request.namespace);
    let counts = bound
        .scope
        .counts(Effect::Allow, extent, settings, request.now);
    counts.is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{Fixture, NOW, USER, parse};

    fn decide_at(policy: &Fixture, gate: &str, claim: RoleClaim) -> GateDecision {
        let request = GateRequest {
            subject: USER,
            workspace: "default",
            namespace: Some("prod"),
            now: NOW,
        };
        decide(&policy.document, &parse(gate), &request, |_| claim.clone())
    }

    fn refusal(policy: &Fixture, gate: &str) -> Option<Obstacle> {
        decide_at(policy, gate, RoleClaim::Absent).refusal()
    }

    const ANY_ROLE: &str = "{required: [], strict: true}";

    #[test]
    fn strict_needs_all_the_roles_and_otherwise_one_will_do() {
        let policy = Fixture::new().tenant_role("{}");
        let gate = |strict| format!("{{required: [role-0, other], strict: {strict}}}");
        assert_eq!(refusal(&policy, &gate(true)), Some(Obstacle::Forbidden));
        assert_eq!(refusal(&policy, &gate(false)), None);
        assert_eq!(
            refusal(&Fixture::new(), &gate(false)),
            Some(Obstacle::NoRole)
        );
    }

    #[test]
    fn a_role_counts_where_its_allows_would_for_the_whole_namespace() {
        let passes = |fields: &str| {
            let policy = Fixture::new().bound("{}", &format!("workspaces: [default], {fields}"));
            refusal(&policy, ANY_ROLE).is_none()
        };
        assert!(passes("namespaces: [prod]"));
        assert!(!passes("namespaces: [prod.eng]"));
        assert!(!passes("resources: [{type: '*'}]"));
        assert!(!passes("inert: true"));
        assert!(!passes(&format!("expiresAt: '{NOW}'")));
    }

    #[test]
    fn under_a_ceiling_only_platform_bindings_count() {
        let capped = Fixture::new()
            .workspace("default", "{ceiling: cap}")
            .tenant_role("{}");
        assert_eq!(refusal(&capped, ANY_ROLE), Some(Obstacle::NoRole));
        assert_eq!(refusal(&capped.platform_role("{}"), ANY_ROLE), None);
    }

    #[test]
    fn a_claim_must_be_there_and_be_readable_only_if_roles_are_required() {
        let refusal = |required: &str, claim| {
            let gate = format!("{{claim: roles, required: [{required}], strict: true}}");
            decide_at(&Fixture::new(), &gate, claim).refusal()
        };
        assert_eq!(refusal("", RoleClaim::Absent), Some(Obstacle::NoRole));
        assert_eq!(refusal("", RoleClaim::Unreadable), None);
        assert_eq!(
            refusal("a", RoleClaim::Unreadable),
            Some(Obstacle::UnreadableClaim)
        );
        assert_eq!(refusal("a", RoleClaim::Roles(vec!["a".into()])), None);
    }

    #[test]
    fn audit_lets_a_caller_through_and_a_closed_workspace_does_not() {
        let audited = Fixture::new().workspace("default", "{enforcement: Audit}");
        let decision = decide_at(&audited, ANY_ROLE, RoleClaim::Absent);
        assert_eq!(decision.refusal(), None);
        assert_eq!(decision.would_allow(), Some(false));

        let closed = Fixture::new()
            .workspace("default", "{enforcement: Audit, closed: Terminating}")
            .platform_role("{}");
        assert_eq!(refusal(&closed, ANY_ROLE), Some(Obstacle::Forbidden));
    }
}
