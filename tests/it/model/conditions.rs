//! Random conditions, the attributes that they read, and a naive account of their truth. It shares
//! no code with the product.

use std::net::Ipv4Addr;

use fastrand::Rng;
use serde_json::{Value, json};

use super::generate::{Ask, What, Who, pick};
use super::naive::{items, texts};

/// One value stands for itself, and any other number of them for a list.
pub type Attributes = &'static [(&'static str, &'static [&'static str])];

pub const ATTRIBUTES: [Attributes; 7] = [
    &[],
    &[
        ("resource.owner", &["u"]),
        ("resource.region", &["eu"]),
        ("subject.regions", &["eu", "us"]),
        ("context.ip", &["192.0.2.7"]),
        ("resource.amount", &["5.0"]),
    ],
    &[
        ("resource.owner", &["V@X"]),
        ("resource.region", &["us"]),
        ("subject.regions", &["eu"]),
        ("context.ip", &["198.51.100.1"]),
        ("resource.amount", &["5.5"]),
        ("action.soft", &["true"]),
    ],
    &[
        ("resource.owner", &["stranger", "serviceaccount:team-a/one"]),
        ("resource.region", &["eu"]),
        ("subject.regions", &[]),
        ("context.ip", &["::ffff:192.0.2.200"]),
        ("resource.amount", &["nan"]),
        ("action.soft", &["false"]),
    ],
    &[
        ("resource.owner", &[""]),
        ("resource.region", &["eu", "a\nb"]),
        ("subject.regions", &["us"]),
        ("context.ip", &["localhost"]),
        ("resource.amount", &["1", "9"]),
    ],
    // Only the request's own fields give the first four.
    &[
        ("subject.id", &["u"]),
        ("subject.groups", &["ext"]),
        ("resource.id", &["n"]),
        ("resource.namespace", &["prod"]),
        ("resource.amount", &["-1e3"]),
        ("resource.region", &["us"]),
    ],
    &[
        ("resource.owner", &["nobody"]),
        ("resource.region", &["eu", "us"]),
        ("subject.regions", &["us", "ap"]),
        ("context.ip", &["192.0.2.200"]),
        ("resource.amount", &["3"]),
        ("action.soft", &["true"]),
    ],
];

fn test(rng: &mut Rng) -> Value {
    let among = pick(rng, &["In", "In", "NotIn"]);
    let listing = |rng: &mut Rng, key: &str, choices: &[&str]| {
        let values: Vec<_> = (0..rng.usize(1..3)).map(|_| pick(rng, choices)).collect();
        json!({"key": key, "operator": among, "values": values})
    };
    let comparing =
        |key: &str, other: &str| json!({"key": key, "operator": among, "valueFrom": other});
    match rng.u32(..15) {
        0 | 1 => comparing("resource.owner", "subject.id"),
        2 => comparing("resource.region", "subject.regions"),
        3 => listing(rng, "resource.region", &["eu", "us"]),
        4 => listing(rng, "subject.regions", &["eu", "us"]),
        5 => listing(rng, "resource.c", &["1", "2.0", "3"]),
        6 => listing(
            rng,
            "subject.id",
            &["u", "V@x", "serviceaccount:team-a/one"],
        ),
        7 => listing(rng, "subject.groups", &["ext", "Ext"]),
        8 => listing(rng, "resource.id", &["n", "note", "m"]),
        9 => listing(rng, "resource.namespace", &["prod", "prod.eng"]),
        10 => listing(rng, "action.soft", &["true"]),
        11 | 12 => json!({
            "key": pick(rng, &["resource.amount", "resource.amount", "resource.c"]),
            "operator": pick(rng, &["AtMost", "AtLeast"]),
            "values": [pick(rng, &["2", "3", "5"])],
        }),
        13 => json!({
            "key": "context.ip",
            "operator": pick(rng, &["InCidr", "NotInCidr"]),
            "values": [pick(rng, &["192.0.2.0/24", "192.0.2.128/25"])],
        }),
        _ => json!({
            "key": pick(rng, &["resource.owner", "resource.id", "resource.namespace", "action.soft"]),
            "operator": pick(rng, &["Exists", "DoesNotExist"]),
        }),
    }
}

