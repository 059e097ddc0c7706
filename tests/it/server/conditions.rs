//! Where the server gets attributes from, and what it does with them.

use serde_json::{Value, json};

use super::evaluation;
use crate::support::provider::Provider;
use crate::support::server::Server;
use crate::support::{bind, grant, object};

const ONE: &str = "/access/v1/evaluation";
const PLAN: &str = "/access/v1/plan";

/// The user `u` holds a role with these resource rules.
fn holding(rules: &str) -> String {
    object("RbacRole", "r", &format!("{{resources: [{rules}]}}"))
        + &bind("b", "r", "u", "workspaces: [default]")
}

const OWN_NOTES: &str = "{type: note, actions: [edit], when: [
    {key: resource.owner, operator: In, valueFrom: subject.id}]}";

fn editing(properties: Value) -> Value {
    let mut request = evaluation("u", "edit", "note", "n");
    request["resource"]["properties"] = properties;
    request
}

#[test]
fn each_entity_and_the_context_give_attributes() {
    let policy = holding(
        "{type: note, actions: [edit], when: [
          {key: resource.region, operator: In, valueFrom: subject.regions},
          {key: resource.amount, operator: In, values: ['3']},
          {key: action.soft, operator: In, values: ['true']},
          {key: context.ip, operator: InCidr, values: [192.0.2.0/24]}]}",
    );
    let server = Server::start(&policy, "", "--no-auth");
    let mut good = editing(json!({"region": "eu", "amount": 3.0}));
    good["subject"]["properties"] = json!({"regions": ["us", "eu"]});
    good["action"]["properties"] = json!({"soft": true});
    good["context"] = json!({"ip": "::ffff:192.0.2.1"});
    let decision = |request: &Value| server.post(ONE, "", request).json()["decision"].clone();
    assert_eq!(decision(&good), true);

    let unusable = [
        json!(null),
        json!(""),
        json!("a\nb"),
        json!("x".repeat(5000)),
        json!({"a": 1}),
    ];
    for pointer in [
        "/resource/properties/region",
        "/resource/properties/amount",
        "/subject/properties/regions",
        "/action/properties/soft",
        "/context/ip",
    ] {
        for value in &unusable {
            let mut request = good.clone();
            *request.pointer_mut(pointer).unwrap() = value.clone();
            assert_eq!(decision(&request), false, "{pointer}: {value:.20}");
        }
    }
}

#[test]
fn properties_that_nothing_reads_never_make_a_request_malformed() {
    let server = Server::start(&holding(OWN_NOTES), "", "--no-auth");
    let unused = json!({"body": "one\ntwo", "long": "x".repeat(100_000), "": "", "deep": [[{}]]});
    let mut request = editing(unused.clone());
    request["resource"]["properties"]["owner"] = "u".into();
    request["subject"]["properties"] = unused.clone();
    request["action"]["properties"] = unused.clone();
    request["context"] = unused;
    assert_eq!(
        server.post(ONE, "", &request).json(),
        json!({"decision": true})
    );
}

#[test]
fn a_property_never_stands_in_for_the_subjects_id_or_the_resources() {
    let rules = format!(
        "{OWN_NOTES}, {{type: note, actions: [edit], when: [
          {{key: resource.id, operator: In, values: [open]}}]}}"
    );
    let server = Server::start(&holding(&rules), "", "--no-auth");
    let mut request = editing(json!({"owner": "boss", "id": "open"}));
    request["subject"]["properties"] = json!({"id": "boss"});
    assert_eq!(server.post(ONE, "", &request).json()["decision"], false);
}

#[test]
fn the_log_has_the_attributes_that_were_read_and_no_others() {
    let rules = format!(
        "{OWN_NOTES}, {{type: note, actions: [edit], when: [
          {{key: subject.teams, operator: In, values: [editors]}}]}}"
    );
    let server = Server::start(&holding(&rules), "", "--no-auth");
    let mut request = editing(json!({"owner": "someone"}));
    request["subject"]["properties"] = json!({"teams": ["readers"], "salary": "secret"});
    request["context"] = json!({"explain": true, "session": "secret"});
    let answer = server.post(ONE, "", &request).body;
    assert!(answer.contains("resource.owner is the subject"), "{answer}");

    let line = server.process.logs_json("\"attributes\"");
    assert_eq!(line["attributes"], json!({"subject.teams": ["readers"]}));
    assert_eq!(line["properties"], json!({"owner": "someone"}));
    assert!(!server.process.log().contains("secret"));
}

