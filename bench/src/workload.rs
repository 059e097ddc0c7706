//! The seeded workload that every engine gets.

use std::collections::{BTreeSet, HashSet};

use ambit::{Objects, Request, Resource, Subject};
use fastrand::Rng;
use serde_json::{Value, json};

pub const TYPES: [&str; 12] = [
    "FLOW",
    "EXECUTION",
    "TEMPLATE",
    "NAMESPACE",
    "KVSTORE",
    "SECRET",
    "TEST",
    "CREDENTIAL",
    "APP",
    "ASSET",
    "DASHBOARD",
    "BLUEPRINT",
];
pub const ACTIONS: [&str; 4] = ["read", "create", "update", "delete"];
pub const ROLES: usize = 20;
pub const REQUESTS: usize = 100_000;
const LEVELS: [[&str; 3]; 3] = [
    ["prod", "staging", "dev"],
    ["engineering", "finance", "sales"],
    ["eu", "us", "apac"],
];

#[derive(Clone, Copy)]
pub struct Size {
    pub name: &'static str,
    pub workspaces: usize,
    pub users: usize,
    pub groups: usize,
    pub bindings: usize,
}

pub const S: Size = Size {
    name: "S",
    workspaces: 10,
    users: 100,
    groups: 20,
    bindings: 200,
};
pub const M: Size = Size {
    name: "M",
    workspaces: 100,
    users: 10_000,
    groups: 1000,
    bindings: 10_000,
};
pub const L: Size = Size {
    name: "L",
    workspaces: 1000,
    users: 100_000,
    groups: 10_000,
    bindings: 100_000,
};

#[derive(Clone, Copy)]
pub enum Holder {
    User(usize),
    Group(usize),
}

impl Holder {
    pub fn name(self) -> String {
        match self {
            Self::User(number) => format!("user-{number}@example.com"),
            Self::Group(number) => format!("group-{number}"),
        }
    }
}

pub fn workspace_name(number: usize) -> String {
    format!("tenant-{number}")
}

pub struct Binding {
    pub holder: Holder,
    pub role: usize,
    pub workspace: usize,
    /// Empty for the whole workspace.
    pub namespace: String,
}

/// A request as a caller has it: all text.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ask {
    pub user: &'static str,
    pub workspace: &'static str,
    pub action: &'static str,
    pub kind: &'static str,
    pub namespace: &'static str,
    pub allowed: bool,
}

impl Ask {
    #[inline]
    pub fn request(&self) -> Request<'_> {
        let resource = Resource::of_type(self.kind).in_namespace(self.namespace);
        Request::resource(Subject::user(self.user, &[]), self.action, resource)
            .in_workspace(self.workspace)
    }
}

pub struct Workload {
    pub size: Size,
    /// Each role's types and actions.
    pub roles: Vec<BTreeSet<(&'static str, &'static str)>>,
    /// Each user's groups.
    pub memberships: Vec<[usize; 3]>,
    pub bindings: Vec<Binding>,
}

pub fn pick<T: Copy>(rng: &mut Rng, from: &[T]) -> T {
    from[rng.usize(..from.len())]
}

/// Extends a namespace at random until it has `depth` segments.
fn deepen(rng: &mut Rng, namespace: &str, depth: usize) -> String {
    let given = namespace.split_terminator('.').collect::<Vec<_>>();
    (0..depth.max(given.len()))
        .map(|at| given.get(at).copied().unwrap_or(pick(rng, &LEVELS[at])))
        .collect::<Vec<_>>()
        .join(".")
}

/// Every namespace that a request may name.
pub fn leaves() -> Vec<String> {
    let [top, middle, bottom] = LEVELS;
    top.iter()
        .flat_map(|a| {
            middle
                .iter()
                .flat_map(move |b| bottom.map(|c| format!("{a}.{b}.{c}")))
        })
        .collect()
}

/// The whole workspace, each ancestor, and the namespace itself.
pub fn lineage(namespace: &str) -> impl Iterator<Item = &str> {
    [""].into_iter()
        .chain(namespace.match_indices('.').map(|(at, _)| &namespace[..at]))
        .chain([namespace])
}

