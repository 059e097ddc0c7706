//! Everyone's access, for a periodic review: a row for each subject, workspace and way that a binding
//! is held.

mod row;
mod writing;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use jiff::Timestamp;

use self::row::{Row, Terms};
pub use self::writing::{Form, Writer};
use super::conditions::ConditionsInUse;
use super::stand_in::{Stranger, has_stand_in};
use crate::engine::budget::{Budget, OverBudget};
use crate::engine::document::Principal;
use crate::engine::index::Inspector;
use crate::engine::rules::bound_role::{KnownWorkspace, Through};
use crate::engine::text::Text;

/// Subjects with the same of this have the same rows: its name if conditions single it out, whether it
/// is a service account, and its bindings.
type Likeness<'a> = (Option<Principal>, bool, Vec<(&'a str, Through)>);

/// Rows are remembered for no more likenesses than this.
const MAX_REMEMBERED: usize = 64;

impl Inspector {
    /// Gives the rows of one workspace, in order. The members of `hidden_groups` are not listed, unless
    /// something else names them.
    pub fn roster(
        &self,
        workspace: KnownWorkspace,
        hidden_groups: &BTreeSet<Text>,
        at: Timestamp,
        budget: &Budget,
        give: &mut dyn FnMut(Row),
    ) -> Result<(), OverBudget> {
        let name = workspace.name;
        let principals = self.principals_in(name, hidden_groups, budget, has_stand_in)?;
        let hidden = hidden_groups
            .iter()
            .filter_map(|key| self.document().group(key));
        let stranger = Stranger::to(principals.iter().chain(hidden.flat_map(|one| &one.members)));
        let distinctions = ConditionsInUse::of(&[self], name, budget)?.distinctions;
        let mut known = BTreeMap::<Likeness, Rc<[Terms]>>::new();
        for principal in &principals {
            let all_terms = stranger.as_subject(&[principal], |subject| {
                let roles = self.sorted_bound_roles(subject, name, budget)?;
                let likeness = (
                    distinctions
                        .singles_out(principal)
                        .then(|| principal.clone()),
                    matches!(principal, Principal::ServiceAccount(_)),
                    Vec::from_iter(roles.into_iter().map(|one| (one.binding_key, one.through))),
                );
                if known.len() > MAX_REMEMBERED {
                    known.clear();
                }
                let work_out = || {
                    let access =
                        budget.lend_for_a_while(|own| self.access_in(workspace, subject, at, own));
                    Terms::all_of(&access, at).into()
                };
                Ok(known.entry(likeness).or_insert_with(work_out).clone())
            })?;
            budget.require_whole()?;
            // What all users have is in their own rows.
            let is_own = |terms: &&Terms| {
                let is_hidden = terms
                    .group
                    .as_ref()
                    .is_some_and(|key| hidden_groups.contains(key));
                !is_hidden && (!terms.is_everyones || *principal == Principal::AllUsers)
            };
            for terms in all_terms.iter().filter(is_own) {
                give(Row::new(workspace, principal, terms));
            }
        }
        for key in hidden_groups {
            let group = Principal::RbacGroup(key.clone());
            let bindings = self.bindings_in(name);
            for (key, binding) in bindings.filter(|(_, one)| one.subjects.contains(&group)) {
                give(Row::new(workspace, &group, &Terms::of_hidden(key, binding)));
            }
        }
        Ok(())
    }
}
