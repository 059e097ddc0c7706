//! `unused` and `diff --log`, against the engine over seeded random policies and logs.

use ambit::{Policy, Timestamp};
use fastrand::Rng;
use serde_json::{Map, Value, json};

use super::{every_request, every_subject, is, list};
use crate::model::generate::{self, Ask, What, Who};
use crate::model::{listing, naive, policy};
use crate::support::{ambit_in, folder};

/// The line that a server would log.
fn line(ask: &Ask, policy: &Policy) -> String {
    let allowed = ask.decide(policy).allowed();
    let mut line = json!({"time": ask.at, "via": "authzen", "allowed": allowed});
    line["workspace"] = ask.workspace.into();
    line["action"] = ask.action.into();
    match ask.who {
        Who::User(name, groups) => (line["user"], line["groups"]) = (name.into(), groups.into()),
        Who::ServiceAccount(key) => line["serviceAccount"] = key.into(),
    }
    match ask.what {
        What::Endpoint(path) => line["endpoint"] = path.into(),
        What::Resource {
            kind,
            name,
            namespace,
            properties,
        } => {
            (line["type"], line["name"]) = (kind.into(), name.into());
            line["namespace"] = namespace.into();
            line["properties"] = properties.iter().copied().collect();
        }
    }
    let attribute = |(key, values): &(&str, &[&str])| match values {
        [one] => (key.to_string(), json!(one)),
        _ => (key.to_string(), json!(values)),
    };
    line["attributes"] = Map::from_iter(ask.attributes.iter().map(attribute)).into();
    format!("{line}\n")
}

fn spec_of<'a>(manifests: &'a mut [Value], kind: &str, key: &Value) -> &'a mut Value {
    let found = manifests.iter_mut().find(|one| is_object(one, kind, key));
    &mut found.unwrap()["spec"]
}

fn is_object(manifest: &Value, kind: &str, key: &Value) -> bool {
    let metadata = &manifest["metadata"];
    let own = format!("{}/{}", metadata["namespace"], metadata["name"]).replace('"', "");
    manifest["kind"] == kind && *key == own
}

/// As a person would edit the files.
fn applied(manifests: &[Value], proposals: &[Value]) -> Vec<Value> {
    let mut all = manifests.to_vec();
    // From the last, so that a rule that goes does not move those still to be edited.
    for proposal in proposals.iter().rev() {
        match proposal["kind"].as_str().unwrap() {
            "binding" => all.retain(|one| !is_object(one, "RbacBinding", &proposal["binding"])),
            "member" => {
                let home = proposal["group"]
                    .as_str()
                    .unwrap()
                    .split('/')
                    .next()
                    .unwrap();
                let spec = spec_of(&mut all, "RbacGroup", &proposal["group"]);
                remove_member(spec, home, &proposal["member"]);
            }
            _ => remove_actions(spec_of(&mut all, "RbacRole", &proposal["role"]), proposal),
        }
    }
    all
}

fn remove_member(spec: &mut Value, home: &str, member: &Value) {
    let name = member["name"].as_str().unwrap();
    let (key, is_it): (_, &dyn Fn(&Value) -> bool) = match member["kind"].as_str().unwrap() {
        "Group" => ("externalGroups", &|one| one == name),
        "User" => ("members", &|one| {
            one["kind"] == "User" && one["name"] == name
        }),
        _ => ("members", &|one| {
            let own_home = one["namespace"].as_str().unwrap_or(home);
            one["kind"] == "ServiceAccount"
                && format!("{own_home}/{}", one["name"].as_str().unwrap()) == name
        }),
    };
    spec[key].as_array_mut().unwrap().retain(|one| !is_it(one));
}

fn remove_actions(spec: &mut Value, proposal: &Value) {
    let (key, position) = proposal["rule"].as_str().unwrap().split_once('[').unwrap();
    let position: usize = position.trim_end_matches(']').parse().unwrap();
    let rules = spec[key].as_array_mut().unwrap();
    if proposal["wholeRule"] == true {
        rules.remove(position);
        return;
    }
    let mut actions = list(&rules[position]["actions"]).to_vec();
    if key == "endpoints" && actions.contains(&json!("*")) {
        actions = ["read", "create", "update", "delete"]
            .map(Value::from)
            .to_vec();
    }
    actions.retain(|action| !list(&proposal["actions"]).contains(action));
    rules[position]["actions"] = actions.into();
}

