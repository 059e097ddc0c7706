//! Puts the policy of one listing after another together. It parses only the pieces that are new.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use k8s_openapi::api::core::v1::ConfigMap;

use super::listing::{FormatError, ListedPiece, Listing, MAX_WHOLE_BYTES};
use super::part;
use crate::engine::Document;
use crate::engine::document::{SectionName, Selection, Shard, revision_of};
use crate::engine::text::Text;

type Keys = Arc<[(SectionName, Text)]>;

#[derive(Default)]
pub struct Assembler {
    /// If set, only the pieces that it needs are read.
    selection: Option<Selection>,
    /// All that the pieces read hold.
    read: Document,
    /// The keys that each of them has, by what tells its content.
    pieces: HashMap<String, Keys>,
    /// With a selection: what was selected from `read`, and the shards that this needs.
    selected: Document,
    shards_needed: BTreeSet<Shard>,
}

pub enum Progress {
    /// The whole policy of the listing, or all that is selected of it.
    Done(Document),
    /// What was read refers to more shards. Fetch [`Assembler::parts_wanted`], and go on.
    NeedsMore,
}

fn identity(piece: &ListedPiece, listing: &Listing) -> String {
    match piece.shards {
        Some(_) => piece.parts.concat(),
        // One that is not what its revision says must be read, to be refused.
        None => [
            listing.revision,
            &piece.parts.concat(),
            &revision_of(piece.inline.as_bytes()),
        ]
        .concat(),
    }
}

impl Assembler {
    pub fn new(selection: Option<Selection>) -> Self {
        let nothing = Document::default();
        let shards_needed = selection
            .as_ref()
            .map(|selection| selection.shards_needed(&nothing));
        Self {
            shards_needed: shards_needed.unwrap_or_default(),
            selection,
            ..Self::default()
        }
    }

    /// The policy of one listing, all of whose parts are at hand.
    pub fn whole<'p>(
        listing: &Listing,
        find_part: impl Fn(&str) -> Option<&'p ConfigMap>,
    ) -> Result<Document, FormatError> {
        let mut assembler = Self::default();
        assembler.assemble(listing, find_part)?;
        Ok(assembler.read)
    }

    fn pieces_needed<'l>(&self, listing: &'l Listing) -> Vec<&'l ListedPiece<'l>> {
        let is_needed = |piece: &&ListedPiece| {
            self.selection.is_none() || piece.may_have_any_of(&self.shards_needed)
        };
        listing.pieces.iter().filter(is_needed).collect()
    }

    /// The names of the parts that the next [`Self::assemble`] will read.
    pub fn parts_wanted<'l>(&self, listing: &'l Listing) -> Vec<&'l str> {
        let needed = self.pieces_needed(listing).into_iter();
        let new = needed.filter(|piece| !self.pieces.contains_key(&identity(piece, listing)));
        new.flat_map(|piece| piece.parts.iter().copied()).collect()
    }

    /// After an error it is as it was before.
    pub fn assemble<'p>(
        &mut self,
        listing: &Listing,
        find_part: impl Fn(&str) -> Option<&'p ConfigMap>,
    ) -> Result<Progress, FormatError> {
        let needed = self.pieces_needed(listing).into_iter();
        let needed: Vec<_> = needed
            .map(|piece| (identity(piece, listing), piece))
            .collect();
        let staying: HashSet<_> = needed.iter().map(|(identity, _)| identity).collect();
        let leaving = self
            .pieces
            .iter()
            .filter(|(identity, _)| !staying.contains(identity));
        let mut gone: HashSet<_> = leaving.flat_map(|(_, keys)| keys.iter()).collect();

        let mut document = self.read.clone();
        let mut pieces = HashMap::new();
        for (identity, piece) in &needed {
            let keys = match self.pieces.get(identity) {
                Some(known) => known.clone(),
                None => {
                    let keys = add(&self.parse(piece, listing, &find_part)?, &mut document);
                    keys.iter().for_each(|key| _ = gone.remove(key));
                    keys
                }
            };
            pieces.insert(identity.clone(), keys);
        }
        for (section, key) in gone {
            document.remove(*section, key);
        }

        let has_changed = document.changes_since(&self.read).next().is_some();
        self.read = document;
        self.pieces = pieces;
        let Some(selection) = &self.selection else {
            return Ok(Progress::Done(self.read.clone()));
        };
        if has_changed {
            self.selected = self
                .selected
                .changed_into(&selection.select_from(&self.read));
            self.shards_needed = selection.shards_needed(&self.read);
        }
        match self
            .pieces_needed(listing)
            .iter()
            .all(|piece| self.pieces.contains_key(&identity(piece, listing)))
        {
            true => Ok(Progress::Done(self.selected.clone())),
            false => Ok(Progress::NeedsMore),
        }
    }

    fn parse<'p>(
        &self,
        piece: &ListedPiece,
        listing: &Listing,
        find_part: impl Fn(&str) -> Option<&'p ConfigMap>,
    ) -> Result<Document, FormatError> {
        let mut json = piece.inline.as_bytes().to_vec();
        for &name in &piece.parts {
            let part = find_part(name).ok_or_else(|| FormatError::MissingPart(name.to_owned()))?;
            json.extend(part::unpack(part)?);
            if json.len() > MAX_WHOLE_BYTES {
                return Err(FormatError::TooLarge);
            }
        }
        let is_whole = piece.shards.is_none();
        if is_whole && revision_of(&json) != listing.revision {
            return Err(FormatError::Digest);
        }
        let document = Document::from_json(&json)?;
        match self.selection.as_ref().filter(|_| is_whole) {
            Some(selection) => Ok(selection.select_from(&document)),
            None => Ok(document),
        }
    }
}

/// Gives the piece's keys.
fn add(piece: &Document, document: &mut Document) -> Keys {
    let mut keys = Vec::new();
    for (key, entry) in piece.entries() {
        keys.push((entry.section(), key.clone()));
        document.put(key, entry);
    }
    keys.into()
}
