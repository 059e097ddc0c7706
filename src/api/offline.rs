//! The API server's checks on a whole object, made without one.

use std::sync::OnceLock;

use serde_json::{Map, Value};

use super::fault::{Faults, FieldPath};
use super::kind::Kind;
use super::schema::Schema;
use super::{cel, metadata};

const TOP_LEVEL_FIELDS: [&str; 5] = ["apiVersion", "kind", "metadata", "spec", "status"];

/// The schema of a kind's `spec`, read from its committed CRD when it is first needed.
pub fn spec_schema(kind: Kind) -> &'static Schema {
    macro_rules! committed {
        ($file:literal) => {{
            static SCHEMA: OnceLock<Schema> = OnceLock::new();
            SCHEMA.get_or_init(|| read_spec_schema(include_str!(concat!("../../crds/", $file))))
        }};
    }
    match kind {
        Kind::Workspace => committed!("workspaces.yaml"),
        Kind::RbacRole => committed!("rbacroles.yaml"),
        Kind::RbacGroup => committed!("rbacgroups.yaml"),
        Kind::ServiceAccount => committed!("serviceaccounts.yaml"),
        Kind::RbacBinding => committed!("rbacbindings.yaml"),
        Kind::RbacApi => committed!("rbacapis.yaml"),
    }
}

#[expect(
    clippy::expect_used,
    reason = "the CRDs are ours, and a test reads each"
)]
fn read_spec_schema(crd: &str) -> Schema {
    let crd: Value = serde_saphyr::from_str(crd).expect("a CRD is YAML");
    let spec = crd.pointer("/spec/versions/0/schema/openAPIV3Schema/properties/spec");
    Schema::constant(spec.expect("a CRD has a spec"))
}

/// Everything that the API server would refuse in this object, and any null that it would store.
pub fn faults_of(kind: Kind, object: &Value) -> Faults {
    let schema = spec_schema(kind);
    let mut faults = Faults::default();
    for key in object.as_object().into_iter().flat_map(Map::keys) {
        if TOP_LEVEL_FIELDS.contains(&key.as_str()) {
            continue;
        }
        if schema.properties.contains_key(key) {
            faults.add_unknown(
                FieldPath::root().key(key),
                "indent it so that it is inside spec",
            );
        } else {
            faults.add_unknown_among(FieldPath::root(), key, TOP_LEVEL_FIELDS.into_iter());
        }
    }
    metadata::add_faults(object, &mut faults);
    match object.get("spec").filter(|spec| !spec.is_null()) {
        Some(spec) => {
            schema.validate(spec, &FieldPath::spec, &mut faults);
            cel::add_faults(kind, spec, &mut faults);
        }
        None if schema.default.is_some() => {}
        None => faults.add(FieldPath::spec(), "it is missing; add it"),
    }
    faults
}

#[cfg(test)]
mod tests {
    use regex::Regex;

    use super::*;
    use crate::api::fields::advice;

    fn visit(schema: &Schema, path: &str, is_field: bool) {
        assert!(
            !is_field || schema.description.is_some(),
            "{path} has no description"
        );
        let sized =
            matches!(&*schema.kind, "string" | "array") || schema.additional_properties.is_some();
        assert!(
            !sized || schema.max_length.is_some() || !schema.choices.is_empty(),
            "{path} has no bound"
        );
        if let Some(pattern) = &schema.pattern {
            Regex::new(pattern).unwrap();
            assert!(
                advice(pattern).is_some(),
                "{path} has a pattern without advice"
            );
        }
        assert!(
            schema
                .rules
                .iter()
                .all(|rule| rule.get("message").is_some()),
            "{path} has a rule without a message"
        );
        for (key, field) in &schema.properties {
            visit(field, &format!("{path}.{key}"), true);
        }
        for inner in schema.items.iter().chain(&schema.additional_properties) {
            visit(inner, path, false);
        }
    }

    #[test]
    fn every_field_is_described_and_bounded() {
        for kind in Kind::ALL {
            visit(spec_schema(kind), kind.name(), true);
        }
    }
}
