//! The configuration of one rbac policy, and how several in a row combine.

use std::collections::BTreeSet;

use crate::import::field::{Field, Read};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Gate {
    pub roles: BTreeSet<String>,
    /// All the roles are needed, and not just one.
    pub strict: bool,
}

impl Gate {
    pub fn read(configuration: &Field) -> Read<Self> {
        configuration.allow_only("roles strict")?;
        let list = configuration.get("roles");
        if !list.is_given() {
            return Err(list.error("it is missing or has no value; list the roles"));
        }
        let roles: BTreeSet<_> = list.texts()?.into_iter().map(str::to_owned).collect();
        // With fewer than two roles both modes mean the same, and one spelling lets gates compare.
        let strict = configuration.get("strict").flag(true)? || roles.len() < 2;
        Ok(Self { roles, strict })
    }

    /// Whether everyone who passes this gate passes the other.
    pub fn implies(&self, other: &Self) -> bool {
        match (self.strict, other.strict) {
            (true, true) => self.roles.is_superset(&other.roles),
            (true, false) => !self.roles.is_disjoint(&other.roles),
            (false, true) => other.roles.is_empty(),
            (false, false) => self.roles.is_subset(&other.roles),
        }
    }

    /// The one gate that is the same as all of these in a row, if there is one. It is either all
    /// the strict ones together, or one of the gates themselves.
    pub fn of_all(gates: &[&Self]) -> Option<Self> {
        let strict_gates = gates.iter().filter(|gate| gate.strict);
        let together = Self {
            roles: strict_gates.flat_map(|gate| gate.roles.clone()).collect(),
            strict: true,
        };
        let implies_all = |candidate: &&Self| gates.iter().all(|gate| candidate.implies(gate));
        let mut candidates = [&together].into_iter().chain(gates.iter().copied());
        candidates.find(implies_all).cloned()
    }
}

/// Lends the configuration of any step.
pub fn with_configuration<T>(step: &Field, read: impl FnOnce(&Field) -> Read<T>) -> Read<T> {
    let configuration = step.get("configuration");
    let Some(text) = configuration.as_str() else {
        return read(&configuration);
    };
    // The management API gives it as JSON inside a string.
    let value = serde_json::from_str(text)
        .map_err(|error| configuration.error(format!("it is not JSON: {error}")))?;
    read(&configuration.holding(&value))
}