#[test]
fn a_plan_is_guarded_as_a_search_is_and_a_partial_search_says_so() {
    let provider = Provider::start();
    let policy =
        holding(OWN_NOTES) + &grant("root", "super-admin", "root", "workspaces: [default]");
    let server = Server::start(&policy, &provider.config(), "");
    let [own, other, root] = ["u", "other", "root"].map(|user| provider.token(user));
    let request = editing(json!({}));
    for path in [PLAN, "/access/v1/search/resource"] {
        let status = |token: &str| server.post(path, token, &request).status;
        assert_eq!(
            ["", &other, &own, &root].map(status),
            [401, 403, 200, 200],
            "{path}"
        );
    }

    let operands = json!([{"variable": "request.resource.attr.owner"}, {"value": "u"}]);
    let condition = json!({"expression": {"operator": "eq", "operands": operands}});
    let filter = |request: &Value| server.post(PLAN, &root, request).json()["filter"].clone();
    assert_eq!(
        filter(&request),
        json!({"kind": "KIND_CONDITIONAL", "condition": condition})
    );
    for (user, kind, is_partial) in [
        ("root", "KIND_ALWAYS_ALLOWED", true),
        ("other", "KIND_ALWAYS_DENIED", false),
    ] {
        let request = evaluation(user, "edit", "note", "n");
        assert_eq!(filter(&request), json!({"kind": kind}));
        let found = server
            .post("/access/v1/search/resource", &root, &request)
            .json();
        assert_eq!(found["context"]["partial"] == true, is_partial, "{found}");
    }
}

/// `u` may do anything in the workspace, from the office and with a token of the payments team.
fn from_the_office() -> String {
    let when = "when: [{key: context.ip, operator: InCidr, values: [192.0.2.0/24]},
        {key: subject.team, operator: In, values: [payments]}]";
    let routes = "{routes: [{path: /endpoint, require: {endpoint: true}},
        {path: /gate, require: {roles: {required: [{name: super-admin, from: Builtin}]}}},
        {path: '/notes/{name}', require: {resources: [{type: note}]}}]}";
    grant(
        "b",
        "super-admin",
        "u",
        &format!("workspaces: [default], {when}"),
    ) + &object("RbacApi", "api", routes)
}

fn config(provider: &Provider, trusted: &str) -> String {
    let issuer = provider.entry("attributes: {team: department}");
    format!("issuers: [{issuer}]\ntrustedProxies: [{trusted}]")
}

#[test]
fn a_hook_reads_listed_claims_and_the_address_that_a_trusted_proxy_added() {
    let provider = Provider::start();
    let trusting = Server::start(&from_the_office(), &config(&provider, "127.0.0.0/8"), "");
    let wary = Server::start(&from_the_office(), &config(&provider, ""), "");
    let listed = provider.token_with("u", json!({"department": "payments"}));
    let unlisted = provider.token_with("u", json!({"team": "payments"}));
    for (server, token, forwarded, expected) in [
        (&trusting, &listed, "192.0.2.1", 200),
        (
            &trusting,
            &listed,
            "198.51.100.1, 192.0.2.1, 127.0.0.2",
            200,
        ),
        (&trusting, &listed, "192.0.2.1, 198.51.100.1", 403),
        (&trusting, &listed, "unknown", 403),
        (&trusting, &unlisted, "192.0.2.1", 403),
        (&wary, &listed, "192.0.2.1", 403),
    ] {
        for line in ["GET /endpoint", "GET /gate", "GET /notes/n"] {
            let header = format!("X-Forwarded-For: {forwarded}");
            let answer = server.hook("ambit-system/api", line, token, &[&header]);
            assert_eq!(answer.status, expected, "{line} from {forwarded}");
        }
    }
}

#[test]
fn the_servers_own_checks_believe_nothing_in_the_body() {
    let provider = Provider::start();
    let server = Server::start(&from_the_office(), &config(&provider, "127.0.0.0/8"), "");
    let mut request = evaluation("someone", "read", "note", "n");
    request["subject"]["properties"] = json!({"team": "payments"});
    request["context"] = json!({"ip": "192.0.2.1"});
    let status = |claims: Value, forwarded: &str| {
        let header = format!("X-Forwarded-For: {forwarded}");
        let headers = ["Content-Type: application/json", &header];
        let token = provider.token_with("u", claims);
        server
            .call(ONE, &token, &headers, Some(&request.to_string()))
            .status
    };
    assert_eq!(status(json!({"department": "payments"}), "192.0.2.1"), 200);
    assert_eq!(
        status(json!({"department": "payments"}), "198.51.100.1"),
        403
    );
    assert_eq!(status(json!({}), "192.0.2.1"), 403);
}

#[test]
fn an_impersonated_subject_has_none_of_the_impersonators_claims() {
    let provider = Provider::start();
    let policy = from_the_office() + &grant("root", "super-admin", "root", "workspaces: [default]");
    let server = Server::start(&policy, &config(&provider, "127.0.0.0/8"), "");
    let token = provider.token_with("root", json!({"department": "payments"}));
    let status = |headers: &[&str]| {
        server
            .hook("ambit-system/api", "GET /endpoint", &token, headers)
            .status
    };
    let office = "X-Forwarded-For: 192.0.2.1";
    assert_eq!(status(&[office]), 200);
    assert_eq!(status(&[office, "X-Ambit-Impersonate-User: u"]), 403);
}
