//! Drafts a grant or a suspension: its manifest for a pull request, and what it would change. Nothing is
//! written anywhere.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::subjects::principal_in_query;
use super::viewer::{Shown, Viewer};
use super::visible::Visible;
use crate::api::{API_VERSION, SUSPENDED};
use crate::compile::{builtin, drafted_binding};
use crate::engine::analysis::{Change, Who, diff_within};
use crate::engine::document::{EVERY_WORKSPACE, Principal};
use crate::engine::rules::user_names::canonical;
use crate::engine::text::digest::sha256_hex;
use crate::engine::text::{Text, key, slug};
use crate::server::reply::Refusal;
use crate::store::yaml;

const MAX_CHANGES_SHOWN: usize = 100;
const MAX_NAMES_SHOWN: usize = 10;

pub fn draft(viewer: &Viewer) -> Shown {
    let visible = Visible::to(viewer)?;
    let subject = principal_in_query(viewer)?;
    let manifest = manifest(&visible, &subject)?;

    let old = &viewer.snapshot.inspector;
    let platform = &viewer.server.platform_namespace;
    let (key, binding) =
        drafted_binding(&manifest, old.document(), platform).map_err(Refusal::malformed)?;
    let mut document = old.document().clone();
    if let Some(role) = builtin::role(&binding.role) {
        document.roles.insert(binding.role.clone(), Arc::new(role));
    }
    document.bindings.insert(key, Arc::new(binding));
    let new = old.followed_by(document);
    let diff = diff_within([old, &new], viewer.now, &viewer.work.budget)
        .map_err(|error| Refusal::malformed(error.to_string()))?;

    let known = known_subjects(&visible, &subject);
    let changes = diff
        .changes
        .iter()
        .filter_map(|change| shown(change, &known));
    let changes = Vec::from_iter(changes);
    let gateways = diff.gateways.iter().take(MAX_CHANGES_SHOWN);
    viewer.shown(&json!({
        "yaml": yaml::to_text(&manifest),
        "name": manifest.pointer("/metadata/name"),
        "moreChanges": changes.len().saturating_sub(MAX_CHANGES_SHOWN),
        "changes": Vec::from_iter(changes.into_iter().take(MAX_CHANGES_SHOWN)),
        "gateways": Vec::from_iter(gateways),
    }))
}

fn manifest(visible: &Visible, subject: &Principal) -> Result<Value, Refusal> {
    let viewer = visible.viewer;
    let platform = viewer.server.platform_namespace.as_str();
    let is_suspension = viewer.param("mode") == Some("suspend");
    let role = match viewer.param("role") {
        _ if is_suspension => builtin::key(SUSPENDED),
        role => role
            .ok_or_else(|| Refusal::malformed("choose a role"))?
            .into(),
    };
    // A change in every workspace is shown only to someone who may read them all.
    let workspace = match viewer.param("workspace") {
        None if visible.is_open(&key::join(platform, "")) => None,
        None => return Err(Refusal::malformed("choose a workspace")),
        Some(_) => Some(viewer.readable_workspace()?),
    };
    let tenants = workspace.iter().flat_map(|one| one.settings.tenants());
    let tenants = Vec::from_iter(tenants.map(Text::as_str));
    let managers = workspace.iter().flat_map(|one| &one.settings.managed_from);
    let home = match key::namespace(&role) {
        Some(home) if tenants.contains(&home) => home,
        _ if is_suspension || viewer.param("by") == Some("platform") => platform,
        _ => managers.map(Text::as_str).next().unwrap_or(platform),
    };
    let role_ref = role_reference(viewer, &role, home)?;
    let subject = subject_reference(visible, subject)?;

    let namespaces = Vec::from_iter(viewer.params("namespace").filter(|_| !is_suspension));
    let mut spec = json!({
        "description": viewer.param("description"),
        "roleRef": role_ref,
        "subjects": [subject],
        "workspaces": [workspace.map_or(EVERY_WORKSPACE, |one| one.name)],
        "namespaces": Some(namespaces).filter(|all| !all.is_empty()),
        "expiresAt": expiry(viewer)?,
    });
    if let Some(fields) = spec.as_object_mut() {
        fields.retain(|_, value| !value.is_null());
    }
    let role_name = role_ref
        .get("name")
        .and_then(Value::as_str)
        .unwrap_or_default();
    let stem = slug(&format!(
        "{role_name} {}",
        viewer.param("name").unwrap_or_default()
    ));
    let name = format!("{stem}-{:.6}", sha256_hex(spec.to_string().as_bytes()));
    Ok(json!({
        "apiVersion": API_VERSION,
        "kind": "RbacBinding",
        "metadata": {"name": name, "namespace": home},
        "spec": spec,
    }))
}

