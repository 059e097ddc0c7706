//! Tokens that are accepted, tokens that are not, and impersonation.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::json;

use crate::support::http::Response;
use crate::support::provider::{Key, Provider};
use crate::support::server::{Server, new_token};
use crate::support::{ambit, await_eq, grant, object};

const API: &str = "ambit-system/api";

/// Lets in whoever authenticates, so that the identity headers show who that was.
pub fn open_api() -> String {
    object("Workspace", "default", "{enforcement: Disabled}")
        + &object(
            "RbacApi",
            "api",
            "{tokenHeader: Kong-Admin-Token, routes: [{path: /**, require: {endpoint: true}}]}",
        )
}

pub fn visit(server: &Server, token: &str, headers: &[&str]) -> Response {
    server.hook(API, "GET /", token, headers)
}

#[test]
fn only_a_current_token_signed_by_its_issuer_for_our_audience_is_accepted() {
    let (provider, stranger) = (Provider::start(), Provider::start());
    let elliptic = Key::new("elliptic", Algorithm::ES256);
    let unlisted = Key::new("unlisted", Algorithm::PS256);
    provider
        .keys
        .lock()
        .unwrap()
        .extend([elliptic.clone(), unlisted.clone()]);
    let server = Server::start(&open_api(), &provider.config(), "");
    let (now, good) = (
        jiff::Timestamp::now().as_second(),
        provider.claims("u", json!({})),
    );
    for token in [
        provider.token("u"),
        elliptic.sign(&good),
        provider.token_with("u", json!({"aud": ["other", "ambit"]})),
    ] {
        assert_eq!(
            visit(&server, &token, &[]).header("x-ambit-user"),
            Some("u")
        );
    }
    let body = BASE64.encode(good.to_string());
    let parts: Vec<_> = provider
        .token("other")
        .split('.')
        .map(str::to_owned)
        .collect();
    let shared = jsonwebtoken::encode(
        &Header::new(Algorithm::HS256),
        &good,
        &EncodingKey::from_secret(&[7; 32]).unwrap(),
    )
    .unwrap();
    let refused = [
        (provider.token_with("u", json!({"exp": now - 1})), "expired"),
        (provider.token_with("u", json!({"exp": null})), "lacks exp"),
        (
            provider.token_with("u", json!({"nbf": now + 600})),
            "not valid yet",
        ),
        (
            provider.token_with("u", json!({"aud": "other"})),
            "another audience",
        ),
        (
            provider.token_with("u", json!({"aud": null})),
            "lacks exp or aud",
        ),
        (
            provider.token_with("u", json!({"sub": null})),
            "lacks the user claim",
        ),
        (provider.token_with("u\n", json!({})), "not a name"),
        (
            provider.token_with("u", json!({"groups": [7]})),
            "not a name",
        ),
        (
            provider.token_with("u", json!({"_claim_names": {"groups": "src1"}})),
            "leaves its groups out",
        ),
        (stranger.token("u"), "issuer is not trusted"),
        (
            stranger.token_with("u", json!({"iss": provider.url})),
            "not valid",
        ),
        (
            format!("{}.{body}.", BASE64.encode(r#"{"alg":"none"}"#)),
            "accepted algorithm",
        ),
        (format!("{}.{body}.{}", parts[0], parts[2]), "not valid"),
        (shared, "accepted algorithm"),
        (unlisted.sign(&good), "accepted algorithm"),
        ("garbage".to_owned(), "not valid"),
        ("x".repeat(17_000), "16 KiB"),
    ];
    for (token, cause) in &refused {
        let response = visit(&server, token, &[]);
        assert!(
            response.status == 401 && response.body.contains(cause),
            "{cause}: {response:?}"
        );
    }
    server.process.logs("16 KiB");
    assert!(
        refused
            .iter()
            .all(|(token, _)| !server.process.log().contains(token)),
        "a token reached the log"
    );

    let brief = provider.token_with("u", json!({"exp": jiff::Timestamp::now().as_second() + 4}));
    assert_eq!(visit(&server, &brief, &[]).status, 200);
    await_eq(401, || visit(&server, &brief, &[]).status);
}

#[test]
fn keys_rotate_and_a_withdrawn_key_takes_its_tokens_with_it() {
    let provider = Provider::start();
    let server = Server::start(&open_api(), &provider.config(), "");
    let old = provider.token("u");
    assert_eq!(visit(&server, &old, &[]).status, 200);
    *provider.keys.lock().unwrap() = vec![Key::new("second", Algorithm::ES256)];
    let (new, later) = (provider.token("u"), provider.token("v"));
    await_eq(200, || {
        visit(&server, &new, &["X-Forwarded-For: 192.0.2.1"]).status
    });
    assert_eq!(visit(&server, &old, &[]).status, 401);
    drop(provider);
    assert_eq!(
        visit(&server, &later, &[]).status,
        200,
        "known keys outlive their provider"
    );
}

#[test]
fn issuers_cannot_pose_as_each_other_and_claims_are_configurable() {
    let (main, partner) = (Provider::start(), Provider::start());
    let config = |prefix: &str| {
        format!(
            "issuers: [{}, {}]",
            main.entry("userClaim: email, groupsClaim: realm.groups"),
            partner.entry(prefix)
        )
    };
    let server = Server::start(&open_api(), &config("prefix: 'partner:'"), "");
    let who = |token: String| {
        let response = visit(&server, &token, &[]);
        response
            .header("x-ambit-user")
            .zip(response.header("x-ambit-groups"))
            .map(|(user, groups)| format!("{user} {groups}"))
    };
    let by_email = |email: &str, verified: serde_json::Value, group: &str| {
        main.token_with("id", json!({"email": email, "email_verified": verified, "realm": {"groups": [group, "é, b"]}}))
    };
    assert_eq!(
        who(by_email("a@x", json!(true), "g")).as_deref(),
        Some("a@x g,%C3%A9%2C%20b")
    );
    assert_eq!(
        who(partner.token_with("a@x", json!({"groups": "g"}))).as_deref(),
        Some("partner:a@x partner:g")
    );
    let refused = [
        ("a@x", json!(false), "g"),
        ("a@x", json!(null), "g"),
        ("PARTNER:a@x", json!(true), "g"),
        ("a@x", json!(true), "partner:g"),
    ];
    refused.into_iter().for_each(|(email, verified, group)| {
        assert_eq!(who(by_email(email, verified, group)), None)
    });

    let start =
        |config: &str| ambit("serve -f examples --listen 127.0.0.1:0 --config -", config).exits(2);
    start(&config("")).says("could pose as");
    start("issuers: [{url: 'http://idp.example.com', audiences: [a]}]")
        .says("<stdin>:1:12")
        .says("not an https URL");
    start("issuers: [{url: 'https://idp.example.com', audience: a}]")
        .says("did you mean \"audiences\"");
    start("issuers: [{url: 'https://idp.example.com', audiences: [a], algorithms: [HS256]}]")
        .says("is not allowed");
}

#[test]
fn service_account_tokens_rotate_expire_and_belong_to_one_account() {
    let [(first, one), (second, two), (expired, three)] =
        [(); 3].map(|()| new_token("ambit-system/app"));
    let three = format!(
        "{}expiresAt: 2020-01-01T00:00:00Z}}",
        three.split("expiresAt").next().unwrap()
    );
    let policy = |spec: &str| {
        open_api()
            + &object("ServiceAccount", "app", spec)
            + &object("ServiceAccount", "aaa", &format!("{{tokens: [{one}]}}"))
    };
    let server = Server::start(
        &policy(&format!("{{tokens: [{one}, {two}, {three}]}}")),
        "",
        "",
    );
    assert_eq!(
        visit(&server, &first, &[]).header("x-ambit-service-account"),
        Some("ambit-system/app")
    );
    assert_eq!(
        visit(&server, "", &[&format!("Kong-Admin-Token: {second}")]).status,
        200
    );
    assert_eq!(
        visit(&server, &first, &[&format!("Kong-Admin-Token: {second}")]).status,
        401
    );
    assert!(visit(&server, &expired, &[]).body.contains("expired"));
    assert_eq!(
        visit(&server, &first.replace("_app_", "_aaa_"), &[]).status,
        401,
        "a copied hash is no use"
    );
    server.write_policy(&policy(&format!("{{tokens: [{two}]}}")));
    await_eq([401, 200], || {
        [&first, &second].map(|token| visit(&server, token, &[]).status)
    });
    server.write_policy(&policy(&format!("{{tokens: [{two}], disabled: true}}")));
    await_eq(401, || visit(&server, &second, &[]).status);
    assert!(!server.process.log().contains(&first[first.len() - 64..]));

    let shown = ambit("token new team/ci --expires-in 12h", "")
        .exits(0)
        .says("sha256:");
    assert!(
        shown.out.starts_with("ambit_team_ci_")
            && shown.out.lines().count() == 1
            && !shown.err.contains(shown.out.trim())
    );
    ambit("token new ci", "")
        .exits(2)
        .says("KUBERNETES_NAMESPACE/NAME");
    ambit("token new team/ci --expires-in 0s", "")
        .exits(2)
        .says("in the future");
}

#[test]
fn impersonation_needs_the_permission_and_logs_both_identities() {
    let provider = Provider::start();
    let policy = [
        object(
            "RbacApi",
            "api",
            "{routes: [{path: /**, require: {endpoint: true}}]}",
        ),
        object(
            "RbacRole",
            "support",
            "{resources: [{type: ambit.policy, names: ['user:customer-*', 'group:buyers'], actions: [impersonate]}]}",
        ),
        object(
            "RbacBinding",
            "support",
            "{roleRef: {name: support}, subjects: [{kind: User, name: support}], workspaces: [default]}",
        ),
        grant(
            "customer",
            "read-only",
            "customer-é",
            "workspaces: [default]",
        ),
        grant("admin", "admin", "admin", "workspaces: [default]"),
    ];
    let server = Server::start(&policy.concat(), &provider.config(), "");
    let acting = |caller: &str, headers: &[&str]| visit(&server, &provider.token(caller), headers);
    let customer = "X-Ambit-Impersonate-User: customer-%C3%A9";
    let allowed = acting("support", &[customer, "X-Ambit-Impersonate-Groups: buyers"]);
    assert_eq!(
        (
            allowed.header("x-ambit-user"),
            allowed.header("x-ambit-impersonator")
        ),
        (Some("customer-%C3%A9"), Some("user:support"))
    );
    let line = server.process.logs_json("\"impersonator\"");
    assert_eq!(
        (&line["impersonator"], &line["user"]),
        (&json!("user:support"), &json!("customer-é"))
    );
    let refused = [
        acting("support", &[]),
        acting("support", &["X-Ambit-Impersonate-User: admin"]),
        acting(
            "support",
            &[customer, "X-Ambit-Impersonate-Groups: buyers,admins"],
        ),
        acting("admin", &[customer]),
    ];
    assert_eq!(refused.map(|response| response.status), [403; 4]);
    assert_eq!(
        acting("support", &["X-Ambit-Impersonate-Groups: buyers"]).status,
        400
    );
}

#[test]
fn a_rule_on_impersonating_a_user_ignores_case_just_as_user_names_do() {
    let provider = Provider::start();
    let rules = "{resources: [
        {type: ambit.policy, actions: [impersonate], names: ['user:b*', 'user:root*', 'user:Dev@example.com']},
        {type: ambit.policy, actions: [impersonate], names: ['user:Boss@example.com'], effect: Deny},
        {type: '*', actions: ['*'], names: ['user:Root-*'], effect: Deny}]}";
    let binding = "{roleRef: {name: support}, subjects: [{kind: User, name: support}], workspaces: [default]}";
    let policy = open_api()
        + &object("RbacRole", "support", rules)
        + &object("RbacBinding", "support", binding);
    let server = Server::start(&policy, &provider.config(), "");
    let cases = [
        ("Boss@example.com", false),
        ("boss@example.com", false),
        ("BOSS@EXAMPLE.COM", false),
        ("root-1@example.com", false),
        ("Bob@example.com", true),
        ("dev@example.com", true),
        ("Dev@example.com", true),
        // A name without "@" is exact.
        ("root-1", true),
        ("Bob", false),
    ];
    for (user, allowed) in cases {
        let header = format!("X-Ambit-Impersonate-User: {user}");
        let response = visit(&server, &provider.token("support"), &[&header]);
        assert_eq!(response.status, if allowed { 200 } else { 403 }, "{user}");
        let check = format!(
            "check -f - --user support --action impersonate --type ambit.policy --name user:{user}"
        );
        assert_eq!(ambit(&check, &policy).code == 0, allowed, "{user}");
    }
}
