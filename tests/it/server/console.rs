//! The console: its pages in a real browser, and what its API refuses.

use std::process::Command;

use serde_json::json;

use crate::support::provider::Provider;
use crate::support::server::{Server, examples};
use crate::support::{await_eq, repository, run, tool};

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

#[test]
fn its_pages_work_in_chromium() {
    let (server, provider) = start();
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
        .arg(repository("tests/console/console.test.js"));
    run(node.env("CONSOLE_TEST", settings.to_string()), "")
        .exits(0)
        .says("# pass 9");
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
