//! Changes that a gateway's answer can rest on, although no decision changes: who holds what a role
//! gate asks for, and what limits a gate or an impersonation.
//!
//! Each of these facts only ever adds up, so nobody gains one by being several things at once who
//! does not gain it by being one of them. Each principal is therefore judged alone.

use std::collections::{BTreeMap, BTreeSet};

use super::change::{DiffError, Direction, GatewayChange};
use super::combinations::Trial;
use super::comparison::{Comparison, Profile};
use super::gate_facts::{Fact, facts_by_workspace};
use super::sides::Sides;
use crate::engine::analysis::classes::{Class, Region, TooComplex, explore};
use crate::engine::analysis::conditions::{self, Asker, Witness};
use crate::engine::document::Principal;
use crate::engine::text::{Text, listed_in_full};

/// Changes that differ only in their workspace are reported as one, in the order of these fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FactChange<'a> {
    fact: Fact<'a>,
    direction: Direction,
    subjects: BTreeSet<Principal>,
    region: Region,
}

#[derive(Default)]
struct Extent<'a> {
    workspaces: Vec<&'a Text>,
    apis: BTreeSet<&'a Text>,
}

pub fn changes(sides: &Sides) -> Result<Vec<GatewayChange>, DiffError> {
    let mut merged = BTreeMap::<FactChange, Extent>::new();
    for (workspace, facts) in facts_by_workspace(sides) {
        let comparison = Comparison::new(sides, workspace);
        let profiles = comparison.affected_profiles();
        if profiles.is_empty() {
            continue;
        }
        for (fact, apis) in facts {
            if !fact.can_matter(&comparison) {
                continue;
            }
            let found = changes_of(fact, &comparison, &profiles).map_err(|cause| DiffError {
                workspace: workspace.clone(),
                cause,
            })?;
            for change in found {
                let extent = merged.entry(change).or_default();
                extent.workspaces.push(workspace);
                extent.apis.extend(&apis);
            }
        }
    }
    let report = |(change, extent): (FactChange, Extent)| {
        let subjects = listed_in_full(&change.subjects);
        let who_and_where = format!("{subjects} in {}", listed_in_full(extent.workspaces));
        GatewayChange {
            apis: extent.apis.into_iter().cloned().collect(),
            what: change
                .fact
                .in_words(change.direction, &who_and_where, &change.region),
        }
    };
    Ok(merged.into_iter().map(report).collect())
}

fn changes_of<'a>(
    fact: Fact<'a>,
    comparison: &Comparison,
    profiles: &[Profile],
) -> Result<Vec<FactChange<'a>>, TooComplex> {
    let mut subjects_by_class = BTreeMap::<Class<Direction>, BTreeSet<Principal>>::new();
    for profile in profiles {
        let rules = fact.rules_that_can_turn_it(comparison, profile);
        if !rules.iter().any(|rule| rule.in_focus) {
            continue;
        }
        let alone = [&profile.first];
        let examples = explore(
            &rules,
            comparison.sides.from,
            comparison.sides.allowance,
            &mut |sample, matching, allowance| {
                comparison.sides.stranger.as_subject(&alone, |subject| {
                    let asker = Asker::at_least(&alone, subject);
                    conditions::judge(sample, matching, &asker, allowance, &mut |witness| {
                        Ok(Vec::from_iter(change_to_tell(
                            fact, comparison, profile, witness,
                        )?))
                    })
                })
            },
        )?;
        for class in examples.into_keys() {
            let subjects = subjects_by_class.entry(class).or_default();
            subjects.extend(profile.members.iter().cloned());
        }
    }
    let to_change = |(class, subjects): (Class<Direction>, _)| FactChange {
        fact,
        direction: class.outcome,
        subjects,
        region: class.region,
    };
    Ok(subjects_by_class.into_iter().map(to_change).collect())
}

fn change_to_tell(
    fact: Fact,
    comparison: &Comparison,
    profile: &Profile,
    witness: &Witness,
) -> Result<Option<Direction>, TooComplex> {
    let change = |fact: Fact| {
        let trial = Trial {
            comparison,
            principal: &profile.first,
            answer: &|side, subject, sample| {
                fact.holds(side, subject, comparison.workspace, sample)
            },
            borrows_names: true,
        };
        match fact.is_personal_to(profile) {
            true => Ok(trial.change(witness.sample, &[&profile.first])),
            false => trial.new_change_at(witness, &[&profile.first]),
        }
    };
    let own = change(fact)?;
    // A change that rests on a borrowed name may not be real, and then is told nowhere else.
    let plainer = fact
        .plainer()
        .filter(|_| own.is_some() && witness.sample.keeps_the_subject());
    let is_told_elsewhere = plainer.map(change).transpose()?.flatten().is_some();
    Ok(own.filter(|_| !is_told_elsewhere))
}
