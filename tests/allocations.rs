//! Deciding allocates nothing. A program of its own, because it replaces the allocator.

use ambit::{Objects, Policy, Request, Resource, Subject, Timestamp, compile};
use serde_json::Value;

#[test]
fn deciding_allocates_nothing() {
    let mut objects = Objects::default();
    for yaml in [
        include_str!("../examples/10-platform.yaml"),
        include_str!("../examples/20-tenant.yaml"),
    ] {
        serde_saphyr::from_multiple::<Value>(yaml)
            .unwrap()
            .iter()
            .for_each(|manifest| objects.insert(manifest).unwrap());
    }
    let policy = Policy::new(compile(&objects).document());
    let long = "N@".repeat(500);
    let developer = Subject::user("DEV@example.com", &["okta:payments", "okta:contractors"]);
    let topic = Resource::of_type("Topic")
        .named("orders.eu")
        .in_namespace("prod.x")
        .with_properties(&[("cluster", "eu-1")]);
    let requests = [
        (Request::resource(developer, "topicConsume", topic), true),
        (
            Request::resource(
                developer,
                "read",
                Resource::of_type("secret").in_namespace("prod"),
            ),
            false,
        ),
        (
            Request::resource(Subject::user(&long, &[]), &long, Resource::of_type(&long)),
            false,
        ),
        (
            Request::endpoint(
                Subject::ServiceAccount("team-payments/ci"),
                "POST",
                "/services/%C3%A9/plugins/?a",
            ),
            true,
        ),
        (Request::endpoint(developer, "GET", "/SERVICES/a"), false),
    ];
    let now = Timestamp::UNIX_EPOCH;
    for (request, expected) in requests {
        let request = request.in_workspace("Payments_EU");
        let deciding = allocation_counter::measure(|| {
            assert_eq!(policy.decide(&request, now).unwrap().allowed(), expected)
        });
        let explaining = allocation_counter::measure(|| drop(policy.explain(&request, now)));
        assert_eq!(deciding.count_total, 0, "{request:?}");
        assert!(explaining.count_total > 0, "the counter must be counting");
    }
}
