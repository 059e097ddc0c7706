//! RBAC with domains: one enforcer for each type and action, all sharing one role manager.

use std::collections::HashMap;

use ambit_bench::workload::{ACTIONS, Ask, Holder, TYPES, Workload, lineage, workspace_name};
use anyhow::{Context, Result};
use casbin::{CoreApi, DefaultModel, Enforcer, MemoryAdapter, MgmtApi};

use super::Decide;

/// A role is held as its name followed by a namespace, and a request brings its namespace's
/// lineage.
const MODEL: &str = "
[request_definition]
r = sub, dom, a, b, c
[policy_definition]
p = role
[role_definition]
g = _, _, _
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = g(r.sub, p.role, r.dom) || g(r.sub, p.role + r.a, r.dom) || g(r.sub, p.role + r.b, r.dom) || g(r.sub, p.role + r.c, r.dom)
";

async fn enforcer() -> Result<Enforcer> {
    Ok(Enforcer::new(
        DefaultModel::from_str(MODEL).await?,
        MemoryAdapter::default(),
    )
    .await?)
}

pub fn build(workload: &Workload) -> Result<Decide<Ask>> {
    let (runtime, size) = (
        tokio::runtime::Builder::new_current_thread().build()?,
        workload.size,
    );
    let links = runtime.block_on(enforcer())?.get_role_manager();
    for (user, groups) in workload.memberships.iter().enumerate() {
        for group in groups {
            let domain = workspace_name(group * size.workspaces / size.groups);
            links.write().add_link(
                &Holder::User(user).name(),
                &Holder::Group(*group).name(),
                Some(&domain),
            );
        }
    }
    for binding in &workload.bindings {
        let role = format!("role-{}@{}", binding.role, binding.namespace);
        links.write().add_link(
            &binding.holder.name(),
            &role,
            Some(&workspace_name(binding.workspace)),
        );
    }
    let mut enforcers = HashMap::<&str, HashMap<&str, Enforcer>>::new();
    for (kind, action) in TYPES
        .into_iter()
        .flat_map(|kind| ACTIONS.map(|action| (kind, action)))
    {
        let granting = workload
            .roles
            .iter()
            .enumerate()
            .filter(|(_, rules)| rules.contains(&(kind, action)));
        let mut one = runtime.block_on(enforcer())?;
        one.enable_auto_build_role_links(false);
        one.set_role_manager(links.clone())?;
        runtime.block_on(
            one.add_policies(
                granting
                    .map(|(number, _)| vec![format!("role-{number}@")])
                    .collect(),
            ),
        )?;
        enforcers.entry(kind).or_default().insert(action, one);
    }
    Ok(Box::new(move |ask| {
        let enforcer = enforcers
            .get(ask.kind)
            .and_then(|all| all.get(ask.action))
            .context("an unknown permission")?;
        let request = [ask.user, ask.workspace]
            .into_iter()
            .chain(lineage(ask.namespace).skip(1));
        Ok(enforcer.enforce(request.collect::<Vec<_>>())?)
    }))
}
