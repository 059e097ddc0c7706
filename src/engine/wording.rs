//! Puts rules and decisions into words. Free text is quoted and escaped, so it cannot pose as ours.

use std::fmt;

use super::decide::{Decision, Reason};
use super::document::{Closed, Effect, EndpointRule, ResourceRule, Selector};
use super::explain::{Cause, Explanation, Outcome, Through};
use super::index::{Policy, Scope, WorkspaceIndex};
use super::matching::Miss;
use super::names::{listed, suggestion};
use super::path::Actions;
use super::request::{Request, Subject, Target};

pub const INERT_ROLE: &str = "the role is invalid or being deleted, so it grants nothing";
pub const DAMAGED_DENY: &str =
    "the role is invalid or being deleted, so it denies whatever it may have denied";

pub fn summary(request: &Request, decision: Decision) -> String {
    let verb = if decision.allowed() { "may" } else { "may not" };
    format!(
        "{} {verb} {} in workspace {:?}",
        subject(&request.subject),
        deed(request),
        request.workspace
    )
}

fn subject(subject: &Subject) -> String {
    match subject {
        Subject::User { name, .. } => format!("user {name:?}"),
        Subject::ServiceAccount(key) => format!("service account {key}"),
    }
}

fn deed(request: &Request) -> String {
    match request.target {
        Target::Endpoint(raw) => {
            let action =
                Actions::of_request(request.action).and_then(|action| action.names().next());
            // The query plays no part, and may hold a secret.
            format!(
                "{} {:?}",
                action.unwrap_or(request.action),
                raw.split('?').next().unwrap_or(raw)
            )
        }
        Target::Resource(resource) => {
            let mut text = format!("{} {}", request.action, resource.kind);
            text.extend(resource.name.map(|name| format!(" {name:?}")));
            if !resource.properties.is_empty() {
                text += &format!(
                    " ({})",
                    listed(
                        resource
                            .properties
                            .iter()
                            .map(|(k, v)| format!("{k}={v:?}"))
                    )
                );
            }
            text.extend(
                resource
                    .namespace
                    .map(|namespace| format!(" in namespace {namespace}")),
            );
            text
        }
    }
}

/// Why the decision is what it is and, for a refusal, what would change it.
pub fn reason(
    policy: &Policy,
    request: &Request,
    decision: Decision,
    workspace: Option<&WorkspaceIndex>,
    cause: Option<&Cause>,
) -> (String, Option<String>) {
    let binding = cause.map_or("", |cause| &cause.binding);
    let (because, fix) = match decision.reason() {
        Reason::Allowed => ("a rule allows it".into(), None),
        Reason::PlatformAuditor => ("platform bindings alone allow it, and no tenant can take that away".into(), None),
        Reason::EnforcementDisabled => ("the workspace's enforcement is Disabled".into(), None),
        Reason::Denied => {
            let owner = if cause.is_some_and(|cause| cause.platform) { "ask the platform team to " } else { "" };
            ("a rule denies it".into(), Some(format!("{owner}take the subject out of {binding}, or narrow the deny")))
        }
        Reason::DeniedByPlatform => (
            "a platform binding denies it, which overrules every tenant binding".into(),
            Some(format!("ask the platform team to change {binding}")),
        ),
        Reason::AboveCeiling => ceiling(policy, workspace),
        Reason::Shadowed => (
            "the most specific matching rule does not grant this action, and hides broader ones".into(),
            Some(format!(
                "grant the action at the same level, or take the subject out of {binding}; \
                 an allow also needs the path in its own letter case"
            )),
        ),
        Reason::NoGrant => ("no rule that applies allows it".into(), Some(how_to_grant(request, workspace))),
        Reason::UnknownWorkspace => {
            let guess = suggestion(request.workspace, policy.workspaces.iter().map(|known| &*known.name));
            let fix = format!("{guess}Use a Workspace's name, or an alias that only one Workspace claims");
            ("no workspace has that name or alias".into(), Some(fix))
        }
        Reason::WorkspaceClosed => {
            let why = match workspace.and_then(|workspace| workspace.source.closed) {
                Some(Closed::LimitExceeded) => "its tenant has more objects than the limit allows",
                Some(Closed::Terminating) => "it is being deleted",
                Some(Closed::InvalidSpec) | None => "its spec is invalid",
            };
            (format!("the workspace denies everything: {why}"), Some("read the Workspace's Ready condition".into()))
        }
        Reason::UnknownServiceAccount => (
            "the policy has no such service account".into(),
            Some("create it (`kubectl get ambsa -A` lists them), in a Kubernetes namespace that a Workspace delegates to".into()),
        ),
        Reason::ServiceAccountDisabled => (
            "the service account is disabled, invalid or being deleted".into(),
            Some("set its spec.disabled to false, and read its Ready condition".into()),
        ),
    };
    match decision.would_allow() {
        Some(false) => (
            format!("the workspace only audits; if enforced, this would be denied: {because}"),
            fix,
        ),
        _ => (because, fix),
    }
}

fn ceiling(policy: &Policy, workspace: Option<&WorkspaceIndex>) -> (String, Option<String>) {
    let role = workspace
        .and_then(|workspace| workspace.ceiling)
        .map(|id| &policy.roles[id]);
    let key = role.map_or("", |role| &role.key);
    if role.is_some_and(|role| role.inert) {
        let because = format!(
            "the workspace's ceiling {key} is missing or invalid, so tenant bindings grant nothing"
        );
        return (
            because,
            Some("ask the platform team to restore the ceiling".into()),
        );
    }
    let because = format!("a tenant binding allows it, but the workspace's ceiling {key} does not");
    (
        because,
        Some(
            "ask the platform team to raise the ceiling, or to grant this by a platform binding"
                .into(),
        ),
    )
}

