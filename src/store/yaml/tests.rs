//! Tests of reading YAML, with fuzzing.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::packed_marks::PackedMarks;
use super::reader::{Piece, documents, pieces};
use crate::api::fault::FieldPath;
use crate::engine::testing::fuzzed;
use crate::store::source::Source;

fn read(text: &str) -> Result<Vec<Value>, String> {
    let mut values = Vec::new();
    let source = Source::decode("f".into(), text.as_bytes()).unwrap();
    documents(&source, |node| values.push(node.value)).map_err(|error| error.to_string())?;
    Ok(values)
}

#[test]
fn scalars_are_typed_as_kubectl_types_them() {
    let values =
        read("[no, 'no', 010, 0x10, 1_000, 1.5, 1.2.3, 2027-01-01T00:00:00Z, ~, !!str 1]").unwrap();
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

#[test]
fn a_field_merged_from_a_mapping_written_in_place_can_be_overridden_too() {
    assert_eq!(read("{<<: {p: 1}, p: 2}").unwrap(), [json!({"p": 2})]);
    assert!(read("{<<: {p: 1}, p: 2, p: 3}").is_err());
}

/// Pieces of YAML's syntax, of which a random row is sometimes a document.
const PIECES: [&str; 36] = [
    "a", "b", "é", "no", "1", "0x", "~", ": ", ":", "- ", "? ", ", ", " ", "  ", "\n", "\r", "\t",
    "[", "]", "{", "}", "'", "\"", "\\", "#", "&a ", "*a", "<<: ", "!!str ", "!x ", "|", ">",
    "---\n", "...\n", "%", "\u{feff}",
];

fn any_json() -> impl Strategy<Value = Value> {
    let text = "(?s).{0,6}|no|1|~|<<";
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i32>().prop_map(Value::from),
        text.prop_map(Value::from),
    ];
    leaf.prop_recursive(4, 24, 4, move |inner| {
        let fields = prop::collection::btree_map(text, inner.clone(), 0..4);
        prop_oneof![
            prop::collection::vec(inner, 0..4).prop_map(Value::from),
            fields.prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #![proptest_config(fuzzed(2000))]

    #[test]
    fn fuzz_any_text_is_read_or_refused_at_a_place_in_the_file(
        pieces in prop::collection::vec(prop::sample::select(&PIECES[..]), 0..24),
    ) {
        let source = Source::decode("f".into(), pieces.concat().as_bytes()).unwrap();
        let mut marks = Vec::new();
        let outcome = documents(&source, |node| marks.push(node.marks.at));
        marks.extend(outcome.err().map(|error| error.position.unwrap().mark));
        for mark in marks {
            let (line, position) = source.line_at(mark);
            prop_assert!(mark.offset as usize <= source.text.len(), "{:?}", source.text);
            prop_assert!(line.is_char_boundary(position));
        }
    }

    #[test]
    fn fuzz_any_bytes_are_decoded_to_clean_text_or_refused(
        start in prop::sample::select(vec![&b""[..], b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf"]),
        rest in prop::collection::vec(prop::sample::select(&b"a\0\r\n\xff\xfe\xd8"[..]), 0..12),
    ) {
        if let Ok(source) = Source::decode("f".into(), &[start, &rest].concat()) {
            prop_assert!(!source.text.contains(['\0', '\r', char::REPLACEMENT_CHARACTER]));
        }
    }

    #[test]
    fn fuzz_json_reads_as_a_json_parser_reads_it(value in any_json(), pretty in any::<bool>()) {
        let value = json!({"value": value});
        let text = if pretty { format!("{value:#}") } else { value.to_string() };
        // A refusal is safe. Another value would not be.
        if let Ok(read) = read(&text) {
            prop_assert_eq!(read, [value]);
        } else {
            prop_assert!(!text.chars().all(|c| c == '\n' || (' '..='~').contains(&c)), "{text}");
        }
    }
}

#[test]
fn packed_marks_find_each_part_or_its_nearest_ancestor() {
    let text = "z: [1, {b: 2, a: [3]}]\nm:\n  <<: {z: 1, x: 2}\n  z: []\na: 4\n";
    let source = Source::decode("f".into(), text.as_bytes()).unwrap();
    let mut packed = Vec::new();
    documents(&source, |node| packed.push(PackedMarks::of(&node.marks))).unwrap();
    let key = |key| FieldPath::root().key(key);
    for (path, expected) in [
        (FieldPath::root(), (1, 1)),
        (key("a"), (5, 1)),
        (key("b"), (1, 1)),
        (key("z").index(1).key("a").index(0), (1, 19)),
        (key("z").index(1).key("b").key("none"), (1, 9)),
        (key("z").index(2), (1, 1)),
        (key("m").key("x"), (3, 14)),
        (key("m").key("z").index(0), (4, 3)),
    ] {
        let found = packed[0].find(&path);
        assert_eq!((found.line, found.column), expected, "{path}");
    }
}

#[test]
fn the_items_of_a_list_come_one_by_one_unless_an_alias_may_need_them() {
    let text = "items: [1, {items: [2]}]\nkind: List\n---\n- 3\n---\nitems: &a [4]\nb: *a\n";
    let source = Source::decode("f".into(), text.as_bytes()).unwrap();
    let mut seen = Vec::new();
    let note = |piece| match piece {
        Piece::Item(node) => seen.push(json!({"item": node.value})),
        Piece::Document(node) => seen.push(node.value),
    };
    pieces(&source, note).unwrap();
    let expected = json!([
        {"item": 1}, {"item": {"items": [2]}}, {"items": [], "kind": "List"},
        {"item": 3}, [],
        {"items": [4], "b": [4]},
    ]);
    assert_eq!(Value::from(seen), expected);
}
