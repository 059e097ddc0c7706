//! Loads manifests, or a compiled policy, from files.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::de::IgnoredAny;
use serde_json::Value;

use super::files;
use super::source::{Diagnostic, Source};
use super::yaml::{self, Marks, Node};
use crate::api::fault::FieldPath;
use crate::compile::{Finding, Object, ObjectId, Objects, compile};
use crate::engine::Document;
use crate::engine::document::FORMAT_KEY;

/// What some files hold.
pub struct Manifests {
    pub objects: Objects,
    /// Set instead of `objects` if the one file is the output of `compile`.
    pub compiled: Option<Document>,
    /// What could not be read. Nothing may be decided from the rest, since it may have held denies.
    pub errors: Vec<Diagnostic>,
    /// How many objects belong to other API groups.
    pub skipped: usize,
    places: HashMap<ObjectId, Place>,
}

/// Where an object was written.
struct Place {
    source: Arc<Source>,
    marks: Marks,
}

/// How to read manifests.
#[derive(Clone, Debug)]
pub struct Loader {
    /// An empty set, which carries the platform namespace and the limits.
    pub empty: Objects,
    pub default_namespace: String,
    /// Whether to remember the place of every field of valid objects too, which takes much more
    /// memory.
    pub locate_fields: bool,
}

impl Loader {
    pub fn load(&self, paths: &[PathBuf]) -> Manifests {
        self.read(files::open(paths, &files::EXTENSIONS))
    }

    pub fn read(
        &self,
        sources: impl IntoIterator<Item = Result<Arc<Source>, Diagnostic>>,
    ) -> Manifests {
        let mut loaded = Manifests::of(self.empty.clone());
        let mut compiled_files = Vec::new();
        for source in sources {
            let outcome = source.and_then(|source| {
                if is_compiled(&source.text) {
                    loaded.compiled = Some(read_compiled(&source)?);
                    compiled_files.push(source.name.clone());
                    return Ok(());
                }
                yaml::documents(&source, |node| self.add(node, &source, &mut loaded))
            });
            loaded.errors.extend(outcome.err());
        }
        let is_alone = compiled_files.len() == 1 && loaded.places.is_empty();
        if let Some(name) = compiled_files.last()
            && !is_alone
        {
            let message = "a compiled policy cannot be combined with others; give it alone";
            loaded.errors.push(Diagnostic::about(name, message));
        }
        loaded
    }

    fn add(&self, node: Node, source: &Arc<Source>, loaded: &mut Manifests) {
        if is_list(&node.value) {
            for (step, child) in node.into_children() {
                let holds_objects = matches!(step.as_key(), None | Some("items"));
                if holds_objects && !child.value.is_null() {
                    self.add(child, source, loaded);
                }
            }
            return;
        }
        // A cases file may lie beside the manifests that it tests.
        if node.value.get("cases").is_some() && node.marks.children.len() == 1 {
            return;
        }
        let mut place = Place {
            source: source.clone(),
            marks: node.marks,
        };
        match loaded.objects.read(&node.value, &self.default_namespace) {
            Ok(Some((id, object))) => {
                if !self.locate_fields && object.faults.is_empty() {
                    place.marks.children = Vec::new();
                }
                loaded.insert(id, object, place);
            }
            Ok(None) => loaded.skipped += 1,
            Err(error) => loaded.errors.push(place.at(&error.path, error.to_string())),
        }
    }
}

impl Place {
    fn at(&self, path: &FieldPath, message: String) -> Diagnostic {
        Diagnostic::at(&self.source, self.marks.find(path), message)
    }
}

/// A bare list, or one such as `kind: List`.
fn is_list(value: &Value) -> bool {
    let kind = value.get("kind").and_then(Value::as_str);
    let is_list_kind = kind.is_some_and(|kind| kind.ends_with("List"));
    value.is_array() || (is_list_kind && value.get("items").is_some())
}

fn is_compiled(text: &str) -> bool {
    let Some(fields) = text.trim_start().strip_prefix('{') else {
        return false;
    };
    let first_key = fields.trim_start().strip_prefix('"');
    if first_key.is_some_and(|key| key.starts_with(FORMAT_KEY)) {
        return true;
    }
    // `compile` puts the key first, but a tool that rewrites JSON may have moved it.
    text.contains(FORMAT_KEY)
        && serde_json::from_str::<HashMap<String, IgnoredAny>>(text)
            .is_ok_and(|fields| fields.contains_key(FORMAT_KEY))
}

fn read_compiled(source: &Source) -> Result<Document, Diagnostic> {
    Document::from_json(source.text.as_bytes())
        .map_err(|error| Diagnostic::about(&source.name, error.to_string()))
}

impl Manifests {
    /// Objects that came from no file.
    pub fn of(objects: Objects) -> Self {
        Self {
            objects,
            compiled: None,
            errors: Vec::new(),
            skipped: 0,
            places: HashMap::new(),
        }
    }

    /// An exact repeat is harmless, as when two folders share a file.
    fn insert(&mut self, id: ObjectId, object: Object, place: Place) {
        let Some(first) = self.places.get(&id) else {
            self.places.insert(id.clone(), place);
            self.objects.put(id, Arc::new(object));
            return;
        };
        if self.objects.get(&id) != Some(&object) {
            let message = format!(
                "{id} is already defined at {}:{}; rename or remove one",
                first.source.name, first.marks.at.line
            );
            self.errors.push(place.at(&FieldPath::root(), message));
        }
    }

    /// The policy that the files amount to.
    pub fn document(&self) -> Result<Document, Vec<Diagnostic>> {
        if !self.errors.is_empty() {
            return Err(self.errors.clone());
        }
        Ok(match &self.compiled {
            Some(document) => document.clone(),
            None => compile(&self.objects).document().clone(),
        })
    }

    /// The findings' `InvalidSpec` faults alone, which need no compilation.
    pub fn faults(&self) -> Vec<Diagnostic> {
        let mut located = Vec::new();
        for (id, object) in self.objects.iter() {
            for fault in object.faults.iter() {
                located.push(self.at(id, &fault.path, format!("{id}: InvalidSpec: {fault}")));
            }
        }
        located
    }

    pub fn locate(&self, finding: &Finding) -> Diagnostic {
        Diagnostic {
            is_warning: finding.is_warning(),
            ..self.at(&finding.id, &finding.path, finding.to_string())
        }
    }

    fn at(&self, id: &ObjectId, path: &FieldPath, message: String) -> Diagnostic {
        match self.places.get(id) {
            Some(place) => place.at(path, message),
            None => Diagnostic::about("", message),
        }
    }
}
