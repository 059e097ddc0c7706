//! A policy, laid out for the cluster.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use k8s_openapi::api::core::v1::ConfigMap;
use serde_json::json;

use super::cuts::cut;
use super::listing::{FormatError, MAX_WHOLE_BYTES, StoredFormat, revision_of_pieces};
use super::names::{FORMAT_KEY, PARTS_KEY, PIECES_KEY, POLICY_KEY, REVISION_KEY};
use super::part;
use super::pieces::{Piece, Pieces};
use crate::engine::Document;
use crate::engine::document::revision_of;

/// A ConfigMap holds 1 MiB.
const MAX_LISTING_BYTES: usize = 1_000_000;

/// In bytes of text.
#[derive(Clone, Copy)]
pub struct Sizes {
    /// The most that stays in the listing.
    pub inline: usize,
    /// What a piece usually has. A shard that is larger is cut up.
    pub piece: usize,
    /// The most that readers of format 1 accept.
    pub whole: usize,
}

impl Default for Sizes {
    fn default() -> Self {
        Self {
            inline: MAX_LISTING_BYTES,
            piece: 64 << 10,
            whole: MAX_WHOLE_BYTES,
        }
    }
}

pub struct Layout {
    pub revision: String,
    /// Of the policy's text, near enough.
    pub bytes: usize,
    /// That of the listing.
    data: BTreeMap<String, String>,
    parts: Parts,
}

enum Parts {
    /// The policy fits the listing.
    None,
    /// Each part's name, and where its text lies in the policy's.
    Cut(String, Vec<(String, Range<usize>)>),
    Pieces(Vec<Arc<Piece>>),
}

/// Lays out one version of a policy after another. In format 2, each costs only what has changed.
pub struct Planner {
    format: StoredFormat,
    sizes: Sizes,
    pieces: Pieces,
}

impl Planner {
    pub fn new(format: StoredFormat, sizes: Sizes) -> Self {
        Self {
            format,
            sizes,
            pieces: Pieces::new(sizes.piece),
        }
    }

    pub fn format(&self) -> StoredFormat {
        self.format
    }

    pub fn lay_out(&mut self, document: &Document) -> Result<Layout, FormatError> {
        self.pieces.change_to(document);
        let bytes = self.pieces.bytes();
        let is_whole = self.format == StoredFormat::One;
        if is_whole && bytes > self.sizes.whole {
            return Err(FormatError::TooLarge);
        }

        let json = (is_whole || bytes <= self.sizes.inline).then(|| document.to_json());
        let mut layout = match json {
            Some(json) if json.len() <= self.sizes.inline => Layout::inline(json),
            Some(json) if is_whole && json.len() > self.sizes.whole => {
                return Err(FormatError::TooLarge);
            }
            Some(json) if is_whole => Layout::cut(json),
            _ => Layout::in_pieces(self.pieces.all(), bytes)?,
        };
        layout
            .data
            .insert(FORMAT_KEY.to_owned(), self.format.to_string());
        layout
            .data
            .insert(REVISION_KEY.to_owned(), layout.revision.clone());
        Ok(layout)
    }
}

fn lines<T: std::fmt::Display>(items: impl Iterator<Item = T>) -> String {
    items.map(|item| format!("{item}\n")).collect()
}

impl Layout {
    fn inline(json: String) -> Self {
        Self {
            revision: revision_of(json.as_bytes()),
            bytes: json.len(),
            data: [(POLICY_KEY.to_owned(), json)].into(),
            parts: Parts::None,
        }
    }

    fn cut(json: String) -> Self {
        let named = |range: Range<usize>| {
            let text = json.as_bytes().get(range.clone()).unwrap_or_default();
            (part::name_of(text), range)
        };
        let parts: Vec<_> = cut(&json).into_iter().map(named).collect();
        Self {
            revision: revision_of(json.as_bytes()),
            bytes: json.len(),
            data: [(
                PARTS_KEY.to_owned(),
                lines(parts.iter().map(|(name, _)| name)),
            )]
            .into(),
            parts: Parts::Cut(json, parts),
        }
    }

    fn in_pieces(pieces: Vec<Arc<Piece>>, bytes: usize) -> Result<Self, FormatError> {
        let of_parts = lines(pieces.iter().flat_map(|piece| &piece.part_names));
        let line_of = |piece: &Arc<Piece>| {
            let [first, last] = piece.shards();
            json!([piece.part_names.len(), first, last])
        };
        let of_pieces = lines(pieces.iter().map(line_of));
        if of_parts.len() + of_pieces.len() > MAX_LISTING_BYTES {
            return Err(FormatError::TooManyParts);
        }
        Ok(Self {
            revision: revision_of_pieces(&of_parts, &of_pieces),
            bytes,
            data: [
                (PARTS_KEY.to_owned(), of_parts),
                (PIECES_KEY.to_owned(), of_pieces),
            ]
            .into(),
            parts: Parts::Pieces(pieces),
        })
    }

    pub fn part_names(&self) -> impl Iterator<Item = &str> {
        self.data
            .get(PARTS_KEY)
            .into_iter()
            .flat_map(|names| names.lines())
    }

    /// The `data` of the listing.
    pub fn data(&self) -> BTreeMap<String, String> {
        self.data.clone()
    }

    /// Whether a ConfigMap holds exactly [`Self::data`].
    pub fn is_in(&self, map: &ConfigMap) -> bool {
        map.data.as_ref() == Some(&self.data) && map.binary_data.is_none()
    }

    /// The ConfigMap of one of [`Self::part_names`]. It is compressed only now, since most parts
    /// already exist.
    pub fn part(&self, name: &str) -> Option<ConfigMap> {
        match &self.parts {
            Parts::None => None,
            Parts::Cut(json, parts) => {
                let (_, range) = parts.iter().find(|(own, _)| own == name)?;
                part::pack(name, json.as_bytes().get(range.clone())?)
            }
            Parts::Pieces(pieces) => part::pack(
                name,
                &pieces.iter().find_map(|piece| piece.text_of_part(name))?,
            ),
        }
    }
}
