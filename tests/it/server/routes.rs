//! An RbacApi's routes and requirements, asked through a hook.

use serde_json::{Value, json};

use crate::support::provider::Provider;
use crate::support::server::{Server, examples};
use crate::support::{ambit, grant, object};

pub struct Protected {
    pub server: Server,
    pub provider: Provider,
}

impl Protected {
    /// The platform's API `api` has this spec.
    fn new(spec: &str, others: &str) -> Self {
        Self::of(&(others.to_owned() + &object("RbacApi", "api", spec)))
    }

    pub fn of(policy: &str) -> Self {
        let provider = Provider::start();
        Self {
            server: Server::start(policy, &provider.config(), ""),
            provider,
        }
    }

    /// Each case has the token's `roles` claim, separated by spaces.
    #[track_caller]
    pub fn gates(&self, api: &str, cases: &[(&str, &str, u16)]) {
        for (roles, line, status) in cases {
            let response = self.server.hook(
                api,
                line,
                &self.provider.token_with("u", json!({"roles": roles})),
                &[],
            );
            assert_eq!(
                response.status, *status,
                "{roles}: {line}: {}",
                response.body
            );
        }
    }

    #[track_caller]
    pub fn answers(&self, api: &str, cases: &[(&str, &str, u16)]) {
        for (user, line, status) in cases {
            let token = if user.is_empty() {
                String::new()
            } else {
                self.provider.token(user)
            };
            let response = self.server.hook(api, line, &token, &[]);
            assert_eq!(response.status, *status, "{user} {line}: {}", response.body);
        }
    }
}

const API: &str = "ambit-system/api";

