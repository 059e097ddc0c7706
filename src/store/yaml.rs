//! Reads YAML and JSON into values that remember where they stood, typing scalars as kubectl does.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use regex::Regex;
use serde_json::value::RawValue;
use serde_json::{Map, Number, Value};
use serde_saphyr::granit_parser::{Event, Marker, Options, Parser, ScalarStyle, StrInput, Tag};

use super::diagnostic::Diagnostic;
use super::source::{Mark, Source};
use crate::api::fault::{Fault, Faults, Path, Step};

const MAX_DEPTH: usize = 100;

/// Roughly how many bytes anchors and aliases may add to one file.
const MAX_EXPANSION: usize = 64 << 20;

/// Where a value and each of its parts stand. A field's mark is that of its key.
#[derive(Clone, Debug, Default)]
pub struct Marks {
    pub at: Mark,
    pub children: Vec<(Step, Marks)>,
}

impl Marks {
    pub fn child(&self, step: &Step) -> Option<&Marks> {
        let direct = if let Step::Index(index) = step {
            self.children.get(*index)
        } else {
            None
        };
        direct
            .into_iter()
            .chain(&self.children)
            .find(|(known, _)| known == step)
            .map(|(_, marks)| marks)
    }

    /// The mark of `path`, or of its nearest ancestor that is in the file.
    pub fn find(&self, path: &Path) -> Mark {
        path.0
            .iter()
            .try_fold(self, |marks, step| marks.child(step).ok_or(marks))
            .unwrap_or_else(|last| last)
            .at
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    pub value: Value,
    pub marks: Marks,
    weight: usize,
    height: usize,
}

impl Node {
    fn new(value: Value, at: Mark) -> Self {
        let weight = 64 + value.as_str().map_or(0, str::len);
        Self {
            value,
            marks: Marks {
                at,
                children: Vec::new(),
            },
            weight,
            height: 0,
        }
    }

    fn adopt(&mut self, step: Step, child: Node) {
        self.weight += child.weight;
        self.height = self.height.max(child.height + 1);
        match (&mut self.value, &step) {
            (Value::Object(fields), Step::Key(key)) => {
                _ = fields.insert(key.to_string(), child.value)
            }
            (Value::Array(items), _) => items.push(child.value),
            _ => {}
        }
        self.marks.children.push((step, child.marks));
    }

    /// Faults that were found in this node's value, each at its place in the file.
    pub fn locate(&self, faults: &Faults, source: &Arc<Source>) -> Vec<Diagnostic> {
        let located =
            |fault: &Fault| Diagnostic::at(source, self.marks.find(&fault.path), fault.to_string());
        faults.0.iter().map(located).collect()
    }

    /// The entries of a list or the fields of a mapping, each as a node of its own.
    pub fn into_children(mut self) -> Vec<(Step, Node)> {
        let (weight, height) = (
            self.weight / self.marks.children.len().max(1),
            self.height.saturating_sub(1),
        );
        let take = |(step, marks): (Step, Marks)| {
            let value = match &step {
                Step::Key(key) => self.value.get_mut(&**key),
                Step::Index(index) => self.value.get_mut(index),
            };
            Some((
                step,
                Node {
                    value: value?.take(),
                    marks,
                    weight,
                    height,
                },
            ))
        };
        self.marks.children.into_iter().filter_map(take).collect()
    }
}

/// Calls `visit` with each document that is not empty. A syntax error ends the file.
pub fn documents(source: &Arc<Source>, mut visit: impl FnMut(Node)) -> Result<(), Diagnostic> {
    // JSON values one after another, as jq prints them, are not YAML, so each is read on its own.
    let values: Option<Vec<&RawValue>> = source
        .text
        .trim_start()
        .starts_with('{')
        .then_some(())
        .and_then(|()| {
            serde_json::Deserializer::from_str(&source.text)
                .into_iter()
                .collect::<Result<_, _>>()
                .ok()
        });
    let pieces = values.map_or_else(
        || vec![&*source.text],
        |values| values.into_iter().map(RawValue::get).collect(),
    );
    let mut base = Mark {
        line: 1,
        column: 1,
        offset: 0,
    };
    let mut budget = MAX_EXPANSION;
    for piece in pieces {
        let offset = piece.as_ptr() as usize - source.text.as_ptr() as usize;
        base.line += source.text[base.offset as usize..offset]
            .matches('\n')
            .count() as u32;
        base.offset = offset as u32;
        let mut options = Options::default();
        options.set_emit_comments(false);
        let parser = Parser::new_from_str_with_options(piece, options);
        let mut reader = Reader {
            source,
            parser,
            base,
            anchors: HashMap::new(),
            budget,
        };
        loop {
            match reader.next()? {
                (Event::StreamEnd, _) => break,
                (Event::StreamStart | Event::DocumentStart(..) | Event::DocumentEnd, _) => {}
                (event, at) => Some(reader.node(event, at, 0)?)
                    .into_iter()
                    .filter(|n| !n.value.is_null())
                    .for_each(&mut visit),
            }
        }
        budget = reader.budget;
    }
    Ok(())
}

struct Reader<'a> {
    source: &'a Arc<Source>,
    parser: Parser<'a, StrInput<'a>>,
    /// Where the parser's text starts in the source.
    base: Mark,
    anchors: HashMap<usize, Node>,
    budget: usize,
}

