//! Builds nodes from a YAML parser's events, within limits of depth and size.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde_json::value::RawValue;
use serde_json::{Map, Value};
use serde_saphyr::granit_parser::{Event, Marker, Options, Parser, ScalarStyle, StrInput, Tag};

use super::node::Node;
use super::scalar;
use crate::api::fault::Step;
use crate::store::source::{Diagnostic, Mark, Source};

const MAX_DEPTH: usize = 100;

/// Roughly how many bytes anchors and aliases may add to one file.
const MAX_EXPANSION: usize = 64 << 20;

/// What [`pieces`] hands over.
pub enum Piece {
    /// An entry of the list that the next document is, or that it has as `items`.
    Item(Node),
    /// Without the entries that were handed over before it.
    Document(Node),
}

/// Calls `visit` with each document that is not empty. A syntax error ends the file.
pub fn documents(source: &Arc<Source>, mut visit: impl FnMut(Node)) -> Result<(), Diagnostic> {
    let mut visit_piece = |(Piece::Item(node) | Piece::Document(node))| visit(node);
    read(source, false, &mut visit_piece)
}

/// As [`documents`], but a list of objects is never in memory whole.
pub fn pieces(source: &Arc<Source>, mut visit: impl FnMut(Piece)) -> Result<(), Diagnostic> {
    read(source, true, &mut visit)
}

fn read(
    source: &Arc<Source>,
    splits_lists: bool,
    visit: &mut dyn FnMut(Piece),
) -> Result<(), Diagnostic> {
    let text = source.text.as_str();
    let mut start = Mark {
        line: 1,
        column: 1,
        offset: 0,
    };
    for piece in json_values(text).unwrap_or_else(|| vec![text]) {
        let offset = piece.as_ptr() as usize - text.as_ptr() as usize;
        start.line += text[start.offset as usize..offset].matches('\n').count() as u32;
        start.offset = offset as u32;
        let mut options = Options::default();
        options.set_emit_comments(false);
        let reader = Reader {
            source,
            parser: Parser::new_from_str_with_options(piece, options),
            start,
            anchors: HashMap::new(),
            expansion_left: MAX_EXPANSION,
            splits_lists,
            visit,
        };
        let outcome = reader.read_documents();
        outcome.map_err(|error| source.with_likely_cause(error))?;
    }
    Ok(())
}

/// JSON values one after another, as jq prints them, are not YAML, so each is read on its own.
fn json_values(text: &str) -> Option<Vec<&str>> {
    if !text.trim_start().starts_with('{') {
        return None;
    }
    let values = serde_json::Deserializer::from_str(text).into_iter::<&RawValue>();
    values.map(|value| Some(value.ok()?.get())).collect()
}

struct Reader<'a> {
    source: &'a Arc<Source>,
    parser: Parser<'a, StrInput<'a>>,
    /// Where the parser's text starts in the source.
    start: Mark,
    anchors: HashMap<usize, Node>,
    expansion_left: usize,
    splits_lists: bool,
    visit: &'a mut dyn FnMut(Piece),
}

impl<'a> Reader<'a> {
    fn read_documents(mut self) -> Result<(), Diagnostic> {
        loop {
            match self.next_event()? {
                (Event::StreamEnd, _) => return Ok(()),
                (Event::StreamStart | Event::DocumentStart(..) | Event::DocumentEnd, _) => {}
                (event, at) => {
                    let document = self.node_in_pieces(event, at, 0)?;
                    if !document.value.is_null() {
                        (self.visit)(Piece::Document(document));
                    }
                }
            }
        }
    }

    fn mark(&self, marker: &Marker) -> Mark {
        Mark {
            line: self.start.line + (marker.line() as u32).saturating_sub(1),
            column: marker.col() as u32 + 1,
            offset: self.start.offset + marker.byte_offset().unwrap_or(marker.index()) as u32,
        }
    }

    fn fail<T>(&self, at: Mark, message: impl Into<String>) -> Result<T, Diagnostic> {
        Err(Diagnostic::at(self.source, at, message))
    }

