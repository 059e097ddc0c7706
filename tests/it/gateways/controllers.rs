//! The manifests in `deploy/kubernetes`. The controllers themselves are not run: each manifest is
//! turned into the configuration that its controller would give Envoy, nginx or Traefik.

use serde_json::{Value, json};

use super::paces::{developer, put_through};
use super::stage::{Program, Stage};
use crate::cluster::chart::render;
use crate::model::naive::{items, texts};
use crate::support::repository;

const SERVICE: &str = "ambit-server.ambit-system.svc.cluster.local";

pub fn recipe(name: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(repository(&format!("deploy/kubernetes/{name}.yaml")));
    serde_saphyr::from_multiple(&text.unwrap()).unwrap()
}

/// Whether the chart's Service makes a gateway speak HTTP/2 on this port.
fn is_http2(port: &Value) -> bool {
    let objects: Vec<Value> = serde_saphyr::from_multiple(&render("").exits(0).out).unwrap();
    let is_ours =
        |one: &&Value| one["kind"] == "Service" && one["metadata"]["name"] == "ambit-server";
    let mut ports = items(&objects.iter().find(is_ours).unwrap()["spec"]["ports"]);
    ports.find(|one| one["port"] == *port).unwrap()["appProtocol"] == "kubernetes.io/h2c"
}

fn typed(name: &str, mut fields: Value) -> Value {
    fields["@type"] = format!("type.googleapis.com/envoy.extensions.{name}").into();
    fields
}

/// `per_route` is for the filter's settings on the route.
fn behind_envoy(filter: Value, per_route: Value, port: &Value) -> Stage {
    let address = |port| json!({"socket_address": {"address": "127.0.0.1", "port_value": port}});
    let cluster = |name, port| {
        let endpoints = json!([{"lb_endpoints": [{"endpoint": {"address": address(port)}}]}]);
        json!({"name": name, "load_assignment": {"cluster_name": name, "endpoints": endpoints}})
    };
    let mut ambit = cluster("ambit", 8080);
    if is_http2(port) {
        let name = "upstreams.http.v3.HttpProtocolOptions";
        let options = json!({"explicit_http_config": {"http2_protocol_options": {}}});
        ambit["typed_extension_protocol_options"][format!("envoy.extensions.{name}")] =
            typed(name, options);
    }
    let per_route = typed(
        "filters.http.ext_authz.v3.ExtAuthzPerRoute",
        json!({"check_settings": per_route}),
    );
    let route = json!({
        "match": {"prefix": "/"},
        "route": {"cluster": "api"},
        "typed_per_filter_config": {"ask": per_route},
    });
    let manager = json!({
        "stat_prefix": "api",
        "use_remote_address": true,
        "normalize_path": true,
        "upgrade_configs": [{"upgrade_type": "websocket"}],
        "route_config": {"virtual_hosts": [{"name": "api", "domains": ["*"], "routes": [route]}]},
        "http_filters": [
            {"name": "ask", "typed_config": typed("filters.http.ext_authz.v3.ExtAuthz", filter)},
            {"name": "route", "typed_config": typed("filters.http.router.v3.Router", json!({}))},
        ],
    });
    let manager = typed(
        "filters.network.http_connection_manager.v3.HttpConnectionManager",
        manager,
    );
    let listener = json!({
        "address": address(8000),
        "filter_chains": [{"filters": [{"name": "http", "typed_config": manager}]}],
    });
    let resources = json!({"listeners": [listener], "clusters": [ambit, cluster("api", 9000)]});
    let config = json!({"static_resources": resources}).to_string();
    Stage::start(Program::Envoy("envoy.json"), &[("envoy.json", config)])
}

fn over_grpc() -> Value {
    json!({"grpc_service": {"envoy_grpc": {"cluster_name": "ambit"}, "timeout": "5s"}})
}

fn over_http(prefix: &Value, to_ambit: Value, to_api: Value) -> Value {
    json!({
        "allowed_headers": to_ambit,
        "http_service": {
            "server_uri": {"uri": "http://ambit", "cluster": "ambit", "timeout": "5s"},
            "path_prefix": prefix,
            "authorization_response": {"allowed_upstream_headers": to_api},
        },
    })
}

/// A last `*` makes a prefix, as in Istio.
fn matchers(headers: &Value) -> Value {
    let matcher = |name: &str| match name.strip_suffix('*') {
        Some(prefix) => json!({"prefix": prefix, "ignore_case": true}),
        None => json!({"exact": name, "ignore_case": true}),
    };
    json!({"patterns": Value::from_iter(texts(headers).map(matcher))})
}

