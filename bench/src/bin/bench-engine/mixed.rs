//! The workload with what real policies also have: denies, ceilings, expiry, names and external
//! groups.

use std::collections::BTreeSet;

use ambit::{Request, Resource, Subject};
use ambit_bench::workload::{
    ACTIONS, Ask, Binding, Holder, Size, TYPES, Workload, lineage, manifest, packed, pick,
    workspace_name,
};
use fastrand::Rng;
use serde_json::{Value, json};

pub const EXTERNAL_GROUPS: usize = 20;

/// The moment of every request, and the two at which bindings expire.
pub const NOW: i64 = 1_800_000_000;
const EXPIRIES: [i64; 2] = [NOW - 3600, NOW + 3600];

const PREFIXES: [&str; 4] = ["app-a-", "app-b-", "app-c-", "secret-"];

/// Each role denies one of its types under this prefix.
pub const DENIED_PREFIX: &str = "secret-";

/// What a binding has besides its subject, its role and its place.
pub struct Terms {
    pub expires_at: Option<i64>,
    /// It counts only for names that start with this.
    pub prefix: Option<&'static str>,
}

pub struct Mixed {
    pub plain: Workload,
    /// For each binding.
    pub terms: Vec<Terms>,
    /// For each role.
    pub denied_types: Vec<&'static str>,
    /// The types and actions that the ceiling allows. Every second workspace has it.
    pub ceiling: BTreeSet<(&'static str, &'static str)>,
}

pub struct MixedAsk {
    pub plain: Ask,
    pub name: &'static str,
    pub groups: [&'static str; EXTERNAL_GROUPS],
}

impl MixedAsk {
    #[inline]
    pub fn request(&self) -> Request<'_> {
        let ask = &self.plain;
        let resource = Resource::of_type(ask.kind)
            .in_namespace(ask.namespace)
            .named(self.name);
        Request::resource(Subject::user(ask.user, &self.groups), ask.action, resource)
            .in_workspace(ask.workspace)
    }
}

pub fn has_ceiling(workspace: usize) -> bool {
    workspace.is_multiple_of(2)
}

impl Mixed {
    pub fn new(size: Size) -> Self {
        let rng = &mut Rng::with_seed(3);
        let plain = Workload::new(size);
        let terms = plain.bindings.iter().map(|_| Terms {
            expires_at: (rng.u8(..4) == 0).then(|| pick(rng, &EXPIRIES)),
            prefix: (rng.u8(..4) == 0).then(|| pick(rng, &PREFIXES)),
        });
        let pairs = TYPES
            .into_iter()
            .flat_map(|kind| ACTIONS.map(|action| (kind, action)));
        Self {
            terms: terms.collect(),
            denied_types: plain
                .roles
                .iter()
                .map(|rules| rng.choice(rules).expect("a rule").0)
                .collect(),
            ceiling: pairs.filter(|_| rng.u8(..8) > 0).collect(),
            plain,
        }
    }

    pub fn bindings(&self) -> impl Iterator<Item = (&Binding, &Terms)> {
        self.plain.bindings.iter().zip(&self.terms)
    }

    /// The groups are external here, so the policy does not list their members.
    pub fn manifests(&self) -> Vec<Value> {
        let rules = |pairs: &BTreeSet<(&str, &str)>| -> Vec<Value> {
            pairs
                .iter()
                .map(|(kind, action)| json!({"type": kind, "actions": [action]}))
                .collect()
        };
        let mut all = vec![manifest(
            "RbacRole",
            None,
            "ceiling",
            json!({"resources": rules(&self.ceiling)}),
        )];
        let workspaces = self
            .plain
            .directory()
            .into_iter()
            .take(self.plain.size.workspaces);
        for (number, mut workspace) in workspaces.enumerate() {
            if has_ceiling(number) {
                workspace["spec"]["ceiling"] = json!({"name": "ceiling"});
            }
            all.push(workspace);
        }
        for (number, (pairs, kind)) in self.plain.roles.iter().zip(&self.denied_types).enumerate() {
            let mut rules = rules(pairs);
            rules.push(json!({"type": kind, "actions": ["*"], "names": [format!("{DENIED_PREFIX}*")], "effect": "Deny"}));
            all.push(manifest(
                "RbacRole",
                None,
                &format!("role-{number}"),
                json!({"resources": rules}),
            ));
        }
        for (number, (binding, terms)) in self.bindings().enumerate() {
            let home = format!("team-{}", binding.workspace);
            all.push(manifest(
                "RbacBinding",
                Some(&home),
                &format!("binding-{number}"),
                spec_of(binding, terms),
            ));
        }
        all
    }

