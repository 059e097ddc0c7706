//! What is wrong with the way in which a Workspace hands itself, or some of its namespaces, to
//! Kubernetes namespaces.

use std::collections::BTreeSet;

use super::context::Context;
use super::{problems, references};
use crate::api::fault::FieldPath;
use crate::compile::first_format;
use crate::compile::objects::Object;
use crate::compile::read::Body;
use crate::compile::report::Report;
use crate::engine::document::{Binding, Workspace};
use crate::engine::text::listed;

pub fn of_workspace(context: &Context, workspace: &Workspace, report: &mut Report) {
    for (position, delegation) in workspace.delegations.iter().enumerate() {
        let path = || FieldPath::spec().key("delegations").index(position);
        if context.objects.is_for_first_format {
            let text = first_format::advice("the delegated namespaces deny everything");
            return report.stalled("FormatTooOld", path(), text);
        }
        if delegation.from == context.objects.platform {
            let text = "that is the platform namespace, whose bindings no delegation limits; name \
                        a tenant's Kubernetes namespace";
            report.stalled("NotDelegated", path().key("from"), text);
        }
        let usage = context.objects.usage_of_namespace(&delegation.from);
        let consequence = "the delegated namespaces deny everything";
        problems::review_limit(context, usage, path().key("from"), consequence, report);
        if let Some(key) = &delegation.ceiling {
            let consequence = "this delegation's bindings grant nothing";
            references::role(context, key, path().key("ceiling"), consequence, report);
        }
        let name = report.id.key.clone();
        let entries = &delegation.namespaces;
        problems::review_namespaces(context, entries, &name, &path(), report);
    }
}

pub fn of_absent_tenants(object: &Object, report: &mut Report) {
    let Body::Workspace(body) = &object.body else {
        return;
    };
    for name in &object.absent_tenants {
        let (field, share) = match body.workspace.delegation_to(name) {
            Some(_) => ("delegations", "the delegated namespaces"),
            None => ("managedFrom", "this workspace"),
        };
        let text = format!(
            "Kubernetes namespace {name:?} does not exist or is being deleted, so whoever creates \
             it next controls {share}; create it, or take it out of the list"
        );
        let path = FieldPath::spec().key(field);
        report.warn("KubernetesNamespaceMissing", path, text);
    }
}

/// `binding` is as the policy has it.
pub fn of_binding(context: &Context, binding: &Binding, report: &mut Report) {
    for name in BTreeSet::from_iter(&binding.workspaces) {
        let workspace = context.document.workspace(name);
        let scope = workspace.map(|workspace| context.scope_in(binding, workspace));
        let Some(delegated) = scope.and_then(|scope| scope.delegation) else {
            continue;
        };
        if let Some(key) = delegated.ceiling {
            let path = FieldPath::spec().key("workspaces");
            let whose = format!("this Kubernetes namespace's delegation in {name:?}");
            problems::review_ceiling(context, key, &whose, path, report);
        }
        let mut entries = binding.namespaces.iter().flatten().enumerate();
        // Each entry can be outside in each workspace. Once some are known, that will do.
        while let Some((position, entry)) = entries.next()
            && report.has_room_for_problems()
        {
            if !delegated.overlaps(entry) {
                let text = format!(
                    "workspace {name} delegates only {} to this Kubernetes namespace, so the \
                     binding counts for nothing in {:?}, denies included; name one of those, or a \
                     namespace below them",
                    listed(delegated.namespaces),
                    entry.as_str()
                );
                let path = FieldPath::spec().key("namespaces").index(position);
                report.stalled("NotDelegated", path, text);
            }
        }
    }
}
