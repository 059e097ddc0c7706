//! A document, divided by whose its entries are. A shard is what is stored, loaded and indexed
//! together.
//!
//! Each entry is in exactly one shard. What several workspaces use is referred to and never copied,
//! so that the shards together are no larger than the document.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::binding::{Binding, EVERY_WORKSPACE};
use super::entry::{Entry, EntryChange, SectionName};
use super::root::Document;
use super::shared_map::SharedMap;
use crate::engine::text::{Text, key};

/// Stored policies depend on the names and the order of these.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Shard {
    /// The bindings to `*`.
    #[default]
    Everywhere,
    /// The roles, groups, service accounts and APIs of one Kubernetes namespace. Built-in roles are
    /// in the one without a name.
    Home(Text),
    /// Those bindings of one Kubernetes namespace that name several workspaces.
    Spanning(Text),
    /// A workspace's settings, and the bindings that name it alone, the platform's included.
    Workspace(Text),
}

impl Shard {
    pub fn of(key: &Text, entry: &Entry) -> Self {
        match entry {
            Entry::Workspace(_) => Self::Workspace(key.clone()),
            Entry::Binding(binding) => Self::of_binding(key, binding),
            Entry::Role(_) | Entry::Group(_) | Entry::ServiceAccount(_) | Entry::Api(_) => {
                Self::home_of(key)
            }
        }
    }

    pub fn of_binding(key: &str, binding: &Binding) -> Self {
        match binding.workspaces.as_slice() {
            _ if binding.lists_workspace(EVERY_WORKSPACE) => Self::Everywhere,
            [first, rest @ ..] if rest.iter().all(|other| other == first) => {
                Self::Workspace(first.clone())
            }
            _ => Self::Spanning(key::home(key).into()),
        }
    }

    /// That of its workspace or its Kubernetes namespace.
    pub fn name(&self) -> &str {
        match self {
            Self::Everywhere => EVERY_WORKSPACE,
            Self::Home(name) | Self::Spanning(name) | Self::Workspace(name) => name,
        }
    }

    /// The shard of the role, group, service account or API with this key.
    pub fn home_of(key: &str) -> Self {
        Self::Home(key::home(key).into())
    }
}

/// A shard's entries with their keys, in the order of the sections and then of the keys.
pub type Entries = Arc<Vec<(Text, Entry)>>;

/// A document with its shards. Cloning one is cheap.
#[derive(Clone, Debug, Default)]
pub struct Sharded {
    pub document: Document,
    pub shards: SharedMap<Shard, Entries>,
}

/// What becomes of one entry of a shard.
struct Edit<'a> {
    section: SectionName,
    key: &'a Text,
    entry: Option<Entry>,
}

impl Sharded {
    pub fn new(document: Document) -> Self {
        Self::default().followed_by(document)
    }

    /// The next version. The shards that are the same in both are shared.
    pub fn followed_by(&self, document: Document) -> Self {
        let mut edits = BTreeMap::<Shard, Vec<Edit>>::new();
        for EntryChange { key, before, after } in document.changes_since(&self.document) {
            let mut note = |placed_like: &Entry, entry| {
                let section = placed_like.section();
                let of_shard = edits.entry(Shard::of(key, placed_like)).or_default();
                of_shard.push(Edit {
                    section,
                    key,
                    entry,
                });
            };
            // A binding can move from one shard to another.
            if let Some(before) = &before {
                note(before, None);
            }
            if let Some(after) = &after {
                note(after, Some(after.clone()));
            }
        }

        let mut shards = self.shards.clone();
        for (shard, edits) in edits {
            let entries = edited(self.entries(&shard), edits);
            if entries.is_empty() {
                shards.remove(&shard);
            } else {
                shards.insert(shard, Arc::new(entries));
            }
        }
        Self { document, shards }
    }

    pub fn entries(&self, shard: &Shard) -> &[(Text, Entry)] {
        self.shards.get(shard).map_or(&[], |entries| entries)
    }

    pub fn bindings<'a>(
        &'a self,
        shard: &Shard,
    ) -> impl Iterator<Item = (&'a Text, &'a Arc<Binding>)> + Clone + use<'a> {
        let entries = self.entries(shard).iter();
        entries.filter_map(|(key, entry)| match entry {
            Entry::Binding(binding) => Some((key, binding)),
            _ => None,
        })
    }

    /// The shards that differ, in order, with those that are gone.
    pub fn shards_changed_since<'a>(&'a self, before: &'a Self) -> Vec<&'a Shard> {
        let differences = self.shards.differences_from(&before.shards).into_iter();
        differences.map(|difference| difference.key).collect()
    }
}

/// Both lists are sorted.
fn edited(entries: &[(Text, Entry)], edits: Vec<Edit>) -> Vec<(Text, Entry)> {
    let mut result = Vec::with_capacity(entries.len() + edits.len());
    let mut rest = entries.iter().peekable();
    for edit in edits {
        let order =
            |(key, entry): &&(Text, Entry)| (entry.section(), key).cmp(&(edit.section, edit.key));
        while let Some(earlier) = rest.next_if(|next| order(next).is_lt()) {
            result.push(earlier.clone());
        }
        rest.next_if(|next| order(next).is_eq());
        result.extend(edit.entry.map(|entry| (edit.key.clone(), entry)));
    }
    result.extend(rest.cloned());
    result
}
