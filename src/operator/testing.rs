//! Stored objects for the tests beside the code.

use std::sync::Arc;

use super::metrics::Metrics;
use super::mirror::{Mirror, Watched};
use super::stored::{StatusNote, Stored};
use crate::api::status::Status;
use crate::compile::Objects;
use crate::compile::testing::manifest;

pub fn empty_mirror() -> Mirror {
    Mirror::new(Objects::default(), Arc::new(Metrics::new()))
}

/// Reads a line such as `RbacRole ambit-system/reader {}`, as an object that has no status yet.
pub fn watched(line: &str) -> Watched {
    let objects = Objects::default();
    let (id, object) = objects.read(&manifest(line), "").unwrap().unwrap();
    Watched {
        id,
        object: Arc::new(object),
        stored: Stored {
            uid: "uid".into(),
            resource_version: "1".into(),
            status: StatusNote::of(&Status::default()),
        },
    }
}
