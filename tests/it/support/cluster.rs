//! A real API server for one test, with real kubectl and Helm.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use kube::config::Kubeconfig;
use kube::{Client, Config};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::process::Process;
use super::{Ran, binary, eventually, repository, run, tool};

const SCRIPT: &str = "scripts/cluster.sh";
static KUBECTL: LazyLock<PathBuf> = LazyLock::new(|| tool(SCRIPT, "kubectl"));
static HELM: LazyLock<PathBuf> = LazyLock::new(|| tool(SCRIPT, "helm"));

/// Helm with no cluster, and with all of its state in `home`.
pub fn helm(home: &Path) -> Command {
    let mut command = Command::new(&*HELM);
    command
        .current_dir(repository(""))
        .env("KUBECONFIG", "/nonexistent/kubeconfig")
        .env("KUBECACHEDIR", home.join("cache"));
    command.envs(
        ["HELM_CACHE_HOME", "HELM_CONFIG_HOME", "HELM_DATA_HOME"]
            .map(|name| (name, home.join("helm"))),
    );
    command
}

/// What the Kustomize in kubectl makes of a folder.
pub fn kustomize(folder: &Path) -> Ran {
    run(Command::new(&*KUBECTL).arg("kustomize").arg(folder), "")
}

/// For a test that calls the API server itself.
pub async fn client(kubeconfig: PathBuf) -> Client {
    let file = Kubeconfig::read_from(kubeconfig).unwrap();
    let config = Config::from_custom_kubeconfig(file, &Default::default()).await;
    Client::try_from(config.unwrap()).unwrap()
}

pub struct Cluster {
    script: Child,
    dir: TempDir,
}

