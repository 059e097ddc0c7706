//! Objects and requests that are within every bound, and costly all the same. The tests and the
//! benchmarks share them.
//!
//! The workspace `noisy` has them all. Its neighbour is the workspace `quiet`, where the service
//! account `quiet/app` may read the type `report`.

#![allow(dead_code, reason = "each program uses some of these")]

use serde_json::{Value, json};

/// A tenant's objects. `size` is in percent of the full shape.
pub struct Shape {
    pub name: &'static str,
    objects: fn(usize) -> Vec<Value>,
}

/// A costly request, with the objects that make it so.
pub struct Question {
    pub shape: Shape,
    /// Its head, without the last empty line, and its body.
    pub request: fn() -> (String, String),
}

impl Shape {
    pub fn manifests(&self, size: usize) -> Vec<Value> {
        let rules = json!([{"type": "report", "actions": ["read"]}]);
        let reading =
            json!({"roleRef": {"name": "reader"}, "subjects": [app()], "workspaces": ["quiet"]});
        let mut all = vec![
            workspace("noisy", json!({"managedFrom": ["noisy"]})),
            workspace("quiet", json!({"managedFrom": ["quiet"]})),
            object("ServiceAccount", "quiet", "app", json!({})),
            object("RbacRole", "quiet", "reader", json!({"resources": rules})),
            object("RbacBinding", "quiet", "app", reading),
        ];
        for manifest in (self.objects)(size) {
            // A shape may have a Workspace of its own in place of `noisy`.
            if manifest["kind"] == "Workspace" {
                all.retain(|known| {
                    known["kind"] != "Workspace" || known["metadata"] != manifest["metadata"]
                });
            }
            all.push(manifest);
        }
        all
    }
}

/// As a file, in which each is one line.
pub fn as_file(manifests: &[Value]) -> String {
    manifests
        .iter()
        .map(|manifest| format!("---\n{manifest}\n"))
        .collect()
}

fn object(kind: &str, namespace: &str, name: &str, spec: Value) -> Value {
    let metadata = json!({"name": name, "namespace": namespace});
    json!({"apiVersion": "rbac.ambit.dev/v1", "kind": kind, "metadata": metadata, "spec": spec})
}

fn workspace(name: &str, spec: Value) -> Value {
    json!({"apiVersion": "rbac.ambit.dev/v1", "kind": "Workspace", "metadata": {"name": name}, "spec": spec})
}

fn noisy(kind: &str, number: usize, spec: Value) -> Value {
    object(kind, "noisy", &format!("n{number}"), spec)
}

/// Of the role with this number, to the user `me`, unless `more` says otherwise.
fn binding(number: usize, role: usize, more: Value) -> Value {
    let mut spec = json!({
        "roleRef": {"name": format!("n{role}")},
        "subjects": [{"kind": "User", "name": "me"}],
        "workspaces": ["noisy"],
    });
    for (field, value) in more.as_object().into_iter().flatten() {
        spec[field] = value.clone();
    }
    noisy("RbacBinding", number, spec)
}

fn app() -> Value {
    json!({"kind": "ServiceAccount", "name": "app", "namespace": "quiet"})
}

fn list<T: Into<Value>>(count: usize, item: impl FnMut(usize) -> T) -> Value {
    (0..count).map(item).collect()
}

fn users(count: usize, prefix: &str) -> Value {
    list(
        count,
        |n| json!({"kind": "User", "name": format!("{prefix}{n:x}")}),
    )
}

fn group_named(number: usize) -> Value {
    json!([{"kind": "RbacGroup", "name": format!("n{number}")}])
}

/// `size` percent of `full`.
fn scaled(full: usize, size: usize) -> std::ops::Range<usize> {
    0..(full * size).div_ceil(100)
}

fn plain_role() -> Value {
    let resources = json!([{"type": "topic", "actions": ["read"]}]);
    let endpoints = json!([{"path": "/a", "actions": ["read"]}]);
    noisy(
        "RbacRole",
        0,
        json!({"resources": resources, "endpoints": endpoints}),
    )
}

