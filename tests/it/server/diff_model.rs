//! If `diff` says "same", no decision and no hook's answer differs, whichever field was edited.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::{Value, json};

use super::connection::{Answer, Connection, bearer};
use super::guard_model::{CLAIMS, PATHS, policy_with_apis};
use crate::model::generate::{self, GROUPS, USERS, pick};
use crate::model::{listing, policy};
use crate::review::compiled;
use crate::support::provider::Provider;
use crate::support::schema::{every_field, places};
use crate::support::server::Server;
use crate::support::{ambit, folder};

/// Values for the fields that the other generators leave out.
fn rare_fields(kind: &str, rng: &mut Rng) -> Value {
    let word = pick(rng, &["one", "two"]);
    let token = json!({
        "sha256": pick(rng, &["a", "b"]).repeat(64),
        "expiresAt": pick(rng, &["2098-01-01T00:00:00Z", "2099-01-01T00:00:00Z"]),
    });
    let response = json!({
        "key": pick(rng, &["RBAC_FORBIDDEN", "RBAC_NO_ROUTE", "RBAC_NO_USER_ROLE"]),
        "status": pick(rng, &[404, 418]),
        "headers": {"X-Why": word},
        "body": word,
    });
    match kind {
        "Workspace" => {
            json!({"owners": [{"kind": "RbacGroup", "name": "one", "namespace": "team-a"}]})
        }
        "RbacRole" => json!({"description": word}),
        "RbacBinding" => json!({"description": word, "editable": rng.bool()}),
        "ServiceAccount" => {
            json!({"description": word, "kubernetesServiceAccount": word, "tokens": [token]})
        }
        "RbacApi" => json!({
            "description": word,
            "tokenHeader": pick(rng, &["X-One", "X-Two"]),
            "tokenCookie": {"name": word, "origins": [format!("https://{word}")]},
            "tokenSubprotocolPrefix": word,
            "audiences": ["ambit", word],
            "allowPreflights": rng.bool(),
            "allowInPaths": [pick(rng, &["EncodedSlash", "Parameters"])],
            "otherMethods": [{"name": pick(rng, &["QUERY", "PURGE"]), "judgedAs": pick(rng, &["GET", "DELETE"])}],
            "responses": [response],
            "resourceTypes": [{"name": word, "actions": [word], "namespaced": rng.bool()}],
        }),
        _ => json!({}),
    }
}

fn policy_with_every_field(rng: &mut Rng) -> Vec<Value> {
    let mut all = policy_with_apis(rng);
    for manifest in &mut all {
        let rare = rare_fields(manifest["kind"].as_str().unwrap(), rng);
        for (key, value) in rare.as_object().unwrap() {
            if rng.bool() {
                manifest["spec"][key] = value.clone();
            }
        }
        let routes = manifest["spec"]
            .get_mut("routes")
            .and_then(Value::as_array_mut);
        for route in routes.into_iter().flatten() {
            let names_workspace = route["path"].as_str().unwrap().contains("{workspace}");
            if !names_workspace && rng.u32(..4) == 0 {
                route["optionalWorkspace"] = json!({"except": [pick(rng, &["a", "b"])]});
            }
        }
    }
    all
}

/// Gives the field another policy's value in one place, or takes it out. Says whether that changed
/// anything.
fn edit_field(manifests: &mut [Value], (kind, field): &(String, String), rng: &mut Rng) -> bool {
    let (parent, key) = field.rsplit_once('/').unwrap();
    let of_kind = |manifest: &Value| manifest["kind"] == **kind;
    let mut values = vec![None];
    for donor in policy_with_every_field(rng).into_iter().filter(of_kind) {
        let found = places(&donor, field).into_iter();
        values.extend(found.map(|place| donor.pointer(&place).cloned()));
    }
    let mut targets = Vec::new();
    for (position, manifest) in manifests.iter().enumerate().filter(|(_, one)| of_kind(one)) {
        targets.extend(
            places(manifest, parent)
                .into_iter()
                .map(|place| (position, place)),
        );
    }
    let Some((position, place)) = rng.choice(targets) else {
        return false;
    };
    let fields = manifests[position]
        .pointer_mut(&place)
        .unwrap()
        .as_object_mut()
        .unwrap();
    match rng.choice(values).unwrap() {
        Some(value) => fields.insert(key.to_owned(), value.clone()) != Some(value),
        None => fields.remove(key).is_some(),
    }
}