impl<'a> Reader<'a> {
    fn mark(&self, marker: &Marker) -> Mark {
        let offset = self.base.offset + marker.byte_offset().unwrap_or(marker.index()) as u32;
        Mark {
            line: self.base.line + (marker.line() as u32).saturating_sub(1),
            column: marker.col() as u32 + 1,
            offset,
        }
    }

    fn fail<T>(&self, at: Mark, message: impl Into<String>) -> Result<T, Diagnostic> {
        Err(Diagnostic::at(self.source, at, message))
    }

    fn next(&mut self) -> Result<(Event<'a>, Mark), Diagnostic> {
        match self.parser.next_event() {
            None => Ok((Event::StreamEnd, self.base)),
            Some(Ok((event, span))) => Ok((event, self.mark(&span.start))),
            Some(Err(error)) => {
                let at = self.mark(error.marker());
                self.fail(
                    at,
                    format!(
                        "this is not valid YAML: {}; {}",
                        error.info(),
                        advice(self.source.line_at(at).0)
                    ),
                )
            }
        }
    }

    fn spend(&mut self, weight: usize, at: Mark) -> Result<(), Diagnostic> {
        let Some(left) = self.budget.checked_sub(weight) else {
            return self.fail(
                at,
                "anchors and aliases expand this file by more than 64 MiB; use fewer of them",
            );
        };
        self.budget = left;
        Ok(())
    }

    fn node(&mut self, event: Event<'a>, at: Mark, depth: usize) -> Result<Node, Diagnostic> {
        let too_deep = || format!("this is nested more than {MAX_DEPTH} levels deep; flatten it");
        if depth > MAX_DEPTH {
            return self.fail(at, too_deep());
        }
        let anchor = event.anchor_id();
        let node = match event {
            Event::Scalar(text, style, _, tag) => {
                Node::new(self.scalar(&text, style, tag.as_deref(), at)?, at)
            }
            Event::SequenceStart(..) => self.list(at, depth)?,
            Event::MappingStart(..) => self.mapping(at, depth)?,
            Event::Alias(id) => {
                let Some(node) = self.anchors.get(&id).cloned() else {
                    return self.fail(at, "this alias is inside its own anchor; remove it");
                };
                if depth + node.height > MAX_DEPTH {
                    return self.fail(at, too_deep());
                }
                self.spend(node.weight, at)?;
                node
            }
            _ => return self.fail(at, "the document ends too early; complete it"),
        };
        if let Some(id) = anchor {
            self.spend(node.weight, at)?;
            self.anchors.insert(id, node.clone());
        }
        Ok(node)
    }