fn more_workspaces(count: usize, spec: Value) -> impl Iterator<Item = Value> {
    (0..count).map(move |n| workspace(&format!("w{n}"), spec.clone()))
}

fn managed() -> Value {
    json!({"managedFrom": ["noisy"]})
}

pub const SHAPES: [Shape; 18] = [
    Shape {
        name: "roles whose rules each have 16 tests of their own",
        objects: |size| {
            let rule = |n: usize| {
                let test = |k: usize| {
                    let (operator, value) = [("In", k), ("NotIn", n + 16), ("AtLeast", k)][k % 3];
                    json!({"key": format!("resource.k{}", k % 4), "operator": operator, "values": [value.to_string()]})
                };
                json!({"type": "t", "actions": ["a"], "when": list(16, test)})
            };
            let role = |n| {
                noisy(
                    "RbacRole",
                    n,
                    json!({"resources": list(200, |k| rule(200 * n + k))}),
                )
            };
            scaled(100, size)
                .flat_map(|n| [role(n), binding(n, n, json!({}))])
                .collect()
        },
    },
    Shape {
        name: "100 bindings of 1,024 users list one workspace 256 times",
        objects: |size| {
            let spec = json!({"subjects": users(1024, "u"), "workspaces": list(256, |_| "noisy")});
            scaled(100, size)
                .map(|n| binding(n, 0, spec.clone()))
                .chain([plain_role()])
                .collect()
        },
    },
    Shape {
        name: "100 bindings of 1,024 users list 256 workspaces",
        objects: |size| {
            let of = |n| json!({"subjects": users(1024, &format!("{n}-")), "workspaces": list(256, |w| format!("w{w}"))});
            let bindings = scaled(100, size).map(|n| binding(n, 0, of(n)));
            bindings
                .chain(more_workspaces(256, managed()))
                .chain([plain_role()])
                .collect()
        },
    },
    Shape {
        name: "66 roles of 32 long names, each bound to the same 1,024 users",
        objects: |size| {
            let rules = |n| json!([{"type": "topic", "actions": ["read"], "names": list(32, |k| format!("{n}-{k:0480}"))}]);
            let role = |n| noisy("RbacRole", n, json!({"resources": rules(n)}));
            let bound = |n| binding(n, n, json!({"subjects": users(1024, "u")}));
            scaled(66, size).flat_map(|n| [role(n), bound(n)]).collect()
        },
    },
    Shape {
        name: "100 groups of 10,000 members, each bound",
        objects: |size| {
            let group = |n| {
                noisy(
                    "RbacGroup",
                    n,
                    json!({"members": users(10_000, &format!("{n}-"))}),
                )
            };
            let bound = |n| binding(n, 0, json!({"subjects": group_named(n)}));
            scaled(100, size)
                .flat_map(|n| [group(n), bound(n)])
                .chain([plain_role()])
                .collect()
        },
    },
    Shape {
        name: "a neighbour's account in 50 groups, each in 200 bindings",
        objects: |size| {
            let mut members = users(9999, "u");
            members
                .as_array_mut()
                .into_iter()
                .for_each(|members| members.push(app()));
            let groups = scaled(50, size);
            let all = list(groups.len(), |n| group_named(n)[0].clone());
            let bindings = (0..200).map(|n| binding(n, 0, json!({"subjects": all})));
            let groups = groups.map(|n| noisy("RbacGroup", n, json!({"members": members})));
            groups.chain(bindings).chain([plain_role()]).collect()
        },
    },
    Shape {
        name: "one large group and one large role in 1,000 workspaces",
        objects: |size| {
            let rules = list(
                2048,
                |n| json!({"path": format!("/a/{n}/*"), "actions": ["read"]}),
            );
            let shared = [
                noisy("RbacRole", 0, json!({"endpoints": rules})),
                noisy("RbacGroup", 0, json!({"members": users(10_000, "u")})),
            ];
            let bound = |n| {
                binding(
                    n,
                    0,
                    json!({"subjects": group_named(0), "workspaces": [format!("w{n}")]}),
                )
            };
            let count = scaled(1000, size).len();
            (0..count)
                .map(bound)
                .chain(more_workspaces(count, managed()))
                .chain(shared)
                .collect()
        },
    },
    Shape {
        name: "2,000 suspensions of one large group",
        objects: |size| {
            let role = json!({"name": "suspended", "from": "Builtin"});
            let spec =
                json!({"roleRef": role, "subjects": group_named(0), "workspaces": ["noisy"]});
            let suspension = |n| {
                object(
                    "RbacBinding",
                    "ambit-system",
                    &format!("s{n}"),
                    spec.clone(),
                )
            };
            let group = object(
                "RbacGroup",
                "ambit-system",
                "n0",
                json!({"members": users(10_000, "u")}),
            );
            scaled(2000, size).map(suspension).chain([group]).collect()
        },
    },
    Shape {
        name: "1,000 long undeclared types beside an API of 256",
        objects: |size| {
            let name = |letter: char, n: usize| format!("{letter}{n:0120}{letter}{letter}{letter}");
            let types = list(256, |n| json!({"name": name('a', n), "actions": ["read"]}));
            let routes = json!([{"path": "/", "public": true}]);
            let api = noisy(
                "RbacApi",
                0,
                json!({"workspace": "noisy", "resourceTypes": types, "routes": routes}),
            );
            let rules = list(1000, |n| json!({"type": name('b', n), "actions": ["read"]}));
            let roles = scaled(20, size).map(|n| noisy("RbacRole", n, json!({"resources": rules})));
            roles.chain([api]).collect()
        },
    },
    Shape {
        name: "roles of patterns with 200 short segments",
        objects: |size| {
            let rule = |n, k| json!({"path": format!("/{n}-{k}{}", "/a".repeat(200)), "actions": ["read"]});
            let role = |n| {
                noisy(
                    "RbacRole",
                    n,
                    json!({"endpoints": list(1000, |k| rule(n, k))}),
                )
            };
            scaled(20, size)
                .flat_map(|n| [role(n), binding(n, n, json!({}))])
                .collect()
        },
    },
    Shape {
        name: "roles of patterns whose eight segments are all new",
        objects: |size| {
            let path = |n: usize| {
                (0..8)
                    .map(|k| format!("/{:x}", 8 * n + k))
                    .collect::<String>()
            };
            let rule = |n| json!({"path": path(n), "actions": ["read"]});
            let role = |n| {
                noisy(
                    "RbacRole",
                    n,
                    json!({"endpoints": list(2048, |k| rule(2048 * n + k))}),
                )
            };
            scaled(50, size)
                .flat_map(|n| [role(n), binding(n, n, json!({}))])
                .collect()
        },
    },
    Shape {
        name: "roles of 100,000 short names",
        objects: |size| {
            let rule =
                json!({"type": "t", "actions": ["a"], "names": list(2048, |n| format!("{n:x}"))});
            let role = |n| {
                noisy(
                    "RbacRole",
                    n,
                    json!({"resources": list(50, |_| rule.clone())}),
                )
            };
            scaled(20, size)
                .flat_map(|n| [role(n), binding(n, n, json!({}))])
                .collect()
        },
    },
    Shape {
        name: "names that each get a warning",
        objects: |size| {
            let rule = json!({"type": "t", "actions": ["a"], "properties": {"k": list(200, |n| format!("{n} "))}});
            scaled(1000, size)
                .map(|n| {
                    noisy(
                        "RbacRole",
                        n,
                        json!({"resources": list(5, |_| rule.clone())}),
                    )
                })
                .collect()
        },
    },
    Shape {
        name: "bindings of 1,024 missing service accounts",
        objects: |size| {
            let accounts = (0..200).map(|n| noisy("ServiceAccount", n, json!({})));
            let missing = |n| {
                list(
                    1024,
                    |k| json!({"kind": "ServiceAccount", "name": format!("n{n}x{k}")}),
                )
            };
            let bindings =
                scaled(100, size).map(|n| binding(n, 0, json!({"subjects": missing(n)})));
            bindings.chain(accounts).chain([plain_role()]).collect()
        },
    },
    Shape {
        name: "256 undeclared namespaces in each of 256 workspaces",
        objects: |size| {
            let declaring =
                json!({"managedFrom": ["noisy"], "namespaces": list(20, |n| format!("d{n}"))});
            let spec = json!({"namespaces": list(256, |n| format!("u{n}")), "workspaces": list(256, |w| format!("w{w}"))});
            let bindings = scaled(500, size).map(|n| binding(n, 0, spec.clone()));
            bindings
                .chain(more_workspaces(256, declaring))
                .chain([plain_role()])
                .collect()
        },
    },
    Shape {
        name: "5,000 bindings above a tree of 4,096 deep namespaces",
        objects: |size| {
            let tree = list(4096, |n| format!("top.{n}{}", ".a".repeat(20)));
            let declaring = workspace(
                "noisy",
                json!({"managedFrom": ["noisy"], "namespaces": tree}),
            );
            let bindings =
                scaled(5000, size).map(|n| binding(n, 0, json!({"namespaces": ["top"]})));
            bindings.chain([declaring, plain_role()]).collect()
        },
    },
    Shape {
        name: "5,000 bindings of one user that may shadow each other",
        objects: |size| {
            let rules = |n| {
                list(
                    50,
                    |k| json!({"path": format!("/{n}/{k}"), "actions": ["read"]}),
                )
            };
            let roles =
                scaled(100, size).map(|n| noisy("RbacRole", n, json!({"endpoints": rules(n)})));
            roles
                .chain(scaled(5000, size).map(|n| binding(n, n / 50, json!({}))))
                .collect()
        },
    },
    Shape {
        name: "roles of 2,048 shallow denies",
        objects: |size| {
            let deny = |path: String| json!({"path": path, "actions": ["read"], "effect": "Deny"});
            let rules = list(2048, |n| {
                deny(if n == 0 {
                    "/a/**".into()
                } else {
                    format!("/a/{n}/*")
                })
            });
            scaled(20, size)
                .map(|n| noisy("RbacRole", n, json!({"endpoints": rules})))
                .collect()
        },
    },
];

