//! `who-can`, `access` and the AuthZEN searches agree with `check`.

use ambit::{Outcome, Reason, Timestamp};
use serde_json::{Value, json};

use super::region::{Case, is_in_each_facet, may_hold, surely_holds};
use super::{compiled, every_request, every_subject, is, list};
use crate::model::conditions::{self, ATTRIBUTES};
use crate::model::generate::{self, Ask, NAMES, PROPERTIES, What, Who};
use crate::model::shrink::for_policies;
use crate::model::{listing, policy};
use crate::support::ambit;
use crate::support::server::Server;

fn target_flags(ask: &Ask) -> String {
    let flag = |name, value: Option<&str>| {
        value
            .map(|value| format!(" --{name} {value}"))
            .unwrap_or_default()
    };
    let target = match ask.what {
        What::Endpoint(path) => flag("endpoint", Some(path)),
        What::Resource {
            kind,
            name,
            namespace,
            properties,
        } => {
            let properties: String = properties
                .iter()
                .map(|(key, value)| format!(" --property {key}={value}"))
                .collect();
            flag("type", Some(kind))
                + &flag("name", name)
                + &flag("namespace", namespace)
                + &properties
        }
    };
    let mut attributes = String::new();
    for (key, values) in ask.attributes {
        attributes.extend(values.is_empty().then(|| format!(" --attribute {key}[]")));
        attributes.extend(
            values
                .iter()
                .map(|value| format!(" --attribute {key}={value}")),
        );
    }
    format!(
        "--workspace {} --action {} --at {}{target}{attributes}",
        ask.workspace, ask.action, ask.at
    )
}

/// A user without external groups, a stranger in one, or a service account.
fn is_one_thing(who: &Who) -> bool {
    matches!(
        who,
        Who::ServiceAccount(_) | Who::User(_, []) | Who::User("stranger", [_])
    )
}

#[test]
fn who_can_lists_exactly_those_whom_check_allows() {
    let (mut listed, mut excepted) = (0, 0);
    for_policies(60, generate::manifests, |seed, manifests, rng| {
        let (text, policy) = (compiled(&manifests), policy(&manifests));
        for _ in 0..8 {
            let mut ask = generate::ask(rng);
            ask.attributes = generate::pick(rng, &ATTRIBUTES[..4]);
            let ran = ambit(
                &format!("who-can -f - -o json {}", target_flags(&ask)),
                &text,
            );
            if ask.decide(&policy).reason() == ambit::Reason::UnknownWorkspace {
                ran.exits(2).says("no workspace has the name");
                continue;
            }
            let found = ran.exits(0).json();
            for who in every_subject().filter(is_one_thing) {
                let (decision, on) = (Ask { who, ..ask }.decide(&policy), |key| {
                    list(&found[key]).iter().any(|one| is(who, one))
                });
                let by_list = on("subjects") && !on("except");
                let is_live = !matches!(
                    decision.reason(),
                    ambit::Reason::UnknownServiceAccount | ambit::Reason::ServiceAccountDisabled
                );
                let is_suspension = |one: &Value| one["decidedBy"]["role"] == "builtin:suspended";
                let is_suspended = list(&found["except"])
                    .iter()
                    .any(|one| is(who, one) && is_suspension(one));
                let context = || {
                    format!(
                        "seed {seed}: {who:?} {ask:?}\n{found}\n{}",
                        listing(&manifests)
                    )
                };
                assert_eq!(
                    by_list || found["everyone"] == true && is_live && !is_suspended,
                    decision.allowed(),
                    "{}",
                    context()
                );
                assert!(
                    decision.would_allow().is_none_or(|would| would == by_list),
                    "{}",
                    context()
                );
                (listed, excepted) = (
                    listed + usize::from(by_list),
                    excepted + usize::from(on("except")),
                );
            }
        }
    });
    assert!(listed > 100 && excepted > 0, "{listed}, {excepted}");
}

