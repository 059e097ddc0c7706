//! Collects the objects of an import, and what there is to report about it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::sync::Arc;

use serde_json::{Value, json};

use super::field::{Field, Read};
use super::names::{self, Name};
use super::options::{Options, Product};
use crate::api::{API_VERSION, Kind, offline};
use crate::engine::DEFAULT_WORKSPACE;
use crate::store::source::{Diagnostic, Source};
use crate::store::yaml;

/// Client-side `kubectl apply` keeps a copy of the object in an annotation, and those are limited
/// to 256 KiB.
const MAX_APPLIED_BYTES: usize = 250 << 10;

const MAX_DESCRIPTION_CHARS: usize = 2048;

pub struct Imported {
    /// Empty if any finding is an error.
    pub objects: Vec<Value>,
    pub findings: Vec<Diagnostic>,
    /// What to know before applying the objects.
    pub notes: BTreeSet<String>,
}

/// The output is sorted by this. Any order would apply; this one reads best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct OutputKey {
    kind_rank: u8,
    name: String,
}

fn rank(kind: Kind) -> u8 {
    match kind {
        Kind::Workspace => 0,
        Kind::ServiceAccount => 1,
        Kind::RbacGroup => 2,
        Kind::RbacRole => 3,
        Kind::RbacBinding => 4,
        Kind::RbacApi => 5,
    }
}

struct Collected {
    manifest: Value,
    /// Where it came from, as `FILE:LINE`.
    origin: String,
}

pub struct Collector<'a> {
    product: Product,
    pub options: &'a Options,
    objects: BTreeMap<OutputKey, Collected>,
    findings: Vec<Diagnostic>,
    notes: BTreeSet<String>,
}

impl<'a> Collector<'a> {
    pub fn new(product: Product, options: &'a Options) -> Self {
        Self {
            product,
            options,
            objects: BTreeMap::new(),
            findings: Vec::new(),
            notes: BTreeSet::new(),
        }
    }