fn post(path: &str, body: Value) -> (String, String) {
    let body = body.to_string();
    let head = format!(
        "POST /noisy/access/v1/{path} HTTP/1.1\r\nContent-Type: application/json\r\nContent-Length: {}\r\n",
        body.len()
    );
    (head, body)
}

fn get(path: &str) -> (String, String) {
    (format!("GET {path} HTTP/1.1\r\n"), String::new())
}

/// Whether `me` may read a topic.
fn question() -> Value {
    let resource = json!({"type": "topic", "id": "t", "properties": {"k": "v"}});
    json!({"subject": {"type": "user", "id": "me"}, "action": {"name": "read"}, "resource": resource})
}

pub fn repeated_question(times: usize) -> (String, String) {
    let mut batch = question();
    batch["evaluations"] = list(times, |_| json!({}));
    post("evaluations", batch)
}

fn explained_batch() -> (String, String) {
    let mut batch = question();
    batch["context"] = json!({"explain": true});
    batch["evaluations"] = list(1000, |_| json!({}));
    post("evaluations", batch)
}

/// A role of rules that each match [`question`].
fn matching_rules(count: usize) -> Value {
    let rule = |n| json!({"type": "topic", "actions": ["read"], "properties": {"k": ["v", format!("v{n}")]}});
    noisy("RbacRole", 0, json!({"resources": list(count, rule)}))
}

