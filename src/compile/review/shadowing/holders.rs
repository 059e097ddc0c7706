//! Finds the other bindings with endpoint allows that the subjects of one binding hold.

use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::engine::document::{Binding, Document, EVERY_WORKSPACE, Principal, RuleEffect};
use crate::engine::rules::in_play::Scope;
use crate::engine::rules::user_names::canonical;
use crate::engine::text::Text;

/// The most pairs of a subject and another binding that are tried for one binding.
const MAX_OVERLAPS: usize = 1024;

#[derive(Clone, Copy)]
struct KeyedBinding<'a> {
    key: &'a Text,
    binding: &'a Binding,
}

/// Someone who holds both the binding under review and another, in one workspace.
pub struct Overlap<'a> {
    pub who: Principal,
    /// It is `*` if both bindings are for all.
    pub workspace: &'a str,
    pub other_key: &'a Text,
    pub other: &'a Binding,
}

/// Only the bindings that have endpoint allows are in here.
pub struct Holders<'a> {
    document: &'a Document,
    /// By subject, and then by entry of their `workspaces`.
    bindings: HashMap<Principal, BTreeMap<&'a str, Vec<KeyedBinding<'a>>>>,
    /// For each member, its RbacGroups that are such subjects.
    groups: HashMap<Principal, Vec<Principal>>,
    /// For each entry of `workspaces`, someone from each subject.
    someone: BTreeMap<&'a str, Vec<&'a Principal>>,
}

impl<'a> Holders<'a> {
    pub fn new(document: &'a Document) -> Self {
        let mut holders = Self {
            document,
            bindings: HashMap::default(),
            groups: HashMap::default(),
            someone: BTreeMap::new(),
        };
        for (key, binding) in &document.bindings {
            let role = document.role(&binding.role);
            let mut rules = role.iter().flat_map(|role| &role.endpoints);
            if Scope::of(binding, role).counts_for_endpoints()
                && rules.any(|rule| rule.effect == RuleEffect::Allow)
            {
                holders.add(KeyedBinding { key, binding });
            }
        }
        for (key, group) in &document.groups {
            let principal = Principal::RbacGroup(key.clone());
            if holders.bindings.contains_key(&principal) {
                for member in &group.members {
                    holders
                        .groups
                        .entry(canonical(member))
                        .or_default()
                        .push(principal.clone());
                }
            }
        }
        holders
    }

    fn add(&mut self, keyed: KeyedBinding<'a>) {
        for subject in &keyed.binding.subjects {
            let by_workspace = self.bindings.entry(canonical(subject)).or_default();
            let first_member = self.document.members_of(subject).first();
            for entry in &keyed.binding.workspaces {
                by_workspace.entry(entry).or_default().push(keyed);
                self.someone.entry(entry).or_default().extend(first_member);
            }
        }
    }

    pub fn overlaps(&self, key: &Text, binding: &'a Binding) -> impl Iterator<Item = Overlap<'a>> {
        let individuals = self.individuals(binding).into_iter().map(canonical);
        individuals
            .flat_map(|who| self.held_by(&who, binding))
            .filter(move |overlap| overlap.other_key != key)
            .take(MAX_OVERLAPS)
    }

    /// The binding's subjects, with RbacGroups replaced by their members.
    fn individuals(&self, binding: &'a Binding) -> Vec<&'a Principal> {
        let mut found = Vec::new();
        for subject in &binding.subjects {
            if *subject == Principal::AllUsers {
                // Everyone is shadowed, so anyone who holds another binding will do.
                found.extend(
                    self.others_in_its_workspaces(binding)
                        .chain([subject])
                        .take(MAX_OVERLAPS),
                );
            } else {
                found.extend(self.document.members_of(subject).iter().take(MAX_OVERLAPS));
            }
            if found.len() >= MAX_OVERLAPS {
                break;
            }
        }
        found
    }

    fn others_in_its_workspaces(&self, binding: &Binding) -> impl Iterator<Item = &'a Principal> {
        let lists: Vec<_> = if binding.lists_workspace(EVERY_WORKSPACE) {
            self.someone.values().collect()
        } else {
            let entries = binding
                .workspaces
                .iter()
                .map(Text::as_str)
                .chain([EVERY_WORKSPACE]);
            entries
                .filter_map(|entry| self.someone.get(entry))
                .collect()
        };
        lists.into_iter().flatten().copied()
    }

    /// The bindings that `who` holds in the workspaces of `binding`.
    fn held_by(&self, who: &Principal, binding: &'a Binding) -> Vec<Overlap<'a>> {
        let mut known_as = vec![who];
        if !matches!(who, Principal::ServiceAccount(_)) {
            known_as.push(&Principal::AllUsers);
        }
        known_as.extend(self.groups.get(who).into_iter().flatten());

        let mut found = Vec::new();
        let mut add = |workspace: &'a str, others: &[KeyedBinding<'a>]| {
            let room = MAX_OVERLAPS - found.len();
            found.extend(others.iter().take(room).map(|other| Overlap {
                who: who.clone(),
                workspace,
                other_key: other.key,
                other: other.binding,
            }));
            found.len() < MAX_OVERLAPS
        };
        for by_workspace in known_as
            .into_iter()
            .filter_map(|name| self.bindings.get(name))
        {
            for entry in &binding.workspaces {
                let has_room = if entry == EVERY_WORKSPACE {
                    by_workspace
                        .iter()
                        .all(|(workspace, others)| add(workspace, others))
                } else {
                    let lists = [EVERY_WORKSPACE, entry].map(|entry| by_workspace.get(entry));
                    lists.into_iter().flatten().all(|others| add(entry, others))
                };
                if !has_room {
                    return found;
                }
            }
        }
        found
    }
}
