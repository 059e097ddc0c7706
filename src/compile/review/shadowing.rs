//! Warns of a binding whose endpoint allows hide what another binding grants.
//!
//! Pairs of bindings that share a subject only suggest a request. The engine confirms it, so each warning is true.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;
use jiff::Timestamp;

use super::Report;
use crate::api::fault::Path;
use crate::engine::document::{
    Binding, Document, EVERY_WORKSPACE, Effect, EndpointRule, Principal, Role,
};
use crate::engine::names::Text;
use crate::engine::path::Actions;
use crate::engine::{DEFAULT_WORKSPACE, Explanation, Outcome, Policy, Reason, Request, Subject};

// The search for one binding is bounded, which keeps the work linear. Past a bound a warning can be missed.
const MAX_PAIRS: usize = 1024;
const MAX_RULE_PAIRS: usize = 65_536;
const MAX_REQUESTS: usize = 16;

/// A user whom no manifest names, to stand for the members of an external group or for everyone.
const NOBODY: &str = "\u{fffd}";

/// A binding that has endpoint allows, with its key.
type Holder<'a> = (&'a Text, &'a Binding);

/// A role as a binding holds it: its key, and whether the binding names the workspace.
type Held<'a> = (&'a str, bool);

/// A request that one role would shadow and another grant.
struct Clash<'a> {
    path: String,
    action: &'static str,
    /// Set if one of the two rules counts in this workspace only.
    workspace: Option<&'a str>,
}

type Clashes<'a> = Rc<[Clash<'a>]>;

pub struct Shadowing<'a> {
    document: &'a Document,
    /// By subject, then workspace.
    holders: HashMap<Principal, BTreeMap<&'a str, Vec<Holder<'a>>>>,
    /// For each member, its RbacGroups that hold such bindings.
    groups: HashMap<Principal, Vec<Principal>>,
    /// For each workspace, someone from each subject of such bindings.
    people: BTreeMap<&'a str, Vec<&'a Principal>>,
    clashes: RefCell<HashMap<(Held<'a>, Held<'a>), Clashes<'a>>>,
    policy: OnceCell<Policy>,
}

fn allows(role: &Role) -> impl Iterator<Item = &EndpointRule> + Clone {
    role.endpoints
        .iter()
        .filter(|rule| rule.effect == Effect::Allow)
}

impl<'a> Shadowing<'a> {
    pub fn new(document: &'a Document) -> Self {
        let mut holders = HashMap::<Principal, BTreeMap<&str, Vec<Holder>>>::default();
        let mut people = BTreeMap::<&str, Vec<&Principal>>::new();
        for (key, binding) in document
            .bindings
            .iter()
            .filter(|(_, binding)| !binding.is_narrowed())
        {
            if document
                .roles
                .get(&binding.role)
                .is_some_and(|role| allows(role).next().is_some())
            {
                for subject in &binding.subjects {
                    let held = holders.entry(subject.canonical()).or_default();
                    let someone = match subject {
                        Principal::RbacGroup(key) => document
                            .groups
                            .get(key)
                            .and_then(|group| group.members.first()),
                        other => Some(other),
                    };
                    for name in &binding.workspaces {
                        held.entry(name).or_default().push((key, binding));
                        people.entry(name).or_default().extend(someone);
                    }
                }
            }
        }
        let mut groups = HashMap::<Principal, Vec<Principal>>::default();
        for (key, group) in &document.groups {
            let principal = Principal::RbacGroup(key.clone());
            if holders.contains_key(&principal) {
                group.members.iter().for_each(|member| {
                    groups
                        .entry(member.canonical())
                        .or_default()
                        .push(principal.clone())
                });
            }
        }
        Self {
            document,
            holders,
            groups,
            people,
            clashes: RefCell::default(),
            policy: OnceCell::new(),
        }
    }

