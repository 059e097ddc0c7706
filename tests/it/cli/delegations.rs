//! What goes wrong in one delegation stays in its namespaces.

use crate::support::{ambit, grant, object};

const POLICY: &str = include_str!("../../cases/delegations/policy.yaml");

/// Whether `reader`, whom the platform lets read everything, may read in `data`, in `hr` and outside.
#[track_caller]
fn readable(more: &str, flags: &str) -> [bool; 3] {
    let reader = grant("reader", "read-only", "reader", "workspaces: [acme]");
    let compiled = ambit(
        &format!("compile -f - {flags}"),
        POLICY.to_owned() + &reader + more,
    );
    let request = "check -f - --user reader --workspace acme --action READ --type FLOW";
    ["--namespace data", "--namespace hr", ""]
        .map(|place| ambit(&format!("{request} {place}"), &compiled.out).code == 0)
}

#[test]
fn two_teams_cannot_reach_each_others_namespaces() {
    let cases = "tests/cases/delegations";
    ambit(&format!("test -f {cases} {cases}/cases.yaml"), "").exits(0);
    ambit(&format!("validate -f {cases}"), "").exits(1).says(
        "team-data/peek: NotDelegated: spec.namespaces[0]: workspace acme delegates only data",
    );
}

#[test]
fn a_delegate_that_breaks_or_outgrows_its_limit_shuts_only_its_own_namespaces() {
    assert_eq!(readable("", ""), [true; 3]);
    let binding = |spec: &str| object("RbacBinding", "team-data/b", spec);
    let to_all = "subjects: [{kind: AllUsers}], workspaces: [acme]";
    let members: Vec<_> = (0..500)
        .map(|n| format!("{{kind: User, name: user-{n}}}"))
        .collect();
    let members = format!("{{members: [{}]}}", members.join(", "));
    for (more, flags) in [
        (
            binding(&format!(
                "{{roleRef: {{name: gone}}, {to_all}, failClosed: true}}"
            )),
            "",
        ),
        (binding(&format!("{{roleRef: 7, {to_all}}}")), ""),
        (
            object("RbacGroup", "team-data/large", &members),
            "--max-workspace-bytes 8000",
        ),
    ] {
        assert_eq!(readable(&more, flags), [false, true, true], "{more:.200}");
    }
}

#[test]
fn diff_tells_of_a_wider_delegation() {
    let wider = POLICY.replace("namespaces: [data]}", "namespaces: [data, hr]}");
    ambit("diff tests/cases/delegations/policy.yaml -", wider)
        .exits(1)
        .says("dirk");
}
