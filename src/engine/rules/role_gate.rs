//! The role gate. `strict` needs all the required roles, and otherwise any one will do. An empty
//! list admits anyone who has a role, or the claim.
//!
//! With `claim`, the caller's roles come from its token. Without, they come from its bindings. The
//! order of the checks is Gravitee's, so that each refusal has the key that it has there.

use jiff::Timestamp;

use super::actor::Actor;
use super::admission;
use super::bound_role::BoundRole;
use super::cost;
use super::effects::Effect;
use super::enforcement::Mode;
use super::in_play::Extent;
use super::lookup::Lookup;
use crate::engine::document::RoleGate;
use crate::engine::request::{Request, Resource, Target};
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
    Suspended,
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
pub struct Visit<'a> {
    /// Its resource has the name and the namespace that the route takes from the path. Its type and
    /// its action play no part.
    pub request: Request<'a>,
    pub now: Timestamp,
}

impl<'a> Visit<'a> {
    pub fn new(
        who: Actor<'a>,
        workspace: &'a str,
        [name, namespace]: [Option<&'a str>; 2],
        now: Timestamp,
    ) -> Self {
        let resource = Resource {
            name,
            namespace,
            ..Resource::of_type("")
        };
        let request = Request::resource(who.subject, "", resource)
            .with_attributes(who.attributes)
            .in_workspace(workspace);
        Self { request, now }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct GateRequest<'a> {
    pub visit: Visit<'a>,
    pub method: &'a str,
    /// As it was sent, without a workspace in front.
    pub endpoint: &'a str,
    /// Set if someone acts as the subject, and is limited as a tenant.
    pub limited_impersonator: Option<Actor<'a>>,
}

impl<'a> GateRequest<'a> {
    pub fn on_endpoint(&self) -> Request<'a> {
        Request {
            action: self.method,
            target: Target::Endpoint(self.endpoint),
            ..self.visit.request
        }
    }
}

/// Whose bindings count at a gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holders {
    PlatformAndTenants,
    PlatformOnly,
}

/// Rules 1 and 2, and a suspension, hold at a gate as they do for any other decision.
pub fn decide(
    policy: &impl Lookup,
    gate: &RoleGate,
    request: &GateRequest,
    role_claim: impl Fn(&str) -> RoleClaim,
) -> GateDecision {
    let refuse = |obstacle| GateDecision {
        obstacle: Some(obstacle),
        mode: Mode::Enforce,
    };
    let Request {
        subject, workspace, ..
    } = request.visit.request;
    let now = request.visit.now;
    let Ok(known) = admission::admit(policy.workspace(workspace), policy.account(subject)) else {
        return refuse(Obstacle::Forbidden);
    };
    if policy.is_suspended(subject, workspace, now) {
        return refuse(Obstacle::Suspended);
    }
    let mode = Mode::of(known.settings);
    if let Mode::Closed(_) = mode {
        return refuse(Obstacle::Forbidden);
    }
    // It could not pass by a tenant binding of its own, so it cannot by borrowing either.
    let stops_impersonator = |impersonator: Actor| {
        let is_denied = |own: &Request| policy.is_denied_by_platform(own, now);
        known.settings.ceiling.is_some()
            || impersonator.in_place_of(&request.on_endpoint(), is_denied)
    };
    let outcome = match &gate.claim {
        Some(claim) => pass_by_claim(gate, role_claim(claim)),
        None if request.limited_impersonator.is_some_and(stops_impersonator) => {
            Err(Obstacle::Forbidden)
        }
        None => pass_by_bindings(policy, gate, request),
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

/// A tenant must not escape the platform's deny by putting a gate on the route.
pub fn holders(policy: &impl Lookup, request: &GateRequest) -> Holders {
    if policy.is_denied_by_platform(&request.on_endpoint(), request.visit.now) {
        Holders::PlatformOnly
    } else {
        Holders::PlatformAndTenants
    }
}

fn pass_by_bindings(
    policy: &impl Lookup,
    gate: &RoleGate,
    request: &GateRequest,
) -> Result<(), Obstacle> {
    let holders = holders(policy, request);
    pass_by_holding(gate, &held_roles(policy, &request.visit, holders))
}

/// For someone who holds the roles with these keys.
pub fn pass_by_holding(gate: &RoleGate, held: &[&Text]) -> Result<(), Obstacle> {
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
pub fn held_roles<'p>(policy: &'p impl Lookup, visit: &Visit, holders: Holders) -> Vec<&'p Text> {
    let roles = policy.bound_roles(visit.request.subject, visit.request.workspace);
    let roles = roles.iter().take_while(|bound| {
        policy.can_afford(cost::of_condition(bound.scope.when, &visit.request))
    });
    let held = roles.filter(|bound| counts(bound, visit, holders));
    held.map(|bound| bound.role_key).collect()
}

pub fn counts(bound: &BoundRole, visit: &Visit, holders: Holders) -> bool {
    let settings = bound.workspace.settings;
    // A ceiling caps permissions and cannot cap a role's name, so under one only platform bindings
    // count.
    let needs_platform = holders == Holders::PlatformOnly || settings.ceiling.is_some();
    if needs_platform && !bound.platform {
        return false;
    }
    // Passing a gate is a grant, so a role counts just where its allows would.
    let extent = Extent::Whole(&visit.request);
    let counts = bound
        .scope
        .counts(Effect::Allow, extent, settings, visit.now);
    counts.is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{Fixture, NOW, USER, parse};

    fn decide_at(policy: &Fixture, gate: &str, claim: RoleClaim) -> GateDecision {
        let request = GateRequest {
            visit: Visit::new(USER.into(), "default", [None, Some("prod")], NOW),
            method: "GET",
            endpoint: "/orders",
            limited_impersonator: None,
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
    fn tenant_bindings_do_not_count_where_the_platform_denies_the_endpoint() {
        let refusal_under = |path: &str, action: &str| {
            let deny =
                format!("{{endpoints: [{{path: '{path}', actions: [{action}], effect: Deny}}]}}");
            let policy = Fixture::new().tenant_role("{}").everywhere_role(&deny);
            refusal(&policy, "{required: [role-0], strict: true}")
        };
        assert_eq!(refusal_under("*", "read"), Some(Obstacle::Forbidden));
        assert_eq!(refusal_under("/orders", "read"), Some(Obstacle::Forbidden));
        assert_eq!(refusal_under("/orders", "delete"), None);
        assert_eq!(refusal_under("/other", "read"), None);
    }

    #[test]
    fn a_suspended_subject_passes_no_gate_not_even_under_audit() {
        let policy = Fixture::new()
            .workspace("default", "{enforcement: Audit}")
            .suspended("workspaces: [default], platform: true");
        for gate in [ANY_ROLE, "{claim: roles, required: [], strict: true}"] {
            let decision = decide_at(&policy, gate, RoleClaim::Roles(Vec::new()));
            assert_eq!(decision.refusal(), Some(Obstacle::Suspended));
        }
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
