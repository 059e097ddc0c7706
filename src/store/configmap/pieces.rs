//! Divides a policy into the pieces of format 2, and keeps those that a change does not touch.
//!
//! Small shards share a piece with their neighbours, and a large one has several to itself. Where the
//! cuts fall follows from the policy alone, and not from how it came to be.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::cuts::{Cutter, MAX_PART_BYTES};
use super::part;
use crate::engine::Document;
use crate::engine::document::{Entry, SectionName, Shard, Sharded, line_bytes};
use crate::engine::text::Text;

/// A shard of more than so many usual pieces has larger ones, which keeps the listing short.
const PIECES_OF_A_LARGE_SHARD: usize = 32;
const LARGER_BY: usize = 4;

#[derive(Clone, PartialEq)]
struct Line {
    key: Text,
    entry: Entry,
    bytes: usize,
}

/// A small shard, or one piece's worth of a large one.
struct Chunk {
    shard: Shard,
    lines: Vec<Line>,
    bytes: usize,
}

pub struct Piece {
    chunks: Vec<Arc<Chunk>>,
    /// There is more than one only if it has a very large entry.
    pub part_names: Vec<String>,
}

impl Piece {
    fn new(chunks: Vec<Arc<Chunk>>) -> Self {
        let text = text_of(&chunks);
        let parts = text.as_bytes().chunks(MAX_PART_BYTES);
        Self {
            chunks,
            part_names: parts.map(part::name_of).collect(),
        }
    }

    /// Those of its first entry and of its last.
    pub fn shards(&self) -> [Option<&Shard>; 2] {
        [self.chunks.first(), self.chunks.last()].map(|chunk| Some(&chunk?.shard))
    }

    pub fn text_of_part(&self, name: &str) -> Option<Vec<u8>> {
        let position = self.part_names.iter().position(|own| own == name)?;
        let text = text_of(&self.chunks);
        text.as_bytes()
            .chunks(MAX_PART_BYTES)
            .nth(position)
            .map(<[_]>::to_vec)
    }

    fn consists_of(&self, chunks: &[Arc<Chunk>]) -> bool {
        self.chunks
            .iter()
            .map(Arc::as_ptr)
            .eq(chunks.iter().map(Arc::as_ptr))
    }
}

fn text_of(chunks: &[Arc<Chunk>]) -> String {
    let mut document = Document::default();
    for line in chunks.iter().flat_map(|chunk| &chunk.lines) {
        document.put(&line.key, line.entry.clone());
    }
    document.to_json()
}

pub struct Pieces {
    usual_bytes: usize,
    source: Sharded,
    chunks: BTreeMap<Shard, Vec<Arc<Chunk>>>,
    known: Vec<Arc<Piece>>,
}

impl Pieces {
    pub fn new(usual_bytes: usize) -> Self {
        Self {
            usual_bytes,
            source: Sharded::default(),
            chunks: BTreeMap::new(),
            known: Vec::new(),
        }
    }

    pub fn change_to(&mut self, document: &Document) {
        let source = self.source.followed_by(document.clone());
        for shard in source.shards_changed_since(&self.source) {
            let before = self.chunks.remove(shard).unwrap_or_default();
            let chunks = chunks_of(shard, source.entries(shard), &before, self.usual_bytes);
            if !chunks.is_empty() {
                self.chunks.insert(shard.clone(), chunks);
            }
        }
        self.source = source;
    }

    /// What the entries take in the document's text.
    pub fn bytes(&self) -> usize {
        self.chunks
            .values()
            .flatten()
            .map(|chunk| chunk.bytes)
            .sum()
    }

    /// In the order of their shards.
    pub fn all(&mut self) -> Vec<Arc<Piece>> {
        let known: HashMap<_, _> = (self.known.iter())
            .map(|piece| (piece.chunks.first().map(Arc::as_ptr), piece))
            .collect();
        let piece_of = |chunks: Vec<Arc<Chunk>>| match known.get(&chunks.first().map(Arc::as_ptr)) {
            Some(&piece) if piece.consists_of(&chunks) => piece.clone(),
            _ => Arc::new(Piece::new(chunks)),
        };
        self.known = pack(&self.chunks, self.usual_bytes)
            .into_iter()
            .map(piece_of)
            .collect();
        self.known.clone()
    }
}

/// The chunks of each piece.
fn pack(shards: &BTreeMap<Shard, Vec<Arc<Chunk>>>, usual_bytes: usize) -> Vec<Vec<Arc<Chunk>>> {
    let mut pieces: Vec<Vec<_>> = Vec::new();
    let mut cutter = Cutter::new(usual_bytes);
    let mut has_room = false;
    for (shard, chunks) in shards {
        match (chunks.as_slice(), pieces.last_mut()) {
            ([small], last) if small.bytes <= usual_bytes => {
                match last.filter(|_| has_room) {
                    Some(shared) => shared.push(small.clone()),
                    None => pieces.push(vec![small.clone()]),
                }
                has_room = !cutter.cuts_after(shard.name(), small.bytes);
            }
            // No other tenant's change must have to rewrite a large one.
            (large, _) => {
                pieces.extend(large.iter().map(|chunk| vec![chunk.clone()]));
                cutter = Cutter::new(usual_bytes);
                has_room = false;
            }
        }
    }
    pieces
}

/// A chunk that is the same as `before` is that very one.
fn chunks_of(
    shard: &Shard,
    entries: &[(Text, Entry)],
    before: &[Arc<Chunk>],
    usual_bytes: usize,
) -> Vec<Arc<Chunk>> {
    let lines = lines_of(entries, before);
    let total: usize = lines.iter().map(|line| line.bytes).sum();
    let mut cutter = Cutter::new(match total > PIECES_OF_A_LARGE_SHARD * usual_bytes {
        true => LARGER_BY * usual_bytes,
        false => usual_bytes,
    });
    let known: HashMap<_, _> = before
        .iter()
        .map(|chunk| (start_of(&chunk.lines), chunk))
        .collect();

    let runs = lines
        .split_inclusive(|line| total > usual_bytes && cutter.cuts_after(&line.key, line.bytes));
    let chunk_of = |lines: &[Line]| match known.get(&start_of(lines)) {
        Some(&chunk) if chunk.lines == lines => chunk.clone(),
        _ => Arc::new(Chunk {
            shard: shard.clone(),
            lines: lines.to_vec(),
            bytes: lines.iter().map(|line| line.bytes).sum(),
        }),
    };
    runs.map(chunk_of).collect()
}

fn start_of(lines: &[Line]) -> Option<(SectionName, Text)> {
    lines
        .first()
        .map(|line| (line.entry.section(), line.key.clone()))
}

/// Only the entries that are not in `before` are written out to learn their size.
fn lines_of(entries: &[(Text, Entry)], before: &[Arc<Chunk>]) -> Vec<Line> {
    let mut earlier = before.iter().flat_map(|chunk| &chunk.lines).peekable();
    let line_of = |(key, entry): &(Text, Entry)| {
        let order = |line: &&Line| (line.entry.section(), &line.key).cmp(&(entry.section(), key));
        while earlier.next_if(|line| order(line).is_lt()).is_some() {}
        let same = earlier.next_if(|line| order(line).is_eq() && line.entry == *entry);
        Line {
            key: key.clone(),
            entry: entry.clone(),
            bytes: same.map_or_else(|| line_bytes(key, entry), |line| line.bytes),
        }
    };
    entries.iter().map(line_of).collect()
}
