//! The policy ConfigMap's format, written and read. No I/O.
//!
//! A small policy is the document's text under `policy.json`. A large one is that same text, cut where its content
//! says so that an edit moves few cuts, with each piece compressed into an immutable ConfigMap named by its digest.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::ops::Range;

use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use flate2::{Compression, Crc};
use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::ConfigMap;
use kube::core::ObjectMeta;

use crate::engine::document::{FORMAT, Format, revision_of, sha256_hex};
use crate::engine::{Document, DocumentError};

pub const NAME: &str = "ambit-policy";
pub const PART_LABEL: &str = "rbac.ambit.dev/policy-part";
pub const PARTS_KEY: &str = "parts";
const FORMAT_KEY: &str = "format";
const REVISION_KEY: &str = "revision";
const POLICY_KEY: &str = "policy.json";
const PART_KEY: &str = "part.gz";

/// A ConfigMap holds 1 MiB.
const MAX_INLINE_BYTES: usize = 1_000_000;

/// The text in a part. The most fits a ConfigMap even if it does not compress at all.
const MIN_PART_BYTES: usize = 32 << 10;
const USUAL_PART_BYTES: u64 = 128 << 10;
const MAX_PART_BYTES: usize = 768 << 10;

/// The largest policy that is published or read.
pub const MAX_POLICY_BYTES: usize = 512 << 20;

#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error("it lacks the key {0:?}")]
    MissingKey(&'static str),
    #[error("{0}")]
    Version(String),
    #[error("its part {0} is missing")]
    MissingPart(String),
    #[error("its part {0:?} does not match its name")]
    DamagedPart(String),
    #[error(
        "its content does not match its revision, so something other than the operator changed it"
    )]
    Digest,
    #[error("the policy is larger than 512 MiB")]
    TooLarge,
    #[error(transparent)]
    Document(#[from] DocumentError),
}

/// A policy, laid out for the cluster.
pub struct Layout {
    pub revision: String,
    json: String,
    /// Names, and where each part's text lies in `json`. Empty while the policy fits one ConfigMap.
    parts: Vec<(String, Range<usize>)>,
}

fn part_name(text: &[u8]) -> String {
    format!("{NAME}-{:.40}", sha256_hex(text))
}

/// Each line decides by its own checksum whether a part ends after it. A byte-wise rolling hash does worse here,
/// because policy text repeats so much that it finds few places to cut.
fn cut(json: &str) -> Vec<Range<usize>> {
    let (mut parts, mut start, mut end) = (Vec::new(), 0, 0);
    for line in json.split_inclusive('\n') {
        end += line.len();
        while end - start > MAX_PART_BYTES {
            parts.push(start..start + MAX_PART_BYTES);
            start += MAX_PART_BYTES;
        }
        let mut checksum = Crc::new();
        checksum.update(line.as_bytes());
        let chosen = (u64::from(checksum.sum().wrapping_mul(0x9e37_79b1)) * USUAL_PART_BYTES) >> 32
            < line.len() as u64;
        if chosen && end - start >= MIN_PART_BYTES || end == json.len() {
            parts.push(start..end);
            start = end;
        }
    }
    parts
}

pub fn labels() -> BTreeMap<String, String> {
    [(
        "app.kubernetes.io/managed-by".to_owned(),
        "ambit".to_owned(),
    )]
    .into()
}

impl Layout {
    pub fn new(document: &Document) -> Result<Self, FormatError> {
        let json = document.to_json();
        let bytes = json.as_bytes();
        let parts = match bytes.len() {
            ..=MAX_INLINE_BYTES => Vec::new(),
            size if size > MAX_POLICY_BYTES => return Err(FormatError::TooLarge),
            _ => cut(&json)
                .into_iter()
                .map(|range| {
                    (
                        part_name(bytes.get(range.clone()).unwrap_or_default()),
                        range,
                    )
                })
                .collect(),
        };
        Ok(Self {
            revision: revision_of(bytes),
            json,
            parts,
        })
    }

    pub fn bytes(&self) -> usize {
        self.json.len()
    }

    pub fn part_names(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().map(|(name, _)| name.as_str())
    }

