//! What the review of one object may ask about all the others.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::compile::objects::Objects;
use crate::compile::tenancy::Tenancy;
use crate::engine::document::Principal;
use crate::engine::{Document, Policy, Subject};

/// The most names compared when guessing what a missing one was meant to be.
pub const MAX_GUESSES: usize = 200;

/// A name that no manifest has, to stand for the members of an external group or for everyone.
const NOBODY: &str = "\u{fffd}";

pub struct Context<'a> {
    pub objects: &'a Objects,
    pub document: &'a Document,
    pub tenancy: Tenancy<'a>,
    /// The namespaces of each workspace that declares any, with their ancestors, in order.
    pub trees: HashMap<&'a str, BTreeSet<&'a str>>,
    /// Most reviews put no request to the engine, and then need no index.
    policy: OnceCell<Policy>,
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
            policy: OnceCell::new(),
        }
    }

    pub fn policy(&self) -> &Policy {
        self.policy.get_or_init(|| Policy::new(self.document))
    }

    /// Lends a subject who is this principal and nothing else.
    pub fn as_subject<T>(who: &Principal, then: impl FnOnce(Subject) -> T) -> T {
        match who {
            Principal::User(name) => then(Subject::user(name, &[])),
            Principal::Group(name) => then(Subject::user(NOBODY, &[name])),
            Principal::ServiceAccount(key) => then(Subject::ServiceAccount(key)),
            _ => then(Subject::user(NOBODY, &[])),
        }
    }
}
