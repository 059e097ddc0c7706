//! One more binding, for a policy whose objects are not at hand.

use serde_json::Value;

use super::objects::Objects;
use super::read::Body;
use crate::engine::Document;
use crate::engine::document::Binding;
use crate::engine::text::{Text, key};

/// Its key, and itself as the policy would have it; or its first fault. The binding must not fail
/// closed, and its Kubernetes namespace must be one that its workspaces are handed to.
pub fn drafted_binding(
    manifest: &Value,
    document: &Document,
    platform: &str,
) -> Result<(Text, Binding), String> {
    let read = Objects::new(platform).read(manifest, platform);
    let read = read.map_err(|error| error.to_string())?;
    let (id, object) = read.ok_or("it is not one of ambit's objects")?;
    if let Some(fault) = object.faults.iter().next() {
        return Err(fault.to_string());
    }
    let Body::Binding(body) = object.body else {
        return Err("it is not an RbacBinding".to_owned());
    };
    let mut binding = Binding::clone(&body.binding);
    let home = key::home(&id.key);
    let mut workspaces = binding
        .workspaces
        .iter()
        .filter_map(|name| document.workspace(name));
    if !binding.platform && workspaces.any(|one| one.delegation_to(home).is_some()) {
        binding.delegate = Some(home.into());
    }
    Ok((id.key, binding))
}
