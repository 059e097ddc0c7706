//! Tests of writing and reading the policy ConfigMap, with fuzzing.

use std::collections::HashMap;
use std::sync::Arc;

use k8s_openapi::api::core::v1::ConfigMap;
use proptest::prelude::*;

use super::cuts::{MAX_PART_BYTES, cut};
use super::layout::Layout;
use super::listing::{FormatError, Listing};
use super::names::{FORMAT_KEY, PARTS_KEY, POLICY_KEY};
use super::part::{self, unpack};
use crate::engine::Document;
use crate::engine::document::{Binding, Principal};
use crate::engine::testing::fuzzed;

fn document(bindings: usize) -> Document {
    let binding = |n: usize| Binding {
        role: format!("team-{}/developer", n / 100).into(),
        subjects: vec![Principal::User(
            format!("user-{}@example.com", n * 7919 % 100_003).into(),
        )],
        workspaces: vec![format!("tenant-{}", n / 100).into()],
        ..Binding::default()
    };
    let bindings = (0..bindings)
        .map(|n| {
            (
                format!("team-{}/b-{n}", n / 100).into(),
                Arc::new(binding(n)),
            )
        })
        .collect();
    Document {
        bindings,
        ..Document::default()
    }
}

fn stored(layout: &Layout) -> (ConfigMap, HashMap<String, ConfigMap>) {
    let parts = layout
        .part_names()
        .map(|name| (name.to_owned(), layout.part(name).unwrap()))
        .collect();
    (
        ConfigMap {
            data: Some(layout.data()),
            ..ConfigMap::default()
        },
        parts,
    )
}

fn read(list: &ConfigMap, parts: &HashMap<String, ConfigMap>) -> Result<Document, FormatError> {
    Listing::new(list)?.assemble(|name| parts.get(name))
}

#[test]
fn both_forms_read_back_whole() {
    for (size, has_parts) in [(10, false), (12_000, true)] {
        let (list, parts) = stored(&Layout::new(&document(size)).unwrap());
        assert_eq!(!parts.is_empty(), has_parts);
        assert_eq!(read(&list, &parts).unwrap(), document(size));
    }
}

#[test]
fn the_first_format_still_opens_from_parts() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/1");
    let file = |name| std::fs::read_to_string(folder.join(name)).unwrap();
    let mut maps: Vec<ConfigMap> = serde_json::from_str(&file("parts.json")).unwrap();
    let list = maps.remove(0);
    let parts = maps
        .into_iter()
        .map(|part| (part.metadata.name.clone().unwrap(), part))
        .collect();
    assert_eq!(read(&list, &parts).unwrap().to_json(), file("policy.json"));
}

#[test]
fn a_damaged_policy_is_refused_whole() {
    let edit = |list: &ConfigMap, key: &str, change: &dyn Fn(&str) -> String| {
        let mut list = list.clone();
        list.data
            .as_mut()
            .unwrap()
            .entry(key.to_owned())
            .and_modify(|text| *text = change(text));
        list
    };
    let (small, none) = stored(&Layout::new(&document(10)).unwrap());
    assert!(matches!(
        read(
            &edit(&small, POLICY_KEY, &|text| text.replace("user-0", "mal")),
            &none
        ),
        Err(FormatError::Digest)
    ));
    assert!(
        read(&edit(&small, FORMAT_KEY, &|_| "2".into()), &none)
            .unwrap_err()
            .to_string()
            .contains("upgrade ambit")
    );

    let (list, mut parts) = stored(&Layout::new(&document(12_000)).unwrap());
    let shorter = edit(&list, PARTS_KEY, &|text| {
        text.split_once('\n').unwrap().1.to_owned()
    });
    assert!(matches!(read(&shorter, &parts), Err(FormatError::Digest)));
    let name = parts.keys().next().unwrap().clone();
    parts.get_mut(&name).unwrap().binary_data = None;
    assert!(matches!(
        read(&list, &parts),
        Err(FormatError::DamagedPart(_))
    ));
    parts.remove(&name);
    assert!(matches!(
        read(&list, &parts),
        Err(FormatError::MissingPart(_))
    ));
}

#[test]
fn a_line_longer_than_a_part_is_cut_too() {
    let text = format!("a\n{}\nb\n", "é".repeat(MAX_PART_BYTES));
    let parts = cut(&text);
    assert!(
        parts
            .iter()
            .all(|part| (1..=MAX_PART_BYTES).contains(&part.len()))
    );
    assert!(parts.into_iter().flatten().eq(0..text.len()));
}

#[test]
fn a_small_change_rewrites_few_parts() {
    let mut changed = document(50_000);
    let before = Layout::new(&changed).unwrap();
    changed.bindings.remove("team-10/b-1000").unwrap();
    let after = Layout::new(&changed).unwrap();
    let new = after
        .part_names()
        .filter(|name| !before.part_names().any(|old| old == *name))
        .count();
    assert!(
        after.part_names().count() > 15 && (1..=2).contains(&new),
        "{new} of {}",
        after.part_names().count()
    );
}

/// Overwrites, inserts or removes a byte at each of these places.
type Damage = Vec<(prop::sample::Index, u8, u8)>;

fn any_damage() -> impl Strategy<Value = Damage> {
    let byte = prop::sample::select(&b"\0\n\"*,/0129:[]a{}\xff"[..]);
    prop::collection::vec((any::<prop::sample::Index>(), 0..3u8, byte), 1..4)
}

fn damaged(bytes: &[u8], damage: &Damage) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for (index, edit, byte) in damage {
        let at = index.index(bytes.len().max(1));
        match edit {
            0 if !bytes.is_empty() => bytes[at] = *byte,
            1 if !bytes.is_empty() => _ = bytes.remove(at),
            _ => bytes.insert(at, *byte),
        }
    }
    bytes
}

const FIRST_FORMAT: &str = include_str!("../../../tests/formats/1/policy.json");

proptest! {
    #![proptest_config(fuzzed(500))]

    #[test]
    fn fuzz_a_damaged_listing_gives_the_same_policy_or_none(
        key in prop::sample::select(vec!["format", "revision", "policy.json"]),
        damage in any_damage(),
    ) {
        let (mut listing, parts) = stored(&Layout::new(&document(3)).unwrap());
        let text = listing.data.as_mut().unwrap().get_mut(key).unwrap();
        *text = String::from_utf8_lossy(&damaged(text.as_bytes(), &damage)).into_owned();
        if let Ok(read) = read(&listing, &parts) {
            prop_assert_eq!(read, document(3));
        }
    }

    #[test]
    fn fuzz_a_damaged_part_gives_the_same_text_or_none(damage in any_damage()) {
        let text = document(3).to_json().into_bytes();
        let mut packed = part::pack(&part::name_of(&text), &text).unwrap();
        for bytes in packed.binary_data.as_mut().unwrap().values_mut() {
            bytes.0 = damaged(&bytes.0, &damage);
        }
        if let Ok(unpacked) = unpack(&packed) {
            prop_assert_eq!(unpacked, text);
        }
    }

    /// Whoever can write the ConfigMap can also give it a matching revision.
    #[test]
    fn fuzz_any_policy_that_opens_can_be_indexed_and_stored_again(damage in any_damage()) {
        if let Ok(opened) = Document::from_json(&damaged(FIRST_FORMAT.as_bytes(), &damage)) {
            crate::engine::Policy::new(&opened);
            prop_assert_eq!(Document::from_json(opened.to_json().as_bytes()).unwrap(), opened);
        }
    }
}
