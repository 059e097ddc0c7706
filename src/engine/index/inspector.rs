//! A policy together with its document.

use super::policy::Policy;
use crate::engine::document::{Binding, Document, Shard, Sharded};
use crate::engine::text::Text;

#[derive(Debug, Default)]
pub struct Inspector {
    pub source: Sharded,
    pub policy: Policy,
}

impl Inspector {
    pub fn new(document: Document) -> Self {
        Self::default().followed_by(document)
    }

    /// The next version, which shares with this one all that the change has not touched.
    pub fn followed_by(&self, document: Document) -> Self {
        let source = self.source.followed_by(document);
        let policy = self.policy.updated(&self.source, &source);
        Self { source, policy }
    }

    pub fn document(&self) -> &Document {
        &self.source.document
    }

    /// Those that have bindings for a workspace, which is given by its name or an alias.
    pub fn shards_of(&self, workspace: &str) -> impl Iterator<Item = &Shard> + use<'_> {
        let workspace = self.policy.indexed_workspace(workspace).into_iter();
        workspace.flat_map(|workspace| workspace.layers().map(|layer| &layer.shard))
    }

    /// The keys of the roles that a shard's bindings name.
    pub fn roles_bound_in(&self, shard: &Shard) -> impl Iterator<Item = &Text> + use<'_> {
        let layer = self.policy.layers.get(shard).into_iter();
        layer.flat_map(|layer| &layer.depends_on.roles)
    }

    /// The bindings that cover a workspace, which is given by its name or an alias. This is a
    /// faster form of asking `Coverage::of` about each binding, and a test holds it to that.
    pub fn bindings_in(
        &self,
        workspace: &str,
    ) -> impl Iterator<Item = (&Text, &Binding)> + use<'_> {
        let workspace = self.policy.indexed_workspace(workspace).into_iter();
        workspace.flat_map(move |workspace| {
            workspace.layers().flat_map(move |layer| {
                // A layer has its shard's bindings in the same order.
                let both = layer
                    .bindings
                    .iter()
                    .zip(self.source.bindings(&layer.shard));
                both.filter(|(indexed, _)| {
                    layer.coverages(indexed, &workspace.name).next().is_some()
                })
                .map(|(_, (key, binding))| (key, binding.as_ref()))
            })
        })
    }
}
