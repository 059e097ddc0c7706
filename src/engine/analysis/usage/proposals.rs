//! What no logged request needed, and can go without widening anything.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use jiff::Timestamp;
use serde::Serialize;

use super::harm::{Harm, Removal};
use super::marks::Marks;
use super::span::Span;
use crate::engine::analysis::who::Who;
use crate::engine::document::{Binding, EndpointRule, Principal, Role, RuleEffect, SectionName};
use crate::engine::rules::role_rules::RulePosition;
use crate::engine::rules::user_names::canonical;
use crate::engine::text::{Actions, Text, key, listed, listed_in_full};

/// When an object's spec was last written, if that is known.
pub type Changed<'a> = &'a dyn Fn(SectionName, &str) -> Option<Timestamp>;

#[derive(Debug, Serialize)]
#[serde(
    tag = "kind",
    rename_all = "camelCase",
    rename_all_fields = "camelCase"
)]
pub enum Proposal {
    Binding {
        binding: Text,
        role: Text,
        subjects: Vec<Who>,
        workspaces: Vec<Text>,
        #[serde(skip_serializing_if = "Option::is_none")]
        description: Option<Text>,
    },
    Actions {
        role: Text,
        /// Its place in the role as that is now, such as `resources[0]`.
        rule: String,
        rule_text: String,
        actions: Vec<String>,
        /// It would have no action left, so the rule itself goes.
        whole_rule: bool,
    },
    Member {
        group: Text,
        member: Who,
    },
}

/// Something that no request needed, and that is not proposed all the same.
#[derive(Debug, Serialize)]
pub struct Kept {
    #[serde(flatten)]
    pub what: Proposal,
    pub because: String,
}

#[derive(Debug, Default, Serialize)]
pub struct Unused {
    #[serde(flatten)]
    pub span: Span,
    pub unused: Vec<Proposal>,
    pub kept: Vec<Kept>,
    pub notes: Vec<String>,
}

type Keyed<'a> = (&'a Text, &'a Binding);

struct Proposer<'a> {
    marks: &'a Marks<'a>,
    harm: Harm<'a>,
    changed: Changed<'a>,
    found: Unused,
}

impl Marks<'_> {
    pub fn finish(&self, changed: Changed) -> Unused {
        let mut proposer = Proposer {
            marks: self,
            harm: Harm::new(self.inspector),
            changed,
            found: Unused::default(),
        };
        let document = self.inspector.document();
        let mut by_role = BTreeMap::<&Text, Vec<Keyed>>::new();
        let mut by_group = BTreeMap::<&Text, Vec<Keyed>>::new();
        for (key, binding) in document.bindings.iter() {
            proposer.consider_binding((key, binding));
            by_role
                .entry(&binding.role)
                .or_default()
                .push((key, binding));
            for subject in &binding.subjects {
                if let Principal::RbacGroup(group) = subject {
                    by_group.entry(group).or_default().push((key, binding));
                }
            }
        }
        // The role and the groups of a binding that nobody used need no lines of their own.
        let is_in_use = |bindings: &Vec<Keyed>| {
            let mut keys = bindings.iter().map(|(key, _)| key.as_str());
            keys.any(|key| self.marked.bindings.contains(key))
        };
        for (key, bindings) in by_role.iter().filter(|(_, all)| is_in_use(all)) {
            proposer.consider_role(key, bindings);
        }
        for (key, bindings) in by_group.iter().filter(|(_, all)| is_in_use(all)) {
            proposer.consider_group(key, bindings);
        }
        Unused {
            span: self.span,
            notes: self.notes(),
            ..proposer.found
        }
    }

    fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if self.span.dropped > 0 {
            notes.push("lines were dropped, so some of these may have been used".to_owned());
        }
        let is_silent = |name: &&Text| {
            let mut bindings = self.inspector.bindings_in(name);
            !self.marked.workspaces.contains(name)
                && bindings.any(|(_, one)| one.lists_workspace(name))
        };
        let silent = listed(
            self.inspector
                .document()
                .workspaces
                .keys()
                .filter(is_silent),
        );
        if !silent.is_empty() {
            notes.push(format!(
                "no logged request was allowed in {silent}; check that you gave every server's log"
            ));
        }
        notes
    }
}

impl<'a> Proposer<'a> {
    fn add(&mut self, what: Proposal, objection: Option<String>) {
        match objection {
            Some(because) => self.found.kept.push(Kept { what, because }),
            None => self.found.unused.push(what),
        }
    }

    fn youth(&self, section: SectionName, key: &str) -> Option<String> {
        let changed = (self.changed)(section, key)?;
        let is_young = self.marks.span.from.is_none_or(|start| start < changed);
        is_young.then(|| format!("{key} was made or changed at {changed}, after the log begins"))
    }

    /// A grant is as young as the youngest of its parts.
    fn youth_of_grant(&self, (key, binding): Keyed) -> Option<String> {
        if binding.not_before > self.marks.span.from {
            return Some(format!("{key} starts after the log begins"));
        }
        let of_group = |subject: &Principal| match subject {
            Principal::RbacGroup(key) => self.youth(SectionName::Groups, key),
            Principal::ServiceAccount(key) => self.youth(SectionName::ServiceAccounts, key),
            _ => None,
        };
        self.youth(SectionName::Bindings, key)
            .or_else(|| self.youth(SectionName::Roles, &binding.role))
            .or_else(|| binding.subjects.iter().find_map(of_group))
    }

