//! Loads manifests, or a compiled policy, from files.

use std::collections::HashMap;
use std::sync::Arc;

use serde::de::IgnoredAny;
use serde_json::{Value, json};

use super::exported::Export;
use super::files::{Inputs, Opened, Origin};
use super::foreign;
use super::kustomize::FileTree;
use super::source::{Diagnostic, Source};
use super::yaml::{self, Node, PackedMarks, Piece};
use crate::api::API_VERSION;
use crate::api::fault::{FieldPath, Step};
use crate::compile::{Finding, Object, ObjectError, ObjectId, Objects, compile};
use crate::engine::Document;
use crate::engine::document::FORMAT_KEY;

/// What some files hold.
pub struct Manifests {
    pub objects: Objects,
    /// Set instead of `objects` if the one file is the output of `compile`, or an export of the
    /// policy ConfigMap.
    pub compiled: Option<Document>,
    /// What could not be read. Nothing may be decided from the rest, since it may have held denies.
    pub errors: Vec<Diagnostic>,
    /// About the input as a whole.
    pub warnings: Vec<Diagnostic>,
    /// How many objects belong to other API groups.
    pub skipped: usize,
    /// How many files in folders hold other tools' data.
    pub foreign_files: usize,
    places: HashMap<ObjectId, Place>,
}

/// Where an object was written.
struct Place {
    source: Arc<Source>,
    marks: PackedMarks,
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
    pub fn load(&self, inputs: &Inputs) -> Manifests {
        let mut reading = Reading {
            loader: self,
            loaded: Manifests::of(self.empty.clone()),
            compiled_files: Vec::new(),
            export: Export::default(),
            tree: FileTree::default(),
            first_file: None,
        };
        for opened in inputs.open() {
            let outcome = opened.and_then(|opened| reading.add_file(&opened));
            reading.loaded.errors.extend(outcome.err());
        }
        reading.finish()
    }
}

/// One run of a [`Loader`].
struct Reading<'a> {
    loader: &'a Loader,
    loaded: Manifests,
    /// Those that hold a whole policy.
    compiled_files: Vec<String>,
    export: Export,
    tree: FileTree,
    first_file: Option<String>,
}

/// One that has been read, and not yet added.
struct Manifest {
    place: Place,
    is_other_data: bool,
    content: Content,
}

enum Content {
    Ours(ObjectId, Arc<Object>),
    /// Of another API group.
    Others(Value),
    Unreadable(ObjectError, Value),
}

/// What the documents of one file have turned out to be.
#[derive(Default)]
struct Contents {
    /// Ambit's objects.
    ids: Vec<ObjectId>,
    /// How many are Kubernetes objects, or may be meant as one.
    objects: usize,
    /// How many are some other tool's data.
    foreign: usize,
    errors: Vec<Diagnostic>,
}

