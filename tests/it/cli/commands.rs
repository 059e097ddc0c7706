//! Each command's output and exit codes.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::json;

use crate::support::{ambit, grant, repository};

const DEVELOPER: &str = "check -f examples --user dev@example.com --workspace payments";

#[test]
fn every_folder_of_cases_passes_from_manifests_and_from_the_compiled_policy() {
    for (folder, count) in [
        ("endpoints", 26),
        ("namespaces", 21),
        ("prefixes", 13),
        ("tenants", 17),
        ("examples", 4),
    ] {
        let policy = if folder == "examples" {
            folder.to_owned()
        } else {
            format!("tests/cases/{folder}")
        };
        let (cases, summary) = (
            format!("tests/cases/{folder}/cases.yaml"),
            format!("{count} passed, 0 failed"),
        );
        ambit(&format!("test -f {policy} {cases}"), "")
            .exits(0)
            .says(&summary);
        let compiled = ambit(&format!("compile -f {policy}"), "").exits(0).out;
        ambit(&format!("test -f - {cases}"), compiled)
            .exits(0)
            .says(&summary);
    }
}

#[test]
fn a_failing_case_gives_its_line_and_the_reason() {
    let cases = "cases:\n- {user: u, action: read, endpoint: /, expect: deny}\n- {name: wishful, user: u, action: read, endpoint: /, expect: allow}";
    ambit("test -f examples -", cases)
        .exits(1)
        .says("FAIL <stdin>:3: wishful")
        .says("no rule")
        .says("1 passed, 1 failed");
    assert_eq!(
        ambit("test -o json -f examples -", cases).exits(1).json()["cases"][1]["got"],
        "deny"
    );
}

#[test]
fn a_cases_file_that_would_test_nothing_is_an_error() {
    let test = |cases| ambit("test -f examples -", cases).exits(2);
    test("cases: []").says("no cases");
    test("cases: [{user: u, group: [g], action: read, endpoint: /, expect: deny}]")
        .says("did you mean \"groups\"");
    test("cases: [{action: read, endpoint: /, expect: error}]")
        .says("either user or serviceAccount");
    test("cases: [{user: u, action: read, expect: error}]").says("either endpoint or resource");
}

#[test]
fn an_allow_names_the_binding_role_rule_group_and_inherited_namespace() {
    let args = "--group okta:payments --workspace payments --action update --type flow --namespace prod.finance -o json";
    let why = ambit(&format!("check -f examples --user new {args}"), "")
        .exits(0)
        .json();
    assert_eq!(why["allowed"], true);
    let expected = json!({
        "outcome": "Allows", "binding": "team-payments/developers", "platform": false, "role": "team-payments/developer",
        "rule": "resources[0]", "ruleText": "allow READ, CREATE, UPDATE on FLOW", "group": "team-payments/developers",
        "externalGroup": "okta:payments", "namespace": "prod",
    });
    assert_eq!(why["decidedBy"], expected);
}

#[test]
fn a_deny_says_what_is_missing_and_what_to_do() {
    let check = |rest: &str| ambit(&format!("{DEVELOPER} {rest}"), "").exits(1);
    check("--action update --type flow --namespace dev")
        .says("only in namespace prod and below")
        .says("team-payments that gives");
    check("--action GET --endpoint /services --at 2099-01-01T00:00:00Z")
        .says("expired at 2099-01-01T00:00:00Z");
    check("--action DELETE --endpoint /services/a")
        .says("level     1: a path pattern, in this workspace");
    check("--group okta:contractors --action read --type secret --namespace prod")
        .says("ask the platform team");
    ambit(
        "check -f examples --user u --workspace paymnets --action read --type t",
        "",
    )
    .exits(1)
    .says("did you mean \"payments\"");
    ambit(
        "check -f tests/cases/tenants --user lo --workspace b --action read --endpoint /",
        "",
    )
    .says("role team-b/shared");
    ambit(
        "check -f tests/cases/tenants --user al --workspace a --action POST --endpoint /rbac",
        "",
    )
    .says("ceiling builtin:admin");
}

