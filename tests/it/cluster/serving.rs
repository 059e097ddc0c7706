//! The decision server on a cluster, as the chart runs it.

use serde_json::{Value, json};

use super::chart::{release, run_pod, run_server};
use super::{POLICY, add_ballast};
use crate::support::cluster::Cluster;
use crate::support::provider::Key;
use crate::support::proxy::Proxy;
use crate::support::server::Server;
use crate::support::{await_eq, eventually, grant, object};

#[test]
fn it_accepts_a_projected_token_and_follows_a_revocation() {
    let cluster = Cluster::bare();
    release(
        &cluster,
        "install",
        "--set server.config.lockout.failures=20",
    );
    cluster.kubectl("apply -R -f examples").exits(0);
    add_ballast(&cluster);
    let _operator = run_pod(&cluster, "ambit-operator", &[]);
    let server = run_server(&cluster, &[]);

    let token = |namespace: &str, audience: &str| {
        cluster.kubectl(&format!("create serviceaccount deployer -n {namespace}"));
        cluster
            .kubectl(&format!("create token deployer -n {namespace} {audience}"))
            .exits(0)
            .out
            .trim()
            .to_owned()
    };
    let ask = |token: &str| {
        server.hook(
            "team-payments/gateway",
            "POST /services/a/plugins",
            token,
            &[],
        )
    };
    let projected = token("team-payments", "--audience ambit");
    assert_eq!(
        ask(&projected).status,
        401,
        "no ServiceAccount names it yet"
    );
    cluster.apply(&object(
        "ServiceAccount",
        "team-payments/ci",
        "{kubernetesServiceAccount: deployer}",
    ));
    await_eq(Some("team-payments/ci".to_owned()), || {
        ask(&projected)
            .header("x-ambit-service-account")
            .map(str::to_owned)
    });
    let reviews = || cluster.requests(&[&["\"tokenreviews\""]]);
    assert_eq!(
        (ask(&projected).status, reviews()),
        (200, 1),
        "the review is cached"
    );
    let refused = [
        token("team-payments", ""),
        token("team-payments", "--audience other"),
        token("default", "--audience ambit"),
    ];
    assert_eq!(refused.map(|token| ask(&token).status), [401; 3]);

    // A pod that retries its old token is not guessing, so it is never told to slow down.
    let mut claims = jsonwebtoken::dangerous::insecure_decode::<Value>(&projected)
        .unwrap()
        .claims;
    claims["exp"] = json!(1_000_000_000);
    let expired = Key::in_file(&cluster.kubeconfig().with_file_name("sa.key")).sign(&claims);
    for _ in 0..25 {
        let answer = ask(&expired);
        assert!(answer.body.contains("has expired"), "{answer:?}");
    }
    assert_eq!(ask(&projected).status, 200);

    cluster
        .kubectl("delete ambbinding plugin-editors -n team-payments")
        .exits(0);
    await_eq(403, || ask(&projected).status);

    let subject = "subjects: [{kind: ServiceAccount, name: ci}]";
    cluster.apply(&object(
        "RbacBinding",
        "team-payments/reads",
        &format!(
            "{{roleRef: {{name: read-only, from: Builtin}}, {subject}, workspaces: [payments]}}"
        ),
    ));
    cluster.apply(
        &(grant(
            "team-payments/own",
            "admin",
            "u",
            "workspaces: [payments, gone]",
        ) + &grant("default/others", "admin", "u", "workspaces: [a]")),
    );
    cluster.settles_as("");
    let problems = || {
        server
            .call("/ui/api/problems", &projected, &[], None)
            .json()["problems"]["items"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| one["object"].clone())
            .collect::<Vec<_>>()
    };
    await_eq(vec![json!("team-payments/own")], problems);

    cluster.apply(&object(
        "ServiceAccount",
        "team-payments/rival",
        "{kubernetesServiceAccount: deployer}",
    ));
    await_eq(401, || ask(&projected).status);
    await_eq("False IdentityConflict", || {
        cluster.condition("ambsa ci -n team-payments", "Ready")
    });
}

#[test]
fn it_keeps_its_policy_through_a_bad_update_and_an_outage_and_says_how_stale_it_is() {
    let cluster = Cluster::start();
    cluster.kubectl("apply -R -f examples").exits(0);
    let proxy = Proxy::to(cluster.port());
    let process = cluster.spawn(
        &cluster.kubeconfig_with(Some(proxy.port), None),
        "serve --listen 127.0.0.1:0 --no-auth",
    );
    let server = Server::of(process, tempfile::tempdir().unwrap());
    server.process.logs("check that the operator runs");
    assert_eq!(server.get("/readyz").status, 503);
    let operator = cluster.operator("");
    await_eq(200, || server.get("/readyz").status);
    assert_eq!(
        server.get("/readyz").json()["revision"],
        cluster.get(POLICY)["data"]["revision"]
    );
    let request = crate::server::evaluation("dev@example.com", "GET", "route", "/services");
    let allowed = || {
        server
            .post("/payments/access/v1/evaluation", "", &request)
            .json()["decision"]
            .clone()
    };

    drop(operator);
    let mut forged = cluster.get(POLICY);
    forged["data"]["policy.json"] = forged["data"]["policy.json"]
        .as_str()
        .unwrap()
        .replace("dev@", "mal@")
        .into();
    cluster
        .kubectl_with("replace -f -", &forged.to_string())
        .exits(0);
    server.process.logs("does not match its revision");
    assert_eq!(allowed(), true);

    proxy.cut();
    let _operator = cluster.operator("");
    cluster
        .kubectl("delete ambbinding plugin-editors -n team-payments")
        .exits(0);
    cluster.converges();
    eventually("staleness", || {
        (server.metric("ambit_policy_staleness_seconds") > 6.0)
            .then_some(())
            .ok_or(())
    });
    assert_eq!(
        (allowed(), server.get("/readyz").status),
        (json!(true), 200)
    );
    proxy.mend();
    await_eq(false, allowed);
    assert!(server.metric("ambit_policy_staleness_seconds") < 6.0);

    cluster
        .ambit("diff cluster examples")
        .exits(1)
        .says("gain in payments: read on /services/**");
    cluster
        .ambit("who-can --workspace payments --action read --endpoint /services")
        .exits(0)
        .says("owner@example.com");
}