/// The request is asked without attributes or properties, and then tried with each set of them.
#[test]
fn who_can_drops_nobody_for_an_attribute_that_was_not_given() {
    let (mut conditional, mut confirmed) = (0, 0);
    for_policies(150, generate::manifests, |seed, manifests, rng| {
        if !conditions::are_in(&manifests) {
            return;
        }
        let (text, policy) = (compiled(&manifests), policy(&manifests));
        let with = |mut ask: Ask, attributes, given| {
            if let What::Resource { properties, .. } = &mut ask.what {
                *properties = given;
            }
            Ask { attributes, ..ask }
        };
        let is_allowed = |ask: &Ask| {
            let decision = ask.decide(&policy);
            decision.would_allow().unwrap_or(decision.allowed())
        };
        for _ in 0..6 {
            let bare = Ask {
                workspace: "a",
                ..with(generate::ask(rng), &[], &[])
            };
            let ran = ambit(
                &format!("who-can -f - -o json {}", target_flags(&bare)),
                &text,
            );
            if ran.code != 0 {
                ran.says("no workspace has the name");
                continue;
            }
            let found = ran.json();
            for who in every_subject().filter(is_one_thing) {
                if is_allowed(&Ask { who, ..bare }) {
                    continue;
                }
                let lines = Vec::from_iter(
                    list(&found["conditional"])
                        .iter()
                        .filter(|one| is(who, one)),
                );
                let own = lines.iter().find(|line| line["kind"] != "AllUsers");
                let is_excepted = list(&found["except"]).iter().any(|one| is(who, one));
                let line = own.or(lines.first().filter(|_| !is_excepted));
                let regions = line.map_or(&[][..], |line| list(&line["regions"]));
                let sets = ATTRIBUTES
                    .into_iter()
                    .flat_map(|one| PROPERTIES.map(|other| (one, other)));
                for ask in sets.map(|(one, other)| with(Ask { who, ..bare }, one, other)) {
                    let is_inside = |region| is_in_each_facet(region, &ask, Case::Exact);
                    assert_eq!(
                        regions.iter().any(is_inside),
                        is_allowed(&ask),
                        "seed {seed}: {ask:?}\n{found}\n{}",
                        listing(&manifests)
                    );
                    confirmed += usize::from(is_allowed(&ask));
                }
                conditional += usize::from(line.is_some());
            }
        }
    });
    assert!(
        conditional > 50 && confirmed > 500,
        "{conditional}, {confirmed}"
    );
}

#[test]
fn access_shows_each_allow_and_what_is_taken_away_from_it() {
    let (mut kept, mut lost) = (0, 0);
    for_policies(60, generate::manifests, |seed, manifests, rng| {
        let (text, policy, Ask { who, at, .. }) =
            (compiled(&manifests), policy(&manifests), generate::ask(rng));
        let subject = match who {
            Who::User(name, groups) => {
                format!(
                    "--user {name} {}",
                    groups
                        .iter()
                        .map(|group| format!("--group {group} "))
                        .collect::<String>()
                )
            }
            Who::ServiceAccount(key) => format!("--service-account {key}"),
        };
        let report = ambit(&format!("access -f - -o json --at {at} {subject}"), &text)
            .exits(0)
            .json();
        let context =
            |ask: &Ask| format!("seed {seed}: {ask:?}\n{report}\n{}", listing(&manifests));
        for workspace in ["a", "b", "default"] {
            let here = list(&report["workspaces"])
                .iter()
                .find(|one| one["workspace"] == workspace)
                .unwrap_or(&Value::Null);
            let mut is_visible = false;
            for ask in every_request(who, workspace, at) {
                is_visible |= ask.decide(&policy).allowed();
                let why = ask.with(|request| policy.explain(request, at).unwrap());
                for cause in why.decided_by.iter().chain(&why.others) {
                    if !matches!(cause.outcome, Outcome::Allows | Outcome::Overruled) {
                        continue;
                    }
                    let held = list(&here["bindings"])
                        .iter()
                        .find(|held| held["binding"] == cause.binding);
                    let line = held.and_then(|held| {
                        list(&held["rules"])
                            .iter()
                            .find(|line| line["rule"] == cause.rule)
                    });
                    let line = line
                        .unwrap_or_else(|| panic!("{cause:?} is not listed: {}", context(&ask)));
                    let mut losses = list(&line["takenAway"]).iter().map(|loss| &loss["region"]);
                    if why.would_allow.unwrap_or(why.allowed) {
                        assert!(
                            line["grants"] == true && !losses.any(|loss| surely_holds(loss, &ask)),
                            "{}",
                            context(&ask)
                        );
                        kept += 1;
                    } else {
                        assert!(
                            losses.any(|loss| may_hold(loss, &ask)),
                            "{line}\n{}",
                            context(&ask)
                        );
                        lost += 1;
                    }
                }
            }
            let shown = list(&report["visible"]).contains(&json!(workspace));
            // A condition may hold only for attributes that were not tried.
            assert!(
                shown == is_visible || shown && conditions::are_in(&manifests),
                "seed {seed}: {who:?} in {workspace}\n{report}\n{}",
                listing(&manifests)
            );
        }
    });
    assert!(kept > 5000 && lost > 500, "{kept}, {lost}");
}

