//! One part of a large policy: compressed text in an immutable ConfigMap, named by its digest.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use k8s_openapi::ByteString;
use k8s_openapi::api::core::v1::ConfigMap;
use kube::core::ObjectMeta;

use super::cuts::MAX_PART_BYTES;
use super::names::{NAME, PART_KEY, PART_LABEL, labels};
use crate::engine::text::digest::sha256_hex;

/// A low level, since a revocation waits for the compression.
const COMPRESSION: Compression = Compression::new(2);

#[derive(Debug, thiserror::Error)]
#[error("its part {0:?} does not match its name")]
pub struct DamagedPart(pub String);

pub fn name_of(text: &[u8]) -> String {
    format!("{NAME}-{:.40}", sha256_hex(text))
}

pub fn is_name(text: &str) -> bool {
    let digest = text
        .strip_prefix(NAME)
        .and_then(|rest| rest.strip_prefix('-'));
    digest.is_some_and(|digest| digest.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

pub fn pack(name: &str, text: &[u8]) -> Option<ConfigMap> {
    let mut encoder = GzEncoder::new(Vec::new(), COMPRESSION);
    encoder.write_all(text).ok()?;
    let packed = ByteString(encoder.finish().ok()?);
    let mut labels = labels();
    labels.insert(PART_LABEL.to_owned(), "true".to_owned());
    Some(ConfigMap {
        metadata: ObjectMeta {
            name: Some(name.to_owned()),
            labels: Some(labels),
            ..ObjectMeta::default()
        },
        immutable: Some(true),
        binary_data: Some([(PART_KEY.to_owned(), packed)].into()),
        data: None,
    })
}

/// A part's text, checked against its name.
pub fn unpack(part: &ConfigMap) -> Result<Vec<u8>, DamagedPart> {
    let name = part.metadata.name.as_deref().unwrap_or_default();
    let damaged = || DamagedPart(name.to_owned());
    let data = part.binary_data.as_ref();
    let ByteString(packed) = data
        .and_then(|data| data.get(PART_KEY))
        .ok_or_else(damaged)?;
    // The limit keeps a small part from unpacking into gigabytes.
    let mut decoder = GzDecoder::new(packed.as_slice()).take(MAX_PART_BYTES as u64 + 1);
    let mut text = Vec::new();
    match decoder.read_to_end(&mut text) {
        Ok(_) if name_of(&text) == name => Ok(text),
        _ => Err(damaged()),
    }
}
