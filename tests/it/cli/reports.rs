//! What `test` and `validate` tell a CI system.

use std::process::Command;

use crate::support::{ambit, ambit_in, folder, grant, object, run, tool};

fn case(user: &str, workspace: &str, expect: &str) -> String {
    format!(
        "cases:\n- {{user: {user}, workspace: {workspace}, action: read, endpoint: /, expect: {expect}}}"
    )
}

#[test]
fn a_case_can_expect_what_enforce_would_say() {
    for (enforcement, user, passing) in [
        ("Audit", "member", "allow wouldAllow"),
        ("Audit", "stranger", "allow wouldDeny"),
        ("Enforce", "member", "allow wouldAllow"),
        ("Enforce", "stranger", "deny wouldDeny"),
    ] {
        let policy = object("Workspace", "w", &format!("{{enforcement: {enforcement}}}"))
            + &grant("b", "read-only", "member", "workspaces: [w]");
        for expect in ["allow", "deny", "error", "wouldAllow", "wouldDeny"] {
            let files = folder(&[("p.yaml", &policy), ("c.yaml", &case(user, "w", expect))]);
            let passes = passing.split(' ').any(|one| one == expect);
            let ran = ambit_in(&files, "test .").exits(i32::from(!passes));
            let is_advised = ran.out.contains("write `expect: wouldDeny`");
            assert_eq!(
                is_advised,
                (enforcement, user, expect) == ("Audit", "stranger", "deny")
            );
        }
    }
}

#[test]
fn a_case_in_an_unknown_workspace_gets_a_warning() {
    let misspelt = case("u", "paymnets", "deny");
    ambit("test -f examples -", &misspelt)
        .exits(0)
        .says("did you mean \"payments\"")
        .says("<stdin>:2:3");
    let report = ambit("test -f examples - -o json", &misspelt).json();
    assert_eq!(report["findings"][0]["reason"], "UnknownWorkspace");
    assert_eq!(
        ambit("test -f examples -", case("u", "Payments_EU", "deny"))
            .exits(0)
            .err,
        ""
    );
}

#[test]
fn every_finding_has_a_reason_in_json() {
    for (text, reason) in [
        (
            grant("b", "admin", "u", "workspaces: [nowhere]"),
            "WorkspaceNotFound",
        ),
        (
            grant("b", "admin", " u", "workspaces: [default]"),
            "SuspectName",
        ),
        (object("Workspace", "w", "{owner: []}"), "InvalidSpec"),
        ("{".to_owned(), "InvalidInput"),
        ("# nothing".to_owned(), "SuspectInput"),
    ] {
        assert_eq!(
            ambit("validate - -o json", text).json()["findings"][0]["reason"],
            reason
        );
    }
}

const HOSTILE_CASES: &str = r#"cases:
- {name: fine, user: u, action: read, endpoint: /, expect: deny}
- {name: "<a b=\"&\">]]>\e\uffff 100%\n::warning::x", user: "<u>", action: read, endpoint: /, expect: allow}
"#;

#[test]
fn the_junit_report_is_xml_whatever_the_names() {
    let report = ambit("test -f examples - -o junit", HOSTILE_CASES)
        .exits(1)
        .out;
    let script = "import sys, xml.etree.ElementTree as T
root = T.parse(sys.stdin.buffer).getroot()
print(root.get('tests'), root.get('failures'))
for case in root.findall('testsuite/testcase'):
    print(case.get('line'), case.get('name'), case.findtext('failure'))";
    run(
        Command::new(tool("scripts/tools.sh", "python3")).args(["-c", script]),
        report,
    )
    .exits(0)
    .says("2 1\n2 fine None\n3 <a b=\"&\">]]>\\u{1b}\\u{ffff} 100%\\n::warning::x expected allow")
    .says("user \"<u>\" may not");
}

#[test]
fn each_annotation_is_one_line_at_its_place() {
    let broken = grant("b", "admin", "u", "workspaces: [nowhere]");
    let files = folder(&[("a,b:c.yaml", HOSTILE_CASES), ("p.yaml", &broken)]);
    let ran = ambit_in(&files, "test . -o github").exits(1);
    let [annotation, "1 passed, 1 failed"] = Vec::from_iter(ran.out.lines())[..] else {
        panic!("{}", ran.out);
    };
    assert!(annotation.starts_with("::error file=a%2Cb%3Ac.yaml,line=3,col=3,title=CaseFailed::"));
    assert!(annotation.contains("100%25%0A::warning::x"), "{annotation}");
    ambit_in(&files, "validate p.yaml -o github")
        .exits(1)
        .says("::error file=p.yaml,line=5,")
        .says("title=WorkspaceNotFound::");
    ambit_in(&files, "validate missing.yaml -o github")
        .exits(2)
        .says("::error file=missing.yaml,title=");
    ambit_in(&files, "validate p.yaml -o junit")
        .exits(2)
        .says("only test has JUnit output");
}
