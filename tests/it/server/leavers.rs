//! What a tenant cannot give: to a leaver, past a platform deny, or by impersonation.

use serde_json::json;

use super::evaluation;
use crate::support::provider::Provider;
use crate::support::server::Server;
use crate::support::{bind, grant, object};

const API: &str = "team/api";
const AS_OWNER: &str = "X-Ambit-Impersonate-User: lena";

/// Lena owns the workspace. Tom is a clerk, and the helpdesk may impersonate, by tenant bindings.
fn shop(workspace_fields: &str) -> String {
    let routes = "[
        {path: /health, public: true},
        {path: /orders/**, require: {roles: {required: [{name: clerk}]}}},
        {path: /claimed, require: {roles: {claim: roles, required: []}}},
        {path: '/things/{name}', require: {resources: [{type: thing}]}},
        {path: '/secrets/{name}', require: {resources: [{type: secret}]}},
        {path: /**, require: {endpoint: true}}]";
    let owners = "owners: [{kind: User, name: lena}]";
    [
        object(
            "Workspace",
            "shop",
            &format!("{{managedFrom: [team], {owners}, {workspace_fields}}}"),
        ),
        object(
            "RbacApi",
            API,
            &format!("{{workspace: shop, routes: {routes}}}"),
        ),
        object("RbacRole", "team/clerk", "{}"),
        bind("team/tom", "clerk", "tom", "workspaces: [shop]"),
        grant(
            "team/helpdesk",
            "super-admin",
            "helpdesk",
            "workspaces: [shop]",
        ),
    ]
    .concat()
}

fn statuses(server: &Server, token: &str, headers: &[&str], paths: &[&str]) -> Vec<u16> {
    let status = |path| {
        server
            .hook(API, &format!("GET {path}"), token, headers)
            .status
    };
    paths.iter().map(status).collect()
}

#[test]
fn a_suspension_holds_for_an_owner_in_every_mode_and_at_every_door() {
    let provider = Provider::start();
    let lena = provider.token_with("lena", json!({"roles": ["any"]}));
    let helpdesk = provider.token("helpdesk");
    let paths = ["/health", "/claimed", "/things/a", "/other"];
    for mode in ["Enforce", "Audit", "Disabled"] {
        for (window, status) in [("", 403), ("notBefore: 2999-01-01T00:00:00Z", 200)] {
            let suspension = grant(
                "leavers",
                "suspended",
                "lena",
                &format!("workspaces: ['*'], {window}"),
            );
            let policy = shop(&format!("enforcement: {mode}")) + &suspension;
            let server = Server::start(&policy, &provider.config(), "");
            assert_eq!(
                statuses(&server, &lena, &[], &paths),
                [200, status, status, status]
            );
            assert_eq!(
                statuses(&server, &helpdesk, &[AS_OWNER], &["/other"]),
                [status]
            );
            let page = server.call("/ui/api/roles?workspace=shop", &lena, &[], None);
            assert_eq!(page.status == 200, status == 200, "{page:?}");
            let question = evaluation("lena", "read", "thing", "a");
            let answer = server.post("/shop/access/v1/evaluation", &helpdesk, &question);
            assert_eq!(answer.json()["decision"], status == 200);
        }
    }
}

#[test]
fn a_platform_deny_at_any_level_stops_a_tenants_binding_at_a_gate() {
    let provider = Provider::start();
    for (actions, status) in [("['*']", 403), ("[delete]", 200)] {
        let deny = format!("{{endpoints: [{{path: '*', actions: {actions}, effect: Deny}}]}}");
        let policy = shop("")
            + &object("RbacRole", "deny", &deny)
            + &bind("deny", "deny", "tom", "workspaces: ['*']");
        let server = Server::start(&policy, &provider.config(), "");
        assert_eq!(
            statuses(&server, &provider.token("tom"), &[], &["/orders/1"]),
            [status]
        );
    }
}

#[test]
fn a_tenant_cannot_borrow_what_the_ceiling_or_a_platform_deny_refuses() {
    let provider = Provider::start();
    let helpdesk = provider.token("helpdesk");
    let all_but_secrets = object(
        "RbacRole",
        "cap",
        "{resources: [{type: '*', actions: ['*']}, {type: secret, actions: ['*'], effect: Deny}]}",
    );
    let no_secrets = object(
        "RbacRole",
        "deny",
        "{resources: [{type: secret, actions: ['*'], effect: Deny}]}",
    );
    let owner_is_clerk = object(
        "RbacApi",
        "team/gated",
        "{workspace: shop, routes: [{path: /**, require: {roles: {required: []}}}]}",
    );
    let capped = shop("ceiling: {name: cap, from: Platform}") + &all_but_secrets;
    let denied = shop("") + &no_secrets + &bind("deny", "deny", "helpdesk", "workspaces: ['*']");
    let trusted =
        capped.clone() + &grant("trusted", "super-admin", "helpdesk", "workspaces: [shop]");
    for (policy, secret, gate) in [
        (capped, 403, 403),
        (denied, 403, 200),
        (trusted, 200, 200),
        (shop(""), 200, 200),
    ] {
        let server = Server::start(&(policy + &owner_is_clerk), &provider.config(), "");
        let paths = ["/things/a", "/secrets/a"];
        assert_eq!(
            statuses(&server, &provider.token("lena"), &[], &paths),
            [200, 200]
        );
        assert_eq!(
            statuses(&server, &helpdesk, &[AS_OWNER], &paths),
            [200, secret]
        );
        assert_eq!(
            server
                .hook("team/gated", "GET /", &helpdesk, &[AS_OWNER])
                .status,
            gate
        );
        let question = evaluation("lena", "read", "secret", "a").to_string();
        let headers = ["Content-Type: application/json", AS_OWNER];
        let answer = server.call(
            "/shop/access/v1/evaluation",
            &helpdesk,
            &headers,
            Some(&question),
        );
        assert_eq!(answer.json()["decision"], secret == 200, "{answer:?}");
    }
}

#[test]
fn a_deny_on_a_number_stops_every_spelling_of_it() {
    let deny =
        "{resources: [{type: t, actions: [read], properties: {level: ['3']}, effect: Deny}]}";
    let policy = object("RbacRole", "deny", deny)
        + &bind("deny", "deny", "u", "workspaces: [default]")
        + &grant("all", "admin", "u", "workspaces: [default]");
    let server = Server::start(&policy, "", "--no-auth");
    for (level, allowed) in [
        ("3", false),
        ("3.0", false),
        ("30e-1", false),
        ("0.3E1", false),
        ("3.5", true),
        ("30", true),
    ] {
        let mut question = evaluation("u", "read", "t", "n");
        question["resource"]["properties"] = json!({"level": "LEVEL"});
        let body = question.to_string().replace("\"LEVEL\"", level);
        let answer = server.call(
            "/access/v1/evaluation",
            "",
            &["Content-Type: application/json"],
            Some(&body),
        );
        assert_eq!(answer.json()["decision"], allowed, "{level}");
    }
}
