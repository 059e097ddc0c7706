//! Objects for the tests beside the code.

mod random;

use serde_json::{Value, json};

pub use self::random::RandomChanges;
use super::objects::Objects;
use crate::api::API_VERSION;
use crate::engine::testing::parse;
use crate::engine::text::key;

/// Reads a line such as `RbacRole team/reader {endpoints: []}`.
pub fn manifest(line: &str) -> Value {
    let (kind, rest) = line.split_once(' ').unwrap();
    let (key, spec) = rest.split_once(' ').unwrap();
    json!({
        "apiVersion": API_VERSION,
        "kind": kind,
        "metadata": {"name": key::name(key), "namespace": key::namespace(key)},
        "spec": parse::<Value>(spec),
    })
}

pub fn objects(lines: &[&str]) -> Objects {
    let mut objects = Objects::default();
    for line in lines {
        objects.insert(&manifest(line)).unwrap();
    }
    objects
}
