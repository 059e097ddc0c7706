//! Tests of writing and reading the policy ConfigMap, with fuzzing.

use std::collections::HashMap;
use std::sync::Arc;

use k8s_openapi::api::core::v1::ConfigMap;
use proptest::prelude::*;

use super::assembler::{Assembler, Progress};
use super::cuts::{MAX_PART_BYTES, cut};
use super::layout::{Layout, Planner, Sizes};
use super::listing::{FormatError, Listing, StoredFormat};
use super::names::{FORMAT_KEY, PARTS_KEY, POLICY_KEY};
use super::part::{self, unpack};
use crate::compile::compile;
use crate::compile::testing::RandomChanges;
use crate::engine::Document;
use crate::engine::document::{Binding, Group, Principal, Selection};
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

const FORMATS: [StoredFormat; 2] = [StoredFormat::One, StoredFormat::Two];

/// With these, a handful of objects make several pieces.
const TINY: Sizes = Sizes {
    inline: 1000,
    piece: 400,
    whole: usize::MAX,
};

fn laid_out(document: &Document, format: StoredFormat) -> Layout {
    Planner::new(format, Sizes::default())
        .lay_out(document)
        .unwrap()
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
    Assembler::whole(&Listing::new(list)?, |name| parts.get(name))
}

#[test]
fn both_forms_read_back_whole() {
    let sizes = [(10, false), (12_000, true)];
    for (format, (size, has_parts)) in FORMATS
        .into_iter()
        .flat_map(|one| sizes.map(|size| (one, size)))
    {
        let (list, parts) = stored(&laid_out(&document(size), format));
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
    FORMATS.into_iter().for_each(refuses_damage);
}

fn refuses_damage(format: StoredFormat) {
    let edit = |list: &ConfigMap, key: &str, change: &dyn Fn(&str) -> String| {
        let mut list = list.clone();
        list.data
            .as_mut()
            .unwrap()
            .entry(key.to_owned())
            .and_modify(|text| *text = change(text));
        list
    };
    let (small, none) = stored(&laid_out(&document(10), format));
    assert!(matches!(
        read(
            &edit(&small, POLICY_KEY, &|text| text.replace("user-0", "mal")),
            &none
        ),
        Err(FormatError::Digest)
    ));
    assert!(
        read(&edit(&small, FORMAT_KEY, &|_| "3".into()), &none)
            .unwrap_err()
            .to_string()
            .contains("upgrade ambit")
    );

    let (list, mut parts) = stored(&laid_out(&document(12_000), format));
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
    FORMATS.into_iter().for_each(rewrites_few_parts);
}

fn rewrites_few_parts(format: StoredFormat) {
    let mut changed = document(50_000);
    let before = laid_out(&changed, format);
    changed.bindings.remove("team-10/b-1000").unwrap();
    let after = laid_out(&changed, format);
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

/// Reads as a server does, and says how many bytes of text it had to fetch.
fn follow(assembler: &mut Assembler, layout: &Layout) -> (Document, usize) {
    let map = ConfigMap {
        data: Some(layout.data()),
        ..ConfigMap::default()
    };
    let listing = Listing::new(&map).unwrap();
    let mut bytes = 0;
    loop {
        let wanted = assembler.parts_wanted(&listing).into_iter();
        let parts: HashMap<_, _> = wanted
            .map(|name| (name, layout.part(name).unwrap()))
            .collect();
        bytes += parts
            .values()
            .map(|part| unpack(part).unwrap().len())
            .sum::<usize>();
        if let Progress::Done(document) = assembler
            .assemble(&listing, |name| parts.get(name))
            .unwrap()
        {
            return (document, bytes);
        }
    }
}

fn only(workspace: &str) -> Selection {
    Selection {
        workspaces: [workspace.into()].into(),
        platform: "ambit-system".into(),
    }
}

#[test]
fn after_any_changes_what_is_stored_and_what_is_read_are_as_if_fresh_byte_for_byte() {
    let mut most_parts = 0;
    for seed in 0..24 {
        let mut changes = RandomChanges::new(seed);
        let mut compiled = compile(&changes.objects);
        let mut planners = FORMATS.map(|format| (format, Planner::new(format, TINY)));
        let mut reader = Assembler::default();
        let mut sidecar = Assembler::new(Some(only("b")));
        for step in 0..50 {
            changes.step();
            compiled = compiled.followed_by(&changes.objects);
            // Readers also go through changes of the format, both ways.
            let (format, planner) = &mut planners[usize::from(step % 10 > 1)];
            let layout = planner.lay_out(compiled.document()).unwrap();
            most_parts = most_parts.max(layout.part_names().count());

            let fresh = compile(&changes.objects).document().clone();
            let fresh_layout = Planner::new(*format, TINY).lay_out(&fresh).unwrap();
            assert_eq!(
                layout.data(),
                fresh_layout.data(),
                "seed {seed}, step {step}"
            );
            assert_eq!(follow(&mut reader, &layout).0.to_json(), fresh.to_json());
            assert_eq!(
                follow(&mut sidecar, &layout).0,
                only("b").select_from(&fresh),
                "seed {seed}, step {step}"
            );
        }
    }
    assert!(most_parts > 10);
}

#[test]
fn a_reader_fetches_little_of_a_change_and_a_sidecar_little_at_all() {
    let mut changed = document(50_000);
    changed
        .workspaces
        .insert("tenant-10".into(), Arc::default());
    // A neighbour whose one object is larger than a part.
    let members = (0..10_000)
        .map(|n| Principal::User(format!("{n:0100}").into()))
        .collect();
    changed.groups.insert(
        "team-100/large".into(),
        Arc::new(Group {
            members,
            inert: false,
        }),
    );

    let mut planner = Planner::new(StoredFormat::Two, Sizes::default());
    let mut reader = Assembler::default();
    let mut sidecar = Assembler::new(Some(only("tenant-10")));
    let first = planner.lay_out(&changed).unwrap();
    let (whole, all_bytes) = follow(&mut reader, &first);
    assert_eq!(whole, changed);
    let (selected, sidecar_bytes) = follow(&mut sidecar, &first);
    assert_eq!(selected.bindings.len(), 100);
    assert!(
        sidecar_bytes < all_bytes / 20,
        "{sidecar_bytes} of {all_bytes}"
    );

    changed.bindings.remove("team-400/b-40000").unwrap();
    let second = planner.lay_out(&changed).unwrap();
    assert!((1..all_bytes / 20).contains(&follow(&mut reader, &second).1));
    assert_eq!(follow(&mut sidecar, &second).1, 0);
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
        bindings in prop::sample::select(vec![3, 20]),
        format in prop::sample::select(&FORMATS[..]),
        key in any::<prop::sample::Index>(),
        damage in any_damage(),
    ) {
        let layout = Planner::new(format, TINY).lay_out(&document(bindings)).unwrap();
        let (mut listing, parts) = stored(&layout);
        let data = listing.data.as_mut().unwrap();
        let position = key.index(data.len());
        let text = data.values_mut().nth(position).unwrap();
        *text = String::from_utf8_lossy(&damaged(text.as_bytes(), &damage)).into_owned();
        if let Ok(read) = read(&listing, &parts) {
            prop_assert_eq!(read, document(bindings));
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
