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
    plans["plans"] = json!([{"flows": plans["flows"]}, {}]);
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
