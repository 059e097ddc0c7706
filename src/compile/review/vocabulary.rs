//! Checks roles, bindings and routes against the resource types that RbacApis declare.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::context::Context;
use super::memo::Memo;
use crate::api::fault::FieldPath;
use crate::compile::builtin;
use crate::compile::report::Report;
use crate::engine::POLICY_TYPE;
use crate::engine::document::{Api, Binding, Role, in_home};
use crate::engine::rules::everywhere;
use crate::engine::rules::policy_type::PolicyAction;
use crate::engine::text::{Text, Word, listed};

#[derive(Default)]
struct DeclaredType {
    spelling: Text,
    /// By their lower case.
    actions: BTreeMap<Text, Text>,
    namespaced: bool,
}

/// Those of one Kubernetes namespace, by lower-case name.
type Types = BTreeMap<Text, DeclaredType>;

#[derive(Default)]
pub struct DeclaredTypes {
    by_namespace: Memo<Text, Types>,
    /// For a binding's Kubernetes namespace and its role: the role's types that are not namespaced,
    /// in words.
    workspace_wide: Memo<(Text, Text), str>,
}

fn lower_case(word: &str) -> Text {
    word.to_ascii_lowercase().into()
}

fn declare<'a>(
    types: &mut Types,
    name: &str,
    actions: impl Iterator<Item = &'a str>,
    namespaced: bool,
) {
    let declared = types.entry(lower_case(name)).or_default();
    declared.spelling = name.into();
    declared
        .actions
        .extend(actions.map(|action| (lower_case(action), action.into())));
    declared.namespaced |= namespaced;
}

fn declared_in(context: &Context, namespace: &str) -> Arc<Types> {
    let mut types = Types::new();
    if context.objects.platform == namespace {
        let actions = PolicyAction::ALL.map(PolicyAction::as_str);
        declare(&mut types, POLICY_TYPE, actions.into_iter(), false);
    }
    for (_, api) in in_home(&context.document.apis, namespace) {
        for written in &api.resource_types {
            let actions = written.actions.iter().map(Word::as_str);
            declare(
                &mut types,
                written.name.as_str(),
                actions,
                written.namespaced,
            );
        }
    }
    Arc::new(types)
}

/// The types that hold for one object. A tenant's RbacApi speaks for its own Kubernetes namespace
/// only, on top of the platform's.
struct Known([Arc<Types>; 2]);

impl Known {
    /// The tenant's comes first.
    fn declarations(&self, kind: &Word) -> Vec<&DeclaredType> {
        let name = lower_case(kind.as_str());
        self.0.iter().filter_map(|types| types.get(&name)).collect()
    }

    fn is_namespaced(&self, kind: &Word) -> bool {
        self.declarations(kind)
            .iter()
            .any(|declared| declared.namespaced)
    }

    fn review_spelling(
        &self,
        context: &Context,
        kind: &Word,
        actions: &[Word],
        path: &dyn Fn() -> FieldPath,
        report: &mut Report,
    ) {
        let declarations = self.declarations(kind);
        if declarations.is_empty() {
            // One that is like no declared type may belong to an application without an RbacApi.
            let all = self.0.iter().flat_map(|types| types.values());
            let spellings = all.map(|declared| declared.spelling.as_str());
            if let Some(guess) = context
                .closest(kind.as_str(), spellings)
                .filter(|_| !kind.is_all())
            {
                let text = format!(
                    "no RbacApi declares the type {kind}; did you mean {guess:?}? correct it, or \
                     declare it"
                );
                report.warn("UnknownType", path().key("type"), text);
            }
            return;
        }

        let lists = declarations.iter().map(|declared| &declared.actions);
        let is_unknown = |action: &&Word| {
            let name = lower_case(action.as_str());
            !action.is_all() && !lists.clone().any(|list| list.contains_key(&name))
        };
        if let Some(action) = actions.iter().find(is_unknown) {
            let all = lists.flat_map(BTreeMap::values).map(Text::as_str);
            let known: BTreeSet<_> = all.take_while(|_| context.can_afford(10)).collect();
            let guess = context.suggestion(action.as_str(), known.iter().copied());
            let fix = match context.can_afford(0) {
                true => format!("use one of {}", listed(known)),
                false => "use one that its RbacApi lists".to_owned(),
            };
            report.warn(
                "UnknownAction",
                path(),
                format!("{kind} has no action {action}; {guess}{fix}"),
            );
        }
    }

    fn workspace_wide_types(&self, role: &Role) -> Arc<str> {
        let kinds = role.resources.iter().map(|rule| &rule.on.kind);
        let declared: BTreeSet<_> = kinds
            .filter(|kind| !self.is_namespaced(kind))
            .filter_map(|kind| Some(&self.declarations(kind).first()?.spelling))
            .collect();
        listed(declared).into()
    }
}

impl DeclaredTypes {
    pub fn forget(&mut self, namespace: &Text) {
        self.by_namespace.forget(namespace);
        self.workspace_wide.forget_all();
    }

    fn known_to(&self, context: &Context, report: &Report) -> Known {
        let of = |namespace: &str| {
            self.by_namespace
                .recall(&namespace.into(), || declared_in(context, namespace))
        };
        let of_tenant = context.objects.tenant_namespace(&report.id).map(of);
        Known([of_tenant.unwrap_or_default(), of(&context.objects.platform)])
    }

    pub fn review_role(&self, context: &Context, role: &Role, report: &mut Report) {
        let known = self.known_to(context, report);
        for (position, rule) in role.resources.iter().enumerate() {
            let path = || FieldPath::spec().key("resources").index(position);
            known.review_spelling(context, &rule.on.kind, &rule.actions, &path, report);
        }
    }

    pub fn review_binding(&self, context: &Context, binding: &Binding, report: &mut Report) {
        let known = self.known_to(context, report);
        for (position, selector) in binding.resources.iter().flatten().enumerate() {
            let path = || FieldPath::spec().key("resources").index(position);
            known.review_spelling(context, &selector.kind, &[], &path, report);
        }
        let role = context.document.role(&binding.role);
        // Nobody can take such a type out of a built-in role.
        let is_doubtful = binding.namespaces.is_some() && !builtin::is_key(&binding.role);
        let Some(role) = role.filter(|_| is_doubtful) else {
            return;
        };
        let key = (
            report.id.namespace().unwrap_or_default().into(),
            binding.role.clone(),
        );
        let workspace_wide = self
            .workspace_wide
            .recall(&key, || known.workspace_wide_types(role));
        if !workspace_wide.is_empty() {
            let text = format!(
                "{workspace_wide} belong to the whole workspace, so this role's rules on them do \
                 nothing in a namespace; take those rules out, and if they are wanted, give them a \
                 role and a binding of their own"
            );
            report.warn(
                "WorkspaceWideType",
                FieldPath::spec().key("namespaces"),
                text,
            );
        }
    }

    pub fn review_api(&self, context: &Context, api: &Api, report: &mut Report) {
        let known = self.known_to(context, report);
        for (number, route) in api.routes.iter().enumerate() {
            for (position, permission) in route.require.resources.iter().enumerate() {
                let path = || {
                    let route = FieldPath::spec().key("routes").index(number);
                    route.key("require").key("resources").index(position)
                };
                if everywhere::is_meant_by(permission) {
                    continue;
                }
                let kind = &permission.kind;
                known.review_spelling(context, kind, permission.action.as_slice(), &path, report);
                if known.is_namespaced(kind)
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
