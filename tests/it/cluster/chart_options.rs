//! What production needs of the chart.

use serde_json::{Value, json};

use super::chart::{release, render};
use crate::support::cluster::Cluster;
use crate::support::{ambit, folder, repository};

const EVERYTHING: &str = "
operator:
  podSecurityContext: {runAsUser: null, runAsGroup: null}
  extraArgs: [--policy-format=2]
server:
  podSecurityContext: {fsGroup: 2000}
  securityContext: {readOnlyRootFilesystem: false}
  secretName: console
  extraEnv: [{name: HTTPS_PROXY, value: 'http://proxy:3128'}]
  extraVolumes: [{name: log, emptyDir: {}}]
  extraVolumeMounts: [{name: log, mountPath: /var/log/ambit}]
  service: {type: NodePort, appProtocol: http, labels: {a: b}, extraSpec: {sessionAffinity: ClientIP}}
  ingress: {enabled: true, host: ambit.example.com, className: nginx, tlsSecretName: tls}
  config:
    issuers: [{url: 'https://login.example.com', audiences: [ambit], consoleClientId: ambit}]
networkPolicy:
  enabled: true
  serverFrom: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: gateways}}}]
";

#[test]
fn the_api_server_accepts_every_option_and_each_arrives() {
    let cluster = Cluster::bare();
    let values = folder(&[("values.yaml", EVERYTHING)]);
    release(
        &cluster,
        "install",
        &format!("-f {}/values.yaml", values.path().display()),
    )
    .says("The console is at https://ambit.example.com/ui")
    .says("redirect URI https://ambit.example.com/ui/callback");
    let spec = |what: &str| cluster.get(&format!("{what} -n ambit-system"))["spec"].clone();
    let [operator, server] = ["operator", "server"]
        .map(|name| spec(&format!("deployment ambit-{name}"))["template"]["spec"].clone());

    let restricted = json!({"runAsNonRoot": true, "seccompProfile": {"type": "RuntimeDefault"}});
    assert_eq!(operator["securityContext"], restricted);
    assert!(operator.to_string().contains("--policy-format=2"));
    assert_eq!(server["securityContext"]["runAsUser"], 65532);
    assert_eq!(
        server["containers"][0]["securityContext"]["readOnlyRootFilesystem"],
        false
    );
    for part in [
        "fsGroup",
        "HTTPS_PROXY",
        "/var/log/ambit",
        "emptyDir",
        "/etc/ambit/secrets",
        "--public-url=https://ambit.example.com",
    ] {
        assert!(server.to_string().contains(part), "{part}");
    }

    let service = spec("service ambit-server");
    assert_eq!(
        [&service["type"], &service["sessionAffinity"]],
        ["NodePort", "ClientIP"]
    );
    assert_eq!(
        [0, 1].map(|port| &service["ports"][port]["appProtocol"]),
        ["http", "kubernetes.io/h2c"]
    );
    assert_eq!(
        spec("ingress ambit-server")["rules"][0]["http"]["paths"][0]["path"],
        "/ui"
    );
    assert_eq!(
        spec("networkpolicy ambit-server")["ingress"][0]["ports"][0]["port"],
        "api"
    );
    assert!(
        spec("networkpolicy ambit-operator")["ingress"].is_null(),
        "it admits nobody"
    );
}

#[test]
fn a_second_release_is_refused() {
    let cluster = Cluster::bare();
    release(&cluster, "install", "").says("kubectl port-forward");
    for second in [
        "other charts/ambit -n ambit-system",
        "other charts/ambit -n default",
    ] {
        cluster
            .helm(&format!("install {second}"))
            .exits(1)
            .says("already installed, as the release ambit in the namespace ambit-system");
    }
    release(&cluster, "upgrade", "");
    cluster.helm("uninstall ambit -n ambit-system").exits(0);
    cluster
        .helm("install other charts/ambit -n default")
        .exits(0);
}

#[test]
fn a_value_that_is_misspelt_or_missing_is_refused_before_anything_is_installed() {
    let issuer = r#"--set-json server.config.issuers=[{"url":"https://a","audiences":["a"]"#;
    for (values, complaint) in [
        (
            &*format!(r#"{issuer},"requiredGroups":true}}]"#),
            "requiredGroups",
        ),
        (
            &format!(r#"{issuer},"requiredClaims":{{"hd":"acme"}}}}]"#),
            "hd",
        ),
        ("--set server.config.lockout.failures=many", "failures"),
        (
            "--set server.ingress.enabled=true",
            "set server.ingress.host",
        ),
        (
            "--set server.httpRoute.enabled=true",
            "set server.httpRoute.parentRefs",
        ),
        (
            "--set networkPolicy.enabled=true",
            "set networkPolicy.serverFrom",
        ),
    ] {
        render(values).exits(1).says(complaint);
    }
    let route = "--set server.httpRoute.enabled=true,server.httpRoute.host=a.example,server.httpRoute.parentRefs[0].name=g";
    render(route)
        .exits(0)
        .says("kind: HTTPRoute")
        .says("--public-url=https://a.example");
}

#[test]
fn the_charts_schema_for_the_configuration_is_the_servers_own() {
    let chart = std::fs::read(repository("charts/ambit/values.schema.json")).unwrap();
    let chart: Value = serde_json::from_slice(&chart).unwrap();
    let mut own = ambit("schema config", "").exits(0).json();
    own.as_object_mut().unwrap().remove("$schema");
    let copy = &chart["properties"]["server"]["properties"]["config"];
    assert_eq!(*copy, own, "copy the output of `ambit schema config` there");
}
