//! Gravitee's policy and API definitions.

use serde_json::{Value, json};

use super::{GRAVITEE, edited, imported, refused};
use crate::server::routes::Protected;

#[test]
fn a_request_passes_every_flow_that_matches_it() {
    let api = Protected::of(&imported("gravitee", GRAVITEE).out);
    api.gates(
        "ambit-system/orders",
        &[
            ("staff", "GET /shop/orders/1", 200),
            ("delete", "DELETE /shop/orders/1", 404),
            ("staff", "DELETE /shop/orders/1", 404),
            ("staff delete", "DELETE /shop/orders/1", 200),
            ("staff", "GET /shop/orders/archive", 404),
            ("staff archive", "GET /shop/orders/archive", 200),
            ("staff archive", "DELETE /shop/orders/archive", 404),
            ("staff delete", "DELETE /shop/orders/archive", 404),
            ("staff delete archive", "DELETE /shop/orders/archive", 200),
            ("staff", "GET /orders", 403),
        ],
    );
}

#[test]
fn the_policy_alone_guards_everything_in_any_wrapping() {
    let configuration = json!({"roles": ["a", "b"], "strict": false});
    let expected = imported("gravitee", &configuration.to_string()).out;
    for wrapped in [
        json!({"rbac": configuration}),
        json!({"name": "RBAC", "policy": "rbac", "configuration": configuration}),
    ] {
        assert_eq!(imported("gravitee", &wrapped.to_string()).out, expected);
    }
    let strict = imported("gravitee --name strict", r#"{"roles": ["a", "b"]}"#).out;
    let api = Protected::of(&(expected + &strict));
    api.gates(
        "ambit-system/gravitee",
        &[("b", "PUT /x", 200), ("c", "GET /", 403)],
    );
    api.gates(
        "ambit-system/strict",
        &[("b", "PUT /x", 403), ("a b c", "GET /", 200)],
    );
    refused("gravitee", r#"{"rbac": {"role": ["a"]}}"#).says("did you mean \"roles\"");
    refused("gravitee", r#"{"rbac": {"roles": null}}"#).says("list the roles");
}

/// A v2 definition with a flow for each path and its roles, any of which will do.
fn older(flows: &[(&str, &[&str])]) -> Value {
    let flow = |(path, roles): &(&str, &[&str])| {
        let step = json!({"policy": "rbac", "enabled": true, "configuration": {"roles": roles, "strict": false}});
        json!({"path-operator": {"path": path, "operator": "STARTS_WITH"}, "condition": "", "methods": [], "pre": [step]})
    };
    json!({"name": "old", "proxy": {"virtual_hosts": [{"path": "/v2"}]}, "flows": flows.iter().map(flow).collect::<Value>()})
}

#[test]
fn a_gate_is_never_weakened_to_fit() {
    let nested = older(&[("/", &["a", "b"]), ("/admin", &["a"])]).to_string();
    refused("gravitee", &nested).says("such as /v2/adminx");
    let api = Protected::of(&imported("gravitee --whole-segments", &nested).out);
    api.gates(
        "ambit-system/old",
        &[
            ("b", "GET /v2/x", 200),
            ("b", "GET /v2/admin/x", 403),
            ("a", "GET /v2/admin", 200),
        ],
    );
    imported("gravitee", &older(&[("/admin", &["a"])]).to_string())
        .says("get no route and are denied");

    let two_choices = older(&[("/", &["a", "b"]), ("/", &["c", "d"])]);
    refused("gravitee", &two_choices.to_string()).says("no single gate");
    refused("gravitee", &older(&[("/a.*", &["a"])]).to_string()).says("regular expression");
    let mut plans = older(&[("/", &["a"])]);
    plans["plans"] = json!([{"flows": older(&[("/", &["b"])])["flows"]}, {}]);
    refused("gravitee", &plans.to_string()).says("one plan among several");
    for (from, to, cause) in [
        (
            "\"policy\": \"rbac\"",
            "\"condition\": \"{#x}\", \"policy\": \"rbac\"",
            "cannot depend on this",
        ),
        (
            "\"selectors\": [",
            "\"selectors\": [{\"type\": \"CONDITION\", \"condition\": \"{#x}\"}, ",
            "cannot depend on this",
        ),
        (
            "\"selectors\": [",
            "\"selectors\": [{\"type\": \"HTPP\"}, ",
            "write HTTP",
        ),
        ("\"request\"", "\"response\"", "outside the request phase"),
        (
            "\"rbac\"",
            "\"shared-policy-group-policy\"",
            "put its steps in the flow",
        ),
        ("\"DELETE\"", "\"delete\"", "is no method"),
    ] {
        refused("gravitee", &edited(GRAVITEE, from, to)).says(cause);
    }
}

#[test]
fn a_responses_status_is_kept_however_it_is_written_or_else_reported() {
    for same in ["404.0", "\"404\""] {
        assert!(
            imported("gravitee", &edited(GRAVITEE, "404", same))
                .out
                .contains("status: 404\n")
        );
    }
    for other in ["200", "404.5", "\"n/a\""] {
        let lenient = imported("gravitee", &edited(GRAVITEE, "404", other)).says("from 300 to 499");
        assert!(!lenient.out.contains("responses"));
    }
}

fn step(role: &str) -> Value {
    json!({"policy": "rbac", "configuration": {"roles": [role]}})
}

fn plan(name: &str, security: &str, steps: &[Value]) -> Value {
    let flows = json!([{"request": steps}]);
    json!({"name": name, "status": "PUBLISHED", "security": {"type": security}, "flows": flows})
}

fn with_plans(plans: &[Value]) -> String {
    let listeners = json!([{"paths": [{"path": "/"}]}]);
    json!({"name": "api", "listeners": listeners, "plans": plans}).to_string()
}

fn assigning(expression: &str) -> Value {
    let attribute = json!({"name": "gravitee.attribute.user.roles", "value": expression});
    json!({"policy": "policy-assign-attributes", "configuration": {"attributes": [attribute]}})
}

#[test]
fn the_gate_reads_the_claim_that_gravitee_does() {
    let grants = assigning("{#context.attributes['jwt.claims']['grants']}");
    let nested = assigning("{#jsonPath(#context.attributes['oauth.payload'], '$.realm.roles')}");
    for (security, steps, claims) in [
        ("OAUTH2", vec![step("a")], json!({"scope": "openid a"})),
        (
            "OAUTH2",
            vec![step("a"), grants.clone()],
            json!({"scope": "a"}),
        ),
        (
            "OAUTH2",
            vec![nested, step("a")],
            json!({"realm": {"roles": ["a"]}}),
        ),
        (
            "JWT",
            vec![grants.clone(), step("a")],
            json!({"grants": ["a"]}),
        ),
    ] {
        let definition = with_plans(&[plan("p", security, &steps)]);
        let api = Protected::of(&imported("gravitee --strict", &definition).out);
        for (claims, status) in [(claims, 200), (json!({"roles": ["a"]}), 403)] {
            let token = api.provider.token_with("u", claims);
            let answer = api.server.hook("ambit-system/api", "GET /", &token, &[]);
            assert_eq!(answer.status, status, "{definition}");
        }
    }
    let from_header = [assigning("{#request.headers['roles']}"), step("a")];
    let from_header = with_plans(&[plan("p", "JWT", &from_header)]);
    refused("gravitee", &from_header).says("name that with --claim");
    imported("gravitee --claim mine", &from_header).says("claim: mine");
    let mixed = [
        plan("p", "JWT", &[grants, step("a")]),
        plan("q", "OAUTH2", &[step("a")]),
    ];
    refused("gravitee", &with_plans(&mixed)).says("different claims");
    imported("gravitee", &with_plans(&[plan("p", "JWT", &[step("a")])])).says("nothing in this");
}

#[test]
fn only_open_plans_count_and_they_must_agree() {
    let (gold, silver) = (
        plan("gold", "OAUTH2", &[step("a")]),
        plan("silver", "OAUTH2", &[step("b")]),
    );
    let expected = imported("gravitee", &with_plans(std::slice::from_ref(&gold))).out;
    let mut closed = silver.clone();
    closed["status"] = "CLOSED".into();
    for other in [closed, plan("same", "OAUTH2", &[step("a")])] {
        assert_eq!(
            imported("gravitee", &with_plans(&[gold.clone(), other])).out,
            expected
        );
    }
    let differing = with_plans(&[gold, silver]);
    refused("gravitee", &differing).says("import each with --plan");
    imported("gravitee --plan silver", &differing).says("- name: b");
    refused("gravitee --plan bronze", &differing).says("no plan is named");
}

#[test]
fn each_virtual_host_gets_an_api_with_its_own_paths() {
    let mut definition = older(&[("/", &["a"])]);
    definition["proxy"]["virtual_hosts"] = json!([{"host": "in.example.org", "path": "/"}, {"host": "out.example.org", "path": "/public"}]);
    let ran = imported("gravitee", &definition.to_string()).says("under `hosts`");
    let names = ran
        .out
        .lines()
        .filter_map(|line| line.strip_prefix("  name: "));
    let keys: Vec<_> = names.map(|name| format!("ambit-system/{name}")).collect();
    let api = Protected::of(&ran.out);
    api.gates(&keys[0], &[("a", "GET /x", 200)]);
    api.gates(
        &keys[1],
        &[("a", "GET /x", 403), ("a", "GET /public/x", 200)],
    );
}

#[test]
fn what_cannot_be_carried_over_gets_its_true_reason() {
    let mut pair = older(&[("/", &["staff"]), ("/refunds", &["finance", "audit"])]);
    refused("gravitee", &pair.to_string()).says("issue one role to those who pass them all");
    pair["flows"][1]["pre"] = json!([{"sharedPolicyGroupRef": {"name": "admins"}}]);
    refused("gravitee", &pair.to_string()).says("put its steps in the flow");
    let first_version = json!({"paths": {"/admin": [{"rbac": {"roles": ["a"]}}]}});
    refused("gravitee", &first_version.to_string()).says("v1 definition");
}
