//! Reads the ConfigMap that readers start from, and puts its policy together.

use k8s_openapi::api::core::v1::ConfigMap;

use super::names::{FORMAT_KEY, PARTS_KEY, POLICY_KEY, REVISION_KEY};
use super::part::{self, DamagedPart};
use crate::engine::document::{Format, UnknownFormat, revision_of};
use crate::engine::{Document, DocumentError};

/// The largest policy that is published or read.
pub const MAX_POLICY_BYTES: usize = 512 << 20;

#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error("it lacks the key {0:?}")]
    MissingKey(&'static str),
    #[error(transparent)]
    Version(#[from] UnknownFormat),
    #[error("its part {0} is missing")]
    MissingPart(String),
    #[error(transparent)]
    DamagedPart(#[from] DamagedPart),
    #[error(
        "its content does not match its revision, so something other than the operator changed it"
    )]
    Digest,
    #[error("the policy is larger than 512 MiB")]
    TooLarge,
    #[error(transparent)]
    Document(#[from] DocumentError),
}

pub struct Listing<'a> {
    pub revision: &'a str,
    /// Their names, in order. Empty if the policy is inline.
    pub parts: Vec<&'a str>,
    inline: &'a str,
}

/// Whether a ConfigMap of any name is meant to be one, given a way to ask for its keys.
pub fn is_listing(has_key: impl Fn(&str) -> bool) -> bool {
    has_key(REVISION_KEY) && (has_key(POLICY_KEY) || has_key(PARTS_KEY))
}

fn required<'a>(map: &'a ConfigMap, key: &'static str) -> Result<&'a str, FormatError> {
    match map.data.as_ref().and_then(|data| data.get(key)) {
        Some(text) => Ok(text),
        None => Err(FormatError::MissingKey(key)),
    }
}

impl<'a> Listing<'a> {
    pub fn new(map: &'a ConfigMap) -> Result<Self, FormatError> {
        let version: u32 = required(map, FORMAT_KEY)?.parse().unwrap_or(0);
        Format::try_from(version)?;
        let revision = required(map, REVISION_KEY)?;
        let Ok(parts) = required(map, PARTS_KEY) else {
            return Ok(Self {
                revision,
                parts: Vec::new(),
                inline: required(map, POLICY_KEY)?,
            });
        };
        // The names go into request paths.
        if let Some(name) = parts.lines().find(|name| !part::is_name(name)) {
            return Err(DamagedPart(name.to_owned()).into());
        }
        Ok(Self {
            revision,
            parts: parts.lines().collect(),
            inline: "",
        })
    }

    /// The whole policy or nothing. `find_part` gives the ConfigMap of each of [`Self::parts`].
    pub fn assemble<'p>(
        &self,
        find_part: impl Fn(&str) -> Option<&'p ConfigMap>,
    ) -> Result<Document, FormatError> {
        let mut json = self.inline.as_bytes().to_vec();
        for &name in &self.parts {
            let part = find_part(name).ok_or_else(|| FormatError::MissingPart(name.to_owned()))?;
            json.extend(part::unpack(part)?);
            if json.len() > MAX_POLICY_BYTES {
                return Err(FormatError::TooLarge);
            }
        }
        if revision_of(&json) != self.revision {
            return Err(FormatError::Digest);
        }
        Ok(Document::from_json(&json)?)
    }
}
