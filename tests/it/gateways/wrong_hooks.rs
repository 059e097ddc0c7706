//! A gateway that calls another gateway's hook lets nothing through.

use super::controllers::{behind_gateway_fabric, behind_ingress_nginx};
use super::paces::{LIES, developer};
use super::stage::{Program, Stage, shipped};

const HOOKS: [&str; 6] = [
    "envoy/team-payments/gateway",
    "envoy/team-payments/gateway/",
    "nginx/team-payments/gateway",
    "ingress-nginx/team-payments/gateway",
    "nginx-gateway-fabric/team-payments/gateway",
    "traefik/team-payments/gateway",
];

/// `start` is given the path of each hook but `own`.
fn refuses_behind_every_other_hook(own: &str, start: impl Fn(&str) -> Stage) {
    for hook in HOOKS
        .iter()
        .filter(|hook| !hook.starts_with(&format!("{own}/")))
    {
        let stage = start(&format!("/hooks/{hook}"));
        let owner = stage.provider.token("owner@example.com");
        for (line, token, headers) in [
            ("DELETE /vaults/x", "", &LIES[..]),
            ("DELETE /vaults/x", &developer(&stage), &LIES),
            ("GET /services", &owner, &[]),
        ] {
            let status = stage.call(line, token, headers).status;
            assert!(matches!(status, 400..600), "{hook}: {line} got {status}");
        }
        stage.server().process.logs(&format!("its hook is {own}"));
    }
}

#[test]
fn behind_ingress_nginx_only_its_own_hook_works() {
    refuses_behind_every_other_hook("ingress-nginx", |hook| behind_ingress_nginx(Some(hook)));
}

#[test]
fn behind_gateway_fabric_only_its_own_hook_works() {
    refuses_behind_every_other_hook("nginx-gateway-fabric", |hook| {
        behind_gateway_fabric(Some(hook))
    });
}

fn with_hook(name: &'static str, own: &str, hook: &str) -> [(&'static str, String); 1] {
    let own = format!("/hooks/{own}/team-payments/gateway");
    [(name, shipped(name).replace(&own, hook))]
}

#[test]
fn behind_nginx_only_its_own_hook_works() {
    refuses_behind_every_other_hook("nginx", |hook| {
        Stage::start(Program::Nginx, &with_hook("nginx.conf", "nginx", hook))
    });
}

#[test]
fn behind_traefik_only_its_own_hook_works() {
    refuses_behind_every_other_hook("traefik", |hook| {
        Stage::start(
            Program::Traefik,
            &with_hook("traefik-routes.yaml", "traefik", hook),
        )
    });
}

#[test]
fn behind_envoy_only_its_own_hook_works() {
    refuses_behind_every_other_hook("envoy", |hook| {
        let [(name, config)] = with_hook("envoy-http.yaml", "envoy", hook);
        let passing_all = config.replace("- exact: cookie", "- safe_regex: {regex: '.*'}");
        Stage::start(Program::Envoy(name), &[(name, passing_all)])
    });
}

#[test]
fn nginx_that_sends_no_headers_at_all_is_not_taken_for_envoy() {
    let config = "server { listen 127.0.0.1:8000;
        location / { auth_request /_ask; proxy_pass http://127.0.0.1:9000; }
        location = /_ask { proxy_pass http://127.0.0.1:8080/hooks/envoy/team-payments/gateway/; } }";
    let stage = Stage::start(Program::Nginx, &[("nginx.conf", config.into())]);
    let owner = stage.provider.token("owner@example.com");
    assert_ne!(stage.call("GET /services", &owner, &[]).status, 200);
    stage
        .server()
        .process
        .logs("did not append the request's path");
}
