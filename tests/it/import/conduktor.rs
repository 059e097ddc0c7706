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
