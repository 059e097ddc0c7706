//! The AuthZEN API: the certification's Core rules, and how its entities map to ours.

use serde_json::{Value, json};

use super::evaluation;
use crate::support::provider::Provider;
use crate::support::server::{Server, examples, new_token};
use crate::support::{grant, object};

const ONE: &str = "/access/v1/evaluation";
const MANY: &str = "/access/v1/evaluations";

fn holder(user: &str, rules: &str) -> String {
    let binding = format!(
        "{{roleRef: {{name: {user}}}, subjects: [{{kind: User, name: {user}}}], workspaces: [default]}}"
    );
    object("RbacRole", user, rules) + &object("RbacBinding", user, &binding)
}

/// The certification's fixture: alice reads and writes record-1, and bob only reads it.
fn certification() -> Server {
    let records = |actions: &str| {
        format!(
            "{{resources: [{{type: record, names: [record-1, record-2, record-3], actions: [{actions}]}}]}}"
        )
    };
    Server::start(
        &(holder("alice", &records("read, write")) + &holder("bob", &records("read"))),
        "",
        "--no-auth",
    )
}

fn without(mut request: Value, pointer: &str) -> Value {
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    request
        .pointer_mut(parent)
        .unwrap()
        .as_object_mut()
        .unwrap()
        .remove(key)
        .unwrap();
    request
}

fn with(mut request: Value, key: &str, value: Value) -> Value {
    request[key] = value;
    request
}

