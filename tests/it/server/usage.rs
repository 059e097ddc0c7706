//! The decision log has all that `unused` and `diff --log` need, and outlasts its rotation.

use serde_json::json;

use super::evaluation;
use crate::support::provider::Provider;
use crate::support::server::Server;
use crate::support::{ambit_in, await_eq, bind, object};

/// Each grant has a binding of its own, by the name of the one use that needs it.
fn policy() -> String {
    let role =
        |name: &str, rule: &str| object("RbacRole", name, &format!("{{resources: [{rule}]}}"));
    let to_group = |name: &str| {
        let subjects = format!("[{{kind: Group, name: {name}}}]");
        let when = "when: [{key: subject.team, operator: In, values: [blue]}]";
        let spec = format!(
            "{{roleRef: {{name: {name}}}, subjects: {subjects}, workspaces: [default], {when}}}"
        );
        object("RbacBinding", name, &spec)
    };
    let to_user = |name: &str| bind(name, name, name, "workspaces: [default]");
    let routes = "{routes: [{path: /gate, require: {roles: {required: [{name: gated}]}}},
        {path: /claim, require: {roles: {claim: roles, required: [{name: a}]}, resources: [{type: claimed}]}}]}";
    let on_policy = [
        ("evaluating", "evaluate"),
        ("browsing", "read"),
        ("borrowing", "impersonate"),
    ];
    let mut all = object("RbacApi", "api", routes);
    for (name, action) in on_policy {
        all += &(role(
            name,
            &format!("{{type: ambit.policy, actions: [{action}]}}"),
        ) + &to_group(name));
    }
    for name in [
        "asked", "searched", "planned", "listed", "borrowed", "claimed", "idle",
    ] {
        all += &(role(name, &format!("{{type: {name}, actions: [read]}}")) + &to_user(name));
    }
    all + &role("gated", "") + &to_user("gated")
}

#[test]
fn every_use_of_a_grant_leaves_a_trace() {
    let provider = Provider::start();
    let config = format!("issuers: [{}]", provider.entry("attributes: {team: team}"));
    let server = Server::start(&policy(), &config, "--decision-log decisions.log");
    let member =
        |group: &str| provider.token_with("someone", json!({"groups": [group], "team": "blue"}));
    let post = |path: &str, token: &str, user: &str| {
        let answer = server.post(
            &format!("/access/v1/{path}"),
            token,
            &evaluation(user, "read", user, "1"),
        );
        assert_eq!(answer.status, 200, "{path}: {}", answer.body);
    };
    post("evaluation", &member("evaluating"), "asked");
    post("search/subject", &member("evaluating"), "listed");
    post("search/resource", &provider.token("searched"), "searched");
    post("plan", &provider.token("planned"), "planned");
    assert_eq!(
        server
            .call("/ui/api/people", &member("browsing"), &[], None)
            .status,
        200
    );
    let headers = [
        "X-Ambit-Impersonate-User: borrowed",
        "Content-Type: application/json",
    ];
    let body = evaluation("borrowed", "read", "borrowed", "1").to_string();
    let answer = server.call(
        "/access/v1/evaluation",
        &member("borrowing"),
        &headers,
        Some(&body),
    );
    assert_eq!(answer.json()["decision"], true);

    // Half of the log is rotated away, as logrotate does it.
    let lines_in = |name: &str| {
        std::fs::read_to_string(server.file(name))
            .unwrap_or_default()
            .lines()
            .count()
    };
    await_eq(6, || lines_in("decisions.log"));
    std::fs::rename(server.file("decisions.log"), server.file("decisions.log.1")).unwrap();
    server.process.signal("HUP");
    let hook = |line: &str, token: &str| server.hook("ambit-system/api", line, token, &[]).status;
    assert_eq!(hook("GET /gate", &provider.token("gated")), 200);
    assert_eq!(
        hook(
            "GET /claim",
            &provider.token_with("claimed", json!({"roles": ["a", "b"]}))
        ),
        200
    );
    await_eq(3, || lines_in("decisions.log"));

    let logs = "--log decisions.log decisions.log.1 -o json";
    let found = ambit_in(&server.dir, &format!("unused -f policy.yaml {logs}"))
        .exits(0)
        .json();
    assert_eq!(found["requests"], 8);
    assert_eq!(found["unused"].as_array().unwrap().len(), 1, "{found:#}");
    assert_eq!(found["unused"][0]["binding"], "ambit-system/idle");

    let refused_without = |from: &str, to: &str| {
        assert!(policy().contains(from), "{from}");
        std::fs::write(server.file("new.yaml"), policy().replace(from, to)).unwrap();
        let found = ambit_in(&server.dir, &format!("diff policy.yaml new.yaml {logs}")).json();
        found["replay"]["refused"].clone()
    };
    for (from, to, refused) in [
        ("name: \"idle\"", "name: other", 0),
        ("name: \"searched\"", "name: other", 1),
        ("name: \"gated\"", "name: other", 1),
        ("Group, name: evaluating", "Group, name: other", 2),
        ("Group, name: browsing", "Group, name: other", 1),
        ("Group, name: borrowing", "Group, name: other", 1),
        ("required: [{name: a}]", "required: [{name: b}]", 0),
        ("required: [{name: a}]", "required: [{name: c}]", 1),
        ("path: /claim", "path: /moved", 1),
    ] {
        assert_eq!(refused_without(from, to), refused, "{from} to {to}");
    }
}

