//! The operator's everyday work.

use std::thread::sleep;
use std::time::Duration;

use jiff::{Timestamp, ToSpan};

use super::{POLICY, add_ballast, check};
use crate::support::cluster::Cluster;
use crate::support::{ambit, await_eq, eventually, grant, repository};

#[test]
fn every_folder_of_cases_holds_when_applied_in_reverse_and_status_agrees_with_validate() {
    let cluster = Cluster::start();
    ["team-a", "team-b", "team-data", "elsewhere"]
        .iter()
        .for_each(|name| {
            _ = cluster
                .kubectl(&format!("create namespace {name}"))
                .exits(0)
        });
    let _operator = cluster.operator("");
    for folder in ["endpoints", "namespaces", "prefixes", "tenants"] {
        let path = format!("tests/cases/{folder}/policy.yaml");
        let text = std::fs::read_to_string(repository(&path)).unwrap();
        text.rsplit("\n---\n")
            .for_each(|manifest| cluster.apply(manifest));
        cluster.settles_as(&format!("-f {path}"));
        assert_eq!(
            cluster.get(POLICY)["data"]["policy.json"],
            ambit(&format!("compile -f {path}"), "").out
        );
        cluster
            .ambit(&format!("test tests/cases/{folder}/cases.yaml"))
            .exits(0);
        cluster
            .kubectl(&format!("delete --wait=false -f {path}"))
            .exits(0);
    }
}

#[test]
fn deleting_a_group_a_role_or_a_workspace_revokes_and_its_return_heals() {
    let cluster = Cluster::start();
    cluster
        .ambit("check --user u --action read --endpoint /")
        .exits(2)
        .says("check that the operator runs");
    let operator = cluster.operator("");
    let binding = "ambbinding developers -n team-payments";
    let ask = || {
        cluster
            .ambit("check --user dev@example.com --workspace payments --action read --type flow --namespace prod")
            .code
    };
    let deletions = [
        ("ambgroup developers", "SubjectNotFound"),
        ("ambrole developer", "RoleNotFound"),
        ("ambws payments", "NotDelegated"),
    ];
    for (what, reason) in deletions {
        cluster.kubectl("apply -R -f examples").exits(0);
        await_eq("True Published", || cluster.condition(binding, "Ready"));
        assert_eq!(ask(), 0, "Ready means published");
        cluster
            .kubectl(&format!("delete {what} -n team-payments"))
            .exits(0);
        await_eq(format!("False {reason}"), || {
            cluster.condition(binding, "Ready")
        });
        assert_eq!(
            (ask(), cluster.condition(binding, "Stalled")),
            (1, String::new())
        );
        eventually("an Event", || {
            cluster
                .kubectl("events -n team-payments --for ambbinding/developers")
                .out
                .find(reason)
                .ok_or(reason)
        });
    }
    assert_eq!(
        operator.logs_json("deleted RbacRole")["changed"],
        "deleted RbacRole team-payments/developer"
    );
}

#[test]
fn a_finalizer_does_not_keep_a_deleted_binding_alive() {
    let cluster = Cluster::start();
    let _operator = cluster.operator("");
    cluster.apply(
        &grant("ambit-system/b", "admin", "u", "workspaces: [default]")
            .replace("name: b,", "name: b, finalizers: [example.com/hold],"),
    );
    await_eq(0, || check(&cluster, "u"));
    cluster
        .kubectl("delete ambbinding b -n ambit-system --wait=false")
        .exits(0);
    await_eq("False Terminating", || {
        cluster.condition("ambbinding b -n ambit-system", "Ready")
    });
    assert_eq!(check(&cluster, "u"), 1);
}

#[test]
fn active_flips_with_no_outside_event_and_leaves_ready_and_the_policy_alone() {
    let cluster = Cluster::start();
    let _operator = cluster.operator("");
    cluster.apply(&grant(
        "ambit-system/warm-up",
        "admin",
        "w",
        "workspaces: [default]",
    ));
    await_eq(0, || check(&cluster, "w"));
    let [start, end] = [8, 13].map(|seconds| {
        Timestamp::from_second(Timestamp::now().as_second()).unwrap() + seconds.seconds()
    });
    cluster.apply(&grant(
        "ambit-system/b",
        "admin",
        "u",
        &format!("workspaces: [default], notBefore: {start}, expiresAt: {end}"),
    ));
    let binding = "ambbinding b -n ambit-system";
    await_eq("False NotYetActive", || {
        cluster.condition(binding, "Active")
    });
    let (ready, policy) = (
        cluster.get(binding)["status"]["conditions"][0].clone(),
        cluster.get(POLICY),
    );
    for (state, from) in [("True Active", start), ("False Expired", end)] {
        await_eq(state, || cluster.condition(binding, "Active"));
        assert!(Timestamp::now() >= from, "{state} came early");
    }
    assert_eq!(check(&cluster, "u"), 1);
    assert_eq!(
        (
            &cluster.get(binding)["status"]["conditions"][0],
            cluster.get(POLICY)
        ),
        (&ready, policy)
    );
}

