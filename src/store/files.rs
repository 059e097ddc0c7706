//! Finds the files that a `-f` argument means, and notices when they change.

use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use walkdir::{DirEntry, WalkDir};

use super::configmap::PARTS_KEY;
use super::kustomize::is_kustomization;
use super::source::{Diagnostic, Source, is_stdin};

pub const EXTENSIONS: [&str; 3] = ["yaml", "yml", "json"];

/// A file of manifests.
#[derive(Clone)]
pub struct Opened {
    pub path: PathBuf,
    pub source: Arc<Source>,
    pub origin: Origin,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Named,
    Folder,
    Pipe,
}

impl Opened {
    fn new(path: PathBuf, origin: Origin) -> Result<Self, Diagnostic> {
        Ok(Self {
            source: Source::open(&path)?,
            path,
            origin,
        })
    }
}

/// The `-f` arguments that give manifests. They can be read any number of times.
#[derive(Clone, Default)]
pub struct Inputs(Vec<Input>);

#[derive(Clone)]
enum Input {
    Path(PathBuf),
    /// What came from standard input or a pipe, which would be empty the next time.
    Kept(Result<Opened, Diagnostic>),
}

impl Inputs {
    /// Reads the pipes among the paths to their ends.
    pub fn new(paths: &[PathBuf]) -> Self {
        let input = |path: &PathBuf| {
            if is_pipe(path) {
                Input::Kept(Opened::new(path.clone(), Origin::Pipe))
            } else {
                Input::Path(path.clone())
            }
        };
        Self(paths.iter().map(input).collect())
    }

    pub fn followed_by(mut self, others: &Self) -> Self {
        self.0.extend_from_slice(&others.0);
        self
    }

    pub fn open(&self) -> impl Iterator<Item = Result<Opened, Diagnostic>> {
        self.0.iter().flat_map(|input| match input {
            Input::Kept(opened) => vec![opened.clone()],
            Input::Path(path) => match manifest_files(path) {
                Ok(files) => {
                    let origin = if path.is_dir() {
                        Origin::Folder
                    } else {
                        Origin::Named
                    };
                    let open = |file| Opened::new(file, origin);
                    files.into_iter().map(open).collect()
                }
                Err(error) => vec![Err(error)],
            },
        })
    }

    pub fn fingerprint(&self) -> Fingerprint {
        let mut versions = Vec::new();
        for input in &self.0 {
            let Input::Path(path) = input else { continue };
            for file in manifest_files(path).unwrap_or_default() {
                let metadata = file.metadata().ok().filter(Metadata::is_file);
                versions.push((file, metadata.as_ref().map(FileVersion::of)));
            }
        }
        Fingerprint(versions)
    }
}

pub fn is_pipe(path: &Path) -> bool {
    let is_special = |metadata: Metadata| !metadata.is_file() && !metadata.is_dir();
    is_stdin(path) || path.metadata().is_ok_and(is_special)
}

pub fn manifest_files(path: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    expand(path, &EXTENSIONS, is_kustomization)
}

/// Opens every file that the paths mean, once.
pub fn open(
    paths: &[PathBuf],
    extensions: &[&str],
    is_also_wanted: fn(&Path) -> bool,
) -> impl Iterator<Item = Result<Arc<Source>, Diagnostic>> {
    paths
        .iter()
        .flat_map(move |path| match expand(path, extensions, is_also_wanted) {
            Ok(files) => files.iter().map(|file| Source::open(file)).collect(),
            Err(error) => vec![Err(error)],
        })
}

/// Every file below a folder that is not hidden, in order.
pub fn all_below(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    expand(folder, &["log"], |_| true)
}

/// A file or `-` as it is. For a folder, every file below it that is wanted, in order.
fn expand(
    path: &Path,
    extensions: &[&str],
    is_also_wanted: fn(&Path) -> bool,
) -> Result<Vec<PathBuf>, Diagnostic> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let fault = |message: String| Diagnostic::about(&path.display().to_string(), message);
    let walk = WalkDir::new(path).follow_links(true).sort_by_file_name();
    let mut files = Vec::new();
    for entry in walk.into_iter().filter_entry(is_visible) {
        let entry = entry.map_err(|error| fault(format!("cannot list it: {error}")).passing())?;
        let is_wanted = has_extension(entry.path(), extensions) || is_also_wanted(entry.path());
        if entry.file_type().is_file() && is_wanted {
            files.push(entry.into_path());
        }
    }
    if !files.is_empty() {
        return Ok(files);
    }
    if path.join(PARTS_KEY).exists() {
        let message =
            "this policy is stored in parts, which a mount lacks; read it from the cluster";
        return Err(fault(message.to_owned()));
    }
    let wanted = extensions.join(" or .");
    Err(fault(format!("it has no .{wanted} file; check the path")))
}

/// Hidden entries include a mounted ConfigMap's `..data`, through which every file would be seen
/// again.
fn is_visible(entry: &DirEntry) -> bool {
    entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let own = path.extension().unwrap_or_default();
    extensions
        .iter()
        .any(|known| own.eq_ignore_ascii_case(known))
}

/// What the file system says of each manifest file, through any symbolic links. It differs once a
/// file has been changed, added or removed.
#[derive(Clone, PartialEq, Eq)]
pub struct Fingerprint(Vec<(PathBuf, Option<FileVersion>)>);

#[derive(Clone, PartialEq, Eq)]
struct FileVersion {
    bytes: u64,
    modified: Option<SystemTime>,
    /// The inode and the time of its last change. They show an edit also where a tool has kept the
    /// size and the time of modification.
    #[cfg(unix)]
    inode: (u64, i64, i64),
}

impl FileVersion {
    fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        Self {
            bytes: metadata.len(),
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            inode: (metadata.ino(), metadata.ctime(), metadata.ctime_nsec()),
        }
    }
}