    /// The plain workload's requests, each with a name and with its user's groups among others.
    pub fn asks(&self) -> Vec<MixedAsk> {
        let rng = &mut Rng::with_seed(4);
        let mut by_workspace = std::collections::HashMap::<_, Vec<_>>::new();
        for (binding, terms) in self.bindings() {
            let held = (binding.holder.name(), binding, terms);
            by_workspace
                .entry(workspace_name(binding.workspace))
                .or_default()
                .push(held);
        }

        let plain = self.plain.asks();
        let mut texts = Vec::new();
        for ask in &plain {
            let digits = ask
                .user
                .trim_matches(|letter: char| !letter.is_ascii_digit());
            let own = self.plain.memberships[digits.parse::<usize>().expect("a user's number")];
            let mut groups: Vec<_> = own.map(|group| Holder::Group(group).name()).into();
            groups.extend(
                (groups.len()..EXTERNAL_GROUPS).map(|n| format!("unbound-{n}-{}", rng.u8(..))),
            );
            rng.shuffle(&mut groups);
            let name = format!("{}{}", pick(rng, &PREFIXES), rng.u8(..));

            let here = by_workspace[ask.workspace].iter();
            let held = here.filter(|(holder, ..)| holder == ask.user || groups.contains(holder));
            let allowed = self.allows(
                ask,
                &name,
                held.map(|(_, binding, terms)| (*binding, *terms)),
            );
            groups.push(name);
            texts.push((
                <[String; EXTERNAL_GROUPS + 1]>::try_from(groups).expect("so many"),
                allowed,
            ));
        }
        let both = plain.into_iter().zip(packed(&texts));
        both.map(|(ask, ([groups @ .., name], allowed))| MixedAsk {
            plain: Ask { allowed, ..ask },
            name,
            groups,
        })
        .collect()
    }

    fn allows<'a>(
        &self,
        ask: &Ask,
        name: &str,
        held: impl Iterator<Item = (&'a Binding, &'a Terms)>,
    ) -> bool {
        let permission = (ask.kind, ask.action);
        let mut is_allowed = false;
        for (binding, terms) in held {
            let counts = lineage(ask.namespace).any(|above| above == binding.namespace)
                && terms.expires_at.is_none_or(|end| NOW < end)
                && terms.prefix.is_none_or(|prefix| name.starts_with(prefix));
            if counts
                && self.denied_types[binding.role] == ask.kind
                && name.starts_with(DENIED_PREFIX)
            {
                return false;
            }
            is_allowed |= counts
                && self.plain.roles[binding.role].contains(&permission)
                && (!has_ceiling(binding.workspace) || self.ceiling.contains(&permission));
        }
        is_allowed
    }
}

fn spec_of(binding: &Binding, terms: &Terms) -> Value {
    let mut spec = binding.spec();
    if let Holder::Group(_) = binding.holder {
        spec["subjects"] = json!([{"kind": "Group", "name": binding.holder.name()}]);
    }
    if !binding.namespace.is_empty() {
        spec["namespaces"] = json!([binding.namespace]);
    }
    if let Some(end) = terms.expires_at {
        spec["expiresAt"] = ambit::Timestamp::from_second(end)
            .expect("a moment")
            .to_string()
            .into();
    }
    if let Some(prefix) = terms.prefix {
        spec["resources"] = json!([{"type": "*", "names": [format!("{prefix}*")]}]);
    }
    spec
}
