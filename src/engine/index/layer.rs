//! The bindings of one shard, indexed by whom they name.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashMap;

use super::grant::{Grant, GrantList, SubjectGrants};
use super::home::{Home, Homes, RoleId};
use super::namespaces::NamespaceNumbers;
use super::prefix_index::PrefixIndex;
use super::subject_map::SubjectMap;
use super::table::{Id, Span, Table, TextId, TextTable};
use crate::engine::document::{Binding, Role, Shard, Workspace};
use crate::engine::rules::in_play::{Coverage, Scope};
use crate::engine::text::Text;

/// The fields that most decisions read come first, so that they share few cache lines.
#[derive(Debug, Default)]
#[repr(C)]
pub struct Layer {
    /// The home of the roles that most of its bindings have. The filters use its words.
    pub main_home: Option<Id<Home>>,
    pub has_suspensions: bool,
    /// Each principal's grants as one list, and then a batch of padding for the filter.
    pub grants: Table<Grant>,
    pub unexpanded: Vec<UnexpandedGroups>,
    pub namespaces: NamespaceNumbers,
    /// The members of small groups are in here too, with their groups' lists.
    pub subjects: SubjectMap<SubjectGrants>,

    pub shard: Shard,
    /// The lists that do not fit a [`SubjectGrants`].
    pub overflow: Table<Box<[GrantList]>>,
    /// For each long list, by where it starts: how many of its grants need nothing of a request.
    /// They come first. The rest are in the order of their bindings, which `by_need` finds.
    pub long_lists: HashMap<u32, usize>,
    pub by_need: PrefixIndex,

    /// The binding of each grant, at the grant's position.
    pub grant_bindings: Table<Id<IndexedBinding>>,
    pub bindings: Table<IndexedBinding>,
    pub binding_keys: TextTable,
    pub workspace_names: Table<Text>,
    /// The key of each RbacGroup, by where its list starts.
    pub group_keys: HashMap<u32, Text>,
    pub depends_on: Dependencies,
}

/// Those of one home's groups whose members the layer does not list. The home's `memberships` find
/// them.
#[derive(Debug)]
pub struct UnexpandedGroups {
    pub home: Id<Home>,
    /// By the group's key.
    pub lists: BTreeMap<Text, GrantList>,
}

/// The keys of what a layer was built from, besides its shard.
#[derive(Debug, Default)]
pub struct Dependencies {
    pub roles: BTreeSet<Text>,
    pub groups: BTreeSet<Text>,
    pub expanded_groups: BTreeSet<Text>,
    /// Those that its bindings name.
    pub workspaces: BTreeSet<Text>,
}

#[derive(Debug)]
pub struct IndexedBinding {
    pub key: TextId,
    /// `None` if the document lacks it.
    pub role: Option<RoleId>,
    /// A binding that is like this one in all but its subjects and its workspaces.
    pub shape: Arc<Binding>,
    /// The workspaces that it names, sorted.
    pub named: Span<Text>,
    /// Set if it lists `*`.
    pub by_star: Option<Coverage>,
    /// Rule 3 is sure to say yes to every endpoint request in a workspace that it covers.
    pub counts_for_all_endpoints: bool,
}

impl Layer {
    #[inline]
    pub fn binding_at(&self, position: Id<Grant>) -> &IndexedBinding {
        &self.bindings[self.grant_bindings[Id::new(position.number())]]
    }

    /// A faster form of `Coverage::by_entry` for each entry, with the most specific first.
    pub fn coverages(
        &self,
        binding: &IndexedBinding,
        workspace: &Text,
    ) -> impl Iterator<Item = Coverage> + use<> {
        let named = self.workspace_names[binding.named].binary_search(workspace);
        let by_name = named.ok().map(|_| Coverage::Named);
        by_name.into_iter().chain(binding.by_star)
    }

    /// That of each grant which [`Grant::is_direct`].
    #[inline]
    pub fn direct_coverage(&self) -> Coverage {
        match self.shard {
            Shard::Everywhere => Coverage::Everywhere,
            _ => Coverage::Named,
        }
    }
}

impl IndexedBinding {
    #[inline]
    pub fn role<'a>(&self, homes: &'a Homes) -> Option<&'a Role> {
        homes.role(self.role?).source.as_deref()
    }

    #[inline]
    pub fn scope<'a>(
        &'a self,
        grant: &Grant,
        homes: &'a Homes,
        workspace: &'a Workspace,
    ) -> Scope<'a> {
        let find_role = |key: &str| homes.role(homes.find_role(key)?).source.as_deref();
        Scope::of(&self.shape, self.role(homes))
            .in_workspace(&self.shape, workspace, find_role)
            .through_group(grant.is_through_inert_group())
    }
}
