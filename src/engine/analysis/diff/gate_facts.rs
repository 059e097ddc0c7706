//! The facts about a subject, besides its decisions, that a gateway's answer rests on.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use super::change::Direction;
use super::comparison::{Comparison, Profile, SettingsChange};
use super::permissions::{ceiling_rules, held_rules};
use super::routes::reach;
use super::sides::Sides;
use crate::engine::analysis::classes::{
    EVERY_REQUEST, EVERY_RESOURCE, Region, Sample, ScopedRule, scoped_rules,
};
use crate::engine::document::{Api, Binding, Principal, ResourceRule, Role, Route, RuleEffect};
use crate::engine::index::Inspector;
use crate::engine::request::{POLICY_TYPE, Request, Subject};
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::everywhere;
use crate::engine::rules::impersonation;
use crate::engine::rules::in_play::Scope;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::policy_access::{self};
use crate::engine::rules::policy_type::PolicyAction;
use crate::engine::rules::role_gate::{self, Holders, Holding, Visit};
use crate::engine::rules::routes::takes_workspace;
use crate::engine::text::Text;

static IMPERSONATING: LazyLock<Role> = LazyLock::new(|| Role {
    resources: vec![ResourceRule::constant(
        RuleEffect::Allow,
        "impersonate",
        POLICY_TYPE,
    )],
    ..Role::default()
});

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fact<'a> {
    /// It holds what a gate asks for.
    Holds(Holding<'a>),
    /// It does so by a platform binding, which counts also where the platform denies the endpoint.
    HoldsByPlatform(Holding<'a>),
    /// The platform denies it an endpoint, so its tenant bindings do not count at a gate there.
    EndpointDenied,
    /// A binding to `"*"` allows it an endpoint.
    GrantedEverywhere,
    /// The platform denies it an endpoint, so no binding to `"*"` lets it through there.
    DeniedEverywhere,
    /// It passes no gate of either sort.
    Suspended,
    /// Platform bindings alone let it impersonate, so nothing limits what it gets by that.
    ImpersonatesFreely,
    /// If it impersonates by a tenant binding, it can get this request.
    WithinImpersonationLimit,
    /// If it impersonates by a tenant binding, no ceiling keeps it from gates that read bindings.
    ImpersonatesAtGates,
    /// It is allowed the request. Changes to this are reported with the permissions.
    Allowed,
}

/// Each fact, with the RbacApis whose answers can rest on it.
type Facts<'a> = BTreeMap<Fact<'a>, BTreeSet<&'a Text>>;

/// For the routes of the new policy. A route or a workspace that is gone shows among the routes.
pub fn facts_by_workspace<'a>(sides: &Sides<'a>) -> BTreeMap<&'a Text, Facts<'a>> {
    let mut by_workspace = BTreeMap::<_, Facts>::new();
    for (key, api) in sides.new.document().apis.iter() {
        // Most routes of an API ask the same, so each distinct question is spread only once.
        let mut seen = BTreeSet::new();
        for route in api.routes.iter().filter(|route| !route.public) {
            let facts = read_by(api, route);
            if !seen.insert((facts.clone(), takes_workspace(route))) {
                continue;
            }
            for workspace in reach(sides.new, key, api, route) {
                let known = by_workspace.entry(workspace).or_default();
                for fact in &facts {
                    known.entry(*fact).or_default().insert(key);
                }
            }
        }
    }
    by_workspace
}

fn read_by<'a>(api: &Api, route: &'a Route) -> Vec<Fact<'a>> {
    let mut facts = vec![Fact::ImpersonatesFreely, Fact::WithinImpersonationLimit];
    if everywhere::is_required_by(route) {
        facts.extend([Fact::GrantedEverywhere, Fact::DeniedEverywhere]);
    }
    let Some(gate) = &route.require.roles else {
        return facts;
    };
    facts.push(Fact::Suspended);
    let mut holdings = Holding::read_by(gate);
    if holdings.is_empty() {
        return facts;
    }
    // Having no role and lacking a role are both a 403, unless the API tells them apart.
    if !api.responses.is_empty() {
        holdings.push(Holding::SomeRole);
    }
    facts.extend([Fact::EndpointDenied, Fact::ImpersonatesAtGates]);
    for holding in holdings {
        facts.extend([Fact::Holds(holding), Fact::HoldsByPlatform(holding)]);
    }
    facts
}