fn how_to_grant(request: &Request, workspace: Option<&WorkspaceIndex>) -> String {
    let places = workspace.map_or(&[][..], |workspace| &workspace.source.managed_from);
    let place = match places {
        [] => "the platform namespace".to_owned(),
        _ => format!("Kubernetes namespace {}", listed(places)),
    };
    format!(
        "create an RbacBinding in {place} that gives this subject a role allowing it to {}",
        deed(request)
    )
}

pub fn miss(miss: Miss, scope: &Scope) -> String {
    let namespaces = || listed(scope.namespaces.iter().flatten());
    match miss {
        Miss::NotYetActive => format!("the binding starts at {}", listed(scope.window.not_before)),
        Miss::Expired => format!("the binding expired at {}", listed(scope.window.expires_at)),
        Miss::ResourcesOnly => {
            "a binding with namespaces or resources does not count for endpoints".into()
        }
        Miss::OutsideNamespaces => format!(
            "the binding counts only in namespace {} and below",
            namespaces()
        ),
        Miss::OutsideResources => "the request matches none of the binding's resources".into(),
        Miss::UndeclaredNamespace => {
            format!(
                "the workspace does not declare the binding's namespace ({})",
                namespaces()
            )
        }
        Miss::Inert => {
            "the binding or the group is invalid or being deleted, so it grants nothing".into()
        }
    }
}

pub fn overruled(reason: Reason) -> &'static str {
    if reason == Reason::AboveCeiling {
        "it is above the workspace's ceiling"
    } else {
        "a platform binding denies it"
    }
}

impl fmt::Display for Effect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Allow {
            "allow"
        } else {
            "deny"
        })
    }
}

impl fmt::Display for EndpointRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.actions {
            Actions::ALL => write!(f, "{} all actions on ", self.effect)?,
            Actions::NONE => write!(f, "{} no action on ", self.effect)?,
            actions => write!(f, "{} {} on ", self.effect, listed(actions.names()))?,
        }
        if self.path.is_any() || self.path.is_unreadable() {
            f.write_str("any endpoint")?;
        } else {
            write!(f, "{}", self.path)?;
        }
        self.workspace
            .iter()
            .try_for_each(|workspace| write!(f, " in workspace {workspace}"))
    }
}

impl fmt::Display for ResourceRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = self.actions.iter().any(|action| action.is_all());
        let actions = if all {
            "all actions".to_owned()
        } else {
            listed(&self.actions)
        };
        write!(f, "{} {actions} on {}", self.effect, self.on)
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.kind.is_all() {
            "any type"
        } else {
            self.kind.as_str()
        })?;
        if let Some(names) = &self.names {
            write!(
                f,
                " named {}",
                listed(names.iter().map(|name| format!("{:?}", name.as_str())))
            )?;
        }
        self.properties
            .iter()
            .try_for_each(|(key, values)| write!(f, " with {} in {values:?}", key.escape_debug()))
    }
}

impl Cause {
    /// How the binding reaches the subject.
    pub(crate) fn through(&self) -> Through {
        Through {
            group: self.group.clone(),
            external_group: self.external_group.clone(),
            everyone: self.everyone,
        }
    }
}

impl fmt::Display for Through {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.group, &self.external_group) {
            (Some(group), Some(external)) => write!(
                f,
                "through external group {external:?} in RbacGroup {group}"
            ),
            (Some(group), None) => write!(f, "through RbacGroup {group}"),
            (None, Some(external)) => write!(f, "through external group {external:?}"),
            (None, None) => f.write_str(if self.everyone {
                "by everyone"
            } else {
                "directly"
            }),
        }
    }
}

fn level_name(level: u8) -> &'static str {
    match level {
        1 => "a path pattern, in this workspace",
        2 => "a path pattern, in any workspace",
        3 => "any endpoint, in this workspace",
        _ => "any endpoint, in any workspace",
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = |f: &mut fmt::Formatter<'_>, label: &str, text: &str| {
            write!(f, "\n  {label:<10}{text}")
        };
        write!(
            f,
            "{}: {}",
            if self.allowed { "ALLOW" } else { "DENY" },
            self.summary
        )?;
        line(f, "because", &self.because)?;
        if let Some(cause) = &self.decided_by {
            line(
                f,
                "rule",
                &format!(
                    "{} ({} of role {})",
                    cause.rule_text, cause.rule, cause.role
                ),
            )?;
            let side = if cause.platform { "platform" } else { "tenant" };
            line(
                f,
                "binding",
                &format!("{} ({side}), held {}", cause.binding, cause.through()),
            )?;
            cause.namespace.iter().try_for_each(|namespace| {
                line(f, "namespace", &format!("{namespace} and below"))
            })?;
            cause.level.iter().try_for_each(|level| {
                line(f, "level", &format!("{level}: {}", level_name(*level)))
            })?;
            cause
                .note
                .iter()
                .try_for_each(|note| line(f, "note", note))?;
        }
        let refused = !self.would_allow.unwrap_or(self.allowed);
        for cause in self
            .others
            .iter()
            .filter(|cause| refused && cause.outcome != Outcome::Shadows)
        {
            let mut text = format!(
                "{} (binding {}, role {})",
                cause.rule_text, cause.binding, cause.role
            );
            match (&cause.note, cause.outcome) {
                (Some(note), _) => text += &format!(": {note}"),
                (None, Outcome::Allows) => text += ": outranked",
                (None, _) => {}
            }
            line(f, "also", &text)?;
        }
        for role in &self.missing_roles {
            line(
                f,
                "missing",
                &format!("role {role}, which one of the subject's bindings names"),
            )?;
        }
        self.fix.iter().try_for_each(|fix| line(f, "fix", fix))
    }
}
