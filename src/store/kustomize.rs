//! Finds out whether Kustomize would make other objects of a folder than its files hold.
//!
//! Nothing is rendered here. Where rendering could make a difference, the folder is refused.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::source::Diagnostic;
use crate::api::{GROUP, Kind};
use crate::compile::ObjectId;

const FILE_NAMES: [&str; 3] = ["kustomization.yaml", "kustomization.yml", "Kustomization"];

/// Fields that cannot touch a name or a spec of ambit's objects, or that are checked on their own.
const HARMLESS: [&str; 19] = [
    "apiVersion",
    "kind",
    "metadata",
    "resources",
    "bases",
    "namespace",
    "labels",
    "commonLabels",
    "commonAnnotations",
    "images",
    "replicas",
    "configMapGenerator",
    "secretGenerator",
    "generatorOptions",
    "sortOptions",
    "buildMetadata",
    "configurations",
    "crds",
    "openapi",
];

/// Fields that bring in objects which are in no file that was read.
const ADDING: [&str; 4] = [
    "components",
    "generators",
    "helmCharts",
    "helmChartInflationGenerator",
];

const PATCHING: [&str; 3] = ["patches", "patchesStrategicMerge", "patchesJson6902"];

pub fn is_kustomization(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default();
    FILE_NAMES.iter().any(|known| name == *known)
}

/// The files that were read, by their absolute paths.
#[derive(Default)]
pub struct FileTree {
    files: BTreeMap<PathBuf, File>,
    /// By their folders.
    kustomizations: BTreeMap<PathBuf, Kustomization>,
}

struct File {
    given_path: PathBuf,
    objects: Vec<ObjectId>,
}

struct Kustomization {
    given_path: PathBuf,
    fields: Map<String, Value>,
}

fn folder_of(file: &Path) -> &Path {
    let parent = file.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}

/// A file's own symbolic link is not followed, since in a mounted ConfigMap it leads out of sight.
fn absolute(path: &Path) -> Option<PathBuf> {
    if path.is_dir() {
        return path.canonicalize().ok();
    }
    Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?))
}

fn is_unset(value: &Value) -> bool {
    value.is_null() || value == "" || value.as_array().is_some_and(Vec::is_empty)
}

impl Kustomization {
    fn list(&self, field: &str) -> impl Iterator<Item = &Value> {
        let items = self.fields.get(field).and_then(Value::as_array);
        items.into_iter().flatten()
    }

    fn resources(&self) -> impl Iterator<Item = &str> {
        let entries = self.list("resources").chain(self.list("bases"));
        entries.filter_map(Value::as_str)
    }

    fn fields_that_are_set(&self) -> impl Iterator<Item = &str> {
        let set = self.fields.iter().filter(|(_, value)| !is_unset(value));
        set.map(|(field, _)| field.as_str())
    }
}

impl FileTree {
    pub fn add_file(&mut self, path: &Path, objects: Vec<ObjectId>) {
        if let Some(key) = absolute(path) {
            let given_path = path.to_owned();
            self.files.insert(
                key,
                File {
                    given_path,
                    objects,
                },
            );
        }
    }

    /// Keeps the document if it is a kustomization, and says whether it is.
    pub fn take_kustomization(&mut self, path: &Path, document: &Value) -> bool {
        // Flux has an object of the same kind, which is often in a file of the same name.
        let version = document.get("apiVersion").and_then(Value::as_str);
        let is_kustomize = version.is_none_or(|text| text.starts_with("kustomize.config.k8s.io/"));
        if is_kustomization(path)
            && is_kustomize
            && let Some(fields) = document.as_object()
            && let Some(folder) = absolute(folder_of(path))
        {
            let kustomization = Kustomization {
                given_path: path.to_owned(),
                fields: fields.clone(),
            };
            self.kustomizations.insert(folder, kustomization);
            return true;
        }
        false
    }

    /// An error for each kustomization that makes a difference, or may.
    pub fn differences_from_rendering(&self) -> Vec<Diagnostic> {
        let mut errors = Vec::new();
        for (folder, kustomization) in &self.kustomizations {
            if let Err(cause) = self.check(folder, kustomization) {
                let path = &kustomization.given_path;
                let message = format!(
                    "{cause}, and ambit does not run Kustomize; render the folder with `kubectl \
                     kustomize {}`, and give ambit the output, as in `| ambit validate -f -`",
                    folder_of(path).display()
                );
                errors.push(Diagnostic::about(&path.display().to_string(), message));
            }
        }
        errors
    }

