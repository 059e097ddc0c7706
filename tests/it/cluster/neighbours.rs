//! What one tenant's objects and changes cost the others.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{POLICY, ballast};
use crate::server::evaluation;
use crate::support::cluster::Cluster;
use crate::support::server::Server;
use crate::support::{await_eq, grant, object};

/// Tenants whose workspaces are named as their Kubernetes namespaces. `admin` administers each.
fn add_tenants(cluster: &Cluster, names: &[&str]) {
    for name in names {
        cluster
            .kubectl(&format!("create namespace {name}"))
            .exits(0);
        let workspace = object("Workspace", name, &format!("{{managedFrom: [{name}]}}"));
        cluster.apply(&(workspace + &administrator(name, "admin")));
    }
}

fn administrator(tenant: &str, user: &str) -> String {
    let key = format!("{tenant}/{user}");
    grant(&key, "admin", user, &format!("workspaces: [{tenant}]"))
}

fn serve(cluster: &Cluster, args: &str) -> Server {
    let args = format!("serve --listen 127.0.0.1:0 --no-auth {args}");
    let process = cluster.spawn(&cluster.kubeconfig(), &args);
    Server::of(process, tempfile::tempdir().unwrap())
}

/// Null if there is no decision.
fn decision(server: &Server, workspace: &str, user: &str) -> Value {
    let path = format!("/{workspace}/access/v1/evaluation");
    let request = evaluation(user, "GET", "route", "/");
    let answer = server.post(&path, "", &request);
    match answer.status {
        200 => answer.json()["decision"].clone(),
        _ => Value::Null,
    }
}

fn parts(cluster: &Cluster) -> BTreeSet<String> {
    let listed = cluster.get(POLICY)["data"]["parts"].clone();
    listed.as_str().unwrap().lines().map(From::from).collect()
}

#[test]
fn a_change_rewrites_one_part_and_a_sidecar_needs_none_of_a_neighbours() {
    let cluster = Cluster::start();
    add_tenants(&cluster, &["big", "small"]);
    cluster
        .kubectl_with("create -f -", &ballast("big"))
        .exits(0);
    let operator = cluster.operator("");
    cluster.converges();
    let before = parts(&cluster);
    cluster.apply(&administrator("small", "second"));
    cluster.converges();
    assert_eq!(parts(&cluster).difference(&before).count(), 1);
    assert!(before.len() >= 5, "{before:?}");

    // The second part has nothing but the large tenant's groups.
    operator.signal("STOP");
    let listed = cluster.get(POLICY)["data"]["parts"].clone();
    let neighbours_part = listed.as_str().unwrap().lines().nth(2).unwrap();
    cluster
        .kubectl(&format!(
            "delete configmap {neighbours_part} -n ambit-system"
        ))
        .exits(0);
    let whole = serve(&cluster, "");
    let sidecar = serve(&cluster, "--workspace small --workspace smal");
    await_eq(200, || sidecar.get("/readyz").status);
    whole.process.logs(neighbours_part);
    assert_eq!(whole.get("/readyz").status, 503);
    assert_eq!(
        sidecar.get("/readyz").json()["missingWorkspaces"][0],
        "smal"
    );
    assert_eq!(decision(&sidecar, "small", "admin"), true);
    assert_eq!(decision(&sidecar, "big", "admin"), false);

    operator.signal("CONT");
    await_eq(200, || whole.get("/readyz").status);
    assert_eq!(decision(&whole, "big", "admin"), true);
    let suspension = grant("ambit-system/s", "suspended", "admin", "workspaces: ['*']");
    cluster.apply(&suspension);
    await_eq(false, || decision(&sidecar, "small", "admin"));
    assert_eq!(decision(&sidecar, "small", "second"), true);
}