#[test]
fn applying_what_unused_proposes_changes_no_logged_answer_and_widens_nothing() {
    let mut kinds_seen = std::collections::BTreeSet::new();
    for seed in 0..120 {
        let rng = &mut Rng::with_seed(seed);
        let manifests = generate::manifests(rng);
        let before = policy(&manifests);
        let mut asks = Vec::from_iter((0..rng.usize(20..300)).map(|_| generate::ask(rng)));
        // Bindings that start after the log begins are never proposed, so some logs begin late.
        let start = asks[0].at;
        asks.retain(|ask| ask.at >= start);
        let log = String::from_iter(asks.iter().map(|ask| line(ask, &before)));
        let files = folder(&[("old.yaml", &listing(&manifests)), ("log", &log)]);
        let found = ambit_in(&files, "unused -f old.yaml --log log -o json")
            .exits(0)
            .json();
        let proposals = list(&found["unused"]);
        kinds_seen.extend(proposals.iter().map(|one| one["kind"].to_string()));

        let some = Vec::from_iter(proposals.iter().filter(|_| rng.bool()).cloned());
        for chosen in [proposals, &some] {
            let edited = applied(&manifests, chosen);
            let after = policy(&edited);
            for ask in &asks {
                let answer = |policy| {
                    (
                        ask.decide(policy).allowed(),
                        ask.decide(policy).would_allow(),
                    )
                };
                assert_eq!(answer(&before), answer(&after), "seed {seed}: {ask:?}");
            }
            std::fs::write(files.path().join("new.yaml"), listing(&edited)).unwrap();
            let compare = "diff old.yaml new.yaml --whole -o json --at 2000-01-01T00:00:00Z";
            for change in list(&ambit_in(&files, compare).json()["changes"]) {
                assert_eq!(
                    change["change"],
                    "lose",
                    "seed {seed}: {change}\n{}\n{}",
                    json!(chosen),
                    listing(&manifests)
                );
            }
        }
    }
    assert_eq!(kinds_seen.len(), 3, "{kinds_seen:?}");
}

#[test]
fn a_replay_counts_each_refused_request_under_a_loss_with_its_subject() {
    let mut total = 0;
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let old = generate::manifests(rng);
        let mut new = old.clone();
        new.retain(|one| one["kind"] == "Workspace" || rng.u32(..6) > 0);
        new.push(generate::binding(rng, "added"));
        let (before, after) = (policy(&old), policy(&new));
        let at: Timestamp = generate::ask(rng).at;
        let asks = Vec::from_iter((0..400).map(|_| Ask {
            at,
            ..generate::ask(rng)
        }));
        let log = String::from_iter(asks.iter().map(|ask| line(ask, &before)));
        let files = folder(&[
            ("old.yaml", &listing(&old)),
            ("new.yaml", &listing(&new)),
            ("log", &log),
        ]);
        let compare = format!("diff old.yaml new.yaml --whole --log log -o json --at {at}");
        let found = ambit_in(&files, &compare).json();

        let turns = |from, to| {
            let has_turned =
                move |ask: &&Ask| ask.decide(from).allowed() && !ask.decide(to).allowed();
            asks.iter().filter(has_turned)
        };
        let replay = &found["replay"];
        assert_eq!(
            replay["refused"],
            turns(&before, &after).count(),
            "seed {seed}"
        );
        assert_eq!(
            replay["newlyAllowed"],
            turns(&after, &before).count(),
            "seed {seed}"
        );
        assert_eq!(replay["otherRefusals"], json!([]), "seed {seed}");
        let users = list(&found["changes"])
            .iter()
            .flat_map(|change| list(&change["used"]["subjects"]));
        for ask in turns(&before, &after) {
            assert!(
                users.clone().any(|who| is(ask.who, who)),
                "seed {seed}: {ask:?}"
            );
            total += 1;
        }
    }
    assert!(total > 100, "{total}");
}

#[test]
fn anywhere_and_the_review_list_whoever_is_allowed_somewhere() {
    let mut total = 0;
    for seed in 0..25 {
        let rng = &mut Rng::with_seed(seed);
        let manifests = generate::manifests(rng);
        if naive::workspace(&manifests, "a").is_none() {
            continue;
        }
        let (policy, at) = (policy(&manifests), generate::ask(rng).at);
        let files = folder(&[("policy.yaml", &listing(&manifests))]);
        let ask = |command: &str| {
            let flags = format!("-f policy.yaml --workspace a --at {at} -o json");
            ambit_in(&files, &format!("{command} {flags}"))
                .exits(0)
                .json()
        };
        let anywhere = ask("who-can --anywhere --action read --type flow");
        let review = ask("review");
        for who in every_subject() {
            let is_allowed = |ask: &&Ask| {
                let decision = ask.decide(&policy);
                decision.reason() == ambit::Reason::Allowed
            };
            let all = every_request(who, "a", at);
            let allowed = Vec::from_iter(all.iter().filter(is_allowed));
            let grants = |row: &Value| {
                is(who, &row["subject"]) && row["effect"].as_str().unwrap().starts_with("Grants")
            };
            assert!(
                allowed.is_empty() || list(&review["rows"]).iter().any(grants),
                "seed {seed}: {who:?}"
            );
            let reads_a_flow = |ask: &&Ask| {
                ask.action == "read" && matches!(ask.what, What::Resource { kind: "FLOW", .. })
            };
            if allowed.iter().any(reads_a_flow) {
                let is_listed = list(&anywhere["subjects"]).iter().any(|one| is(who, one));
                assert!(is_listed, "seed {seed}: {who:?}\n{anywhere:#}");
                total += 1;
            }
        }
    }
    assert!(total > 20, "{total}");
}
