//! The roles that Kestra manages itself, as the preset has them.

use serde_json::Value;

const PRESET: &str = include_str!("../../../charts/ambit/presets/kestra.yaml");

/// The name of the preset's role, and its resource rules.
pub fn role(name_in_kestra: &str) -> Option<(String, Vec<Value>)> {
    let name = format!("kestra-{}", name_in_kestra.to_ascii_lowercase());
    let heading = format!("kind: RbacRole\nmetadata: {{name: {name}}}\n");
    let mut documents = PRESET.split("---\n");
    let document = documents.find(|document| document.contains(&heading))?;
    let role: Value = serde_saphyr::from_str(document).ok()?;
    Some((name, role.pointer("/spec/resources")?.as_array()?.clone()))
}