    fn fail_with_advice<T>(&self, at: Mark, cause: &str) -> Result<T, Diagnostic> {
        let (line, _) = self.source.line_at(at);
        self.fail(at, format!("{cause}; {}", advice(line)))
    }

    fn next_event(&mut self) -> Result<(Event<'a>, Mark), Diagnostic> {
        match self.parser.next_event() {
            None => Ok((Event::StreamEnd, self.start)),
            Some(Ok((event, span))) => Ok((event, self.mark(&span.start))),
            Some(Err(error)) => {
                let cause = format!("this is not valid YAML: {}", error.info());
                self.fail_with_advice(self.mark(error.marker()), &cause)
            }
        }
    }

    fn require_depth(&self, depth: usize, at: Mark) -> Result<(), Diagnostic> {
        if depth <= MAX_DEPTH {
            return Ok(());
        }
        let message = format!("this is nested more than {MAX_DEPTH} levels deep; flatten it");
        self.fail(at, message)
    }

    fn charge_for_copy(&mut self, node: &Node, at: Mark) -> Result<(), Diagnostic> {
        let Some(left) = self.expansion_left.checked_sub(node.bytes) else {
            let message =
                "anchors and aliases expand this file by more than 64 MiB; use fewer of them";
            return self.fail(at, message);
        };
        self.expansion_left = left;
        Ok(())
    }

    /// A list with an anchor stays whole, since an alias may need it.
    fn node_in_pieces(
        &mut self,
        event: Event<'a>,
        at: Mark,
        depth: usize,
    ) -> Result<Node, Diagnostic> {
        let is_plain_list =
            matches!(event, Event::SequenceStart(..)) && event.anchor_id().is_none();
        if !self.splits_lists || !is_plain_list {
            return self.node(event, at, depth);
        }
        while let Some(item) = self.next_item(depth)? {
            (self.visit)(Piece::Item(item));
        }
        Ok(Node::new(Value::Array(Vec::new()), at))
    }

    /// Reads the node that starts with this event.
    fn node(&mut self, event: Event<'a>, at: Mark, depth: usize) -> Result<Node, Diagnostic> {
        self.require_depth(depth, at)?;
        let anchor = event.anchor_id();
        let node = match event {
            Event::Scalar(text, style, _, tag) => {
                Node::new(self.scalar(&text, style, tag.as_deref(), at)?, at)
            }
            Event::SequenceStart(..) => self.list(at, depth)?,
            Event::MappingStart(..) => self.mapping(at, depth)?,
            Event::Alias(id) => self.alias(id, at, depth)?,
            _ => return self.fail(at, "the document ends too early; complete it"),
        };
        if let Some(id) = anchor {
            self.charge_for_copy(&node, at)?;
            self.anchors.insert(id, node.clone());
        }
        Ok(node)
    }

    fn alias(&mut self, id: usize, at: Mark, depth: usize) -> Result<Node, Diagnostic> {
        let Some(node) = self.anchors.get(&id).cloned() else {
            return self.fail(at, "this alias is inside its own anchor; remove it");
        };
        self.require_depth(depth + node.height, at)?;
        self.charge_for_copy(&node, at)?;
        Ok(node)
    }

    fn scalar(
        &self,
        text: &str,
        style: ScalarStyle,
        tag: Option<&Tag>,
        at: Mark,
    ) -> Result<Value, Diagnostic> {
        let Some(tag) = tag else {
            return Ok(match style {
                ScalarStyle::Plain => scalar::typed(text),
                _ => text.into(),
            });
        };
        match tag.core_suffix() {
            Some("str") => Ok(text.into()),
            Some("bool" | "int" | "float" | "null") => Ok(scalar::typed(text)),
            _ => {
                let tag = tag.original();
                let message = format!("the tag {tag} is not supported; put the value in quotes");
                self.fail(at, message)
            }
        }
    }