#[test]
fn no_spelling_of_a_path_reaches_a_laxer_route() {
    let strict = "require: {endpoint: true}";
    let routes = format!(
        "{{routes: [{{path: /**, methods: [GET, HEAD], public: true}}, {{path: /secrets, methods: [GET], {strict}}},
          {{path: /files, public: true}}, {{path: /files/**, {strict}}}, {{path: /twice, public: true}}, {{path: /Twice, public: true}}]}}"
    );
    let api = Protected::new(
        &routes,
        &grant("root", "super-admin", "root", "workspaces: [default]"),
    );
    let refused = [
        "GET /secrets",
        "GET /secrets/",
        "HEAD /secrets",
        "GET /%73ecrets?x",
        "GET /files/",
        "GET /files/a",
    ];
    api.answers(API, &refused.map(|line| ("", line, 401)));
    api.answers(API, &refused.map(|line| ("root", line, 200)));
    api.answers(
        API,
        &[
            "GET /Secrets",
            "GET /%C5%BFecrets",
            "POST /other",
            "GET /twice",
        ]
        .map(|line| ("root", line, 403)),
    );
    let malformed = [
        "GET /x/../secrets",
        "GET //secrets",
        "GET /secrets;x",
        "GET secrets",
        "get /x",
        "TRACE /x",
        "GET /x?a=1&%5Fmethod=PUT",
    ];
    api.answers(API, &malformed.map(|line| ("", line, 400)));
    api.answers(API, &[("", "GET /other", 200), ("", "GET /files", 200)]);
    api.answers("ambit-system/other", &[("root", "GET /other", 403)]);
    for header in [
        "X-HTTP-Method-Override: PUT",
        "X_HTTP_METHOD: PUT",
        "X-Forwarded-Uri: /other",
    ] {
        assert_eq!(
            api.server.hook(API, "GET /other", "", &[header]).status,
            400,
            "{header}"
        );
    }
    let wrong_family = api.server.call(
        "/hooks/nginx/ambit-system/api",
        "",
        &["X-Forwarded-Method: GET", "X-Forwarded-Uri: /other"],
        None,
    );
    assert!(wrong_family.status == 403 && wrong_family.body.contains("x-original-method"));
    ambit("validate -f -", object("RbacApi", "api", &routes))
        .exits(1)
        .says("AmbiguousRoute");
}

#[test]
fn the_path_gives_workspace_namespace_name_and_properties_and_all_requirements_hold() {
    let routes = "{routes: [
        {path: '/{workspace}/{cluster}/topics/{namespace}/{name}', require: {resources: [{type: TOPIC, action: topicConsume}]}},
        {path: '/{workspace}/flows/{namespace}/*', require: {resources: [{type: FLOW}, {type: SECRET, action: READ}]}},
        {path: '/services/{namespace}', require: {endpoint: true, resources: [{type: FLOW}]}}], workspace: payments}";
    let (api, dev) = (Protected::new(routes, &examples()), "dev@example.com");
    let cases = [
        ("GET /payments/eu-1/topics/prod/orders.eu", 200),
        (
            "GET /Payments_EU/eu-1/topics/prod.finance/orders.%C3%A9",
            200,
        ),
        ("GET /payments/us-1/topics/prod/orders.eu", 403),
        ("GET /payments/eu-1/topics/dev/orders.eu", 403),
        ("GET /payments/eu-1/topics/prod/refunds", 403),
        ("GET /default/eu-1/topics/prod/orders.eu", 403),
        ("GET /payments/eu-1/topics/Prod/orders.eu", 400),
        ("PUT /payments/flows/prod/x", 200),
        ("DELETE /payments/flows/prod/x", 403),
        ("GET /services/prod", 200),
        ("GET /services/dev", 403),
        ("PUT /services/prod", 403),
    ];
    api.answers(API, &cases.map(|(line, status)| (dev, line, status)));
    let contractor = api
        .provider
        .token_with(dev, json!({"groups": ["okta:contractors"]}));
    assert_eq!(
        api.server
            .hook(API, "PUT /payments/flows/prod/x", &contractor, &[])
            .status,
        403
    );
    assert_eq!(
        api.server
            .hook(API, cases[1].0, &contractor, &[])
            .header("x-ambit-workspace"),
        Some("payments")
    );
}

#[test]
fn kongs_url_form_takes_one_route_and_a_tenants_api_reaches_only_its_own_workspaces() {
    let spec = "{routes: [{path: /**, optionalWorkspace: {except: [rbac, services]}, require: {endpoint: true}}]}";
    let others = [
        examples(),
        object("Workspace", "rbac", "{}"),
        object("RbacApi", "team-payments/own", spec),
        grant("everywhere", "admin", "admin", "workspaces: ['*']"),
    ];
    let api = Protected::new(spec, &others.concat());
    api.answers(
        API,
        &[
            ("dev@example.com", "GET /payments/services", 200),
            ("dev@example.com", "GET /services", 403),
            ("admin", "GET /", 200),
            ("admin", "GET /services", 200),
            ("admin", "GET /payments", 200),
            ("admin", "GET /payments/rbac/users", 403),
            ("admin", "GET /rbac/services", 403),
            ("admin", "GET /RBAC/services", 403),
            ("admin", "GET /nowhere/services", 403),
        ],
    );
    api.answers(
        "team-payments/own",
        &[
            ("admin", "GET /payments/services", 200),
            ("admin", "GET /services", 403),
        ],
    );
}

#[test]
fn the_role_gate_answers_each_row_of_gravitees_table() {
    let (three, two, test) = (
        ["read", "write", "admin"],
        ["read", "write"],
        ["testrole", "testrole2"],
    );
    let (none, invalid, forbidden) = (
        "403 RBAC_NO_USER_ROLE",
        "400 RBAC_INVALID_USER_ROLES",
        "403 RBAC_FORBIDDEN",
    );
    let rows: [(&[&str], Option<bool>, Value, &str); 19] = [
        (&[], Some(false), json!(null), none),
        (&two, Some(false), json!({"a": 1}), invalid),
        (&three, Some(true), json!(three), "200 "),
        (&three, Some(false), json!(two), "200 "),
        (&three, Some(true), json!(two), forbidden),
        (&two, Some(true), json!(three), "200 "),
        (&three, Some(false), json!(["my-role"]), forbidden),
        (
            &test,
            Some(false),
            json!(r#"["testrole", "testrole2"]"#),
            "200 ",
        ),
        (&test, Some(false), json!("testrole testrole2"), "200 "),
        (&test, Some(false), json!("testrole,  testrole2"), "200 "),
        (&[], Some(false), json!(null), none),
        (&test, Some(false), json!("[]"), forbidden),
        (
            &test,
            Some(false),
            json!(r#"["testrole1", "testrole3"]"#),
            forbidden,
        ),
        (
            &test,
            Some(false),
            json!(r#"["testrole", "testrole3"]"#),
            "200 ",
        ),
        // Beyond the table: strict is the default, and the edges of parsing.
        (&three, None, json!(two), forbidden),
        (&[], None, json!({"a": 1}), "200 "),
        (&two, None, json!("Read write"), forbidden),
        (&two, None, json!(["read write"]), forbidden),
        (&["1"], None, json!("[1]"), forbidden),
    ];
    let route = |(number, (required, strict, ..)): (usize, &(&[&str], Option<bool>, _, _))| {
        let mut gate = json!({"claim": "gateway.roles", "required": required.iter().map(|name| json!({"name": name})).collect::<Value>()});
        strict
            .iter()
            .for_each(|strict| gate["strict"] = json!(strict));
        json!({"path": format!("/{number}"), "require": {"roles": gate}})
    };
    let api = Protected::new(
        &json!({"routes": rows.iter().enumerate().map(route).collect::<Value>()}).to_string(),
        "",
    );
    for (number, (_, _, roles, expected)) in rows.iter().enumerate() {
        let response = api.server.hook(
            API,
            &format!("GET /{number}"),
            &api.provider
                .token_with("u", json!({"gateway.roles": roles})),
            &[],
        );
        assert_eq!(
            format!(
                "{} {}",
                response.status,
                response.header("x-ambit-error").unwrap_or_default()
            ),
            *expected,
            "row {number}"
        );
    }
}

#[test]
fn roles_from_bindings_are_named_as_in_role_ref_and_responses_can_be_overridden() {
    let spec = "{routes: [{path: '/{workspace}', require: {roles: {required: [{name: operator, from: Platform}]}}}],
        responses: [{key: RBAC_FORBIDDEN, status: 404, headers: {Content-Type: text/plain, X-Help: ask}, body: gone}]}";
    let bind = |home: &str, user: &str, from: &str, rest: &str| {
        let spec = format!(
            "{{roleRef: {{name: operator, from: {from}}}, subjects: [{{kind: User, name: {user}}}], workspaces: [a, capped], {rest}}}"
        );
        object("RbacBinding", &format!("{home}/{user}"), &spec)
    };
    let others = [
        object("Workspace", "a", "{managedFrom: [team]}"),
        object(
            "Workspace",
            "capped",
            "{managedFrom: [team], ceiling: {name: admin, from: Builtin}}",
        ),
        object("Workspace", "trial", "{enforcement: Audit}"),
        object("RbacRole", "operator", "{}"),
        object("RbacRole", "team/operator", "{}"),
        bind("ambit-system", "platform", "Platform", ""),
        bind("team", "tenant", "Platform", ""),
        bind("team", "look-alike", "Local", ""),
        bind("ambit-system", "narrow", "Platform", "namespaces: [prod]"),
        bind(
            "ambit-system",
            "late",
            "Platform",
            "expiresAt: 2020-01-01T00:00:00Z",
        ),
    ];
    let api = Protected::new(spec, &others.concat());
    api.answers(
        API,
        &[
            ("platform", "GET /a", 200),
            ("platform", "GET /capped", 200),
            ("tenant", "GET /a", 200),
            ("tenant", "GET /capped", 403),
            ("look-alike", "GET /a", 404),
            ("narrow", "GET /a", 403),
            ("late", "GET /a", 403),
            ("nobody", "GET /trial", 200),
        ],
    );
    assert_eq!(
        api.server.process.logs_json("\"wouldAllow\":false")["reason"],
        "RBAC_NO_USER_ROLE"
    );
    let custom = api
        .server
        .hook(API, "GET /a", &api.provider.token("look-alike"), &[]);
    assert_eq!(
        (
            &*custom.body,
            custom.header("content-type"),
            custom.header("x-help")
        ),
        ("gone", Some("text/plain"), Some("ask"))
    );
}
