//! What an RbacApi refuses unless its settings allow it.

use serde_json::json;

use crate::support::provider::Provider;
use crate::support::server::{Server, new_token};
use crate::support::{ambit_in, bind, folder, grant, object};

const ROUTES: &str = "routes: [
    {path: /static/**, methods: [GET], public: true},
    {path: '/projects/{name}', require: {resources: [{type: project}]}},
    {path: '/{page}', methods: [GET], public: true},
    {path: /admin/**, require: {roles: {required: [{name: super-admin, from: Builtin}]}}}]";

const PAGE: &str = "Origin: https://app.example.com";

struct Api {
    server: Server,
    provider: Provider,
    account_token: String,
}

/// `u` may read and update the project `a/b`.
fn api(settings: &str) -> Api {
    let provider = Provider::start();
    let (account_token, entry) = new_token("ambit-system/app");
    let rules = "{resources: [{type: project, names: [a/b, plain, 5%], actions: [read, update]}]}";
    let policy = [
        object("RbacApi", "api", &format!("{{{ROUTES}, {settings}}}")),
        object("RbacRole", "r", rules),
        bind("b", "r", "u", "workspaces: [default]"),
        object("ServiceAccount", "app", &format!("{{tokens: [{entry}]}}")),
        grant("root", "super-admin", "root", "workspaces: [default]"),
    ];
    Api {
        server: Server::start(&policy.concat(), &provider.config(), ""),
        provider,
        account_token,
    }
}

impl Api {
    /// An empty user sends no token.
    fn status(&self, line: &str, user: &str, headers: &[&str]) -> u16 {
        let token = if user.is_empty() {
            String::new()
        } else {
            self.provider.token(user)
        };
        self.server
            .hook("ambit-system/api", line, &token, headers)
            .status
    }
}

#[test]
fn by_default_each_is_refused_and_the_message_names_the_setting() {
    let api = api("");
    for (line, setting) in [
        ("GET /static/a%2Fb", "allowInPaths"),
        ("GET /static/5%25", "allowInPaths"),
        ("GET /static/a;jsessionid=1", "allowInPaths"),
        ("PROPFIND /static/a", "otherMethods"),
    ] {
        let answer = api.server.hook("ambit-system/api", line, "", &[]);
        assert!(
            answer.status == 400 && answer.body.contains(setting),
            "{answer:?}"
        );
    }
    let token = api.provider.token("u");
    for (line, header) in [
        (
            "OPTIONS /projects/plain",
            "Access-Control-Request-Method: GET".to_owned(),
        ),
        ("GET /projects/plain", format!("Cookie: session={token}")),
        (
            "GET /projects/plain",
            format!("Sec-WebSocket-Protocol: bearer.{token}"),
        ),
    ] {
        assert_eq!(api.status(line, "", &[PAGE, &header]), 401, "{header}");
    }
}

#[test]
fn an_encoded_separator_stays_in_its_segment_but_dodges_no_route() {
    let api = api("allowInPaths: [EncodedSlash, EncodedPercent, Parameters]");
    for (path, user, expected) in [
        ("/projects/a%2Fb", "u", 200),
        ("/projects/5%25", "u", 200),
        ("/projects/a%2Fc", "u", 403),
        ("/projects/a%E2%88%95b", "u", 403),
        ("/projects/plain;v=1", "u", 200),
        ("/static/a%2Fb;jsessionid=1", "", 200),
        ("/admin%2Fusers", "", 401),
        ("/admin%252Fusers", "u", 403),
        ("/admin%2Fusers", "root", 200),
        ("/admin;x/users", "u", 403),
        ("/ADMIN%2Fusers", "", 403),
        ("/static/..%2Fadmin%2Fusers", "root", 400),
    ] {
        assert_eq!(
            api.status(&format!("GET {path}"), user, &[]),
            expected,
            "{path}"
        );
    }
}

#[test]
fn another_method_is_judged_as_a_usual_one() {
    let api = api("otherMethods: [{name: QUERY, judgedAs: GET}, {name: PURGE, judgedAs: DELETE}]");
    let status = |method| api.status(&format!("{method} /projects/plain"), "u", &[]);
    assert_eq!(
        ["QUERY", "PURGE", "query", "MKCOL"].map(status),
        [200, 403, 400, 400]
    );
}

#[test]
fn a_preflight_passes_only_for_a_request_that_has_a_route() {
    let api = api("allowPreflights: true");
    let asking = "Access-Control-Request-Method: PUT";
    assert_eq!(
        api.status("OPTIONS /projects/plain", "", &[PAGE, asking]),
        200
    );
    assert_eq!(
        api.server.process.logs_json("Preflight")["method"],
        "OPTIONS"
    );
    assert_eq!(api.status("OPTIONS /projects/plain", "", &[asking]), 401);
    assert_eq!(api.status("PUT /projects/plain", "", &[PAGE, asking]), 401);
    assert_eq!(api.status("OPTIONS /no/route", "", &[PAGE, asking]), 403);
}

#[test]
fn a_cookie_counts_only_from_the_apis_own_pages() {
    let api = api("tokenCookie: {name: session, origins: ['https://app.example.com']}");
    let own = format!(
        "Cookie: é=é; my_session=x; session=\"{}\"",
        api.provider.token("u")
    );
    let twice = format!("{own}; session={}", api.provider.token("root"));
    for (method, headers, expected) in [
        ("GET", &[&*own][..], 200),
        ("PUT", &[&own, PAGE], 200),
        ("PUT", &[&own], 403),
        (
            "GET",
            &[&own, "Origin: https://app.example.com.evil.example"],
            403,
        ),
        ("PUT", &[&own, "Origin: null"], 403),
        ("GET", &[&twice], 401),
    ] {
        let line = format!("{method} /projects/plain");
        assert_eq!(api.status(&line, "", headers), expected, "{headers:?}");
    }
}

#[test]
fn an_api_may_want_an_audience_of_its_own() {
    for (audiences, for_account) in [
        ("shop", 401),
        ("shop, rbac.ambit.dev/service-accounts", 403),
    ] {
        let api = api(&format!("audiences: [{audiences}]"));
        let status = |token: &str| {
            api.server
                .hook("ambit-system/api", "GET /projects/plain", token, &[])
                .status
        };
        let tokens = [json!(["ambit", "shop"]), json!("ambit"), json!("shop")];
        let tokens = tokens.map(|audience| api.provider.token_with("u", json!({"aud": audience})));
        assert_eq!(tokens.map(|token| status(&token)), [200, 401, 401]);
        assert_eq!(status(&api.account_token), for_account);
    }
}

#[test]
fn diff_reports_each_setting() {
    for setting in [
        "audiences: [a]",
        "allowPreflights: true",
        "allowInPaths: [Parameters]",
        "otherMethods: [{name: QUERY, judgedAs: GET}]",
        "tokenCookie: {name: c, origins: ['https://a']}",
        "tokenSubprotocolPrefix: bearer.",
    ] {
        let [old, new] =
            ["", setting].map(|more| object("RbacApi", "api", &format!("{{{ROUTES}, {more}}}")));
        ambit_in(folder(&[("old", &old), ("new", &new)]), "diff old new")
            .exits(1)
            .says("added: ");
    }
}

#[test]
fn the_log_has_no_query_and_no_character_that_drives_a_terminal() {
    let api = api("");
    let name = "a\u{202e}b\u{200b}\u{e0041}";
    let token = api.provider.token(name);
    for path in [
        "/a/../b?token=hidden",
        "a?token=hidden",
        "/a#token=hidden",
        "/a;id=hidden/\u{9b}\u{7f}",
    ] {
        let request = super::evaluation(name, "GET", "route", path);
        let batch = json!({"evaluations": [request]});
        assert_eq!(
            api.server
                .post("/access/v1/evaluation", &token, &request)
                .status,
            400
        );
        assert_eq!(
            api.server
                .post("/access/v1/evaluations", &token, &batch)
                .status,
            200
        );
    }
    api.status("GET /static/a;jsessionid=hidden", "", &[]);
    api.status("GET /projects/last", name, &[]);
    assert_eq!(
        api.server.process.logs_json("\"name\":\"last\"")["user"],
        name
    );
    let log = api.server.process.log();
    assert!(!log.contains("hidden"), "{log}");
    assert!(
        log.chars()
            .all(|c| c == '\n' || c == ' ' || c.is_ascii_graphic()),
        "{log}"
    );
}
