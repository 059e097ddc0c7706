//! Each guide, followed from its first command to its last.

use serde_json::Value;

use super::page::Step;
use super::reader::{Reader, steps_in};
use crate::cluster::chart::{on_loopback, run_pod, run_server};
use crate::support::cluster::Cluster;
use crate::support::repository;

#[test]
fn first_policy() {
    let mut reader = Reader::offline(&[]);
    // This one needs nothing of the repository.
    reader.enter("mkdir empty && cd empty").exits(0);
    reader.follow("first-policy");
}

#[test]
fn first_sign_in() {
    let cluster = Cluster::bare();
    let mut reader = Reader::offline(&["kubectl", "helm"]);
    let kubeconfig = cluster.kubeconfig();
    reader
        .enter(&format!("export KUBECONFIG={}", kubeconfig.display()))
        .exits(0);
    let port = reader.with_free_ports("8080").parse().unwrap();
    let mut pods = None;
    let mut left_out = 0;
    for step in steps_in("docs/guides/first-sign-in.md") {
        match step {
            Step::Run(command) if command.starts_with("helm install") => {
                let command = format!("{} {}", command.trim_end(), on_loopback(port));
                reader.enter(&command).exits(0);
                // The test is the kubelet, and the server is on the port that would be forwarded.
                cluster.await_crds();
                let operator = run_pod(&cluster, "ambit-operator", &[]);
                pods = Some((operator, run_server(&cluster, &[])));
            }
            Step::NotRun => left_out += 1,
            other => reader.take(&other),
        }
    }
    assert_eq!(left_out, 3);
    let token = reader.enter("echo $AMBIT_TOKEN").out;
    let (_operator, server) = pods.unwrap();
    assert_eq!(
        server
            .call("/ui/api/overview", token.trim(), &[], None)
            .status,
        200
    );
}

#[test]
fn onboard_a_tenant() {
    Reader::in_sandbox().follow("onboard-a-tenant");
}

#[test]
fn protect_an_application() {
    Reader::offline(&["curl"]).follow("protect-an-application");
}

#[test]
fn protect_an_api() {
    Reader::offline(&["curl", "caddy"]).follow("protect-an-api");
}

#[test]
fn people() {
    Reader::in_sandbox().follow("people");
}

#[test]
fn emergency_access() {
    Reader::in_sandbox().follow("emergency-access");
}

#[test]
fn offboarding() {
    Reader::in_sandbox().follow("offboarding");
}

#[test]
fn audit_to_enforce() {
    Reader::offline(&["curl"]).follow("audit-to-enforce");
}

#[test]
fn quarterly_review() {
    Reader::offline(&[]).follow("quarterly-review");
}

#[test]
fn pull_requests() {
    let mut reader = Reader::offline(&[]);
    reader.follow("pull-requests");

    let file = std::fs::read_to_string(repository("deploy/gitops/github-workflow.yaml"));
    let workflow: Value = serde_saphyr::from_str(&file.unwrap()).unwrap();
    let steps = workflow["jobs"]["policy"]["steps"].as_array().unwrap();
    let mut run_step = |before: &str, name: &str| {
        let step = steps.iter().find(|step| step["name"] == name).unwrap();
        let script = step["run"].as_str().unwrap();
        reader.enter(&format!(
            "{before}\nGITHUB_STEP_SUMMARY=/dev/stdout bash -e <<'END'\n{script}\nEND"
        ))
    };
    run_step("", "Validate").exits(0);
    run_step("", "Test")
        .exits(1)
        .says("::error file=policy/cases.yaml");
    run_step("", "Compare").exits(0).says("carol@example.com");
    run_step("cp -r policy base", "Compare")
        .exits(0)
        .says("nobody's access");
    run_step("rm -r base/policy", "Compare")
        .exits(0)
        .says("alice@example.com");
    run_step("echo '{' > policy/broken.yaml", "Compare")
        .exits(1)
        .says("not valid YAML");
    run_step("", "Validate")
        .exits(1)
        .says("::error file=policy/broken.yaml");
}