impl Reading<'_> {
    fn add_file(&mut self, opened: &Opened) -> Result<(), Diagnostic> {
        let Opened { path, source, .. } = opened;
        if source.text.is_empty() && opened.origin == Origin::Pipe {
            let message = "nothing came through this pipe; check the command that feeds it";
            let warning = Diagnostic::about(&source.name, message).into_warning();
            self.loaded.warnings.push(warning);
        }
        self.first_file.get_or_insert_with(|| source.name.clone());
        if is_compiled(&source.text) {
            self.loaded.compiled = Some(read_compiled(source)?);
            self.compiled_files.push(source.name.clone());
            return Ok(());
        }
        let mut contents = Contents::default();
        // Only the end of a document shows whether its `items` are those of a list.
        let mut items = Vec::new();
        let outcome = yaml::pieces(source, |piece| match piece {
            Piece::Item(node) => items.extend(self.read(node, source)),
            Piece::Document(node) if self.tree.take_kustomization(path, &node.value) => {
                items.clear();
                self.loaded.skipped += 1;
            }
            Piece::Document(mut node) => {
                let mut found = std::mem::take(&mut items);
                if !is_list(&node.value) && !found.is_empty() {
                    stand_in_for_items(&mut node.value, found.drain(..));
                }
                found.extend(self.read(node, source));
                for manifest in found {
                    self.add(manifest, &mut contents);
                }
            }
        });
        let is_foreign = outcome.is_ok() && contents.foreign > 0 && contents.objects == 0;
        contents.errors.extend(outcome.err());
        if let Some(first) = contents.errors.first_mut() {
            *first = source.with_likely_cause(first.clone());
        }
        contents
            .errors
            .dedup_by(|one, other| one.to_string() == other.to_string());
        self.tree.add_file(path, contents.ids);
        if !is_foreign {
            self.loaded.errors.append(&mut contents.errors);
        } else if opened.origin == Origin::Folder {
            self.loaded.foreign_files += 1;
        } else {
            let message = "it holds no Kubernetes object, which has an apiVersion and a kind; give \
                           manifests, or the folder that has them";
            return Err(Diagnostic::at(source, source.mark_at(0), message));
        }
        Ok(())
    }

    /// The manifest that the node is, or those that it lists.
    fn read(&self, node: Node, source: &Arc<Source>) -> Vec<Manifest> {
        if is_list(&node.value) {
            let holds_objects = |(step, child): &(Step, Node)| {
                matches!(step.as_key(), None | Some("items")) && !child.value.is_null()
            };
            let children = node.into_children().into_iter().filter(holds_objects);
            return children
                .flat_map(|(_, child)| self.read(child, source))
                .collect();
        }
        // A cases file may lie beside the manifests that it tests.
        if node.value.get("cases").is_some() && node.marks.children.len() == 1 {
            return Vec::new();
        }

        let objects = &self.loaded.objects;
        let outcome = objects.read(&node.value, &self.loader.default_namespace);
        let needs_fields = match &outcome {
            Ok(Some((_, object))) => self.loader.locate_fields || !object.faults.is_empty(),
            Ok(None) => false,
            Err(_) => true,
        };
        let marks = match needs_fields {
            true => PackedMarks::of(&node.marks),
            false => PackedMarks::only(node.marks.at),
        };
        let source = source.clone();
        vec![Manifest {
            place: Place { source, marks },
            is_other_data: foreign::is_other_data(&node.value),
            content: match outcome {
                Ok(Some((id, object))) => Content::Ours(id, Arc::new(object)),
                Ok(None) => Content::Others(node.value),
                Err(error) => Content::Unreadable(error, node.value),
            },
        }]
    }

    fn add(&mut self, manifest: Manifest, contents: &mut Contents) {
        if manifest.is_other_data {
            contents.foreign += 1;
        } else {
            contents.objects += 1;
        }
        let place = manifest.place;
        match manifest.content {
            Content::Ours(id, object) => {
                contents.ids.push(id.clone());
                self.loaded.insert(id, object, place);
            }
            Content::Others(value) => {
                let is_policy = self.export.take(value, &place.source.name);
                self.loaded.skipped += usize::from(!is_policy);
            }
            Content::Unreadable(error, _) => {
                contents
                    .errors
                    .push(place.at(&error.path, error.to_string()));
            }
        }
    }

    fn finish(mut self) -> Manifests {
        let mut loaded = self.loaded;
        for (file, policy) in self.export.policies() {
            match policy {
                Ok(document) => loaded.compiled = Some(document),
                Err(message) => loaded.errors.push(Diagnostic::about(file, message)),
            }
            self.compiled_files.push(file.to_owned());
        }
        let is_alone = self.compiled_files.len() == 1 && loaded.places.is_empty();
        if let Some(name) = self.compiled_files.last()
            && !is_alone
        {
            let message = "a compiled policy cannot be combined with others; give it alone";
            loaded.errors.push(Diagnostic::about(name, message));
        }
        if loaded.errors.is_empty() {
            loaded.errors = self.tree.differences_from_rendering();
        }
        if loaded.errors.is_empty() && loaded.warnings.is_empty() && loaded.is_empty() {
            let message = "the input has none of ambit's objects, so it allows nothing; check the \
                           paths, and any command that feeds them";
            let file = self.first_file.unwrap_or_default();
            loaded
                .warnings
                .push(Diagnostic::about(&file, message).into_warning());
        }
        loaded
    }
}

impl Place {
    fn at(&self, path: &FieldPath, message: String) -> Diagnostic {
        Diagnostic::at(&self.source, self.marks.find(path), message)
    }
}

/// A document that is no list gets its `items` back, since one that mentions ambit's objects is not
/// to be skipped. Of those objects, the kind and the API version are enough.
fn stand_in_for_items(document: &mut Value, items: impl Iterator<Item = Manifest>) {
    let values = items.map(|item| match item.content {
        Content::Ours(id, _) => json!({"apiVersion": API_VERSION, "kind": id.kind}),
        Content::Others(value) | Content::Unreadable(_, value) => value,
    });
    if let Some(list) = document.get_mut("items") {
        *list = values.collect();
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
            warnings: Vec::new(),
            skipped: 0,
            foreign_files: 0,
            places: HashMap::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.compiled.is_none() && self.objects.iter().next().is_none()
    }

    /// An exact repeat is harmless, as when two folders share a file.
    fn insert(&mut self, id: ObjectId, object: Arc<Object>, place: Place) {
        let Some(first) = self.places.get(&id) else {
            self.places.insert(id.clone(), place);
            self.objects.put(id, object);
            return;
        };
        if self.objects.get(&id) != Some(&*object) {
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
                let error = self.at(id, &fault.path, format!("{id}: InvalidSpec: {fault}"));
                located.push(error.because("InvalidSpec").naming_invisible_character());
            }
        }
        located
    }

    pub fn locate(&self, finding: &Finding) -> Diagnostic {
        let located = self.at(&finding.id, &finding.path, finding.to_string());
        let located = located.because(finding.reason());
        match finding.is_warning() {
            true => located.into_warning(),
            false => located.naming_invisible_character(),
        }
    }

    pub fn has(&self, id: &ObjectId) -> bool {
        self.places.contains_key(id)
    }

    /// An error at the place of an object.
    pub fn about(&self, id: &ObjectId, message: String) -> Diagnostic {
        self.at(id, &FieldPath::root(), message)
    }

    fn at(&self, id: &ObjectId, path: &FieldPath, message: String) -> Diagnostic {
        match self.places.get(id) {
            Some(place) => place.at(path, message),
            None => Diagnostic::about("", message),
        }
    }
}