impl Cluster {
    /// An API server with nothing installed.
    pub fn bare() -> Self {
        let dir = TempDir::new().unwrap();
        let mut command = Command::new(repository(SCRIPT));
        let script = command
            .arg("serve")
            .arg(dir.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut cluster = Self { script, dir };
        cluster.await_ready();
        cluster
    }

    /// With the CRDs, the platform namespace, and the Kubernetes namespace `team-payments`.
    pub fn start() -> Self {
        let cluster = Self::bare();
        cluster
            .kubectl("apply -f crds -f examples/00-namespaces.yaml")
            .exits(0);
        cluster.await_crds();
        cluster
    }

    fn await_ready(&mut self) {
        let mut line = String::new();
        BufReader::new(self.script.stdout.as_mut().unwrap())
            .read_line(&mut line)
            .unwrap();
        assert_eq!(line, "ready\n", "the test cluster did not start");
    }

    pub fn await_crds(&self) {
        self.kubectl("wait --for=condition=Established --timeout=120s -f crds")
            .exits(0);
        // This also renews kubectl's cache, without which it would not know the category.
        let kinds = std::fs::read_dir(repository("crds")).unwrap().count();
        super::await_eq(kinds, || {
            self.kubectl("api-resources --api-group rbac.ambit.dev -o name")
                .out
                .lines()
                .count()
        });
    }

    /// `kill -9` of the API server, and a new one on the same port and store.
    pub fn restart(&mut self) {
        writeln!(self.script.stdin.as_mut().unwrap(), "restart").unwrap();
        self.await_ready();
    }

    pub fn kubeconfig(&self) -> PathBuf {
        self.dir.path().join("kubeconfig")
    }

    fn config(&self) -> Value {
        serde_saphyr::from_str(&std::fs::read_to_string(self.kubeconfig()).unwrap()).unwrap()
    }

    /// The API server's CA certificate.
    pub fn authority(&self) -> Vec<u8> {
        let config = self.config();
        let file = config["clusters"][0]["cluster"]["certificate-authority"].as_str();
        std::fs::read(file.unwrap()).unwrap()
    }

    pub fn port(&self) -> u16 {
        self.config()["clusters"][0]["cluster"]["server"]
            .as_str()
            .unwrap()
            .rsplit(':')
            .next()
            .unwrap()
            .parse()
            .unwrap()
    }

    /// A kubeconfig that goes through another port, or that has another token.
    pub fn kubeconfig_with(&self, port: Option<u16>, token: Option<&str>) -> PathBuf {
        let mut config = self.config();
        port.iter().for_each(|port| {
            config["clusters"][0]["cluster"]["server"] = format!("https://127.0.0.1:{port}").into()
        });
        token
            .iter()
            .for_each(|token| config["users"][0]["user"] = json!({"token": token.trim()}));
        let (mut file, path) = tempfile::NamedTempFile::new_in(self.dir.path())
            .unwrap()
            .keep()
            .unwrap();
        write!(file, "{config}").unwrap();
        path
    }

    pub fn kubectl_with(&self, args: &str, input: &str) -> Ran {
        let mut command = Command::new(&*KUBECTL);
        command
            .current_dir(repository(""))
            .env("KUBECONFIG", self.kubeconfig())
            .env("KUBECACHEDIR", self.dir.path().join("cache"));
        run(command.args(args.split_whitespace()), input)
    }

    pub fn kubectl(&self, args: &str) -> Ran {
        self.kubectl_with(args, "")
    }

    /// `kubectl ambit`, with no kubeconfig but those that the arguments name.
    pub fn plugin(&self, args: &str) -> Ran {
        _ = std::os::unix::fs::symlink(
            env!("CARGO_BIN_EXE_ambit"),
            self.dir.path().join("kubectl-ambit"),
        );
        let mut command = Command::new(&*KUBECTL);
        command
            .current_dir(repository(""))
            .env("PATH", self.dir.path())
            .env("KUBECONFIG", "/nonexistent/kubeconfig");
        run(command.arg("ambit").args(args.split_whitespace()), "")
    }

    pub fn helm(&self, args: &str) -> Ran {
        run(
            helm(self.dir.path())
                .env("KUBECONFIG", self.kubeconfig())
                .args(args.split_whitespace()),
            "",
        )
    }

    #[track_caller]
    pub fn apply(&self, manifests: &str) {
        self.kubectl_with("apply -f -", manifests).exits(0);
    }

    #[track_caller]
    pub fn get(&self, what: &str) -> Value {
        self.kubectl(&format!("get {what} -o json")).exits(0).json()
    }

    pub fn ambit(&self, args: &str) -> Ran {
        run(
            binary()
                .env("KUBECONFIG", self.kubeconfig())
                .args(args.split_whitespace()),
            "",
        )
    }

    /// A long-running `ambit` command, with JSON logs.
    pub fn spawn(&self, kubeconfig: &Path, args: &str) -> Process {
        Process::start(
            binary()
                .env("KUBECONFIG", kubeconfig)
                .args(args.split_whitespace())
                .arg("-ojson"),
        )
    }

    pub fn operator(&self, args: &str) -> Process {
        self.spawn(&self.kubeconfig(), &format!("operator {args}"))
    }

    /// `STATUS REASON` of one condition, or nothing.
    pub fn condition(&self, what: &str, kind: &str) -> String {
        let object = self.get(what);
        let found = object["status"]["conditions"]
            .as_array()
            .into_iter()
            .flatten()
            .find(|one| one["type"] == kind);
        found
            .map(|one| {
                format!(
                    "{} {}",
                    one["status"].as_str().unwrap(),
                    one["reason"].as_str().unwrap()
                )
            })
            .unwrap_or_default()
    }

    /// Waits until the published policy is, byte for byte, `ambit compile` of the cluster's
    /// objects.
    #[track_caller]
    pub fn converges(&self) {
        self.converges_with("");
    }

    #[track_caller]
    pub fn converges_with(&self, compile_args: &str) {
        eventually("the policy to converge", || {
            let wanted = self.ambit(&format!("compile {compile_args}")).out;
            let stored = self.kubectl(
                "get configmaps -n ambit-system -l app.kubernetes.io/managed-by=ambit -o json",
            );
            // This checks the parts and the content against the revision.
            let published = super::ambit("compile -f -", &stored.out);
            if published.out == wanted && stored.out.contains("\"revision\"") {
                Ok(())
            } else {
                Err(published.err)
            }
        });
    }

    /// Waits until every status is what `ambit validate ARGS` says that it should be.
    #[track_caller]
    pub fn settles_as(&self, validate_args: &str) {
        let key =
            |kind: &Value, namespace: &Value, name: &Value| format!("{kind} {namespace} {name}");
        eventually("the statuses to settle", || {
            let report = self
                .ambit(&format!("validate -o json {validate_args}"))
                .json();
            let expected = report["objects"].as_array().unwrap().iter();
            let expected: BTreeMap<_, _> = expected
                .map(|o| (key(&o["kind"], &o["namespace"], &o["name"]), &o["status"]))
                .collect();
            let mut stored = self.get("ambit -A");
            let stored = stored["items"].as_array_mut().unwrap();
            assert_eq!(stored.len(), expected.len());
            for object in stored {
                for condition in object["status"]
                    .get_mut("conditions")
                    .and_then(Value::as_array_mut)
                    .into_iter()
                    .flatten()
                {
                    condition
                        .as_object_mut()
                        .unwrap()
                        .remove("lastTransitionTime")
                        .unwrap();
                }
                let key = key(
                    &object["kind"],
                    &object["metadata"]["namespace"],
                    &object["metadata"]["name"],
                );
                if *expected[&key] != object["status"] {
                    return Err(format!(
                        "{key} has {} instead of {}",
                        object["status"], expected[&key]
                    ));
                }
            }
            Ok(())
        });
    }

    /// The sum of the API server's own request counters whose labels hold one text from each group.
    pub fn requests(&self, groups: &[&[&str]]) -> u64 {
        let metrics = self.kubectl("get --raw /metrics").exits(0).out;
        let counters = metrics
            .lines()
            .filter(|line| line.starts_with("apiserver_request_total{"));
        let wanted = counters.filter(|line| {
            groups
                .iter()
                .all(|any| any.iter().any(|text| line.contains(text)))
        });
        wanted
            .map(|line| line.rsplit(' ').next().unwrap().parse::<u64>().unwrap())
            .sum()
    }

    /// Every attempt to write one of our objects, a CRD, a ConfigMap or an Event, even one that
    /// changed nothing.
    pub fn writes(&self) -> u64 {
        let verbs = [
            "\"POST\"",
            "\"PUT\"",
            "\"PATCH\"",
            "\"APPLY\"",
            "\"DELETE\"",
        ];
        self.requests(&[
            &verbs,
            &[
                "rbac.ambit.dev",
                "\"configmaps\"",
                "\"events\"",
                "\"customresourcedefinitions\"",
            ],
        ])
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        drop(self.script.stdin.take());
        _ = self.script.wait();
    }
}
