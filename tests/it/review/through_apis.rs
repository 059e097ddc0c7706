//! `check --api` and `who-can --api`.

use serde_json::Value;

use crate::support::{ambit, bind, grant, object};

fn policy() -> String {
    let routes = "[{path: /open, public: true},
        {path: /orders/**, require: {endpoint: true, roles: {required: [{name: clerk}]}}},
        {path: /reports, require: {roles: {claim: roles, required: [{name: finance}]}}},
        {path: /licence, require: {resources: [{type: ambit.everywhere}]}}]";
    let at_night = "workspaces: ['*'], when: [{key: subject.shift, operator: In, values: [night]}]";
    [
        object("RbacApi", "shop", &format!("{{routes: {routes}}}")),
        object(
            "RbacRole",
            "clerk",
            "{endpoints: [{path: /orders/**, actions: [read]}]}",
        ),
        bind("cleo", "clerk", "cleo", "workspaces: [default]"),
        grant("local", "super-admin", "local", "workspaces: [default]"),
        grant("root", "super-admin", "root", "workspaces: ['*']"),
        grant("owl", "super-admin", "owl", at_night),
    ]
    .concat()
}

const API: &str = "-f - --api ambit-system/shop --action GET --endpoint";

fn names(list: &Value) -> Vec<&str> {
    let entries = list.as_array().into_iter().flatten();
    entries.filter_map(|one| one["name"].as_str()).collect()
}

#[test]
fn who_can_lists_those_whom_check_lets_through() {
    let policy = policy();
    for (path, allowed, conditional) in [
        ("/orders/1", vec!["cleo"], vec![]),
        ("/licence", vec!["root"], vec!["owl"]),
        ("/other", vec![], vec![]),
    ] {
        let found = ambit(&format!("who-can -o json {API} {path}"), &policy).json();
        assert_eq!(names(&found["subjects"]), allowed, "{path}");
        assert_eq!(names(&found["conditional"]), conditional, "{path}");
        for user in ["cleo", "local", "root", "owl", "nobody"] {
            let code = if allowed.contains(&user) { 0 } else { 1 };
            ambit(&format!("check --user {user} {API} {path}"), &policy).exits(code);
        }
    }
}

#[test]
fn check_says_which_step_refuses() {
    let policy = policy();
    for (request, code, why) in [
        ("/open", 0, "its route is public"),
        ("/other", 1, "RBAC_NO_ROUTE"),
        ("/orders/1", 1, "the gate needs the role ambit-system/clerk"),
        ("/reports", 1, "give the token's roles"),
        ("/reports --role finance", 0, "PASS"),
        ("/licence", 1, "needs a binding to \"*\""),
        ("/a/../open", 2, ".."),
    ] {
        ambit(&format!("check --user local {API} {request}"), &policy)
            .exits(code)
            .says(why);
    }
    ambit(
        "check -f - --api shop --user u --action GET --endpoint /",
        &policy,
    )
    .exits(2)
    .says("did you mean \"ambit-system/shop\"");
}

#[test]
fn diff_tells_of_a_grant_that_only_such_a_route_needs() {
    let before = policy();
    let after = before.clone() + &grant("wider", "read-only", "local", "workspaces: ['*']");
    let files = crate::support::folder(&[("old.yaml", &before), ("new.yaml", &after)]);
    crate::support::ambit_in(&files, "diff old.yaml new.yaml")
        .exits(1)
        .says("routes that need a grant on \"*\": it is gained by user \"local\"");
}
