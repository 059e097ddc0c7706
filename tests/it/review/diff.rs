//! `diff` misses no changed decision and reports no unchanged one.

use ambit::Timestamp;
use fastrand::Rng;
use serde_json::{Value, json};

use super::region::{may_hold, surely_holds};
use super::{compiled, every_request, every_subject, is, list};
use crate::model::generate::{self, Ask, Who};
use crate::model::shrink::for_policies;
use crate::model::{conditions, listing, policy};
use crate::support::{Ran, ambit};

const FROM: &str = "2027-01-01T00:00:00Z";

pub fn diff(old: &str, new: &str, flags: &str) -> Ran {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, old).unwrap();
    ambit(
        &format!("diff {} - --at {FROM} {flags}", file.path().display()),
        new,
    )
}

/// Adds, removes or rewrites one or two objects.
fn revised(old: &[Value], rng: &mut Rng) -> Vec<Value> {
    let mut new = old.to_vec();
    for turn in 0..rng.usize(1..3) {
        let others = generate::manifests(rng);
        let other = others[rng.usize(..others.len())].clone();
        match rng.u32(..4) {
            0 if !new.is_empty() => _ = new.remove(rng.usize(..new.len())),
            1 => new.push(generate::binding(rng, &format!("new{turn}"))),
            _ => {
                new.retain(|one| {
                    (&one["kind"], &one["metadata"]) != (&other["kind"], &other["metadata"])
                });
                new.push(other);
            }
        }
    }
    new
}

fn names(change: &Value, who: Who) -> bool {
    let mut lists = list(&change["alongWith"])
        .iter()
        .chain([&change["subjects"]]);
    lists.all(|principals| list(principals).iter().any(|principal| is(who, principal)))
}

/// Whether the subject holds nothing but what the change names, which is whom a change speaks for.
fn is_only(change: &Value, who: Who) -> bool {
    let named = |kind: &str| {
        list(&change["subjects"])
            .iter()
            .any(|one| one["kind"] == kind && is(who, one))
    };
    change["alongWith"].is_null()
        && match who {
            Who::ServiceAccount(_) => named("ServiceAccount"),
            Who::User("stranger", []) => named("AllUsers"),
            Who::User("stranger", [_]) => named("Group"),
            Who::User(_, groups) => groups.is_empty() && named("User"),
        }
}

