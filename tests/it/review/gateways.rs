//! `diff` on what only gateways see: routes and role gates.

use serde_json::json;

use super::diff::diff;
use crate::support::object;
use crate::support::server::examples;

fn changes(old: &str, new: &str) -> Vec<String> {
    let report = diff(old, new, "-o json").json();
    let all: Vec<_> = report["gateways"]
        .as_array()
        .unwrap()
        .iter()
        .map(|one| one["what"].as_str().unwrap().to_owned())
        .collect();
    assert_eq!(
        (&report["changes"], &report["same"]),
        (&json!([]), &json!(all.is_empty()))
    );
    all
}

fn api(routes: &str) -> String {
    examples()
        + &object(
            "RbacApi",
            "team-payments/shop",
            &format!("{{workspace: payments, routes: [{routes}]}}"),
        )
}

#[test]
fn a_route_that_becomes_public_is_a_change() {
    let old = api("{path: /a, methods: [GET, PUT], require: {endpoint: true}}");
    let new = api(
        "{path: /a, methods: [GET], require: {endpoint: true}}, {path: /a, methods: [PUT], public: true}",
    );
    assert_eq!(
        changes(&old, &new),
        ["changed: PUT /a is public; until now it needs the endpoint's permission"]
    );
    diff(&old, &new, "")
        .exits(1)
        .says("~ RbacApi team-payments/shop\n    changed: PUT /a is public");
    diff(&old, &new, "-o markdown")
        .exits(1)
        .says("1 change at gateways")
        .says("**Gateway** ` team-payments/shop `");
    assert!(
        changes(&old, &examples())
            .contains(&"removed: GET /a needs the endpoint's permission".into())
    );
}

#[test]
fn reordered_and_split_routes_are_no_change() {
    let old = api(
        "{path: /a, methods: [GET, PUT], require: {resources: [{type: X}, {type: Z}]}}, {path: /b, public: true}",
    );
    let half = |method| {
        format!(
            "{{path: /a, methods: [{method}], require: {{resources: [{{type: z}}, {{type: x}}]}}}}"
        )
    };
    let new = api(&format!(
        "{{path: /b, public: true}}, {}, {}",
        half("PUT"),
        half("GET")
    ));
    assert_eq!(diff(&old, &new, "").exits(0).out, "");
}

#[test]
fn a_workspace_that_an_api_newly_reaches_is_a_change() {
    let with = |managers: &str| {
        api("{path: \"/{workspace}/**\", require: {endpoint: true}}")
            + &object(
                "Workspace",
                "other",
                &format!("{{managedFrom: [{managers}]}}"),
            )
    };
    let found = changes(&with("team-other"), &with("team-other, team-payments"));
    assert_eq!(
        found,
        ["added: workspace other, named by a path, is reached"]
    );
}

#[test]
fn whoever_gains_or_loses_a_gated_role_is_listed() {
    let gate =
        "{workspace: w, routes: [{path: /**, require: {roles: {required: [{name: marker}]}}}]}";
    let with = |key: &str, rest: &str| {
        let binding = format!(
            "{{roleRef: {{name: marker, from: Platform}}, subjects: [{{kind: User, name: u}}], {rest}}}"
        );
        let capped = "{managedFrom: [team], ceiling: {name: admin, from: Builtin}}";
        [
            object("Workspace", "w", capped),
            object("RbacRole", "ambit-system/marker", "{}"),
            object("RbacApi", "ambit-system/shop", gate),
            object("RbacBinding", key, &binding),
        ]
        .concat()
    };
    let (elsewhere, here) = (
        with("ambit-system/b", "workspaces: [default]"),
        with("ambit-system/b", "workspaces: [w]"),
    );
    assert_eq!(
        changes(&elsewhere, &here),
        ["role gate: ambit-system/marker is gained by user \"u\" in w"]
    );
    assert_eq!(
        changes(
            &with("ambit-system/b", "workspaces: [w], namespaces: [prod]"),
            &elsewhere
        ),
        ["role gate: ambit-system/marker is lost by user \"u\" in w; namespace prod and below"]
    );
    assert_eq!(
        changes(&here, &with("ambit-system/renamed", "workspaces: [w]")),
        [""; 0]
    );
    // Under a ceiling, a tenant's binding does not pass the gate.
    assert_eq!(
        changes(&elsewhere, &with("team/b", "workspaces: [w]")),
        [""; 0]
    );
}

#[test]
fn a_gate_that_takes_any_role_changes_with_a_subjects_first_and_last_role() {
    let holding = |roles: &[&str]| {
        let gate = "{routes: [{path: /**, require: {roles: {required: []}}}]}";
        let mut policy = object("RbacApi", "shop", gate);
        for role in roles {
            let binding = format!(
                "{{roleRef: {{name: {role}}}, subjects: [{{kind: User, name: u}}], workspaces: [default]}}"
            );
            policy += &object("RbacRole", role, "{}");
            policy += &object("RbacBinding", role, &binding);
        }
        policy
    };
    assert_eq!(
        changes(&holding(&[]), &holding(&["one"])),
        ["role gate: having some role is gained by user \"u\" in default"]
    );
    assert_eq!(
        changes(&holding(&["one", "two"]), &holding(&[])),
        ["role gate: having some role is lost by user \"u\" in default"]
    );
    assert_eq!(changes(&holding(&["one"]), &holding(&["two"])), [""; 0]);
}