    fn objection(&self, bindings: &[Keyed<'a>], removal: Option<Removal>) -> Option<String> {
        let widening = |keyed: &Keyed<'a>| {
            let role = self.marks.inspector.document().role(&keyed.1.role);
            let is_guard = role.is_some_and(|role| role.has_deny() && !role.has_allow());
            if is_guard && matches!(removal, Some(Removal::Member(_))) {
                return Some(format!(
                    "{} denies or suspends the group's members",
                    keyed.0
                ));
            }
            let other = self.harm.of(*keyed, removal?)?;
            Some(format!("without it, someone could get more from {other}"))
        };
        let mut young = bindings
            .iter()
            .filter_map(|keyed| self.youth_of_grant(*keyed));
        young.next().or_else(|| bindings.iter().find_map(widening))
    }

    fn consider_binding(&mut self, (key, binding): Keyed<'a>) {
        let role = self.marks.inspector.document().role(&binding.role);
        // One that only denies is there for the day that it is needed, and `validate` tells of broken ones.
        let is_grant =
            role.is_some_and(|role| !role.inert && (role.has_allow() || !role.has_deny()));
        // A workspace's owners are no RbacBinding.
        let is_object = key::is_well_formed(key) && !binding.inert;
        if !is_grant || !is_object || self.marks.marked.bindings.contains(key.as_str()) {
            return;
        }
        let proposal = Proposal::Binding {
            binding: key.clone(),
            role: binding.role.clone(),
            subjects: binding.subjects.iter().map(Who::from).collect(),
            workspaces: binding.workspaces.clone(),
            description: binding.description.clone(),
        };
        let objection = self.objection(&[(key, binding)], Some(Removal::Binding));
        self.add(proposal, objection);
    }

    fn consider_role(&mut self, key: &Text, bindings: &[Keyed<'a>]) {
        let document = self.marks.inspector.document();
        // A ceiling's actions are needed by other roles' requests.
        let mut ceilings = document.workspaces.values().flat_map(|one| one.ceilings());
        let is_editable = key::is_well_formed(key) && !ceilings.any(|ceiling| ceiling == key);
        let Some(role) = document.role(key).filter(|role| is_editable && !role.inert) else {
            return;
        };
        for (position, rule_text, actions, endpoint_rule) in allows_of(role) {
            let is_unused = |(number, _): &&(usize, &str)| {
                !self
                    .marks
                    .marked
                    .actions
                    .contains(&(key, position, *number))
            };
            let unused: Vec<_> = actions.iter().filter(is_unused).collect();
            if unused.is_empty() {
                continue;
            }
            let whole_rule = unused.len() == actions.len();
            let proposal = Proposal::Actions {
                role: key.clone(),
                rule: position.to_string(),
                rule_text,
                actions: unused.iter().map(|(_, name)| name.to_string()).collect(),
                whole_rule,
            };
            let removal = endpoint_rule.filter(|_| whole_rule).map(Removal::Rule);
            self.add(proposal, self.objection(bindings, removal));
        }
    }

    fn consider_group(&mut self, key: &Text, bindings: &[Keyed<'a>]) {
        let marked = &self.marks.marked;
        let group = self.marks.inspector.document().group(key);
        let Some(group) = group.filter(|one| !one.inert && !marked.whole_groups.contains(key))
        else {
            return;
        };
        for member in &group.members {
            if marked.members.contains(&(key.clone(), canonical(member))) {
                continue;
            }
            let proposal = Proposal::Member {
                group: key.clone(),
                member: member.into(),
            };
            self.add(
                proposal,
                self.objection(bindings, Some(Removal::Member(member))),
            );
        }
    }
}

/// Its place, its words, its actions with their positions, and itself if it is an endpoint rule.
type Allow<'r> = (
    RulePosition,
    String,
    Vec<(usize, &'r str)>,
    Option<&'r EndpointRule>,
);

fn allows_of(role: &Role) -> Vec<Allow<'_>> {
    let mut allows = Vec::new();
    for (number, rule) in role.endpoints.iter().enumerate() {
        let listed = Actions::EACH
            .into_iter()
            .filter(|one| rule.actions.contains(*one));
        let actions = listed.filter_map(|one| Some((one.position(), one.names().next()?)));
        if rule.effect == RuleEffect::Allow {
            let position = RulePosition::Endpoints(number);
            allows.push((position, rule.to_string(), actions.collect(), Some(rule)));
        }
    }
    for (number, rule) in role.resources.iter().enumerate() {
        let actions = rule.actions.iter().map(|word| word.as_str()).enumerate();
        if rule.effect == RuleEffect::Allow {
            let position = RulePosition::Resources(number);
            allows.push((position, rule.to_string(), actions.collect(), None));
        }
    }
    allows
}

impl Display for Proposal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Binding {
                binding,
                role,
                subjects,
                workspaces,
                description,
            } => {
                let subjects = listed(subjects.iter().map(|who| &who.text));
                let workspaces = listed(workspaces);
                write!(
                    f,
                    "the binding {binding}\n    {role} for {subjects} in {workspaces}"
                )?;
                description
                    .iter()
                    .try_for_each(|text| write!(f, "\n    {text:?}"))
            }
            Self::Actions {
                role,
                rule,
                rule_text,
                actions,
                whole_rule,
            } => {
                if !whole_rule {
                    write!(f, "{} in ", listed_in_full(actions))?;
                }
                write!(f, "the rule {rule} of role {role}\n    {rule_text}")
            }
            Self::Member { group, member } => write!(f, "{} in RbacGroup {group}", member.text),
        }
    }
}

impl Display for Unused {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for proposal in &self.unused {
            writeln!(f, "remove {proposal}")?;
        }
        for Kept { what, because } in &self.kept {
            writeln!(f, "keep {what}\n    unused, but {because}")?;
        }
        for note in &self.notes {
            writeln!(f, "! {note}")?;
        }
        write!(f, "{} to remove, going by {}", self.unused.len(), self.span)
    }
}
