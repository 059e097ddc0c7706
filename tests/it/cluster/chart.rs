//! The chart, under real Helm. There is no kubelet, so the tests run each Deployment's container by
//! hand.

use serde_json::{Value, json};

use super::check;
use super::start::age_crd;
use crate::support::cluster::{Cluster, helm};
use crate::support::http::{free_port, get};
use crate::support::process::Process;
use crate::support::server::Server;
use crate::support::{Ran, await_eq, binary, folder, grant, run};

/// Helm's flag for pods that listen only on loopback, with the server on this port.
pub fn on_loopback(port: u16) -> String {
    let probes = ["operator", "server"].map(|pod| format!("{pod}.healthPort={}", free_port()));
    format!(
        "--set listenHost=127.0.0.1,server.port={port},{}",
        probes.join(",")
    )
}

pub fn release(cluster: &Cluster, verb: &str, values: &str) -> Ran {
    let ports = on_loopback(free_port());
    let ran = cluster
        .helm(&format!(
            "{verb} ambit charts/ambit -n ambit-system --create-namespace {ports} {values}"
        ))
        .exits(0)
        .says("NOTES:\nIf Flux applies ambit's objects with `force: true`, remove that");
    cluster.await_crds();
    ran
}

/// Starts the binary with a Deployment's own arguments, environment and service account, and waits
/// until it is ready.
pub fn run_pod(cluster: &Cluster, deployment: &str, mounted: &[(&str, &str)]) -> Process {
    let pod = cluster.get(&format!("deployment {deployment} -n ambit-system"))["spec"]["template"]
        ["spec"]
        .clone();
    let token = cluster
        .kubectl(&format!(
            "create token {} -n ambit-system",
            pod["serviceAccountName"].as_str().unwrap()
        ))
        .exits(0)
        .out;
    let container = &pod["containers"][0];
    let mut command = binary();
    command.env("KUBECONFIG", cluster.kubeconfig_with(None, Some(&token)));
    for argument in container["args"].as_array().unwrap() {
        command.arg(
            mounted
                .iter()
                .fold(argument.as_str().unwrap().to_owned(), |text, (from, to)| {
                    text.replace(from, to)
                }),
        );
    }
    command.envs(container["env"].as_array().unwrap().iter().map(|env| {
        (
            env["name"].as_str().unwrap(),
            env["value"].as_str().unwrap(),
        )
    }));
    let process = Process::start(&mut command);
    await_probes(&process, container);
    process
}

pub fn await_probes(process: &Process, container: &Value) {
    process.logs("probes");
    for probe in ["livenessProbe", "readinessProbe"].map(|name| &container[name]["httpGet"]) {
        let port = container["ports"]
            .as_array()
            .unwrap()
            .iter()
            .find(|port| port["name"] == probe["port"])
            .unwrap();
        await_eq(200, || {
            get(&format!(
                "http://127.0.0.1:{}{}",
                port["containerPort"],
                probe["path"].as_str().unwrap()
            ))
            .status
        });
    }
}

/// The chart's decision server. Each of `changes` replaces some text in its arguments.
pub fn run_server(cluster: &Cluster, changes: &[(&str, &str)]) -> Server {
    let config = cluster.get("configmap ambit-server -n ambit-system");
    let dir = folder(&[(
        "config.yaml",
        config["data"]["config.yaml"].as_str().unwrap(),
    )]);
    let mount = ("/etc/ambit/config", dir.path().to_str().unwrap());
    let process = run_pod(cluster, "ambit-server", &[&[mount], changes].concat());
    Server::of(process, dir)
}

fn can(cluster: &Cluster, who: &str, what: &str) -> bool {
    cluster
        .kubectl(&format!("auth can-i {what} --as {who}"))
        .out
        .trim()
        == "yes"
}

const OPERATOR: &str = "system:serviceaccount:ambit-system:ambit-operator";

