//! The console: its pages in a real browser, and what its API refuses.

use std::process::Command;

use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use crate::support::provider::Provider;
use crate::support::server::{Server, examples};
use crate::support::{await_eq, bind, grant, object, repository, run, tool};

fn start() -> (Server, Provider) {
    let provider = Provider::start();
    let policy = format!(
        "{}\n---\n{}\n---\n{}",
        examples(),
        include_str!("../../../examples/app/policy.yaml"),
        include_str!("../../console/policy.yaml")
    );
    (
        Server::start(
            &policy,
            &format!("issuers: [{}]", provider.entry("consoleClientId: ambit")),
            "",
        ),
        provider,
    )
}

/// Runs one file of `tests/console`, in which this many tests must pass.
fn in_chromium(file: &str, passes: usize, server: &Server, provider: &Provider) {
    let token = |user| provider.token(&format!("{user}@example.com"));
    *provider.signed_in.lock().unwrap() = token("owner");
    let settings = json!({
        "url": server.url,
        "tokens": {"root": token("root"), "owner": token("owner"), "dev": token("dev")},
        "executablePath": tool("scripts/tools.sh", "chromium"),
        "screenshots": format!("{}/console", env!("CARGO_TARGET_TMPDIR")),
    });
    assert!(
        repository("node_modules/playwright-core").is_dir(),
        "run `npm ci`, or use `make test`"
    );
    let mut node = Command::new(tool("scripts/tools.sh", "node"));
    node.args(["--test", "--test-reporter=tap"])
        .arg(repository(&format!("tests/console/{file}")));
    run(node.env("CONSOLE_TEST", settings.to_string()), "")
        .exits(0)
        .says(&format!("# pass {passes}\n"));
}

#[test]
fn its_pages_work_in_chromium() {
    let (server, provider) = start();
    in_chromium("console.test.js", 9, &server, &provider);
}

/// One of 300 tenants, with 17 bindings.
fn tenant(n: usize) -> String {
    let soon = Timestamp::now() + SignedDuration::from_mins(125);
    let owner = if n == 7 { "owner" } else { "other" };
    let mode = if n.is_multiple_of(100) {
        "Audit"
    } else {
        "Enforce"
    };
    let workspace = format!(
        "{{managedFrom: [team-{n}], owners: [{{kind: User, name: {owner}@example.com}}], enforcement: {mode},
          namespaces: [prod.eu, prod.us, dev.a, dev.b, dev.c, dev.d, test.a, test.b, test.c, test.d]}}"
    );
    let ada = format!("ada.lovelace-{n}@engineering.example.com");
    let own = |kind, name: &str, spec: &str| object(kind, &format!("team-{n}/{name}"), spec);
    let here = format!("workspaces: [shop-{n}]");
    let developer = "release-manager-and-developer-on-call";
    let mut all = [
        object("Workspace", &format!("shop-{n}"), &workspace),
        own("RbacRole", developer, "{resources: [{type: secret, actions: [read]}, {type: flow, actions: [read, update]}]}"),
        own("RbacRole", "no-secrets", "{resources: [{type: secret, actions: [read], effect: Deny}]}"),
        own("ServiceAccount", "ci", "{kubernetesServiceAccount: deployer}"),
        own("RbacGroup", "developers", &format!("{{members: [{{kind: User, name: {ada}}}, {{kind: ServiceAccount, name: ci}}]}}")),
        own("RbacBinding", "developers", &format!(
            "{{roleRef: {{name: {developer}}}, subjects: [{{kind: RbacGroup, name: developers}}], {here}, namespaces: [prod]}}"
        )),
        bind(&format!("team-{n}/no-secrets"), "no-secrets", &ada, &format!("{here}, namespaces: [prod.eu]")),
        grant(&format!("team-{n}/on-call"), "read-only", &ada, &format!("{here}, expiresAt: '{soon}', description: On call for incident 4711.")),
        own("RbacApi", "shop", &format!(
            "{{workspace: shop-{n}, routes: [{{path: /health, public: true}}, {{path: /orders/**, require: {{roles: {{required: [{{name: {developer}}}]}}}}}}]}}"
        )),
    ]
    .concat();
    for user in 0..14 {
        let name = format!("user-{}@example.com", (n * 14 + user) % 1000);
        all += &bind(&format!("team-{n}/b{user}"), developer, &name, &here);
    }
    all
}

#[test]
fn an_auditor_finds_their_way_among_300_workspaces_and_5000_bindings() {
    let platform = [
        grant(
            "root",
            "super-admin",
            "root@example.com",
            "workspaces: ['*']",
        ),
        grant(
            "leaver",
            "suspended",
            "user-13@example.com",
            "workspaces: ['*'], description: Left in March.",
        ),
        bind(
            "team-9/stale",
            "renamed",
            "user-1@example.com",
            "workspaces: [shop-9]",
        ),
    ];
    let policy = String::from_iter((0..300).map(tenant).chain(platform));
    let provider = Provider::start();
    let server = Server::start(&policy, &provider.config(), "");
    in_chromium("auditing.test.js", 7, &server, &provider);
}

#[test]
fn its_api_tells_a_tenant_nothing_of_another_not_even_that_it_exists() {
    let (server, provider) = start();
    // A contractor holds a deny in every workspace.
    let owner = provider.token_with("owner@example.com", json!({"groups": ["okta:contractors"]}));
    // The server looks for its cautions in the background, and the answers below must not differ by one.
    let session = || server.call("/ui/api/session", &owner, &[], None).body;
    await_eq(true, || session().contains("requireGroups"));
    assert!(
        !server
            .call("/ui/api/access", &owner, &[], None)
            .body
            .contains("research")
    );
    for view in [
        "session",
        "workspaces",
        "workspace",
        "roles",
        "access",
        "who-can",
        "check",
        "problems",
    ] {
        let ask = |token, workspace, headers| {
            let query =
                format!("workspace={workspace}&user=dev@example.com&action=read&endpoint=/");
            let answer = server.call(&format!("/ui/api/{view}?{query}"), token, headers, None);
            (
                answer.status,
                answer
                    .body
                    .replace(&format!("workspace {workspace:?}"), "it"),
            )
        };
        assert_eq!(ask("", "payments", &[]).0, 401, "{view}");
        assert_eq!(ask(&owner, "payments", &[]).0, 200, "{view}");
        // The owner may impersonate, but only in the workspace that it owns.
        for headers in [&[][..], &["X-Ambit-Impersonate-User: root@example.com"]] {
            let foreign = ask(&owner, "research", headers);
            assert_eq!(foreign, ask(&owner, "nowhere", headers), "{view}");
            assert!(!foreign.1.contains("research"), "{view}: {foreign:?}");
        }
    }
}
