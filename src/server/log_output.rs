//! Where the decision log goes.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub enum LogTarget {
    Off,
    Stdout,
    File(PathBuf),
}

#[derive(Debug, thiserror::Error)]
#[error("cannot open the decision log {}: {source}", path.display())]
pub struct OpenLogError {
    path: PathBuf,
    source: io::Error,
}

pub enum Output {
    Stdout,
    File { path: PathBuf, file: File },
}

impl Output {
    /// `None` if the log is off.
    pub fn open(target: &LogTarget) -> Result<Option<Self>, OpenLogError> {
        let path = match target {
            LogTarget::Off => return Ok(None),
            LogTarget::Stdout => return Ok(Some(Self::Stdout)),
            LogTarget::File(path) => path.clone(),
        };
        match append_to(&path) {
            Ok(file) => Ok(Some(Self::File { path, file })),
            Err(source) => Err(OpenLogError { path, source }),
        }
    }

    /// If the file has been rotated away, this writes to a new one under its name.
    pub fn write(&mut self, lines: &[u8]) -> io::Result<()> {
        let Self::File { path, file } = self else {
            return io::stdout().write_all(lines);
        };
        let identity = |metadata: io::Result<Metadata>| metadata.ok().map(identity_of);
        // While no new one can be made, the old one is better than none.
        if identity(path.metadata()) != identity(file.metadata())
            && let Ok(new) = append_to(path)
        {
            *file = new;
        }
        file.write_all(lines)
    }
}

fn append_to(path: &Path) -> io::Result<File> {
    File::options().create(true).append(true).open(path)
}

#[cfg(unix)]
fn identity_of(metadata: Metadata) -> (u64, u64) {
    use std::os::unix::fs::MetadataExt;

    (metadata.dev(), metadata.ino())
}

#[cfg(not(unix))]
fn identity_of(metadata: Metadata) -> Option<std::time::SystemTime> {
    metadata.created().ok()
}