    /// Reads each YAML or JSON document of the files, or each entry of one that is a list.
    pub fn read_documents<'s>(
        &mut self,
        sources: impl IntoIterator<Item = &'s Arc<Source>>,
        mut read: impl FnMut(&Field, &mut Self) -> Read,
    ) {
        for source in sources {
            let parsed = yaml::documents(source, |node| {
                let mut document = Field::new(&node.value, &node.marks, source);
                if document.get("kind").as_str() == Some("List") {
                    document = document.get("items");
                }
                for item in document.items().unwrap_or_else(|_| vec![document]) {
                    self.attempt(|out| read(&item, out));
                }
            });
            self.findings.extend(parsed.err());
        }
    }

    /// Keeps the error, if there is one, and goes on, so that one run reports them all.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Read<T>) -> Option<T> {
        read(self).map_err(|error| self.report(error)).ok()
    }

    pub fn report(&mut self, error: Diagnostic) {
        self.findings.push(error);
    }

    pub fn warn(&mut self, at: &Field, message: impl Display) {
        self.report(at.error(message).into_warning());
    }

    /// For something that is carried over, but that the user must know or do.
    pub fn note(&mut self, text: impl Into<String>) {
        self.notes.insert(text.into());
    }

    /// For a field that the import has no use for.
    pub fn warn_if_set(&mut self, field: &Field, message: impl Display) {
        if field.says_something() {
            self.warn(field, message);
        }
    }

    /// Text for people, cut to the length of a description.
    pub fn prose(&mut self, fields: &[Field]) -> String {
        let mut parts = Vec::new();
        for field in fields {
            match field.as_str().map(str::trim) {
                Some("") => {}
                Some(text) => parts.push(text),
                None if field.is_given() => {
                    self.warn(field, "left out, because it is not plain text");
                }
                None => {}
            }
        }
        let text = parts.join(": ");
        if let Some(last) = fields.last()
            && text.chars().count() > MAX_DESCRIPTION_CHARS
        {
            self.warn(last, format!("cut to {MAX_DESCRIPTION_CHARS} characters"));
        }
        text.chars().take(MAX_DESCRIPTION_CHARS).collect()
    }

    /// The workspace of a source that names none.
    pub fn fallback_workspace(&self) -> &'a str {
        let from_flag = self.options.workspace.as_deref();
        from_flag.unwrap_or(self.product.default_workspace())
    }

    /// The workspace that this field names, or else the fallback.
    pub fn workspace_named_by(&mut self, field: &Field) -> Read<String> {
        let Some(named) = field.optional_text()? else {
            return Ok(self.fallback_workspace().to_owned());
        };
        if let Some(from_flag) = &self.options.workspace
            && from_flag != named
        {
            let message = format!(
                "this is used, and not --workspace {from_flag}, which is for sources that name none"
            );
            self.warn(field, message);
        }
        Ok(named.to_owned())
    }

    /// Gives the name that objects know the workspace by. Requests may go on using the original,
    /// which becomes an alias.
    pub fn declare_workspace(&mut self, original: &str, at: &Field) -> Read<String> {
        let options = self.options;
        let name = names::workspace(original);
        let is_tenant = options.is_for_tenant();
        // `default` exists without an object, but only one can delegate it to a tenant.
        if options.declare_workspaces && (original != DEFAULT_WORKSPACE || is_tenant) {
            let spec = json!({
                "aliases": (name.legal != original).then_some([original]),
                "managedFrom": is_tenant.then_some([&options.namespace]),
            });
            self.add(Kind::Workspace, &name, spec, at)?;
            self.note(
                "applying a Workspace replaces its settings, its ceiling too; if it exists, add \
                 --existing-workspaces",
            );
        }
        Ok(name.legal)
    }

    /// Adds an object. Fields of `spec` that are null or empty text are left out.
    pub fn add(&mut self, kind: Kind, name: &Name, spec: Value, at: &Field) -> Read {
        let manifest = self.manifest(kind, name, spec);
        let key = OutputKey {
            kind_rank: rank(kind),
            name: name.legal.clone(),
        };
        if let Some(earlier) = self.objects.get(&key) {
            if earlier.manifest == manifest {
                return Ok(());
            }
            return Err(at.error(format!(
                "the {kind} {:?} is already defined at {}; rename or remove one",
                name.original, earlier.origin
            )));
        }
        if let Some(fault) = offline::faults_of(kind, &manifest).iter().next() {
            return Err(at.error(format!(
                "the {kind} that this becomes would be refused: {fault}"
            )));
        }
        if manifest.to_string().len() > MAX_APPLIED_BYTES {
            let cause = format!("this {kind} is too large for plain `kubectl apply`");
            self.warn(at, format!("{cause}; add --server-side"));
        }
        let origin = at.file_and_line();
        self.objects.insert(key, Collected { manifest, origin });
        Ok(())
    }

    fn manifest(&self, kind: Kind, name: &Name, spec: Value) -> Value {
        let labels = json!({"rbac.ambit.dev/imported-from": self.product.name()});
        let mut manifest = json!({
            "apiVersion": API_VERSION,
            "kind": kind.name(),
            "metadata": {
                "name": name.legal,
                "namespace": kind.is_namespaced().then_some(&self.options.namespace),
                // A workspace may hold the imports of several products, so pruning one product's
                // objects by this label must not delete it.
                "labels": (kind != Kind::Workspace).then_some(labels),
                "annotations": {
                    "rbac.ambit.dev/original-name": name.original,
                    "rbac.ambit.dev/notes": name.notes,
                },
            },
            "spec": spec,
        });
        remove_empty_fields(&mut manifest);
        manifest
    }

    pub fn finish(mut self) -> Imported {
        let has_errors = self.findings.iter().any(|finding| !finding.is_warning);
        if has_errors {
            self.objects.clear();
        } else if self.objects.is_empty() {
            let product = self.product.name();
            let message =
                format!("there is nothing to import; check that these are {product}'s files");
            self.report(Diagnostic::about("", message));
        }
        // One place is often read more than once, as a role is for each of its bindings.
        let mut findings = self.findings;
        findings.sort_by(|one, other| {
            one.reading_order(other)
                .then(one.message.cmp(&other.message))
        });
        findings.dedup_by(|one, other| {
            one.reading_order(other).is_eq() && one.message == other.message
        });
        Imported {
            objects: self.objects.into_values().map(|one| one.manifest).collect(),
            findings,
            notes: self.notes,
        }
    }
}

fn remove_empty_fields(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            // A response's empty `body` differs from none, which would give the default one.
            fields.retain(|key, value| !value.is_null() && (*value != "" || key == "body"));
            fields.values_mut().for_each(remove_empty_fields);
        }
        Value::Array(items) => items.iter_mut().for_each(remove_empty_fields),
        _ => {}
    }
}
