//! `check` names the slip behind a refusal.

use crate::support::{ambit, bind, grant, object};

fn fix(args: &str) -> String {
    let why = ambit(&format!("check -o json -f examples {args}"), "");
    why.exits(1).json()["fix"].as_str().unwrap().to_owned()
}

#[test]
fn each_slip_is_named_in_place_of_the_general_advice() {
    let flow = "-w payments --action UPDATE --type FLOW --namespace prod";
    let of_subject = [
        ("--user stranger", "\"stranger\" is named nowhere"),
        (
            "--user dve@example.com",
            "did you mean \"dev@example.com\"?",
        ),
        (
            "--user dev@exmaple.com",
            "did you mean \"dev@example.com\"?",
        ),
        ("--user dev", "did you mean \"dev@example.com\"?"),
        ("--user ci", "--service-account team-payments/ci"),
        ("--user okta:payments", "use --group"),
        (
            "--user u --group payments",
            "did you mean \"okta:payments\"?",
        ),
        ("--user u --group developers", "is an RbacGroup"),
        (
            "--service-account team-payment/ci",
            "did you mean team-payments/ci?",
        ),
    ];
    let of_request = [
        (
            "--action UPDATE --type FLOW --namespace prod",
            "allowed in workspace payments, but not in default",
        ),
        (
            "-w notes --action GET --endpoint /services",
            "--workspace payments",
        ),
        (
            "-w payments --action UPDATE --type FLOWS --namespace prod",
            "did you mean \"FLOW\"?",
        ),
        (
            "-w payments --action UDPATE --type flow --namespace prod",
            "did you mean \"UPDATE\"?",
        ),
        (
            "-w payments --action PUT --type flow --namespace prod",
            "did you mean \"UPDATE\"?",
        ),
        (
            "-w payments --action READ --type flow --namespace prdo.finance",
            "did you mean \"prod.finance\"?",
        ),
        (
            "-w payments --action READ --type flow",
            "with --namespace prod",
        ),
        (
            "-w payments --action topicConsume --type TOPIC --name orders.eu --namespace prod",
            "would allow this with --property cluster=eu-1",
        ),
        (
            "-w payments --action topicConsume --type TOPIC --namespace prod --property cluster=us",
            "a --name that matches \"orders.*\" and --property cluster=eu-1",
        ),
    ];
    let of_subject = of_subject.map(|(who, hint)| (format!("{who} {flow}"), hint));
    let of_request =
        of_request.map(|(what, hint)| (format!("--user dev@example.com {what}"), hint));
    for (args, hint) in of_subject.into_iter().chain(of_request) {
        let fix = fix(&args);
        assert!(
            fix.contains(hint) && !fix.contains("create an"),
            "{args}: {fix}"
        );
    }
}

#[test]
fn a_request_without_a_slip_gets_no_guess() {
    for args in [
        "--user dev@example.com --action DELETE --type FLOW --namespace prod",
        "--user Dev@Example.com --action READ --type FLOW --namespace dev",
        "--user dev@example.com --action topicConsume --type TOPIC --name refunds --namespace prod",
        "--user new --group okta:payments --group other --action DELETE --type FLOW",
    ] {
        let fix = fix(&format!("-w payments {args}"));
        assert!(fix.starts_with("create an RbacBinding"), "{args}: {fix}");
    }
    let colleague = fix("-w payments --user eva@example.com --action READ --type FLOW");
    assert!(!colleague.contains("did you mean"), "{colleague}");
}

#[test]
fn a_hint_promises_only_what_would_be_allowed() {
    let rules = "{resources: [{type: t, actions: [read], properties: {zone: [eu]}}]}";
    let policy = [
        object("Workspace", "trial", "{enforcement: Audit}"),
        object("Workspace", "open", "{enforcement: Disabled}"),
        object("Workspace", "past", "{}"),
        object("RbacRole", "r", rules),
        bind(
            "b",
            "r",
            "u",
            "workspaces: [default], expiresAt: 2020-01-01T00:00:00Z",
        ),
        grant(
            "c",
            "admin",
            "u",
            "workspaces: [past], expiresAt: 2020-01-01T00:00:00Z",
        ),
    ];
    let check = |rest: &str| {
        let args = format!("check -f - --user u --action read --type t {rest}");
        ambit(&args, policy.concat()).exits(1)
    };
    check("").says("fix       create an RbacBinding");
    check("--at 2019-01-01T00:00:00Z")
        .says("in workspace past, but")
        .says("--property zone=eu");
}

#[test]
fn a_gateways_request_gets_the_hints_about_its_subject() {
    let request = "--api team-payments/gateway --action GET --endpoint /flows/prod/a";
    ambit(
        &format!("check -f examples --user dve@example.com {request}"),
        "",
    )
    .exits(1)
    .says("did you mean \"dev@example.com\"?");
}