/// Lays requests out one after another in a buffer, as a server receives them. None shares its text
/// with another.
pub fn packed<const N: usize>(requests: &[([String; N], bool)]) -> Vec<([&'static str; N], bool)> {
    let mut rest: &str = requests
        .iter()
        .flat_map(|(texts, _)| texts)
        .map(String::as_str)
        .collect::<String>()
        .leak();
    let mut next = |text: &String| {
        let own;
        (own, rest) = rest.split_at(text.len());
        own
    };
    requests
        .iter()
        .map(|(texts, allowed)| (texts.each_ref().map(&mut next), *allowed))
        .collect()
}

pub fn manifest(kind: &str, namespace: Option<&str>, name: &str, spec: Value) -> Value {
    json!({"apiVersion": "rbac.ambit.dev/v1", "kind": kind, "metadata": {"name": name, "namespace": namespace}, "spec": spec})
}

pub fn objects(manifests: &[Value]) -> Objects {
    let mut objects = Objects::default();
    manifests
        .iter()
        .for_each(|manifest| objects.insert(manifest).expect("a manifest of ambit's"));
    objects
}

impl Workload {
    /// A user's groups are neighbours, so most of what it holds is in one workspace and must all be
    /// weighed.
    pub fn new(size: Size) -> Self {
        let rng = &mut Rng::with_seed(1);
        let roles = (0..ROLES)
            .map(|_| {
                (0..9)
                    .map(|_| (pick(rng, &TYPES), pick(rng, &ACTIONS)))
                    .collect()
            })
            .collect();
        let neighbours = |first: usize| [0, 1, 2].map(|step| (first + step) % size.groups);
        let memberships: Vec<_> = (0..size.users)
            .map(|_| neighbours(rng.usize(..size.groups)))
            .collect();
        let binding = |_| {
            let (user, depth) = (rng.usize(..size.users), rng.usize(..4));
            let group = memberships[user][0];
            Binding {
                holder: if rng.bool() {
                    Holder::User(user)
                } else {
                    Holder::Group(group)
                },
                role: rng.usize(..ROLES),
                workspace: group * size.workspaces / size.groups,
                namespace: deepen(rng, "", depth),
            }
        };
        Self {
            size,
            roles,
            bindings: (0..size.bindings).map(binding).collect(),
            memberships,
        }
    }

    /// Each user's bindings, direct or not.
    pub fn held(&self) -> Vec<Vec<&Binding>> {
        let (mut users, mut groups) = (
            vec![Vec::new(); self.size.users],
            vec![Vec::new(); self.size.groups],
        );
        for binding in &self.bindings {
            match binding.holder {
                Holder::User(number) => users[number].push(binding),
                Holder::Group(number) => groups[number].push(binding),
            }
        }
        for (own, memberships) in users.iter_mut().zip(&self.memberships) {
            own.extend(memberships.iter().flat_map(|group| &groups[*group]));
        }
        users
    }

    /// Distinct and shuffled, and half allowed. A denied one is in a workspace where its user holds
    /// something.
    pub fn asks(&self) -> Vec<Ask> {
        let (rng, held) = (&mut Rng::with_seed(2), self.held());
        let (mut seen, mut all, mut counts) = (HashSet::new(), Vec::new(), [0; 2]);
        while all.len() < REQUESTS {
            let user = rng.usize(..self.size.users);
            let Some(near) = rng.choice(&held[user]) else {
                continue;
            };
            let (permission, namespace) = match rng.bool() {
                true => (
                    *rng.choice(&self.roles[near.role]).expect("a rule"),
                    deepen(rng, &near.namespace, 3),
                ),
                false => ((pick(rng, &TYPES), pick(rng, &ACTIONS)), deepen(rng, "", 3)),
            };
            let allowed = held[user].iter().any(|binding| {
                binding.workspace == near.workspace
                    && self.roles[binding.role].contains(&permission)
                    && lineage(&namespace).any(|above| above == binding.namespace)
            });
            let ask = (
                [
                    Holder::User(user).name(),
                    workspace_name(near.workspace),
                    permission.1.into(),
                    permission.0.into(),
                    namespace,
                ],
                allowed,
            );
            if counts[usize::from(allowed)] < REQUESTS / 2 && seen.insert(ask.clone()) {
                counts[usize::from(allowed)] += 1;
                all.push(ask);
            }
        }
        rng.shuffle(&mut all);
        let ask =
            |([user, workspace, action, kind, namespace], allowed): ([&'static str; 5], bool)| {
                Ask {
                    user,
                    workspace,
                    action,
                    kind,
                    namespace,
                    allowed,
                }
            };
        packed(&all).into_iter().map(ask).collect()
    }

    /// The workspaces and the groups.
    pub fn directory(&self) -> Vec<Value> {
        let mut members = vec![Vec::new(); self.size.groups];
        for (user, groups) in self.memberships.iter().enumerate() {
            groups.iter().for_each(|group| {
                members[*group].push(json!({"kind": "User", "name": Holder::User(user).name()}))
            });
        }
        let workspaces = (0..self.size.workspaces).map(|number| {
            let spec = json!({"managedFrom": [format!("team-{number}")], "namespaces": leaves()});
            manifest("Workspace", None, &workspace_name(number), spec)
        });
        let groups = members.into_iter().enumerate();
        let group = |(number, members)| {
            manifest(
                "RbacGroup",
                None,
                &Holder::Group(number).name(),
                json!({"members": members}),
            )
        };
        workspaces.chain(groups.map(group)).collect()
    }

    pub fn manifests(&self) -> Vec<Value> {
        let mut all = self.directory();
        all.extend(self.roles.iter().enumerate().map(|(number, rules)| {
            let rules: Vec<_> = rules
                .iter()
                .map(|(kind, action)| json!({"type": kind, "actions": [action]}))
                .collect();
            manifest(
                "RbacRole",
                None,
                &format!("role-{number}"),
                json!({"resources": rules}),
            )
        }));
        all.extend(self.bindings.iter().enumerate().map(|(number, binding)| {
            let mut spec = binding.spec();
            if !binding.namespace.is_empty() {
                spec["namespaces"] = json!([binding.namespace]);
            }
            manifest(
                "RbacBinding",
                Some(&format!("team-{}", binding.workspace)),
                &format!("binding-{number}"),
                spec,
            )
        }));
        all
    }

    /// The data for `model.rego`.
    pub fn rego_data(&self) -> Value {
        let mut data = json!({});
        for (user, groups) in self.memberships.iter().enumerate() {
            let names: Vec<_> = groups
                .map(Holder::Group)
                .into_iter()
                .chain([Holder::User(user)])
                .map(Holder::name)
                .collect();
            data["subjects"][Holder::User(user).name()] = json!(names);
        }
        for Binding {
            holder,
            role,
            workspace,
            namespace,
        } in &self.bindings
        {
            let roles = &mut data["grants"][holder.name()][workspace_name(*workspace)][namespace];
            *roles = roles
                .as_array()
                .into_iter()
                .flatten()
                .cloned()
                .chain([json!(format!("role-{role}"))])
                .collect();
        }
        for (number, rules) in self.roles.iter().enumerate() {
            rules.iter().for_each(|(kind, action)| {
                data["roles"][kind][action][format!("role-{number}")] = json!(true)
            });
        }
        leaves()
            .iter()
            .for_each(|leaf| data["lineage"][leaf] = lineage(leaf).collect());
        data
    }
}

impl Binding {
    /// Without its namespace.
    pub fn spec(&self) -> Value {
        let subject = match self.holder {
            Holder::User(_) => json!({"kind": "User", "name": self.holder.name()}),
            Holder::Group(_) => {
                json!({"kind": "RbacGroup", "name": self.holder.name(), "namespace": "ambit-system"})
            }
        };
        json!({
            "roleRef": {"name": format!("role-{}", self.role), "from": "Platform"},
            "subjects": [subject],
            "workspaces": [workspace_name(self.workspace)],
        })
    }
}