/// Removes an object, or repeats a route.
fn edit_whole(manifests: &mut Vec<Value>, rng: &mut Rng) {
    let position = rng.usize(..manifests.len());
    match manifests[position]["spec"].get_mut("routes") {
        Some(Value::Array(routes)) if rng.bool() => routes.push(routes[0].clone()),
        _ => drop(manifests.remove(position)),
    }
}

/// All that a gateway acts on, apart from ambit's own wording.
fn gist(answer: &Answer) -> (u16, [Option<&str>; 4], Option<&str>) {
    let names = [
        "x-ambit-error",
        "x-ambit-user",
        "x-ambit-workspace",
        "x-why",
    ];
    let own_body = ["one", "two"].into_iter().find(|word| answer.body == *word);
    (
        answer.status,
        names.map(|name| answer.header(name)),
        own_body,
    )
}

fn assert_same_answers(
    old: &[Value],
    new: &[Value],
    callers: &[String],
    config: &str,
    rng: &mut Rng,
) {
    let context = || {
        let only_in = |one: &[Value], other: &[Value]| {
            let differing = one.iter().filter(|manifest| !other.contains(manifest));
            listing(&differing.cloned().collect::<Vec<_>>())
        };
        format!(
            "{}\nOld:\n{}\nNew:\n{}",
            listing(old),
            only_in(old, new),
            only_in(new, old)
        )
    };
    let policies = [old, new].map(policy);
    for ask in (0..3000).map(|_| generate::ask(rng)) {
        let [before, after] = policies
            .each_ref()
            .map(|policy| ask.decide(policy).allowed());
        assert_eq!(before, after, "{ask:?}\n{}", context());
    }
    let servers = [old, new].map(|side| Server::start(&compiled(side), config, ""));
    let mut connections = servers.each_ref().map(Connection::to);
    for api in old.iter().filter(|manifest| manifest["kind"] == "RbacApi") {
        for _ in 0..150 {
            let method = pick(rng, &["GET", "HEAD", "POST", "DELETE"]);
            let path = pick(rng, &PATHS);
            let headers = rng.choice(callers).unwrap();
            let [before, after] = connections
                .each_mut()
                .map(|one| one.ask(api, method, path, headers));
            let name = &api["metadata"]["name"];
            assert_eq!(
                gist(&before),
                gist(&after),
                "{name} {method} {path} {before:?}\n{}",
                context()
            );
        }
    }
}

#[test]
fn what_diff_calls_the_same_gives_the_same_decisions_and_answers() {
    let provider = Provider::start();
    let mut callers = vec![String::new()];
    for (number, user) in USERS.into_iter().cycle().take(20).enumerate() {
        let claims = json!({"groups": GROUPS[number % 4], "roles": CLAIMS[number / 5]});
        let token = provider.token_with(user, claims);
        callers.extend([
            bearer(&token),
            bearer(&token),
            format!("X-One: {token}\r\n"),
        ]);
    }
    let fields = every_field();
    let mut unedited = BTreeSet::from_iter(&fields);
    let mut verdicts = [0; 2];
    let seeds = std::env::var("AMBIT_SEEDS").map_or(10, |count| count.parse().unwrap());
    for seed in 0..seeds {
        println!("seed {seed}");
        let rng = &mut Rng::with_seed(seed);
        let old = policy_with_every_field(rng);
        let files = folder(&[("old.json", &compiled(&old))]);
        let diff = format!("diff {}/old.json -", files.path().display());
        // Each edit that `diff` lets pass is kept, so that one comparison tests them all.
        let mut new = old.clone();
        for field in fields.iter().map(Some).chain([None; 12]) {
            let mut edited = new.clone();
            match field {
                None => edit_whole(&mut edited, rng),
                Some(field) if (0..30).any(|_| edit_field(&mut edited, field, rng)) => {
                    unedited.remove(field);
                }
                Some(_) => continue,
            }
            let code = ambit(&diff, compiled(&edited)).code;
            verdicts[usize::try_from(code).unwrap()] += 1;
            if code == 0 {
                new = edited;
            }
        }
        assert_same_answers(&old, &new, &callers, &provider.config(), rng);
    }
    assert!(unedited.is_empty(), "never edited: {unedited:?}");
    assert!(verdicts.iter().all(|count| *count > 200), "{verdicts:?}");
}