#[test]
fn basic_core() {
    let server = certification();
    for (user, action, expected) in [
        ("alice", "read", true),
        ("alice", "write", true),
        ("bob", "read", true),
        ("bob", "write", false),
    ] {
        let mut request = with(
            evaluation(user, action, "record", "record-1"),
            "context",
            json!({"ip": "192.0.2.1"}),
        );
        request["future"] = json!({"field": [1]});
        request["subject"]["properties"] = json!({"role": "admin"});
        request["action"]["properties"] = json!({"soft": true});
        request["resource"]["properties"] =
            json!({"status": "active", "size": 3, "tags": ["a"], "owner": null});
        let response = server.post(ONE, "", &request);
        assert_eq!(
            (response.status, response.header("content-type")),
            (200, Some("application/json"))
        );
        assert_eq!(response.json(), json!({"decision": expected}));
    }

    let good = evaluation("alice", "read", "record", "record-1");
    let missing = [
        "/subject",
        "/action",
        "/resource",
        "/subject/type",
        "/subject/id",
        "/action/name",
        "/resource/type",
        "/resource/id",
    ];
    let mistyped = [
        ("subject", json!("alice")),
        ("subject", json!(["user", "alice"])),
        ("action", json!({"name": 7})),
        ("context", json!(7)),
    ];
    let bodies = missing
        .map(|pointer| without(good.clone(), pointer))
        .into_iter()
        .chain(mistyped.map(|(key, value)| with(good.clone(), key, value)));
    let twice = good
        .to_string()
        .replacen('{', r#"{"subject":{"type":"user","id":"bob"},"#, 1);
    for body in bodies
        .map(|body| body.to_string())
        .chain(["", "{", "[]", &twice, &"[".repeat(100_000)].map(str::to_owned))
    {
        let response = server.call(
            ONE,
            "",
            &["Content-Type: application/json", "X-Request-ID: r <1>"],
            Some(&body),
        );
        assert_eq!(
            (response.status, response.header("x-request-id")),
            (400, Some("r <1>")),
            "{body:.200}"
        );
    }
    let typed = |media: &str, body: &str| {
        server
            .call(ONE, "", &[&format!("Content-Type: {media}")], Some(body))
            .status
    };
    assert_eq!(typed("text/plain", &good.to_string()), 400);
    assert_eq!(
        typed(
            "Application/JSON; charset=utf-8",
            &format!("\u{feff}{good}")
        ),
        200
    );
    assert_eq!(typed("application/json", &" ".repeat((1 << 20) + 1)), 413);
}

#[test]
fn batch_core_and_its_three_semantics() {
    let server = certification();
    let defaults = evaluation("bob", "read", "record", "record-1");
    let batch = |items: Value, semantic: &str| {
        let request = with(
            with(defaults.clone(), "evaluations", items),
            "options",
            json!({"evaluations_semantic": semantic}),
        );
        server.post(MANY, "", &request)
    };
    let decisions = |answer: Value| {
        answer["evaluations"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| one["decision"].as_bool().unwrap())
            .collect::<Vec<_>>()
    };
    let items = json!([{}, {"action": {"name": "write"}}, {"subject": {"type": "user", "id": "alice"}, "action": {"name": "write"}}]);
    assert_eq!(
        decisions(batch(items.clone(), "execute_all").json()),
        [true, false, true]
    );
    assert_eq!(
        decisions(batch(items.clone(), "deny_on_first_deny").json()),
        [true, false]
    );
    assert_eq!(
        decisions(batch(items.clone(), "permit_on_first_permit").json()),
        [true]
    );
    assert_eq!(batch(items, "whatever").status, 400);

    // An item replaces a whole entity, so this one has no id. It fails alone, and counts as a deny.
    let answer = batch(json!([{"resource": {"type": "record"}}, {}]), "execute_all").json();
    assert_eq!(
        (
            &answer["evaluations"][0]["context"]["error"]["status"],
            answer.get("decision")
        ),
        (&json!(400), None)
    );
    assert_eq!(decisions(answer), [false, true]);
    assert_eq!(
        batch(json!([]), "execute_all").json(),
        json!({"decision": true})
    );
    assert_eq!(
        server.post(MANY, "", &defaults).json(),
        json!({"decision": true})
    );
    assert!(
        batch(json!(vec![json!({}); 1001]), "execute_all")
            .body
            .contains("the limit is 1000")
    );
}

#[test]
fn search_core_with_paging() {
    let server = certification();
    let search = |what: &str, request: &Value| {
        server.post(&format!("/access/v1/search/{what}"), "", request)
    };
    let results = |what: &str, request: Value| search(what, &request).json()["results"].clone();
    let writing = evaluation("alice", "write", "record", "record-1");
    assert_eq!(
        results(
            "subject",
            evaluation("ignored", "write", "record", "record-1")
        ),
        json!([{"type": "user", "id": "alice"}])
    );
    assert_eq!(
        results("action", without(writing.clone(), "/action")),
        json!([{"name": "read"}, {"name": "write"}])
    );
    assert_eq!(
        results("resource", evaluation("bob", "write", "record", "ignored")),
        json!([])
    );
    assert_eq!(
        results("resource", evaluation("alice", "read", "unknown", "")),
        json!([])
    );
    for what in ["subject", "resource", "action"] {
        assert_eq!(
            results(
                what,
                with(
                    writing.clone(),
                    "subject",
                    json!({"type": "robot", "id": "r"})
                )
            ),
            json!([])
        );
    }
    for (what, pointer) in [
        ("subject", "/resource/id"),
        ("resource", "/subject/id"),
        ("action", "/subject/id"),
        ("action", "/resource/id"),
    ] {
        assert_eq!(search(what, &without(writing.clone(), pointer)).status, 400);
    }

    let query = without(writing, "/resource/id");
    let page = |page: Value| search("resource", &with(query.clone(), "page", page)).json();
    let first = page(json!({"limit": 1}));
    let second = page(json!({"token": first["page"]["next_token"]}));
    let third = page(json!({"token": second["page"]["next_token"], "limit": 1}));
    assert_eq!(
        [&first, &second, &third].map(|page| page["results"].clone()),
        [1, 2, 3].map(|n| json!([{"type": "record", "id": format!("record-{n}")}]))
    );
    assert_eq!(third["page"]["next_token"], "");
    assert_eq!(
        page(json!({"token": page(json!({"limit": 0}))["page"]["next_token"]}))["page"]["count"],
        3
    );
    let other = with(
        with(query, "action", json!({"name": "read"})),
        "page",
        json!({"token": first["page"]["next_token"]}),
    );
    assert_eq!(search("resource", &other).status, 400);
}

#[test]
fn discovery_names_each_workspaces_endpoints() {
    let server = Server::start("", "", "--public-url https://pdp.example.com/");
    for tenant in ["", "/payments"] {
        let found = server
            .get(&format!("/.well-known/authzen-configuration{tenant}"))
            .json();
        assert_eq!(
            found["policy_decision_point"],
            format!("https://pdp.example.com{tenant}")
        );
        assert_eq!(
            found["search_action_endpoint"],
            format!("https://pdp.example.com{tenant}/access/v1/search/action")
        );
        assert_eq!(found.as_object().unwrap().len(), 6);
    }
}

#[test]
fn entities_map_to_requests_and_explanations_are_opt_in() {
    let templates = holder(
        "editor",
        "{endpoints: [{path: '/notes/{noteId}', actions: [update]}]}",
    );
    let shadows = ["ui", "hooks", "access"]
        .map(|name| object("Workspace", name, "{}"))
        .concat();
    let server = Server::start(&(examples() + &templates + &shadows), "", "--no-auth");
    let ask =
        |workspace: &str, request: &Value| server.post(&format!("{workspace}{ONE}"), "", request);
    let mut route = evaluation("editor", "PUT", "route", "/notes/{noteId}");
    route["subject"]["type"] = "identity".into();
    assert_eq!(ask("", &route).json()["decision"], true);
    for workspace in ["/payments", "/nowhere", "/ui", "/hooks", "/access"] {
        assert_eq!(ask(workspace, &route).json()["decision"], false);
    }
    assert_eq!(
        ask("", &evaluation("editor", "PUT", "endpoint", "/notes/../x")).status,
        400
    );

    let topic = |subject: Value, id: &str, properties: Value| json!({"subject": subject, "action": {"name": "topicConsume"}, "resource": {"type": "TOPIC", "id": id, "properties": properties}});
    let (account, member) = (
        json!({"type": "service_account", "id": "team-payments/ci"}),
        json!({"type": "user", "id": "x", "properties": {"groups": ["okta:payments"]}}),
    );
    let there = json!({"namespace": "prod.finance", "cluster": "eu-1"});
    let cases = [
        (topic(account.clone(), "orders.eu", there.clone()), true),
        (topic(member.clone(), "orders.eu", there.clone()), true),
        (topic(account.clone(), "*", there.clone()), false),
        (
            topic(account.clone(), "orders.eu", json!({"cluster": "eu-1"})),
            false,
        ),
        (
            topic(
                account.clone(),
                "orders.eu",
                json!({"namespace": "prod", "cluster": ["eu-1"]}),
            ),
            false,
        ),
    ];
    cases.iter().for_each(|(request, expected)| {
        assert_eq!(
            ask("/Payments_EU", request).json(),
            json!({"decision": expected}),
            "{request}"
        )
    });
    assert_eq!(
        ask(
            "/payments",
            &topic(account, "orders.eu", json!({"namespace": 7}))
        )
        .status,
        400
    );
    let explained = with(
        topic(member, "orders.eu", there),
        "context",
        json!({"explain": true}),
    );
    assert_eq!(
        ask("/payments", &explained).json()["context"]["explanation"]["decidedBy"]["binding"],
        "team-payments/developers"
    );
    assert!(
        !ask("/paymnets", &explained).body.contains("payments\\\""),
        "a guess would name a tenant"
    );
}

#[test]
fn asking_about_anyone_else_needs_evaluate_in_that_workspace() {
    let (provider, (token, entry)) = (Provider::start(), new_token("ambit-system/app"));
    let app = [
        object("ServiceAccount", "app", &format!("{{tokens: [{entry}]}}")),
        object(
            "RbacRole",
            "asker",
            "{resources: [{type: ambit.policy, actions: [evaluate]}]}",
        ),
        object(
            "RbacBinding",
            "app",
            "{roleRef: {name: asker}, subjects: [{kind: ServiceAccount, name: app}], workspaces: [payments]}",
        ),
        object("Workspace", "open", "{enforcement: Disabled}"),
        grant("root", "super-admin", "root", "workspaces: [default]"),
    ];
    let server = Server::start(&(examples() + &app.concat()), &provider.config(), "");
    let about = |user: &str| evaluation(user, "GET", "route", "/services");
    let status = |workspace: &str, token: &str, request: &Value| {
        server
            .post(&format!("/{workspace}{ONE}"), token, request)
            .status
    };
    let refused = server.post(ONE, "", &about("x"));
    assert_eq!(
        (refused.status, refused.header("www-authenticate")),
        (401, Some("Bearer realm=\"ambit\""))
    );
    assert_eq!(
        ["payments", "default", "open", "nowhere"].map(|name| status(name, &token, &about("x"))),
        [200, 403, 403, 403]
    );

    let own = provider.token_with("me@example.com", json!({"groups": ["okta:payments"]}));
    assert_eq!(
        server
            .post(&format!("/payments{ONE}"), &own, &about("ME@example.com"))
            .json()["decision"],
        true,
        "with the token's groups"
    );
    let mut borrowed = about("me@example.com");
    borrowed["subject"]["properties"] = json!({"groups": ["okta:audit"]});
    assert_eq!(
        [
            status("payments", &own, &about("x")),
            status("payments", &own, &borrowed)
        ],
        [403, 403]
    );
    let batch = with(
        about("me@example.com"),
        "evaluations",
        json!([{}, {"subject": {"type": "user", "id": "x"}}]),
    );
    assert_eq!(
        server
            .post(&format!("/payments{MANY}"), &own, &batch)
            .status,
        403
    );
    assert_eq!(
        server
            .post(
                "/payments/access/v1/search/subject",
                &own,
                &about("me@example.com")
            )
            .status,
        403
    );

    let acting = |workspace: &str| {
        let headers = [
            "Content-Type: application/json",
            "X-Ambit-Impersonate-User: x",
        ];
        server
            .call(
                &format!("/{workspace}{ONE}"),
                &provider.token("root"),
                &headers,
                Some(&about("x").to_string()),
            )
            .status
    };
    assert_eq!([acting("default"), acting("payments")], [200, 403]);
    assert_eq!(
        server.process.logs_json("\"impersonator\":\"user:root\"")["caller"],
        "user:x"
    );
}

#[test]
fn a_subject_that_no_request_can_name_does_not_spoil_a_search() {
    let subjects = ["team/bot", "two words", "a,b", "*", "bot"]
        .map(|name| format!("{{kind: ServiceAccount, name: '{name}'}}"))
        .join(", ");
    let binding = format!(
        "{{roleRef: {{name: read-only, from: Builtin}}, subjects: [{subjects}], workspaces: [default]}}"
    );
    let policy = object("ServiceAccount", "bot", "{}") + &object("RbacBinding", "bots", &binding);
    let server = Server::start(&policy, "", "--no-auth");
    let search = json!({
        "subject": {"type": "service_account"},
        "action": {"name": "read"},
        "resource": {"type": "record", "id": "one"},
    });
    let response = server.post("/access/v1/search/subject", "", &search);
    assert_eq!(response.status, 200, "{}", response.body);
    assert_eq!(
        response.json()["results"],
        json!([{"type": "service_account", "id": "ambit-system/bot"}])
    );
}