fn narrowed_bindings(role: Value) -> Vec<Value> {
    let resources = list(
        64,
        |n| json!({"type": "topic", "names": [format!("t{n}*")]}),
    );
    let spec =
        |n| json!({"namespaces": list(256, |k| format!("n{n}.{k}")), "resources": resources});
    (0..20)
        .map(|n| binding(n, 0, spec(n)))
        .chain([role])
        .collect()
}

fn large_groups(size: usize) -> Vec<Value> {
    let group = |n| {
        noisy(
            "RbacGroup",
            n,
            json!({"members": users(10_000, &format!("{n}-"))}),
        )
    };
    let bound = |n| binding(n, 0, json!({"subjects": group_named(n)}));
    scaled(20, size)
        .flat_map(|n| [group(n), bound(n)])
        .chain([plain_role()])
        .collect()
}

/// `me` holds 20 bindings of a role whose allows and denies each compare two lists, and test
/// something of their own.
fn conditional_rules(size: usize) -> Vec<Value> {
    let rule = |n: usize| {
        let when = json!([
            {"key": "resource.tags", "operator": "NotIn", "valueFrom": "subject.tags"},
            {"key": format!("resource.k{}", n % 50), "operator": "In", "values": list(20, |k| format!("{n}-{k}"))},
        ]);
        let effect = ["Allow", "Deny"][n % 2];
        json!({"type": "topic", "actions": ["read"], "effect": effect, "when": when})
    };
    let rules = list(scaled(2000, size).len(), rule);
    narrowed_bindings(noisy("RbacRole", 0, json!({"resources": rules})))
}

