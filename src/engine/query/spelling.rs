//! The names, paths and actions that a workspace's rules spell out: the candidates of a search.

use std::collections::{BTreeMap, BTreeSet};

use super::Inspector;
use crate::engine::document::{Binding, Document, Role, Selector};
use crate::engine::names::Text;
use crate::engine::request::Subject;

pub struct Spelling<'a> {
    document: &'a Document,
    workspace: Option<(&'a Text, &'a [Text])>,
    roles: Vec<&'a Role>,
    narrowings: Vec<&'a Selector>,
}

impl Inspector {
    /// From the workspace's bindings and its ceiling, or from the bindings of one subject there.
    pub fn spelling(&self, workspace: &str, only: Option<Subject>) -> Spelling<'_> {
        let bindings: Vec<&Binding> = match only {
            Some(subject) => self
                .held(&subject, workspace)
                .into_iter()
                .map(|held| held.binding)
                .collect(),
            None => self
                .bindings_in(workspace)
                .map(|(_, binding)| binding)
                .collect(),
        };
        let keys: BTreeSet<&Text> = bindings.iter().map(|binding| &binding.role).collect();
        let roles = keys
            .into_iter()
            .filter_map(|key| self.document.roles.get(key))
            .map(|role| &**role);
        let settings = self
            .policy
            .workspace(workspace)
            .filter(|_| !bindings.is_empty());
        Spelling {
            document: &self.document,
            workspace: settings.map(|(name, settings)| (name, &*settings.managed_from)),
            roles: roles
                .chain(self.ceiling(workspace).filter(|_| settings.is_some()))
                .collect(),
            narrowings: bindings
                .iter()
                .flat_map(|binding| binding.resources.iter().flatten())
                .collect(),
        }
    }
}

impl<'a> Spelling<'a> {
    /// Exact names; a prefix is no name.
    pub fn names(&self, kind: &str) -> BTreeSet<&'a str> {
        let rules = self
            .roles
            .iter()
            .flat_map(|role| &role.resources)
            .map(|rule| &rule.on);
        let selectors = rules
            .chain(self.narrowings.iter().copied())
            .filter(|selector| selector.kind.covers(kind));
        let patterns = selectors.flat_map(|selector| selector.names.iter().flatten());
        patterns
            .filter(|pattern| pattern.prefix().is_none())
            .map(|pattern| pattern.as_str())
            .collect()
    }

    /// Paths without wildcards.
    pub fn paths(&self) -> BTreeSet<&'a str> {
        let is_here = |only: &Text| self.workspace.is_some_and(|(name, _)| name == only);
        let rules = self
            .roles
            .iter()
            .flat_map(|role| &role.endpoints)
            .filter(|rule| rule.workspace.as_ref().is_none_or(is_here));
        rules
            .map(|rule| rule.path.as_str())
            .filter(|path| path.starts_with('/') && !path.contains('*'))
            .collect()
    }

    /// With the actions that RbacApis declare for the type, which is how a `*` gets spelt out.
    pub fn actions(&self, kind: &str) -> BTreeSet<&'a str> {
        let rules = self
            .roles
            .iter()
            .flat_map(|role| &role.resources)
            .filter(|rule| rule.on.kind.covers(kind));
        let manages = |key: &str| {
            self.workspace
                .iter()
                .flat_map(|(_, all)| *all)
                .any(|home| key.split('/').next() == Some(home))
        };
        let apis = self
            .document
            .apis
            .iter()
            .filter(|(key, api)| api.platform || manages(key));
        let declared = apis
            .flat_map(|(_, api)| &api.resource_types)
            .filter(|declared| declared.name.covers(kind));
        let words = rules
            .flat_map(|rule| &rule.actions)
            .chain(declared.flat_map(|declared| &declared.actions));
        let spellings: BTreeMap<_, _> = words
            .filter(|word| !word.is_all())
            .map(|word| (word.as_str().to_ascii_lowercase(), word.as_str()))
            .collect();
        spellings.into_values().collect()
    }
}
