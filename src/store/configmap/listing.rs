//! Reads the ConfigMap that readers start from.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::RangeInclusive;

use k8s_openapi::api::core::v1::ConfigMap;

use super::names::{FORMAT_KEY, PARTS_KEY, PIECES_KEY, POLICY_KEY, REVISION_KEY};
use super::part::{self, DamagedPart};
use crate::engine::DocumentError;
use crate::engine::document::{Shard, revision_of};

/// The most text that is read as one document. In format 1, that is the whole policy.
pub const MAX_WHOLE_BYTES: usize = 512 << 20;

/// The version of the listing's format. The documents in it have a version of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StoredFormat {
    One = 1,
    Two = 2,
}

impl StoredFormat {
    pub fn of(listing: &ConfigMap) -> Result<Self, FormatError> {
        match required(listing, FORMAT_KEY)?.parse().unwrap_or(0) {
            1 => Ok(Self::One),
            2 => Ok(Self::Two),
            other => Err(FormatError::Version(other)),
        }
    }
}

impl fmt::Display for StoredFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (*self as u32).fmt(f)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error("it lacks the key {0:?}")]
    MissingKey(&'static str),
    #[error("it has format {0} and this release reads formats 1 and 2; upgrade ambit")]
    Version(u32),
    #[error("its part {0} is missing")]
    MissingPart(String),
    #[error(transparent)]
    DamagedPart(#[from] DamagedPart),
    #[error(
        "its content does not match its revision, so something other than the operator changed it"
    )]
    Digest,
    #[error("its list of pieces is malformed, so something other than the operator wrote it")]
    Pieces,
    #[error("the policy is larger than the 512 MiB of format 1; use --policy-format 2")]
    TooLarge,
    #[error("the policy has more parts than one ConfigMap can list")]
    TooManyParts,
    #[error(transparent)]
    Document(#[from] DocumentError),
}

pub struct Listing<'a> {
    pub revision: &'a str,
    /// Together they are the policy.
    pub pieces: Vec<ListedPiece<'a>>,
}

/// One document, which is the whole policy or some of it.
pub struct ListedPiece<'a> {
    /// Its text is this, and then that of its parts.
    pub(super) inline: &'a str,
    pub parts: Vec<&'a str>,
    /// The first and the last shard that it has. `None` if it is the whole policy, whose
    /// digest is the revision.
    pub(super) shards: Option<RangeInclusive<Shard>>,
}

impl ListedPiece<'_> {
    pub(super) fn may_have_any_of(&self, shards: &BTreeSet<Shard>) -> bool {
        let mut wanted = shards.iter();
        self.shards
            .as_ref()
            .is_none_or(|own| wanted.any(|shard| own.contains(shard)))
    }
}

/// Whether a ConfigMap of any name is meant to be one, given a way to ask for its keys.
pub fn is_listing(has_key: impl Fn(&str) -> bool) -> bool {
    has_key(REVISION_KEY) && (has_key(POLICY_KEY) || has_key(PARTS_KEY))
}

/// The parts' names are their digests, so this covers the whole policy without reading it.
pub fn revision_of_pieces(parts: &str, pieces: &str) -> String {
    revision_of([parts, pieces].concat().as_bytes())
}

fn required<'a>(map: &'a ConfigMap, key: &'static str) -> Result<&'a str, FormatError> {
    match map.data.as_ref().and_then(|data| data.get(key)) {
        Some(text) => Ok(text),
        None => Err(FormatError::MissingKey(key)),
    }
}

impl<'a> Listing<'a> {
    pub fn new(map: &'a ConfigMap) -> Result<Self, FormatError> {
        let format = StoredFormat::of(map)?;
        let revision = required(map, REVISION_KEY)?;
        let whole = |inline, parts| {
            let shards = None;
            let pieces = vec![ListedPiece {
                inline,
                parts,
                shards,
            }];
            Ok(Self { revision, pieces })
        };
        let Ok(parts) = required(map, PARTS_KEY) else {
            return whole(required(map, POLICY_KEY)?, Vec::new());
        };
        // The names go into request paths.
        if let Some(name) = parts.lines().find(|name| !part::is_name(name)) {
            return Err(DamagedPart(name.to_owned()).into());
        }
        if format == StoredFormat::One {
            return whole("", parts.lines().collect());
        }

        let pieces = required(map, PIECES_KEY)?;
        if revision_of_pieces(parts, pieces) != revision {
            return Err(FormatError::Digest);
        }
        let pieces = read_pieces(parts, pieces).ok_or(FormatError::Pieces)?;
        Ok(Self { revision, pieces })
    }
}

/// Each line of `pieces` has a number of parts, a first shard and a last.
fn read_pieces<'a>(parts: &'a str, pieces: &str) -> Option<Vec<ListedPiece<'a>>> {
    let names: Vec<_> = parts.lines().collect();
    let mut names = names.as_slice();
    let mut listed = Vec::new();
    for line in pieces.lines() {
        let (count, first, last): (usize, Shard, Shard) = serde_json::from_str(line).ok()?;
        listed.push(ListedPiece {
            inline: "",
            parts: names.split_off(..count)?.to_vec(),
            shards: Some(first..=last),
        });
    }
    names.is_empty().then_some(listed)
}
