//! What deciding and loading allocate. A program of its own, because it replaces the allocator.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "test code")]

mod shapes;

use allocation_counter::AllocationInfo;
use ambit::{Attribute, Objects, Policy, Request, Resource, Subject, Timestamp, compile};
use serde_json::Value;

use self::shapes::Shape;

fn policy_of(files: &[&str]) -> Policy {
    let mut objects = Objects::default();
    for yaml in files {
        serde_saphyr::from_multiple::<Value>(yaml)
            .unwrap()
            .iter()
            .for_each(|manifest| objects.insert(manifest).unwrap());
    }
    Policy::new(compile(&objects).document())
}

#[test]
fn deciding_with_conditions_allocates_nothing() {
    let policy = policy_of(&["
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: b, namespace: ambit-system}
spec:
  roleRef: {name: admin, from: Builtin}
  subjects: [{kind: AllUsers}]
  workspaces: [default]
  when:
    - {key: resource.owner, operator: In, valueFrom: subject.id}
    - {key: resource.region, operator: In, valueFrom: subject.regions}
    - {key: resource.amount, operator: NotIn, values: ['3']}
    - {key: resource.amount, operator: AtMost, values: ['5e3']}
    - {key: context.ip, operator: InCidr, values: [192.0.2.0/24]}
    - {key: action.hard, operator: DoesNotExist}
"]);
    let note = Resource::of_type("note").with_properties(&[("owner", "U@x"), ("region", "eu")]);
    for (amount, expected) in [("4999.5", true), ("5000.1", false), ("3.0", false)] {
        let attributes = [
            Attribute::list("subject.regions", &["us", "eu"]),
            Attribute::new("resource.amount", amount),
            Attribute::new("context.ip", "::ffff:192.0.2.1"),
        ];
        let request = Request::resource(Subject::user("u@X", &[]), "edit", note);
        let request = request.with_attributes(&attributes);
        let deciding = allocation_counter::measure(|| {
            let decision = policy.decide(&request, Timestamp::UNIX_EPOCH).unwrap();
            assert_eq!(decision.allowed(), expected);
        });
        assert_eq!(deciding.count_total, 0, "{amount}");
    }
}

#[test]
fn deciding_allocates_nothing() {
    let policy = policy_of(&[
        include_str!("../examples/10-platform.yaml"),
        include_str!("../examples/20-tenant.yaml"),
    ]);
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

/// What some objects take.
struct Cost {
    size: u64,
    /// To check, compile and index them.
    loading: AllocationInfo,
    /// To find their warnings.
    reviewing: AllocationInfo,
}

impl Cost {
    fn of(shape: &Shape, percent: usize) -> Self {
        let manifests = shape.manifests(percent);
        let mut loaded = None;
        let loading = allocation_counter::measure(|| {
            let mut objects = Objects::default();
            for manifest in &manifests {
                objects.insert(manifest).unwrap();
            }
            let compiled = compile(&objects);
            loaded = Some((Policy::new(compiled.document()), compiled));
        });
        let (_policy, compiled) = loaded.unwrap();
        Self {
            size: shapes::as_file(&manifests).len() as u64,
            loading,
            reviewing: allocation_counter::measure(|| drop(compiled.findings())),
        }
    }

    fn memory(&self) -> u64 {
        self.loading.bytes_max + self.reviewing.bytes_max
    }
}

#[test]
fn costly_objects_take_memory_and_work_in_step_with_their_size() {
    for shape in &shapes::SHAPES {
        let name = shape.name;
        let [small, large] = [2, 6].map(|percent| Cost::of(shape, percent));
        let memory = large.memory();
        assert!(
            memory < (8 << 20) + 20 * large.size,
            "{name}: {memory} for {}",
            large.size
        );

        // Three times the objects would take nine times as much if the cost were quadratic.
        let figures = |cost: &Cost| {
            [
                cost.memory(),
                cost.loading.bytes_total,
                cost.reviewing.count_total,
            ]
        };
        for (before, after) in figures(&small).into_iter().zip(figures(&large)) {
            assert!(after < 5 * before, "{name}: from {before} to {after}");
        }
    }
}
