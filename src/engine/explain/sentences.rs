//! The sentences of an explanation: what was asked, why it is so, and what would change it.

use super::conditions::Shortfall;
use super::explanation::{Cause, Outcome};
use crate::engine::document::{Closed, Delegation};
use crate::engine::index::Metered;
use crate::engine::request::{Request, Subject, Target};
use crate::engine::rules::admission;
use crate::engine::rules::bound_role::{BoundRole, KnownWorkspace};
use crate::engine::rules::decision::{Decision, Reason};
use crate::engine::rules::delegation::Delegated;
use crate::engine::rules::effects::Effect;
use crate::engine::rules::in_play::{Miss, Scope};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::tenant_allows::is_sound_ceiling;
use crate::engine::text::path::without_query;
use crate::engine::text::{Actions, key, listed, suggestion};

/// What comparing a name with one that it may be a misspelling of costs.
const STEPS_PER_GUESS: usize = 20;

/// For a deny that stands in for something that cannot be read, or is not there.
pub fn stand_in_deny(bound: &BoundRole) -> Option<String> {
    if key::is_shutting_delegations(bound.binding_key) {
        let text = "the namespace is delegated, and the objects that govern it are left out";
        return Some(text.to_owned());
    }
    let group = bound.through.group.as_deref();
    if let Some(key) = key::of_missing(bound.role_key).or(group.and_then(key::of_missing)) {
        return Some(format!(
            "the binding fails closed and {key} is missing, so it denies whatever it may have denied"
        ));
    }
    let damaged = "the role is invalid or being deleted, so it denies whatever it may have denied";
    bound.scope.inert_role.then(|| damaged.to_owned())
}

pub fn doubtful_suspension(bound: &BoundRole) -> Option<String> {
    let text = "the binding or its group is invalid, missing or being deleted, so it suspends \
                whomever it may have suspended";
    bound.scope.inert_binding.then(|| text.to_owned())
}

pub fn subject_in_words(subject: Subject) -> String {
    match subject {
        Subject::User { name, .. } => format!("user {name:?}"),
        Subject::ServiceAccount(key) => format!("service account {key}"),
    }
}

pub fn summary(request: &Request, decision: Decision) -> String {
    let subject = subject_in_words(request.subject);
    let verb = if decision.allowed() { "may" } else { "may not" };
    let workspace = request.workspace;
    format!(
        "{subject} {verb} {} in workspace {workspace:?}",
        operation_in_words(request)
    )
}

/// Such as `read "/services"`, or `UPDATE FLOW "billing" in namespace prod`.
pub fn operation_in_words(request: &Request) -> String {
    let resource = match request.target {
        Target::Resource(resource) => resource,
        Target::Endpoint(raw) => {
            let action = Actions::name_for(request.action).unwrap_or(request.action);
            // The query plays no part, and may hold a secret.
            return format!("{action} {:?}", without_query(raw));
        }
    };
    let mut text = format!("{} {}", request.action, resource.kind);
    if let Some(name) = resource.name {
        text += &format!(" {name:?}");
    }
    if !resource.properties.is_empty() {
        let pairs = resource
            .properties
            .iter()
            .map(|(key, value)| format!("{key}={value:?}"));
        text += &format!(" ({})", listed(pairs));
    }
    if let Some(namespace) = resource.namespace {
        text += &format!(" in namespace {namespace}");
    }
    text
}

pub struct Circumstances<'a> {
    pub policy: Metered<'a>,
    pub request: &'a Request<'a>,
    pub decision: Decision,
    pub decided_by: Option<&'a Cause>,
    pub others: &'a [Cause],
}

/// Why the decision is what it is and, for a refusal, what would change it.
pub struct Sentences {
    pub because: String,
    pub fix: Option<String>,
}

fn allowed(because: &str) -> Sentences {
    Sentences {
        because: because.to_owned(),
        fix: None,
    }
}

fn refused(because: impl Into<String>, fix: impl Into<String>) -> Sentences {
    Sentences {
        because: because.into(),
        fix: Some(fix.into()),
    }
}

pub fn for_decision(circumstances: &Circumstances) -> Sentences {
    let mut sentences = for_reason(circumstances);
    if let Some(advice) = advice_on_conditions(circumstances) {
        sentences.fix = sentences
            .fix
            .map(|otherwise| format!("{advice}; or {otherwise}"));
    }
    if circumstances.decision.would_allow() == Some(false) {
        let lead = "the workspace only audits; if enforced, this would be denied: ";
        sentences.because.insert_str(0, lead);
    }
    sentences
}