#[test]
fn an_audited_workspace_reports_what_it_would_have_denied() {
    let why = ambit(
        "check -f tests/cases/tenants --user u --workspace trial --action read --type t -o json",
        "",
    )
    .exits(0)
    .json();
    assert_eq!(
        (&why["allowed"], &why["wouldAllow"], &why["reason"]),
        (&json!(true), &json!(false), &json!("NoGrant"))
    );
}

#[test]
fn a_malformed_request_is_an_error_even_where_nothing_is_enforced() {
    let requests = [
        "--user u --action TRACE --endpoint /",
        "--user u --action get --endpoint /",
        "--user u --action * --endpoint /",
        "--user u --action read --endpoint /a/../b",
        "--user u --action * --type t",
        "--user u --action read --type *",
        "--user u --action read --type t --name=",
        "--user u --action read --type t --namespace Prod",
        "--user u --action read --type t --property a=1 --property a=2",
        "--user u --action read --type t --property a=",
        "--user= --action read --type t",
        "--service-account ci --action read --type t",
    ];
    for request in requests {
        let ran = ambit(
            &format!("check -o json -f tests/cases/prefixes --workspace open {request}"),
            "",
        )
        .exits(2)
        .says("malformed");
        assert_eq!(ran.json()["allowed"], false);
    }
}

#[test]
fn without_files_or_a_kubeconfig_the_error_names_both() {
    ambit("check --user u --action read --endpoint /", "")
        .exits(2)
        .says("error: give files with -f, or set KUBECONFIG");
}

#[test]
fn manifests_without_a_kubernetes_namespace_land_where_the_flags_say() {
    let binding = grant("b", "read-only", "u", "workspaces: ['*']");
    let check = |flags: &str| {
        ambit(
            &format!("check -f - --user u --action read --endpoint / {flags}"),
            &binding,
        )
    };
    check("").exits(0);
    check("--platform-namespace other").exits(0);
    check("--default-namespace team").exits(1);
}

#[test]
fn users_text_cannot_drive_the_terminal() {
    let hostile = grant(
        "b",
        "admin",
        "\\e[2J\u{202e}",
        "workspaces: [default], \"\\e]0;x\\a\": 1 # \u{9b}31m\n  ",
    );
    let malformed = "check -f examples --user \u{1b}[2J --action read --endpoint /";
    let bidi = "check -o json -f examples --user a\u{202e}b --action read --type t\u{202e}";
    for ran in [
        ambit("validate -f -", &hostile),
        ambit("validate -o json -f -", &hostile),
        ambit(malformed, ""),
        ambit(bidi, ""),
    ] {
        assert_ne!(ran.code, 0);
        assert!(!(ran.out + &ran.err).contains(['\u{1b}', '\u{9b}', '\u{7}', '\u{202e}']));
    }
}

#[test]
fn completions_cover_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        ambit(&format!("completions {shell}"), "")
            .exits(0)
            .says("validate")
            .says("service-account");
    }
}

#[test]
fn the_committed_crds_are_the_generated_ones() {
    let read = |folder: &Path| -> BTreeMap<_, _> {
        let entries = std::fs::read_dir(folder).unwrap().map(Result::unwrap);
        entries
            .map(|entry| {
                (
                    entry.file_name(),
                    std::fs::read_to_string(entry.path()).unwrap(),
                )
            })
            .collect()
    };
    let fresh = tempfile::tempdir().unwrap();
    ambit(&format!("crds --out-dir {}", fresh.path().display()), "").exits(0);
    for folder in ["crds", "charts/ambit/crds"] {
        assert!(
            read(fresh.path()) == read(&repository(folder)),
            "{folder} has drifted; run `make crds`"
        );
    }
}
