//! Two replicas, and what happens to the one that leads.

use super::faults::{behind_proxy, recovers, revoke};
use super::reader::tick;
use super::{POLICY, add_ballast};
use crate::support::cluster::Cluster;
use crate::support::http::get;
use crate::support::{await_eq, eventually, object};

const ELECT: &str = "--leader-elect --lease-duration 5 --health-listen 127.0.0.1:0";

#[test]
fn a_standby_takes_over_from_a_killed_leader_and_from_one_that_leaves() {
    let cluster = Cluster::start();
    add_ballast(&cluster);
    let (_proxy, first, reader) = behind_proxy(&cluster, ELECT);
    let mut second = cluster.operator(ELECT);
    let probes = second.address("probes");
    await_eq("standing by\n", || {
        get(&format!("http://{probes}/readyz")).body
    });
    drop(first);
    revoke(&cluster, 2);
    recovers(&cluster, &reader, 2);
    assert_eq!(second.logs_json("started leading")["takeover"], "Expired");

    let third = cluster.operator(ELECT);
    second.signal("TERM");
    assert_eq!(second.exit_code(), Some(0));
    assert_eq!(third.logs_json("started leading")["takeover"], "Released");
    tick(&cluster, 3);
    recovers(&cluster, &reader, 3);
}

#[test]
fn a_cut_off_leader_stops_by_its_own_clock_before_another_starts() {
    let cluster = Cluster::start();
    let (proxy, first, reader) = behind_proxy(&cluster, ELECT);
    let second = cluster.operator(ELECT);
    proxy.hold(true);
    let (stopped, started) = (
        first.logs_json("not renewed in time"),
        second.logs_json("started leading"),
    );
    assert!(stopped["timestamp"].as_str() < started["timestamp"].as_str());
    let probes = first.address("probes");
    assert_eq!(get(&format!("http://{probes}/readyz")).status, 503);
    revoke(&cluster, 2);
    proxy.hold(false);
    await_eq("standing by\n", || {
        get(&format!("http://{probes}/readyz")).body
    });
    recovers(&cluster, &reader, 2);
}

/// The hardest case: when the second leader starts, the ConfigMap is already right, so only its
/// fence stops the write.
#[test]
fn a_paused_leader_that_wakes_with_a_write_in_hand_overwrites_nothing() {
    let cluster = Cluster::start();
    let (proxy, first, reader) = behind_proxy(&cluster, "--leader-elect --lease-duration 9");
    let second = cluster.operator(ELECT);
    let before = cluster.get(POLICY)["data"].clone();
    // Large enough to tell the write from a check of the CRDs or a renewal of the Lease.
    proxy.hold_from_request_of(8001);
    let groups: Vec<_> = (0..100)
        .map(|n| format!("{}{n}", "g".repeat(100)))
        .collect();
    cluster.apply(&object(
        "RbacGroup",
        "ambit-system/brief",
        &format!("{{externalGroups: [{}]}}", groups.join(", ")),
    ));
    eventually("the write to be held", || {
        (proxy.largest_held() > 8000)
            .then_some(())
            .ok_or(proxy.largest_held())
    });
    first.signal("STOP");
    cluster
        .kubectl("delete ambgroup brief -n ambit-system")
        .exits(0);
    second.logs("synced with the cluster");

    let (fenced, conflicts) = (cluster.get(POLICY), || {
        cluster.requests(&[&["\"configmaps\""], &["\"PUT\""], &["\"409\""]])
    });
    assert_eq!((&fenced["data"], conflicts()), (&before, 0));
    proxy.hold(false);
    await_eq(1, conflicts);
    first.signal("CONT");
    first.logs("stopped leading");
    assert_eq!(cluster.get(POLICY), fenced);
    revoke(&cluster, 2);
    recovers(&cluster, &reader, 2);
}