fn for_reason(circumstances: &Circumstances) -> Sentences {
    let Circumstances {
        policy,
        request,
        decision,
        decided_by,
        ..
    } = *circumstances;
    let workspace = policy.workspace(request.workspace);
    let binding = decided_by.map_or("", |cause| &cause.binding);
    match decision.reason() {
        Reason::Allowed => allowed("a rule allows it"),
        Reason::PlatformAuditor => {
            allowed("platform bindings alone allow it, and no tenant can take that away")
        }
        Reason::EnforcementDisabled => allowed("the workspace's enforcement is Disabled"),
        Reason::Denied if key::is_shutting_delegations(binding) => refused(
            "the objects of this namespace's delegation cannot count, so it denies everything",
            "read the Workspace's Ready condition",
        ),
        Reason::Denied => {
            let by_platform = decided_by.is_some_and(|cause| cause.platform);
            let lead = if by_platform {
                "ask the platform team to "
            } else {
                ""
            };
            refused(
                "a rule denies it",
                format!("{lead}take the subject out of {binding}, or narrow the deny"),
            )
        }
        Reason::DeniedByPlatform if decided_by.is_none() => refused(
            "a platform binding denies it to the impersonator, who acts by a tenant binding",
            "ask the platform team to lift that deny, or to grant impersonate itself",
        ),
        Reason::AboveCeiling if decided_by.is_none() => refused(
            "the impersonator acts by a tenant binding, and the ceiling does not allow it",
            "ask the platform team to raise the ceiling, or to grant impersonate itself",
        ),
        Reason::DeniedByPlatform => refused(
            "a platform binding denies it, which overrules every tenant binding",
            format!("ask the platform team to change {binding}"),
        ),
        Reason::AboveCeiling => {
            match decided_by.and_then(|cause| cause.delegation_ceiling.as_ref()) {
                Some(key) => refused(
                    format!(
                        "a delegated binding allows it, but its delegation's ceiling {key} does not"
                    ),
                    "ask the platform team to raise or restore that ceiling, or ask the workspace's \
                 managers to grant this",
                ),
                None => above_ceiling(workspace, request),
            }
        }
        Reason::Shadowed => refused(
            "the most specific matching rule does not grant this action, and hides broader ones",
            format!(
                "grant the action at the same level, or take the subject out of {binding}; \
                 an allow also needs the path in its own letter case"
            ),
        ),
        Reason::NoGrant => refused(
            "no rule that applies allows it",
            how_to_grant(request, workspace),
        ),
        Reason::UnknownWorkspace => {
            let names = policy.policy.workspace_names();
            let affordable = names.take_while(|_| policy.budget.spend(STEPS_PER_GUESS).is_ok());
            let guess = suggestion(request.workspace, affordable);
            refused(
                "no workspace has that name or alias",
                format!(
                    "{guess}Use a Workspace's name, or an alias that only one Workspace claims"
                ),
            )
        }
        Reason::WorkspaceClosed => closed(workspace),
        Reason::UnknownServiceAccount => refused(
            "the policy has no such service account",
            "create it (`kubectl get ambsa -A` lists them), in a Kubernetes namespace that a \
             Workspace delegates to",
        ),
        Reason::Suspended => refused(
            "the subject is suspended here, which comes before every other rule",
            format!("ask the platform team to take the subject out of {binding}"),
        ),
        Reason::ServiceAccountDisabled => refused(
            "the service account is disabled, invalid or being deleted",
            "set its spec.disabled to false, and read its Ready condition",
        ),
    }
}

fn closed(workspace: Option<KnownWorkspace>) -> Sentences {
    let why = match workspace.and_then(|workspace| workspace.settings.closed) {
        Some(Closed::LimitExceeded) => "its tenant has more objects than the limit allows",
        Some(Closed::Terminating) => "it is being deleted",
        Some(Closed::InvalidSpec) | None => "its spec is invalid",
    };
    refused(
        format!("the workspace denies everything: {why}"),
        "read the Workspace's Ready condition",
    )
}

/// For a refusal that a condition has had a part in.
fn advice_on_conditions(circumstances: &Circumstances) -> Option<String> {
    let is_near_miss =
        |cause: &&Cause| cause.outcome == Outcome::DoesNotApply && cause.failed_test.is_some();
    let cause = match circumstances.decision.reason() {
        Reason::NoGrant => circumstances.others.iter().find(is_near_miss),
        _ => circumstances.decided_by,
    }?;
    match (cause.missing_attributes.as_slice(), cause.outcome) {
        ([], Outcome::DoesNotApply) => Some(format!("ask where {}", cause.failed_test.as_ref()?)),
        ([], _) => None,
        (missing, _) => Some(format!("give {}", listed(missing))),
    }
}

