//! Turns groups and users into objects.

use serde_json::{Value, json};

use super::applications::Instances;
use super::permissions::{self, RESOURCE_TYPES};
use super::resource::Resource;
use crate::api::Kind;
use crate::import::collector::Collector;
use crate::import::field::{Field, Read};
use crate::import::names::Name;

const GROUP_FIELDS: &str = "displayName description members externalGroups externalGroupRegex \
                            membersFromExternalGroups permissions";
const USER_FIELDS: &str = "firstName lastName permissions";

/// Console gives this group everything, and lists no permissions for it.
const BUILT_IN_ADMINS: &str = "admin";

/// The group or the user whose permissions are being read.
struct Holder {
    /// Of its role and its binding.
    name: Name,
    subject: Value,
    description: String,
}

pub fn add_group(resource: &Resource, out: &mut Collector) -> Read {
    let original = resource.name()?;
    resource.spec().allow_only(GROUP_FIELDS)?;
    let name = Name::new(out.fallback_workspace(), original);
    let holder = add_members(name, &resource.spec(), out)?;
    let mut rules = rules_of(&resource.spec(), out)?;
    if original == BUILT_IN_ADMINS {
        out.note("the group admin is built into Console, so its role has every permission");
        let everything = |kind| json!({"type": kind, "actions": ["*"]});
        rules = RESOURCE_TYPES.map(everything).to_vec();
    }
    add_grant(&holder, rules, resource, out)
}

pub fn add_application_group(
    resource: &Resource,
    instances: &Instances,
    out: &mut Collector,
) -> Read {
    let spec = resource.spec();
    spec.allow_only(&format!("{GROUP_FIELDS} instancePermissions"))?;
    out.warn_if_set(
        &spec.get("instancePermissions"),
        "left out, because they are about Console's self-service, and not about Kafka",
    );
    let application = resource.metadata().get("application").text()?;
    let name = name_apart(&format!("application {application}"), resource.name()?, out);
    let holder = add_members(name, &spec, out)?;
    let mut rules = Vec::new();
    for permission in spec.get("permissions").items()? {
        let found = out.attempt(|out| instances.rules(application, &permission, out));
        rules.extend(found.unwrap_or_default());
    }
    add_grant(&holder, rules, resource, out)
}

pub fn add_user(resource: &Resource, out: &mut Collector) -> Read {
    let (original, spec) = (resource.name()?, resource.spec());
    if spec.is_given() {
        spec.allow_only(USER_FIELDS)?;
    }
    if spec.get("permissions").items()?.is_empty() {
        let message = "left out, because a user without permissions needs no object";
        out.warn(&resource.metadata(), message);
        return Ok(());
    }
    let first_name = out.prose(&[spec.get("firstName")]);
    let last_name = out.prose(&[spec.get("lastName")]);
    let holder = Holder {
        name: name_apart("user", original, out),
        subject: user_subject(original),
        description: format!("{first_name} {last_name}").trim().to_owned(),
    };
    let rules = rules_of(&spec, out)?;
    add_grant(&holder, rules, resource, out)
}

/// The prefix keeps its objects apart from those of a group with the same name.
fn name_apart(prefix: &str, original: &str, out: &Collector) -> Name {
    let mut name = Name::new(out.fallback_workspace(), &format!("{prefix} {original}"));
    name.original = original.to_owned();
    name
}

fn rules_of(spec: &Field, out: &mut Collector) -> Read<Vec<Value>> {
    let mut rules = Vec::new();
    for permission in spec.get("permissions").items()? {
        let rule = out.attempt(|out| permissions::rule(&permission, out));
        rules.extend(rule.flatten());
    }
    Ok(rules)
}

fn add_members(name: Name, spec: &Field, out: &mut Collector) -> Read<Holder> {
    let description = out.prose(&[spec.get("displayName"), spec.get("description")]);
    out.warn_if_set(
        &spec.get("externalGroupRegex"),
        "left out, because groups are matched exactly; list them under externalGroups",
    );
    out.warn_if_set(
        &spec.get("membersFromExternalGroups"),
        "left out, because these are members only while their tokens assert one of externalGroups",
    );
    let members = spec.get("members").texts()?.into_iter().map(user_subject);
    let group = json!({
        "members": members.collect::<Vec<_>>(),
        "externalGroups": spec.get("externalGroups").texts()?,
    });
    out.add(Kind::RbacGroup, &name.with_notes(&description), group, spec)?;
    Ok(Holder {
        subject: json!({"kind": "RbacGroup", "name": name.legal}),
        name,
        description,
    })
}

/// Also without rules, so that importing again after the last permission went takes it away.
fn add_grant(holder: &Holder, rules: Vec<Value>, resource: &Resource, out: &mut Collector) -> Read {
    let labels = resource.metadata().get("labels");
    out.warn_if_set(&labels, "left out; they have no bearing on access");
    let at = &resource.whole();
    let role = json!({"description": holder.description, "resources": rules});
    out.add(Kind::RbacRole, &holder.name, role, at)?;
    let binding = json!({
        "roleRef": {"name": holder.name.legal},
        "subjects": [holder.subject],
        "workspaces": [out.declare_workspace(out.fallback_workspace(), at)?],
    });
    out.add(Kind::RbacBinding, &holder.name, binding, at)
}

fn user_subject(name: &str) -> Value {
    json!({"kind": "User", "name": name})
}
