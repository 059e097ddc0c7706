//! Mistakes deny as widely as needed, and no more widely than that.

use crate::support::{ambit, grant, object};

/// `u` is a super-admin everywhere, and so is `other`.
fn with_admins(manifests: &str) -> String {
    let admins = ["u", "other"].map(|user| {
        grant(
            &format!("root-{user}"),
            "super-admin",
            user,
            "workspaces: ['*']",
        )
    });
    admins.concat() + &object("Workspace", "a", "{managedFrom: [team], aliases: [A]}") + manifests
}

fn bound(role: &str) -> String {
    let binding = "{roleRef: {name: r}, subjects: [{kind: User, name: u}], workspaces: [a]}";
    with_admins(&(object("RbacRole", "r", role) + &object("RbacBinding", "b", binding)))
}

#[track_caller]
fn decides(manifests: &str, requests: &[(&str, bool)]) {
    for (request, allowed) in requests {
        let defaults = [("--user", "u"), ("--workspace", "a"), ("--action", "read")].into_iter();
        let defaults: String = defaults
            .filter(|(flag, _)| !request.contains(flag))
            .map(|(f, v)| format!(" {f} {v}"))
            .collect();
        let ran = ambit(&format!("check -f - {request} {defaults}"), manifests);
        assert_eq!(
            ran.code,
            i32::from(!allowed),
            "{request}\n{}{}",
            ran.out,
            ran.err
        );
    }
}

#[track_caller]
fn reasons(manifests: &str, flags: &str, name: &str) -> Vec<String> {
    let report = ambit(&format!("validate -o json -f - {flags}"), manifests).json();
    let object = report["objects"]
        .as_array()
        .unwrap()
        .iter()
        .find(|object| object["name"] == name)
        .unwrap();
    let conditions = object["status"]["conditions"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|one| one["type"] != "Active");
    conditions
        .map(|one| {
            format!(
                "{}={}",
                one["type"].as_str().unwrap(),
                one["reason"].as_str().unwrap()
            )
        })
        .collect()
}

#[test]
fn a_mistyped_effect_denies_its_own_rule_and_no_more() {
    let policy = bound(
        "{endpoints: [{path: /x/**, actions: [read], efect: Deny}], resources: [{type: t, actions: [read], efect: Deny}]}",
    );
    let requests = [
        ("--endpoint /x/y", false),
        ("--endpoint /y", true),
        ("--type t", false),
        ("--type t --action edit", true),
        ("--type s", true),
        ("--type t --user other", true),
        ("--type t --workspace default", true),
    ];
    decides(&policy, &requests);
    assert_eq!(
        reasons(&policy, "", "r"),
        ["Ready=InvalidSpec", "Stalled=InvalidSpec"]
    );
    ambit("compile -f -", &policy).exits(1);
}

#[test]
fn an_unreadable_list_of_rules_denies_its_half_of_the_role() {
    decides(
        &bound("{endpoints: 7, resources: []}"),
        &[("--endpoint /", false), ("--type t", true)],
    );
}

#[test]
fn a_binding_with_an_unreadable_subject_denies_everyone_but_only_its_rules() {
    let role = object(
        "RbacRole",
        "r",
        "{resources: [{type: t, actions: [read], effect: Deny}]}",
    );
    let binding = object(
        "RbacBinding",
        "b",
        "{roleRef: {name: r}, subjects: [{knd: User}], workspaces: [a]}",
    );
    let requests = [
        ("--type t --user other", false),
        ("--type s", true),
        ("--type t --workspace default", true),
    ];
    decides(&with_admins(&(role + &binding)), &requests);
}

#[test]
fn an_unreadable_tenant_binding_reaches_only_its_own_workspaces() {
    let policy = with_admins(&object("RbacBinding", "team/b", "7"));
    let requests = [
        ("--type t", false),
        ("--endpoint /", false),
        ("--type ambit.policy", true),
        ("--type t --workspace default", true),
    ];
    decides(&policy, &requests);
}

#[test]
fn an_invalid_workspace_denies_all_even_when_it_only_audits() {
    let policy = with_admins(&object(
        "Workspace",
        "w",
        "{enforcement: Audit, ceiling: 7, aliases: [W], managedFrom: [t]}",
    ));
    decides(
        &policy,
        &[
            ("--type t --workspace w", false),
            ("--type t --workspace W", false),
            ("--type t --workspace A", true),
        ],
    );
}

#[test]
fn an_alias_claimed_twice_names_neither() {
    let policy = with_admins(&object("Workspace", "w", "{aliases: [A]}"));
    decides(
        &policy,
        &[("--type t --workspace A", false), ("--type t", true)],
    );
    assert_eq!(reasons(&policy, "", "w")[0], "Ready=AliasConflict");
}

#[test]
fn what_may_still_arrive_is_not_stalled() {
    let binding = |spec: &str| with_admins(&object("RbacBinding", "team/b", spec));
    let expect = |spec: &str, expected: &[&str]| {
        assert_eq!(reasons(&binding(spec), "", "b"), expected, "{spec}")
    };
    let admin = "roleRef: {name: admin, from: Builtin}";
    expect(
        "{roleRef: {name: r}, subjects: [{kind: AllUsers}], workspaces: [a]}",
        &["Ready=RoleNotFound"],
    );
    expect(
        &format!("{{{admin}, subjects: [{{kind: AllUsers}}], workspaces: [a, z]}}"),
        &["Ready=WorkspaceNotFound"],
    );
    expect(
        &format!("{{{admin}, subjects: [{{kind: RbacGroup, name: g}}], workspaces: [a]}}"),
        &["Ready=SubjectNotFound"],
    );
    expect(
        &format!("{{{admin}, subjects: [{{kind: AllUsers}}], workspaces: ['*']}}"),
        &["Ready=NotDelegated", "Stalled=NotDelegated"],
    );
}

#[test]
fn a_tenant_over_its_limit_loses_its_workspace_and_widens_no_other() {
    let deny = "{roleRef: {name: no}, subjects: [{kind: RbacGroup, name: g, namespace: team}], workspaces: [default]}";
    let policy = with_admins(
        &[
            object("RbacGroup", "team/g", "{members: [{kind: User, name: u}]}"),
            object(
                "RbacRole",
                "'no'",
                "{resources: [{type: t, actions: ['*'], effect: Deny}]}",
            ),
            object(
                "RbacBinding",
                "deny",
                &deny.replace("name: no", "name: 'no'"),
            ),
            (0..9)
                .map(|n| grant(&format!("team/b{n}"), "admin", "flood", "workspaces: [a]"))
                .collect(),
        ]
        .concat(),
    );
    for limit in ["--max-workspace-objects 9", "--max-workspace-bytes 500"] {
        let requests = [
            ("--type s", false),
            ("--type ambit.policy", true),
            ("--type t --workspace default", false),
            ("--type t --workspace default --user other", true),
        ];
        requests.iter().for_each(|(request, allowed)| {
            decides(&policy, &[(&format!("{request} {limit}"), *allowed)])
        });
        assert!(
            !ambit(&format!("compile -f - {limit}"), &policy)
                .exits(0)
                .out
                .contains("flood")
        );
        assert_eq!(reasons(&policy, limit, "a")[0], "Ready=LimitExceeded");
        assert_eq!(reasons(&policy, limit, "b0")[0], "Ready=LimitExceeded");
    }
    decides(
        &policy,
        &[("--type s --user flood --max-workspace-objects 10", true)],
    );
    ambit("validate -f - --max-workspace-objects 10", &policy)
        .exits(0)
        .says("NearLimit");
}