    fn list(&mut self, at: Mark, depth: usize) -> Result<Node, Diagnostic> {
        let mut list = Node::new(Value::Array(Vec::new()), at);
        while let Some(item) = self.next_item(depth)? {
            list.add_child(Step::Index(list.marks.children.len()), item);
        }
        Ok(list)
    }

    /// Of the list at this depth.
    fn next_item(&mut self, depth: usize) -> Result<Option<Node>, Diagnostic> {
        match self.next_event()? {
            (Event::SequenceEnd, _) => Ok(None),
            (event, at) => self.node(event, at, depth + 1).map(Some),
        }
    }

    fn mapping(&mut self, at: Mark, depth: usize) -> Result<Node, Diagnostic> {
        let mut mapping = Node::new(Value::Object(Map::new()), at);
        // Fields that came from a merge, and which the mapping itself may still override.
        let mut merged = HashSet::new();
        loop {
            let (event, key_at) = self.next_event()?;
            if event == Event::MappingEnd {
                mapping.marks.sort();
                return Ok(mapping);
            }
            let is_merge =
                matches!(&event, Event::Scalar(text, ScalarStyle::Plain, ..) if text == "<<");
            let key = self.key(event, key_at, depth + 1)?;
            let (event, value_at) = self.next_event()?;
            let mut value = match (depth, key.as_str()) {
                (0, "items") => self.node_in_pieces(event, value_at, 1)?,
                _ => self.node(event, value_at, depth + 1)?,
            };
            if is_merge {
                self.merge(&mut mapping, &mut merged, value, key_at)?;
                continue;
            }
            let step = Step::Key(key.as_str().into());
            if !merged.remove(&key) && mapping.value.get(&key).is_some() {
                mapping.marks.sort();
                let line = mapping.marks.child(&step).map_or(0, |first| first.at.line);
                let fix = "keep one (is a `---` missing?)";
                return self.fail(
                    key_at,
                    format!("{key:?} is already given on line {line}; {fix}"),
                );
            }
            value.marks.at = key_at;
            mapping.add_child(step, value);
        }
    }

    fn key(&mut self, event: Event<'a>, at: Mark, depth: usize) -> Result<String, Diagnostic> {
        match self.node(event, at, depth)?.value {
            Value::String(key) => Ok(key),
            Value::Array(_) | Value::Object(_) => self.fail_with_advice(at, "a key must be text"),
            other => Ok(other.to_string()),
        }
    }

    /// Applies `<<: *anchor` or `<<: [*first, *second]`. In a list, the first to have a field wins.
    fn merge(
        &self,
        mapping: &mut Node,
        merged: &mut HashSet<String>,
        value: Node,
        at: Mark,
    ) -> Result<(), Diagnostic> {
        let sources = match value.value {
            Value::Array(_) => value.into_children(),
            _ => vec![(Step::Index(0), value)],
        };
        let mut added = HashSet::new();
        for (_, source) in sources {
            if !source.value.is_object() {
                return self.fail(at, "`<<` takes a mapping or a list of mappings; correct it");
            }
            for (step, child) in source.into_children() {
                let Some(key) = step.as_key() else { continue };
                if mapping.value.get(key).is_none() {
                    added.insert(key.to_owned());
                    mapping.add_child(step, child);
                } else if !added.contains(key) {
                    let cause = format!("YAML readers differ on which {key:?} wins here");
                    return self.fail(at, format!("{cause}; put `<<` first"));
                }
            }
        }
        merged.extend(added);
        Ok(())
    }
}

/// The likeliest fix for a line that does not parse.
fn advice(line: &str) -> &'static str {
    if line.contains("{{") {
        "this looks like a template; render it first"
    } else if line.contains('\t') {
        "indent with spaces, not tabs"
    } else if line.contains('\u{a0}') {
        "replace the no-break spaces with plain ones"
    } else if line.contains(['“', '”', '‘', '’']) {
        "replace the curly quotes with straight ones"
    } else if line.contains("[*") || line.contains(" *") {
        "put \"*\" in quotes"
    } else {
        "check the indentation, quotes and brackets here and just above"
    }
}