    /// The `data` of the ConfigMap that readers start from.
    pub fn data(&self) -> BTreeMap<String, String> {
        let content = match self.parts.is_empty() {
            true => (POLICY_KEY, self.json.clone()),
            false => (
                PARTS_KEY,
                self.part_names().map(|name| format!("{name}\n")).collect(),
            ),
        };
        [
            (FORMAT_KEY, FORMAT.to_string()),
            (REVISION_KEY, self.revision.clone()),
            content,
        ]
        .map(|(key, value)| (key.to_owned(), value))
        .into()
    }

    /// Whether a ConfigMap holds exactly [`Self::data`].
    pub fn is_in(&self, map: &ConfigMap) -> bool {
        let data = map
            .data
            .as_ref()
            .filter(|data| data.get(REVISION_KEY) == Some(&self.revision));
        data.is_some_and(|data| *data == self.data()) && map.binary_data.is_none()
    }

    /// The ConfigMap of one of [`Self::part_names`]. It is compressed only now, since most parts already exist.
    pub fn part(&self, name: &str) -> Option<ConfigMap> {
        let (_, range) = self.parts.iter().find(|(known, _)| known == name)?;
        let mut encoder = GzEncoder::new(Vec::new(), Compression::new(2));
        encoder
            .write_all(self.json.as_bytes().get(range.clone())?)
            .ok()?;
        let mut labels = labels();
        labels.insert(PART_LABEL.to_owned(), "true".to_owned());
        Some(ConfigMap {
            metadata: ObjectMeta {
                name: Some(name.to_owned()),
                labels: Some(labels),
                ..ObjectMeta::default()
            },
            immutable: Some(true),
            binary_data: Some([(PART_KEY.to_owned(), ByteString(encoder.finish().ok()?))].into()),
            data: None,
        })
    }
}

/// A part's text, checked against its name.
pub fn unpack(part: &ConfigMap) -> Result<Vec<u8>, FormatError> {
    let name = part.metadata.name.as_deref().unwrap_or_default();
    let packed = part
        .binary_data
        .as_ref()
        .and_then(|data| data.get(PART_KEY))
        .map_or(&[][..], |bytes| &bytes.0);
    let mut text = Vec::new();
    let read = GzDecoder::new(packed)
        .take(MAX_PART_BYTES as u64 + 1)
        .read_to_end(&mut text);
    if read.is_ok() && part_name(&text) == name {
        Ok(text)
    } else {
        Err(FormatError::DamagedPart(name.to_owned()))
    }
}

/// The ConfigMap that readers start from, read.
pub struct Listing<'a> {
    pub revision: &'a str,
    pub parts: Vec<&'a str>,
    inline: &'a str,
}

impl<'a> Listing<'a> {
    pub fn new(map: &'a ConfigMap) -> Result<Self, FormatError> {
        let get = |key| {
            map.data
                .as_ref()
                .and_then(|data| data.get(key))
                .map(String::as_str)
                .ok_or(FormatError::MissingKey(key))
        };
        Format::try_from(get(FORMAT_KEY)?.parse::<u32>().unwrap_or(0))
            .map_err(FormatError::Version)?;
        let revision = get(REVISION_KEY)?;
        let Ok(parts) = get(PARTS_KEY) else {
            return Ok(Self {
                revision,
                parts: Vec::new(),
                inline: get(POLICY_KEY)?,
            });
        };
        // The names go into request paths.
        let is_part = |name: &str| {
            name.strip_prefix("ambit-policy-")
                .is_some_and(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit()))
        };
        match parts.lines().find(|name| !is_part(name)) {
            Some(name) => Err(FormatError::DamagedPart(name.to_owned())),
            None => Ok(Self {
                revision,
                parts: parts.lines().collect(),
                inline: "",
            }),
        }
    }

    /// The whole policy or nothing. `part` gives the ConfigMap of each of [`Self::parts`].
    pub fn assemble<'p>(
        &self,
        part: impl Fn(&str) -> Option<&'p ConfigMap>,
    ) -> Result<Document, FormatError> {
        let mut json = self.inline.as_bytes().to_vec();
        for name in &self.parts {
            json.extend(unpack(
                part(name).ok_or_else(|| FormatError::MissingPart((*name).to_owned()))?,
            )?);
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

#[cfg(test)]
mod tests {
    use std::collections::HashMap;
    use std::sync::Arc;

    use super::*;
    use crate::engine::document::{Binding, Principal};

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
            after.parts.len() > 15 && (1..=2).contains(&new),
            "{new} of {}",
            after.parts.len()
        );
    }
}
