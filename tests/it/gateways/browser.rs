//! The console's sign-in and a hook, in Chromium, against the `oidc-provider` package.

use std::process::Command;

use serde_json::json;

use super::stage::{Gateway, Program};
use crate::support::http::free_port;
use crate::support::process::Process;
use crate::support::server::Server;
use crate::support::{await_eq, folder, object, repository, run, tool};

const SECRET: &str = "only-for-this-test";

fn policy(page: &str) -> String {
    let api = format!(
        "{{allowPreflights: true, tokenSubprotocolPrefix: bearer.,
          tokenCookie: {{name: session, origins: ['{page}']}},
          routes: [{{path: /**, require: {{endpoint: true}}}}]}}"
    );
    let staff = "{roleRef: {name: admin, from: Builtin}, workspaces: [default],
        subjects: [{kind: Group, name: staff}]}";
    object("Workspace", "default", "{managedFrom: [team-payments]}")
        + &object("RbacApi", "team-payments/gateway", &api)
        + &object("RbacBinding", "staff", staff)
}

#[test]
fn a_person_signs_in_with_a_certified_provider_and_calls_an_api_from_a_page() {
    let [issuer_port, api_port, page_port, nginx, envoy] = [(); 5].map(|()| free_port());
    let url = |port| format!("http://127.0.0.1:{port}");
    let files = folder(&[("secret", &format!("{SECRET}\n")), ("wrong", "wrong")]);
    let secret = |name| {
        format!(
            "consoleClientSecretFile: {}",
            files.path().join(name).display()
        )
    };
    let clients = [
        ("public", "public", "requireGroups: true".to_owned()),
        ("confidential", "confidential", secret("secret")),
        ("wrongSecret", "confidential", secret("wrong")),
        (
            "singlePage",
            "single-page",
            "consoleSendsOrigin: true".to_owned(),
        ),
    ];
    let consoles = clients.map(|(name, client, more)| {
        let issuer = format!(
            "{{url: '{}', audiences: [{client}], userClaim: email, consoleClientId: {client}, {more}}}",
            url(issuer_port)
        );
        (name, format!("issuers: [{issuer}]"), free_port())
    });
    let console_urls: serde_json::Value = consoles
        .iter()
        .map(|(name, _, port)| (*name, url(*port)))
        .collect();
    let settings = json!({
        "issuer": url(issuer_port),
        "api": url(api_port),
        "page": url(page_port),
        "gateways": {"nginx": url(nginx), "envoy": url(envoy)},
        "consoles": console_urls,
        "secret": SECRET,
        "executablePath": tool("scripts/tools.sh", "chromium"),
    });
    let node = |arguments: &[&str]| {
        let mut node = Command::new(tool("scripts/tools.sh", "node"));
        node.current_dir(repository("tests/browser"))
            .args(arguments);
        node.env("BROWSER_TEST", settings.to_string());
        node
    };
    let neighbours = Process::start(&mut node(&["neighbours.js"]));
    neighbours.logs("listening");

    let policy = policy(&url(page_port));
    let servers = consoles.map(|(_, config, port)| {
        let files = folder(&[("policy.yaml", &policy), ("config.yaml", &config)]);
        let server = Server::launch_on(port, files, "-f policy.yaml --config config.yaml");
        await_eq(200, || server.get("/readyz").status);
        server
    });
    let ports = |own| [own, servers[0].port(), api_port];
    let gateways = [
        Gateway::start(Program::Nginx, &[], ports(nginx)),
        Gateway::start(Program::Envoy("envoy-grpc.yaml"), &[], ports(envoy)),
    ];
    for gateway in &gateways {
        await_eq(401, || crate::support::http::get(&url(gateway.port)).status);
    }
    run(
        &mut node(&["--test", "--test-reporter=tap", "sign-in.test.js"]),
        "",
    )
    .exits(0)
    .says("# pass 7");
}