pub const QUESTIONS: [Question; 15] = [
    Question {
        shape: Shape {
            name: "2,000 rules that each compare two lists of 4,096 numbers",
            objects: conditional_rules,
        },
        request: || {
            let mut one = question();
            one["subject"]["properties"] = json!({"tags": list(4096, |n| n)});
            one["resource"]["properties"] =
                json!({"namespace": "n0.0", "tags": list(4096, |n| n + 4096)});
            one["resource"]["id"] = "t0".into();
            post("evaluation", one)
        },
    },
    Question {
        shape: Shape {
            name: "a plan over 20 narrowed bindings of those rules",
            objects: conditional_rules,
        },
        request: || {
            let mut one = question();
            one["subject"]["properties"] = json!({"tags": list(4096, |n| n)});
            post("plan", one)
        },
    },
    Question {
        shape: Shape {
            name: "the Access page for them",
            objects: conditional_rules,
        },
        request: || get("/ui/api/access?user=me"),
    },
    Question {
        shape: Shape {
            name: "who can, with their attributes left out",
            objects: conditional_rules,
        },
        request: || {
            get("/ui/api/who-can?workspace=noisy&action=read&type=topic&name=t0&namespace=n0.0")
        },
    },
    Question {
        shape: Shape {
            name: "1,000 explanations of a rule with 256 long values, bound 21 times",
            objects: |_| {
                let values = list(256, |n| {
                    if n == 0 {
                        "v".to_owned()
                    } else {
                        format!("{n:0500}")
                    }
                });
                let rules =
                    json!([{"type": "topic", "actions": ["read"], "properties": {"k": values}}]);
                let role = noisy("RbacRole", 0, json!({"resources": rules}));
                (0..21)
                    .map(|n| binding(n, 0, json!({})))
                    .chain([role])
                    .collect()
            },
        },
        request: explained_batch,
    },
    Question {
        shape: Shape {
            name: "1,000 explanations over 2,000 matching rules",
            objects: |_| vec![matching_rules(2000), binding(0, 0, json!({}))],
        },
        request: explained_batch,
    },
    Question {
        shape: Shape {
            name: "one decision over 2,000 bindings of 2,000 matching rules",
            objects: |size| {
                scaled(2000, size)
                    .map(|n| binding(n, 0, json!({})))
                    .chain([matching_rules(2000)])
                    .collect()
            },
        },
        request: || post("evaluation", question()),
    },
    Question {
        shape: Shape {
            name: "a batch of 1,000 by a subject in 100,000 groups",
            objects: |_| {
                vec![
                    plain_role(),
                    binding(0, 0, json!({"subjects": [{"kind": "Group", "name": "0"}]})),
                ]
            },
        },
        request: || {
            let mut batch = question();
            batch["subject"]["properties"] = json!({"groups": list(100_000, |n| n.to_string())});
            batch["evaluations"] = list(1000, |_| json!({}));
            post("evaluations", batch)
        },
    },
    Question {
        shape: Shape {
            name: "the Access page for 20 bindings of 256 namespaces and 64 resources",
            objects: |_| narrowed_bindings(matching_rules(40)),
        },
        request: || get("/ui/api/access?user=me"),
    },
    Question {
        shape: Shape {
            name: "the same with a role of 2,000 rules",
            objects: |_| narrowed_bindings(matching_rules(2000)),
        },
        request: || get("/ui/api/access?user=me"),
    },
    Question {
        shape: Shape {
            name: "the same with denies among the rules",
            objects: |_| {
                let mut role = matching_rules(2000);
                (0..2000)
                    .step_by(100)
                    .for_each(|n| role["spec"]["resources"][n]["effect"] = "Deny".into());
                narrowed_bindings(role)
            },
        },
        request: || get("/ui/api/access?user=me"),
    },
    Question {
        shape: Shape {
            name: "512 routes with 256 `except` words, and a long non-ASCII segment",
            objects: |_| {
                let optional = json!({"except": list(256, |n| format!("é{n}"))});
                let route = |n| json!({"path": format!("/r{n}"), "optionalWorkspace": optional, "require": {"endpoint": true}});
                vec![noisy(
                    "RbacApi",
                    0,
                    json!({"workspace": "noisy", "routes": list(512, route)}),
                )]
            },
        },
        request: || {
            let (head, body) = get("/hooks/traefik/noisy/n0");
            let path = "%C3%A9".repeat(600);
            (
                format!("{head}X-Forwarded-Method: GET\r\nX-Forwarded-Uri: /{path}/r1\r\n"),
                body,
            )
        },
    },
    Question {
        shape: Shape {
            name: "a search among 200,000 users",
            objects: large_groups,
        },
        request: || post("search/subject", question()),
    },
    Question {
        shape: Shape {
            name: "who can, among 200,000 users",
            objects: large_groups,
        },
        request: || get("/ui/api/who-can?workspace=noisy&action=read&type=topic"),
    },
    Question {
        shape: Shape {
            name: "a search whose 1,000 results each repeat 64 long properties",
            objects: |_| {
                let rules = json!([{"type": "topic", "actions": ["read"], "names": list(2000, |n| n.to_string())}]);
                vec![
                    noisy("RbacRole", 0, json!({"resources": rules})),
                    binding(0, 0, json!({})),
                ]
            },
        },
        request: || {
            let mut search = question();
            (0..63).for_each(|n| {
                search["resource"]["properties"][n.to_string()] = "v".repeat(2000).into()
            });
            post("search/resource", search)
        },
    },
];

