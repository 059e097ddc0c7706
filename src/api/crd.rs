//! The kinds, and the CustomResourceDefinition of each.

use std::fmt;

use kube::CustomResourceExt;
use serde::Serialize;
use serde_json::{Value, json};

use super::{GROUP, binding, group, rbac_api, role, service_account, workspace};

/// Raised whenever a schema changes, so that an operator can tell an older CRD from a newer one.
pub const SCHEMA_REVISION: u32 = 1;

/// The CRD annotation that holds [`SCHEMA_REVISION`].
pub const SCHEMA_ANNOTATION: &str = "rbac.ambit.dev/schema-revision";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub enum Kind {
    Workspace,
    RbacRole,
    RbacGroup,
    ServiceAccount,
    RbacBinding,
    RbacApi,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

const READY: &str = r#".status.conditions[?(@.type=="Ready")]"#;

impl Kind {
    pub const ALL: [Self; 6] = [
        Self::Workspace,
        Self::RbacRole,
        Self::RbacGroup,
        Self::ServiceAccount,
        Self::RbacBinding,
        Self::RbacApi,
    ];

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Workspace => "Workspace",
            Self::RbacRole => "RbacRole",
            Self::RbacGroup => "RbacGroup",
            Self::ServiceAccount => "ServiceAccount",
            Self::RbacBinding => "RbacBinding",
            Self::RbacApi => "RbacApi",
        }
    }

    pub fn plural(self) -> String {
        format!("{}s", self.name().to_ascii_lowercase())
    }

    /// The CRD's own name.
    pub fn crd_name(self) -> String {
        format!("{}.{GROUP}", self.plural())
    }

    pub fn is_namespaced(self) -> bool {
        self != Self::Workspace
    }

    /// The derived CRD, with what the derive macros cannot say.
    pub fn crd(self) -> Value {
        let mut crd = json!(match self {
            Self::Workspace => workspace::Workspace::crd(),
            Self::RbacRole => role::RbacRole::crd(),
            Self::RbacGroup => group::RbacGroup::crd(),
            Self::ServiceAccount => service_account::ServiceAccount::crd(),
            Self::RbacBinding => binding::RbacBinding::crd(),
            Self::RbacApi => rbac_api::RbacApi::crd(),
        });
        self.complete(&mut crd);
        crd
    }

    #[expect(
        clippy::indexing_slicing,
        reason = "a derived CRD has one version, with a spec and a status"
    )]
    fn complete(self, crd: &mut Value) {
        crd["metadata"]["annotations"] = json!({SCHEMA_ANNOTATION: SCHEMA_REVISION.to_string()});
        let version = &mut crd["spec"]["versions"][0];
        version["additionalPrinterColumns"] = self.columns();
        let selectable = version["selectableFields"]
            .as_array()
            .into_iter()
            .flatten()
            .cloned();
        version["selectableFields"] = selectable
            .chain([json!({"jsonPath": ".status.health"})])
            .collect();
        let root = &mut version["schema"]["openAPIV3Schema"];
        if matches!(self, Self::Workspace | Self::ServiceAccount) {
            root["properties"]["spec"]["default"] = json!({});
        }
        // Without a default, tools that wait for readiness take an object with no status for a healthy one.
        let status = &mut root["properties"]["status"];
        status["default"] = json!({"observedGeneration": -1});
        if let Some(status) = status.as_object_mut() {
            status.remove("nullable");
        }
        if let Some(fields) = status["properties"].as_object_mut() {
            fields.retain(|name, _| {
                matches!(
                    name.as_str(),
                    "observedGeneration" | "health" | "conditions" | "warnings"
                ) || self.details().contains(&&**name)
            });
        }
    }

    fn details(self) -> &'static [&'static str] {
        match self {
            Self::Workspace => &[
                "bindingCount",
                "roleCount",
                "groupCount",
                "serviceAccountCount",
                "namespaceCount",
            ],
            Self::RbacRole | Self::ServiceAccount => &["bindingCount"],
            Self::RbacGroup => &["bindingCount", "memberCount"],
            Self::RbacBinding => &["inheritedNamespaces", "inheritedNamespaceCount"],
            Self::RbacApi => &["routeCount"],
        }
    }

    fn columns(self) -> Value {
        let column = |name: &str, kind: &str, path: &str| json!({"name": name, "type": kind, "jsonPath": path});
        let wide = |name: &str, path: &str| json!({"name": name, "type": "string", "jsonPath": path, "priority": 1});
        let bindings = column("Bindings", "integer", ".status.bindingCount");
        let mut columns = match self {
            Self::Workspace => vec![
                column("Enforcement", "string", ".spec.enforcement"),
                column("Ceiling", "string", ".spec.ceiling.name"),
                wide("Managed-From", ".spec.managedFrom"),
                bindings,
            ],
            Self::RbacRole => vec![bindings, wide("Description", ".spec.description")],
            Self::RbacGroup => {
                vec![
                    column("Members", "integer", ".status.memberCount"),
                    wide("External", ".spec.externalGroups"),
                    bindings,
                ]
            }
            Self::ServiceAccount => {
                vec![
                    column("Disabled", "boolean", ".spec.disabled"),
                    bindings,
                    wide("Description", ".spec.description"),
                ]
            }
            Self::RbacApi => vec![
                column("Workspace", "string", ".spec.workspace"),
                column("Routes", "integer", ".status.routeCount"),
                wide("Description", ".spec.description"),
            ],
            Self::RbacBinding => vec![
                column("Role", "string", ".spec.roleRef.name"),
                wide("From", ".spec.roleRef.from"),
                column("Workspaces", "string", ".spec.workspaces"),
                wide("Namespaces", ".spec.namespaces"),
                wide("Expires", ".spec.expiresAt"),
                column(
                    "Active",
                    "string",
                    r#".status.conditions[?(@.type=="Active")].status"#,
                ),
            ],
        };
        columns.extend([
            column("Ready", "string", &format!("{READY}.status")),
            column("Reason", "string", &format!("{READY}.reason")),
            column("Warning", "string", ".status.warnings[0].reason"),
            column("Age", "date", ".metadata.creationTimestamp"),
        ]);
        columns.into()
    }
}
