//! Small random policies and requests, drawn from few names so that they meet often.

use ambit::{Attribute, Decision, Policy, Request, Resource, Subject, Timestamp};
use fastrand::Rng;
use serde_json::{Value, json};

use super::conditions::{self, ATTRIBUTES, Attributes};

pub const PLATFORM: &str = "ambit-system";
const HOMES: [&str; 7] = [
    PLATFORM, PLATFORM, PLATFORM, "team-a", "team-a", "team-b", "stray",
];
const TIMES: [&str; 3] = [
    "2027-01-01T00:00:00Z",
    "2027-01-02T00:00:00Z",
    "2027-01-03T00:00:00Z",
];

pub fn pick<T: Copy>(rng: &mut Rng, from: &[T]) -> T {
    from[rng.usize(..from.len())]
}

fn some(rng: &mut Rng, from: &[&str]) -> Value {
    (0..rng.usize(1..3)).map(|_| pick(rng, from)).collect()
}

fn several(
    rng: &mut Rng,
    count: std::ops::Range<usize>,
    make: impl Fn(&mut Rng) -> Value,
) -> Value {
    (0..rng.usize(count)).map(|_| make(rng)).collect()
}

/// Sets a field once in `one_in` times.
fn maybe(
    rng: &mut Rng,
    one_in: u32,
    object: &mut Value,
    key: &str,
    make: impl FnOnce(&mut Rng) -> Value,
) {
    if rng.u32(..one_in) == 0 {
        object[key] = make(rng);
    }
}

pub fn manifest(kind: &str, namespace: Option<&str>, name: &str, spec: Value) -> Value {
    let mut metadata = json!({"name": name});
    namespace
        .into_iter()
        .for_each(|namespace| metadata["namespace"] = namespace.into());
    json!({"apiVersion": "rbac.ambit.dev/v1", "kind": kind, "metadata": metadata, "spec": spec})
}

fn subject(rng: &mut Rng, kinds: &[&str]) -> Value {
    let kind = pick(rng, kinds);
    let mut subject = match kind {
        "User" => json!({"kind": kind, "name": pick(rng, &["u", "U", "v@x", "V@X"])}),
        "Group" => json!({"kind": kind, "name": pick(rng, &["ext", "Ext"])}),
        "AllUsers" => json!({"kind": kind}),
        _ => json!({"kind": kind, "name": "one"}),
    };
    if matches!(kind, "RbacGroup" | "ServiceAccount") {
        maybe(rng, 3, &mut subject, "namespace", |rng| {
            pick(rng, &HOMES).into()
        });
    }
    subject
}

fn any_subject(rng: &mut Rng) -> Value {
    subject(
        rng,
        &[
            "User",
            "User",
            "Group",
            "RbacGroup",
            "RbacGroup",
            "ServiceAccount",
            "AllUsers",
        ],
    )
}

fn selector(rng: &mut Rng) -> Value {
    let mut selector =
        json!({"type": pick(rng, &["FLOW", "flow", "role", "*", "*", "ambit.policy"])});
    maybe(rng, 3, &mut selector, "names", |rng| {
        some(rng, &["n", "n*", "no*", "note", "m", "*"])
    });
    maybe(
        rng,
        4,
        &mut selector,
        "properties",
        |rng| json!({pick(rng, &["c", "c", "d"]): some(rng, &["1", "2"])}),
    );
    selector
}

fn role(rng: &mut Rng) -> Value {
    let effect = |rng: &mut Rng, rule: &mut Value| {
        maybe(rng, 2, rule, "effect", |rng| {
            pick(rng, &["Deny", "Deny", "Allow"]).into()
        })
    };
    let endpoints = several(rng, 0..4, |rng| {
        let path = pick(
            rng,
            &[
                "*", "*", "/**", "/", "/a", "/A", "/*", "/a/*", "/a/**", "/*/b", "/*/**",
                "/rbac/**",
            ],
        );
        let mut rule =
            json!({"path": path, "actions": some(rng, &["read", "create", "delete", "*"])});
        effect(rng, &mut rule);
        maybe(rng, 5, &mut rule, "workspace", |rng| {
            pick(rng, &["a", "b", "default"]).into()
        });
        rule
    });
    let resources = several(rng, 0..4, |rng| {
        let mut rule = selector(rng);
        rule["actions"] = some(rng, &["READ", "read", "edit", "*"]);
        effect(rng, &mut rule);
        rule
    });
    json!({"endpoints": endpoints, "resources": resources})
}

