//! What the review of one object may ask about all the others, and how much.

use crate::compile::assemble::Assembly;
use crate::compile::objects::{Object, Objects};
use crate::compile::read::Body;
use crate::compile::tenancy::Tenancy;
use crate::compile::uses::Uses;
use crate::engine::budget::Budget;
use crate::engine::document::{Binding, EVERY_WORKSPACE, Principal, Workspace};
use crate::engine::rules::in_play::Scope;
use crate::engine::text::{NamespaceTree, closest, did_you_mean};
use crate::engine::{Document, Inspector, Metered, Subject};

/// The steps for one object's searches, and how many more it gets for each of its bytes.
const STEPS: usize = 150_000;
const STEPS_PER_BYTE: usize = 100;

/// A binding to `*`, which only the platform has, is held against every workspace.
const STEPS_FOR_ALL_WORKSPACES: usize = 2_000_000;

/// The most memory that one search holds.
const BYTES: usize = 16 << 20;

/// The most names compared when guessing what a missing one was meant to be.
pub const MAX_GUESSES: usize = 200;

/// A name that no manifest has, to stand for the members of an external group or for everyone.
const NOBODY: &str = "\u{fffd}";

pub struct Context<'a> {
    pub objects: &'a Objects,
    pub document: &'a Document,
    pub tenancy: &'a Tenancy,
    pub uses: &'a Uses,
    pub inspector: &'a Inspector,
    pub budget: Budget,
}

impl<'a> Context<'a> {
    pub fn new(assembly: &'a Assembly, inspector: &'a Inspector, object: &Object) -> Self {
        let mut steps = STEPS + STEPS_PER_BYTE * object.bytes;
        if let Body::Binding(body) = &object.body
            && body.binding.platform
            && body.binding.lists_workspace(EVERY_WORKSPACE)
        {
            steps += STEPS_FOR_ALL_WORKSPACES;
        }
        Self {
            objects: &assembly.objects,
            document: &assembly.document,
            tenancy: &assembly.tenancy,
            uses: &assembly.uses,
            inspector,
            budget: Budget::new(steps, BYTES),
        }
    }

    pub fn policy(&self) -> Metered<'_> {
        self.inspector.policy.within(&self.budget)
    }

    /// The namespaces that a workspace declares, if it does.
    pub fn tree_of(&self, workspace: &str) -> Option<&'a NamespaceTree> {
        self.document.workspace(workspace)?.namespaces.as_ref()
    }

    pub fn scope_in<'b>(&self, binding: &'b Binding, workspace: &'b Workspace) -> Scope<'b>
    where
        'a: 'b,
    {
        let document = self.document;
        Scope::of(binding, document.role(&binding.role))
            .in_workspace(binding, workspace, |key| document.role(key))
    }

    pub fn can_afford(&self, steps: usize) -> bool {
        self.budget.spend(steps).is_ok()
    }

    /// The candidate that `given` is most likely a misspelling of, among those that the budget
    /// pays for.
    pub fn closest<'c>(
        &self,
        given: &str,
        candidates: impl Iterator<Item = &'c str>,
    ) -> Option<&'c str> {
        let steps = 4 + given.len() / 8;
        closest(given, candidates.take_while(|_| self.can_afford(steps)))
    }

    /// `did you mean "x"? `, ready to lead a fix, or nothing.
    pub fn suggestion<'c>(&self, given: &str, candidates: impl Iterator<Item = &'c str>) -> String {
        did_you_mean(self.closest(given, candidates))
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
