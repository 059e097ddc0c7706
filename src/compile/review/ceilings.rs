//! Warns where a ceiling leaves nothing of a binding, or lets nobody through a role gate.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::context::Context;
use super::memo::Memo;
use crate::api::fault::FieldPath;
use crate::compile::report::Report;
use crate::engine::analysis::UnderCeilings;
use crate::engine::budget::Budget;
use crate::engine::document::{Api, Binding, Role, RoleGate, Route};
use crate::engine::rules::role_gate;
use crate::engine::rules::routes::{self, fallback_workspace, takes_workspace};
use crate::engine::rules::tenant_allows::is_sound_ceiling;
use crate::engine::text::{Text, listed};

/// For holding one role against its ceilings. The answer is remembered, so it must not depend on
/// which binding asked.
const STEPS: usize = 100_000;
const STEPS_PER_RULE: usize = 5_000;
const BYTES: usize = 16 << 20;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Question {
    role: Text,
    ceilings: Vec<Text>,
    /// `None` if endpoint rules do not count. Only those can tell workspaces apart.
    workspace: Option<Text>,
}

#[derive(Default)]
pub struct VoidBindings(Memo<Question, bool>);

impl VoidBindings {
    pub fn forget_roles(&mut self) {
        self.0.forget_all();
    }

    pub fn review(&self, context: &Context, binding: &Binding, report: &mut Report) {
        let role = context.document.role(&binding.role);
        let Some(role) = role.filter(|role| !binding.platform && !role.inert) else {
            return;
        };
        for name in BTreeSet::from_iter(&binding.workspaces) {
            if let Some(ceilings) = self.voiding_ceilings(context, binding, role, name) {
                let text = format!(
                    "the ceiling {} allows nothing that {} does, so this binding grants nothing in \
                     workspace {name}; bind another role, or ask the platform team to raise the \
                     ceiling",
                    listed(ceilings),
                    binding.role
                );
                return report.warn("AboveCeiling", FieldPath::spec().key("roleRef"), text);
            }
        }
    }

    fn voiding_ceilings(
        &self,
        context: &Context,
        binding: &Binding,
        role: &Role,
        name: &Text,
    ) -> Option<Vec<Text>> {
        let settings = context.document.workspace(name)?;
        let scope = context.scope_in(binding, settings);
        let of_delegation = scope.delegation.and_then(|delegated| delegated.ceiling);
        let keys = Vec::from_iter(settings.ceiling.iter().chain(of_delegation).cloned());
        // A ceiling that is not sound has been reported as a problem.
        let sound = |key: &Text| {
            let role = context.document.role(key);
            role.filter(|_| is_sound_ceiling(role))
        };
        let ceilings: Vec<_> = keys.iter().map(sound).collect::<Option<_>>()?;
        if ceilings.is_empty() || !context.can_afford(keys.len()) {
            return None;
        }

        let judge = |budget: &Budget| {
            let under = UnderCeilings {
                role,
                resources: scope.resources,
                with_endpoints: scope.counts_for_endpoints(),
                ceilings: &ceilings,
                workspace: name,
            };
            under.grants_nothing(budget)
        };
        if scope.resources.is_some() {
            return context.budget.lend_share(2, judge).then_some(keys);
        }
        let question = Question {
            role: binding.role.clone(),
            ceilings: keys,
            workspace: scope.counts_for_endpoints().then(|| name.clone()),
        };
        let rules = role.endpoints.len() + role.resources.len();
        let budget = Budget::new(STEPS + STEPS_PER_RULE * rules, BYTES);
        let is_void = self.0.recall(&question, || Arc::new(judge(&budget)));
        is_void.then_some(question.ceilings)
    }
}

/// Under a ceiling only platform bindings count at a gate.
pub fn review_gates(context: &Context, api: &Api, report: &mut Report) {
    let reads_bindings = |route: &Route| {
        let gate = route.require.roles.as_ref();
        gate.is_some_and(|gate| gate.claim.is_none())
    };
    if !api.routes.iter().any(reads_bindings) {
        return;
    }
    // A platform API's path may name any workspace, and not all of them need use it.
    let namespace = context.objects.tenant_namespace(&report.id);
    let managed = namespace.map_or(&[][..], |namespace| context.tenancy.delegators(namespace));
    let fallback = fallback_workspace(api);
    let names = BTreeSet::from_iter(managed.iter().map(Text::as_str).chain([fallback]));

    for name in names {
        let Some(held) = roles_that_count(context, api, name, report) else {
            continue;
        };
        let reaches = |route: &Route| match takes_workspace(route) {
            true => namespace.is_some(),
            false => name == fallback,
        };
        let is_shut = |route: &Route| {
            let gate = route.require.roles.as_ref();
            reaches(route) && gate.is_some_and(|gate| is_unpassable(gate, &held))
        };
        if let Some(position) = api.routes.iter().position(is_shut) {
            let text = format!(
                "workspace {name} has a ceiling, so only platform bindings count at a gate, and \
                 none gives the required roles; require resources or the endpoint instead, or ask \
                 the platform team to bind a platform role"
            );
            let route = FieldPath::spec().key("routes").index(position);
            return report.warn("UnpassableGate", route.key("require").key("roles"), text);
        }
    }
}

/// Those that platform bindings give in a workspace that has a ceiling, and that the API reaches.
fn roles_that_count<'a>(
    context: &Context<'a>,
    api: &Api,
    name: &str,
    report: &Report,
) -> Option<Vec<&'a Text>> {
    let settings = context.document.workspace(name)?;
    if settings.ceiling.is_none() || !routes::reaches(&report.id.key, api, settings) {
        return None;
    }
    let mut roles = BTreeSet::new();
    for (_, binding) in context.inspector.bindings_in(name) {
        context.can_afford(1).then_some(())?;
        if binding.platform {
            roles.insert(&binding.role);
        }
    }
    let steps = api.routes.len() * (1 + roles.len());
    context.can_afford(steps).then(|| Vec::from_iter(roles))
}

fn is_unpassable(gate: &RoleGate, held: &[&Text]) -> bool {
    gate.claim.is_none() && role_gate::pass_by_holding(gate, held).is_err()
}
