//! Who may do an action on any resource of a type: in whatever namespace, under whatever name.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use super::classes::{
    Allowance, Origin, Region, Sample, Sides, TooComplex, explore, gather, rules_of, scoped_rules,
};
use super::conditions::{self, Asker, ConditionsInUse};
use super::query::QueryError;
use super::stand_in::{Stranger, has_stand_in};
use super::who_can::{JudgedSubject, WhoCan};
use crate::engine::budget::Budget;
use crate::engine::document::{Principal, ResourceRule, Role, RuleEffect, Selector, Window};
use crate::engine::explain::Cause;
use crate::engine::index::{Inspector, Metered};
use crate::engine::request::{Request, Subject};
use crate::engine::rules::admission;
use crate::engine::rules::bound_role::{BoundRole, KnownWorkspace};
use crate::engine::rules::enforcement::Mode;
use crate::engine::rules::in_play::Scope;
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::{Text, Word};

const BYTES_PER_PATH: usize = 1000;

/// One workspace, and the action and the type that are asked about.
struct Survey<'a> {
    policy: Metered<'a>,
    workspace: KnownWorkspace<'a>,
    /// Its one rule marks out the requests that are asked about.
    asked: &'a Role,
    at: Timestamp,
}

/// Where one subject is allowed, and by which ways.
#[derive(Default)]
struct Reach {
    only_where: Vec<String>,
    paths: Vec<Cause>,
}

impl Inspector {
    /// Adds those of the request's workspace to `found`. Only its action and its type count.
    pub fn who_can_anywhere(
        &self,
        request: &Request,
        hidden_groups: &BTreeSet<Text>,
        at: Timestamp,
        budget: &Budget,
        found: &mut WhoCan,
    ) -> Result<(), QueryError> {
        let request = &request.by(Subject::user("-", &[]));
        let waives = |mode: Mode| {
            admission::with_operation(request, |asked| {
                mode.for_operation(&asked).waives_refusals()
            })
        };
        let workspace = self.policy.workspace(request.workspace);
        let (Some(workspace), Some(asked)) = (workspace, role_for(request)) else {
            waives(Mode::Enforce)?;
            return Ok(());
        };
        let name = workspace.name;
        if waives(Mode::of(workspace.settings))? {
            found.not_enforced.push(name.clone());
        }
        found.hidden_groups.extend(hidden_groups.iter().cloned());

        let survey = Survey {
            policy: self.policy.within(budget),
            workspace,
            asked: &asked,
            at,
        };
        let mut principals = self.principals_in(name, hidden_groups, budget, has_stand_in)?;
        principals.extend(ConditionsInUse::of(&[self], name, budget)?.named_for(request));
        let stranger = Stranger::to(principals.iter());
        for principal in &principals {
            let reach = stranger.as_subject(&[principal], |subject| {
                let roles = self.sorted_bound_roles(subject, name, budget)?;
                Ok::<_, QueryError>(survey.reach(principal, subject, roles))
            })?;
            // Someone who is allowed only as one of all users needs no line of their own.
            let is_own = |path: &&Cause| !path.everyone || *principal == Principal::AllUsers;
            let Some(first) = reach.paths.iter().find(is_own).cloned() else {
                continue;
            };
            budget.keep(BYTES_PER_PATH * reach.paths.len())?;
            found.subjects.push(JudgedSubject {
                workspace: Some(name.clone()),
                only_where: reach.only_where,
                paths: reach.paths,
                ..JudgedSubject::new(principal, first)
            });
        }
        Ok(budget.require_whole()?)
    }
}

fn role_for(request: &Request) -> Option<Role> {
    let word = |text: &str| Word::try_from(text.to_owned()).ok();
    let rule = ResourceRule {
        on: Selector {
            kind: word(request.as_resource()?.kind)?,
            names: None,
            properties: BTreeMap::new(),
        },
        actions: vec![word(request.action)?],
        effect: RuleEffect::Allow,
        when: None,
    };
    Some(Role {
        resources: vec![rule],
        ..Role::default()
    })
}

impl Survey<'_> {
    fn reach(&self, principal: &Principal, subject: Subject, mut roles: Vec<BoundRole>) -> Reach {
        roles.retain(|bound| bound.scope.require_active(self.at).is_ok());
        for bound in &mut roles {
            bound.scope.window = Window::default();
        }
        let Some(granting) = roles.iter().find(|bound| self.may_grant(bound)) else {
            return Reach::default();
        };
        // A review must never show less access than there may be.
        self.explore(principal, subject, &roles)
            .unwrap_or_else(|_| Reach {
                only_where: vec!["in places that are too intricate to list".to_owned()],
                paths: vec![Cause::of_whole_binding(granting, "allow it somewhere")],
            })
    }

    fn may_grant(&self, bound: &BoundRole) -> bool {
        let mut own = bound.role.iter().flat_map(|role| &role.resources);
        own.any(|rule| {
            let is_asked = |asked: &ResourceRule| {
                let lists = |word: &Word| rule.actions.iter().any(|own| own.covers(word.as_str()));
                rule.on.kind.covers(asked.on.kind.as_str()) && asked.actions.iter().all(lists)
            };
            rule.effect == RuleEffect::Allow && self.asked.resources.iter().any(is_asked)
        })
    }

    fn explore(
        &self,
        principal: &Principal,
        subject: Subject,
        roles: &[BoundRole],
    ) -> Result<Reach, TooComplex> {
        let mut allowance = Allowance::for_query(self.policy.budget);
        let asked = scoped_rules(self.asked, Scope::default()).map(|rule| rule.focused_if(true));
        let held = roles.iter().flat_map(|bound| rules_of(bound, Sides::BOTH));
        let ceiling = self.workspace.ceiling_role.into_iter();
        let ceiling = ceiling.flat_map(|role| scoped_rules(role, Scope::default()));
        let ceiling = ceiling.map(|rule| rule.from(Origin::Ceiling(Sides::BOTH)));
        let all = asked.chain(held).chain(ceiling);
        let mut rules = Vec::new();
        gather(
            &mut rules,
            all.filter(|rule| rule.resource_rule().is_some()),
            &mut allowance,
        )?;

        let mut paths = BTreeMap::new();
        let mut is_granted = |sample: &Sample| {
            sample.with_request(subject, self.workspace.name, |request| {
                let decision = self.policy.decide(request, self.at);
                // Where the workspace does not enforce, only the grants tell people apart.
                let is_allowed = decision.is_ok_and(|one| one.allowed_unless_audited());
                let found = if is_allowed {
                    self.policy.paths_to(request, self.at)
                } else {
                    Vec::new()
                };
                let is_granted = !found.is_empty();
                for path in found {
                    paths
                        .entry((path.binding.clone(), path.through()))
                        .or_insert(path);
                }
                is_granted
            })
        };
        let asker = Asker::at_least(&[principal], subject);
        let examples = explore(
            &rules,
            self.at,
            allowance,
            &mut |sample, matching, allowance| {
                conditions::judge(sample, matching, &asker, allowance, &mut |witness| {
                    Ok(Vec::from_iter(is_granted(witness.sample).then_some(())))
                })
            },
        )?;
        let regions = examples
            .into_keys()
            .map(|class| class.region.without_action_and_target());
        let regions = Region::as_alternatives(regions.collect());
        let only_where = regions.iter().map(Region::as_proviso);
        Ok(Reach {
            only_where: only_where.filter(|text| !text.is_empty()).collect(),
            paths: paths.into_values().collect(),
        })
    }
}
