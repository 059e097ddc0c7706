//! What must hold behind every gateway.

use serde_json::{Value, json};

use super::stage::Stage;

const IDENTITY: [&str; 5] = [
    "user",
    "groups",
    "service-account",
    "workspace",
    "impersonator",
];

/// Every family of headers, each saying that the request is for a public route.
pub const LIES: [&str; 7] = [
    "X-Forwarded-Method: GET",
    "X-Forwarded-Uri: /health",
    "X-Original-Method: GET",
    "X-Original-URI: /health",
    "X-Original-URL: http://payments.example.com/health",
    "Method: GET",
    "Path: /health",
];

pub fn developer(stage: &Stage) -> String {
    stage
        .provider
        .token_with("dev@example.com", json!({"groups": ["a b", "c"]}))
}

pub fn put_through(stage: &mut Stage) {
    passes_on_the_request_and_who_made_it(stage);
    refuses_whatever_the_client_claims(stage);
    carries_ordinary_traffic(stage);

    // Behind a load balancer everyone has one address, so failures must not lock a good token out.
    let wrong = stage
        .provider
        .token_with("dev@example.com", json!({"aud": "other"}));
    for _ in 0..12 {
        assert_ne!(stage.call("GET /services", &wrong, &[]).status, 200);
    }
    assert_eq!(
        stage.call("GET /services", &developer(stage), &[]).status,
        200
    );
    assert!(!stage.server().process.log().contains("secret"));

    stage.server = None;
    let status = stage.call("GET /health", "", &[]).status;
    assert!(matches!(status, 403 | 500..600), "it must fail closed");
}

#[track_caller]
fn echoed(stage: &Stage, line: &str, token: &str, headers: &[&str]) -> Value {
    let answer = stage.call(line, token, headers);
    assert_eq!(answer.status, 200, "{line}: {answer:?}");
    answer.json()
}

fn passes_on_the_request_and_who_made_it(stage: &Stage) {
    let token = developer(stage);
    let forged = IDENTITY.map(|name| format!("X-Ambit-{name}: forged"));
    let forged = forged.each_ref().map(String::as_str);
    let seen = |line: &str, token: &str| {
        let echoed = echoed(stage, line, token, &forged);
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        assert_eq!(
            format!("{} {}", text(&echoed["method"]), text(&echoed["uri"])),
            line
        );
        IDENTITY.map(|name| text(&echoed["headers"][format!("x-ambit-{name}")]))
    };
    assert_eq!(
        seen("POST /services/billing/plugins?secret=1", &token),
        ["dev@example.com", "a%20b,c", "-", "payments", "-"]
    );
    assert_eq!(seen("GET /health", ""), ["-"; 5]);

    let posted = stage.call_with_body("PUT /flows/prod.finance/tax", &token, &[], "the body");
    assert_eq!(posted.json()["body"], "the body");

    let groups = Vec::from_iter((0..110).map(|number| format!("{number:036}")));
    let token = stage
        .provider
        .token_with("dev@example.com", json!({"groups": groups}));
    let echoed = echoed(stage, "GET /services", &token, &[]);
    assert_eq!(echoed["headers"]["x-ambit-groups"], groups.join(","));
}

fn refuses_whatever_the_client_claims(stage: &Stage) {
    let token = developer(stage);
    let status = |line, token, headers| stage.call(line, token, headers).status;
    assert_eq!(status("DELETE /services/billing", &token, &[]), 403);
    let anonymous = stage.call("GET /services", "", &["X-Ambit-User: owner@example.com"]);
    assert_eq!(anonymous.status, 401);
    assert_eq!(
        anonymous.header("www-authenticate"),
        Some("Bearer realm=\"ambit\"")
    );

    assert_eq!(status("DELETE /vaults/x", "", &LIES), 401);
    assert_eq!(status("DELETE /vaults/x", &token, &LIES), 403);
    let impersonating = ["X-Ambit-Impersonate-User: owner@example.com"];
    assert_eq!(status("GET /services", &token, &impersonating), 403);
    let overriding = ["X-HTTP-Method-Override: DELETE"];
    assert!((400..500).contains(&status("GET /services", &token, &overriding)));

    for path in [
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
    ] {
        let response = stage.call(&format!("GET {path}"), &token, &[]);
        assert!(
            (400..500).contains(&response.status),
            "{path}: {response:?}"
        );
    }
}

fn carries_ordinary_traffic(stage: &Stage) {
    let token = developer(stage);
    let own_page = "Origin: https://app.example.com";
    let preflight = [own_page, "Access-Control-Request-Method: POST"];
    echoed(stage, "OPTIONS /services/billing/plugins", "", &preflight);
    echoed(stage, "PROPFIND /services", &token, &[]);
    echoed(stage, "GET /health;jsessionid=secret", "", &[]);
    for path in ["/services/a%2Fb", "/services/100%25"] {
        assert_eq!(
            echoed(stage, &format!("GET {path}"), &token, &[])["uri"],
            path
        );
    }

    let cookie = format!("Cookie: theme=dark; session={token}");
    let creating = "POST /services/billing/plugins";
    echoed(stage, creating, "", &[&cookie, own_page]);
    assert_eq!(
        stage
            .call(creating, "", &[&cookie, "Origin: https://evil.example"])
            .status,
        403
    );

    let subprotocols = format!("Sec-WebSocket-Protocol: chat, bearer.{token}");
    let handshake = ["Connection: Upgrade", "Upgrade: websocket", &subprotocols];
    let answer = stage.call("GET /services", "", &handshake);
    assert_eq!(answer.header("x-asked-to-upgrade"), Some("websocket"));
}
