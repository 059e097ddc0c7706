//! Finds the files that a `-f` argument means.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use walkdir::{DirEntry, WalkDir};

use super::diagnostic::Diagnostic;
use super::source::Source;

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

/// A file or `-` as it is; for a folder, every file below it with one of these extensions, in order.
pub fn expand(path: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>, Diagnostic> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let name = path.display().to_string();
    // Hidden entries include a mounted ConfigMap's `..data`, through which every file would be seen again.
    let visible = |entry: &DirEntry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let mut files = Vec::new();
    for entry in WalkDir::new(path)
        .follow_links(true)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(visible)
    {
        let entry =
            entry.map_err(|error| Diagnostic::about(&name, format!("cannot list it: {error}")))?;
        let extension = entry.path().extension().unwrap_or_default();
        if entry.file_type().is_file()
            && extensions
                .iter()
                .any(|known| extension.eq_ignore_ascii_case(known))
        {
            files.push(entry.into_path());
        }
    }
    if files.is_empty() && path.join(super::configmap::PARTS_KEY).exists() {
        return Err(Diagnostic::about(
            &name,
            "this policy is stored in parts, which a mount lacks; read it from the cluster",
        ));
    }
    if files.is_empty() {
        return Err(Diagnostic::about(
            &name,
            format!(
                "it has no .{} file; check the path",
                extensions.join(" or .")
            ),
        ));
    }
    Ok(files)
}
