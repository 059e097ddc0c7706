//! Tokens in the shapes that identity providers give them.

use axum::Router;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Redirect;
use axum::routing::get;
use serde_json::{Value, json};

use super::authentication::{open_api, visit};
use crate::support::provider::{Provider, serve};
use crate::support::server::{Server, examples};
use crate::support::{ambit, await_eq, folder, object, repository};

/// `USER GROUPS`, or the refusal's body.
fn outcome(server: &Server, token: &str) -> String {
    let answer = visit(server, token, &[]);
    match answer
        .header("x-ambit-user")
        .zip(answer.header("x-ambit-groups"))
    {
        Some((user, groups)) => format!("{user} {groups}"),
        None => answer.body,
    }
}

/// Each case is some claims beside those of the user `u`, and a part of the outcome.
#[track_caller]
fn with_settings(settings: &str, cases: &[(Value, &str)]) {
    let provider = Provider::start();
    let config = format!("issuers: [{}]", provider.entry(settings));
    let server = Server::start(&open_api(), &config, "");
    for (claims, expected) in cases {
        let outcome = outcome(&server, &provider.token_with("u", claims.clone()));
        assert!(outcome.contains(expected), "{claims}: {outcome}");
    }
}

#[test]
fn groups_may_be_required() {
    with_settings(
        "requireGroups: true",
        &[
            (json!({}), "lacks the groups claim"),
            (json!({"groups": []}), "u -"),
        ],
    );
}

