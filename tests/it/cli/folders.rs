//! Folders as repositories really have them: with Kustomize, with other tools' files, or empty.

use std::path::Path;

use crate::support::cluster::kustomize;
use crate::support::{ambit, ambit_in, bind, folder, grant, object, repository};

const DEPLOYMENT: &str = "{apiVersion: apps/v1, kind: Deployment, metadata: {name: web}}";

fn with_kustomization(kustomization: &str) -> tempfile::TempDir {
    folder(&[
        ("policy/kustomization.yaml", kustomization),
        (
            "policy/all.yaml",
            &grant("ambit-system/all", "admin", "u", "workspaces: [default]"),
        ),
        ("policy/web.yaml", DEPLOYMENT),
        ("policy/sub/Kustomization", "resources: [freeze.yaml]"),
        (
            "policy/sub/freeze.yaml",
            &grant("freeze", "suspended", "u", "workspaces: ['*']"),
        ),
        ("outside/kustomization.yaml", "resources: [more.yaml]"),
        (
            "outside/more.yaml",
            &grant("more", "admin", "v", "workspaces: [default]"),
        ),
        (
            "cases.yaml",
            "cases: [{user: u, action: read, endpoint: /, expect: deny}]",
        ),
    ])
}

const ALL: &str = "resources: [all.yaml, web.yaml, sub]\n";

fn rendered_policy(path: &Path) -> String {
    ambit("compile -f -", kustomize(path).exits(0).out).out
}

#[test]
fn a_folder_that_kustomize_would_change_is_refused_by_every_command() {
    let removal = r#"[{"op": "remove", "path": "/spec/subjects/0"}]"#;
    let changes = [
        (
            "resources: [all.yaml, web.yaml]".to_owned(),
            "leaves out policy/sub/freeze.yaml",
        ),
        (
            "resources: [all.yaml, sub, ../outside]".to_owned(),
            "\"../outside\"",
        ),
        (format!("{ALL}namespace: team"), "`namespace` moves"),
        (format!("{ALL}namePrefix: x-"), "`namePrefix`"),
        (
            format!("{ALL}patches: [{{target: {{kind: Rbac.*}}, patch: '{removal}'}}]"),
            "`patches`",
        ),
    ];
    let commands = [
        "validate -f policy",
        "compile -f policy",
        "check -f policy --user u --action read --endpoint /",
        "access -f policy --user u",
        "who-can -f policy --action read --endpoint /",
        "test -f policy cases.yaml",
        "diff policy policy",
    ];
    for (kustomization, cause) in changes {
        let files = with_kustomization(&kustomization);
        for command in commands {
            ambit_in(&files, command)
                .exits(2)
                .says(cause)
                .says("`kubectl kustomize policy`");
        }
        let as_written = ambit_in(&files, "compile -f policy/all.yaml -f policy/sub").out;
        assert_ne!(
            rendered_policy(&files.path().join("policy")),
            as_written,
            "{cause}"
        );
    }
}

#[test]
fn a_folder_that_kustomize_would_not_change_reads_as_it_is() {
    let patch = r#"[{"op": "add", "path": "/spec", "value": {}}]"#;
    let harmless = [
        "resources: [./all.yaml, sub/]".to_owned(),
        format!("apiVersion: kustomize.config.k8s.io/v1beta1\nkind: Kustomization\n{ALL}"),
        format!("{ALL}namespace: ambit-system\nlabels: [{{pairs: {{team: a}}}}]\npatches: []"),
        format!("{ALL}patches: [{{target: {{kind: Deployment}}, patch: '{patch}'}}]"),
    ];
    for kustomization in harmless {
        let files = with_kustomization(&kustomization);
        let read = ambit_in(&files, "compile -f policy").exits(0).out;
        assert_eq!(read, rendered_policy(&files.path().join("policy")));
    }
}

