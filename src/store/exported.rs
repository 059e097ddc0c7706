//! Finds a policy among manifests: what `kubectl get configmap -o yaml` prints of the policy
//! ConfigMap and its parts.

use std::collections::HashMap;

use k8s_openapi::api::core::v1::ConfigMap;
use kube::ResourceExt;
use serde_json::Value;

use super::configmap::{Assembler, FormatError, Listing, is_listing, is_part_name};
use crate::engine::Document;

#[derive(Default)]
pub struct Export {
    /// Each with the name of its file.
    listings: Vec<(String, serde_json::Result<ConfigMap>)>,
    parts: HashMap<String, ConfigMap>,
}

impl Export {
    /// Keeps the manifest if it holds a policy or a part of one, and says whether it does.
    pub fn take(&mut self, manifest: Value, file: &str) -> bool {
        let text = |pointer| manifest.pointer(pointer).and_then(Value::as_str);
        if text("/kind") != Some("ConfigMap") {
            return false;
        }
        let data = manifest.get("data");
        if is_listing(|key| data.is_some_and(|data| data.get(key).is_some())) {
            let listing = serde_json::from_value(manifest);
            self.listings.push((file.to_owned(), listing));
            return true;
        }
        if !text("/metadata/name").is_some_and(is_part_name) {
            return false;
        }
        // A part that cannot be read is reported as missing, if a listing needs it.
        if let Ok(part) = serde_json::from_value::<ConfigMap>(manifest) {
            self.parts.insert(part.name_any(), part);
        }
        true
    }

    /// Each listing's file, with its policy or what is wrong with it.
    pub fn policies(&self) -> impl Iterator<Item = (&str, Result<Document, String>)> {
        self.listings.iter().map(|(file, listing)| {
            let policy = match listing {
                Ok(listing) => self.assemble(listing).map_err(|error| error.to_string()),
                Err(error) => Err(error.to_string()),
            };
            let with_fix = |cause| {
                format!(
                    "this export of the policy ConfigMap cannot be used: {cause}; export it whole \
                     with `kubectl get configmaps -l app.kubernetes.io/managed-by=ambit -o yaml`"
                )
            };
            (file.as_str(), policy.map_err(with_fix))
        })
    }

    fn assemble(&self, listing: &ConfigMap) -> Result<Document, FormatError> {
        Assembler::whole(&Listing::new(listing)?, |name| self.parts.get(name))
    }
}
