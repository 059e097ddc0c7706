//! Reviews the objects of one version of the policy, and then of the next.

use super::checks::{self, Memory};
use super::context::Context;
use super::outdated::{ForeignNames, outdated};
use crate::compile::assemble::Assembly;
use crate::compile::object_id::ObjectId;
use crate::compile::objects::Objects;
use crate::compile::report::Report;
use crate::engine::Inspector;

pub struct Reviewer {
    assembly: Assembly,
    inspector: Inspector,
    memory: Memory,
    /// `None` until there is a second version.
    foreign_names: Option<ForeignNames>,
}

impl Reviewer {
    pub(in crate::compile) fn new(assembly: Assembly, earlier_index: &Inspector) -> Self {
        Self {
            inspector: earlier_index.followed_by(assembly.document.clone()),
            assembly,
            memory: Memory::default(),
            foreign_names: None,
        }
    }

    pub fn objects(&self) -> &Objects {
        &self.assembly.objects
    }

    /// `None` if there is no such object.
    pub fn report(&self, id: &ObjectId) -> Option<Report> {
        let object = self.assembly.objects.get(id)?;
        let context = Context::new(&self.assembly, &self.inspector, object);
        Some(checks::report(&context, &self.memory, id, object))
    }

    /// Gives the objects whose reports may differ, with those that are gone.
    pub(in crate::compile) fn advance(&mut self, assembly: Assembly) -> Vec<ObjectId> {
        let before = std::mem::replace(&mut self.assembly, assembly);
        let inspector = self.inspector.followed_by(self.assembly.document.clone());
        for shard in inspector
            .source
            .shards_changed_since(&self.inspector.source)
        {
            self.memory.forget(shard);
        }
        self.inspector = inspector;

        let foreign_names =
            (self.foreign_names).get_or_insert_with(|| ForeignNames::of(&before.objects));
        foreign_names.update(&before.objects, &self.assembly.objects);
        outdated(&before, &self.assembly, &self.inspector, foreign_names)
    }
}