/// The neighbour's usual request, which is allowed.
pub fn neighbours_request() -> (String, String) {
    let subject = json!({"type": "service_account", "id": "quiet/app"});
    let body = json!({"subject": subject, "action": {"name": "read"}, "resource": {"type": "report", "id": "*"}});
    let (head, body) = post("evaluation", body);
    (head.replace("/noisy/", "/quiet/"), body)
}

/// 1,000 external groups that each hold 20 rules on topics, at full size. With an administrator, it
/// is the new side of a `diff`.
pub fn groups_of_rules(size: usize, with_administrator: bool) -> Vec<Value> {
    let rule = |n, k| json!({"type": "topic", "actions": ["read", "write"], "names": [format!("team-{n}-{k}-*")]});
    let role = |n| {
        noisy(
            "RbacRole",
            n,
            json!({"resources": list(20, |k| rule(n, k))}),
        )
    };
    let bound = |n| {
        binding(
            n,
            n,
            json!({"subjects": [{"kind": "Group", "name": format!("team-{n}")}]}),
        )
    };
    let mut all: Vec<_> = scaled(1000, size)
        .flat_map(|n| [role(n), bound(n)])
        .collect();
    all.push(workspace("noisy", managed()));
    let administrator = json!({"roleRef": {"name": "admin", "from": "Builtin"}});
    all.extend(with_administrator.then(|| binding(1000, 0, administrator)));
    all
}
