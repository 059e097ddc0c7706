//! What `diff` says of things that it did not read, and of things that change no decision.

use crate::support::{Ran, ambit_in, bind, folder, grant, object};

fn diff(old: &str, new: &str, shared: &str, flags: &str) -> Ran {
    let files = folder(&[
        ("old.yaml", old),
        ("new.yaml", new),
        ("shared.yaml", shared),
    ]);
    ambit_in(
        files,
        &format!("diff old.yaml new.yaml -f shared.yaml {flags}"),
    )
}

fn shop() -> String {
    object("Workspace", "shop", "{managedFrom: [team]}")
}

#[test]
fn a_change_that_counts_for_nothing_for_want_of_a_file_is_an_error() {
    let readers = grant("team/readers", "read-only", "ana", "workspaces: [shop]");
    let oops = readers.clone() + &grant("team/oops", "super-admin", "eve", "workspaces: [shop]");
    diff(&readers, &oops, "", "")
        .exits(2)
        .says("RbacBinding team/oops")
        .says("Workspace shop")
        .says("with -f");
    diff(&readers, &oops, &shop(), "")
        .exits(1)
        .says("+ user \"eve\"");
    diff(&readers, &oops, "", "--whole").exits(0);
    diff(&readers, &readers, "", "").exits(0);

    let to_role = readers.clone() + &bind("team/b", "clerk", "eve", "workspaces: [shop]");
    diff(&readers, &to_role, &shop(), "")
        .exits(2)
        .says("RbacRole team/clerk");
    let group = |user| {
        object(
            "RbacGroup",
            "team/g",
            &format!("{{members: [{{kind: User, name: {user}}}]}}"),
        )
    };
    diff(&group("ana"), &group("eve"), "", "")
        .exits(2)
        .says("delegates to Kubernetes namespace team");
    diff(&group("ana"), &group("eve"), &shop(), "")
        .exits(0)
        .says("nothing here names it");
    diff("", "", "", "").exits(2).says("neither side has any");
}

#[test]
fn an_edit_that_the_cluster_would_refuse_is_noted() {
    let binding = |user, rest: &str| {
        grant(
            "b",
            "admin",
            user,
            &format!("workspaces: [default], {rest}"),
        )
    };
    let is_noted = |old: String, new: String| {
        diff(&old, &new, "", "")
            .out
            .contains("would refuse the edit")
    };
    assert!(is_noted(binding("a", ""), binding("b", "")));
    assert!(is_noted(binding("a", ""), binding("a", "description: new")));
    assert!(!is_noted(binding("a", ""), binding("b", "editable: true")));
    assert!(!is_noted(binding("a", "editable: true"), binding("b", "")));
    let spelt_out = binding("a", "").replace("name: \"a\"", "name: a");
    assert!(!is_noted(binding("a", ""), spelt_out));
}

#[test]
fn new_credentials_are_noted_and_leave_the_exit_code() {
    let token = format!(
        "{{sha256: {}, expiresAt: 2999-01-01T00:00:00Z}}",
        "f".repeat(64)
    );
    let old = object("ServiceAccount", "ci", "{}");
    let new = object(
        "ServiceAccount",
        "ci",
        &format!("{{tokens: [{token}], kubernetesServiceAccount: pod}}"),
    );
    diff(&old, &new, "", "")
        .exits(0)
        .says("gains the token ffff")
        .says("pod");
    diff(&old, &new, "", "-o markdown")
        .exits(0)
        .says("**Note**");
    let report = diff(&old, &new, "", "-o json").json();
    assert_eq!(report["same"], true);
    assert_eq!(report["notes"].as_array().unwrap().len(), 2);
}

#[test]
fn every_subject_that_gains_is_named() {
    let binding = |number| {
        grant(
            &format!("b{number}"),
            "admin",
            &format!("u{number:02}"),
            "workspaces: [shop]",
        )
    };
    let new: String = (0..30).map(binding).collect();
    for flags in ["", "-o markdown"] {
        diff("", &new, &shop(), flags).exits(1).says("user \"u29\"");
    }
}

#[test]
fn a_change_that_only_a_gateway_sees_is_a_change() {
    let route = "{path: '/{workspace}/**', require: {roles: {claim: roles, required: []}}}";
    let api = |rest: &str, routes: &str| {
        object("RbacApi", "api", &format!("{{routes: [{routes}], {rest}}}"))
    };
    let plain = api("", route);
    let changes = [
        plain.clone() + &shop() + &object("Workspace", "new", "{}"),
        plain.clone()
            + &object(
                "Workspace",
                "shop",
                "{managedFrom: [team], aliases: [Shop]}",
            ),
        api("tokenHeader: X-Token", route) + &shop(),
        api("", &format!("{route}, {route}")) + &shop(),
    ];
    let old = plain + &shop();
    for new in changes {
        diff(&old, &new, "", "")
            .exits(1)
            .says("~ RbacApi ambit-system/api");
        diff(&new, &old, "", "")
            .exits(1)
            .says("~ RbacApi ambit-system/api");
    }
}
