//! Conduktor Console: each Group and User with permissions becomes a role and a binding of its own.

use serde_json::{Map, Value, json};

use super::collector::Collector;
use super::field::{Field, Read};
use super::names::Name;
use crate::api::Kind;
use crate::engine::text::suggestion;

const GROUP_FIELDS: &str = "displayName description members externalGroups externalGroupRegex \
                            membersFromExternalGroups permissions";
const USER_FIELDS: &str = "firstName lastName permissions";

const RESOURCE_TYPES: [&str; 7] = [
    "TOPIC",
    "CONSUMER_GROUP",
    "SUBJECT",
    "KAFKA_CONNECT",
    "CLUSTER",
    "KSQLDB",
    "PLATFORM",
];

/// The Group or User whose permissions are being read.
struct Holder {
    /// Of its role and its binding.
    name: Name,
    subject: Value,
    description: String,
}

pub fn read(resource: &Field, out: &mut Collector) -> Read {
    resource.require_mapping()?;
    let kind = resource.get("kind").text()?;
    if !matches!(kind, "Group" | "User") {
        let guess = suggestion(kind, ["Group", "User"]);
        let message = format!("this {kind:?} is left out; {guess}only Group and User are imported");
        out.warn(&resource.get("kind"), message);
        return Ok(());
    }
    let version = resource.get("apiVersion");
    if !matches!(version.text()?, "v2" | "iam/v2") {
        let message = "only v2 and iam/v2 are known; export the resource again from Console";
        return Err(version.error(message));
    }
    resource.allow_only("apiVersion kind metadata spec")?;
    let metadata = resource.get("metadata");
    let spec = resource.get("spec");
    let name = metadata.get("name").text()?;
    out.warn_if_set(
        &metadata.get("labels"),
        "left out; they have no bearing on access",
    );
    let holder = match kind {
        "Group" => add_group(name, &spec, out)?,
        _ => read_user(name, &spec, out)?,
    };

    let permissions = spec.get("permissions").items()?;
    if permissions.is_empty() && kind == "User" {
        out.warn(
            &metadata,
            "left out, because a user without permissions needs no object",
        );
        return Ok(());
    }
    let mut rules = Vec::new();
    for permission in &permissions {
        rules.extend(out.attempt(|out| rule(permission, out)).flatten());
    }
    // Also without rules, so that importing again after the last permission went takes it away.
    let role = json!({"description": holder.description, "resources": rules});
    out.add(Kind::RbacRole, &holder.name, role, resource)?;
    let binding = json!({
        "roleRef": {"name": holder.name.legal},
        "subjects": [holder.subject],
        "workspaces": [out.declare_workspace(out.fallback_workspace(), resource)?],
    });
    out.add(Kind::RbacBinding, &holder.name, binding, resource)
}

fn add_group(original: &str, spec: &Field, out: &mut Collector) -> Read<Holder> {
    spec.allow_only(GROUP_FIELDS)?;
    let name = Name::new(out.fallback_workspace(), original);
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

fn read_user(original: &str, spec: &Field, out: &mut Collector) -> Read<Holder> {
    if spec.is_given() {
        spec.allow_only(USER_FIELDS)?;
    }
    // The prefix keeps a user's objects apart from those of a group with the same name.
    let mut name = Name::new(out.fallback_workspace(), &format!("user {original}"));
    name.original = original.to_owned();
    let first_name = out.prose(&[spec.get("firstName")]);
    let last_name = out.prose(&[spec.get("lastName")]);
    Ok(Holder {
        name,
        subject: user_subject(original),
        description: format!("{first_name} {last_name}").trim().to_owned(),
    })
}

fn user_subject(name: &str) -> Value {
    json!({"kind": "User", "name": name})
}

/// The fields that a permission has for one type of resource.
#[derive(Default)]
struct Shape {
    /// The spellings of the field that names the resource.
    name: &'static [&'static str],
    /// The fields that become properties.
    properties: &'static [&'static str],
    has_pattern_type: bool,
}