    fn check(&self, folder: &Path, kustomization: &Kustomization) -> Result<(), String> {
        let mut fields = kustomization.fields_that_are_set();
        if let Some(field) = fields.find(|field| ADDING.contains(field)) {
            return Err(format!("`{field}` may add or change objects"));
        }
        let mut resources = kustomization.resources();
        if let Some(entry) = resources.find(|entry| !self.was_read(&folder.join(entry))) {
            return Err(format!(
                "`resources` lists {entry:?}, which is not among the files that were read"
            ));
        }
        let listed = self.listed_from(folder);
        let from_folder = self.files.range(folder.to_owned()..);
        for (path, file) in from_folder.take_while(|(path, _)| path.starts_with(folder)) {
            if let Some(id) = file.objects.first()
                && !listed.contains(path)
            {
                let name = file.given_path.display();
                return Err(format!("`resources` leaves out {name}, which holds {id}"));
            }
        }
        let files = listed.iter().filter_map(|path| self.files.get(path));
        let objects: Vec<_> = files.flat_map(|file| &file.objects).collect();
        if objects.is_empty() {
            return Ok(());
        }
        check_namespace(kustomization, &objects)?;
        let mut fields = kustomization.fields_that_are_set();
        match fields.find(|field| !self.is_harmless(folder, kustomization, field)) {
            Some(field) => Err(format!("`{field}` may change ambit's objects")),
            None => Ok(()),
        }
    }

    fn was_read(&self, resource: &Path) -> bool {
        absolute(resource).is_some_and(|path| {
            self.files.contains_key(&path) || self.kustomizations.contains_key(&path)
        })
    }

    /// The files and folders that a folder's kustomization lists, and those that they list.
    fn listed_from(&self, start: &Path) -> BTreeSet<PathBuf> {
        let mut listed = BTreeSet::new();
        let mut folders = vec![start.to_owned()];
        while let Some(folder) = folders.pop() {
            let Some(kustomization) = self.kustomizations.get(&folder) else {
                continue;
            };
            for entry in kustomization.resources() {
                if let Some(path) = absolute(&folder.join(entry))
                    && listed.insert(path.clone())
                {
                    folders.push(path);
                }
            }
        }
        listed
    }

    fn is_harmless(&self, folder: &Path, kustomization: &Kustomization, field: &str) -> bool {
        if PATCHING.contains(&field) {
            let mut patches = kustomization.list(field);
            return patches.all(|patch| self.patches_only_others(folder, patch));
        }
        // With `fields`, a label can be written anywhere.
        let mut labels = kustomization.list("labels");
        let writes_fields = field == "labels" && labels.any(|label| label.get("fields").is_some());
        HARMLESS.contains(&field) && !writes_fields
    }

    fn patches_only_others(&self, folder: &Path, patch: &Value) -> bool {
        if let Some(target) = patch.get("target") {
            // The kind is a regular expression, and without one a target selects every kind.
            let kind = target
                .get("kind")
                .and_then(Value::as_str)
                .unwrap_or_default();
            let is_plain = !kind.is_empty() && kind.chars().all(char::is_alphanumeric);
            return is_plain && Kind::from_name(kind).is_none();
        }
        // Without a target, a patch names the object that it changes.
        let text_or_path = patch.get("patch").or(patch.get("path")).unwrap_or(patch);
        let text_or_path = text_or_path.as_str().unwrap_or_default();
        if text_or_path.contains("apiVersion") {
            return !text_or_path.contains(GROUP);
        }
        let file = absolute(&folder.join(text_or_path)).and_then(|path| self.files.get(&path));
        file.is_some_and(|file| file.objects.is_empty())
    }
}

fn check_namespace(kustomization: &Kustomization, objects: &[&ObjectId]) -> Result<(), String> {
    let namespace = kustomization.fields.get("namespace");
    let Some(namespace) = namespace.filter(|value| !is_unset(value)) else {
        return Ok(());
    };
    let is_moved = |id: &&&ObjectId| id.namespace().is_some_and(|own| namespace != own);
    match objects.iter().find(is_moved) {
        Some(id) => Err(format!("`namespace` moves {id} to {namespace}")),
        None => Ok(()),
    }
}
