//! What keeps an object from being Ready.

use std::collections::BTreeSet;

use super::context::{Context, MAX_GUESSES};
use super::references;
use crate::api::fault::FieldPath;
use crate::compile::first_format;
use crate::compile::objects::Object;
use crate::compile::read::{BindingBody, WorkspaceBody};
use crate::compile::report::Report;
use crate::compile::tenancy::Standing;
use crate::compile::usage::Usage;
use crate::engine::document::{
    Binding, Closed, EVERY_WORKSPACE, Principal, Role, ServiceAccount, Workspace,
};
use crate::engine::rules::in_play;
use crate::engine::rules::tenant_allows::is_sound_ceiling;
use crate::engine::text::{Namespace, Text, listed};

/// A workspace gets a warning past this share of its limit.
const NEAR_LIMIT_PERCENT: usize = 80;

/// The problems that keep a whole object from counting as it is written.
pub fn of_any_object(context: &Context, object: &Object, report: &mut Report) {
    for fault in object.faults.iter() {
        report.stalled("InvalidSpec", fault.path.clone(), &fault.message);
    }
    if object.terminating {
        let text = "it is deleted, so it grants nothing, but a finalizer keeps it and its denies; \
                    remove the finalizer";
        report.waiting("Terminating", FieldPath::metadata().key("finalizers"), text);
    }
    let path = || FieldPath::metadata().key("namespace");
    let namespace = report.id.namespace().unwrap_or_default();
    match context.tenancy.standing(report.id.namespace()) {
        Standing::Counted => {}
        Standing::Undelegated => {
            let text = format!(
                "no Workspace delegates to Kubernetes namespace {namespace:?}, so this object \
                 counts for nothing; add it to a Workspace's spec.managedFrom, or move the object"
            );
            report.waiting("NotDelegated", path(), text);
        }
        Standing::AwaitingFormat => {
            let text = first_format::advice(
                "the objects of a Kubernetes namespace in a Workspace's delegations are left out",
            );
            report.stalled("FormatTooOld", path(), text);
        }
        Standing::OverLimit if context.tenancy.is_shut(namespace) => {
            let text = format!(
                "Kubernetes namespace {namespace:?} is over its limit, so its objects are left \
                 out, and the namespaces that are delegated to it deny everything; delete some"
            );
            report.stalled("LimitExceeded", path(), text);
        }
        Standing::OverLimit => {
            let workspaces = listed(context.tenancy.delegators(namespace));
            let text = format!(
                "workspace {workspaces} is over its limit, so the objects in {namespace:?} are \
                 left out; delete some"
            );
            report.stalled("LimitExceeded", path(), text);
        }
    }
}

pub fn of_workspace(context: &Context, body: &WorkspaceBody, report: &mut Report) {
    let usage = context.objects.usage_of_workspace(&report.id.key);
    let managers = FieldPath::spec().key("managedFrom");
    review_limit(
        context,
        usage,
        managers,
        "the workspace denies everything",
        report,
    );
    if let Some(key) = &body.workspace.ceiling {
        let path = FieldPath::spec().key("ceiling");
        references::role(context, key, path, "tenant bindings grant nothing", report);
    }
    review_aliases(context, &body.workspace, report);
    if let Some(owners) = &body.owners {
        references::subjects(context, "owners", &owners.subjects, report);
    }
}

/// `consequence` says what follows once the Kubernetes namespaces at `path` hold too much.
pub fn review_limit(
    context: &Context,
    usage: Usage,
    path: FieldPath,
    consequence: &str,
    report: &mut Report,
) {
    const FIX: &str = "delete objects, or raise the operator's limit";
    let limits = context.objects.limits;
    if !usage.exceeds(limits, NEAR_LIMIT_PERCENT) && !usage.is_over(limits) {
        return;
    }
    let held = format!(
        "they hold {} of at most {} objects, and {} of at most {} bytes",
        usage.objects, limits.objects, usage.bytes, limits.bytes
    );
    if usage.is_over(limits) {
        let text = format!("{held}, so {consequence}; {FIX}");
        report.stalled("LimitExceeded", path, text);
    } else {
        let text = format!("{held}; past either {consequence}, so {FIX}");
        report.warn("NearLimit", path, text);
    }
}

fn review_aliases(context: &Context, workspace: &Workspace, report: &mut Report) {
    for (position, alias) in workspace.aliases.iter().enumerate() {
        let Some(rival) = context.tenancy.rival(alias, &report.id.key) else {
            continue;
        };
        let text = if context.tenancy.claimants(alias).contains(rival) {
            format!(
                "Workspace {rival} also claims {alias:?}, so it names neither; remove it from one \
                 of them"
            )
        } else {
            format!(
                "the aliases of Workspace {rival} are unreadable and may include {alias:?}; \
                 correct that Workspace"
            )
        };
        report.stalled(
            "AliasConflict",
            FieldPath::spec().key("aliases").index(position),
            text,
        );
    }
}

pub fn of_role(context: &Context, role: &Role, report: &mut Report) {
    for (position, rule) in role.endpoints.iter().enumerate() {
        if let Some(name) = &rule.workspace {
            let path = FieldPath::spec()
                .key("endpoints")
                .index(position)
                .key("workspace");
            references::workspace(context, name, &path, report);
        }
    }
}

