//! The recipes in `deploy/tenants`, used with only the rights that they give.

use serde_json::json;

use super::chart::{release, run_pod, run_server};
use crate::support::cluster::Cluster;
use crate::support::server::new_token;
use crate::support::{await_eq, binary, grant, object, run};

const ADMIN: &str = "--as ada --as-group payments-admins";
const LEAD: &str = "--as lena --as-group payments-leads";
const GROUP_OWNER: &str = "--as dev@example.com";

fn with_tenant(values: &str) -> Cluster {
    let cluster = Cluster::bare();
    release(&cluster, "install", values);
    cluster.kubectl("apply -f examples").exits(0);
    cluster.kubectl("apply -f deploy/tenants").exits(0);
    cluster
}

fn binding(name: &str, role: &str) -> String {
    let rest = "subjects: [{kind: User, name: new}], workspaces: [payments], editable: true";
    let spec = format!("{{roleRef: {role}, {rest}}}");
    object("RbacBinding", &format!("team-payments/{name}"), &spec)
}

#[test]
fn a_lead_hands_out_only_its_roles_and_a_groups_owner_edits_only_its_group() {
    let cluster = with_tenant("--set delegation.admissionPolicy=true");
    let apply =
        |who: &str, manifest: &str| cluster.kubectl_with(&format!("apply {who} -f -"), manifest);
    let root = "{name: super-admin, from: Builtin}";
    let role = object("RbacRole", "team-payments/developer", "{}");
    // The API server takes a moment to load a policy.
    for manifest in [binding("b", root), role.clone()] {
        await_eq(true, || {
            let ran = apply(&format!("{ADMIN} --dry-run=server"), &manifest);
            ran.err.contains("needs the verb")
        });
    }

    for (name, role) in [
        ("local", "{name: developer}"),
        ("builtin", "{name: read-only, from: Builtin}"),
        ("platform", "{name: kestra-viewer, from: Platform}"),
    ] {
        apply(LEAD, &binding(name, role)).exits(0);
    }
    for (role, missing) in [
        (
            root,
            "builtin:super-admin in Kubernetes namespace team-payments",
        ),
        (
            "{name: read-only}",
            "read-only in Kubernetes namespace team-payments",
        ),
        (
            "{name: kestra-viewer}",
            "kestra-viewer in Kubernetes namespace team-payments",
        ),
        (
            "{name: developer, from: Platform}",
            "developer in Kubernetes namespace ambit-system",
        ),
    ] {
        // As a new binding, and as an edit.
        for name in ["new", "local"] {
            apply(LEAD, &binding(name, role))
                .exits(1)
                .says(&format!("needs the verb bind on rbacroles/{missing}"));
        }
    }
    cluster.apply(&binding("theirs", root));
    apply(LEAD, &binding("theirs", "{name: developer}"))
        .exits(1)
        .says("builtin:super-admin");
    let label = format!("label {LEAD} ambbinding theirs -n team-payments seen=yes");
    cluster.kubectl(&label).exits(0);

    apply(ADMIN, &role).exits(1).says("the verb escalate");
    apply(ADMIN, &role.replace("developer", "fresh"))
        .exits(1)
        .says("the verb escalate");
    cluster.apply(&role);

    let members = json!({"spec": {"members": [{"kind": "User", "name": "new"}]}});
    let patch = |who: &str, group: &str| {
        let target = format!("ambgroup {group} -n team-payments --type merge");
        cluster.kubectl(&format!("patch {who} {target} -p {members}"))
    };
    cluster.apply(&object("RbacGroup", "team-payments/admins", "{}"));
    patch(GROUP_OWNER, "developers").exits(0);
    patch(GROUP_OWNER, "admins").exits(1).says("Forbidden");
    patch(LEAD, "developers").exits(1).says("Forbidden");

    // The operator has neither verb.
    let _operator = run_pod(&cluster, "ambit-operator", &[]);
    await_eq("True Published", || {
        cluster.condition("ambbinding builtin -n team-payments", "Ready")
    });
}

