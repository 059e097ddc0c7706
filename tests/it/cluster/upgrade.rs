//! `helm upgrade` from the first release, whose chart is in `tests/upgrade`.

use serde_json::Value;

use super::chart::{release, run_pod, run_server};
use super::{POLICY, add_ballast};
use crate::server::evaluation;
use crate::support::cluster::Cluster;
use crate::support::{await_eq, grant, object};

/// The release, its users' objects, and the ConfigMaps that its operator made of them.
fn first_release() -> Cluster {
    let cluster = Cluster::bare();
    let admins = r#"bootstrap.superAdmins=[{"kind":"User","name":"root"}]"#;
    let install = "install ambit tests/upgrade/ambit-0.1.0.tgz -n ambit-system --create-namespace";
    cluster
        .helm(&format!("{install} --set-json {admins}"))
        .exits(0);
    cluster.await_crds();
    for step in [
        "create namespace team",
        "apply -f tests/formats/1/objects.yaml",
    ] {
        cluster.kubectl(step).exits(0);
    }
    let stored: Vec<Value> =
        serde_json::from_str(include_str!("../../formats/1/parts.json")).unwrap();
    for configmap in stored {
        cluster
            .kubectl_with("create -n ambit-system -f -", &configmap.to_string())
            .exits(0);
    }
    cluster
        .kubectl("label configmaps -n ambit-system --field-selector metadata.name!=ambit-server app.kubernetes.io/managed-by=ambit")
        .exits(0);
    cluster
}

/// The keys of the policy ConfigMap, and its format.
fn layout(cluster: &Cluster) -> String {
    let data = cluster.get(POLICY)["data"].clone();
    let keys: Vec<_> = data.as_object().unwrap().keys().cloned().collect();
    format!("{}: {}", data["format"].as_str().unwrap(), keys.join(" "))
}

#[test]
fn the_policy_stays_in_format_1_until_the_setting_says_otherwise_and_can_go_back() {
    let cluster = first_release();
    let specs = || {
        let objects = cluster.get("ambit -A")["items"].clone();
        let objects = objects.as_array().unwrap().iter();
        objects.map(|one| one["spec"].clone()).collect::<Vec<_>>()
    };
    let specs_before = specs();
    let left_behind = cluster.get(POLICY)["data"]["revision"].clone();
    release(&cluster, "upgrade", "--reuse-values").says("set policy.format=2");

    // A new server may start before the new operator does.
    let server = run_server(&cluster, &[("--pod-audience=ambit", "--no-auth")]);
    let revision_in_use = || {
        let request = evaluation("root", "GET", "route", "/");
        let answer = server.post("/access/v1/evaluation", "", &request);
        Value::from(answer.header("x-ambit-revision"))
    };
    assert_eq!(revision_in_use(), left_behind);

    let operator = run_pod(&cluster, "ambit-operator", &[]);
    operator.logs("keeping policy format 1");
    cluster.converges();
    cluster.settles_as("");
    assert_eq!(specs(), specs_before);
    assert_eq!(layout(&cluster), "1: format policy.json revision");

    let follows_a_grant_and_its_revocation = || {
        let request = evaluation("visitor", "GET", "route", "/");
        let allowed =
            || server.post("/access/v1/evaluation", "", &request).json()["decision"].clone();
        cluster.apply(&grant(
            "ambit-system/visit",
            "admin",
            "visitor",
            "workspaces: [default]",
        ));
        await_eq(true, allowed);
        cluster
            .kubectl("delete ambbinding visit -n ambit-system")
            .exits(0);
        await_eq(false, allowed);
        cluster.converges();
        await_eq(
            cluster.get(POLICY)["data"]["revision"].clone(),
            revision_in_use,
        );
    };
    add_ballast(&cluster);
    follows_a_grant_and_its_revocation();
    assert_eq!(layout(&cluster), "1: format parts revision");

    drop(operator);
    for (setting, expected) in [
        ("2", "2: format parts pieces revision"),
        ("auto", "2: format parts pieces revision"),
        ("1", "1: format parts revision"),
    ] {
        let values = format!("--reuse-values --set policy.format={setting}");
        release(&cluster, "upgrade", &values);
        // The last leader was killed, and its Lease would have to run out.
        cluster
            .kubectl("delete lease ambit-operator -n ambit-system")
            .exits(0);
        let _operator = run_pod(&cluster, "ambit-operator", &[]);
        follows_a_grant_and_its_revocation();
        assert_eq!(layout(&cluster), expected);
    }
}

/// A reader of format 1 would refuse a policy with `when`, and so miss every later revocation.
#[test]
fn while_format_1_is_written_a_condition_grants_nothing_and_status_names_the_setting() {
    let cluster = Cluster::start();
    cluster
        .kubectl("apply -f examples/app/policy.yaml")
        .exits(0);
    let reading = "check --workspace notes --user u --action read --type note --property author=u";
    let status = || cluster.get("ambrole note-writer -n ambit-system")["status"].to_string();

    cluster.apply(&object(
        "RbacApi",
        "ambit-system/api",
        "{audiences: [shop]}",
    ));

    let operator = cluster.operator("--policy-format 1");
    await_eq("False FormatTooOld", || {
        cluster.condition("ambapi api -n ambit-system", "Ready")
    });
    assert!(
        !cluster.get(POLICY)["data"]
            .to_string()
            .contains("audiences")
    );
    await_eq(true, || status().contains("FormatTooOld"));
    assert!(status().contains("policy.format"), "{}", status());
    assert!(!cluster.get(POLICY)["data"].to_string().contains("when"));
    cluster.ambit(reading).exits(1);

    drop(operator);
    let _operator = cluster.operator("--policy-format 2");
    await_eq(0, || cluster.ambit(reading).code);
    await_eq(false, || status().contains("FormatTooOld"));
}

#[test]
fn a_new_installation_gets_format_2_and_a_small_policy_stays_readable() {
    let cluster = Cluster::start();
    cluster.kubectl("apply -f examples").exits(0);
    let _operator = cluster.operator("");
    cluster.converges();
    assert_eq!(layout(&cluster), "2: format policy.json revision");
    add_ballast(&cluster);
    cluster.converges();
    assert_eq!(layout(&cluster), "2: format parts pieces revision");
}
