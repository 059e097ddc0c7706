//! Reports a reference to a workspace, a role or a subject that the policy lacks.
//!
//! A guess at what was meant never names an object of another tenant.

use super::context::{Context, MAX_GUESSES};
use crate::api::fault::FieldPath;
use crate::api::{BUILTIN_ROLES, Kind, SUSPENDED};
use crate::compile::report::Report;
use crate::compile::tenancy::Standing;
use crate::compile::{builtin, first_format};
use crate::engine::document::{Principal, Section, Workspace};
use crate::engine::text::{Text, key};

/// The workspace, if it exists.
pub fn workspace<'a>(
    context: &Context<'a>,
    name: &str,
    path: &FieldPath,
    report: &mut Report,
) -> Option<&'a Workspace> {
    if let Some(workspace) = context.document.workspace(name) {
        return Some(workspace);
    }
    let guess = match context.objects.tenant_namespace(&report.id) {
        Some(namespace) => {
            let own = context.tenancy.delegators(namespace).iter();
            context.suggestion(name, own.map(Text::as_str).take(MAX_GUESSES))
        }
        None => {
            let all = context.document.workspaces.keys();
            context.suggestion(name, all.map(Text::as_str).take(MAX_GUESSES))
        }
    };
    let text = format!("there is no Workspace {name:?}; {guess}create it, or correct the name");
    report.waiting("WorkspaceNotFound", path.clone(), text);
    None
}

/// The workspace, if it exists and the object may target it.
pub fn delegated_workspace<'a>(
    context: &Context<'a>,
    name: &Text,
    path: &FieldPath,
    report: &mut Report,
) -> Option<&'a Workspace> {
    let workspace = workspace(context, name, path, report)?;
    let Some(namespace) = context.objects.tenant_namespace(&report.id) else {
        return Some(workspace);
    };
    if report.id.kind == Kind::RbacApi && context.tenancy.delegates_a_part(name, namespace) {
        let text = format!(
            "Kubernetes namespace {namespace:?} has only some namespaces of workspace {name:?}, \
             so its RbacApis do not reach that; ask the workspace's managers to keep this one"
        );
        report.stalled("NotDelegated", path.clone(), text);
        return None;
    }
    if context.tenancy.delegates(name, namespace) {
        return Some(workspace);
    }
    let text = format!(
        "workspace {name:?} is not delegated to Kubernetes namespace {namespace:?}, so this object \
         counts for nothing there; name another, or ask for {namespace:?} to be added to that \
         Workspace's spec.managedFrom"
    );
    report.stalled("NotDelegated", path.clone(), text);
    None
}

/// `consequence` says what follows if the role is missing or inert.
pub fn role(context: &Context, key: &str, path: FieldPath, consequence: &str, report: &mut Report) {
    // A built-in role is in the document only while something that counts is bound to it.
    if builtin::role(key).is_some() {
        return;
    }
    match context.document.role(key) {
        Some(role) if role.inert => {
            let text = format!(
                "RbacRole {key} is invalid or being deleted, so {consequence}; read its Ready \
                 condition"
            );
            report.stalled("InvalidSpec", path, text);
        }
        Some(_) => {}
        None => {
            let name = key::name(key);
            let namespace = key::namespace(key).unwrap_or_default();
            let guess = guess_role(context, key);
            let text = format!(
                "there is no RbacRole {name:?} in Kubernetes namespace {namespace:?}, so \
                 {consequence}; {guess}create it, or correct the reference"
            );
            report.waiting("RoleNotFound", path.key("name"), text);
        }
    }
}

fn guess_role(context: &Context, key: &str) -> String {
    let name = key::name(key);
    if BUILTIN_ROLES.contains(&name) || name == SUSPENDED {
        return "did you mean `from: Builtin`? ".to_owned();
    }
    if context
        .document
        .role(&key::join(&context.objects.platform, name))
        .is_some()
    {
        return "did you mean `from: Platform`? ".to_owned();
    }
    guess_neighbour(context, key, &context.document.roles)
}