fn ceiling(rng: &mut Rng) -> Value {
    match rng.bool() {
        true => json!({"name": pick(rng, &["admin", "read-only"]), "from": "Builtin"}),
        false => json!({"name": pick(rng, &["r1", "r2"]), "from": "Platform"}),
    }
}

fn workspace(rng: &mut Rng, home: &str) -> Value {
    let mut spec = json!({"managedFrom": [home]});
    maybe(rng, 4, &mut spec, "managedFrom", |rng| {
        some(rng, &["team-a", "team-b"])
    });
    maybe(rng, 2, &mut spec, "aliases", |rng| some(rng, &["X", "Y"]));
    maybe(rng, 4, &mut spec, "owners", |rng| {
        several(rng, 1..2, any_subject)
    });
    maybe(rng, 2, &mut spec, "namespaces", |rng| {
        some(rng, &["prod.eng", "prod", "dev"])
    });
    maybe(rng, 3, &mut spec, "ceiling", ceiling);
    let from = pick(rng, &["team-a", "team-b", "stray"]);
    if !spec["managedFrom"]
        .as_array()
        .unwrap()
        .contains(&from.into())
    {
        let mut delegation =
            json!({"from": from, "namespaces": some(rng, &["prod", "prod", "prod.eng", "dev"])});
        maybe(rng, 2, &mut delegation, "ceiling", ceiling);
        spec["delegations"] = json!([delegation]);
    }
    maybe(rng, 5, &mut spec, "enforcement", |rng| {
        pick(rng, &["Audit", "Disabled", "Enforce"]).into()
    });
    spec
}

pub fn binding(rng: &mut Rng, name: &str) -> Value {
    let reference = match rng.u32(..4) {
        0 => {
            json!({"name": pick(rng, &["super-admin", "admin", "read-only", "iam-admin"]), "from": "Builtin"})
        }
        1 => json!({"name": pick(rng, &["r1", "r2"]), "from": "Platform"}),
        _ => json!({"name": pick(rng, &["r1", "r2"])}),
    };
    let workspaces = some(rng, &["a", "a", "a", "b", "default", "*", "*", "gone"]);
    let mut spec = json!({"roleRef": reference, "subjects": several(rng, 1..3, any_subject), "workspaces": workspaces});
    maybe(rng, 4, &mut spec, "namespaces", |rng| {
        some(rng, &["prod", "prod.eng", "dev"])
    });
    maybe(rng, 6, &mut spec, "resources", |rng| {
        several(rng, 1..3, selector)
    });
    maybe(rng, 8, &mut spec, "notBefore", |_| TIMES[1].into());
    maybe(rng, 8, &mut spec, "expiresAt", |_| TIMES[2].into());
    match rng.u32(..24) {
        0 => return suspension(name, spec),
        1..4 => {
            spec["failClosed"] = true.into();
            keep_groups_at_home(&mut spec);
        }
        _ => {}
    }
    manifest("RbacBinding", Some(pick(rng, &HOMES)), name, spec)
}

/// A binding's spec, made into a valid suspension.
fn suspension(name: &str, mut spec: Value) -> Value {
    spec["roleRef"] = json!({"name": "suspended", "from": "Builtin"});
    let fields = spec.as_object_mut().unwrap();
    fields.retain(|key, _| key != "namespaces" && key != "resources");
    keep_groups_at_home(&mut spec);
    manifest("RbacBinding", Some(PLATFORM), name, spec)
}

/// In every workspace.
pub fn suspension_of(subjects: Value) -> Value {
    suspension(
        "leavers",
        json!({"subjects": subjects, "workspaces": ["*"]}),
    )
}

fn keep_groups_at_home(spec: &mut Value) {
    for subject in spec["subjects"].as_array_mut().unwrap() {
        if subject["kind"] == "RbacGroup" && subject["namespace"] != PLATFORM {
            subject.as_object_mut().unwrap().remove("namespace");
        }
    }
}

