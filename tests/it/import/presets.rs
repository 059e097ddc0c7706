//! The presets' cases and routes.

use serde_json::json;

use crate::server::routes::Protected;
use crate::support::{ambit, ambit_in, bind, folder, object, repository};

fn served(preset: &str) -> Protected {
    let files = [
        format!("charts/ambit/presets/{preset}.yaml"),
        format!("tests/presets/{preset}/bindings.yaml"),
    ];
    Protected::of(
        &files
            .map(|file| std::fs::read_to_string(repository(&file)).unwrap())
            .join("\n---\n"),
    )
}

#[test]
fn each_preset_is_free_of_warnings_and_passes_its_cases() {
    ambit("validate --strict -f charts/ambit/presets", "").exits(0);
    for (preset, count) in [
        ("kong", 39),
        ("kestra", 14),
        ("conduktor", 16),
        ("gravitee", 3),
    ] {
        let files = format!("-f charts/ambit/presets/{preset}.yaml -f tests/presets/{preset}");
        ambit(
            &format!("test {files} tests/presets/{preset}/cases.yaml"),
            "",
        )
        .exits(0)
        .says(&format!("{count} passed"));
    }
}

#[test]
fn kongs_urls_may_start_with_a_workspace() {
    let kong = served("kong");
    let cases = [
        ("portal", "POST /retail/developers", 200),
        ("portal", "POST /developers", 200),
        ("portal", "GET /other/developers", 403),
        ("admin", "GET /retail/rbac/roles", 403),
        ("admin", "GET /rbac/services", 403),
        ("owner", "DELETE /retail/workspaces/trial", 403),
        ("root", "DELETE /retail/workspaces/trial", 200),
    ];
    kong.answers("ambit-system/kong", &cases);
    let as_root = |line| {
        let header = ["X-Ambit-Impersonate-User: root"];
        let token = kong.provider.token("owner");
        kong.server
            .hook("ambit-system/kong", line, &token, &header)
            .status
    };
    assert_eq!(as_root("DELETE /retail/services/a"), 200);
    assert_eq!(as_root("DELETE /retail/workspaces/trial"), 403);
    let refusal = kong.server.hook(
        "ambit-system/kong",
        "GET /services",
        "",
        &["Kong-Admin-Token: wrong"],
    );
    assert_eq!(
        (refusal.status, &*refusal.body),
        (401, r#"{"message":"Invalid RBAC credentials"}"#)
    );
}

#[test]
fn kestras_routes_ask_for_the_action_that_kestra_does() {
    let kestra = served("kestra");
    for (user, method, path, status) in [
        ("viewer", "GET", "flows/prod.eng/hello", 200),
        ("viewer", "GET", "flows/dev/hello", 403),
        ("viewer", "GET", "flows/search", 403),
        ("viewer", "GET", "flows/prod/by-query", 403),
        ("launcher", "GET", "flows/search", 200),
        ("launcher", "POST", "executions/prod/hello", 200),
        ("launcher", "POST", "executions/abc/restart", 403),
        ("launcher", "POST", "executions/restart/by-ids", 403),
        ("launcher", "DELETE", "executions/abc/kill", 403),
        ("editor", "DELETE", "executions/abc/kill", 200),
        ("launcher", "PUT", "namespaces/prod/kv/key", 403),
        ("editor", "PUT", "namespaces/prod/kv/key", 200),
        ("editor", "GET", "namespaces/prod/secrets", 403),
        ("developer", "PUT", "namespaces/prod/secrets", 200),
        ("admin", "GET", "roles/search", 200),
        ("admin", "GET", "executions/webhook/prod/hello/key", 403),
        ("launcher", "POST", "executions/abc/force-run", 403),
        ("launcher", "POST", "executions/newer-call/by-ids", 403),
    ] {
        kestra.answers(
            "ambit-system/kestra",
            &[(user, &format!("{method} /api/v1/default/{path}"), status)],
        );
    }
}

/// A user who holds one role, which has these rules.
fn holder(user: &str, rules: &str, reach: &str) -> String {
    let role = object("RbacRole", user, &format!("{{resources: [{rules}]}}"));
    role + &bind(user, user, user, &format!("workspaces: [default]{reach}"))
}

#[test]
fn each_endpoint_of_kestras_reference_needs_just_what_that_lists() {
    let mut policy = include_str!("../../../charts/ambit/presets/kestra.yaml").to_owned();
    policy += include_str!("../../presets/kestra/bindings.yaml");
    let endpoints = include_str!("../../presets/kestra/endpoints.txt").lines();
    let mut cases = Vec::new();
    for (number, line) in endpoints.filter(|line| !line.starts_with('#')).enumerate() {
        let words: Vec<_> = line.split(' ').collect();
        let [method, path, kind, actions @ ..] = words.as_slice() else {
            panic!("{line}");
        };
        let mut expect = |user: &str, answer| {
            cases.push(json!({
                "name": format!("{line}: {user}"),
                "api": "ambit-system/kestra",
                "user": user,
                "action": method,
                "endpoint": format!("/api/v1/default/{path}"),
                "expect": answer,
            }));
        };
        expect("admin", "allow");

        let needed = format!("{{type: {kind}, actions: {actions:?}}}");
        let is_namespaced = path.split('/').any(|segment| segment == "prod");
        let reach = if is_namespaced {
            ", namespaces: [prod]"
        } else {
            ""
        };
        let (enough, elsewhere) = (format!("enough-{number}"), format!("elsewhere-{number}"));
        policy += &holder(&enough, &needed, reach);
        expect(&enough, "allow");
        // A word of the path must not pass for a namespace.
        let mut others = vec!["dev"];
        others.extend(
            path.split('/')
                .filter(|word| !["prod", "4wX9"].contains(word)),
        );
        let others = format!(", namespaces: {others:?}").to_lowercase();
        policy += &holder(&elsewhere, &needed, &others);
        expect(&elsewhere, "deny");

        for action in actions {
            let user = format!("all-but-{action}-{number}").to_lowercase();
            let but = format!("{{type: {kind}, actions: [{action}], effect: Deny}}");
            policy += &holder(&user, &format!("{{type: '*', actions: ['*']}}, {but}"), "");
            expect(&user, "deny");
        }
    }
    let count = cases.len();
    let cases = json!({"cases": cases}).to_string();
    let files = folder(&[("policy.yaml", &policy), ("cases.json", &cases)]);
    ambit_in(&files, "test -f policy.yaml cases.json")
        .exits(0)
        .says(&format!("{count} passed"));
}

#[test]
fn gravitees_gate_answers_with_its_own_response() {
    let gravitee = served("gravitee");
    let cases = [
        ("read", "GET /x", 200),
        ("read", "PUT /x", 404),
        ("read write", "PUT /x", 200),
    ];
    gravitee.gates("ambit-system/gravitee", &cases);
    gravitee.answers(
        "ambit-system/gravitee",
        &[("admin", "GET /admin", 200), ("other", "GET /admin", 403)],
    );
}
