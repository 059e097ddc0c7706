//! Collects the objects of an import, and what there is to report about it.

use std::collections::BTreeMap;
use std::fmt::Display;

use serde_json::{Value, json};

use super::field::Field;
use super::{Imported, Options, Product, Read, names};
use crate::api::{API_VERSION, Kind, check};
use crate::engine::DEFAULT_WORKSPACE;
use crate::store::diagnostic::Diagnostic;

/// Client-side `kubectl apply` keeps a copy of the object in an annotation, and those are limited to 256 KiB.
const MAX_APPLIED_BYTES: usize = 250 << 10;

/// The order of the output. Any order applies.
const ORDER: [Kind; 6] = [
    Kind::Workspace,
    Kind::ServiceAccount,
    Kind::RbacGroup,
    Kind::RbacRole,
    Kind::RbacBinding,
    Kind::RbacApi,
];

/// An object's name, and what it was called at its source.
#[derive(Clone)]
pub struct Name {
    pub legal: String,
    pub original: String,
    /// Text for people, where the spec has no place for it.
    pub notes: String,
}

impl Name {
    /// Workspaces may share a Kubernetes namespace, so each but `default` is part of its objects' names.
    pub fn new(workspace: &str, name: &str) -> Self {
        let legal = if workspace == DEFAULT_WORKSPACE {
            names::legal(&[name])
        } else {
            names::legal(&[workspace, name])
        };
        Self {
            legal,
            original: name.to_owned(),
            notes: String::new(),
        }
    }
}

pub struct Manifests<'a> {
    product: Product,
    pub options: &'a Options,
    /// Each with the place that it came from.
    objects: BTreeMap<(Option<usize>, String), (Value, Diagnostic)>,
    findings: Vec<Diagnostic>,
}

impl<'a> Manifests<'a> {
    pub fn new(product: Product, options: &'a Options) -> Self {
        Self {
            product,
            options,
            objects: BTreeMap::new(),
            findings: Vec::new(),
        }
    }

    /// Keeps the error, if there is one, and goes on.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Read<T>) -> Option<T> {
        read(self).map_err(|error| self.findings.push(error)).ok()
    }

    pub fn warn(&mut self, at: &Field, message: impl Display) {
        self.findings.push(Diagnostic {
            warning: true,
            ..at.error(message)
        });
    }

    /// Text for people, cut to the length of a description.
    pub fn prose(&mut self, fields: &[Field]) -> String {
        for field in fields
            .iter()
            .filter(|field| field.is_given() && field.as_str().is_none())
        {
            self.warn(field, "left out, because it is not plain text");
        }
        let given = fields
            .iter()
            .filter_map(Field::as_str)
            .map(str::trim)
            .filter(|text| !text.is_empty());
        let text = given.collect::<Vec<_>>().join(": ");
        if let Some(last) = fields.last().filter(|_| text.chars().count() > 2048) {
            self.warn(last, "cut to 2048 characters");
        }
        text.chars().take(2048).collect()
    }

    /// The workspace of a source that names none.
    pub fn fallback_home(&self) -> &str {
        self.options
            .workspace
            .as_deref()
            .unwrap_or(DEFAULT_WORKSPACE)
    }

    /// The workspace that this field names, if it is given.
    pub fn home(&mut self, field: &Field) -> Read<String> {
        let (own, given) = (field.optional_text()?, self.options.workspace.as_deref());
        if let Some(given) = given.filter(|given| own.is_some_and(|own| own != *given)) {
            self.warn(
                field,
                format!(
                    "this is used, and not --workspace {given}, which is for sources that name none"
                ),
            );
        }
        Ok(own.unwrap_or(self.fallback_home()).to_owned())
    }

    /// Declares a workspace, and gives the name that objects know it by. Requests may go on using the original.
    pub fn workspace(&mut self, original: &str, at: &Field) -> Read<String> {
        let (legal, options) = (names::workspace(original), self.options);
        let is_tenant = options.namespace != options.platform_namespace;
        if options.declare_workspaces && (original != DEFAULT_WORKSPACE || is_tenant) {
            let aliases = (legal != original).then_some([original]);
            let spec = json!({"aliases": aliases, "managedFrom": is_tenant.then_some([&options.namespace])});
            let name = Name {
                legal: legal.clone(),
                original: original.to_owned(),
                notes: String::new(),
            };
            self.add(Kind::Workspace, &name, spec, at)?;
        }
        Ok(legal)
    }

    /// Adds an object. Fields of `spec` that are null or empty text are left out.
    pub fn add(&mut self, kind: Kind, name: &Name, spec: Value, at: &Field) -> Read {
        let mut object = json!({
            "apiVersion": API_VERSION,
            "kind": kind.name(),
            "metadata": {
                "name": name.legal,
                "namespace": kind.is_namespaced().then_some(&self.options.namespace),
                // A workspace may hold the imports of several products, so pruning one must not delete it.
                "labels": kind.is_namespaced().then(|| json!({"rbac.ambit.dev/imported-from": self.product.name()})),
                "annotations": {"rbac.ambit.dev/original-name": name.original, "rbac.ambit.dev/notes": name.notes},
            },
            "spec": spec,
        });
        prune(&mut object);
        let (what, key) = (
            kind.name(),
            (
                ORDER.iter().position(|one| *one == kind),
                name.legal.clone(),
            ),
        );
        if let Some((earlier, place)) = self.objects.get(&key) {
            if *earlier == object {
                return Ok(());
            }
            let line = place
                .position
                .as_ref()
                .map_or(0, |position| position.mark.line);
            let (name, file) = (&name.original, &place.file);
            return Err(at.error(format!(
                "the {what} {name:?} is already defined at {file}:{line}; rename or remove one"
            )));
        }
        if let Some(fault) = check::check(kind, &object).0.first() {
            return Err(at.error(format!(
                "the {what} that this becomes would be refused: {fault}"
            )));
        }
        if object.to_string().len() > MAX_APPLIED_BYTES {
            self.warn(
                at,
                format!("this {what} is too large for plain `kubectl apply`; add --server-side"),
            );
        }
        self.objects.insert(key, (object, at.error("")));
        Ok(())
    }

    pub fn finish(mut self) -> Imported {
        let failed = self.findings.iter().any(|finding| !finding.warning);
        if self.objects.is_empty() && !failed {
            let message = format!(
                "there is nothing to import; check that these are {}'s files",
                self.product.name()
            );
            self.findings.push(Diagnostic::about("", message));
        }
        let place = |one: &Diagnostic| {
            (
                one.file.clone(),
                one.position.as_ref().map(|at| at.mark.offset),
            )
        };
        self.findings
            .sort_by_cached_key(|one| (one.warning, place(one), one.message.clone()));
        self.findings
            .dedup_by_key(|one| (place(one), one.message.clone()));
        let objects = self
            .objects
            .into_values()
            .map(|(object, _)| object)
            .filter(|_| !failed)
            .collect();
        Imported {
            objects,
            findings: self.findings,
        }
    }
}

fn prune(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            fields.retain(|key, value| !value.is_null() && (*value != "" || key == "body"));
            fields.values_mut().for_each(prune);
        }
        Value::Array(items) => items.iter_mut().for_each(prune),
        _ => {}
    }
}