/// The test that keeps one of the ceiling's allows from counting, or makes one of its denies hold.
fn shortfall_of_ceiling<'a>(
    workspace: KnownWorkspace<'a>,
    request: &Request,
) -> Option<Shortfall<'a>> {
    let ceiling = workspace.ceiling_rules()?;
    let found = admission::with_operation(request, |operation| {
        let mut rules = ceiling.matching_rules(&operation);
        rules.find_map(|rule| {
            let refuses = rule.meets_condition == (rule.effect == Effect::Deny);
            let when = rule.position.condition_in(ceiling.role).filter(|_| refuses);
            Shortfall::of(when.into_iter(), request)
        })
    });
    found.ok()?
}

fn above_ceiling(workspace: Option<KnownWorkspace>, request: &Request) -> Sentences {
    let key = workspace.and_then(|workspace| workspace.settings.ceiling.as_deref());
    let key = key.unwrap_or_default();
    if is_sound_ceiling(workspace.and_then(|workspace| workspace.ceiling_role)) {
        let shortfall = workspace.and_then(|workspace| shortfall_of_ceiling(workspace, request));
        let detail = shortfall.map(|why| format!(": {why}")).unwrap_or_default();
        return refused(
            format!(
                "a tenant binding allows it, but the workspace's ceiling {key} does not{detail}"
            ),
            "ask the platform team to raise the ceiling, or to grant this by a platform binding",
        );
    }
    refused(
        format!(
            "the workspace's ceiling {key} is missing or invalid, so tenant bindings grant nothing"
        ),
        "ask the platform team to restore the ceiling",
    )
}

fn how_to_grant(request: &Request, workspace: Option<KnownWorkspace>) -> String {
    let settings = workspace.map(|workspace| workspace.settings);
    let namespace = request.as_resource().and_then(Delegated::namespace_of);
    let has_a_say = |delegation: &&Delegation| {
        let mut entries = delegation.namespaces.iter();
        entries.any(|entry| namespace.is_some_and(|asked| entry.covers(asked)))
    };
    let delegations = settings.iter().flat_map(|settings| &settings.delegations);
    let delegates = delegations.filter(has_a_say).map(|one| &one.from);
    let managers = settings.iter().flat_map(|settings| &settings.managed_from);
    let managers = Vec::from_iter(delegates.chain(managers));
    let place = match managers.as_slice() {
        [] => "the platform namespace".to_owned(),
        _ => format!("Kubernetes namespace {}", listed(managers)),
    };
    format!(
        "create an RbacBinding in {place} that gives this subject a role allowing it to {}",
        operation_in_words(request)
    )
}

/// Why a rule of a binding with this scope does not count.
pub fn miss(miss: Miss, scope: &Scope) -> String {
    let namespaces = listed(scope.namespaces.unwrap_or_default());
    let delegation = scope.delegation.unwrap_or_default();
    let delegated = listed(delegation.namespaces);
    match miss {
        Miss::OutsideDelegation => format!(
            "the binding is delegated, and counts only for resources in namespace {delegated} and \
             below, never for ambit.policy"
        ),
        Miss::AboveDelegation => {
            format!(
                "it is above its delegation's ceiling {}",
                listed(delegation.ceiling)
            )
        }
        Miss::UndeclaredNamespace if scope.delegation.is_some() => {
            "the workspace does not declare the namespace of the binding, or of its delegation"
                .into()
        }
        Miss::NotYetActive => format!("the binding starts at {}", listed(scope.window.not_before)),
        Miss::Expired => format!("the binding expired at {}", listed(scope.window.expires_at)),
        Miss::ResourcesOnly => {
            "a binding with namespaces or resources does not count for endpoints".into()
        }
        Miss::OutsideNamespaces => {
            format!("the binding counts only in namespace {namespaces} and below")
        }
        Miss::OutsideResources => "the request matches none of the binding's resources".into(),
        Miss::UndeclaredNamespace => {
            format!("the workspace does not declare the binding's namespace ({namespaces})")
        }
        Miss::Condition => "its condition is not true".into(),
        Miss::InertRole => "the role is invalid or being deleted, so it grants nothing".into(),
        Miss::InertBinding => {
            "the binding or the group is invalid or being deleted, so it grants nothing".into()
        }
    }
}

/// Why a tenant's allow was dropped.
pub fn overruled(reason: Reason) -> &'static str {
    match reason {
        Reason::AboveCeiling => "it is above the workspace's ceiling",
        _ => "a platform binding denies it",
    }
}
