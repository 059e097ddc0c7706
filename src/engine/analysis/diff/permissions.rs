//! The decisions that change.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use super::change::{Change, DiffError, Direction, Example};
use super::combinations::{Trial, Turn};
use super::company::Company;
use super::comparison::{Comparison, Profile, SettingsChange};
use super::sides::Sides;
use crate::engine::analysis::classes::{
    self, Allowance, Class, EVERY_REQUEST, Origin, Region, Sample, ScopedRule, TooComplex,
    examples_of, explore, gather, rules_of, scoped_rules,
};
use crate::engine::analysis::conditions::has_conditions;
use crate::engine::analysis::who::Who;
use crate::engine::document::Principal;
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::in_play::Scope;
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::Text;

/// Changes that differ only in their workspace are reported as one, in the order of these fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ChangeKey {
    direction: Direction,
    subjects: BTreeSet<Principal>,
    along_with: Vec<Vec<Principal>>,
    region: Region,
}

/// Whom one class of changes reaches in one workspace.
struct Affected {
    subjects: BTreeSet<Principal>,
    /// One of them, and a request whose answer changes for that one.
    first: Principal,
    sample: Sample,
}

pub fn changes(sides: &Sides) -> Result<Vec<Change>, DiffError> {
    let mut merged = BTreeMap::<ChangeKey, Change>::new();
    for workspace in names_to_compare(sides) {
        let found = WorkspaceDiff::new(sides, workspace)
            .run()
            .map_err(|cause| DiffError {
                workspace: workspace.clone(),
                cause,
            })?;
        for (Class { outcome, region }, affected) in found {
            let partners = outcome.along_with.iter().filter_map(|list| list.first());
            let combination: Vec<_> = partners.chain([&affected.first]).collect();
            let example = sides.stranger.as_subject(&combination, |subject| {
                Example::new(subject, workspace, affected.sample, sides.from)
            });
            let key = ChangeKey {
                direction: outcome.direction,
                subjects: affected.subjects,
                along_with: outcome.along_with,
                region,
            };
            let change = merged
                .entry(key)
                .or_insert_with_key(|key| key.to_change(example));
            change.workspaces.push(workspace.clone());
        }
    }
    Ok(merged.into_values().collect())
}

impl ChangeKey {
    /// It has no workspace yet.
    fn to_change(&self, example: Example) -> Change {
        let lists = self.along_with.iter();
        Change {
            change: self.direction,
            workspaces: Vec::new(),
            subjects: self.subjects.iter().map(Who::from).collect(),
            along_with: lists
                .map(|list| list.iter().map(Who::from).collect())
                .collect(),
            what: self.region.to_string(),
            region: self.region.clone(),
            example,
        }
    }
}

/// Every workspace's name, and each alias whose meaning changes. An alias that keeps its meaning
/// changes just as its workspace does.
fn names_to_compare<'a>(sides: &Sides<'a>) -> BTreeSet<&'a Text> {
    let workspaces = sides
        .both()
        .into_iter()
        .flat_map(|side| side.document().workspaces.iter());
    let mut names: BTreeSet<_> = workspaces
        .flat_map(|(name, settings)| settings.aliases.iter().chain([name]))
        .collect();
    names.retain(|name| {
        let [before, after] = sides
            .both()
            .map(|side| Some(side.policy.workspace(name)?.name));
        before != after || before == Some(name)
    });
    names
}

struct WorkspaceDiff<'a> {
    comparison: Comparison<'a>,
    /// The profiles of all its external groups and of all its users, once they are needed.
    groups: OnceCell<Vec<Profile<'a>>>,
    users: OnceCell<Vec<Profile<'a>>>,
}

impl<'a> WorkspaceDiff<'a> {
    fn new(sides: &'a Sides<'a>, workspace: &'a str) -> Self {
        Self {
            comparison: Comparison::new(sides, workspace),
            groups: OnceCell::new(),
            users: OnceCell::new(),
        }
    }

    fn run(&self) -> Result<BTreeMap<Class<Turn>, Affected>, TooComplex> {
        let Comparison {
            sides, workspace, ..
        } = self.comparison;
        let mut found = BTreeMap::<Class<Turn>, Affected>::new();
        for profile in self.comparison.affected_profiles() {
            let mut allowance = sides.allowance;
            let mut rules = self.own_rules(&profile, &mut allowance)?;
            if !rules.iter().any(|rule| rule.in_focus) {
                continue;
            }
            let partners = self.partners(&profile);
            for (number, partner) in partners.iter().enumerate() {
                // What everyone holds is among the profile's own rules already.
                for (roles, side) in partner.roles.iter().zip(classes::Sides::EACH) {
                    let held = roles.iter().filter(|bound| !bound.through.everyone);
                    let theirs = held.flat_map(|bound| rules_of(bound, side));
                    gather(
                        &mut rules,
                        theirs.map(|rule| rule.with_source(number)),
                        &mut allowance,
                    )?;
                }
            }
            let trial = Trial {
                comparison: &self.comparison,
                principal: &profile.first,
                borrows_names: false,
                answer: &|side, subject, sample| {
                    sample.with_request(subject, workspace, |request| {
                        side.policy.allows(request, sample.at)
                    })
                },
            };
            let examples = explore(
                &rules,
                sides.from,
                allowance,
                &mut |sample, matching, allowance| {
                    if has_conditions(matching) {
                        return Company::new(&trial, sample, matching, &partners, allowance)?
                            .turns();
                    }
                    Ok(examples_of(
                        trial.turns(sample, matching, &partners),
                        sample,
                    ))
                },
            )?;
            for (class, sample) in examples {
                let affected = found.entry(class).or_insert_with(|| Affected {
                    subjects: BTreeSet::new(),
                    first: profile.first.clone(),
                    sample,
                });
                affected.subjects.extend(profile.members.iter().cloned());
            }
        }
        Ok(found)
    }

