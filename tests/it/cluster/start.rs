//! What the operator checks before it starts work.

use serde_json::Value;

use crate::support::await_eq;
use crate::support::cluster::Cluster;
use crate::support::http::get;
use crate::support::proxy::Proxy;

const BINDINGS: &str = "crd rbacbindings.rbac.ambit.dev";

/// Replaces the bindings' CRD with one that would drop `expiresAt`, and returns the spec that it
/// had.
pub fn age_crd(cluster: &Cluster, revision: &str) -> Value {
    let mut crd = cluster.get(BINDINGS);
    let current = crd["spec"].clone();
    crd["metadata"]["annotations"]["rbac.ambit.dev/schema-revision"] = revision.into();
    let spec = crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"]
        .as_object_mut()
        .unwrap();
    spec.remove("x-kubernetes-validations");
    spec.remove("x-kubernetes-preserve-unknown-fields");
    spec["properties"]
        .as_object_mut()
        .unwrap()
        .remove("expiresAt")
        .unwrap();
    cluster
        .kubectl_with("replace -f -", &crd.to_string())
        .exits(0);
    current
}

#[test]
fn missing_crds_older_crds_and_missing_permissions_are_each_named() {
    let cluster = Cluster::bare();
    cluster
        .ambit("operator")
        .exits(2)
        .says("not installed: workspaces.rbac.ambit.dev")
        .says("ambit crds | kubectl apply");
    cluster.ambit("compile").exits(2).says("is not installed");
    let install = || {
        cluster
            .kubectl_with(
                "apply --server-side --force-conflicts -f -",
                &cluster.ambit("crds").out,
            )
            .exits(0)
    };
    install();
    cluster
        .kubectl("apply -f examples/00-namespaces.yaml")
        .exits(0);
    for revision in ["1", "2"] {
        let current = age_crd(&cluster, revision);
        cluster
            .ambit("operator --manage-crds false")
            .exits(2)
            .says("older than this operator")
            .says("field: rbacbindings.rbac.ambit.dev;");
        install();
        assert_eq!(
            cluster.get(BINDINGS)["spec"],
            current,
            "the command in the message must work"
        );
    }

    cluster.kubectl("create serviceaccount weak").exits(0);
    let config = cluster.kubeconfig_with(None, Some(&cluster.kubectl("create token weak").out));
    let ran = cluster
        .ambit(&format!(
            "operator --leader-elect --kubeconfig {}",
            config.display()
        ))
        .exits(2);
    ran.says("watch rbacroles.rbac.ambit.dev;")
        .says("update configmaps in ambit-system")
        .says("leases.coordination.k8s.io named ambit-operator");
    cluster
        .kubectl("get configmap ambit-policy -n ambit-system")
        .exits(1);
}

#[test]
fn it_waits_for_the_api_server_and_reports_health_readiness_and_metrics() {
    let cluster = Cluster::start();
    cluster.kubectl("apply -f examples").exits(0);
    cluster
        .kubectl("delete ambrole developer -n team-payments")
        .exits(0);
    let proxy = Proxy::to(cluster.port());
    proxy.cut();
    let operator = cluster.spawn(
        &cluster.kubeconfig_with(Some(proxy.port), None),
        "operator --health-listen 127.0.0.1:0",
    );
    operator.logs("cannot start yet");
    let probe = |path: &str| get(&format!("http://{}/{path}", operator.address("probes")));
    assert_eq!(
        (probe("healthz").status, probe("readyz").status),
        (200, 503)
    );
    proxy.mend();
    await_eq(200, || probe("readyz").status);
    cluster.settles_as("");
    let metrics = probe("metrics").body;
    let expected = [
        "ambit_leader 1".to_owned(),
        "ambit_compile_seconds_count 1".to_owned(),
        "ambit_publish_lag_seconds_count 1".to_owned(),
        "ambit_unpublished_seconds 0.0".to_owned(),
        format!("ambit_policy_bytes {}", cluster.ambit("compile").out.len()),
        r#"ambit_objects{kind="RbacBinding",condition="Ready",status="False",reason="RoleNotFound"} 1"#.to_owned(),
    ];
    expected.iter().for_each(|line| {
        assert!(
            metrics.lines().any(|seen| seen == line),
            "no {line} in {metrics}"
        )
    });
    operator
        .log()
        .lines()
        .for_each(|line| assert!(serde_json::from_str::<Value>(line).is_ok(), "{line}"));
}