#[test]
fn it_reports_exactly_the_decisions_that_change() {
    let (mut changed, mut confirmed, mut combined) = (0, 0, 0);
    let seeds = std::env::var("AMBIT_SEEDS").map_or(60, |count| count.parse().unwrap());
    for_policies(seeds, generate::manifests, |seed, old, rng| {
        let new = revised(&old, rng);
        let (texts, policies) = (
            [&old, &new].map(|side| compiled(side)),
            [&old, &new].map(|side| policy(side)),
        );
        let report = diff(&texts[0], &texts[1], "-o json").json();
        let context = || {
            format!(
                "seed {seed}\n{}\n{}\n{report}",
                listing(&old),
                listing(&new)
            )
        };

        for (text, gained) in texts.iter().zip(["deny", "allow"]) {
            let case = |change: &Value| {
                let mut case = change["example"].clone();
                case.as_object_mut()
                    .unwrap()
                    .entry("at")
                    .or_insert(FROM.into());
                case["expect"] = json!(if (change["change"] == "gain") == (gained == "allow") {
                    "allow"
                } else {
                    "deny"
                });
                case
            };
            let cases: Vec<_> = list(&report["changes"]).iter().map(case).collect();
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, json!({"cases": cases}).to_string()).unwrap();
            let passes = || ambit(&format!("test -f - {}", file.path().display()), text).code == 0;
            assert!(
                cases.is_empty() || passes(),
                "an example's answer does not change: {}",
                context()
            );
        }

        // Every request by every subject, in one workspace at one time. Prefer a workspace that is
        // reported.
        let Ask { workspace, at, .. } = generate::ask(rng);
        let is_reported = |name: &&str| {
            list(&report["changes"])
                .iter()
                .any(|one| list(&one["workspaces"]).contains(&json!(name)))
        };
        let reported = ["a", "b", "default", "X", "Y"]
            .into_iter()
            .cycle()
            .skip(rng.usize(..5))
            .take(5)
            .find(is_reported);
        let workspace = reported.filter(|_| seed % 4 > 0).unwrap_or(workspace);
        let own_name = |text: &String| {
            let all = serde_json::from_str::<Value>(text).unwrap()["workspaces"]
                .as_object()
                .unwrap()
                .clone();
            all.into_iter()
                .find(|(_, one)| list(&one["aliases"]).contains(&json!(workspace)))
                .map(|(name, _)| name)
        };
        let listed_as = json!(
            own_name(&texts[0])
                .filter(|name| own_name(&texts[1]).as_ref() == Some(name))
                .unwrap_or(workspace.into())
        );
        let here: Vec<_> = list(&report["changes"])
            .iter()
            .filter(|one| list(&one["workspaces"]).contains(&listed_as))
            .collect();
        combined += here
            .iter()
            .filter(|change| change["alongWith"].is_array())
            .count();
        assert!(at >= FROM.parse::<Timestamp>().unwrap());
        for who in every_subject() {
            let (theirs, only): (Vec<_>, Vec<_>) = (
                here.iter().filter(|change| names(change, who)).collect(),
                here.iter().filter(|change| is_only(change, who)).collect(),
            );
            for ask in every_request(who, workspace, at) {
                let direction = match policies
                    .each_ref()
                    .map(|policy| ask.decide(policy).allowed())
                {
                    [false, true] => "gain",
                    [true, false] => "lose",
                    _ => "",
                };
                if !direction.is_empty() {
                    let found = theirs
                        .iter()
                        .any(|one| one["change"] == direction && may_hold(&one["region"], &ask));
                    assert!(found, "missed: {direction} {ask:?}\n{}", context());
                    changed += 1;
                }
                for change in only
                    .iter()
                    .filter(|change| surely_holds(&change["region"], &ask))
                {
                    assert_eq!(
                        change["change"],
                        direction,
                        "{ask:?}\n{change}\n{}",
                        context()
                    );
                    confirmed += 1;
                }
            }
        }
    });
    assert!(
        changed > 10_000 && confirmed > 2000 && combined > 0,
        "{changed}, {confirmed}, {combined}"
    );
}

#[test]
fn a_refactoring_prints_nothing() {
    for_policies(40, generate::manifests, |seed, old, _| {
        // Each binding is split into one for each subject, and each role's rules into one for each
        // action. While a binding's condition is unknown, splitting an endpoint rule is a change:
        // the half that lacks the action shadows.
        let lists = match conditions::are_in(&old) {
            true => &["resources"][..],
            false => &["endpoints", "resources"],
        };
        let mut new = Vec::new();
        for mut object in old.clone() {
            for key in lists
                .iter()
                .copied()
                .filter(|_| object["kind"] == "RbacRole")
                .collect::<Vec<_>>()
            {
                let split = list(&object["spec"][key]).iter().rev().flat_map(|rule| {
                    list(&rule["actions"]).iter().map(|action| {
                        let mut one = rule.clone();
                        one["actions"] = json!([action]);
                        one
                    })
                });
                object["spec"][key] = split.collect();
            }
            for (number, subject) in list(&object["spec"]["subjects"]).iter().enumerate() {
                let mut one = object.clone();
                one["spec"]["subjects"] = json!([subject]);
                one["metadata"]["name"] =
                    format!("{}-{number}", object["metadata"]["name"].as_str().unwrap()).into();
                new.push(one);
            }
            new.extend(Some(object).filter(|object| object["kind"] != "RbacBinding"));
        }
        assert_eq!(
            diff(&compiled(&old), &compiled(&new), "").exits(0).out,
            "",
            "seed {seed}"
        );
    });
}
