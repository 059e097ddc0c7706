//! A CRD that changes or vanishes under the operator costs no deny, and revives no grant.

use super::start::age_crd;
use super::witness::{Witness, no_secrets, open_to_all, reads_secrets};
use super::{POLICY, check};
use crate::support::cluster::Cluster;
use crate::support::http::get;
use crate::support::{await_eq, bind, grant};

#[test]
fn an_older_crd_revives_no_expired_binding() {
    let cluster = Cluster::start();
    let rest = "workspaces: [default], expiresAt: 2020-01-01T00:00:00Z";
    cluster.apply(&grant(
        "ambit-system/expired",
        "super-admin",
        "leaver",
        rest,
    ));
    for (may_upgrade, user) in [(false, "first"), (true, "second")] {
        let operator = cluster.operator(&format!(
            "--manage-crds {may_upgrade} --health-listen 127.0.0.1:0"
        ));
        operator.logs("synced with the cluster");
        let witness = Witness::start(&cluster);
        age_crd(&cluster, "1");
        cluster.apply(&grant(
            &format!("ambit-system/{user}"),
            "admin",
            user,
            "workspaces: [default]",
        ));
        if may_upgrade {
            operator.logs("upgraded the CRD");
        } else {
            operator.logs("older than this operator");
            let readiness = format!("http://{}/readyz", operator.address("probes"));
            await_eq(503, || get(&readiness).status);
            cluster
                .kubectl("apply --server-side --force-conflicts -f crds")
                .exits(0);
        }
        await_eq(0, || check(&cluster, user));
        cluster.settles_as("");
        assert_eq!(witness.lapses(&cluster), 0);
        let stored = cluster.get("ambbinding expired -n ambit-system");
        assert_eq!(stored["spec"]["expiresAt"], "2020-01-01T00:00:00Z");
    }
}

#[test]
fn what_goes_with_a_crd_goes_on_denying_until_it_is_back_or_given_up() {
    let cluster = Cluster::start();
    let mut operator = cluster.operator("");
    let deny = bind(
        "ambit-system/deny",
        "locked",
        "leaver",
        "workspaces: [default]",
    );
    cluster.apply(&(open_to_all() + &no_secrets("locked") + &deny));
    let witness = Witness::start(&cluster);
    let lost =
        || cluster.get(POLICY)["metadata"]["annotations"]["rbac.ambit.dev/lost-objects"].clone();
    let make_again = |plural: &str| {
        cluster
            .kubectl(&format!("delete crd {plural}.rbac.ambit.dev"))
            .exits(0);
        cluster
            .kubectl(&format!("create -f crds/{plural}.yaml"))
            .exits(0);
        cluster.await_crds();
    };

    make_again("rbacroles");
    await_eq("RbacRole ambit-system/locked", lost);
    operator.logs("lost-objects=accepted");
    // Neither a restart nor other changes make it forget.
    drop(operator);
    cluster.apply(&grant(
        "ambit-system/new",
        "suspended",
        "other",
        "workspaces: ['*']",
    ));
    operator = cluster.operator("");
    await_eq(false, || reads_secrets(&cluster, "other"));
    cluster.apply(&no_secrets("locked"));
    cluster.converges();
    assert!(lost().is_null());

    // The operator is away for this loss.
    drop(operator);
    make_again("rbacbindings");
    cluster.apply(&open_to_all());
    let _operator = cluster.operator("");
    await_eq(
        "RbacBinding ambit-system/deny, RbacBinding ambit-system/new",
        lost,
    );
    assert_eq!(witness.lapses(&cluster), 0);
    cluster
        .kubectl(&format!(
            "annotate --overwrite {POLICY} rbac.ambit.dev/lost-objects=accepted"
        ))
        .exits(0);
    cluster.converges();
    assert!(lost().is_null() && reads_secrets(&cluster, "leaver"));
}