/// The provider that one of the AuthorizationPolicies names.
fn istio_provider(policy: usize) -> Value {
    let name = &recipe("istio")[policy]["spec"]["provider"]["name"];
    let mesh = &recipe("istio-mesh")[0]["meshConfig"];
    let mut providers = items(&mesh["extensionProviders"]);
    providers.find(|one| one["name"] == *name).unwrap().clone()
}

fn refuses_an_unknown_host(stage: &Stage) {
    let refused = stage.call("GET /health", "", &["Host: other.example.com"]);
    assert_eq!(refused.status, 403);
    assert!(
        refused.body.contains("list it under `hosts`"),
        "{refused:?}"
    );
    assert_eq!(
        stage
            .call("GET /health", "", &["Host: Payments.example.com:443"])
            .status,
        200
    );
}

#[test]
fn istio_at_a_gateway() {
    let provider = &istio_provider(0)["envoyExtAuthzGrpc"];
    assert_eq!(provider["service"], SERVICE);
    let mut stage = behind_envoy(over_grpc(), json!({}), &provider["port"]);
    refuses_an_unknown_host(&stage);
    put_through(&mut stage);
}

fn behind_istio_over_http(prefix: Option<&str>) -> Stage {
    let provider = &istio_provider(1)["envoyExtAuthzHttp"];
    assert_eq!(provider["service"], SERVICE);
    let filter = over_http(
        &prefix.map_or(provider["pathPrefix"].clone(), Value::from),
        matchers(&provider["includeRequestHeadersInCheck"]),
        matchers(&provider["headersToUpstreamOnAllow"]),
    );
    behind_envoy(filter, json!({}), &provider["port"])
}

#[test]
fn istio_at_a_sidecar() {
    put_through(&mut behind_istio_over_http(None));
}

#[test]
fn istio_over_http_with_one_provider_for_all_hosts() {
    let mut stage = behind_istio_over_http(Some("/hooks/envoy-by-host"));
    refuses_an_unknown_host(&stage);
    put_through(&mut stage);
}

#[test]
fn envoy_gateway() {
    let settings = &recipe("envoy-gateway")[0]["spec"]["extAuth"];
    let extensions = items(&settings["contextExtensions"]);
    let extensions = extensions.map(|one| (one["name"].as_str().unwrap(), one["value"].clone()));
    let per_route = json!({"context_extensions": Value::from_iter(extensions)});
    let mut filter = over_grpc();
    filter["failure_mode_allow"] = settings["failOpen"].clone();
    let mut stage = behind_envoy(
        filter,
        per_route,
        &settings["grpc"]["backendRefs"][0]["port"],
    );
    assert_eq!(
        stage
            .call("GET /health", "", &["Host: other.example.com"])
            .status,
        200
    );
    put_through(&mut stage);
}

pub fn external_auth(route: &Value) -> &Value {
    &route["spec"]["rules"][0]["filters"][0]["externalAuth"]
}

/// `to_api` stands in for the recipe's `allowedResponseHeaders`.
fn behind_gateway_api_over_http(to_api: Option<Value>) -> Stage {
    let routes = recipe("gateway-api");
    let settings = external_auth(&routes[0]);
    let http = &settings["http"];
    let to_api = to_api.unwrap_or(matchers(&http["allowedResponseHeaders"]));
    let filter = over_http(&http["path"], matchers(&http["allowedHeaders"]), to_api);
    behind_envoy(filter, json!({}), &settings["backendRef"]["port"])
}

#[test]
fn gateway_api_over_http() {
    put_through(&mut behind_gateway_api_over_http(None));
}

#[test]
fn gateway_api_copying_every_header_of_the_answer_keeps_the_body() {
    let every_header = json!({"patterns": [{"safe_regex": {"regex": ".*"}}]});
    let stage = behind_gateway_api_over_http(Some(every_header));
    let posted = stage.call_with_body("PUT /flows/prod/a", &developer(&stage), &[], "the body");
    assert_eq!(posted.status, 200, "{posted:?}");
    assert_eq!(posted.json()["body"], "the body");
    assert_eq!(posted.json()["headers"]["x-ambit-user"], "dev@example.com");
}

#[test]
fn gateway_api_over_grpc() {
    let routes = recipe("gateway-api");
    let settings = external_auth(&routes[1]);
    assert_eq!(settings["protocol"], "GRPC");
    put_through(&mut behind_envoy(
        over_grpc(),
        json!({}),
        &settings["backendRef"]["port"],
    ));
}

