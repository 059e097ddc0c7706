//! Checks roles, bindings and routes against the resource types that RbacApis declare.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use crate::api::fault::FieldPath;
use crate::compile::report::Report;
use crate::engine::POLICY_TYPE;
use crate::engine::document::{Api, Binding, Document, Role};
use crate::engine::rules::policy_type::PolicyAction;
use crate::engine::text::{Word, closest, key, listed, suggestion};

#[derive(Clone, Default)]
struct DeclaredType<'a> {
    spelling: &'a str,
    actions: BTreeSet<&'a str>,
    namespaced: bool,
}

/// By lower-case name.
type Types<'a> = BTreeMap<String, DeclaredType<'a>>;

pub struct DeclaredTypes<'a> {
    platform: Types<'a>,
    /// A tenant's RbacApi speaks for its own Kubernetes namespace only, on top of the platform's.
    tenants: HashMap<&'a str, Types<'a>>,
}

fn declare<'a>(api: &'a Api, types: &mut Types<'a>) {
    for written in &api.resource_types {
        let declared = types
            .entry(written.name.as_str().to_ascii_lowercase())
            .or_default();
        declared.spelling = written.name.as_str();
        declared
            .actions
            .extend(written.actions.iter().map(Word::as_str));
        declared.namespaced |= written.namespaced;
    }
}

impl<'a> DeclaredTypes<'a> {
    pub fn new(document: &'a Document) -> Self {
        let policy_type = DeclaredType {
            spelling: POLICY_TYPE,
            actions: PolicyAction::ALL.map(PolicyAction::as_str).into(),
            namespaced: false,
        };
        let mut platform = Types::from([(POLICY_TYPE.to_owned(), policy_type)]);
        for api in document.apis.values().filter(|api| api.platform) {
            declare(api, &mut platform);
        }
        let mut tenants = HashMap::default();
        for (key, api) in &document.apis {
            if !api.platform && !api.resource_types.is_empty() {
                let namespace = key::namespace(key).unwrap_or_default();
                declare(
                    api,
                    tenants.entry(namespace).or_insert_with(|| platform.clone()),
                );
            }
        }
        Self { platform, tenants }
    }

    /// The types that hold for the report's object.
    fn types_for(&self, report: &Report) -> &Types<'a> {
        let of_tenant = report
            .id
            .namespace()
            .and_then(|namespace| self.tenants.get(namespace));
        of_tenant.unwrap_or(&self.platform)
    }

    fn find(&self, kind: &Word, report: &Report) -> Option<&DeclaredType<'a>> {
        self.types_for(report)
            .get(&kind.as_str().to_ascii_lowercase())
    }

    fn review_spelling(
        &self,
        kind: &Word,
        actions: &[Word],
        path: &dyn Fn() -> FieldPath,
        report: &mut Report,
    ) {
        let Some(declared) = self.find(kind, report) else {
            // One that is like no declared type may belong to an application without an RbacApi.
            let known = self
                .types_for(report)
                .values()
                .map(|declared| declared.spelling);
            if let Some(guess) = closest(kind.as_str(), known).filter(|_| !kind.is_all()) {
                let text = format!(
                    "no RbacApi declares the type {kind}; did you mean {guess:?}? correct it, or \
                     declare it"
                );
                report.warn("UnknownType", path().key("type"), text);
            }
            return;
        };
        let is_unknown =
            |action: &&Word| !declared.actions.iter().any(|known| action.covers(known));
        if let Some(action) = actions.iter().find(is_unknown) {
            let guess = suggestion(action.as_str(), declared.actions.iter().copied());
            let text = format!(
                "{kind} has no action {action}; {guess}use one of {}",
                listed(&declared.actions)
            );
            report.warn("UnknownAction", path(), text);
        }
    }

    pub fn review_role(&self, role: &Role, report: &mut Report) {
        for (position, rule) in role.resources.iter().enumerate() {
            let path = || FieldPath::spec().key("resources").index(position);
            self.review_spelling(&rule.on.kind, &rule.actions, &path, report);
        }
    }

    pub fn review_binding(&self, binding: &Binding, role: Option<&Role>, report: &mut Report) {
        for (position, selector) in binding.resources.iter().flatten().enumerate() {
            let path = || FieldPath::spec().key("resources").index(position);
            self.review_spelling(&selector.kind, &[], &path, report);
        }
        let Some(role) = role.filter(|_| binding.namespaces.is_some()) else {
            return;
        };
        let workspace_wide: BTreeSet<&str> = role
            .resources
            .iter()
            .filter_map(|rule| self.find(&rule.on.kind, report))
            .filter(|declared| !declared.namespaced)
            .map(|declared| declared.spelling)
            .collect();
        if !workspace_wide.is_empty() {
            let text = format!(
                "{} belong to the whole workspace, so this role's rules on them do nothing in a \
                 namespace; give those in a binding without namespaces",
                listed(workspace_wide)
            );
            report.warn(
                "WorkspaceWideType",
                FieldPath::spec().key("namespaces"),
                text,
            );
        }
    }

    pub fn review_api(&self, api: &Api, report: &mut Report) {
        for (number, route) in api.routes.iter().enumerate() {
            for (position, permission) in route.require.resources.iter().enumerate() {
                let path = || {
                    let route = FieldPath::spec().key("routes").index(number);
                    route.key("require").key("resources").index(position)
                };
                let kind = &permission.kind;
                self.review_spelling(kind, permission.action.as_slice(), &path, report);
                let is_namespaced = self
                    .find(kind, report)
                    .is_some_and(|declared| declared.namespaced);
                if is_namespaced
                    && !permission.workspace_wide
                    && !route.path.has_variable("namespace")
                {
                    let text = format!(
                        "{kind} lives in namespaces and the path has no {{namespace}}, so bindings \
                         with namespaces do not count here, denies included; take the namespace \
                         from the path, or set workspaceWide"
                    );
                    report.warn("RouteWithoutNamespace", path(), text);
                }
            }
        }
    }
}
