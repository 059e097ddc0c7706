//! `ambit schema`, under a validator that is not ours.

use std::process::Command;

use serde_json::{Value, json};

use crate::support::schema::{every_field, misspell, places};
use crate::support::{ambit, object, repository, run, tool};

fn verdicts(of: &str, documents: &[Value]) -> Vec<bool> {
    let schema = ambit(&format!("schema {of}"), "").exits(0).json();
    let mut node = Command::new(tool("scripts/tools.sh", "node"));
    let input = json!({"schema": schema, "documents": documents}).to_string();
    let ran = run(node.arg(repository("tests/schemas/validate.js")), input);
    serde_json::from_value(ran.exits(0).json()).unwrap()
}

#[track_caller]
fn judges_all(of: &str, documents: &[Value], expected: bool) {
    assert!(!documents.is_empty());
    for (document, verdict) in documents.iter().zip(verdicts(of, documents)) {
        assert_eq!(verdict, expected, "{document}");
    }
}

fn parsed(texts: &[&str]) -> Vec<Value> {
    let documents = |text: &&str| serde_saphyr::from_multiple::<Value>(text).unwrap();
    texts.iter().flat_map(documents).collect()
}

/// The manifests, and the files of cases.
fn repositorys_documents() -> (Vec<Value>, Vec<Value>) {
    let folders = [
        "examples",
        "charts/ambit/presets",
        "docs/guides",
        "tests/cases",
        "tests/presets",
    ];
    let mut find = Command::new("find");
    let files = run(
        find.args(folders.map(repository)).args(["-name", "*.yaml"]),
        "",
    )
    .out;
    let documents = files
        .lines()
        .flat_map(|file| parsed(&[&std::fs::read_to_string(file).unwrap()]));
    documents.partition(|document| document.get("cases").is_none())
}

#[test]
fn our_own_files_pass() {
    let (manifests, cases) = repositorys_documents();
    judges_all("manifests", &manifests, true);
    judges_all(
        "manifests",
        &[json!({"apiVersion": "v1", "kind": "List", "items": manifests})],
        true,
    );
    judges_all("cases", &cases, true);
    let config =
        "{issuers: [{url: 'https://a.example.com', audiences: [a]}], lockout: {failures: 3}}";
    judges_all("config", &parsed(&[config]), true);
}

#[test]
fn a_misspelling_of_any_field_is_refused() {
    let (manifests, _) = repositorys_documents();
    let mut misspelt = Vec::new();
    for (kind, field) in every_field() {
        let is_ours = |one: &&Value| one["kind"] == kind && one["apiVersion"] != "v1";
        let mut samples = manifests.iter().filter(is_ours);
        let sample = samples.find_map(|one| Some((one.clone(), places(one, &field).pop()?)));
        if let Some((mut manifest, place)) = sample {
            let (parent, key) = place.rsplit_once('/').unwrap();
            misspell(&mut manifest, parent, key);
            misspelt.push(manifest);
        }
    }
    assert!(misspelt.len() > 60, "{}", misspelt.len());
    judges_all("manifests", &misspelt, false);
}

#[test]
fn the_schema_and_validate_agree_on_values() {
    let rule = |path: &str| {
        let spec = json!({"endpoints": [{"path": path, "actions": ["read"]}]});
        object("RbacRole", "r", &spec.to_string())
    };
    let action = |word: &str| {
        let spec = json!({"resources": [{"type": "t", "actions": [word]}]});
        object("RbacRole", "r", &spec.to_string())
    };
    let mut texts = Vec::from(
        [
            "/a", "/a/", "/é/**", "a", "/a//", "/a/..", "/a\u{85}", "/a\t",
        ]
        .map(rule),
    );
    texts.extend(
        [
            "read",
            "lés",
            "*",
            "a b",
            "a\u{a0}b",
            "a\u{2003}b",
            "a,b",
            "",
        ]
        .map(action),
    );
    let workspace = object("Workspace", "w", "{}");
    for (from, to) in [
        ("spec: {}", ""),
        ("{}", "{enforcement: audit}"),
        ("spec", "sepc"),
        ("name:", "nmae:"),
        ("Workspace", "Workspaec"),
    ] {
        texts.push(workspace.replace(from, to));
    }
    texts.push(rule("/").replace("/v1", "/v2"));
    let documents = parsed(&Vec::from_iter(texts.iter().map(String::as_str)));
    for (text, verdict) in texts.iter().zip(verdicts("manifests", &documents)) {
        assert_eq!(verdict, ambit("validate -f -", text).code == 0, "{text}");
    }
}

#[test]
fn slips_in_cases_and_in_the_configuration_are_refused() {
    let cases = [
        "case: []",
        "cases: [{user: u, action: read, endpoint: /, expect: alow}]",
        "cases: [{user: u, group: [g], action: read, endpoint: /, expect: deny}]",
        "cases: [{user: u, action: read, endpoint: /}]",
    ];
    judges_all("cases", &parsed(&cases), false);
    let configs = [
        "isuers: []",
        "issuers: [{url: 'https://a.example.com'}]",
        "lockout: {failures: x}",
    ];
    judges_all("config", &parsed(&configs), false);
}
