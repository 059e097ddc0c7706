//! On PostgreSQL, a plan selects exactly the rows that evaluation allows.

use std::process::Command;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::model::conditions::{self, Attributes};
use crate::model::generate::{self, Ask, NAMES, NAMESPACES, What, pick};
use crate::model::{listing, policy};
use crate::support::postgres::Postgres;
use crate::support::{repository, run, tool};

type Cell = Option<&'static str>;

struct Row {
    id: Cell,
    namespace: Cell,
    /// The properties that are not NULL.
    properties: &'static [(&'static str, &'static str)],
}

const PROPERTIES: [(&str, &[&str]); 5] = [
    (
        "owner",
        &["u", "U", "v@x", "stranger", "serviceaccount:team-a/one"],
    ),
    ("region", &["eu", "us", "EU"]),
    ("amount", &["-1", "2", "3", "5", "5.5"]),
    ("c", &["1", "2", "3"]),
    ("d", &["1", "2", "3"]),
];

fn row(rng: &mut Rng) -> Row {
    let mut properties = Vec::new();
    for (key, values) in PROPERTIES {
        if rng.u32(..4) > 0 {
            properties.push((key, pick(rng, values)));
        }
    }
    // With names that a careless LIKE would take for others.
    let names = [&NAMES[..], &[Some("Note"), Some("n%"), Some("_")]].concat();
    let namespaces = [&NAMESPACES[..], &[Some("prod_eng"), Some("prod-eng.x")]].concat();
    Row {
        id: pick(rng, &names),
        namespace: pick(rng, &namespaces),
        properties: properties.leak(),
    }
}

fn stored((number, row): (usize, &Row)) -> Value {
    let mut stored = json!({"number": number, "id": row.id, "namespace": row.namespace});
    for (key, _) in PROPERTIES {
        let cell = row.properties.iter().find(|(name, _)| *name == key);
        stored[key] = json!(cell.map(|(_, value)| value));
    }
    stored
}

/// The rows say all that there is to say of the resource.
fn without_resource(attributes: Attributes) -> Attributes {
    let kept = attributes
        .iter()
        .filter(|(key, _)| !key.starts_with("resource."));
    Vec::from_iter(kept.copied()).leak()
}

#[test]
fn a_plan_selects_exactly_the_rows_that_evaluation_allows() {
    let mut rng = Rng::with_seed(0);
    let rows: Vec<_> = (0..250).map(|_| row(&mut rng)).collect();
    let mut input = format!(
        "{}\n",
        Value::from_iter(rows.iter().enumerate().map(stored))
    );
    let mut expectations = Vec::new();
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let mut manifests = match seed % 10 {
            0 => generate::crowded(rng),
            _ => generate::manifests(rng),
        };
        conditions::add_to(&mut manifests, rng);
        let policy = policy(&manifests);
        for _ in 0..40 {
            let ask = generate::ask(rng);
            let What::Resource { kind, .. } = ask.what else {
                continue;
            };
            let about = |name, namespace, properties| Ask {
                what: What::Resource {
                    kind,
                    name,
                    namespace,
                    properties,
                },
                attributes: without_resource(ask.attributes),
                ..ask
            };
            let plan = about(None, None, &[]).with(|request| policy.plan(request, ask.at).unwrap());
            let is_allowed = |row: &Row| {
                about(row.id, row.namespace, row.properties)
                    .decide(&policy)
                    .allowed()
            };
            let allowed = rows.iter().enumerate().filter(|(_, row)| is_allowed(row));
            let allowed: Vec<_> = allowed.map(|(number, _)| number).collect();
            let plan = serde_json::to_string(&plan).unwrap();
            input += &format!("{plan}\n");
            let context = format!("seed {seed}: {ask:?}\n{plan}\n{}", listing(&manifests));
            expectations.push((allowed, context));
        }
    }

    let database = Postgres::start();
    let mut adapter = Command::new(tool("scripts/tools.sh", "test-python"));
    adapter
        .arg(repository("tests/plans/select_rows.py"))
        .arg(database.url());
    let selections = run(&mut adapter, &input).exits(0).out;
    assert_eq!(selections.lines().count(), expectations.len());
    for (selected, (allowed, context)) in selections.lines().zip(&expectations) {
        let selected: Vec<usize> = serde_json::from_str(selected).unwrap();
        assert_eq!(selected, *allowed, "{context}");
    }

    let is_partial = |allowed: &Vec<usize>| (1..rows.len()).contains(&allowed.len());
    let partial = expectations
        .iter()
        .filter(|(allowed, _)| is_partial(allowed))
        .count();
    assert!(partial > 300, "{partial}");
    for operator in [
        "and",
        "or",
        "not",
        "eq",
        "ne",
        "in",
        "le",
        "ge",
        "startsWith",
    ] {
        assert!(
            input.contains(&format!(r#""operator":"{operator}""#)),
            "no {operator}"
        );
    }
}