/// Another tenant's role is refused just as one that does not exist.
fn role_reference(viewer: &Viewer, role: &str, home: &str) -> Result<Value, Refusal> {
    let exists = viewer.document().role(role).is_some();
    match (builtin::name_of(role), key::home(role)) {
        (Some(name), _) => Ok(json!({"name": name, "from": "Builtin"})),
        (None, own) if exists && own == home => Ok(json!({"name": key::name(role)})),
        (None, own) if exists && own == viewer.server.platform_namespace => {
            Ok(json!({"name": key::name(role), "from": "Platform"}))
        }
        _ => Err(Refusal::malformed(format!(
            "there is no role {role:?} that can be bound here; choose one from the list"
        ))),
    }
}

/// The change would list a group's members.
fn subject_reference(visible: &Visible, subject: &Principal) -> Result<Value, Refusal> {
    let kind = Who::kind_of(subject);
    let (key, exists) = match subject {
        Principal::RbacGroup(key) => (key, visible.group(key).is_some()),
        Principal::ServiceAccount(key) => (key, visible.account(key).is_some()),
        other => return Ok(json!({"kind": kind, "name": other.name()})),
    };
    if !exists {
        return Err(Refusal::malformed(format!(
            "there is no {kind} {key:?} that you may look into; write it as NAMESPACE/NAME"
        )));
    }
    Ok(json!({"kind": kind, "name": key::name(key), "namespace": key::home(key)}))
}

fn expiry(viewer: &Viewer) -> Result<Option<Timestamp>, Refusal> {
    let Some(text) = viewer.param("hours") else {
        return Ok(None);
    };
    let hours = text.parse::<u16>().ok().filter(|hours| *hours > 0);
    let start = Timestamp::from_second(viewer.now.as_second()).ok();
    let end = start.zip(hours).and_then(|(start, hours)| {
        start
            .checked_add(SignedDuration::from_hours(hours.into()))
            .ok()
    });
    end.map(Some)
        .ok_or_else(|| Refusal::malformed("give the hours as a whole number, such as 2"))
}

/// A change may name others as well, and some of those are not the viewer's to know of.
fn known_subjects(visible: &Visible, drafted: &Principal) -> BTreeSet<Who> {
    let named = visible
        .bindings
        .values()
        .flat_map(|seen| &seen.binding.subjects);
    let mut groups = BTreeSet::new();
    let mut known = BTreeSet::from([Who::from(&Principal::AllUsers)]);
    for subject in named.chain([drafted]) {
        let principals = match subject {
            Principal::RbacGroup(key) if !groups.insert(key) => continue,
            Principal::RbacGroup(key) => visible.group(key).map_or(&[][..], |group| &group.members),
            other => std::slice::from_ref(other),
        };
        let affordable = |_: &&Principal| visible.viewer.work.budget.keep(150).is_ok();
        known.extend(
            principals
                .iter()
                .take_while(affordable)
                .map(|one| Who::from(&canonical(one))),
        );
    }
    known
}

fn shown(change: &Change, known: &BTreeSet<Who>) -> Option<Value> {
    let names = |list: &Vec<Who>| {
        let visible = Vec::from_iter(list.iter().filter(|who| known.contains(who)));
        let first = Vec::from_iter(visible.iter().take(MAX_NAMES_SHOWN));
        let more = visible.len() - first.len();
        (!first.is_empty()).then(|| json!({"items": first, "more": more}))
    };
    let along_with: Option<Vec<_>> = change.along_with.iter().map(names).collect();
    Some(json!({
        "change": change.change,
        "subjects": names(&change.subjects)?,
        "alongWith": along_with?,
        "workspaces": Vec::from_iter(change.workspaces.iter().take(MAX_NAMES_SHOWN)),
        "moreWorkspaces": change.workspaces.len().saturating_sub(MAX_NAMES_SHOWN),
        "what": change.what,
    }))
}
