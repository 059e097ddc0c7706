//! Crashes, outages and bad data. After each the policy converges, and no reader sees a partial or
//! an older one.

use super::reader::{Reader, tick};
use super::{POLICY, add_ballast, check};
use crate::support::cluster::Cluster;
use crate::support::process::Process;
use crate::support::proxy::Proxy;
use crate::support::{await_eq, eventually, grant, object};

const REVOKE: &str = "delete ambbinding b -n ambit-system";

/// An operator behind a proxy, with `u` granted access at tick 1.
pub fn behind_proxy(cluster: &Cluster, args: &str) -> (Proxy, Process, Reader) {
    let proxy = Proxy::to(cluster.port());
    cluster.apply(&grant(
        "ambit-system/b",
        "admin",
        "u",
        "workspaces: [default]",
    ));
    tick(cluster, 1);
    let operator = cluster.spawn(
        &cluster.kubeconfig_with(Some(proxy.port), None),
        &format!("operator {args}"),
    );
    let reader = Reader::start(cluster);
    reader.reaches(1);
    cluster.settles_as("");
    (proxy, operator, reader)
}

pub fn revoke(cluster: &Cluster, at_tick: u64) {
    cluster.kubectl(REVOKE).exits(0);
    tick(cluster, at_tick);
}

pub fn recovers(cluster: &Cluster, reader: &Reader, at_tick: u64) {
    reader.reaches(at_tick);
    cluster.converges();
    assert_eq!(check(cluster, "u"), 1, "the revocation was lost");
}

/// An admission policy that makes the API server refuse to swap the list.
const FREEZE: &str = r#"
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata: {name: freeze}
spec:
  matchConstraints:
    resourceRules: [{apiGroups: [""], apiVersions: [v1], operations: [UPDATE], resources: [configmaps]}]
  validations: [{expression: "false", message: frozen}]
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata: {name: freeze}
spec: {policyName: freeze, validationActions: [Deny]}
"#;

#[test]
fn a_kill_between_the_parts_and_the_list_leaves_the_old_policy_whole() {
    let cluster = Cluster::start();
    add_ballast(&cluster);
    let (_proxy, operator, reader) = behind_proxy(&cluster, "");
    let parts = || {
        cluster
            .kubectl("get configmap -n ambit-system -l rbac.ambit.dev/policy-part -o name")
            .out
            .lines()
            .count()
    };
    let (list, before) = (cluster.get(POLICY), parts());
    cluster.apply(FREEZE);
    await_eq(1, || {
        cluster
            .kubectl(&format!("label {POLICY} probe=1 --dry-run=server"))
            .code
    });
    revoke(&cluster, 2);
    operator.logs("frozen");
    drop(operator);
    assert!(parts() > before);
    assert_eq!(
        (cluster.get(POLICY), check(&cluster, "u"), reader.newest()),
        (list, 0, 1)
    );
    let clock = cluster.get("ambgroup clock -n ambit-system");
    assert_eq!(
        clock["status"]["observedGeneration"], 1,
        "no status may claim what is not published"
    );

    cluster.kubectl_with("delete -f -", FREEZE).exits(0);
    let _operator = cluster.operator("");
    recovers(&cluster, &reader, 2);
    await_eq(
        cluster.get(POLICY)["data"]["parts"]
            .as_str()
            .unwrap()
            .lines()
            .count(),
        parts,
    );
}

#[test]
fn the_api_server_restarts() {
    let mut cluster = Cluster::start();
    add_ballast(&cluster);
    let (_proxy, _operator, reader) = behind_proxy(&cluster, "--leader-elect --lease-duration 6");
    cluster.restart();
    revoke(&cluster, 2);
    recovers(&cluster, &reader, 2);
    cluster.settles_as("");
}

#[test]
fn a_watch_goes_silent() {
    let cluster = Cluster::start();
    let (proxy, operator, reader) = behind_proxy(&cluster, "");
    let silenced = jiff::Timestamp::now();
    proxy.silence();
    revoke(&cluster, 2);
    assert_eq!(check(&cluster, "u"), 0, "the silence must be real");
    let noticed: jiff::Timestamp = operator.logs_json("\"watch\":\"RbacBinding\"")["timestamp"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    // A configured time-out, not a speed.
    assert!(noticed.duration_since(silenced).as_secs() < 45);
    recovers(&cluster, &reader, 2);
}

#[test]
fn a_deletion_that_no_watch_can_replay_is_found_by_listing() {
    let mut cluster = Cluster::start();
    let (proxy, operator, reader) = behind_proxy(&cluster, "");
    proxy.cut();
    revoke(&cluster, 2);
    // A new API server has no history from before its start, which is what compaction does to a
    // watch.
    cluster.restart();
    proxy.mend();
    operator.logs("too old resource version");
    recovers(&cluster, &reader, 2);
}

#[test]
fn a_stored_object_that_cannot_be_parsed_denies_and_stops_nothing() {
    let cluster = Cluster::start();
    let mut crd = cluster.get("crd rbacroles.rbac.ambit.dev");
    crd["metadata"]["annotations"]["rbac.ambit.dev/schema-revision"] = "999".into();
    crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"] =
        serde_json::json!({"type": "object", "x-kubernetes-preserve-unknown-fields": true});
    cluster
        .kubectl_with("replace -f -", &crd.to_string())
        .exits(0);
    let role = object(
        "RbacRole",
        "ambit-system/later",
        "{endpoints: [{path: /x, actions: {all: true}, effect: Forbid}]}",
    );
    eventually("the looser CRD", || {
        Some(cluster.kubectl_with("apply -f -", &role))
            .filter(|ran| ran.code == 0)
            .ok_or(())
    });
    let binding =
        "{roleRef: {name: later}, subjects: [{kind: User, name: u}], workspaces: [default]}";
    cluster.apply(&object("RbacBinding", "ambit-system/later", binding));

    let (_proxy, operator, reader) = behind_proxy(&cluster, "");
    operator.logs("the CRD is newer");
    assert_eq!(
        cluster.get("crd rbacroles.rbac.ambit.dev")["spec"],
        crd["spec"],
        "a CRD is never downgraded"
    );
    assert_eq!(
        cluster.condition("ambrole later -n ambit-system", "Stalled"),
        "True InvalidSpec"
    );
    cluster
        .ambit("check --user u --action read --endpoint /x")
        .exits(1)
        .says("may have denied");
    assert_eq!(check(&cluster, "u"), 0);
    revoke(&cluster, 2);
    recovers(&cluster, &reader, 2);
}

#[test]
fn a_tenant_over_its_limit_stops_nobody_else() {
    let cluster = Cluster::start();
    cluster.kubectl("apply -f examples").exits(0);
    let _operator = cluster.operator("--max-workspace-objects 7");
    let owner = || {
        cluster
            .ambit("check --user owner@example.com --workspace payments --action read --type t")
            .code
    };
    await_eq("NearLimit", || {
        cluster.get("ambws payments")["status"]["warnings"][0]["reason"].clone()
    });
    cluster.apply(
        &(object("ServiceAccount", "team-payments/extra", "{}")
            + &grant("ambit-system/b", "admin", "u", "workspaces: [default]")),
    );
    cluster.settles_as("--max-workspace-objects 7");
    assert_eq!(
        (
            cluster.condition("ambws payments", "Ready"),
            owner(),
            check(&cluster, "u")
        ),
        ("False LimitExceeded".into(), 1, 0)
    );
    cluster
        .kubectl("delete ambsa extra -n team-payments")
        .exits(0);
    await_eq(0, owner);
}