#[test]
fn groups_are_read_in_each_shape_or_refused() {
    let ldap = "CN=Ops,OU=Groups,DC=example,DC=com";
    with_settings(
        "",
        &[
            (json!({"groups": r#"["a", "b,c"]"#}), "u a,b%2Cc"),
            (json!({"groups": {"a": {"1": "org"}, "b": {}}}), "u a,b"),
            (
                json!({"groups": ldap}),
                "u CN=Ops%2COU=Groups%2CDC=example%2CDC=com",
            ),
            (json!({"groups": "a,b"}), "groupsSeparator"),
            (
                json!({"groups": format!("{ldap},{ldap}")}),
                "groupsSeparator",
            ),
            (json!({"groups": "[1]"}), "not a name"),
            (json!({"groups": {"admins": false}}), "not a name"),
        ],
    );
    with_settings(
        "groupsSeparator: ','",
        &[
            (json!({"groups": "a, b"}), "u a,b"),
            (json!({"groups": ["a,b"]}), "u a%2Cb"),
        ],
    );
    with_settings(
        "groupsSeparator: ''",
        &[(json!({"groups": "a,b"}), "u a%2Cb")],
    );
}

#[test]
fn a_claims_path_may_have_steps_with_dots() {
    let claims = json!({"resource_access": {"shop": {}, "shop.example.com": {"roles": ["a"]}}});
    with_settings(
        "groupsClaim: resource_access.shop.example.com.roles",
        &[(claims, "u a")],
    );
}

#[test]
fn the_audience_may_be_in_another_claim() {
    let cognito = json!({"aud": null, "client_id": "ambit"});
    with_settings("", &[(cognito.clone(), "audienceClaim")]);
    with_settings(
        "audienceClaim: client_id",
        &[
            (cognito, "u -"),
            (json!({"client_id": "other"}), "another audience"),
            (json!({}), "lacks exp or aud"),
        ],
    );
}

#[test]
fn required_claims_keep_strangers_out() {
    with_settings(
        "requiredClaims: {repository_owner: [acme, b], protected: ['true']}",
        &[
            (
                json!({"repository_owner": "acme", "protected": true}),
                "u -",
            ),
            (
                json!({"repository_owner": "Acme", "protected": true}),
                "repository_owner",
            ),
            (json!({"repository_owner": "acme"}), "protected"),
        ],
    );
}

#[test]
fn app_roles_do_not_mind_too_many_groups() {
    let claims = json!({"hasgroups": true, "_claim_names": {"groups": "src1"}, "roles": ["a"]});
    with_settings("groupsClaim: roles", &[(claims, "u a")]);
    with_settings("", &[(json!({"hasgroups": true}), "app roles")]);
}

#[test]
fn an_address_that_is_not_verified_is_refused_under_any_claims_name() {
    let name = "https://example.com/email";
    let flag = format!("{name}_verified");
    with_settings(
        &format!("userClaim: '{name}'"),
        &[
            (
                json!({name: "a@x", "email_verified": false}),
                "not verified",
            ),
            (json!({name: "a@x", &flag: "false"}), "not verified"),
            (json!({name: "a@x"}), "a@x -"),
        ],
    );
    with_settings(
        &format!("userClaim: '{name}', emailVerifiedClaim: '{flag}'"),
        &[
            (json!({name: "a@x", "email_verified": true}), "not verified"),
            (json!({name: "a@x", &flag: true}), "a@x -"),
        ],
    );
}

#[test]
fn only_a_listed_machine_may_lack_the_user_claim() {
    with_settings(
        "userClaim: email, requireGroups: true, machineUsers: {id@clients: deployer}",
        &[
            (json!({"sub": "id@clients"}), "deployer -"),
            (json!({"groups": ["a"]}), "machineUsers"),
        ],
    );
}

#[test]
fn a_logout_token_is_no_sign_in() {
    let events = json!({"events": {"http://schemas.openid.net/event/backchannel-logout": {}}});
    with_settings("", &[(events, "logout token")]);
    let provider = Provider::start();
    let server = Server::start(&open_api(), &provider.config(), "");
    for (kind, expected) in [
        ("logout+jwt", "logout"),
        ("application/Logout+JWT", "logout"),
        ("at+jwt", "u -"),
    ] {
        let key = provider.keys.lock().unwrap()[0].of_type(kind);
        let outcome = outcome(&server, &key.sign(&provider.claims("u", json!({}))));
        assert!(outcome.contains(expected), "{kind}: {outcome}");
    }
}

#[test]
fn roles_at_a_gate_may_be_an_objects_keys() {
    let provider = Provider::start();
    let claim = "urn:zitadel:iam:org:project:roles";
    let gate = format!("{{claim: '{claim}', required: [{{name: a}}]}}");
    let api = object(
        "RbacApi",
        "api",
        &format!("{{routes: [{{path: /, require: {{roles: {gate}}}}}]}}"),
    );
    let server = Server::start(&api, &provider.config(), "");
    let status = |role: &str| {
        visit(
            &server,
            &provider.token_with("u", json!({claim: {role: {}}})),
            &[],
        )
        .status
    };
    assert_eq!(["a", "b"].map(status), [200, 403]);
}

/// A server that has not been waited for.
fn launch(issuers: &str) -> Server {
    let config = format!("issuers: [{issuers}]");
    let files = folder(&[("policy.yaml", &open_api()), ("config.yaml", &config)]);
    Server::launch(files, "-f policy.yaml --config config.yaml")
}

#[test]
fn keys_may_be_elsewhere_and_without_any_the_server_is_not_ready() {
    let provider = Provider::start();
    let (port, _empty) = serve(|_| Router::new());
    let public = format!("http://127.0.0.1:{port}");
    let issuer = |more: &str| format!("{{url: '{public}', audiences: [ambit], {more}}}");
    let token = provider.token_with("u", json!({"iss": public}));

    let server = launch(&issuer(""));
    await_eq(true, || {
        server
            .get("/readyz")
            .body
            .contains("no keys from the issuer")
    });
    assert_eq!(server.get("/readyz").status, 503);
    assert_eq!(server.metric("ambit_issuers_without_keys"), 1.0);

    let server = launch(&format!(
        "{}, {}",
        issuer("prefix: 'a:'"),
        provider.entry("")
    ));
    await_eq(200, || server.get("/readyz").status);
    assert_eq!(
        server.get("/readyz").json()["issuersWithoutKeys"],
        json!([public])
    );

    let server = launch(&issuer(&format!("jwksUrl: '{}/keys'", provider.url)));
    await_eq("u -", || outcome(&server, &token));
}

#[test]
fn keys_come_through_a_firewall_and_a_redirect_but_never_in_the_clear() {
    let provider = Provider::start();
    let keys = format!("{}/keys", provider.url);
    let (port, _firewall) = serve(|_| {
        let moved = async move |headers: HeaderMap| match headers.contains_key("user-agent") {
            true => Ok(Redirect::temporary(&keys)),
            false => Err(StatusCode::FORBIDDEN),
        };
        let routes = Router::new().route("/moved", get(moved));
        routes.route("/clear", get(Redirect::temporary("http://keys.invalid/")))
    });
    let through =
        |path| launch(&provider.entry(&format!("jwksUrl: 'http://127.0.0.1:{port}/{path}'")));
    let server = through("moved");
    await_eq("u -", || outcome(&server, &provider.token("u")));
    through("clear")
        .process
        .logs("redirects to a URL that is not https");
}

#[test]
fn one_issuer_may_have_two_names_and_an_issuer_of_all_tenants_admits_the_listed_ones() {
    let provider = Provider::start();
    let keys = format!("{}/keys", provider.url);
    let (port, _entra) = serve(|port| {
        let issuer = format!("http://127.0.0.1:{port}/{{tenantid}}/v2.0");
        let discovery = json!({"issuer": issuer, "jwks_uri": keys}).to_string();
        Router::new().route(
            "/organizations/v2.0/.well-known/openid-configuration",
            get(discovery),
        )
    });
    let base = format!("http://127.0.0.1:{port}");
    let issuer = |more| format!("{{url: '{base}/organizations/v2.0', audiences: [ambit], {more}}}");
    launch(&issuer(""))
        .process
        .logs("requiredClaims: {tid: [ID]}");

    let server = launch(&issuer(
        "requiredClaims: {tid: [ours]}, otherUrls: ['https://v1/{tenantid}/']",
    ));
    let from = |issuer: &str, tenant| {
        outcome(
            &server,
            &provider.token_with("u", json!({"iss": issuer, "tid": tenant})),
        )
    };
    await_eq("u -", || from(&format!("{base}/ours/v2.0"), "ours"));
    assert_eq!(from("https://v1/ours/", "ours"), "u -");
    assert!(from(&format!("{base}/theirs/v2.0"), "theirs").contains("not trusted"));
    assert!(from(&format!("{base}/ours/v2.0"), "theirs").contains("tid"));
    assert!(from("https://v1/{tenantid}/", "ours").contains("not trusted"));
}

#[test]
fn a_lax_issuer_is_called_out_as_soon_as_the_policy_denies_a_group() {
    let provider = Provider::start();
    let open_to_all = format!(
        "{{url: 'https://accounts.google.com', jwksUrl: '{}/keys', audiences: [a], prefix: 'g:',
          requireGroups: true}}",
        provider.url
    );
    let server = Server::start(
        "",
        &format!("issuers: [{}, {open_to_all}]", provider.entry("")),
        "",
    );
    server
        .process
        .logs("anyone can get a token from https://accounts.google.com");
    assert!(!server.process.log().contains("requireGroups"));

    server.write_policy(&examples());
    let warning = server.process.logs_json("set requireGroups: true");
    assert_eq!(warning["level"], "WARN");
    assert_eq!(warning["denyOnGroup"], "ambit-system/contractors");
    let cautions = |user| {
        server
            .call("/ui/api/session", &provider.token(user), &[], None)
            .json()["cautions"]
            .clone()
    };
    assert_eq!(cautions("owner@example.com").as_array().unwrap().len(), 2);
    assert_eq!(cautions("stranger"), json!([]));
}

/// A configuration that is sound gets as far as the policy, which here is missing.
#[test]
fn each_block_in_the_manual_is_a_sound_configuration() {
    let manual = std::fs::read_to_string(repository("docs/providers.md")).unwrap();
    let blocks = manual.split("```yaml\n").skip(1);
    let blocks = Vec::from_iter(blocks.map(|rest| rest.split("```").next().unwrap()));
    assert!(blocks.len() >= 9);
    for block in blocks {
        ambit("serve --config -", block).exits(2).says("kubeconfig");
    }
}
