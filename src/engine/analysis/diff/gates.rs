//! Who gains or loses what a role gate asks for. A role can open a gate without having any rule.
//!
//! Holding a role only ever adds up, so nobody gains one by being several things at once who does
//! not gain it by being one of them. Each principal is therefore judged alone.

use std::collections::{BTreeMap, BTreeSet};

use super::change::{DiffError, Direction, GatewayChange};
use super::combinations::Trial;
use super::comparison::{Comparison, Profile};
use super::routes::reach;
use super::sides::Sides;
use crate::engine::analysis::classes::{
    Class, EVERY_RESOURCE, Region, TooComplex, explore, scoped_rules,
};
use crate::engine::analysis::inspector::Inspector;
use crate::engine::document::Principal;
use crate::engine::rules::role_gate::{self, GateRequest, Holding};
use crate::engine::text::{Text, listed};

/// What the new policy's gates read. A gate that is gone shows among the routes.
#[derive(Default)]
struct Gated<'a> {
    by_workspace: BTreeMap<&'a Text, BTreeSet<Holding<'a>>>,
    apis: BTreeMap<Holding<'a>, BTreeSet<&'a Text>>,
}

impl<'a> Gated<'a> {
    fn of(side: &'a Inspector) -> Self {
        let mut gated = Self::default();
        for (key, api) in &side.document.apis {
            for route in &api.routes {
                let holdings = route.require.roles.as_ref().map(Holding::read_by);
                let Some(holdings) = holdings.filter(|holdings| !holdings.is_empty()) else {
                    continue;
                };
                for workspace in reach(side, key, api, route) {
                    gated
                        .by_workspace
                        .entry(workspace)
                        .or_default()
                        .extend(&holdings);
                }
                for holding in holdings {
                    gated.apis.entry(holding).or_default().insert(key);
                }
            }
        }
        gated
    }
}

/// Changes that differ only in their workspace are reported as one, in the order of these fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct GateChange<'a> {
    holding: Holding<'a>,
    direction: Direction,
    subjects: BTreeSet<Principal>,
    /// Only namespaces and times can narrow it.
    region: Region,
}

impl GateChange<'_> {
    fn in_words(&self, workspaces: &[&Text]) -> String {
        let what = match self.holding {
            Holding::Role(key) => key.as_str(),
            Holding::SomeRole => "having some role",
        };
        let verb = match self.direction {
            Direction::Gain => "gained",
            Direction::Lose => "lost",
        };
        format!(
            "role gate: {what} is {verb} by {} in {}{}",
            listed(&self.subjects),
            listed(workspaces),
            self.region.narrowing()
        )
    }
}

pub fn changes(sides: &Sides) -> Result<Vec<GatewayChange>, DiffError> {
    let gated = Gated::of(sides.new);
    let mut merged = BTreeMap::<GateChange, Vec<&Text>>::new();
    for (&workspace, holdings) in &gated.by_workspace {
        let comparison = Comparison::new(sides, workspace);
        let profiles = comparison.affected_profiles();
        for &holding in holdings {
            let found = changes_of(holding, &comparison, &profiles).map_err(|cause| DiffError {
                workspace: workspace.clone(),
                cause,
            })?;
            for change in found {
                merged.entry(change).or_default().push(workspace);
            }
        }
    }
    let reported = merged.iter().map(|(change, workspaces)| {
        let apis = gated.apis.get(&change.holding).into_iter().flatten();
        GatewayChange {
            apis: apis.copied().cloned().collect(),
            what: change.in_words(workspaces),
        }
    });
    Ok(reported.collect())
}

fn changes_of<'a>(
    holding: Holding<'a>,
    comparison: &Comparison,
    profiles: &[Profile],
) -> Result<Vec<GateChange<'a>>, TooComplex> {
    let mut subjects_by_class = BTreeMap::<Class<Direction>, BTreeSet<Principal>>::new();
    for profile in profiles {
        // The namespaces and times at which the answer may turn are those of the role's bindings.
        let mut rules = Vec::new();
        for bound in profile.roles.iter().flatten() {
            if holding.is_met_by(bound.role_key) {
                let mut scope = bound.scope;
                scope.resources = None;
                rules
                    .extend(scoped_rules(&EVERY_RESOURCE, scope).map(|rule| rule.focused_if(true)));
            }
        }
        let trial = Trial {
            comparison,
            principal: &profile.first,
            answer: &|side, subject, sample| {
                let request = GateRequest {
                    subject,
                    workspace: comparison.workspace,
                    namespace: sample.namespace.as_deref(),
                    now: sample.at,
                };
                holding.is_among(&role_gate::held_roles(&side.policy, &request))
            },
        };
        let examples = explore(&rules, comparison.sides.from, &mut |sample, _| {
            trial.change_alone(sample).into_iter().collect()
        })?;
        for class in examples.into_keys() {
            let subjects = subjects_by_class.entry(class).or_default();
            subjects.extend(profile.members.iter().cloned());
        }
    }
    let changes = subjects_by_class
        .into_iter()
        .map(|(class, subjects)| GateChange {
            holding,
            direction: class.outcome,
            subjects,
            region: class.region,
        });
    Ok(changes.collect())
}
