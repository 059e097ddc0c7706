//! What `kubectl get` shows of each kind.

use serde_json::{Value, json};

use crate::api::kind::Kind;

fn column(name: &str, kind: &str, path: &str) -> Value {
    json!({"name": name, "type": kind, "jsonPath": path})
}

/// One that only `-o wide` shows.
fn wide(name: &str, path: &str) -> Value {
    json!({"name": name, "type": "string", "jsonPath": path, "priority": 1})
}

fn condition(name: &str, condition: &str, field: &str) -> Value {
    let path = format!(r#".status.conditions[?(@.type=="{condition}")].{field}"#);
    column(name, "string", &path)
}

pub fn of(kind: Kind) -> Vec<Value> {
    let bindings = column("Bindings", "integer", ".status.bindingCount");
    let description = wide("Description", ".spec.description");
    let mut columns = match kind {
        Kind::Workspace => vec![
            column("Enforcement", "string", ".spec.enforcement"),
            column("Ceiling", "string", ".spec.ceiling.name"),
            wide("Managed-From", ".spec.managedFrom"),
            bindings,
        ],
        Kind::RbacRole => vec![bindings, description],
        Kind::RbacGroup => vec![
            column("Members", "integer", ".status.memberCount"),
            wide("External", ".spec.externalGroups"),
            bindings,
        ],
        Kind::ServiceAccount => vec![
            column("Disabled", "boolean", ".spec.disabled"),
            bindings,
            description,
        ],
        Kind::RbacApi => vec![
            column("Workspace", "string", ".spec.workspace"),
            column("Routes", "integer", ".status.routeCount"),
            description,
        ],
        Kind::RbacBinding => vec![
            column("Role", "string", ".spec.roleRef.name"),
            wide("From", ".spec.roleRef.from"),
            column("Workspaces", "string", ".spec.workspaces"),
            wide("Namespaces", ".spec.namespaces"),
            wide("Expires", ".spec.expiresAt"),
            description,
            condition("Active", "Active", "status"),
        ],
    };
    columns.extend([
        condition("Ready", "Ready", "status"),
        condition("Reason", "Ready", "reason"),
        column("Warning", "string", ".status.warnings[0].reason"),
        column("Age", "date", ".metadata.creationTimestamp"),
    ]);
    columns
}
