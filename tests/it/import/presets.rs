//! The presets' cases and routes.

use crate::server::routes::Protected;
use crate::support::{ambit, repository};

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
        ("kong", 10),
        ("kestra", 14),
        ("conduktor", 15),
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
    ];
    kong.answers("ambit-system/kong", &cases);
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
        ("admin", "GET", "roles", 403),
    ] {
        kestra.answers(
            "ambit-system/kestra",
            &[(user, &format!("{method} /api/v1/default/{path}"), status)],
        );
    }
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