impl<'a> Fact<'a> {
    /// False where the workspace has no binding that would make the fact count.
    pub fn can_matter(self, comparison: &Comparison) -> bool {
        let has_binding = |is_wanted: &dyn Fn(&Binding, &Role) -> bool| {
            comparison.sides.both().into_iter().any(|side| {
                side.bindings_in(comparison.workspace).any(|(_, binding)| {
                    let role = side.document().role(&binding.role);
                    role.is_some_and(|role| is_wanted(binding, role))
                })
            })
        };
        let tenants_impersonate = || {
            has_binding(&|binding, role| {
                !binding.platform && policy_access::has_allow(role, PolicyAction::Impersonate)
            })
        };
        let has_tenants = || has_binding(&|binding, _| !binding.platform);
        let platform_denies = || has_binding(&|binding, role| binding.platform && role.has_deny());
        match self {
            Self::Holds(_) | Self::Suspended | Self::GrantedEverywhere | Self::Allowed => true,
            Self::DeniedEverywhere => platform_denies(),
            Self::HoldsByPlatform(_) => has_tenants() && platform_denies(),
            Self::EndpointDenied => has_tenants(),
            Self::ImpersonatesFreely
            | Self::WithinImpersonationLimit
            | Self::ImpersonatesAtGates => tenants_impersonate(),
        }
    }

    /// A fact whose change, where there is one, says more plainly what this one's would.
    pub fn plainer(self) -> Option<Self> {
        match self {
            Self::HoldsByPlatform(holding) => Some(Self::Holds(holding)),
            Self::EndpointDenied
            | Self::GrantedEverywhere
            | Self::DeniedEverywhere
            | Self::ImpersonatesFreely
            | Self::WithinImpersonationLimit => Some(Self::Allowed),
            Self::Holds(_) | Self::Suspended | Self::ImpersonatesAtGates | Self::Allowed => None,
        }
    }

    pub fn holds(
        self,
        side: &Inspector,
        subject: Subject,
        workspace: &str,
        sample: &Sample,
    ) -> bool {
        let policy = &side.policy;
        let now = sample.at;
        let held_roles = |request: &Request, holders| {
            role_gate::held_roles(
                policy,
                &Visit {
                    request: *request,
                    now,
                },
                holders,
            )
        };
        sample.with_request(subject, workspace, |request| match self {
            Self::Holds(holding) => {
                holding.is_among(&held_roles(request, Holders::PlatformAndTenants))
            }
            Self::HoldsByPlatform(holding) => {
                holding.is_among(&held_roles(request, Holders::PlatformOnly))
            }
            Self::EndpointDenied | Self::DeniedEverywhere => {
                sample.path.is_some() && policy.is_denied_by_platform(request, now)
            }
            Self::GrantedEverywhere => everywhere::is_granted(policy, request, now),
            Self::Suspended => policy.is_suspended(subject, workspace, now),
            Self::ImpersonatesFreely => impersonation::is_allowed_by_platform(policy, request, now),
            Self::WithinImpersonationLimit => {
                impersonation::reason_to_refuse(policy, request, now).is_none()
            }
            Self::ImpersonatesAtGates => {
                let workspace = policy.workspace(workspace);
                workspace.is_none_or(|workspace| workspace.settings.ceiling.is_none())
            }
            Self::Allowed => policy.allows(request, now),
        })
    }

