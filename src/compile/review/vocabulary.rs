//! Checks roles, bindings and routes against the resource types that RbacApis declare.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use super::Report;
use crate::api::fault::Path;
use crate::engine::POLICY_TYPE;
use crate::engine::document::{Binding, Document, Role};
use crate::engine::names::{Word, closest, listed, suggestion};
use crate::engine::protected::{Api, Permission};

#[derive(Clone, Default)]
struct Declared<'a> {
    spelling: &'a str,
    actions: BTreeSet<&'a str>,
    namespaced: bool,
}

/// By lower-case name.
type Types<'a> = BTreeMap<String, Declared<'a>>;

pub struct Vocabulary<'a> {
    platform: Types<'a>,
    /// A tenant's RbacApi speaks for its own Kubernetes namespace only, on top of the platform's.
    tenants: HashMap<&'a str, Types<'a>>,
}

fn declare<'a>(api: &'a Api, types: &mut Types<'a>) {
    for kind in &api.resource_types {
        let declared = types
            .entry(kind.name.as_str().to_ascii_lowercase())
            .or_default();
        declared.spelling = kind.name.as_str();
        declared
            .actions
            .extend(kind.actions.iter().map(Word::as_str));
        declared.namespaced |= kind.namespaced;
    }
}

impl<'a> Vocabulary<'a> {
    pub fn new(document: &'a Document) -> Self {
        let own = Declared {
            spelling: POLICY_TYPE,
            actions: ["read", "evaluate", "impersonate"].into(),
            namespaced: false,
        };
        let mut platform = Types::from([(POLICY_TYPE.to_owned(), own)]);
        document
            .apis
            .values()
            .filter(|api| api.platform)
            .for_each(|api| declare(api, &mut platform));
        let mut tenants = HashMap::<&str, Types>::default();
        for (key, api) in document
            .apis
            .iter()
            .filter(|(_, api)| !api.platform && !api.resource_types.is_empty())
        {
            declare(
                api,
                tenants
                    .entry(key.split('/').next().unwrap_or_default())
                    .or_insert_with(|| platform.clone()),
            );
        }
        Self { platform, tenants }
    }

    fn types(&self, report: &Report) -> &Types<'a> {
        report
            .id
            .namespace()
            .and_then(|namespace| self.tenants.get(namespace))
            .unwrap_or(&self.platform)
    }

    fn find(&self, kind: &Word, report: &Report) -> Option<&Declared<'a>> {
        self.types(report).get(&kind.as_str().to_ascii_lowercase())
    }

    /// An undeclared type that is like no declared one may belong to an application without an RbacApi.
    fn spelling(&self, kind: &Word, actions: &[Word], at: &dyn Fn() -> Path, report: &mut Report) {
        let Some(declared) = self.find(kind, report) else {
            let known = self
                .types(report)
                .values()
                .map(|declared| declared.spelling);
            if let Some(guess) = closest(kind.as_str(), known).filter(|_| !kind.is_all()) {
                let text = format!(
                    "no RbacApi declares the type {kind}; did you mean {guess:?}? correct it, or declare it"
                );
                report.warn("UnknownType", at().key("type"), text);
            }
            return;
        };
        let is_known = |action: &&Word| {
            action.is_all()
                || declared
                    .actions
                    .iter()
                    .any(|known| known.eq_ignore_ascii_case(action.as_str()))
        };
        if let Some(action) = actions.iter().find(|action| !is_known(action)) {
            let guess = suggestion(action.as_str(), declared.actions.iter().copied());
            let text = format!(
                "{kind} has no action {action}; {guess}use one of {}",
                listed(&declared.actions)
            );
            report.warn("UnknownAction", at(), text);
        }
    }

    pub fn role(&self, role: &Role, report: &mut Report) {
        for (position, rule) in role.resources.iter().enumerate() {
            self.spelling(
                &rule.on.kind,
                &rule.actions,
                &|| Path::spec().key("resources").index(position),
                report,
            );
        }
    }

    pub fn binding(&self, binding: &Binding, role: Option<&Role>, report: &mut Report) {
        for (position, selector) in binding.resources.iter().flatten().enumerate() {
            self.spelling(
                &selector.kind,
                &[],
                &|| Path::spec().key("resources").index(position),
                report,
            );
        }
        let Some(role) = role.filter(|_| binding.namespaces.is_some()) else {
            return;
        };
        let declared = role
            .resources
            .iter()
            .filter_map(|rule| self.find(&rule.on.kind, report));
        let wide: BTreeSet<&str> = declared
            .filter(|kind| !kind.namespaced)
            .map(|kind| kind.spelling)
            .collect();
        if !wide.is_empty() {
            let text = format!(
                "{} belong to the whole workspace, so this role's rules on them do nothing in a namespace; give those \
                 in a binding without namespaces",
                listed(wide)
            );
            report.warn("WorkspaceWideType", Path::spec().key("namespaces"), text);
        }
    }

    pub fn api(&self, api: &Api, report: &mut Report) {
        for (number, route) in api.routes.iter().enumerate() {
            for (
                position,
                Permission {
                    kind,
                    action,
                    workspace_wide,
                },
            ) in route.require.resources.iter().enumerate()
            {
                let at = || {
                    Path::spec()
                        .key("routes")
                        .index(number)
                        .key("require")
                        .key("resources")
                        .index(position)
                };
                self.spelling(kind, action.as_slice(), &at, report);
                let namespaced = self
                    .find(kind, report)
                    .is_some_and(|declared| declared.namespaced);
                if namespaced
                    && !workspace_wide
                    && !route.path.variables().any(|name| name == "namespace")
                {
                    let text = format!(
                        "{kind} lives in namespaces and the path has no {{namespace}}, so bindings with namespaces do \
                         not count here, denies included; take the namespace from the path, or set workspaceWide"
                    );
                    report.warn("RouteWithoutNamespace", at(), text);
                }
            }
        }
    }
}
