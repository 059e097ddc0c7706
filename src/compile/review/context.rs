//! What the review of one object may ask about all the others.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::compile::objects::Objects;
use crate::compile::tenancy::Tenancy;
use crate::engine::Document;

/// The most names compared when guessing what a missing one was meant to be.
pub const MAX_GUESSES: usize = 200;

pub struct Context<'a> {
    pub objects: &'a Objects,
    pub document: &'a Document,
    pub tenancy: Tenancy<'a>,
    /// The namespaces of each workspace that declares any, with their ancestors, in order.
    pub trees: HashMap<&'a str, BTreeSet<&'a str>>,
}

impl<'a> Context<'a> {
    pub fn new(objects: &'a Objects, document: &'a Document) -> Self {
        let mut trees = HashMap::default();
        for (name, workspace) in &document.workspaces {
            if let Some(tree) = &workspace.namespaces {
                trees.insert(name.as_str(), tree.with_ancestors().collect());
            }
        }
        Self {
            objects,
            document,
            tenancy: Tenancy::new(objects),
            trees,
        }
    }
}