pub fn of_service_account(context: &Context, written: &ServiceAccount, report: &mut Report) {
    let kept = context.document.service_account(&report.id.key);
    if let Some(name) = &written.kubernetes_service_account
        && kept.is_some_and(|kept| kept.kubernetes_service_account.is_none())
    {
        let text = format!(
            "another ServiceAccount here also names {name:?}, so its pods are neither; remove it \
             from one"
        );
        report.stalled(
            "IdentityConflict",
            FieldPath::spec().key("kubernetesServiceAccount"),
            text,
        );
    }
}

pub fn of_binding(context: &Context, body: &BindingBody, report: &mut Report) {
    let written = &body.binding;
    for (position, entry) in written.workspaces.iter().enumerate() {
        let path = FieldPath::spec().key("workspaces").index(position);
        review_target(context, written, entry, path, report);
    }
    let path = FieldPath::spec().key("roleRef");
    let consequence = if body.fails_closed {
        "this binding fails closed, and denies whatever it may have denied"
    } else {
        "this binding grants nothing"
    };
    references::role(context, &written.role, path, consequence, report);
    references::subjects(context, "subjects", &written.subjects, report);
    let is_missing = |subject: &Principal| match subject {
        Principal::RbacGroup(key) => context.document.group(key).is_none(),
        _ => false,
    };
    if body.fails_closed && written.subjects.iter().any(is_missing) {
        let text = "while a group is missing, the denies of this binding reach everyone in its \
                    workspaces; restore the group, or take it out of the binding";
        report.waiting("SubjectNotFound", FieldPath::spec().key("failClosed"), text);
    }
    if let Some(kept) = context.document.binding(&report.id.key) {
        let mut reviewed = BTreeSet::new();
        for workspace in kept.workspaces.iter().filter(|name| reviewed.insert(*name)) {
            // Each entry can be wrong in each workspace. Once some are known, that will do.
            if !report.has_room_for_problems() {
                break;
            }
            let entries = kept.namespaces.as_deref().unwrap_or_default();
            review_namespaces(context, entries, workspace, &FieldPath::spec(), report);
        }
    }
}

/// Reviews one entry of a binding's `workspaces`.
fn review_target(
    context: &Context,
    binding: &Binding,
    entry: &Text,
    path: FieldPath,
    report: &mut Report,
) {
    if entry == EVERY_WORKSPACE {
        if !binding.platform {
            let yours = listed(
                context
                    .tenancy
                    .delegators(report.id.namespace().unwrap_or_default()),
            );
            let text = format!(
                "\"*\" counts only in the platform namespace; list the workspaces instead ({yours})"
            );
            report.stalled("NotDelegated", path, text);
        }
        return;
    }
    let Some(workspace) = references::delegated_workspace(context, entry, &path, report) else {
        return;
    };
    let closed = |why| {
        format!("workspace {entry:?} {why}, so it denies everything; read its Ready condition")
    };
    match workspace.closed {
        Some(Closed::InvalidSpec) => report.stalled("InvalidSpec", path, closed("is invalid")),
        Some(Closed::LimitExceeded) => {
            report.stalled("LimitExceeded", path, closed("is over its limit"))
        }
        Some(Closed::Terminating) => {
            report.waiting("WorkspaceNotFound", path, closed("is being deleted"))
        }
        None if binding.platform => {}
        None => {
            if let Some(key) = &workspace.ceiling {
                review_ceiling(context, key, &format!("workspace {entry:?}"), path, report);
            }
        }
    }
}

/// `whose` is a workspace or a delegation, in words.
pub fn review_ceiling(
    context: &Context,
    key: &str,
    whose: &str,
    path: FieldPath,
    report: &mut Report,
) {
    let role = context.document.role(key);
    if !is_sound_ceiling(role) {
        let reason = if role.is_none() {
            "RoleNotFound"
        } else {
            "InvalidSpec"
        };
        let text = format!(
            "the ceiling of {whose}, {key}, is missing or invalid, so tenant bindings \
             grant nothing there; ask the platform team to restore it"
        );
        report.waiting(reason, path, text);
    }
}

/// `entries` are the `namespaces` of the binding or the delegation at `owner`.
pub fn review_namespaces(
    context: &Context,
    entries: &[Namespace],
    name: &str,
    owner: &FieldPath,
    report: &mut Report,
) {
    let Some(workspace) = context.document.workspace(name) else {
        return;
    };
    for (position, entry) in entries.iter().enumerate() {
        if in_play::grants_in(entry, workspace) {
            continue;
        }
        let entry = entry.as_str();
        let declared = workspace
            .namespaces
            .iter()
            .flat_map(|tree| tree.with_ancestors());
        let guess = context.suggestion(entry, declared.take(MAX_GUESSES));
        let text = format!(
            "workspace {name} does not declare {entry:?}, so allows grant nothing there (denies \
             hold); {guess}name a declared namespace, or add it to the Workspace's spec.namespaces"
        );
        report.stalled(
            "NamespaceNotFound",
            owner.clone().key("namespaces").index(position),
            text,
        );
    }
}
