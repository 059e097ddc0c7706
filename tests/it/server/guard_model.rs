//! The hook against the naive model of the guard, over seeded random policies and RbacApis.

use std::collections::{BTreeMap, HashMap};

use ambit::Timestamp;
use fastrand::Rng;
use serde_json::{Value, json};

use super::connection::{Connection, bearer};
use crate::model::generate::{self, GROUPS, PLATFORM, USERS, Who, manifest, pick};
use crate::model::naive_guard::{self, ApiCall};
use crate::model::shrink::for_policies;
use crate::support::provider::Provider;
use crate::support::server::Server;

const TEMPLATES: [&str; 11] = [
    "/**",
    "/a",
    "/a/*",
    "/a/**",
    "/A/b",
    "/*/b",
    "/a/{name}",
    "/{workspace}",
    "/{workspace}/**",
    "/{workspace}/{namespace}/{name}",
    "/a/{namespace}/**",
];

pub const PATHS: [&str; 12] = [
    "/",
    "/a",
    "/a/b",
    "/A/b",
    "/a/n",
    "/b",
    "/X/c",
    "/gone/b",
    "/a/prod/n",
    "/b/prod.eng/m",
    "/a/dev/note",
    "/default/prod/n",
];

pub const CLAIMS: [Option<&[&str]>; 4] = [None, Some(&[]), Some(&["r1"]), Some(&["r1", "r2"])];

fn gate(rng: &mut Rng) -> Value {
    let from_claim = rng.u32(..3) == 0;
    let references = [
        json!({"name": "r1"}),
        json!({"name": "r2"}),
        json!({"name": "r1", "from": "Platform"}),
        json!({"name": "super-admin", "from": "Builtin"}),
    ];
    let choices = if from_claim {
        &references[..2]
    } else {
        &references
    };
    let required: Vec<_> = choices.iter().filter(|_| rng.u32(..3) == 0).collect();
    let mut gate = json!({"required": required, "strict": rng.bool()});
    if from_claim {
        gate["claim"] = "roles".into();
    }
    gate
}

fn route(rng: &mut Rng) -> Value {
    let mut route = json!({"path": pick(rng, &TEMPLATES)});
    if rng.u32(..3) == 0 {
        route["methods"] = json!([pick(rng, &["GET", "POST"])]);
    }
    match rng.u32(..9) {
        0 => route["public"] = true.into(),
        5 => route["require"] = json!({"resources": [{"type": "ambit.everywhere"}]}),
        1 | 2 => route["require"] = json!({"endpoint": true}),
        3 => {
            route["require"] = json!({"resources": [{"type": "flow", "workspaceWide": rng.bool()}]})
        }
        4 => {
            let resources = json!([{"type": "flow", "action": "edit"}]);
            route["require"] = json!({"resources": resources, "roles": gate(rng)});
        }
        _ => route["require"] = json!({"roles": gate(rng)}),
    }
    route
}

pub fn policy_with_apis(rng: &mut Rng) -> Vec<Value> {
    let mut all = generate::manifests(rng);
    for (number, home) in [PLATFORM, PLATFORM, PLATFORM, "team-a", "stray"]
        .into_iter()
        .enumerate()
    {
        let routes: Vec<_> = (0..rng.usize(2..7)).map(|_| route(rng)).collect();
        let mut spec = json!({"routes": routes});
        if rng.u32(..4) > 0 {
            spec["workspace"] = pick(rng, &["a", "a", "b"]).into();
        }
        all.push(manifest(
            "RbacApi",
            Some(home),
            &format!("api{number}"),
            spec,
        ));
    }
    all
}

#[test]
fn the_hook_agrees_with_a_naive_model_of_the_guard() {
    let provider = Provider::start();
    let mut tokens = HashMap::new();
    let mut answers = BTreeMap::<_, usize>::new();
    for_policies(30, policy_with_apis, |seed, manifests, rng| {
        let server = Server::start(&json!(manifests).to_string(), &provider.config(), "");
        let mut gateway = Connection::to(&server);
        let calls: Vec<_> = (0..120)
            .map(|_| ApiCall {
                who: Who::User(pick(rng, &USERS), pick(rng, &GROUPS)),
                claimed_roles: pick(rng, &CLAIMS),
                method: pick(rng, &["GET", "HEAD", "POST", "DELETE"]),
                path: pick(rng, &PATHS),
                at: Timestamp::now(),
            })
            .collect();
        for api in manifests
            .iter()
            .filter(|manifest| manifest["kind"] == "RbacApi")
        {
            for call in &calls {
                let Who::User(name, groups) = call.who else {
                    unreachable!()
                };
                let token = tokens
                    .entry((name, groups, call.claimed_roles))
                    .or_insert_with(|| {
                        provider.token_with(
                            name,
                            json!({"groups": groups, "roles": call.claimed_roles}),
                        )
                    });
                let expected = naive_guard::refusal(&manifests, api, call);
                let answer = gateway.ask(api, call.method, call.path, &bearer(token));
                assert_eq!(answer.status == 200, expected.is_none());
                assert_eq!(
                    answer.header("x-ambit-error"),
                    expected,
                    "seed {seed}: {call:?}\n{api}"
                );
                *answers.entry(expected).or_default() += 1;
            }
        }
    });
    assert!(
        answers.len() == 4 && answers.values().all(|count| *count > 500),
        "{answers:?}"
    );
}

#[test]
fn a_suspended_subject_passes_only_public_routes_as_itself_or_through_another() {
    let provider = Provider::start();
    let claims = json!({"groups": ["ext", "Ext"], "roles": ["r1", "r2"]});
    let [leaver, root] =
        ["u", "root"].map(|name| bearer(&provider.token_with(name, claims.clone())));
    let attempts = [
        leaver.clone(),
        leaver + "X-Ambit-Impersonate-User: root\r\n",
        root + "X-Ambit-Impersonate-User: u\r\n",
    ];
    let mut stopped = 0;
    for_policies(12, policy_with_apis, |seed, mut manifests, _| {
        let users = json!([{"kind": "User", "name": "u"}, {"kind": "User", "name": "root"}]);
        let role = json!({"name": "super-admin", "from": "Builtin"});
        let everything = json!({"roleRef": role, "subjects": users, "workspaces": ["*"]});
        manifests.push(manifest("RbacBinding", Some(PLATFORM), "all", everything));
        let before = Server::start(&json!(manifests).to_string(), &provider.config(), "");
        manifests.push(generate::suspension_of(json!([users[0]])));
        let after = Server::start(&json!(manifests).to_string(), &provider.config(), "");
        let (mut before, mut after) = (Connection::to(&before), Connection::to(&after));
        for api in manifests.iter().filter(|one| one["kind"] == "RbacApi") {
            for path in PATHS {
                let is_public = after.ask(api, "GET", path, "").status == 200;
                for headers in attempts.iter().filter(|_| !is_public) {
                    let status = after.ask(api, "GET", path, headers).status;
                    assert_ne!(status, 200, "seed {seed}: {path} {headers}\n{api}");
                    stopped += usize::from(before.ask(api, "GET", path, headers).status == 200);
                }
            }
        }
    });
    assert!(stopped > 200, "{stopped}");
}
