//! Which groups of one Kubernetes namespace each member is in.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::grant::GrantList;
use super::subject_map::SubjectMap;
use super::table::{Id, Span, Table};
use crate::engine::budget::{Budget, OverBudget};
use crate::engine::document::Group;
use crate::engine::rules::user_names::canonical;
use crate::engine::text::Text;

/// What looking for one key in a sorted list costs.
const STEPS_TO_SEARCH: usize = 10;

/// Some groups, in the order of their keys.
pub type GroupList = Span<Id<Text>>;

#[derive(Debug, Default)]
pub struct Memberships {
    pub members: SubjectMap<GroupList>,
    lists: Table<Id<Text>>,
    keys: Table<Text>,
}

impl Memberships {
    /// The groups come in the order of their keys.
    pub fn of<'a>(groups: impl Iterator<Item = (&'a Text, &'a Arc<Group>)>) -> Self {
        let mut keys = Table::default();
        let mut pairs = Vec::new();
        for (key, group) in groups {
            let id = keys.push(key.clone());
            pairs.extend(group.members.iter().map(|member| (canonical(member), id)));
        }

        let mut lists = Table::default();
        let members = SubjectMap::new(pairs, |groups| lists.extend(groups));
        lists.shrink();
        Self {
            members,
            lists,
            keys,
        }
    }

    /// Visits the lists of those bound groups that the member is in. It goes through the shorter of
    /// the two, so that groups which only another workspace binds cost nothing.
    pub fn visit_bound(
        &self,
        of_member: GroupList,
        bound: &BTreeMap<Text, GrantList>,
        budget: &Budget,
        mut visit: impl FnMut(GrantList),
    ) -> Result<(), OverBudget> {
        let of_member = &self.lists[of_member];
        budget.spend(STEPS_TO_SEARCH * of_member.len().min(bound.len()))?;
        if of_member.len() <= bound.len() {
            let lists = of_member.iter().filter_map(|id| bound.get(&self.keys[*id]));
            lists.copied().for_each(visit);
            return Ok(());
        }
        for (key, list) in bound {
            let found = of_member.binary_search_by(|id| self.keys[*id].cmp(key));
            if found.is_ok() {
                visit(*list);
            }
        }
        Ok(())
    }
}
