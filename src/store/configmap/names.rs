//! The names, keys and labels of the format. Stored policies depend on them.

use std::collections::BTreeMap;

pub const NAME: &str = "ambit-policy";
pub const PART_LABEL: &str = "rbac.ambit.dev/policy-part";

pub const FORMAT_KEY: &str = "format";
pub const REVISION_KEY: &str = "revision";
pub const POLICY_KEY: &str = "policy.json";
pub const PARTS_KEY: &str = "parts";
pub const PIECES_KEY: &str = "pieces";
pub const PART_KEY: &str = "part.gz";

/// The labels of the listing and of every part.
pub fn labels() -> BTreeMap<String, String> {
    BTreeMap::from([("app.kubernetes.io/managed-by".into(), "ambit".into())])
}