    fn scalar(
        &self,
        text: &str,
        style: ScalarStyle,
        tag: Option<&Tag>,
        at: Mark,
    ) -> Result<Value, Diagnostic> {
        match tag {
            None if style == ScalarStyle::Plain => Ok(plain(text)),
            None => Ok(text.into()),
            Some(tag) => match tag.core_suffix() {
                Some("str") => Ok(text.into()),
                Some("bool" | "int" | "float" | "null") => Ok(plain(text)),
                _ => self.fail(
                    at,
                    format!(
                        "the tag {} is not supported; put the value in quotes",
                        tag.original()
                    ),
                ),
            },
        }
    }

    fn list(&mut self, at: Mark, depth: usize) -> Result<Node, Diagnostic> {
        let mut list = Node::new(Value::Array(Vec::new()), at);
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Ok(list),
                (event, at) => list.adopt(
                    Step::Index(list.marks.children.len()),
                    self.node(event, at, depth + 1)?,
                ),
            }
        }
    }

    fn mapping(&mut self, at: Mark, depth: usize) -> Result<Node, Diagnostic> {
        let mut mapping = Node::new(Value::Object(Map::new()), at);
        loop {
            let (event, at) = self.next()?;
            let merges =
                matches!(&event, Event::Scalar(text, ScalarStyle::Plain, ..) if text == "<<");
            if event == Event::MappingEnd {
                return Ok(mapping);
            }
            let key = match self.node(event, at, depth + 1)?.value {
                Value::String(key) => key,
                Value::Array(_) | Value::Object(_) => {
                    return self.fail(
                        at,
                        format!("a key must be text; {}", advice(self.source.line_at(at).0)),
                    );
                }
                other => other.to_string(),
            };
            let (event, value_at) = self.next()?;
            let mut value = self.node(event, value_at, depth + 1)?;
            if merges {
                self.merge(&mut mapping, value, at)?;
                continue;
            }
            if let Some(position) = mapping
                .value
                .get(&key)
                .and_then(|_| position_of(&mapping, &key))
            {
                // A field that came from a merge stands before this mapping, and may be overridden.
                let (_, first) = mapping.marks.children.remove(position);
                if first.at.offset >= mapping.marks.at.offset {
                    let line = first.at.line;
                    return self
                        .fail(at, format!("{key:?} is already given on line {line}; keep one (is a `---` missing?)"));
                }
            }
            value.marks.at = at;
            mapping.adopt(Step::Key(key.into()), value);
        }
    }

    /// Applies `<<: *anchor` or `<<: [*first, *second]`.
    fn merge(&self, mapping: &mut Node, value: Node, at: Mark) -> Result<(), Diagnostic> {
        let own: Vec<Step> = mapping
            .marks
            .children
            .iter()
            .map(|(step, _)| step.clone())
            .collect();
        let sources = if value.value.is_array() {
            value.into_children()
        } else {
            vec![(Step::Index(0), value)]
        };
        for (_, source) in sources {
            if !source.value.is_object() {
                return self.fail(at, "`<<` takes a mapping or a list of mappings; correct it");
            }
            for (step, child) in source.into_children() {
                let Step::Key(key) = &step else { continue };
                if mapping.value.get(&**key).is_none() {
                    mapping.adopt(step, child);
                } else if own.contains(&step) {
                    return self.fail(
                        at,
                        format!("YAML readers differ on which {key:?} wins here; put `<<` first"),
                    );
                }
            }
        }
        Ok(())
    }
}

fn position_of(mapping: &Node, key: &str) -> Option<usize> {
    mapping
        .marks
        .children
        .iter()
        .position(|(step, _)| matches!(step, Step::Key(known) if **known == *key))
}

/// The likeliest fix for a line that does not parse.
fn advice(line: &str) -> &'static str {
    let bare_star = ["[*", " *"].iter().any(|start| line.contains(start));
    match line {
        _ if line.contains("{{") => "this looks like a template; render it first",
        _ if line.contains('\t') => "indent with spaces, not tabs",
        _ if line.contains('\u{a0}') => "replace the no-break spaces with plain ones",
        _ if line.contains(['“', '”', '‘', '’']) => {
            "replace the curly quotes with straight ones"
        }
        _ if bare_star => "put \"*\" in quotes",
        _ => "check the indentation, quotes and brackets here and just above",
    }
}