#[test]
fn the_name_references_keep_a_renamed_policy_whole() {
    let shipped =
        |name| std::fs::read_to_string(repository("deploy/gitops/kustomize").join(name)).unwrap();
    let subjects = "[{kind: RbacGroup, name: staff}, {kind: ServiceAccount, name: robot}]";
    let gate = "{path: /, require: {roles: {required: [{name: clerk}]}}}";
    let policy = [
        object(
            "Workspace",
            "shop",
            &format!("{{owners: {subjects}, ceiling: {{name: clerk, from: Platform}}}}"),
        ),
        object(
            "RbacRole",
            "clerk",
            "{endpoints: [{path: /a, actions: [read], workspace: shop}]}",
        ),
        object(
            "RbacGroup",
            "staff",
            "{members: [{kind: ServiceAccount, name: robot}]}",
        ),
        object("ServiceAccount", "robot", "{}"),
        object(
            "RbacBinding",
            "b",
            &format!("{{roleRef: {{name: clerk}}, subjects: {subjects}, workspaces: [shop]}}"),
        ),
        object(
            "RbacApi",
            "api",
            &format!("{{workspace: shop, routes: [{gate}]}}"),
        ),
    ];
    let rendered = |components: &str| {
        let files = folder(&[
            (
                "kustomization.yaml",
                &format!(
                    "{{resources: [policy.yaml], namePrefix: x-, components: [{components}]}}"
                ),
            ),
            ("policy.yaml", &policy.concat()),
            ("ambit/kustomization.yaml", &shipped("kustomization.yaml")),
            (
                "ambit/name-references.yaml",
                &shipped("name-references.yaml"),
            ),
        ]);
        kustomize(files.path()).exits(0).out
    };
    ambit("validate -f -", rendered(""))
        .exits(1)
        .says("RoleNotFound");
    let renamed = rendered("ambit");
    ambit("validate -f -", &renamed).exits(0);
    for name in ["shop", "clerk", "staff", "robot"] {
        assert_eq!(
            renamed.matches(name).count(),
            renamed.matches(&format!("x-{name}")).count()
        );
    }
}

#[test]
fn other_tools_files_are_skipped_in_a_folder_and_named_for_what_they_are() {
    let binding = grant("all", "admin", "u", "workspaces: [default]");
    let files = folder(&[
        ("all.yaml", &binding),
        ("values.yaml", "replicas: 2\nimage: {tag: latest}"),
        ("Chart.yaml", "{apiVersion: v2, name: shop, version: 1.0.0}"),
        ("package.json", r#"{"name": "shop", "private": true}"#),
    ]);
    ambit_in(&files, "validate --strict -f .")
        .exits(0)
        .says("3 files without Kubernetes objects skipped");
    ambit_in(&files, "validate -f values.yaml")
        .exits(1)
        .says("it holds no Kubernetes object");
    let split = binding.clone() + "---\nexpiresAt: 2020-01-01T00:00:00Z";
    let headless = binding.replace("apiVersion: rbac.ambit.dev/v1\n", "");
    for damaged in [split, headless] {
        ambit_in(folder(&[("all.yaml", &damaged)]), "compile -f .")
            .exits(2)
            .says("apiVersion");
    }
}

#[test]
fn input_without_objects_is_warned_of() {
    for input in [
        "",
        "# nothing\n---\n",
        "{apiVersion: v1, kind: List, items: []}",
        DEPLOYMENT,
    ] {
        ambit("validate --strict -f -", input)
            .exits(1)
            .says("1 warning");
        ambit("validate -f -", input).exits(0).says("1 warning");
    }
    ambit("validate --strict -f examples -f -", "")
        .exits(1)
        .says("nothing came through this pipe");
}

#[test]
fn a_no_break_space_is_named() {
    let binding = bind("b", "r", "u", "workspaces: [default]");
    let pasted = binding.replace("apiVersion: ", "apiVersion:\u{a0}");
    ambit("validate -f -", pasted)
        .exits(1)
        .says("U+00A0")
        .says("1 error,")
        .says("<stdin>:2:12");
    ambit(
        "test -f examples -",
        "cases:\n- user: u\n  action:\u{a0}read\n  expect: deny",
    )
    .exits(2)
    .says("U+00A0");
}
