//! The reasons for warnings, and the annotation by which an object accepts some of them.

use serde_json::Value;

use super::identify;

pub const ACCEPT_ANNOTATION: &str = "rbac.ambit.dev/accept-warnings";

/// `docs/status.md` explains each.
pub const WARNINGS: [&str; 22] = [
    "AboveCeiling",
    "DenyReachesOwners",
    "DenyThroughTenantGroup",
    "InertEndpointRules",
    "KubernetesNamespaceMissing",
    "LiteralVariable",
    "LiteralWildcard",
    "NearLimit",
    "NeverTrue",
    "NoRequiredRole",
    "OutrankedDeny",
    "RedundantBinding",
    "RouteWithoutNamespace",
    "Shadowing",
    "ShallowDeny",
    "SuspectName",
    "UnknownAction",
    "UnknownType",
    "UnknownWarning",
    "UnpassableGate",
    "WorkspaceWideType",
    "WrongSubjectKind",
];

/// The words of the annotation, whether or not they are reasons.
pub fn accepted_by(manifest: &Value) -> Vec<String> {
    let annotations = identify::metadata(manifest, "annotations");
    let text = annotations.and_then(|all| all.get(ACCEPT_ANNOTATION)?.as_str());
    let words = text
        .unwrap_or_default()
        .split(|c: char| c == ',' || c.is_whitespace());
    // Each reason needs to be there only once, so a longer list is not worth reading.
    let words = words
        .filter(|word| !word.is_empty())
        .take(4 * WARNINGS.len());
    words.map(str::to_owned).collect()
}
