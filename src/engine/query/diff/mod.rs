//! Who gains and who loses what between two policies.

mod combinations;
mod gateways;
mod workspace;

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::Serialize;

pub use self::gateways::{GatewayChange, gateway_diff};
use self::workspace::Comparison;
use super::classes::{Sample, TooComplex};
use super::region::Region;
use super::{Inspector, Who, as_subject, stranger};
use crate::engine::document::{EVERY_WORKSPACE, Principal, Section};
use crate::engine::names::Text;
use crate::engine::request::Subject;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Gain,
    Lose,
}

/// Requests whose answer changes.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Change {
    pub change: Direction,
    /// Names, and aliases whose meaning changes.
    pub workspaces: Vec<Text>,
    /// A user is judged without external groups, and an external group by a member who holds nothing else.
    pub subjects: Vec<Who>,
    /// The change is only for a subject who also is, or is in, one from each of these lists.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub along_with: Vec<Vec<Who>>,
    pub what: String,
    pub region: Region,
    pub example: Example,
}

/// A request whose answer changes, with the keys of a case for `ambit test`.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Example {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub service_account: Option<String>,
    pub workspace: Text,
    pub action: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub endpoint: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource: Option<ExampleResource>,
    /// Set if the answer changes only later.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ExampleResource {
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespace: Option<String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub properties: BTreeMap<String, String>,
}

impl Example {
    fn new(subject: Subject, workspace: &Text, sample: Sample, from: Timestamp) -> Self {
        let Sample {
            path,
            kind,
            action,
            name,
            namespace,
            properties,
            at,
        } = sample;
        let resource = path.is_none().then_some(ExampleResource {
            kind,
            name,
            namespace,
            properties,
        });
        let at = Some(at).filter(|at| *at != from);
        let example = Self {
            workspace: workspace.clone(),
            action,
            endpoint: path,
            resource,
            at,
            ..Self::default()
        };
        match subject {
            Subject::User { name, groups } => Self {
                user: Some(name.into()),
                groups: groups.iter().map(ToString::to_string).collect(),
                ..example
            },
            Subject::ServiceAccount(key) => Self {
                service_account: Some(key.into()),
                ..example
            },
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "in workspace {0:?}, {1}, so the comparison would be incomplete; use fewer distinct property keys in its rules"
)]
pub struct DiffError(Text, TooComplex);

/// A direction, and the lists of [`Change::along_with`].
type Outcome = (Direction, Vec<Vec<Principal>>);

/// What the comparisons of all workspaces share.
struct Sides<'a> {
    both: [&'a Inspector; 2],
    stranger: String,
    from: Timestamp,
    /// The service accounts that are enabled on one side only.
    switched: BTreeSet<Principal>,
}

fn changed_keys<'a, T: PartialEq>(
    old: &'a Section<T>,
    new: &'a Section<T>,
) -> foldhash::HashSet<&'a Text> {
    old.iter()
        .filter(|(key, value)| new.get(*key) != Some(value))
        .chain(new.iter().filter(|(key, _)| !old.contains_key(*key)))
        .map(|(key, _)| key)
        .collect()
}

fn is_enabled(inspector: &Inspector, key: &str) -> bool {
    inspector
        .document
        .service_accounts
        .get(key)
        .is_some_and(|account| !account.disabled)
}

/// For each workspace, and for `*`, whom the bindings name that have changed, or whose role or group has.
fn touched(old: &Inspector, new: &Inspector) -> BTreeMap<Text, BTreeSet<Principal>> {
    let (before, after) = (&old.document, &new.document);
    let (roles, groups) = (
        changed_keys(&before.roles, &after.roles),
        changed_keys(&before.groups, &after.groups),
    );
    let bindings = changed_keys(&before.bindings, &after.bindings);
    let mut touched = BTreeMap::<Text, BTreeSet<Principal>>::new();
    for side in [old, new] {
        for (key, binding) in &side.document.bindings {
            let wholly = bindings.contains(key) || roles.contains(&binding.role);
            let is_touched = |subject: &&Principal| {
                wholly || matches!(subject, Principal::RbacGroup(group) if groups.contains(group))
            };
            if binding.subjects.iter().any(|subject| is_touched(&subject)) {
                for name in &binding.workspaces {
                    let named = side.expand(binding.subjects.iter().filter(is_touched));
                    touched
                        .entry(name.clone())
                        .or_default()
                        .extend(named.map(Principal::canonical));
                }
            }
        }
    }
    touched
}

/// Every change of an answer, at `from` or later. Gains come first.
pub fn diff(old: &Inspector, new: &Inspector, from: Timestamp) -> Result<Vec<Change>, DiffError> {
    let both = [old, new];
    let accounts = changed_keys(
        &old.document.service_accounts,
        &new.document.service_accounts,
    )
    .into_iter();
    let switched = accounts
        .filter(|key| is_enabled(old, key) != is_enabled(new, key))
        .cloned()
        .map(Principal::ServiceAccount);
    let sides = Sides {
        both,
        stranger: stranger(&both),
        from,
        switched: switched.collect(),
    };
    let touched = touched(old, new);
    let workspaces = both.iter().flat_map(|side| &side.document.workspaces);
    let asked: BTreeSet<&Text> = workspaces
        .flat_map(|(name, settings)| settings.aliases.iter().chain([name]))
        .collect();

    let mut merged = BTreeMap::<
        (Direction, Vec<Principal>, Vec<Vec<Principal>>, Region),
        (Vec<Text>, Example),
    >::new();
    for name in asked {
        let [before, after] = both.map(|side| side.policy.workspace(name).map(|(own, _)| own));
        // An alias that keeps its meaning changes just as its workspace does.
        if before == after && before != Some(name) {
            continue;
        }
        let candidates = [&**name, EVERY_WORKSPACE]
            .into_iter()
            .filter_map(|key| touched.get(key))
            .flatten()
            .cloned()
            .collect();
        let found = Comparison::new(&sides, name)
            .changes(candidates)
            .map_err(|error| DiffError(name.clone(), error))?;
        for (((direction, along_with), region), (subjects, first, sample)) in found {
            let principals: Vec<_> = along_with
                .iter()
                .filter_map(|list| list.first())
                .chain([&first])
                .collect();
            let example = as_subject(&principals, &sides.stranger, |subject| {
                Example::new(subject, name, sample, from)
            });
            merged
                .entry((
                    direction,
                    subjects.into_iter().collect(),
                    along_with,
                    region,
                ))
                .or_insert((Vec::new(), example))
                .0
                .push(name.clone());
        }
    }
    let named = |list: &Vec<Principal>| list.iter().map(Who::from).collect();
    let changes = merged.into_iter().map(
        |((change, subjects, along_with, region), (workspaces, example))| Change {
            change,
            workspaces,
            subjects: named(&subjects),
            along_with: along_with.iter().map(named).collect(),
            what: region.to_string(),
            region,
            example,
        },
    );
    Ok(changes.collect())
}
