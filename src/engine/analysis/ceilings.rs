//! Whether ceilings leave anything of a role.

use jiff::Timestamp;

use super::classes::{Allowance, Examples, Sample, TooComplex, explore, gather, scoped_rules};
use crate::engine::budget::Budget;
use crate::engine::document::{Role, RuleEffect, Selector};
use crate::engine::request::{Operation, Request, Subject};
use crate::engine::rules::effects::Effect;
use crate::engine::rules::in_play::Scope;
use crate::engine::rules::role_rules::{self, RoleInWorkspace};
use crate::engine::rules::tenant_allows::CEILING_COVERAGE;
use crate::engine::rules::{admission, cost};

/// A role in one workspace, and the ceilings that its allows must pass there.
pub struct UnderCeilings<'a> {
    pub role: &'a Role,
    /// The binding's.
    pub resources: Option<&'a [Selector]>,
    /// Whether the binding counts for endpoints.
    pub with_endpoints: bool,
    pub ceilings: &'a [&'a Role],
    pub workspace: &'a str,
}

impl UnderCeilings<'_> {
    /// True only if that is sure: the role allows something, and the ceilings allow none of it,
    /// whatever their conditions come to.
    pub fn grants_nothing(&self, budget: &Budget) -> bool {
        self.allows_only_in_vain(budget).unwrap_or(false)
    }

    /// It gives up as soon as one request passes.
    fn allows_only_in_vain(&self, budget: &Budget) -> Result<bool, TooComplex> {
        let mut allowance = Allowance::for_query(budget);
        let mut rules = Vec::new();
        let scope = Scope {
            resources: self.resources,
            ..Scope::default()
        };
        let own = scoped_rules(self.role, scope);
        let own = own.filter(|rule| self.with_endpoints || rule.resource_rule().is_some());
        let own = own.map(|rule| rule.focused_if(rule.effect() == RuleEffect::Allow));
        gather(&mut rules, own, &mut allowance)?;
        for ceiling in self.ceilings {
            let theirs = scoped_rules(ceiling, Scope::default());
            gather(&mut rules, theirs, &mut allowance)?;
        }

        let mut allows_something = false;
        explore(&rules, Timestamp::MIN, allowance, &mut |sample, _, _| {
            if self.may_allow(self.role, sample, allowance)? {
                allows_something = true;
                let mut passes = true;
                for ceiling in self.ceilings {
                    passes &= self.may_allow(ceiling, sample, allowance)?;
                }
                if passes {
                    return Err(TooComplex);
                }
            }
            Ok(Examples::<()>::new())
        })?;
        Ok(allows_something)
    }

    /// With each condition taken to turn out for the best.
    fn may_allow(
        &self,
        role: &Role,
        sample: &Sample,
        allowance: Allowance,
    ) -> Result<bool, TooComplex> {
        let in_workspace = RoleInWorkspace {
            role,
            workspace: self.workspace,
            coverage: CEILING_COVERAGE,
        };
        let judge = |operation: Operation| {
            allowance.spend(cost::of_role(role, &operation))?;
            let sure = in_workspace.matching_rules(&operation).filter(|rule| {
                rule.effect == Effect::Allow || rule.position.condition_in(role).is_none()
            });
            let effects = sure.map(|rule| (rule.effect, rule.level)).collect();
            Ok(role_rules::settle(&operation, effects).allowed())
        };
        let ask = |request: &Request| admission::with_operation(request, judge);
        let answer = sample.with_request(Subject::user("-", &[]), self.workspace, ask);
        answer.unwrap_or(Ok(false))
    }
}
