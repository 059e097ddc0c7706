//! Loads manifests, or a compiled policy, from files.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::de::IgnoredAny;
use serde_json::Value;

use super::diagnostic::Diagnostic;
use super::files;
use super::source::Source;
use super::yaml::{self, Marks, Node};
use crate::api::fault::Step;
use crate::compile::{Finding, ObjectId, Objects, compile};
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
    origins: HashMap<ObjectId, (Arc<Source>, Marks)>,
}

/// How to read manifests.
#[derive(Clone, Debug)]
pub struct Loader {
    /// An empty set, which carries the platform namespace and the limits.
    pub empty: Objects,
    pub default_namespace: String,
    /// Whether to remember the place of every field of valid objects too, which takes much more memory.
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
        let mut compiled_from = Vec::new();
        for source in sources {
            let outcome = source.and_then(|source| {
                if !is_compiled(&source.text) {
                    return yaml::documents(&source, |node| self.add(node, &source, &mut loaded));
                }
                let document = Document::from_json(source.text.as_bytes());
                loaded.compiled = Some(
                    document.map_err(|error| Diagnostic::about(&source.name, error.to_string()))?,
                );
                compiled_from.push(source.name.clone());
                Ok(())
            });
            loaded.errors.extend(outcome.err());
        }
        if let Some(name) = compiled_from
            .last()
            .filter(|_| compiled_from.len() > 1 || !loaded.origins.is_empty())
        {
            loaded.errors.push(Diagnostic::about(
                name,
                "a compiled policy cannot be combined with others; give it alone",
            ));
        }
        loaded
    }

    fn add(&self, node: Node, source: &Arc<Source>, loaded: &mut Manifests) {
        let field = |key| node.value.get(key);
        let is_list = field("kind")
            .and_then(Value::as_str)
            .is_some_and(|kind| kind.ends_with("List"));
        if node.value.is_array() || is_list && field("items").is_some() {
            let wanted = |step: &Step| !matches!(step, Step::Key(key) if &**key != "items");
            let items = node
                .into_children()
                .into_iter()
                .filter(|(step, item)| wanted(step) && !item.value.is_null());
            return items.for_each(|(_, item)| self.add(item, source, loaded));
        }
        // A cases file may lie beside the manifests that it tests.
        if field("cases").is_some() && node.marks.children.len() == 1 {
            return;
        }
        let Node {
            value, mut marks, ..
        } = node;
        match loaded.objects.read(&value, &self.default_namespace) {
            Ok(None) => loaded.skipped += 1,
            Ok(Some((id, object))) => match loaded.origins.get(&id) {
                Some(_) if loaded.objects.get(&id) == Some(&object) => {}
                Some((first, at)) => {
                    let message = format!(
                        "{id} is already defined at {}:{}; rename or remove one",
                        first.name, at.at.line
                    );
                    loaded
                        .errors
                        .push(Diagnostic::at(source, marks.at, message));
                }
                None => {
                    if !self.locate_fields && object.faults.0.is_empty() {
                        marks.children = Vec::new();
                    }
                    loaded.origins.insert(id.clone(), (source.clone(), marks));
                    loaded.objects.put(id, Arc::new(object));
                }
            },
            Err(error) => loaded.errors.push(Diagnostic::at(
                source,
                marks.find(&error.path),
                error.to_string(),
            )),
        }
    }
}

/// `compile` puts the key first, but a tool that rewrites JSON may have moved it.
fn is_compiled(text: &str) -> bool {
    let Some(rest) = text.trim_start().strip_prefix('{') else {
        return false;
    };
    let has_key = || {
        serde_json::from_str::<HashMap<String, IgnoredAny>>(text)
            .is_ok_and(|all| all.contains_key(FORMAT_KEY))
    };
    rest.trim_start()
        .strip_prefix('"')
        .is_some_and(|rest| rest.starts_with(FORMAT_KEY))
        || text.contains(FORMAT_KEY) && has_key()
}

impl Manifests {
    /// Objects that came from no file.
    pub fn of(objects: Objects) -> Self {
        Self {
            objects,
            compiled: None,
            errors: Vec::new(),
            skipped: 0,
            origins: HashMap::new(),
        }
    }

    /// The policy that the files amount to.
    pub fn document(&self) -> Result<Document, Vec<Diagnostic>> {
        if !self.errors.is_empty() {
            return Err(self.errors.clone());
        }
        Ok(self
            .compiled
            .clone()
            .unwrap_or_else(|| compile(&self.objects).document().clone()))
    }

    /// The findings' `InvalidSpec` faults alone, which need no compilation.
    pub fn faults(&self) -> Vec<Diagnostic> {
        let faults = self
            .objects
            .iter()
            .flat_map(|(id, object)| object.faults.0.iter().map(move |fault| (id, fault)));
        faults
            .map(|(id, fault)| self.place(id, &fault.path, format!("{id}: InvalidSpec: {fault}")))
            .collect()
    }

    pub fn locate(&self, finding: &Finding) -> Diagnostic {
        Diagnostic {
            warning: finding.is_warning(),
            ..self.place(&finding.id, &finding.path, finding.to_string())
        }
    }

    fn place(&self, id: &ObjectId, path: &crate::api::fault::Path, message: String) -> Diagnostic {
        match self.origins.get(id) {
            Some((source, marks)) => Diagnostic::at(source, marks.find(path), message),
            None => Diagnostic::about("", message),
        }
    }
}