#[test]
fn a_tenant_far_past_its_limit_stops_only_itself_and_recovers_whole() {
    let cluster = Cluster::start();
    add_tenants(&cluster, &["big", "small"]);
    let limit = "--max-workspace-bytes 400000";
    let _operator = cluster.operator(limit);
    let server = serve(&cluster, "");
    await_eq(200, || server.get("/readyz").status);

    // These come last, so the operator keeps only their sizes.
    let late: String = (0..50)
        .map(|n| administrator("big", &format!("late{n}")))
        .collect();
    cluster
        .kubectl_with("create -f -", &(ballast("big") + &late))
        .exits(0);
    cluster.apply(&administrator("small", "second"));
    await_eq(true, || decision(&server, "small", "second"));
    for object in [
        "ambws big",
        "ambbinding admin -n big",
        "ambbinding late49 -n big",
    ] {
        await_eq("False LimitExceeded", || cluster.condition(object, "Ready"));
    }
    assert_eq!(decision(&server, "big", "admin"), false);
    cluster.converges_with(limit);

    cluster.kubectl("delete ambgroup --all -n big").exits(0);
    await_eq(true, || decision(&server, "big", "late49"));
    cluster.converges();
    cluster.settles_as(limit);
}

const REFUSE_STATUSES: &str = "
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata: {name: stuck}
spec:
  matchConstraints:
    resourceRules:
      - {apiGroups: [rbac.ambit.dev], apiVersions: [v1], operations: [UPDATE], resources: [rbacbindings/status]}
  validations:
    - expression: \"!object.metadata.name.startsWith('bad')\"
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata: {name: stuck}
spec: {policyName: stuck, validationActions: [Deny]}
";

#[test]
fn statuses_that_cannot_be_written_hold_up_no_other_and_are_tried_again() {
    let cluster = Cluster::start();
    add_tenants(&cluster, &["a", "z"]);
    let stuck: String = (0..40)
        .map(|n| administrator("a", &format!("bad{n}")))
        .collect();
    cluster.apply(&(stuck + &administrator("a", "good") + "---" + REFUSE_STATUSES));
    let probe = r#"patch ambbinding bad0 -n a --subresource status --dry-run=server --type merge -p {"status":{}}"#;
    await_eq(1, || cluster.kubectl(probe).code);

    let _operator = cluster.operator("");
    for binding in ["ambbinding good -n a", "ambbinding admin -n z"] {
        await_eq("True Published", || cluster.condition(binding, "Ready"));
    }
    assert_eq!(cluster.condition("ambbinding bad39 -n a", "Ready"), "");

    cluster
        .kubectl("delete validatingadmissionpolicybinding stuck")
        .exits(0);
    cluster.settles_as("");
}

#[test]
fn a_dead_operator_makes_the_policy_stale_and_a_server_with_a_bound_refuses() {
    let cluster = Cluster::start();
    add_tenants(&cluster, &["small"]);
    let operator = cluster.operator("");
    let lenient = serve(&cluster, "");
    let strict = serve(&cluster, "--max-staleness 10");
    await_eq(true, || decision(&strict, "small", "admin"));

    drop(operator);
    await_eq(503, || strict.get("/readyz").status);
    let request = evaluation("admin", "GET", "route", "/");
    let refused = strict.post("/small/access/v1/evaluation", "", &request);
    assert_eq!(refused.status, 503);
    assert!(refused.body.contains("check the operator"), "{refused:?}");
    assert_eq!(strict.get("/healthz").status, 200);
    assert!(lenient.metric("ambit_policy_staleness_seconds") > 6.0);
    assert_eq!(decision(&lenient, "small", "admin"), true);

    // One that starts now finds a ConfigMap that looks as good as ever.
    let newcomer = serve(&cluster, "--max-staleness 10");
    await_eq(true, || {
        newcomer
            .get("/readyz")
            .body
            .contains("last known to be current")
    });

    let _operator = cluster.operator("");
    for server in [strict, newcomer] {
        await_eq(true, || decision(&server, "small", "admin"));
    }
}
