//! Conduktor's Group and User.

use super::{CONDUKTOR, decides, edited, imported, refused};

#[test]
fn permissions_decide_as_in_conduktor() {
    let policy = imported("conduktor", CONDUKTOR).out;
    let allowed = [
        "topicConsume --type TOPIC --name orders.eu --property cluster=eu-1",
        "topicProduce --type TOPIC --name on --property cluster=us-1",
        "consumerGroupView --type CONSUMER_GROUP --name any --property cluster=eu-1",
        "subjectView --type SUBJECT --name 1.10 --property cluster=eu-1",
        "kafkaConnectRestart --type KAFKA_CONNECT --name sink-1 --property cluster=eu-1 --property kafkaConnect=main",
        "clusterViewACL --type CLUSTER --name eu-1",
        "ksqldbAccess --type KSQLDB --name streams --property cluster=eu-1",
    ];
    let denied = [
        "topicConsume --type TOPIC --name orders.eu --property cluster=us-1",
        "topicConsume --type TOPIC --name orders.eu",
        "topicConsume --type TOPIC --name orders --property cluster=eu-1",
        "topicProduce --type TOPIC --name online --property cluster=us-1",
        "kafkaConnectRestart --type KAFKA_CONNECT --name sink-1 --property cluster=eu-1 --property kafkaConnect=other",
        "clusterViewACL --type CLUSTER --name us-1",
        "ksqldbAccess --type KSQLDB --name other --property cluster=eu-1",
        "userView --type PLATFORM",
    ];
    for subject in [
        "--user member@example.com --action",
        "--user x --group okta-orders --action",
    ] {
        decides(&policy, subject, &allowed, &denied);
    }
    decides(
        &policy,
        "--user solo@example.com --action",
        &denied[7..],
        &allowed[..1],
    );
    crate::support::ambit(
        "validate --strict -f charts/ambit/presets/conduktor.yaml -f -",
        &policy,
    )
    .exits(0);
}

#[test]
fn a_permission_whose_limits_are_unclear_fails_the_import() {
    for (from, to, cause) in [
        (
            "cluster: eu-1, name: orders.",
            "name: orders.",
            "cluster: it is missing",
        ),
        (
            "cluster: eu-1, name: orders.",
            "clustre: eu-1, name: orders.",
            "did you mean \"cluster\"",
        ),
        (
            "cluster: eu-1, name: orders.",
            "cluster: eu-*, name: orders.",
            "exact id",
        ),
        ("name: orders.", "name: ''", "it is empty"),
        ("PREFIXED", "REGEX", "LITERAL or PREFIXED"),
        ("[topicConsume]", "['*']", "is no permission"),
    ] {
        refused("conduktor", &edited(CONDUKTOR, from, to))
            .says(cause)
            .says("<stdin>:9:");
    }
}

#[test]
fn a_grant_that_cannot_be_carried_over_is_reported_and_gives_nothing() {
    let request = "--action topicConsume --type TOPIC --name orders.eu --property cluster=eu-1";
    for (from, to, cause) in [
        (
            "orders., patternType: PREFIXED",
            "'orders.*', patternType: LITERAL",
            "may be literal",
        ),
        (
            "orders., patternType",
            "'orders.*', patternType",
            "may be literal",
        ),
        (
            "externalGroups: [okta-orders]",
            "externalGroupRegex: ['.*']",
            "matched exactly",
        ),
        ("resourceType: TOPIC", "resourceType: '*'", "is not known"),
    ] {
        let ran = imported("conduktor", &edited(CONDUKTOR, from, to))
            .says(cause)
            .says("1 warning");
        decides(&ran.out, "--user x --group okta-orders", &[], &[request]);
    }
}

#[test]
fn an_application_group_reaches_only_what_its_instance_owns_or_was_granted() {
    let text = include_str!("../../import/conduktor-application.yaml");
    let topic = |action: &str, name: &str, cluster: &str| {
        format!("--type TOPIC --action {action} --name {name} --property cluster={cluster}")
    };
    let connector = |name: &str| {
        let place = "--property cluster=eu --property kafkaConnect=main";
        format!("--type KAFKA_CONNECT --action kafkaConnectRestart --name {name} {place}")
    };
    decides(
        &imported("conduktor --strict", text).out,
        "--user sam@example.com",
        &[
            &topic("topicProduce", "shop.orders", "eu"),
            &topic("topicConsume", "billing.invoices", "eu"),
            &connector("shop.mailer"),
        ],
        &[
            &topic("topicConsume", "shop.orders", "us"),
            &topic("topicConsume", "hr.salaries", "eu"),
            &topic("topicProduce", "billing.invoices", "eu"),
            &connector("shop.sink"),
        ],
    );
    let (group_alone, _) = text.split_once("---").unwrap();
    refused("conduktor", group_alone).says("give the file that defines it");
}

#[test]
fn the_built_in_admin_group_has_everything_in_conduktor_and_no_more() {
    let admins = "{apiVersion: v2, kind: Group, metadata: {name: admin}, spec: {members: [mira]}}";
    decides(
        &imported("conduktor", admins).says("built into Console").out,
        "--user mira",
        &[
            "--type PLATFORM --action userManage",
            "--type TOPIC --action topicDelete --name a",
        ],
        &["--type ambit.policy --action read"],
    );
}

#[test]
fn terraform_imports_as_the_manifest_does_in_each_of_its_forms() {
    let manifest = "{apiVersion: v2, kind: Group, metadata: {name: night}, spec: {displayName: Night, \
        members: [mira], permissions: [{resourceType: TOPIC, cluster: eu, name: parcels., \
        patternType: PREFIXED, permissions: [topicConsume]}]}}";
    let expected = imported("conduktor", manifest).out;
    let permission = "{\nresource_type = \"TOPIC\"\ncluster = \"eu\"\nname = \"parcels.\"\n\
                      pattern_type = \"PREFIXED\"\npermissions = [\"topicConsume\"]\n}";
    let group = |kind: &str, equals: &str, permissions: &str| {
        format!(
            "resource \"{kind}\" \"g\" {{\nname = \"night\"\nspec {equals} {{\n\
             display_name = \"Night\"\nmembers = [\"mira\"]\npermissions {permissions}\n}}\n}}\n"
        )
    };
    let attributes = group(
        "conduktor_console_group_v2",
        "=",
        &format!("= [{permission}]"),
    );
    let state = r#"{"terraform_version": "1.9.0", "resources": [{"type": "conduktor_console_group_v2",
        "instances": [{"attributes": {"name": "night", "spec": {"display_name": "Night",
        "description": null, "members": ["mira"], "permissions": [{"resource_type": "TOPIC",
        "cluster": "eu", "name": "parcels.", "pattern_type": "PREFIXED", "ksqldb": null,
        "kafka_connect": "", "permissions": ["topicConsume"]}]}}}]}]}"#;
    for text in [
        &attributes,
        &group("conduktor_group_v2", "", permission),
        state,
    ] {
        assert_eq!(imported("conduktor --strict", text).out, expected, "{text}");
    }
    refused("conduktor", &edited(&attributes, "\"eu\"", "var.cluster")).says("var.cluster");
    refused("conduktor", &edited(&attributes, "cluster =", "clustr =")).says("unknown field");
}
