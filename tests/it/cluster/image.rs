//! The image, under runc, as the chart's two Deployments would run it.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::chart::{await_probes, release};
use crate::model::naive::{items, texts};
use crate::server::evaluation;
use crate::support::cluster::Cluster;
use crate::support::process::Process;
use crate::support::server::{Server, new_token};
use crate::support::{await_eq, folder, object, repository, run, tool};

/// Builds the image, and gives the folder of its layout.
fn build() -> TempDir {
    let layout = TempDir::new().unwrap();
    let archive = layout.path().join("image.tar");
    let mut script = Command::new(repository("scripts/image.sh"));
    run(script.arg(env!("CARGO_BIN_EXE_ambit")).arg(&archive), "").exits(0);
    run(
        Command::new("tar")
            .current_dir(&layout)
            .arg("-xf")
            .arg(archive),
        "",
    )
    .exits(0);
    layout
}

/// The part of a kubelet's work that these pods need.
struct Container {
    bundle: TempDir,
    name: String,
}

impl Container {
    fn runc(&self) -> Command {
        let mut runc = Command::new(tool("scripts/tools.sh", "runc"));
        runc.arg("--root").arg(self.bundle.path().join("state"));
        runc
    }

    fn root(&self) -> PathBuf {
        self.bundle.path().join("pod/rootfs")
    }

    fn add_file(&self, path: &str, content: impl AsRef<[u8]>) {
        let path = self.root().join(path.trim_start_matches('/'));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    fn start(cluster: &Cluster, layout: &Path, deployment: &str) -> (Self, Process) {
        let found = cluster.get(&format!("deployment {deployment} -n ambit-system"));
        let pod = &found["spec"]["template"]["spec"];
        let container = &pod["containers"][0];
        let this = Self {
            bundle: TempDir::new().unwrap(),
            name: format!("{deployment}-{}", std::process::id()),
        };
        let is_root = this.bundle.path().metadata().unwrap().uid() == 0;
        let (_, tag) = container["image"]
            .as_str()
            .unwrap()
            .rsplit_once(':')
            .unwrap();
        let mut umoci = Command::new(tool("scripts/tools.sh", "umoci"));
        umoci.arg("unpack").args((!is_root).then_some("--rootless"));
        umoci.arg(format!("--image={}:{tag}", layout.display()));
        run(umoci.arg(this.bundle.path().join("pod")), "").exits(0);
        this.add_volumes(cluster, pod);

        let file = this.bundle.path().join("pod/config.json");
        let mut config = serde_json::from_slice(&std::fs::read(&file).unwrap()).unwrap();
        apply_pod(&mut config, pod, cluster.port(), is_root);
        std::fs::write(file, config.to_string()).unwrap();
        let mut runc = this.runc();
        runc.args(["run", "--bundle"])
            .arg(this.bundle.path().join("pod"))
            .arg(&this.name);
        let process = Process::start(&mut runc);
        await_probes(&process, container);
        (this, process)
    }

    fn add_volumes(&self, cluster: &Cluster, pod: &Value) {
        let account = pod["serviceAccountName"].as_str().unwrap();
        let token = cluster
            .kubectl(&format!("create token {account} -n ambit-system"))
            .exits(0)
            .out;
        let secrets = "/var/run/secrets/kubernetes.io/serviceaccount";
        self.add_file(&format!("{secrets}/token"), token.trim());
        self.add_file(&format!("{secrets}/namespace"), "ambit-system");
        self.add_file(&format!("{secrets}/ca.crt"), cluster.authority());
        for mount in items(&pod["containers"][0]["volumeMounts"]) {
            let volume = items(&pod["volumes"])
                .find(|one| one["name"] == mount["name"])
                .unwrap();
            let name = volume["configMap"]["name"].as_str().unwrap();
            let map = cluster.get(&format!("configmap {name} -n ambit-system"));
            for (file, text) in map["data"].as_object().unwrap() {
                let folder = mount["mountPath"].as_str().unwrap();
                self.add_file(&format!("{folder}/{file}"), text.as_str().unwrap());
            }
        }
    }
}

impl Drop for Container {
    fn drop(&mut self) {
        run(self.runc().args(["delete", "--force", &self.name]), "");
    }
}

/// The container shares this machine's network, so that all stays on loopback.
fn apply_pod(config: &mut Value, pod: &Value, api_port: u16, is_root: bool) {
    let container = &pod["containers"][0];
    let security = &container["securityContext"];
    assert_eq!(security["capabilities"]["drop"], json!(["ALL"]));
    config["root"]["readonly"] = security["readOnlyRootFilesystem"].clone();
    let namespaces = config["linux"]["namespaces"].as_array_mut().unwrap();
    namespaces.retain(|one| one["type"] != "network");

    let process = &mut config["process"];
    assert_eq!(process["user"]["uid"], 65532, "the image's own user");
    process["terminal"] = false.into();
    process["capabilities"] = json!({});
    process["noNewPrivileges"] = (security["allowPrivilegeEscalation"] == false).into();
    let identity = &pod["securityContext"];
    process["user"] = match is_root {
        true => json!({"uid": identity["runAsUser"], "gid": identity["runAsGroup"]}),
        // Anyone else has one id to give, which inside is called 0.
        false => json!({"uid": 0, "gid": 0}),
    };
    let arguments = texts(&container["args"]).map(Value::from);
    process["args"].as_array_mut().unwrap().extend(arguments);
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let own = items(&container["env"]).map(|one| text(&one["name"]) + "=" + &text(&one["value"]));
    let cluster = [
        "KUBERNETES_SERVICE_HOST=127.0.0.1".into(),
        format!("KUBERNETES_SERVICE_PORT={api_port}"),
    ];
    process["env"]
        .as_array_mut()
        .unwrap()
        .extend(own.chain(cluster).map(Value::from));
}

#[test]
fn the_charts_deployments_run_from_the_image_and_stop_when_told() {
    let layout = build();
    let cluster = Cluster::bare();
    // As on OpenShift, the server's user is one that the image has never heard of.
    let values = r#"--set server.podSecurityContext.runAsUser=1000660000
        --set-json bootstrap.superAdmins=[{"kind":"ServiceAccount","name":"admin"}]"#;
    release(&cluster, "install", values).says("ambit token new ambit-system/admin");
    let (container, mut operator) = Container::start(&cluster, layout.path(), "ambit-operator");
    let (_container, process) = Container::start(&cluster, layout.path(), "ambit-server");
    let mut server = Server::of(process, folder(&[]));

    let (token, entry) = new_token("ambit-system/admin");
    let account = object(
        "ServiceAccount",
        "ambit-system/admin",
        &format!("{{tokens: [{entry}]}}"),
    );
    cluster.apply(&account);
    let status = || {
        server
            .post(
                "/access/v1/evaluation",
                &token,
                &evaluation("u", "read", "t", "n"),
            )
            .status
    };
    await_eq(200, status);
    assert_eq!(
        server.call("/ui/api/workspaces", &token, &[], None).status,
        200
    );
    cluster
        .kubectl("delete ambsa admin -n ambit-system")
        .exits(0);
    await_eq(401, status);

    let certificates =
        std::fs::read_to_string(container.root().join("etc/ssl/certs/ca-certificates.crt"));
    assert!(certificates.unwrap().contains("BEGIN CERTIFICATE"));
    assert!(!container.root().join("bin").exists());
    for process in [&mut operator, &mut server.process] {
        process.signal("TERM");
        assert_eq!(process.exit_code(), Some(0));
    }
}