/// `subjects` are the entries of the list `spec.{field}`.
pub fn subjects(context: &Context, field: &str, subjects: &[Principal], report: &mut Report) {
    let document = context.document;
    for (position, subject) in subjects.iter().enumerate() {
        let path = || FieldPath::spec().key(field).index(position);
        let text = match subject {
            Principal::RbacGroup(key) => match document.group(key) {
                Some(group) if group.inert => {
                    let text = format!(
                        "RbacGroup {key} is invalid, being deleted or left out, so its members \
                         gain nothing; read its Ready condition"
                    );
                    report.stalled("InvalidSpec", path(), text);
                    continue;
                }
                Some(_) => continue,
                None => missing_subject(context, Kind::RbacGroup, key, &document.groups, report),
            },
            Principal::ServiceAccount(key) if document.service_account(key).is_none() => {
                missing_subject(
                    context,
                    Kind::ServiceAccount,
                    key,
                    &document.service_accounts,
                    report,
                )
            }
            _ => continue,
        };
        report.waiting("SubjectNotFound", path(), text);
    }
}

fn missing_subject<T>(
    context: &Context,
    kind: Kind,
    key: &str,
    section: &Section<T>,
    report: &Report,
) -> String {
    let name = key::name(key);
    let namespace = key::namespace(key).unwrap_or_default();
    let may_see_neighbours =
        (context.objects.tenant_namespace(&report.id)).is_none_or(|own| own == namespace);
    let fix = match context.tenancy.standing(Some(namespace)) {
        _ if name.contains('/') => {
            "give the Kubernetes namespace in `namespace`, not in `name`".to_owned()
        }
        Standing::Counted if may_see_neighbours => {
            format!(
                "{}create it, or correct the name",
                guess_neighbour(context, key, section)
            )
        }
        Standing::Counted => "create it, or correct the name".to_owned(),
        Standing::Undelegated => {
            format!("no Workspace's spec.managedFrom lists {namespace:?}; add it there")
        }
        Standing::AwaitingFormat => first_format::advice("a delegation's objects are left out"),
        Standing::OverLimit => "its workspace is over its limit; delete objects there".to_owned(),
    };
    format!("the policy has no {kind} {name:?} in Kubernetes namespace {namespace:?}; {fix}")
}

/// A guess among the objects in the same Kubernetes namespace as `key`.
fn guess_neighbour<T>(context: &Context, key: &str, section: &Section<T>) -> String {
    let name = key::name(key);
    let prefix = key.strip_suffix(name).unwrap_or_default();
    let from_prefix = section.starting_at(prefix);
    let neighbours = from_prefix.map_while(|(other, _)| other.strip_prefix(prefix));
    context.suggestion(name, neighbours.take(MAX_GUESSES))
}

#[cfg(test)]
mod tests {
    use crate::compile::compile;
    use crate::compile::testing::objects;

    /// The findings of a binding in `team` with these subjects and workspaces.
    fn messages(subject: &str, workspace: &str) -> String {
        let binding = format!(
            "RbacBinding team/b {{roleRef: {{name: admin, from: Builtin}}, subjects: [{subject}], \
             workspaces: [{workspace}]}}"
        );
        let compiled = compile(&objects(&[
            "Workspace payments {managedFrom: [team]}",
            "Workspace takeover {managedFrom: [rival]}",
            "RbacGroup team/developers {}",
            "RbacGroup rival/lawyers {}",
            &binding,
        ]));
        compiled
            .findings()
            .iter()
            .map(|finding| finding.message())
            .collect()
    }

    #[test]
    fn a_tenant_gets_guesses_among_its_own_objects() {
        let found = messages("{kind: RbacGroup, name: developer}", "payment");
        assert!(found.contains("did you mean \"developers\"?"), "{found}");
        assert!(found.contains("did you mean \"payments\"?"), "{found}");
    }

    #[test]
    fn a_tenant_gets_no_guess_among_another_tenants() {
        let found = messages(
            "{kind: RbacGroup, name: lawyer, namespace: rival}",
            "takeove",
        );
        assert!(
            found.contains("no RbacGroup") && found.contains("no Workspace"),
            "{found}"
        );
        assert!(!found.contains("did you mean"), "{found}");
    }
}