#[test]
fn install_upgrade_and_uninstall() {
    let cluster = Cluster::bare();
    let admins = |names: &[&str]| {
        let subjects: Value = names
            .iter()
            .map(|name| json!({"kind": "User", "name": name}))
            .collect();
        format!("--set-json bootstrap.superAdmins={subjects}")
    };
    release(&cluster, "install", &admins(&["first", "second"]));
    let current = age_crd(&cluster, "0");
    let mut operator = run_pod(&cluster, "ambit-operator", &[]);
    assert_eq!(
        cluster.get("crd rbacbindings.rbac.ambit.dev")["spec"],
        current,
        "the operator upgrades its CRDs"
    );
    let access = || ["first", "second", "third"].map(|user| check(&cluster, user));
    await_eq([0, 0, 1], access);
    release(&cluster, "upgrade", &admins(&["third", "second"]));
    await_eq([1, 0, 0], access);

    cluster.kubectl("apply -f examples").exits(0);
    super::add_ballast(&cluster);
    cluster.apply(&crate::support::object(
        "Workspace",
        "broken",
        "{ceiling: {name: missing}}",
    ));
    cluster.settles_as("");
    cluster.converges();
    await_eq(true, || {
        cluster
            .kubectl("events --for ambws/broken")
            .out
            .contains("RoleNotFound")
    });
    assert!(!operator.log().contains("forbidden"));

    let refused = [
        "get secrets -n ambit-system",
        "list configmaps -n default",
        "get leases/ambit-operator -n default",
        "update leases/other -n ambit-system",
        "create rbacbindings -n ambit-system",
        "patch rbacroles -n ambit-system",
        "update workspaces",
        "patch customresourcedefinitions/other.example.com",
        "delete customresourcedefinitions/rbacroles.rbac.ambit.dev",
    ];
    refused
        .iter()
        .for_each(|what| assert!(!can(&cluster, OPERATOR, what), "{what}"));
    let patch_crd = || {
        can(
            &cluster,
            OPERATOR,
            "patch customresourcedefinitions/rbacroles.rbac.ambit.dev",
        )
    };
    assert!(patch_crd());
    operator.signal("TERM");
    assert_eq!(operator.exit_code(), Some(0));
    release(
        &cluster,
        "upgrade",
        &format!("--set crds.manage=false {}", admins(&["third"])),
    );
    await_eq(false, patch_crd);
    drop(run_pod(&cluster, "ambit-operator", &[]));

    cluster.helm("uninstall ambit -n ambit-system").exits(0);
    let left = cluster
        .kubectl("get ambbinding -n ambit-system -o name")
        .exits(0)
        .out;
    assert_eq!(
        left,
        "rbacbinding.rbac.ambit.dev/auditors\nrbacbinding.rbac.ambit.dev/contractors\n"
    );
}

#[test]
fn its_pods_meet_the_restricted_profile_and_its_roles_delegate_one_kubernetes_namespace() {
    let cluster = Cluster::start();
    release(&cluster, "install", "");
    cluster
        .kubectl("label namespace ambit-system pod-security.kubernetes.io/enforce=restricted")
        .exits(0);
    for deployment in cluster.get("deployments -n ambit-system")["items"]
        .as_array()
        .unwrap()
    {
        let mut pod = json!({"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "p"}, "spec": deployment["spec"]["template"]["spec"]});
        let create = |pod: &Value| {
            cluster.kubectl_with(
                "create -n ambit-system --dry-run=server -f -",
                &pod.to_string(),
            )
        };
        create(&pod).exits(0);
        pod["spec"]["securityContext"] = json!({});
        create(&pod).exits(1).says("violates PodSecurity");
    }

    for role in ["view", "edit"] {
        cluster
            .kubectl(&format!("create rolebinding {role} -n team-payments --clusterrole ambit-{role} --user {role}"))
            .exits(0);
    }
    let create = |who: &str, key| {
        cluster
            .kubectl_with(
                &format!("create -f - --as {who}"),
                &grant(key, "admin", "u", "workspaces: [a]"),
            )
            .code
    };
    await_eq(0, || create("edit", "team-payments/b"));
    assert_eq!(
        (
            create("edit", "ambit-system/b"),
            create("view", "team-payments/c")
        ),
        (1, 1)
    );
    assert!(can(&cluster, "view", "list rbacbindings -n team-payments"));
    assert!(
        !can(
            &cluster,
            "edit",
            "patch rbacbindings --subresource status -n team-payments"
        ) && !can(&cluster, "edit", "update workspaces")
    );
    assert!(
        !cluster.get("clusterrole ambit-edit")["metadata"]["labels"]
            .to_string()
            .contains("aggregate-to")
    );
}

pub fn render(args: &str) -> Ran {
    let home = tempfile::tempdir().unwrap();
    run(
        helm(home.path())
            .args(["template", "ambit", "charts/ambit", "-n", "ambit-system"])
            .args(args.split_whitespace()),
        "",
    )
}

#[test]
fn it_renders_the_same_every_time_and_refuses_bad_values() {
    let all = r#"--set monitoring.enabled=true --set-json bootstrap.superAdmins=[{"kind":"Group","name":"a:{{x}}#\"<"}]"#;
    let first = render(all)
        .exits(0)
        .says("kind: ServiceMonitor")
        .says("kind: PrometheusRule")
        .says("kind: PodDisruptionBudget")
        .out;
    assert_eq!(first, render(all).out);
    crate::support::ambit(
        "check -f - --user u --group a:{{x}}#\"< --action read --endpoint /",
        &first,
    )
    .exits(0);
    assert!(!render("").exits(0).out.contains("monitoring.coreos.com"));
    render("--set bootstrap.superAdmin=x")
        .exits(1)
        .says("superAdmin");
    render(r#"--set-json bootstrap.superAdmins=[{"kind":"AllUsers","name":"x"}]"#)
        .exits(1)
        .says("kind");
    let home = tempfile::tempdir().unwrap();
    run(
        helm(home.path()).args(["lint", "--strict", "charts/ambit"]),
        "",
    )
    .exits(0);
}