#[test]
fn a_tenant_reads_its_workspace_and_asks_the_server_what_the_cluster_forbids() {
    let cluster = with_tenant("");
    let _operator = run_pod(&cluster, "ambit-operator", &[]);
    let read = |name: &str| cluster.kubectl(&format!("get {ADMIN} ambws {name}"));
    cluster.apply(&object("Workspace", "hr", "{managedFrom: [team-hr]}"));
    read("payments").exits(0);
    read("hr").exits(1).says("Forbidden");

    let (token, entry) = new_token("team-payments/lead");
    let account = format!("{{tokens: [{entry}]}}");
    let reader = grant(
        "team-payments/lead",
        "read-only",
        "x",
        "workspaces: [payments]",
    )
    .replace(
        "{kind: User, name: \"x\"}",
        "{kind: ServiceAccount, name: lead}",
    );
    let own = object("ServiceAccount", "team-payments/lead", &account) + &reader;
    cluster
        .kubectl_with(&format!("apply {ADMIN} -f -"), &own)
        .exits(0);

    let in_kubernetes = cluster.kubectl("create serviceaccount lead -n team-payments");
    in_kubernetes.exits(0);
    let kubernetes_token = cluster.kubectl("create token lead -n team-payments").out;
    let kubeconfig = cluster.kubeconfig_with(None, Some(&kubernetes_token));
    let as_tenant = |args: &str| {
        let mut command = binary();
        command.env("KUBECONFIG", &kubeconfig);
        command.env("AMBIT_TOKEN", &token);
        run(command.args(args.split_whitespace()), "")
    };
    let server = run_server(&cluster, &[]);
    let request = "--workspace payments --action UPDATE --type FLOW --namespace prod";
    for (command, answer) in [
        (format!("check --user dev@example.com {request}"), "ALLOW"),
        (format!("who-can {request}"), "dev@example.com"),
        ("validate".to_owned(), "valid"),
    ] {
        as_tenant(&command).exits(2).says("--server");
        let remote = format!("{command} --server {}", server.url);
        await_eq(0, || as_tenant(&remote).code);
        as_tenant(&remote).says(answer);
    }

    let warnings = || cluster.get("ambws hr")["status"]["warnings"].to_string();
    await_eq(true, || warnings().contains("KubernetesNamespaceMissing"));
    cluster.kubectl("create namespace team-hr").exits(0);
    await_eq("null", warnings);
    cluster
        .kubectl("delete namespace team-hr --wait=false")
        .exits(0);
    await_eq(true, || warnings().contains("whoever creates it next"));
    cluster.settles_as("");
}

#[test]
fn the_cluster_refuses_the_delegations_that_validate_does_and_publishes_the_rest() {
    let cluster = Cluster::start();
    let _operator = cluster.operator("");
    let data = "{from: team-data, namespaces: [data]}";
    for spec in [
        format!("{{delegations: [{data}, {data}]}}"),
        format!("{{managedFrom: [team-data], delegations: [{data}]}}"),
        "{delegations: [{from: team-data, namespaces: []}]}".to_owned(),
        "{delegations: [{from: team-data}]}".to_owned(),
        "{delegations: [{from: team-data, namespaces: [data], celing: {name: x}}]}".to_owned(),
    ] {
        let workspace = object("Workspace", "acme", &spec);
        cluster.kubectl_with("apply -f -", &workspace).exits(1);
        crate::support::ambit("validate -f -", &workspace).exits(1);
    }
    for team in ["team-data", "team-hr"] {
        cluster
            .kubectl(&format!("create namespace {team}"))
            .exits(0);
    }
    cluster.apply(include_str!("../../cases/delegations/policy.yaml"));
    cluster.converges();
    cluster.settles_as("");
    cluster
        .ambit("test tests/cases/delegations/cases.yaml")
        .exits(0);
}