/// Valid objects, some of which name others that are missing. The last is a binding. Half of the
/// policies have conditions.
pub fn manifests(rng: &mut Rng) -> Vec<Value> {
    let mut all = Vec::new();
    for (name, home) in [("a", "team-a"), ("b", "team-b"), ("default", "team-b")] {
        all.push(manifest("Workspace", None, name, workspace(rng, home)));
    }
    for home in [PLATFORM, "team-a", "team-b", "stray"].map(Some) {
        all.extend(["r1", "r2"].map(|name| manifest("RbacRole", home, name, role(rng))));
        let mut group = json!({"members": several(rng, 0..3, |rng| subject(rng, &["User", "User", "ServiceAccount"]))});
        maybe(rng, 2, &mut group, "externalGroups", |_| json!(["ext"]));
        all.push(manifest("RbacGroup", home, "one", group));
        all.push(manifest(
            "ServiceAccount",
            home,
            "one",
            json!({"disabled": rng.u32(..6) == 0}),
        ));
    }
    all.retain(|_| rng.u32(..8) > 0);
    all.extend((0..rng.usize(3..12)).map(|n| binding(rng, &format!("b{n}"))));
    if rng.bool() {
        conditions::add_to(&mut all, rng);
    }
    all
}

/// Everyone holds 60 bindings in workspace `a`, to 40 roles. Most rules are for an action or a path
/// that nobody asks about, so that each of the others matters.
pub fn crowded(rng: &mut Rng) -> Vec<Value> {
    let mut all = vec![manifest(
        "Workspace",
        None,
        "a",
        json!({"namespaces": ["prod.eng", "prod-x", "dev"]}),
    )];
    for number in 0..40 {
        let mut spec = role(rng);
        if number % 8 == 0 {
            let named = |rng: &mut Rng| json!({"type": "flow", "names": some(rng, &["n", "n*", "no*", "m"]), "actions": ["edit"]});
            spec["resources"] = several(rng, 33..36, named);
        }
        for (list, key, unused) in [
            ("endpoints", "path", json!("/unused")),
            ("resources", "actions", json!(["unused"])),
        ] {
            spec[list]
                .as_array_mut()
                .unwrap()
                .iter_mut()
                .for_each(|rule| _ = (rng.u32(..8) > 0).then(|| rule[key] = unused.clone()));
        }
        all.push(manifest(
            "RbacRole",
            Some(PLATFORM),
            &format!("r{number}"),
            spec,
        ));
    }
    all.extend((0..60).map(|number| {
        let mut spec = binding(rng, "b")["spec"].take();
        (spec["roleRef"], spec["subjects"]) = (
            json!({"name": format!("r{}", number % 40)}),
            json!([{"kind": "AllUsers"}]),
        );
        spec["workspaces"] = json!([pick(rng, &["a", "a", "*"])]);
        manifest("RbacBinding", Some(PLATFORM), &format!("b{number}"), spec)
    }));
    if rng.bool() {
        conditions::add_to(&mut all, rng);
    }
    all
}

/// As [`manifests`], with filler that nobody asks about. It pushes the rest past each width that
/// the index packs: of types, actions, namespaces, a subject's groups, and the grants of one
/// holder.
pub fn padded(rng: &mut Rng) -> Vec<Value> {
    let mut all = manifests(rng);
    let actions = several(rng, 1..24, |rng| format!("act{}", rng.u8(..)).into());
    let rules = several(
        rng,
        1..48,
        |rng| json!({"type": format!("type{}", rng.u8(..)), "actions": actions}),
    );
    all.push(manifest(
        "RbacRole",
        Some(PLATFORM),
        "filler",
        json!({"resources": rules}),
    ));
    let mut holders: Vec<_> = (0..4).map(|_| any_subject(rng)).collect();
    for name in (0..rng.usize(..7)).map(|number| format!("filler{number}")) {
        let members = USERS.map(|user| json!({"kind": "User", "name": user}));
        all.push(manifest(
            "RbacGroup",
            Some(PLATFORM),
            &name,
            json!({"members": members, "externalGroups": ["ext"]}),
        ));
        holders.push(json!({"kind": "RbacGroup", "name": name}));
    }
    for number in 0..rng.usize(1..24) {
        let namespaces = several(rng, 1..4, |rng| {
            format!("{}{}", pick(rng, &["a", "prod.a"]), rng.u8(..)).into()
        });
        let spec = json!({"roleRef": {"name": "filler"}, "subjects": holders, "workspaces": ["a"], "namespaces": namespaces});
        all.push(manifest(
            "RbacBinding",
            Some(PLATFORM),
            &format!("a{number}"),
            spec,
        ));
    }
    all
}