#[test]
fn the_first_releases_lines_keep_whatever_their_caller_may_have_needed() {
    let start = r#"{"time":"2026-03-01T10:00:00Z","#;
    let log = [
        r#""via":"authzen","caller":"user:someone","allowed":true,"user":"asked","workspace":"default","action":"read","type":"asked","name":"1","reason":"Allowed","binding":"ambit-system/asked","revision":"sha256:0"}"#,
        r#""via":"traefik","api":"ambit-system/api","allowed":true,"user":"gated","workspace":"default","method":"GET","path":"/gate","roles":["ambit-system/gated"],"reason":"Allowed","revision":"sha256:0"}"#,
        r#""via":"traefik","api":"ambit-system/api","allowed":true,"user":"claimed","workspace":"default","action":"read","type":"claimed","reason":"Allowed","revision":"sha256:0"}"#,
    ];
    let log = String::from_iter(log.map(|rest| format!("{start}{rest}\n")));
    let files = crate::support::folder(&[("policy.yaml", &policy()), ("log", &log)]);
    let text = ambit_in(&files, "unused -f policy.yaml --log log")
        .exits(0)
        .says("system/browsing")
        .out;
    for needed in ["evaluating", "asked", "gated", "claimed"] {
        assert!(!text.contains(needed), "{text}");
    }
}

#[test]
fn a_drafted_grant_changes_what_diff_says_of_its_manifest() {
    let server = Server::start(&crate::support::server::examples(), "", "--no-auth");
    for query in [
        "kind=User&name=new&role=team-payments/developer&workspace=payments&namespace=prod&description=a:%20b",
        "kind=RbacGroup&name=team-payments/developers&role=builtin:read-only&workspace=payments&hours=2",
        "mode=suspend&kind=User&name=dev@example.com",
    ] {
        let draft = server.get(&format!("/ui/api/draft?{query}")).json();
        std::fs::write(server.file("draft.yaml"), draft["yaml"].as_str().unwrap()).unwrap();
        std::fs::write(server.file("none.yaml"), "").unwrap();
        ambit_in(&server.dir, "validate -f policy.yaml -f draft.yaml").exits(0);
        let diff = ambit_in(
            &server.dir,
            "diff none.yaml draft.yaml -f policy.yaml -o json",
        )
        .exits(1)
        .json();
        let what = |changes: &serde_json::Value| {
            let all = changes.as_array().unwrap().iter();
            Vec::from_iter(all.map(|one| format!("{} {}", one["change"], one["what"])))
        };
        assert_eq!(what(&draft["changes"]), what(&diff["changes"]), "{query}");
    }
}
