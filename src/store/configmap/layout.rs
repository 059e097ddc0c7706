//! A policy, laid out for the cluster.

use std::collections::BTreeMap;
use std::ops::Range;

use k8s_openapi::api::core::v1::ConfigMap;

use super::cuts::cut;
use super::listing::{FormatError, MAX_POLICY_BYTES};
use super::names::{FORMAT_KEY, PARTS_KEY, POLICY_KEY, REVISION_KEY};
use super::part;
use crate::engine::Document;
use crate::engine::document::{FORMAT, revision_of};

/// A ConfigMap holds 1 MiB.
const MAX_INLINE_BYTES: usize = 1_000_000;

pub struct Layout {
    pub revision: String,
    json: String,
    /// Empty while the policy fits one ConfigMap.
    parts: Vec<PlannedPart>,
}

struct PlannedPart {
    name: String,
    /// Where its text lies in the policy's.
    range: Range<usize>,
}

impl Layout {
    pub fn new(document: &Document) -> Result<Self, FormatError> {
        let json = document.to_json();
        if json.len() > MAX_POLICY_BYTES {
            return Err(FormatError::TooLarge);
        }
        let mut parts = Vec::new();
        if json.len() > MAX_INLINE_BYTES {
            for range in cut(&json) {
                let text = json.as_bytes().get(range.clone()).unwrap_or_default();
                let name = part::name_of(text);
                parts.push(PlannedPart { name, range });
            }
        }
        Ok(Self {
            revision: revision_of(json.as_bytes()),
            json,
            parts,
        })
    }

    pub fn bytes(&self) -> usize {
        self.json.len()
    }

    pub fn part_names(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().map(|part| part.name.as_str())
    }

    /// The `data` of the listing.
    pub fn data(&self) -> BTreeMap<String, String> {
        let mut data = BTreeMap::new();
        data.insert(FORMAT_KEY.to_owned(), FORMAT.to_string());
        data.insert(REVISION_KEY.to_owned(), self.revision.clone());
        if self.parts.is_empty() {
            data.insert(POLICY_KEY.to_owned(), self.json.clone());
        } else {
            let lines = self.part_names().map(|name| format!("{name}\n"));
            data.insert(PARTS_KEY.to_owned(), lines.collect());
        }
        data
    }

    /// Whether a ConfigMap holds exactly [`Self::data`].
    pub fn is_in(&self, map: &ConfigMap) -> bool {
        let Some(data) = &map.data else { return false };
        // The revision is compared first only because that is cheap.
        data.get(REVISION_KEY) == Some(&self.revision)
            && *data == self.data()
            && map.binary_data.is_none()
    }

    /// The ConfigMap of one of [`Self::part_names`]. It is compressed only now, since most parts
    /// already exist.
    pub fn part(&self, name: &str) -> Option<ConfigMap> {
        let planned = self.parts.iter().find(|part| part.name == name)?;
        part::pack(name, self.json.as_bytes().get(planned.range.clone())?)
    }
}
