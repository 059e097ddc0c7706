//! Finds the files that a `-f` argument means, and notices when they change.

use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use walkdir::{DirEntry, WalkDir};

use super::configmap::PARTS_KEY;
use super::source::{Diagnostic, Source, is_stdin};

pub const EXTENSIONS: [&str; 3] = ["yaml", "yml", "json"];

/// Opens every file that the paths mean.
pub fn open(
    paths: &[PathBuf],
    extensions: &[&str],
) -> impl Iterator<Item = Result<Arc<Source>, Diagnostic>> {
    paths
        .iter()
        .flat_map(move |path| match expand(path, extensions) {
            Ok(files) => files.iter().map(|file| Source::open(file)).collect(),
            Err(error) => vec![Err(error)],
        })
}

/// A file or `-` as it is. For a folder, every file below it with one of these extensions, in
/// order.
pub fn expand(path: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>, Diagnostic> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let fault = |message: String| Diagnostic::about(&path.display().to_string(), message);
    let walk = WalkDir::new(path).follow_links(true).sort_by_file_name();
    let mut files = Vec::new();
    for entry in walk.into_iter().filter_entry(is_visible) {
        let entry = entry.map_err(|error| fault(format!("cannot list it: {error}")))?;
        if entry.file_type().is_file() && has_extension(entry.path(), extensions) {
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

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let own = path.extension().unwrap_or_default();
    extensions
        .iter()
        .any(|known| own.eq_ignore_ascii_case(known))
}

/// What the file system says of each manifest file, through any symbolic links. It differs once a
/// file has been changed, added or removed.
#[derive(Clone, PartialEq, Eq)]
pub struct Fingerprint(Vec<(PathBuf, Option<FileVersion>)>);

impl Fingerprint {
    pub fn of(paths: &[PathBuf]) -> Self {
        let mut versions = Vec::new();
        for path in paths.iter().filter(|path| !is_stdin(path)) {
            for file in expand(path, &EXTENSIONS).unwrap_or_default() {
                let metadata = file.metadata().ok().filter(Metadata::is_file);
                versions.push((file, metadata.as_ref().map(FileVersion::of)));
            }
        }
        Self(versions)
    }
}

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
