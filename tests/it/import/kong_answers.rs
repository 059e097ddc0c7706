//! The answers of Kong's Admin API.

use super::{decides, edited, imported, refused};

pub const ANSWERS: &str = include_str!("../../import/kong-admin-api.json");

#[test]
fn users_get_their_roles_as_in_kong() {
    let preset = include_str!("../../../charts/ambit/presets/kong.yaml");
    let policy = imported("kong", ANSWERS).says("ambit token new").out + "---\n" + preset;
    assert!(!policy.contains("$2b$"), "a token's hash is left out");
    let request = |user: &str, line: &str| {
        let (method, path) = line.split_once(' ').unwrap();
        format!("--service-account ambit-system/{user} --action {method} --endpoint {path}")
    };
    decides(
        &policy,
        "--api ambit-system/kong-both",
        &[
            &request("deployer", "POST /retail/services"),
            &request("deployer", "PATCH /retail/services/s-orders"),
            &request("auditor", "GET /retail/routes"),
        ],
        &[
            &request("deployer", "POST /services"),
            &request("deployer", "DELETE /retail/services/s-orders"),
            &request("deployer", "GET /retail/services/s-other"),
            &request("auditor", "POST /retail/routes"),
            &request("gone", "GET /retail/routes"),
            &request("both", "GET /retail/services/s-billing"),
            &request("both", "GET /retail/services/billing"),
        ],
    );
}

#[test]
fn what_may_hide_a_restriction_fails_the_import() {
    for (from, to, cause) in [
        ("\"negative\": true", "\"negativ\": true", "did you mean"),
        (
            "\"id\": \"s-billing\"",
            "\"id\": \"s\"",
            "give the answer of /services/s-billing",
        ),
        (
            "\"next\": null}",
            "\"next\": \"/more\"}",
            "give its other pages",
        ),
        (
            "\"role_source\": \"local\"",
            "\"role_source\": \"idp\"",
            "may restrict",
        ),
        (
            "\"user\": {\"id\": \"u4\"}",
            "\"user\": {\"id\": \"u9\"}",
            "/rbac/users",
        ),
    ] {
        refused("kong", &edited(ANSWERS, from, to)).says(cause);
    }
    let of_group = r#"{"data": [{"group": {"id": "g"}, "rbac_role": {"id": "r"}}]}"#;
    refused("kong", of_group).says("a subject of the kind Group");
}