#[test]
fn an_edited_or_deleted_configmap_part_or_status_is_restored() {
    let cluster = Cluster::start();
    cluster.kubectl("apply -R -f examples").exits(0);
    let operator = cluster.operator("");
    cluster.converges();
    let restores = |vandalism: &str| {
        let data = cluster.get(POLICY)["data"].clone();
        cluster.kubectl(vandalism).exits(0);
        await_eq(Some(data), || {
            Some(cluster.kubectl(&format!("get {POLICY} -o json")))
                .filter(|ran| ran.code == 0)
                .map(|ran| ran.json()["data"].clone())
        });
        cluster.converges();
    };
    restores(&format!(
        r#"patch {POLICY} -p {{"data":{{"policy.json":"{{}}"}}}}"#
    ));
    restores(&format!(
        r#"patch {POLICY} -p {{"data":{{"extra":"x"}},"immutable":true}}"#
    ));
    restores(&format!("delete {POLICY} --wait=false"));
    cluster
        .kubectl(r#"patch ambws payments --subresource status --type merge -p {"status":{"conditions":null}}"#)
        .exits(0);
    cluster.settles_as("-f examples");

    add_ballast(&cluster);
    cluster.converges();
    let listed = || {
        cluster.get(POLICY)["data"]["parts"]
            .as_str()
            .unwrap_or_default()
            .lines()
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let part = listed().remove(0);
    restores(&format!(
        "delete configmap {part} -n ambit-system --wait=false"
    ));
    let mut forged = cluster.get(&format!("configmap {part} -n ambit-system"));
    forged["binaryData"]["part.gz"] = "AAAA".into();
    operator.signal("STOP");
    cluster
        .kubectl_with("replace --force -f -", &forged.to_string())
        .exits(0);
    cluster
        .ambit("check --user u --action read --endpoint /")
        .exits(2)
        .says("does not match its name");
    operator.signal("CONT");
    cluster.converges();

    cluster
        .kubectl("delete ambgroup --all -n ambit-system --wait=false")
        .exits(0);
    cluster.converges();
    assert!(listed().is_empty());
    await_eq("configmap/ambit-policy\n", || {
        cluster.kubectl("get configmap -n ambit-system -o name").out
    });
}

#[test]
fn five_hundred_idle_objects_cost_no_write_nor_does_a_restart_and_one_change_costs_few() {
    let cluster = Cluster::start();
    let bindings: String = (0..489)
        .map(|n| {
            grant(
                &format!("team-payments/b{n}"),
                "admin",
                &format!("u{n}"),
                "workspaces: [payments]",
            )
        })
        .collect();
    cluster.kubectl("apply -f examples").exits(0);
    cluster.kubectl_with("create -f -", &bindings).exits(0);
    let mut operator = cluster.operator("--leader-elect");
    cluster.settles_as("");
    assert_eq!(
        cluster.requests(&[&["\"configmaps\""], &["\"PUT\""]]),
        0,
        "the first publication was already complete"
    );
    assert_eq!(
        cluster.requests(&[&["rbac.ambit.dev"], &["\"PATCH\""]]),
        500
    );
    let before = cluster.writes();
    // Long enough for every watch to end and be renewed.
    sleep(Duration::from_secs(17));
    operator.signal("TERM");
    assert_eq!(operator.exit_code(), Some(0));
    let operator = cluster.operator("--leader-elect");
    operator.logs("synced with the cluster");
    sleep(Duration::from_secs(2));
    assert_eq!(cluster.writes(), before);

    cluster
        .kubectl("delete ambbinding b0 -n team-payments")
        .exits(0);
    cluster.settles_as("");
    assert_eq!(
        cluster.writes() - before,
        3,
        "the deletion, the policy, and the workspace's count"
    );
}
