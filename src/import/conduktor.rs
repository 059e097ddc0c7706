//! Conduktor Console: each Group and User with permissions becomes a role and a binding of its own.

use serde_json::{Map, Value, json};

use super::Read;
use super::field::Field;
use super::manifests::{Manifests, Name};
use crate::api::Kind;
use crate::engine::names::suggestion;

const TYPES: [&str; 7] = [
    "TOPIC",
    "CONSUMER_GROUP",
    "SUBJECT",
    "KAFKA_CONNECT",
    "CLUSTER",
    "KSQLDB",
    "PLATFORM",
];

pub fn read(resource: &Field, out: &mut Manifests) -> Read {
    resource.fields()?;
    let (kind, version) = (resource.get("kind"), resource.get("apiVersion"));
    let is_group = match kind.text()? {
        "Group" => true,
        "User" => false,
        other => {
            let guess = suggestion(other, ["Group", "User"]);
            out.warn(
                &kind,
                format!("this {other:?} is left out; {guess}only Group and User are imported"),
            );
            return Ok(());
        }
    };
    if !matches!(version.text()?, "v2" | "iam/v2") {
        return Err(
            version.error("only v2 and iam/v2 are known; export the resource again from Console")
        );
    }
    resource.only("apiVersion kind metadata spec")?;
    let (metadata, spec) = (resource.get("metadata"), resource.get("spec"));
    let original = metadata.get("name").text()?;
    if metadata.get("labels").says_something() {
        out.warn(
            &metadata.get("labels"),
            "left out; they have no bearing on access",
        );
    }
    let home = out.fallback_home().to_owned();
    let (name, subject, description) = if is_group {
        let mut name = Name::new(&home, original);
        spec.only(
            "displayName description members externalGroups externalGroupRegex membersFromExternalGroups permissions",
        )?;
        name.notes = out.prose(&[spec.get("displayName"), spec.get("description")]);
        group(&name, &spec, out)?;
        let (description, subject) = (
            std::mem::take(&mut name.notes),
            json!({"kind": "RbacGroup", "name": name.legal}),
        );
        (name, subject, description)
    } else {
        spec.is_given()
            .then(|| spec.only("firstName lastName permissions"))
            .transpose()?;
        let name = Name {
            original: original.to_owned(),
            ..Name::new(&home, &format!("user {original}"))
        };
        let description = [
            out.prose(&[spec.get("firstName")]),
            out.prose(&[spec.get("lastName")]),
        ]
        .join(" ");
        (
            name,
            json!({"kind": "User", "name": original}),
            description.trim().to_owned(),
        )
    };
    let permissions = spec.get("permissions").items()?;
    let rules: Vec<_> = permissions
        .iter()
        .filter_map(|one| out.attempt(|out| rule(one, out))?)
        .collect();
    if permissions.is_empty() && !is_group {
        out.warn(
            &metadata,
            "left out, because a user without permissions needs no object",
        );
        return Ok(());
    }
    // Also without rules, so that importing again after the last permission went takes it away.
    out.add(
        Kind::RbacRole,
        &name,
        json!({"description": description, "resources": rules}),
        resource,
    )?;
    let workspace = out.workspace(&home, resource)?;
    let binding =
        json!({"roleRef": {"name": name.legal}, "subjects": [subject], "workspaces": [workspace]});
    out.add(Kind::RbacBinding, &name, binding, resource)
}

fn group(name: &Name, spec: &Field, out: &mut Manifests) -> Read {
    for (key, why) in [
        (
            "externalGroupRegex",
            "groups are matched exactly; list them under externalGroups",
        ),
        (
            "membersFromExternalGroups",
            "these are members only while their tokens assert one of externalGroups",
        ),
    ] {
        if spec.get(key).says_something() {
            out.warn(&spec.get(key), format!("left out, because {why}"));
        }
    }
    let users = spec.get("members").texts()?;
    let members: Vec<_> = users
        .iter()
        .map(|name| json!({"kind": "User", "name": name}))
        .collect();
    out.add(
        Kind::RbacGroup,
        name,
        json!({"members": members, "externalGroups": spec.get("externalGroups").texts()?}),
        spec,
    )
}

/// `None` if the permission is left out.
fn rule(permission: &Field, out: &mut Manifests) -> Read<Option<Value>> {
    permission.fields()?;
    let kind = permission.get("resourceType").text()?;
    let (name_keys, property_keys, others): (&[&str], &[&str], _) = match kind {
        "TOPIC" | "CONSUMER_GROUP" | "SUBJECT" => (&["name"], &["cluster"], "patternType"),
        "KAFKA_CONNECT" => (&["name"], &["cluster", "kafkaConnect"], "patternType"),
        "KSQLDB" if permission.get("ksqlDB").value.is_some() => (&["ksqlDB"], &["cluster"], ""),
        "KSQLDB" => (&["ksqlDB", "name"], &["cluster"], ""),
        "CLUSTER" => (&["name"], &[], ""),
        "PLATFORM" => (&[], &[], ""),
        other => {
            let message = format!(
                "{other:?} is not known, so this permission is left out; {}",
                suggestion(other, TYPES)
            );
            out.warn(
                &permission.get("resourceType"),
                format!("{message}the types are {}", TYPES.join(", ")),
            );
            return Ok(None);
        }
    };
    permission.only(
        &[
            &["resourceType", "permissions", others],
            name_keys,
            property_keys,
        ]
        .concat()
        .join(" "),
    )?;
    let mut properties = Map::new();
    for key in property_keys {
        match permission.get(key).text()? {
            "*" => {}
            id if id.contains('*') => {
                return Err(permission
                    .get(key)
                    .error("write an exact id, or \"*\" alone"));
            }
            id => _ = properties.insert((*key).to_owned(), json!([id])),
        }
    }
    let mut names = None;
    if !name_keys.is_empty() {
        let (field, pattern) = (permission.any(name_keys), permission.get("patternType"));
        names = match (field.text()?, pattern.optional_text()?.unwrap_or("LITERAL")) {
            ("*", "LITERAL") => None,
            (name, "LITERAL" | "PREFIXED") if name.contains('*') => {
                let fix = "for a prefix, write it without \"*\" and use patternType PREFIXED";
                out.warn(
                    &field,
                    format!("this permission is left out, because \"*\" in {name:?} may be literal; {fix}"),
                );
                return Ok(None);
            }
            (name, "LITERAL") => Some([name.to_owned()]),
            (name, "PREFIXED") => Some([format!("{name}*")]),
            (_, other) => {
                return Err(pattern.error(format!("it is {other:?}; write LITERAL or PREFIXED")));
            }
        };
    }
    let actions = permission.get("permissions").words()?;
    if actions.is_empty() {
        out.warn(
            &permission.get("permissions"),
            "it lists none, so this entry is left out",
        );
        return Ok(None);
    }
    let properties = Some(properties).filter(|properties| !properties.is_empty());
    Ok(Some(
        json!({"type": kind, "names": names, "properties": properties, "actions": actions}),
    ))
}
