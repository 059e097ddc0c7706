//! The CustomResourceDefinition of each kind.

use kube::CustomResourceExt;
use serde_json::{Value, json};

use super::{binding, closing, columns, group, rbac_api, role, service_account, workspace};
use crate::api::kind::Kind;

/// Raised whenever a schema changes, so that an operator can tell an older CRD from a newer one.
pub const SCHEMA_REVISION: u32 = 3;

/// The CRD annotation that holds [`SCHEMA_REVISION`].
pub const SCHEMA_ANNOTATION: &str = "rbac.ambit.dev/schema-revision";

const COMMON_STATUS_FIELDS: [&str; 4] = ["observedGeneration", "health", "conditions", "warnings"];

/// The derived CRD, with what the derive macros cannot say.
#[expect(
    clippy::indexing_slicing,
    reason = "a derived CRD has one version, with a spec and a status"
)]
pub fn crd(kind: Kind) -> Value {
    let mut crd = json!(match kind {
        Kind::Workspace => workspace::Workspace::crd(),
        Kind::RbacRole => role::RbacRole::crd(),
        Kind::RbacGroup => group::RbacGroup::crd(),
        Kind::ServiceAccount => service_account::ServiceAccount::crd(),
        Kind::RbacBinding => binding::RbacBinding::crd(),
        Kind::RbacApi => rbac_api::RbacApi::crd(),
    });
    crd["metadata"]["annotations"] = json!({SCHEMA_ANNOTATION: SCHEMA_REVISION.to_string()});

    let version = &mut crd["spec"]["versions"][0];
    version["additionalPrinterColumns"] = columns::of(kind).into();
    let mut selectable = version["selectableFields"]
        .as_array()
        .cloned()
        .unwrap_or_default();
    selectable.push(json!({"jsonPath": ".status.health"}));
    version["selectableFields"] = selectable.into();

    let fields = &mut version["schema"]["openAPIV3Schema"]["properties"];
    // These two have no required field, so they need no `spec` at all.
    if matches!(kind, Kind::Workspace | Kind::ServiceAccount) {
        fields["spec"]["default"] = json!({});
    }
    complete_status(kind, &mut fields["status"]);
    closing::close(&mut version["schema"]["openAPIV3Schema"]);
    unwrap_descriptions(&mut crd);
    crd
}

/// Descriptions come from doc comments, whose line breaks `kubectl explain` would keep.
fn unwrap_descriptions(schema: &mut Value) {
    if let Some(Value::String(text)) = schema.get_mut("description") {
        *text = text.replace('\n', " ");
    }
    match schema {
        Value::Object(fields) => fields.values_mut().for_each(unwrap_descriptions),
        Value::Array(items) => items.iter_mut().for_each(unwrap_descriptions),
        _ => {}
    }
}

fn complete_status(kind: Kind, status: &mut Value) {
    let Some(status) = status.as_object_mut() else {
        return;
    };
    // Without a default, tools that wait for readiness take an object with no status for healthy.
    status.insert("default".into(), json!({"observedGeneration": -1}));
    status.remove("nullable");
    if let Some(Value::Object(fields)) = status.get_mut("properties") {
        fields.retain(|name, _| {
            COMMON_STATUS_FIELDS.contains(&name.as_str())
                || status_details(kind).contains(&name.as_str())
        });
    }
}

/// The fields of `status::Details` that a kind reports.
fn status_details(kind: Kind) -> &'static [&'static str] {
    match kind {
        Kind::Workspace => &[
            "bindingCount",
            "roleCount",
            "groupCount",
            "serviceAccountCount",
            "namespaceCount",
        ],
        Kind::RbacRole | Kind::ServiceAccount => &["bindingCount"],
        Kind::RbacGroup => &["bindingCount", "memberCount"],
        Kind::RbacBinding => &["inheritedNamespaces", "inheritedNamespaceCount"],
        Kind::RbacApi => &["routeCount"],
    }
}