/// Puts a `when` on some of the resource rules and bindings.
pub fn add_to(manifests: &mut [Value], rng: &mut Rng) {
    let mut maybe_add = |holder: &mut Value| {
        if rng.u32(..3) == 0 {
            holder["when"] = (0..pick(rng, &[1, 1, 2])).map(|_| test(rng)).collect();
        }
    };
    for manifest in manifests {
        if manifest["kind"] == "RbacRole" {
            let rules = manifest["spec"]["resources"].as_array_mut().unwrap();
            rules.iter_mut().for_each(&mut maybe_add);
        }
        if manifest["kind"] == "RbacBinding" && manifest["spec"]["roleRef"]["name"] != "suspended" {
            maybe_add(&mut manifest["spec"]);
        }
    }
}

pub fn are_in(manifests: &[Value]) -> bool {
    json!(manifests).to_string().contains(r#""when":"#)
}

/// `None` if it is missing.
fn values(key: &str, ask: &Ask) -> Option<Vec<String>> {
    let one = |text: &str| vec![text.to_owned()];
    let all = |texts: &[&str]| texts.iter().map(ToString::to_string).collect();
    match (key, ask.who, ask.what) {
        ("subject.id", Who::User(name, _), _) => Some(one(name)),
        ("subject.id", Who::ServiceAccount(key), _) => Some(one(&format!("serviceaccount:{key}"))),
        ("subject.groups", Who::User(_, groups), _) => Some(all(groups)),
        ("subject.groups", ..) => Some(Vec::new()),
        ("resource.id", _, What::Resource { name, .. }) => name.map(one),
        ("resource.namespace", _, What::Resource { namespace, .. }) => namespace.map(one),
        ("resource.id" | "resource.namespace", ..) => None,
        ("resource.c", _, What::Resource { properties, .. }) => {
            let found = properties.iter().find(|(name, _)| *name == "c");
            found.map(|(_, value)| one(value))
        }
        _ => {
            let (_, given) = ask.attributes.iter().find(|(name, _)| *name == key)?;
            let is_usable = |text: &&str| !text.is_empty() && !text.contains('\n');
            given.iter().all(is_usable).then(|| all(given))
        }
    }
}

fn number(text: &str) -> Option<f64> {
    serde_json::from_str(text).ok()
}

fn is_in_range(address: &str, range: &str) -> Option<bool> {
    let address: Ipv4Addr = address.trim_start_matches("::ffff:").parse().ok()?;
    let (start, length) = range.split_once('/').unwrap();
    let host_bits = 32 - length.parse::<u32>().unwrap();
    let start: Ipv4Addr = start.parse().unwrap();
    Some(address.to_bits() >> host_bits == start.to_bits() >> host_bits)
}

fn truth_of_test(test: &Value, ask: &Ask) -> Option<bool> {
    let ours = values(test["key"].as_str().unwrap(), ask);
    let only = || ours.as_ref().filter(|all| all.len() == 1)?.first();
    let first_listed = texts(&test["values"]).next().unwrap_or_default();
    let is_of_subject = test["key"] == "subject.id" || test["valueFrom"] == "subject.id";
    let is_same = |one: &String, other: &String| {
        one == other
            || is_of_subject && one.contains('@') && one.eq_ignore_ascii_case(other)
            || number(one).is_some() && number(one) == number(other)
    };
    Some(match test["operator"].as_str().unwrap() {
        "Exists" => ours.is_some(),
        "DoesNotExist" => ours.is_none(),
        "AtMost" => number(only()?)? <= number(first_listed)?,
        "AtLeast" => number(only()?)? >= number(first_listed)?,
        "InCidr" => is_in_range(only()?, first_listed)?,
        "NotInCidr" => !is_in_range(only()?, first_listed)?,
        operator => {
            let theirs = match test["valueFrom"].as_str() {
                Some(key) => values(key, ask)?,
                None => texts(&test["values"]).map(str::to_owned).collect(),
            };
            let is_among = |one| theirs.iter().any(|other| is_same(one, other));
            ours.as_ref()?.iter().any(is_among) == (operator == "In")
        }
    })
}

/// Of a `when`, or of its absence. `None` is unknown.
pub fn truth(when: &Value, ask: &Ask) -> Option<bool> {
    let all: Vec<_> = items(when).map(|test| truth_of_test(test, ask)).collect();
    if all.contains(&Some(false)) {
        return Some(false);
    }
    (!all.contains(&None)).then_some(true)
}