/// An unquoted scalar under YAML 1.1, which is what kubectl reads: `no` is false and `0x10` is a number.
fn plain(text: &str) -> Value {
    #[expect(
        clippy::expect_used,
        reason = "a constant pattern, which the tests compile"
    )]
    static NUMBER: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"^[-+]?(0[xX][0-9a-fA-F]+|0[oO][0-7]+|0[bB][01]+|(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?)$")
            .expect("the pattern compiles")
    });
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        "y" | "Y" | "yes" | "Yes" | "YES" | "on" | "On" | "ON" | "true" | "True" | "TRUE" => {
            true.into()
        }
        "n" | "N" | "no" | "No" | "NO" | "off" | "Off" | "OFF" | "false" | "False" | "FALSE" => {
            false.into()
        }
        _ if text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) => {
            let digits = text.replace('_', "");
            NUMBER
                .is_match(&digits)
                .then(|| number(&digits))
                .flatten()
                .map_or_else(|| text.into(), Value::Number)
        }
        _ => text.into(),
    }
}

fn number(text: &str) -> Option<Number> {
    let lower = text.to_ascii_lowercase();
    let (sign, digits) = lower
        .strip_prefix('-')
        .map_or((1, lower.trim_start_matches('+')), |rest| (-1, rest));
    let bases = [("0x", 16), ("0o", 8), ("0b", 2), ("0", 8), ("", 10)];
    let whole = bases
        .into_iter()
        .find_map(|(prefix, base)| i64::from_str_radix(digits.strip_prefix(prefix)?, base).ok());
    whole
        .map(|whole| (sign * whole).into())
        .or_else(|| Number::from_f64(text.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn read(text: &str) -> Result<Vec<Value>, String> {
        let mut values = Vec::new();
        let source = Source::decode("f".into(), text.as_bytes()).unwrap();
        documents(&source, |node| values.push(node.value)).map_err(|error| error.to_string())?;
        Ok(values)
    }

    #[test]
    fn scalars_are_typed_as_kubectl_types_them() {
        let values =
            read("[no, 'no', 010, 0x10, 1_000, 1.5, 1.2.3, 2027-01-01T00:00:00Z, ~, !!str 1]")
                .unwrap();
        assert_eq!(
            values,
            [json!([
                false,
                "no",
                8,
                16,
                1000,
                1.5,
                "1.2.3",
                "2027-01-01T00:00:00Z",
                null,
                "1"
            ])]
        );
    }

    #[test]
    fn merges_can_be_overridden_and_repeats_cannot() {
        assert_eq!(
            read("a: &a {p: 1, q: 2}\nb: {<<: *a, q: 3}").unwrap()[0]["b"],
            json!({"p": 1, "q": 3})
        );
        assert!(
            read("a: &a {q: 2}\nb: {q: 3, <<: *a}")
                .unwrap_err()
                .contains("put `<<` first")
        );
        assert!(
            read("effect: Deny\neffect: Allow")
                .unwrap_err()
                .starts_with("f:2:1: \"effect\" is already given on line 1")
        );
    }

    #[test]
    fn json_values_may_follow_one_another() {
        assert_eq!(
            read("{\n\t\"a\": \"\\ud83d\\ude00\"}\n{\"b\":2}").unwrap(),
            [json!({"a": "😀"}), json!({"b": 2})]
        );
        assert!(
            read("{}\n\n{\"b\":2,\n\"b\":3}")
                .unwrap_err()
                .starts_with("f:4:1:")
        );
    }

    #[test]
    fn bombs_are_refused() {
        let laughs: String = (1..40)
            .map(|n| format!("a{n}: &a{n} [*a{m}, *a{m}, *a{m}]\n", m = n - 1))
            .collect();
        assert!(
            read(&format!("a0: &a0 x\n{laughs}"))
                .unwrap_err()
                .contains("64 MiB")
        );
        assert!(read(&"[".repeat(100_000)).is_err());
        assert!(
            read(&"- ".repeat(101).repeat(2))
                .unwrap_err()
                .contains("100 levels")
        );
    }
}