    /// The rules that tell apart the requests for which the fact may differ.
    pub fn rules_that_can_turn_it<'r>(
        self,
        comparison: &Comparison<'r>,
        profile: &'r Profile<'r>,
    ) -> Vec<ScopedRule<'r>> {
        let all_roles = profile.roles.iter().flatten();
        match self {
            Self::Holds(holding) | Self::HoldsByPlatform(holding) => {
                where_and_when(all_roles.filter(|bound| holding.is_met_by(bound.role_key)))
            }
            Self::Suspended => where_and_when(all_roles.filter(|bound| bound.is_suspension())),
            Self::EndpointDenied | Self::GrantedEverywhere | Self::DeniedEverywhere => {
                let mut rules = platform_rules(comparison, profile);
                rules.retain(|rule| rule.resource_rule().is_none());
                rules
            }
            Self::ImpersonatesFreely => {
                let mut rules = platform_rules(comparison, profile);
                if !rules.iter().any(|rule| rule.in_focus) {
                    return Vec::new();
                }
                rules.iter_mut().for_each(|rule| rule.in_focus = false);
                let asked = scoped_rules(&IMPERSONATING, Scope::default());
                rules.extend(asked.map(|rule| rule.focused_if(true)));
                rules
            }
            Self::WithinImpersonationLimit if impersonates_as_tenant(profile) => {
                let mut rules = platform_rules(comparison, profile);
                rules.extend(limit_rules(comparison));
                rules
            }
            // A person can have the deny in one way, and `impersonate` in another.
            Self::WithinImpersonationLimit if can_be_more(comparison, profile) => {
                platform_rules(comparison, profile)
            }
            Self::ImpersonatesAtGates if impersonates_as_tenant(profile) => {
                let everything = scoped_rules(&EVERY_RESOURCE, Scope::default());
                everything.map(|rule| rule.focused_if(true)).collect()
            }
            Self::WithinImpersonationLimit | Self::ImpersonatesAtGates | Self::Allowed => {
                Vec::new()
            }
        }
    }

    /// Whether a change is told of this profile even if it is the same for all users. Those to whom
    /// it makes no difference, all users among them, are then left out.
    pub fn is_personal_to(self, profile: &Profile) -> bool {
        matches!(
            self,
            Self::WithinImpersonationLimit | Self::ImpersonatesAtGates
        ) && impersonates_as_tenant(profile)
    }

    pub fn in_words(self, direction: Direction, who_and_where: &str, region: &Region) -> String {
        let (verb, now) = match direction {
            Direction::Gain => ("gained", "now"),
            Direction::Lose => ("lost", "no longer"),
        };
        let narrowing = region.narrowing();
        let role = |holding| match holding {
            Holding::Role(key) => key.as_str(),
            Holding::SomeRole => "having some role",
        };
        match self {
            Self::Holds(holding) => {
                format!(
                    "role gate: {} is {verb} by {who_and_where}{narrowing}",
                    role(holding)
                )
            }
            Self::HoldsByPlatform(holding) => format!(
                "role gate: {} {now} comes from a platform binding, and so counts under a platform \
                 deny, for {who_and_where}{narrowing}",
                role(holding)
            ),
            Self::EndpointDenied => format!(
                "role gate: a platform deny {now} sets aside the tenant bindings of \
                 {who_and_where}: {region}"
            ),
            Self::GrantedEverywhere => format!(
                "routes that need a grant on \"*\": it is {verb} by {who_and_where}: {region}"
            ),
            Self::DeniedEverywhere => format!(
                "routes that need a grant on \"*\": a platform deny {now} stops {who_and_where}: \
                 {region}"
            ),
            Self::Suspended => {
                format!("role gate: a suspension {now} stops {who_and_where}{narrowing}")
            }
            Self::ImpersonatesFreely => format!(
                "impersonation: it is {now} free of the ceiling and of platform denies for \
                 {who_and_where}: {region}"
            ),
            Self::WithinImpersonationLimit => format!(
                "impersonation: by a tenant binding, it can {now} give this to {who_and_where}: \
                 {region}"
            ),
            Self::ImpersonatesAtGates => format!(
                "impersonation: by a tenant binding, it {now} passes role gates for {who_and_where}"
            ),
            Self::Allowed => format!("{verb} by {who_and_where}: {region}"),
        }
    }
}

fn impersonates_as_tenant(profile: &Profile) -> bool {
    let by_tenants = profile
        .roles
        .iter()
        .flatten()
        .filter(|bound| !bound.platform);
    let mut roles = by_tenants.filter_map(|bound| bound.role);
    roles.any(|role| policy_access::has_allow(role, PolicyAction::Impersonate))
}

/// Whether the same person can also be in an external group that the policy names.
fn can_be_more(comparison: &Comparison, profile: &Profile) -> bool {
    matches!(profile.first, Principal::User(_) | Principal::Group(_))
        && comparison.sides.names_external_groups
}

/// The namespaces, conditions and times at which holding these may begin or end.
fn where_and_when<'b, 'r: 'b>(
    roles: impl Iterator<Item = &'b BoundRole<'r>>,
) -> Vec<ScopedRule<'r>> {
    let mut rules = Vec::new();
    for bound in roles {
        let mut scope = bound.scope;
        scope.resources = None;
        rules.extend(scoped_rules(&EVERY_RESOURCE, scope).map(|rule| rule.focused_if(true)));
    }
    rules
}

fn platform_rules<'r>(comparison: &Comparison, profile: &'r Profile<'r>) -> Vec<ScopedRule<'r>> {
    held_rules(comparison, profile, |bound| bound.platform).collect()
}

/// If the ceiling changes, so may the limit on any request.
fn limit_rules<'r>(comparison: &Comparison<'r>) -> Vec<ScopedRule<'r>> {
    let mut rules = ceiling_rules(comparison);
    if comparison.settings_change != SettingsChange::None {
        let everything = scoped_rules(&EVERY_REQUEST, Scope::default());
        rules.extend(everything.map(|rule| rule.focused_if(true)));
    }
    rules
}
