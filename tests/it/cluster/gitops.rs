//! No revision lacks a deny while Flux's own apply library, or Helm, changes the policy.

use std::process::Command;

use serde_json::Value;

use super::witness::{Witness, no_secrets, open_to_all, reads_secrets};
use crate::support::cluster::Cluster;
use crate::support::{Ran, folder, object, repository, run, tool};

fn deny_binding(name: &str, role: &str, users: &[&str], rest: &str) -> String {
    let subject = |user: &&str| format!("{{kind: User, name: {user}}}");
    let subjects: Vec<_> = users.iter().map(subject).collect();
    let spec = format!(
        "{{roleRef: {{name: {role}}}, subjects: [{}], workspaces: [default], {rest}}}",
        subjects.join(", ")
    );
    object("RbacBinding", &format!("ambit-system/{name}"), &spec)
}

fn first_commit() -> String {
    open_to_all() + &no_secrets("locked") + &deny_binding("deny", "locked", &["leaver", "back"], "")
}

/// Goes through a repository's history. `deploy` applies a commit, given the last that succeeded.
fn deploy_history(cluster: &Cluster, deploy: impl Fn(&str, &str) -> Ran) {
    let _operator = cluster.operator("");
    let mut live = first_commit();
    deploy(&live, "").exits(0);
    let witness = Witness::start(cluster);
    let mut commit = |role: String, binding: String, code| {
        let manifests = open_to_all() + &role + &binding;
        let ran = deploy(&manifests, &live).exits(code);
        if code == 0 {
            live = manifests;
        }
        cluster.converges();
        assert_eq!(witness.lapses(cluster), 0, "{ran:?}");
        ran
    };
    let role = no_secrets("locked");
    let deny = |name, role, rest| deny_binding(name, role, &["leaver"], rest);
    let safe = "editable: true, failClosed: true";

    commit(role.clone(), deny("deny", "locked", ""), 1).says("editable: true");
    assert!(!reads_secrets(cluster, "back"));
    commit(role.clone(), deny("deny", "locked", safe), 0);
    assert!(reads_secrets(cluster, "back"));

    commit(
        role.replace("Deny", "deny"),
        deny("deny", "locked", safe),
        1,
    )
    .says("Unsupported value");
    commit(
        role.replace("effect", "efect"),
        deny("deny", "locked", safe),
        1,
    )
    .says("unknown field");

    commit(role, deny("renamed", "locked", safe), 0);
    // Bindings are applied before roles, so for a moment this one names a missing role.
    commit(no_secrets("moved"), deny("renamed", "moved", safe), 0);
}

fn flux(cluster: &Cluster, force: bool, manifests: &str, previous: &str) -> Ran {
    let files = folder(&[("previous.yaml", previous)]);
    let mut command = Command::new(tool("scripts/tools.sh", "flux-apply"));
    command
        .current_dir(&files)
        .env("KUBECONFIG", cluster.kubeconfig());
    run(
        command.args([&format!("-force={force}"), "-previous=previous.yaml"]),
        manifests,
    )
}

fn recipe(file: &str, kind: &str) -> Value {
    let text = std::fs::read_to_string(repository("deploy/gitops").join(file)).unwrap();
    let objects: Vec<Value> = serde_saphyr::from_multiple(&text).unwrap();
    objects.into_iter().find(|one| one["kind"] == kind).unwrap()
}

#[test]
fn the_flux_recipe_never_loses_a_deny_and_force_would() {
    let cluster = Cluster::start();
    let force = recipe("flux.yaml", "Kustomization")["spec"]["force"] == true;
    deploy_history(&cluster, |manifests, previous| {
        flux(&cluster, force, manifests, previous)
    });

    let _operator = cluster.operator("");
    cluster
        .kubectl("delete ambbinding renamed -n ambit-system")
        .exits(0);
    flux(&cluster, force, &first_commit(), "").exits(0);
    let witness = Witness::start(&cluster);
    flux(&cluster, true, &first_commit().replace("Deny", "deny"), "").exits(1);
    cluster.converges();
    assert_ne!(witness.lapses(&cluster), 0);
}

#[test]
fn helm_never_loses_a_deny() {
    let cluster = Cluster::start();
    deploy_history(&cluster, |manifests, _| {
        let chart = folder(&[
            (
                "Chart.yaml",
                "{apiVersion: v2, name: policy, version: 1.0.0}",
            ),
            ("templates/policy.yaml", manifests),
        ]);
        cluster.helm(&format!(
            "upgrade --install policy {} -n ambit-system",
            chart.path().display()
        ))
    });
}

#[test]
fn a_binding_that_fails_closed_denies_until_its_role_and_group_are_restored() {
    let cluster = Cluster::start();
    let _operator = cluster.operator("");
    let spec = "{roleRef: {name: locked}, subjects: [{kind: RbacGroup, name: gone}], \
                workspaces: [default], failClosed: true}";
    cluster.apply(&object("RbacBinding", "ambit-system/deny", spec));
    let witness = Witness::start(&cluster);
    let group = object(
        "RbacGroup",
        "ambit-system/gone",
        "{members: [{kind: User, name: leaver}]}",
    );
    for (restored, others_may) in [
        (open_to_all(), false),
        (group, true),
        (no_secrets("locked"), true),
    ] {
        cluster.apply(&restored);
        cluster.converges();
        assert_eq!(reads_secrets(&cluster, "other"), others_may);
    }
    assert_eq!(witness.lapses(&cluster), 0);
}

#[test]
fn the_argo_cd_application_prunes_last_and_never_replaces() {
    let policy = &recipe("argocd-application.yaml", "Application")["spec"]["syncPolicy"];
    assert_eq!(policy["automated"]["prune"], true);
    assert_eq!(
        policy["syncOptions"],
        serde_json::json!(["PruneLast=true", "ServerSideApply=true"])
    );
}

#[test]
fn diff_knows_which_edits_the_cluster_refuses_and_an_export_reads_as_the_policy() {
    let cluster = Cluster::start();
    let _operator = cluster.operator("");
    cluster.apply(&first_commit());
    cluster.converges();
    for (rest, code) in [("", 1), ("editable: false", 1), ("editable: true", 0)] {
        let edited = open_to_all()
            + &no_secrets("locked")
            + &deny_binding("deny", "locked", &["leaver"], rest);
        let files = folder(&[("policy.yaml", &edited)]);
        let diff = cluster
            .ambit(&format!("diff cluster {}", files.path().display()))
            .exits(1);
        assert_eq!(diff.out.contains("would refuse"), code == 1);
        cluster
            .kubectl_with("apply --dry-run=server -f -", &edited)
            .exits(code);
    }

    let read_export = |what: &str| {
        let export = cluster
            .kubectl(&format!("get -n ambit-system {what}"))
            .exits(0)
            .out;
        crate::support::ambit("compile -f -", export)
    };
    assert_eq!(
        read_export("configmap ambit-policy -o yaml").out,
        cluster.ambit("compile").out
    );
    super::add_ballast(&cluster);
    cluster.converges();
    let whole = "configmaps -l app.kubernetes.io/managed-by=ambit";
    read_export("configmap ambit-policy -o json")
        .exits(2)
        .says("is missing")
        .says(whole);
    assert!(read_export(&format!("{whole} -o yaml")).out == cluster.ambit("compile").out);
}
