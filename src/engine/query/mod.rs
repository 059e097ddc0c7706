//! Questions about a whole policy: what a subject holds, who can do a thing, and what a change changes.
//!
//! None of them has decision rules of its own. Each picks requests and puts them to `decide`.

mod access;
mod classes;
mod diff;
mod dimensions;
mod paths;
mod region;
mod spelling;
mod who_can;

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use serde::Serialize;

pub use self::access::{Holding, WorkspaceAccess};
pub use self::diff::{Change, Direction, GatewayChange, diff, gateway_diff};
pub use self::spelling::Spelling;
pub use self::who_can::WhoCan;
use super::document::{Binding, Document, EVERY_WORKSPACE, Principal, Role};
use super::explain::Through;
use super::index::Policy;
use super::names::Text;
use super::request::Subject;

/// A policy together with the document that it was built from.
pub struct Inspector {
    pub document: Document,
    pub policy: Policy,
    /// Bindings by each workspace that they name, `*` included.
    by_workspace: OnceLock<HashMap<Text, Vec<Keyed>>>,
}

type Keyed = (Text, Arc<Binding>);

/// A binding as one subject holds it in one workspace.
#[derive(Clone, Debug)]
struct Held<'a> {
    key: &'a Text,
    binding: &'a Binding,
    role: Option<&'a Role>,
    /// The binding is inert, or the group through which it is held.
    inert: bool,
    through: Through,
}

/// A principal, as JSON output names it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Who {
    pub kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<Text>,
    /// In words.
    #[serde(skip)]
    pub text: String,
}

impl From<&Principal> for Who {
    fn from(principal: &Principal) -> Self {
        let kind = match principal {
            Principal::User(_) => "User",
            Principal::Group(_) => "Group",
            Principal::RbacGroup(_) => "RbacGroup",
            Principal::ServiceAccount(_) => "ServiceAccount",
            Principal::AllUsers => "AllUsers",
            Principal::AllServiceAccounts => "AllServiceAccounts",
        };
        Self {
            kind,
            name: principal.name().cloned(),
            text: principal.to_string(),
        }
    }
}

/// The first of `word`, `word2`, `word3` and so on that is not taken.
fn fresh(word: &str, taken: impl Fn(&str) -> bool) -> String {
    (1..)
        .map(|n| {
            if n == 1 {
                word.to_owned()
            } else {
                format!("{word}{n}")
            }
        })
        .find(|name| !taken(name))
        .unwrap_or_default()
}

/// A user whom none of the policies names, to stand for everyone, or for the members of an external group.
fn stranger(inspectors: &[&Inspector]) -> String {
    fresh("someone", |name| {
        inspectors
            .iter()
            .any(|inspector| inspector.policy.users.get(name).is_some())
    })
}

/// Lends the least subject that is all of these principals at once. At most one is a user or a service account.
fn as_subject<T>(principals: &[&Principal], stranger: &str, then: impl FnOnce(Subject) -> T) -> T {
    let (mut name, mut groups) = (stranger, Vec::new());
    for principal in principals {
        match principal {
            Principal::ServiceAccount(key) => return then(Subject::ServiceAccount(key)),
            Principal::User(user) => name = user,
            Principal::Group(group) => groups.push(&**group),
            Principal::AllUsers | Principal::AllServiceAccounts | Principal::RbacGroup(_) => {}
        }
    }
    then(Subject::user(name, &groups))
}

impl Inspector {
    pub fn new(document: Document) -> Self {
        Self {
            policy: Policy::new(&document),
            document,
            by_workspace: OnceLock::new(),
        }
    }

    /// The bindings that cover a workspace, which is given by its name or an alias.
    pub fn bindings_in(&self, workspace: &str) -> impl Iterator<Item = (&Text, &Binding)> {
        let index = self.by_workspace.get_or_init(|| {
            let mut index = HashMap::<Text, Vec<Keyed>>::default();
            for (key, binding) in &self.document.bindings {
                let names: &[Text] = if binding.names_workspace(EVERY_WORKSPACE) {
                    &[EVERY_WORKSPACE.into()]
                } else {
                    &binding.workspaces
                };
                for name in names {
                    let list = index.entry(name.clone()).or_default();
                    list.extend(
                        list.last()
                            .is_none_or(|(last, _)| last != key)
                            .then(|| (key.clone(), binding.clone())),
                    );
                }
            }
            index
        });
        let names = self
            .policy
            .workspace(workspace)
            .map(|(name, _)| [&**name, EVERY_WORKSPACE]);
        names
            .into_iter()
            .flatten()
            .filter_map(|name| index.get(name))
            .flatten()
            .map(|(key, binding)| (key, &**binding))
    }

    /// These subjects, with each RbacGroup replaced by its members.
    fn expand<'a>(
        &'a self,
        subjects: impl Iterator<Item = &'a Principal>,
    ) -> impl Iterator<Item = &'a Principal> {
        subjects
            .collect::<foldhash::HashSet<_>>()
            .into_iter()
            .flat_map(|subject| match subject {
                Principal::RbacGroup(key) => self
                    .document
                    .groups
                    .get(key)
                    .map_or(&[][..], |group| &group.members),
                _ => std::slice::from_ref(subject),
            })
    }

    /// Everyone whom the workspace's bindings name, directly or as a group's member.
    pub fn individuals(&self, workspace: &str) -> BTreeSet<Principal> {
        self.individuals_where(workspace, |_| true)
    }

    fn individuals_where(
        &self,
        workspace: &str,
        wanted: fn(&Principal) -> bool,
    ) -> BTreeSet<Principal> {
        let named = self.expand(
            self.bindings_in(workspace)
                .flat_map(|(_, binding)| &binding.subjects),
        );
        named
            .filter(|one| wanted(one))
            .map(Principal::canonical)
            .collect()
    }

    /// In order of key. A binding that reaches the subject in several ways is there once for each.
    fn held(&self, subject: &Subject, workspace: &str) -> Vec<Held<'_>> {
        let (policy, mut all) = (&self.policy, Vec::new());
        let Some(id) = policy.workspace_ids.get(workspace) else {
            return all;
        };
        policy.grants_of(subject, id, |_, terms, route| {
            let (key, through) = (policy.binding_of(route.position), policy.through(route));
            let (role, inert) = (
                policy.roles[terms.role].source.as_deref(),
                policy.scopes[terms.scope].inert,
            );
            all.extend(
                self.document
                    .bindings
                    .get_key_value(key)
                    .map(|(key, binding)| Held {
                        key,
                        binding,
                        role,
                        inert,
                        through,
                    }),
            );
        });
        all.sort_by(|one, other| (one.key, &one.through).cmp(&(other.key, &other.through)));
        all.dedup_by(|one, other| (one.key, &one.through) == (other.key, &other.through));
        all
    }

    fn ceiling(&self, workspace: &str) -> Option<&Role> {
        self.document
            .roles
            .get(self.policy.workspace(workspace)?.1.ceiling.as_ref()?)
            .map(|role| &**role)
    }
}
