//! Finds the other bindings that the subjects of one binding hold in its workspaces.

use std::collections::BTreeSet;
use std::iter;

use super::context::Context;
use crate::compile::object_id::ObjectId;
use crate::engine::DEFAULT_WORKSPACE;
use crate::engine::document::{Binding, EVERY_WORKSPACE, Principal, Role, RuleEffect};
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::in_play::{Coverage, Scope};
use crate::engine::rules::user_names::canonical;
use crate::engine::text::key;

/// The most of one subject's other bindings in one workspace that are tried.
const MAX_OTHERS: usize = 1024;

/// What looking at one binding, or for one subject, costs.
const STEPS_TO_LOOK: usize = 10;

/// Someone who holds both the binding under review and another, in one workspace.
pub struct Overlap<'a> {
    pub who: Principal,
    /// It is `*` if both bindings are for all.
    pub workspace: &'a str,
    pub other: BoundRole<'a>,
}

impl Overlap<'_> {
    /// For the status of the binding with this id. A tenant is not told who is in another's group.
    pub fn who_in_words(&self, context: &Context, id: &ObjectId, binding: &Binding) -> String {
        let Some(tenant) = context.objects.tenant_namespace(id) else {
            return self.who.to_string();
        };
        let other = context.document.binding(self.other.binding_key);
        let subjects = other
            .into_iter()
            .chain([binding])
            .flat_map(|one| &one.subjects);
        let is_foreign = |one: &&Principal| matches!(one, Principal::RbacGroup(group) if !key::is_in(group, tenant));
        let known = subjects.filter(|one| !is_foreign(one));
        let mut members = known.flat_map(|one| context.document.members_of(one));
        match members.any(|member| canonical(member) == self.who) {
            true => self.who.to_string(),
            false => "a member of another Kubernetes namespace's group".to_owned(),
        }
    }
}

/// Which other bindings are of interest. Only those with endpoint allows ever are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Others {
    All,
    OfPlatform,
}

impl Others {
    fn include(self, platform: bool, scope: Scope, role: Option<&Role>) -> bool {
        let mut rules = role.iter().flat_map(|role| &role.endpoints);
        (platform || self == Self::All)
            && scope.counts_for_endpoints()
            && rules.any(|rule| rule.effect == RuleEffect::Allow)
    }
}

/// It ends early when the context's budget does.
pub fn overlaps<'a>(
    context: &'a Context,
    key: &'a str,
    binding: &'a Binding,
    others: Others,
) -> impl Iterator<Item = Overlap<'a>> {
    let is_everywhere = binding.lists_workspace(EVERY_WORKSPACE);
    let places = workspaces(context, binding).flat_map(move |workspace| {
        individuals(context, binding, workspace, others).map(move |who| (who, workspace))
    });
    places
        .take_while(|_| context.can_afford(STEPS_TO_LOOK))
        .flat_map(move |(who, workspace)| {
            let held = held_by(context, &who, workspace, others).into_iter();
            held.filter_map(move |other| {
                let are_both_everywhere = is_everywhere && other.coverage != Coverage::Named;
                // Two such bindings meet in every workspace, and once is enough.
                let is_new = !are_both_everywhere || workspace == DEFAULT_WORKSPACE;
                (is_new && other.binding_key != key).then(|| Overlap {
                    who: who.clone(),
                    workspace: if are_both_everywhere {
                        EVERY_WORKSPACE
                    } else {
                        workspace
                    },
                    other,
                })
            })
        })
}

fn workspaces<'a>(
    context: &'a Context,
    binding: &'a Binding,
) -> Box<dyn Iterator<Item = &'a str> + 'a> {
    if !binding.lists_workspace(EVERY_WORKSPACE) {
        let named: BTreeSet<_> = binding
            .workspaces
            .iter()
            .map(|name| name.as_str())
            .collect();
        return Box::new(named.into_iter());
    }
    let all = context.document.workspaces.keys().map(|name| name.as_str());
    let rest = all.filter(|name| *name != DEFAULT_WORKSPACE);
    Box::new(iter::once(DEFAULT_WORKSPACE).chain(rest))
}

/// The binding's subjects, with RbacGroups replaced by their members.
fn individuals<'a>(
    context: &'a Context,
    binding: &'a Binding,
    workspace: &'a str,
    others: Others,
) -> impl Iterator<Item = Principal> {
    let document = context.document;
    // If it is for everyone, anyone who holds another binding will do.
    let is_for_everyone = binding.subjects.contains(&Principal::AllUsers);
    let beside = is_for_everyone.then(|| context.inspector.bindings_in(workspace));
    let holders = (beside.into_iter().flatten())
        .take_while(|_| context.can_afford(STEPS_TO_LOOK))
        .filter(move |(_, other)| {
            others.include(
                other.platform,
                Scope::of(other, None),
                document.role(&other.role),
            )
        })
        .flat_map(|(_, other)| &other.subjects)
        .filter_map(|subject| document.members_of(subject).first());
    let own = binding
        .subjects
        .iter()
        .flat_map(|subject| document.members_of(subject));
    holders.chain(own).map(canonical)
}

/// In the order of their keys, so that the result does not depend on how the index came to be.
fn held_by<'a>(
    context: &'a Context,
    who: &Principal,
    workspace: &str,
    others: Others,
) -> Vec<BoundRole<'a>> {
    let mut held = Vec::new();
    let mut keep = |bound: BoundRole<'a>| {
        if held.len() < MAX_OTHERS && others.include(bound.platform, bound.scope, bound.role) {
            held.push(bound);
        }
    };
    // A subject that holds very much must leave some of the budget for trying what was found.
    let policy = &context.inspector.policy;
    _ = context.budget.lend_share(2, |share| {
        Context::as_subject(who, |subject| {
            policy.visit_bound_roles(subject, workspace, share, &mut keep)
        })
    });
    held.sort_by_key(|bound| (bound.binding_key, bound.coverage));
    held.dedup_by_key(|bound| bound.binding_key);
    held
}
