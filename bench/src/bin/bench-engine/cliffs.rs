//! Shapes that make a careless index scan. Each has N of something, and half of its requests are
//! allowed.

use ambit::{Request, Resource, Subject, Timestamp};
use ambit_bench::nanoseconds;
use ambit_bench::workload::manifest;
use serde_json::{Value, json};

use super::{Column, load, stored};

/// A role holds no more rules than this, and a rule no more names.
const MAX_LIST: usize = 2048;

/// Each request is by a member of the groups, for number `n`, and is allowed if that is below
/// `count`.
fn time(
    count: usize,
    manifests: &[Value],
    groups: &[&str],
    place: impl Fn(usize) -> [String; 3],
) -> String {
    let (policy, now, mut rng) = (
        load(&stored(manifests)),
        Timestamp::now(),
        fastrand::Rng::with_seed(4),
    );
    let asks: Vec<_> = (0..10_000 / groups.len().div_ceil(200))
        .map(|_| rng.usize(..2 * count))
        .map(|n| (place(n), n < count))
        .collect();
    let time = nanoseconds(&asks, |([workspace, namespace, name], allowed)| {
        let resource = Resource::of_type("TOPIC")
            .named(name)
            .in_namespace(namespace);
        let request =
            Request::resource(Subject::user("user@example.com", groups), "read", resource)
                .in_workspace(workspace);
        policy
            .decide(&request, now)
            .is_ok_and(|decision| decision.allowed() == *allowed)
    });
    format!("{time:.0} ns")
}

fn binding(number: usize, group: &str, role: &str, rest: Value) -> Value {
    let mut spec = json!({"roleRef": {"name": role}, "subjects": [{"kind": "Group", "name": group}], "workspaces": ["default"]});
    rest.as_object()
        .into_iter()
        .flatten()
        .for_each(|(key, value)| spec[key] = value.clone());
    manifest("RbacBinding", None, &format!("binding-{number}"), spec)
}

pub fn measure(count: usize) -> Column {
    let rule = |names: Vec<String>| json!({"type": "TOPIC", "names": names, "actions": ["read"]});
    let role = |name: &str, rules: Vec<Value>| {
        manifest("RbacRole", None, name, json!({"resources": rules}))
    };
    let (prefix, reader) = (
        |n| format!("app-{n}.*"),
        || role("reader", vec![rule(vec!["*".into()])]),
    );
    let each = |make: &dyn Fn(usize) -> Vec<Value>| {
        (0..count)
            .flat_map(make)
            .chain([reader()])
            .collect::<Vec<_>>()
    };
    let narrowed =
        |rest: &dyn Fn(usize) -> Value| each(&|n| vec![binding(n, "g", "reader", rest(n))]);
    let place = |n| {
        [
            "default".to_owned(),
            format!("prod.team-{n}.eu"),
            format!("app-{n}.orders"),
        ]
    };
    let in_one_role = |rules: Vec<Value>| match count {
        ..=MAX_LIST => time(
            count,
            &[role("many", rules), binding(0, "g", "many", Value::Null)],
            &["g"],
            place,
        ),
        _ => "over the limit".to_owned(),
    };

    let groups: Vec<_> = (0..count).map(|n| format!("okta:team-{n}")).collect();
    let by_group = each(&|n| {
        vec![binding(
            n,
            &groups[n],
            "reader",
            json!({"namespaces": [format!("prod.team-{n}")]}),
        )]
    });
    let groups: Vec<_> = groups.iter().map(String::as_str).collect();
    let mut spread = narrowed(&|n| json!({"workspaces": [format!("tenant-{n}")]}));
    spread.extend(
        (0..2 * count).map(|n| manifest("Workspace", None, &format!("tenant-{n}"), json!({}))),
    );
    let own_roles = each(&|n| {
        vec![
            role(&format!("r{n}"), vec![rule(vec![prefix(n)])]),
            binding(n, "g", &format!("r{n}"), Value::Null),
        ]
    });
    vec![
        ("N", count.to_string()),
        (
            "a user in N external groups, each with a binding",
            time(count, &by_group, &groups, place),
        ),
        (
            "a group with N bindings: one in each workspace",
            time(count, &spread, &["g"], |n| {
                [format!("tenant-{n}"), "a".into(), "a".into()]
            }),
        ),
        (
            "in one workspace, each on a namespace",
            time(
                count,
                &narrowed(&|n| json!({"namespaces": [format!("prod.team-{n}")]})),
                &["g"],
                place,
            ),
        ),
        (
            "each narrowed to a prefix",
            time(
                count,
                &narrowed(&|n| json!({"resources": [{"type": "TOPIC", "names": [prefix(n)]}]})),
                &["g"],
                place,
            ),
        ),
        (
            "each to a role of its own, for a prefix",
            time(count, &own_roles, &["g"], place),
        ),
        (
            "N prefixes in one rule",
            in_one_role(vec![rule((0..count).map(prefix).collect())]),
        ),
        (
            "N rules with one prefix each",
            in_one_role((0..count).map(|n| rule(vec![prefix(n)])).collect()),
        ),
    ]
}
