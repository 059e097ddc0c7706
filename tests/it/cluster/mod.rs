//! Tests against a real API server. Each starts its own.

pub mod chart;
mod chart_options;
mod convergence;
mod crd_changes;
mod elections;
mod faults;
mod gitops;
mod image;
mod neighbours;
mod reader;
mod schemas;
mod serving;
mod start;
mod tenants;
mod typos;
mod upgrade;
mod witness;

use crate::support::cluster::Cluster;
use crate::support::object;

const POLICY: &str = "configmap ambit-policy -n ambit-system";

/// The exit code of `ambit check` from the published policy, for `user` reading `/` in `default`.
fn check(cluster: &Cluster, user: &str) -> i32 {
    cluster
        .ambit(&format!("check --user {user} --action read --endpoint /"))
        .code
}

fn add_ballast(cluster: &Cluster) {
    cluster
        .kubectl_with("create -f -", &ballast("ambit-system"))
        .exits(0);
}

/// Groups that are large enough to push the policy past one ConfigMap.
fn ballast(namespace: &str) -> String {
    let member = |group, n: u64| {
        format!(
            "{{kind: User, name: u{:x}-{}}}",
            (n + group * 1000) * 2_654_435_761,
            "x".repeat(100)
        )
    };
    let group = |group: u64| {
        let members: Vec<_> = (0..1000).map(|n| member(group, n)).collect();
        object(
            "RbacGroup",
            &format!("{namespace}/ballast-{group}"),
            &format!("{{members: [{}]}}", members.join(", ")),
        )
    };
    (0..10).map(group).collect()
}