    /// The rules of the profile and of the ceilings. In focus are those that can change an answer.
    fn own_rules<'r>(
        &'r self,
        profile: &'r Profile<'r>,
        allowance: &mut Allowance,
    ) -> Result<Vec<ScopedRule<'r>>, TooComplex> {
        let Comparison {
            sides,
            settings_change,
            ..
        } = self.comparison;
        let mut rules = Vec::new();
        if settings_change == SettingsChange::AnyAnswer
            || sides.switched_accounts.contains(&profile.first)
        {
            let everything = scoped_rules(&EVERY_REQUEST, Scope::default());
            rules.extend(everything.map(|rule| rule.focused_if(true)));
        }
        rules.extend(ceiling_rules(&self.comparison));
        gather(
            &mut rules,
            held_rules(&self.comparison, profile, |_| true),
            allowance,
        )?;
        Ok(rules)
    }

    /// What else the same person can be: in any external group and, for a group's member, any user.
    fn partners(&self, profile: &Profile) -> Vec<&Profile<'a>> {
        if !self.comparison.sides.names_external_groups {
            return Vec::new();
        }
        let profiles_of = |is_wanted| {
            let principals = self.comparison.named_principals(is_wanted);
            self.comparison.profiles(principals)
        };
        let groups = || {
            self.groups
                .get_or_init(|| profiles_of(|one| matches!(one, Principal::Group(_))))
        };
        let users = || {
            self.users
                .get_or_init(|| profiles_of(|one| matches!(one, Principal::User(_))))
        };
        match profile.first {
            Principal::User(_) => groups().iter().collect(),
            Principal::Group(_) => groups().iter().chain(users()).collect(),
            _ => Vec::new(),
        }
    }
}

/// Those of both sides. None is in focus.
pub fn ceiling_rules<'r>(comparison: &Comparison<'r>) -> Vec<ScopedRule<'r>> {
    let mut rules = Vec::new();
    for (inspector, side) in comparison
        .sides
        .both()
        .into_iter()
        .zip(classes::Sides::EACH)
    {
        let workspace = inspector.policy.workspace(comparison.workspace);
        if let Some(ceiling) = workspace.and_then(|workspace| workspace.ceiling_role) {
            let own = scoped_rules(ceiling, Scope::default());
            rules.extend(own.map(|rule| rule.from(Origin::Ceiling(side))));
        }
    }
    rules
}

/// The rules of the profile's bindings that are wanted. In focus are those that one side lacks, and the
/// others come only once.
pub fn held_rules<'r>(
    comparison: &Comparison,
    profile: &'r Profile<'r>,
    is_wanted: fn(&&BoundRole) -> bool,
) -> impl Iterator<Item = ScopedRule<'r>> + use<'r> {
    let has_new_settings = comparison.settings_change != SettingsChange::None;
    let differs =
        move |bound: &BoundRole, other_side| has_new_settings || !has_equal(bound, other_side);
    let [old, new] = &profile.roles;
    let [old_side, new_side] = classes::Sides::EACH;
    let of_old = old.iter().filter(is_wanted).flat_map(move |bound| {
        let is_gone = differs(bound, new);
        let sides = if is_gone {
            old_side
        } else {
            classes::Sides::BOTH
        };
        rules_of(bound, sides).map(move |rule| rule.focused_if(is_gone))
    });
    let added = new
        .iter()
        .filter(is_wanted)
        .filter(move |bound| differs(bound, old));
    of_old.chain(
        added
            .flat_map(move |bound| rules_of(bound, new_side))
            .map(|rule| rule.focused_if(true)),
    )
}

/// Whether the other side gives the same rules in the same way, under whatever names.
fn has_equal(bound: &BoundRole, other_side: &[BoundRole]) -> bool {
    let is_equal = |other: &BoundRole| {
        bound.platform == other.platform
            && bound.coverage.ranks_as_named() == other.coverage.ranks_as_named()
            && bound.is_suspension() == other.is_suspension()
            && bound.scope == other.scope
            && bound.role == other.role
    };
    // Most bindings keep their name, so the search starts there.
    let same_name = other_side.partition_point(|other| other.binding_key < bound.binding_key);
    let (before, from_same_name) = other_side.split_at(same_name);
    from_same_name.iter().chain(before).any(is_equal)
}
