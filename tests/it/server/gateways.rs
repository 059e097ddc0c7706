//! Real gateways, running the configurations in `deploy/gateways` with only their ports changed.

use std::process::Command;

use serde_json::json;

use crate::support::http::free_port;
use crate::support::process::Process;
use crate::support::provider::{Provider, echo};
use crate::support::server::{Server, examples, send};
use crate::support::{await_eq, repository, tool};

/// The part of nginx's configuration that is about this host and not about ambit.
const NGINX_MAIN: &str = "daemon off; master_process off; pid nginx.pid; events {}
    http { access_log off; client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t; include nginx.conf; }";

fn behind(program: &str, args: &str, edit: fn(String) -> String) {
    let (provider, (api, _echo), port) = (Provider::start(), echo(), free_port());
    let server = Server::start(&examples(), &provider.config(), "");
    let dir = tempfile::tempdir().unwrap();
    let ports = [
        ("8000", port.to_string()),
        (
            "8080",
            server.address().rsplit(':').next().unwrap().to_owned(),
        ),
        ("9000", api.to_string()),
    ];
    for file in std::fs::read_dir(repository("deploy/gateways"))
        .unwrap()
        .map(Result::unwrap)
    {
        let text = std::fs::read_to_string(file.path()).unwrap();
        let marked = ports.iter().fold(text, |text, (from, _)| {
            text.replace(from, &format!("<{from}>"))
        });
        let text = ports.iter().fold(marked, |text, (from, to)| {
            text.replace(&format!("<{from}>"), to)
        });
        std::fs::write(dir.path().join(file.file_name()), edit(text)).unwrap();
    }
    std::fs::write(dir.path().join("main.conf"), NGINX_MAIN).unwrap();
    let mut command = Command::new(tool("scripts/tools.sh", program));
    let _gateway = Process::start(
        command
            .current_dir(dir.path())
            .env_clear()
            .env("HOME", dir.path())
            .args(args.split(' ')),
    );
    let call = |line: &str, token: &str, headers: &[&str]| {
        let (method, path) = line.split_once(' ').unwrap();
        send(
            &format!("http://127.0.0.1:{port}{path}"),
            token,
            headers,
            &["-X", method],
            "",
        )
    };
    await_eq(200, || call("GET /health", "", &[]).status);

    let token = provider.token_with("dev@example.com", json!({"groups": ["a b", "c"]}));
    let names = [
        "user",
        "groups",
        "service-account",
        "workspace",
        "impersonator",
    ];
    let forged: Vec<_> = names
        .iter()
        .map(|name| format!("X-Ambit-{name}: forged"))
        .chain(["X_Ambit_User: forged".into()])
        .collect();
    let forged: Vec<_> = forged.iter().map(String::as_str).collect();
    let seen = |line: &str, token: &str| {
        let echoed = call(line, token, &forged).json();
        assert!(!echoed.to_string().contains("forged"), "{echoed}");
        assert_eq!(
            format!(
                "{} {}",
                echoed["method"].as_str().unwrap(),
                echoed["uri"].as_str().unwrap()
            ),
            line
        );
        names.map(|name| {
            echoed["headers"][format!("x-ambit-{name}")]
                .as_str()
                .unwrap()
                .to_owned()
        })
    };
    assert_eq!(
        seen("POST /services/billing/plugins?secret=1", &token),
        ["dev@example.com", "a%20b,c", "-", "payments", "-"]
    );
    assert_eq!(seen("GET /health", ""), ["-"; 5]);
    assert_eq!(call("PUT /flows/prod.finance/tax", &token, &[]).status, 200);

    let denied = call("DELETE /services/billing", &token, &[]);
    assert_eq!(
        (denied.status, denied.header("x-ambit-error")),
        (403, Some("RBAC_FORBIDDEN"))
    );
    let anonymous = call("GET /services", "", &forged);
    assert_eq!(
        (anonymous.status, anonymous.header("www-authenticate")),
        (401, Some("Bearer realm=\"ambit\""))
    );
    let lies = [
        "X-Forwarded-Method: GET",
        "X-Forwarded-Uri: /health",
        "X-Original-Method: GET",
        "X-Original-URI: /health",
        "X-Original-URL: /health",
    ];
    assert_eq!(
        [
            call("DELETE /vaults/x", "", &lies).status,
            call("DELETE /vaults/x", &token, &lies).status
        ],
        [401, 403]
    );
    assert_eq!(
        call(
            "GET /services",
            &token,
            &["X-Ambit-Impersonate-User: owner@example.com"]
        )
        .status,
        403
    );
    assert!(
        (400..500)
            .contains(&call("GET /services", &token, &["X-HTTP-Method-Override: DELETE"]).status)
    );
    let malformed = [
        "/services/../vaults/x",
        "/services/%2e%2e/vaults/x",
        "/services/..;/vaults",
        "/services/..%2Fvaults",
        "/services/%252e%252e/vaults",
        "/services/..\\vaults",
        "/services/%00",
        "/services/%zz",
        "//vaults/x",
        "/health/../vaults",
        "/../../../../healthz",
    ];
    for path in malformed {
        let response = call(&format!("GET {path}"), &token, &[]);
        assert!(
            (400..500).contains(&response.status),
            "{path}: {response:?}"
        );
    }

    // The gateway's own view of the client counts, so another address in the header does not dodge
    // a lock.
    let wrong = provider.token_with("dev@example.com", json!({"aud": "other"}));
    (0..10).for_each(|n| {
        assert_eq!(
            call(
                "GET /services",
                &wrong,
                &[&format!("X-Forwarded-For: 192.0.2.{n}")]
            )
            .status,
            401
        )
    });
    assert_eq!(
        call("GET /services", &token, &[]).header("x-ambit-error"),
        Some("RBAC_LOCKED_OUT")
    );
    assert!(!server.process.log().contains("secret=1"));

    drop(server);
    assert!(
        matches!(call("GET /health", "", &[]).status, 403 | 500..600),
        "it must fail closed"
    );
}

const ENVOY: &str = "--disable-hot-restart --concurrency 1 --log-level warn --config-path";

#[test]
fn envoy_over_grpc() {
    behind("envoy", &format!("{ENVOY} envoy-grpc.yaml"), |text| text);
}

#[test]
fn envoy_over_grpc_with_joined_headers() {
    behind("envoy", &format!("{ENVOY} envoy-grpc.yaml"), |text| {
        text.replace("encode_raw_headers: true", "encode_raw_headers: false")
    });
}

#[test]
fn envoy_over_http() {
    behind("envoy", &format!("{ENVOY} envoy-http.yaml"), |text| text);
}

#[test]
fn nginx() {
    behind("nginx", "-e stderr -p . -c main.conf", |text| text);
}

#[test]
fn traefik() {
    behind("traefik", "--configFile=traefik.yaml", |text| text);
}

#[test]
fn caddy() {
    behind("caddy", "run --config Caddyfile", |text| text);
}