    pub fn check(&self, binding: &'a Binding, report: &mut Report) {
        let partial =
            |role: &std::sync::Arc<Role>| allows(role).any(|rule| rule.actions != Actions::ALL);
        if binding.is_narrowed() || !self.document.roles.get(&binding.role).is_some_and(partial) {
            return;
        }
        let key = report.id.key.clone();
        let pairs = self.individuals(binding).flat_map(|who| {
            let others = self
                .neighbours(&who, binding)
                .into_iter()
                .filter(|(_, (other, _))| **other != key);
            others.map(move |(workspace, other)| (who.clone(), workspace, other))
        });
        let mut asked = 0;
        for (who, workspace, (other_key, other)) in pairs.take(MAX_PAIRS) {
            let held = |one: &'a Binding| {
                (
                    &*one.role,
                    workspace != EVERY_WORKSPACE && one.names_workspace(workspace),
                )
            };
            let at = binding
                .not_before
                .max(other.not_before)
                .unwrap_or(Timestamp::MIN);
            for clash in self.clashes(held(binding), held(other)).iter() {
                let workspace = match (workspace, clash.workspace) {
                    (EVERY_WORKSPACE, only) => only.unwrap_or(DEFAULT_WORKSPACE),
                    (named, only) if only.is_none_or(|only| only == named) => named,
                    _ => continue,
                };
                asked += 1;
                if asked > MAX_REQUESTS {
                    return;
                }
                if self
                    .explain(&who, workspace, clash, at)
                    .is_some_and(|why| is_taken_away(&why, &key, other_key))
                {
                    let text = format!(
                        "it takes access away: {who} may not {} {:?} in workspace {workspace}, although binding \
                         {other_key} grants that, because this role's more specific rule hides it; if that is not \
                         meant, add the action to this role or take the subject out of this binding",
                        clash.action, clash.path
                    );
                    return report.warn("Shadowing", Path::spec().key("roleRef"), text);
                }
            }
        }
    }

    /// The binding's subjects, with RbacGroups replaced by their members.
    fn individuals(&self, binding: &'a Binding) -> impl Iterator<Item = Principal> {
        let mut found = Vec::new();
        for subject in &binding.subjects {
            match subject {
                Principal::RbacGroup(key) => {
                    found.extend(
                        self.document
                            .groups
                            .get(key)
                            .into_iter()
                            .flat_map(|group| &group.members)
                            .take(MAX_PAIRS),
                    );
                }
                // Everyone is shadowed, so anyone who holds another binding will do.
                Principal::AllUsers => {
                    found.extend(self.people(binding).chain([subject]).take(MAX_PAIRS))
                }
                _ => found.push(subject),
            }
            if found.len() >= MAX_PAIRS {
                break;
            }
        }
        found.into_iter().map(Principal::canonical)
    }

    /// Those who hold a binding in one of the workspaces of `binding`.
    fn people(&self, binding: &'a Binding) -> impl Iterator<Item = &'a Principal> {
        let lists: Vec<_> = if binding.names_workspace(EVERY_WORKSPACE) {
            self.people.values().collect()
        } else {
            let names = binding
                .workspaces
                .iter()
                .map(|name| &**name)
                .chain([EVERY_WORKSPACE]);
            names.filter_map(|name| self.people.get(name)).collect()
        };
        lists.into_iter().flatten().copied()
    }

    /// The bindings that `who` holds in the workspaces of `binding`, each with the workspace that they share.
    fn neighbours(&self, who: &Principal, binding: &'a Binding) -> Vec<(&'a str, Holder<'a>)> {
        let everyone =
            (!matches!(who, Principal::ServiceAccount(_))).then_some(&Principal::AllUsers);
        let names = [who]
            .into_iter()
            .chain(everyone)
            .chain(self.groups.get(who).into_iter().flatten());
        let mut found = Vec::new();
        for held in names.filter_map(|name| self.holders.get(name)) {
            for workspace in binding.workspaces.iter().map(|name| &**name) {
                let room = MAX_PAIRS.saturating_sub(found.len());
                if workspace == EVERY_WORKSPACE {
                    found.extend(
                        held.iter()
                            .flat_map(|(name, list)| list.iter().map(|one| (*name, *one)))
                            .take(room),
                    );
                } else {
                    let lists = [EVERY_WORKSPACE, workspace]
                        .into_iter()
                        .filter_map(|name| held.get(name));
                    found.extend(lists.flatten().map(|one| (workspace, *one)).take(room));
                }
            }
        }
        found
    }

    fn clashes(&self, narrow: Held<'a>, wide: Held<'a>) -> Clashes<'a> {
        let rules = |(role, named): Held<'a>| {
            let rules = self
                .document
                .roles
                .get(role)
                .into_iter()
                .flat_map(|role| allows(role));
            rules.map(move |rule| {
                (
                    (rule.path.is_any(), !named && rule.workspace.is_none()),
                    rule,
                )
            })
        };
        let find = || {
            let pairs = rules(narrow)
                .flat_map(|ours| rules(wide).map(move |theirs| (ours, theirs)))
                .take(MAX_RULE_PAIRS);
            let outranking =
                pairs.filter(|((our_level, _), (their_level, _))| our_level < their_level);
            let clashes = outranking.filter_map(|((_, ours), (_, theirs))| {
                let workspace = ours.workspace.as_deref().or(theirs.workspace.as_deref());
                // The last action is the likeliest not to be granted by a neighbouring rule.
                let action = theirs.actions.without(ours.actions).names().last()?;
                Some(Clash {
                    path: ours.path.overlap(&theirs.path)?,
                    action,
                    workspace,
                })
            });
            clashes.take(4).collect()
        };
        self.clashes
            .borrow_mut()
            .entry((narrow, wide))
            .or_insert_with(find)
            .clone()
    }

    fn explain(
        &self,
        who: &Principal,
        workspace: &str,
        clash: &Clash,
        at: Timestamp,
    ) -> Option<Explanation> {
        let group = [if let Principal::Group(name) = who {
            &**name
        } else {
            NOBODY
        }];
        let subject = match who {
            Principal::User(name) => Subject::user(name, &[]),
            Principal::ServiceAccount(key) => Subject::ServiceAccount(key),
            _ => Subject::user(NOBODY, &group),
        };
        let request = Request::endpoint(subject, clash.action, &clash.path).in_workspace(workspace);
        let policy = self.policy.get_or_init(|| Policy::new(self.document));
        (policy.decide(&request, at).ok()?.reason() == Reason::Shadowed)
            .then(|| policy.explain(&request, at).ok())?
    }
}

fn is_taken_away(why: &Explanation, by: &str, from: &str) -> bool {
    let level = |binding: &str, outcome| {
        let causes = why.decided_by.iter().chain(&why.others);
        causes
            .filter(|cause| cause.binding == binding && cause.outcome == outcome)
            .filter_map(|cause| cause.level)
            .min()
    };
    let Some((shadow, allow)) = level(by, Outcome::Shadows).zip(level(from, Outcome::Allows))
    else {
        return false;
    };
    shadow < allow
        && !why
            .others
            .iter()
            .any(|cause| cause.outcome == Outcome::Denies && cause.level <= Some(allow))
}