#[derive(Clone, Copy, Debug)]
pub enum Who {
    User(&'static str, &'static [&'static str]),
    ServiceAccount(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub enum What {
    Endpoint(&'static str),
    Resource {
        kind: &'static str,
        name: Option<&'static str>,
        namespace: Option<&'static str>,
        properties: &'static [(&'static str, &'static str)],
    },
}

impl What {
    pub fn path(self) -> Option<&'static str> {
        match self {
            Self::Endpoint(path) => Some(path),
            Self::Resource { .. } => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Ask {
    pub who: Who,
    pub workspace: &'static str,
    pub action: &'static str,
    pub what: What,
    pub attributes: Attributes,
    pub at: Timestamp,
}

pub const USERS: [&str; 5] = ["u", "U", "v@x", "V@x", "stranger"];
pub const GROUPS: [&[&str]; 4] = [&[], &["ext"], &["Ext"], &["ext", "Ext"]];
pub const ACCOUNTS: [&str; 4] = ["ambit-system/one", "team-a/one", "team-b/one", "stray/one"];
pub const PATHS: [&str; 12] = [
    "/",
    "/a",
    "/A",
    "/c",
    "/a/b",
    "/A/b",
    "/a/B",
    "/a/c",
    "/c/b",
    "/a/b/c",
    "/rbac/x",
    "/workspaces",
];
pub const TYPES: [&str; 5] = ["flow", "FLOW", "Role", "other", "ambit.policy"];
pub const NAMES: [Option<&str>; 6] = [
    None,
    Some("n"),
    Some("note"),
    Some("nod"),
    Some("nu"),
    Some("m"),
];
pub const NAMESPACES: [Option<&str>; 6] = [
    None,
    Some("prod"),
    Some("prod.eng"),
    Some("prod.eng.x"),
    Some("production"),
    Some("dev"),
];
pub const PROPERTIES: [&[(&str, &str)]; 5] = [
    &[],
    &[("c", "1")],
    &[("c", "2")],
    &[("c", "3"), ("d", "1")],
    &[("c", "1"), ("d", "3")],
];

pub fn ask(rng: &mut Rng) -> Ask {
    let who = match rng.u32(..4) {
        0 => Who::ServiceAccount(pick(rng, &ACCOUNTS)),
        _ => Who::User(pick(rng, &USERS), pick(rng, &GROUPS)),
    };
    let (action, what) = if rng.bool() {
        (
            pick(rng, &["read", "create", "update", "delete"]),
            What::Endpoint(pick(rng, &PATHS)),
        )
    } else {
        let (kind, name, namespace) =
            (pick(rng, &TYPES), pick(rng, &NAMES), pick(rng, &NAMESPACES));
        (
            pick(rng, &["read", "Read", "edit", "impersonate"]),
            What::Resource {
                kind,
                name,
                namespace,
                properties: pick(rng, &PROPERTIES),
            },
        )
    };
    let workspace = pick(rng, &["a", "a", "a", "b", "b", "default", "X", "Y", "gone"]);
    Ask {
        who,
        workspace,
        action,
        what,
        attributes: pick(rng, &ATTRIBUTES),
        at: pick(rng, &TIMES).parse().unwrap(),
    }
}

impl Ask {
    pub fn with<T>(&self, then: impl FnOnce(&Request) -> T) -> T {
        let subject = match self.who {
            Who::User(name, groups) => Subject::user(name, groups),
            Who::ServiceAccount(key) => Subject::ServiceAccount(key),
        };
        let request = match self.what {
            What::Endpoint(path) => Request::endpoint(subject, self.action, path),
            What::Resource {
                kind,
                name,
                namespace,
                properties,
            } => {
                let resource = Resource::of_type(kind).with_properties(properties);
                let resource = name.map_or(resource, |name| resource.named(name));
                Request::resource(
                    subject,
                    self.action,
                    namespace.map_or(resource, |at| resource.in_namespace(at)),
                )
            }
        };
        let attribute = |(key, values): &(&'static str, &'static [&str])| match values {
            [one] => Attribute::new(key, one),
            _ => Attribute::list(key, values),
        };
        let attributes = Vec::from_iter(self.attributes.iter().map(attribute));
        then(
            &request
                .in_workspace(self.workspace)
                .with_attributes(&attributes),
        )
    }

    pub fn decide(&self, policy: &Policy) -> Decision {
        self.with(|request| policy.decide(request, self.at).unwrap())
    }
}
