//! Conditions on the command line.

use serde_json::json;

use crate::support::{Ran, ambit, ambit_in, bind, folder, object};

const NOTES: &str = "-f examples/app/policy.yaml --workspace notes";

fn holding(tests: &str) -> String {
    let rules = format!("{{resources: [{{type: note, actions: [edit], when: [{tests}]}}]}}");
    object("RbacRole", "r", &rules) + &bind("b", "r", "u", "workspaces: [default]")
}

fn check(policy: &str, flags: &str) -> Ran {
    ambit(
        &format!("check -f - --user u --action edit --type note {flags}"),
        policy,
    )
}

#[test]
fn check_says_which_test_failed_and_which_attribute_was_missing() {
    let policy = holding(
        "{key: resource.region, operator: In, valueFrom: subject.regions},
         {key: resource.amount, operator: AtMost, values: ['5000']}",
    );
    let regions =
        "--property region=eu --attribute subject.regions=us --attribute subject.regions=eu";
    check(
        &policy,
        &format!("{regions} --attribute resource.amount=5e3"),
    )
    .exits(0);
    check(&policy, &format!("{regions} --property amount=5000.01"))
        .exits(1)
        .says("resource.amount is at most 5000");
    let why = check(&policy, "--property region=eu --property amount=1 -o json").exits(1);
    assert!(why.out.contains("missingAttributes") && why.out.contains("subject.regions"));
    check(&policy, "--attribute regions=eu")
        .exits(2)
        .says("subject.");
}

#[test]
fn a_case_gives_attributes() {
    let policy = holding("{key: resource.region, operator: In, valueFrom: subject.regions}");
    let case = |attributes: &str, expect: &str| {
        format!(
            "- {{user: u, action: edit, resource: {{type: note}}, attributes: {attributes}, expect: {expect}}}\n"
        )
    };
    let cases = "cases:\n".to_owned()
        + &case("{resource.region: eu, subject.regions: [us, eu]}", "allow")
        + &case("{resource.region: '3', subject.regions: '3.0'}", "allow")
        + &case("{resource.region: eu, subject.regions: []}", "deny");
    let files = folder(&[("policy.yaml", &policy), ("cases.yaml", &cases)]);
    ambit_in(&files, "test -f policy.yaml cases.yaml").exits(0);
}

#[test]
fn reviews_say_where_an_allow_holds() {
    let proviso = "only where resource.author is the subject";
    ambit(&format!("access {NOTES} --user a"), "")
        .exits(0)
        .says(proviso);
    let who_can = format!("who-can {NOTES} --action edit --type note");
    ambit(&who_can, "").exits(0).says(proviso);
    let found = ambit(&format!("{who_can} --property author=ann -o json"), "").json();
    assert_eq!(found["subjects"][0]["name"], "ann");
    assert!(found["conditional"].is_null(), "{found}");
    let reading = ambit(&format!("who-can {NOTES} --action read --type note"), "");
    reading.says(&format!("is \"shared\"\n    or {proviso}\n"));

    let old = holding("{key: resource.amount, operator: AtMost, values: ['5']}");
    let files = folder(&[
        ("old.yaml", &old),
        ("same.yaml", &old.replace("'5'", "'5.0'")),
        ("new.yaml", &old.replace("'5'", "'6'")),
    ]);
    ambit_in(&files, "diff old.yaml same.yaml").exits(0);
    let report = ambit_in(&files, "diff old.yaml new.yaml -o json")
        .exits(1)
        .json();
    assert_eq!(report["changes"].as_array().unwrap().len(), 1, "{report}");
    assert_eq!(report["changes"][0]["change"], "gain");
}

#[test]
fn plan_prints_a_filter() {
    let plan = ambit(
        &format!("plan {NOTES} --user A@x --action edit --type note"),
        "",
    );
    let operands = json!([{"variable": "request.resource.attr.author"}, {"value": "a@x"}]);
    let expression = json!({"operator": "eq", "operands": operands});
    assert_eq!(
        plan.exits(0).json()["filter"]["condition"]["expression"],
        expression
    );
    ambit(
        &format!("plan {NOTES} --user a --action read --endpoint /"),
        "",
    )
    .exits(2);
}

#[test]
fn a_condition_that_can_never_be_true_gets_a_warning() {
    for tests in [
        "{key: resource.a, operator: In, values: [x]}, {key: resource.a, operator: NotIn, values: [x]}",
        "{key: resource.a, operator: AtMost, values: ['1']}, {key: resource.a, operator: AtLeast, values: ['2']}",
        "{key: resource.a, operator: DoesNotExist}, {key: resource.a, operator: NotIn, values: [x]}",
        "{key: subject.id, operator: DoesNotExist}",
        "{key: context.ip, operator: InCidr, values: [10.1.0.0/16]}, {key: context.ip, operator: NotInCidr, values: [10.0.0.0/8]}",
    ] {
        ambit("validate --strict -f -", holding(tests))
            .exits(1)
            .says("NeverTrue");
    }
    // An attribute may be a list, which has both.
    let both =
        "{key: subject.a, operator: In, values: [x]}, {key: subject.a, operator: In, values: [z]}";
    ambit("validate --strict -f -", holding(both)).exits(0);
}

#[test]
fn a_condition_that_cannot_be_read_grants_nothing() {
    for (test, place) in [
        (
            "{key: resource.a, operator: AtMost, values: [nan]}",
            "when[0].values",
        ),
        (
            "{key: context.ip, operator: NotInCidr, values: [192.0.2.1/24]}",
            "when[0].values",
        ),
        (
            "{key: resource.a, operator: Matches, values: [x]}",
            "when[0].operator",
        ),
    ] {
        ambit("validate -f -", holding(test)).exits(1).says(place);
        let flags = "--property a=1 --attribute context.ip=10.0.0.1";
        assert_ne!(check(&holding(test), flags).code, 0);
    }
}