impl Shape {
    fn of(resource_type: &str, permission: &Field) -> Option<Self> {
        let mut shape = Self::default();
        match resource_type {
            "TOPIC" | "CONSUMER_GROUP" | "SUBJECT" => {
                shape.name = &["name"];
                shape.properties = &["cluster"];
                shape.has_pattern_type = true;
            }
            "KAFKA_CONNECT" => {
                shape.name = &["name"];
                shape.properties = &["cluster", "kafkaConnect"];
                shape.has_pattern_type = true;
            }
            "KSQLDB" => {
                // With both spellings, one would be ignored.
                shape.name = match permission.get("ksqlDB").value {
                    Some(_) => &["ksqlDB"],
                    None => &["ksqlDB", "name"],
                };
                shape.properties = &["cluster"];
            }
            "CLUSTER" => shape.name = &["name"],
            "PLATFORM" => {}
            _ => return None,
        }
        Some(shape)
    }

    fn all_fields(&self) -> String {
        let mut fields = vec!["resourceType", "permissions"];
        fields.extend(self.has_pattern_type.then_some("patternType"));
        fields.extend(self.name);
        fields.extend(self.properties);
        fields.join(" ")
    }
}

/// Which names a permission is for.
enum Names {
    All,
    Matching(String),
    /// It is not certain, so the permission is left out.
    Ambiguous,
}

/// `None` if the permission is left out.
fn rule(permission: &Field, out: &mut Collector) -> Read<Option<Value>> {
    permission.require_mapping()?;
    let resource_type = permission.get("resourceType").text()?;
    let Some(shape) = Shape::of(resource_type, permission) else {
        let message = format!(
            "{resource_type:?} is not known, so this permission is left out; {}the types are {}",
            suggestion(resource_type, RESOURCE_TYPES),
            RESOURCE_TYPES.join(", ")
        );
        out.warn(&permission.get("resourceType"), message);
        return Ok(None);
    };
    permission.allow_only(&shape.all_fields())?;
    let properties = properties(permission, &shape)?;
    let names = match names(permission, &shape, out)? {
        Names::All => None,
        Names::Matching(pattern) => Some([pattern]),
        Names::Ambiguous => return Ok(None),
    };
    let actions = permission.get("permissions").words()?;
    if actions.is_empty() {
        out.warn(
            &permission.get("permissions"),
            "it lists none, so this entry is left out",
        );
        return Ok(None);
    }
    Ok(Some(json!({
        "type": resource_type,
        "names": names,
        "properties": Some(properties).filter(|properties| !properties.is_empty()),
        "actions": actions,
    })))
}

fn properties(permission: &Field, shape: &Shape) -> Read<Map<String, Value>> {
    let mut properties = Map::new();
    for &key in shape.properties {
        let field = permission.get(key);
        let id = field.text()?;
        if id == "*" {
            continue;
        }
        if id.contains('*') {
            return Err(field.error("write an exact id, or \"*\" alone"));
        }
        properties.insert(key.to_owned(), json!([id]));
    }
    Ok(properties)
}

fn names(permission: &Field, shape: &Shape, out: &mut Collector) -> Read<Names> {
    if shape.name.is_empty() {
        return Ok(Names::All);
    }
    let name_field = permission.first_given(shape.name);
    let pattern_field = permission.get("patternType");
    let name = name_field.text()?;
    let is_prefix = match pattern_field.optional_text()? {
        None | Some("LITERAL") => false,
        Some("PREFIXED") => true,
        Some(other) => {
            return Err(pattern_field.error(format!("it is {other:?}; write LITERAL or PREFIXED")));
        }
    };
    if name == "*" && !is_prefix {
        return Ok(Names::All);
    }
    if name.contains('*') {
        let message = format!(
            "this permission is left out, because \"*\" in {name:?} may be literal; for a prefix, \
             write it without \"*\" and use patternType PREFIXED"
        );
        out.warn(&name_field, message);
        return Ok(Names::Ambiguous);
    }
    let star = if is_prefix { "*" } else { "" };
    Ok(Names::Matching(format!("{name}{star}")))
}