fn variable(header: &str) -> String {
    header.to_lowercase().replace('-', "_")
}

/// `asking` is the inside of the location that calls ambit.
fn behind_nginx<'a>(asking: &str, buffer: &Value, to_api: impl Iterator<Item = &'a str>) -> Stage {
    let copy = |header| {
        let name = variable(header);
        format!(
            "auth_request_set ${name} $upstream_http_{name}; proxy_set_header {header} ${name};"
        )
    };
    let buffer = buffer.as_str().unwrap();
    let config = format!(
        "proxy_buffer_size {buffer}; proxy_buffers 4 {buffer}; proxy_http_version 1.1;
        server {{
          listen 127.0.0.1:8000;
          location / {{
            auth_request /_ask; {}
            proxy_set_header Upgrade $http_upgrade;
            proxy_pass http://127.0.0.1:9000;
          }}
          location = /_ask {{
            internal; proxy_pass_request_body off; proxy_set_header Content-Length ''; {asking}
          }}
        }}",
        String::from_iter(to_api.map(copy))
    );
    Stage::start(Program::Nginx, &[("nginx.conf", config)])
}

/// `hook` stands in for the path of the recipe's URL.
pub fn behind_ingress_nginx(hook: Option<&str>) -> Stage {
    let annotations = &recipe("ingress-nginx")[0]["metadata"]["annotations"];
    let annotation = |name| &annotations[format!("nginx.ingress.kubernetes.io/{name}")];
    let url = annotation("auth-url").as_str().unwrap();
    let own_hook = url.strip_prefix(&format!("http://{SERVICE}:8080")).unwrap();
    let asking = format!(
        "proxy_set_header X-Original-URL $scheme://$http_host$request_uri;
        proxy_set_header X-Original-Method $request_method;
        proxy_set_header X-Forwarded-For $remote_addr;
        set $target http://127.0.0.1:8080{}; proxy_pass $target;",
        hook.unwrap_or(own_hook)
    );
    let to_api = annotation("auth-response-headers")
        .as_str()
        .unwrap()
        .split(',');
    behind_nginx(&asking, annotation("proxy-buffer-size"), to_api)
}

#[test]
fn ingress_nginx() {
    let mut stage = behind_ingress_nginx(None);
    for host in ["Host: a/health?", "Host: a?", "Host: a#"] {
        assert_ne!(
            stage.call("GET /services", "", &[host]).status,
            200,
            "{host}"
        );
    }
    put_through(&mut stage);
}

/// `hook` stands in for the recipe's path.
pub fn behind_gateway_fabric(hook: Option<&str>) -> Stage {
    let objects = recipe("nginx-gateway-fabric");
    let http = &external_auth(&objects[0])["http"];
    let passed_on = texts(&http["allowedHeaders"]).chain(["Authorization"]);
    let passed_on =
        passed_on.map(|name| format!("proxy_set_header {name} $http_{};", variable(name)));
    let asking = format!(
        "proxy_pass_request_headers off; {}
        proxy_set_header Path $request_uri; proxy_set_header Method $request_method;
        proxy_pass http://127.0.0.1:8080{};",
        String::from_iter(passed_on),
        hook.or(http["path"].as_str()).unwrap()
    );
    let buffer = &objects[1]["spec"]["buffering"]["bufferSize"];
    behind_nginx(&asking, buffer, texts(&http["allowedResponseHeaders"]))
}

#[test]
fn nginx_gateway_fabric() {
    put_through(&mut behind_gateway_fabric(None));
}

#[test]
fn traefik_with_a_middleware() {
    let objects = recipe("traefik");
    let name = |key| objects[0]["metadata"][key].as_str().unwrap();
    let used =
        &objects[1]["metadata"]["annotations"]["traefik.ingress.kubernetes.io/router.middlewares"];
    assert_eq!(
        *used,
        format!("{}-{}@kubernetescrd", name("namespace"), name("name"))
    );
    let routes = json!({"http": {
        "routers": {"api": {"rule": "PathPrefix(`/`)", "middlewares": ["ambit"], "service": "api"}},
        "middlewares": {"ambit": objects[0]["spec"]},
        "services": {"api": {"loadBalancer": {"servers": [{"url": "http://127.0.0.1:9000"}]}}},
    }});
    let routes = routes.to_string().replace(SERVICE, "127.0.0.1");
    put_through(&mut Stage::start(
        Program::Traefik,
        &[("traefik-routes.yaml", routes)],
    ));
}