pub fn message(ask: &Ask) -> Value {
    let subject = match ask.who {
        Who::User(name, groups) => {
            json!({"type": "user", "id": name, "properties": {"groups": groups}})
        }
        Who::ServiceAccount(key) => json!({"type": "service_account", "id": key}),
    };
    let resource = match ask.what {
        What::Endpoint(path) => json!({"type": "route", "id": path}),
        What::Resource {
            kind,
            name,
            namespace,
            properties,
        } => {
            let properties: Value = properties
                .iter()
                .copied()
                .chain(namespace.map(|at| ("namespace", at)))
                .collect();
            json!({"type": kind, "id": name.unwrap_or("*"), "properties": properties})
        }
    };
    let mut message =
        json!({"subject": subject, "action": {"name": ask.action}, "resource": resource});
    for (key, values) in ask.attributes {
        let value = match values {
            [one] => json!(one),
            _ => json!(values),
        };
        match key.split_once('.').unwrap() {
            ("context", name) => message["context"][name] = value,
            (_, "groups" | "namespace") => {}
            (entity, name) => message[entity]["properties"][name] = value,
        }
    }
    message
}

#[test]
fn searches_find_only_what_check_allows_and_all_that_the_policy_singles_out() {
    let mut results = [0; 3];
    for_policies(45, generate::manifests, |seed, manifests, rng| {
        let (server, policy) = (
            Server::start(&compiled(&manifests), "", "--no-auth"),
            policy(&manifests),
        );
        let asks = (0..2000).map(|_| Ask {
            at: Timestamp::now(),
            ..generate::ask(rng)
        });
        for ask in asks
            .filter(|ask| ask.decide(&policy).reason() == ambit::Reason::Allowed)
            .take(5)
        {
            // For each search: the request with a result in its place, the values to try, and one
            // that no rule names.
            let subject = |id| Ask {
                who: if let Who::User(..) = ask.who {
                    Who::User(id, &[])
                } else {
                    Who::ServiceAccount(id)
                },
                ..ask
            };
            let action = |action| Ask { action, ..ask };
            let resource = |id| match ask.what {
                What::Endpoint(_) => Ask {
                    what: What::Endpoint(id),
                    ..ask
                },
                What::Resource {
                    kind,
                    namespace,
                    properties,
                    ..
                } => Ask {
                    what: What::Resource {
                        kind,
                        name: Some(id),
                        namespace,
                        properties,
                    },
                    ..ask
                },
            };
            let (is_user, is_endpoint) = (
                matches!(ask.who, Who::User(..)),
                matches!(ask.what, What::Endpoint(_)),
            );
            type Search<'a> = (
                &'a str,
                &'a dyn Fn(&'static str) -> Ask,
                &'a [&'static str],
                &'static str,
            );
            let searches: [Search; 3] = [
                (
                    "subject",
                    &subject,
                    if is_user {
                        &["u", "U", "v@x"]
                    } else {
                        &generate::ACCOUNTS
                    },
                    "no/body",
                ),
                (
                    "action",
                    &action,
                    if is_endpoint {
                        &["read", "create", "update", "delete"]
                    } else {
                        &["read", "edit"]
                    },
                    "read",
                ),
                (
                    "resource",
                    &resource,
                    if is_endpoint {
                        &[]
                    } else {
                        &[NAMES[5].unwrap()]
                    },
                    "/zz",
                ),
            ];
            for (count, (sought, with, known, unnamed)) in results.iter_mut().zip(searches) {
                let answer = server
                    .post(
                        &format!("/{}/access/v1/search/{sought}", ask.workspace),
                        "",
                        &message(&ask),
                    )
                    .json();
                let id = |one: &Value| {
                    &*one["id"]
                        .as_str()
                        .or(one["name"].as_str())
                        .unwrap()
                        .to_owned()
                        .leak()
                };
                let found: Vec<&'static str> = list(&answer["results"]).iter().map(id).collect();
                let allows = |value| with(value).decide(&policy).allowed();
                let context = || {
                    format!(
                        "seed {seed}: {sought} for {ask:?}\n{answer}\n{}",
                        listing(&manifests)
                    )
                };
                assert!(found.iter().all(|value| allows(value)), "{}", context());
                if sought == "resource" && allows(unnamed) {
                    assert_eq!(answer["context"]["partial"], true, "{}", context());
                }
                let is_singled_out = match sought {
                    "action" => is_endpoint || !allows("zz"),
                    _ => !allows(unnamed),
                };
                // Where nothing is enforced, every service account is allowed without being named.
                let is_by_a_rule = |value| {
                    let decision = with(value).decide(&policy);
                    matches!(decision.reason(), Reason::Allowed | Reason::PlatformAuditor)
                };
                for value in known
                    .iter()
                    .filter(|value| is_singled_out && is_by_a_rule(value))
                {
                    assert!(
                        found.iter().any(|one| one.eq_ignore_ascii_case(value)),
                        "no {value}: {}",
                        context()
                    );
                }
                *count += found.len();
            }
        }
    });
    assert!(results.iter().all(|count| *count > 20), "{results:?}");
}
