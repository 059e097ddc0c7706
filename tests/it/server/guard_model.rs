//! The hook against the naive model of the guard, over seeded random policies and RbacApis.

use std::collections::{BTreeMap, HashMap};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use ambit::Timestamp;
use fastrand::Rng;
use serde_json::{Value, json};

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

const PATHS: [&str; 12] = [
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

const CLAIMS: [Option<&[&str]>; 4] = [None, Some(&[]), Some(&["r1"]), Some(&["r1", "r2"])];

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
    match rng.u32(..8) {
        0 => route["public"] = true.into(),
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

fn policy_with_apis(rng: &mut Rng) -> Vec<Value> {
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

/// One connection for all the requests, since starting curl for each would take minutes.
struct Gateway(BufReader<TcpStream>);

impl Gateway {
    /// The key of the refusal, or `None` for an allow.
    fn ask(&mut self, api: &Value, call: &ApiCall, token: &str) -> Option<String> {
        let text = |field: &str| api["metadata"][field].as_str().unwrap();
        let request = format!(
            "GET /hooks/traefik/{}/{} HTTP/1.1\r\nHost: ambit\r\nAuthorization: Bearer {token}\r\n\
             X-Forwarded-Method: {}\r\nX-Forwarded-Uri: {}\r\n\r\n",
            text("namespace"),
            text("name"),
            call.method,
            call.path
        );
        self.0.get_mut().write_all(request.as_bytes()).unwrap();
        let lines = self.0.by_ref().lines().map(Result::unwrap);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let header = |name| head.iter().find_map(|line| line.strip_prefix(name));
        let mut body = vec![0; header("content-length: ").unwrap().parse().unwrap()];
        self.0.read_exact(&mut body).unwrap();
        let key = header("x-ambit-error: ").map(str::to_owned);
        assert_eq!(head[0] == "HTTP/1.1 200 OK", key.is_none(), "{head:?}");
        key
    }
}

#[test]
fn the_hook_agrees_with_a_naive_model_of_the_guard() {
    let provider = Provider::start();
    let mut tokens = HashMap::new();
    let mut answers = BTreeMap::<_, usize>::new();
    for_policies(30, policy_with_apis, |seed, manifests, rng| {
        let server = Server::start(&json!(manifests).to_string(), &provider.config(), "");
        let mut gateway = Gateway(BufReader::new(
            TcpStream::connect(server.address()).unwrap(),
        ));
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
                let answer = gateway.ask(api, call, token);
                assert_eq!(answer.as_deref(), expected, "seed {seed}: {call:?}\n{api}");
                *answers.entry(expected).or_default() += 1;
            }
        }
    });
    assert!(
        answers.len() == 4 && answers.values().all(|count| *count > 500),
        "{answers:?}"
    );
}
