//! A throwaway PostgreSQL, on a socket in a folder of its own.

use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::process::Command;

use tempfile::TempDir;

use super::process::Process;
use super::{run, tool};

const NOBODY: u32 = 65534;

pub struct Postgres {
    process: Process,
    folder: TempDir,
}

impl Postgres {
    pub fn start() -> Self {
        let folder = TempDir::new().unwrap();
        // PostgreSQL refuses to run as root.
        let is_root = folder.path().metadata().unwrap().uid() == 0;
        if is_root {
            chown(&folder, Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let program = |name: &str| {
            let mut command = Command::new(tool("scripts/tools.sh", name));
            command.current_dir(&folder).args(["-D", "data"]);
            if is_root {
                command.uid(NOBODY).gid(NOBODY);
            }
            command
        };
        let settings = [
            "--username=test",
            "--auth=trust",
            "--no-sync",
            "--no-locale",
            "-EUTF8",
        ];
        run(program("initdb").args(settings), "").exits(0);
        let process = Process::start(
            program("postgres")
                .args(["-h", "", "-k"])
                .arg(folder.path()),
        );
        process.logs("ready to accept connections");
        Self { process, folder }
    }

    /// As SQLAlchemy takes it.
    pub fn url(&self) -> String {
        let socket = self.folder.path().display();
        format!("postgresql+psycopg2://test@/postgres?host={socket}")
    }
}

impl Drop for Postgres {
    /// Killing it would leave its workers and its shared memory behind.
    fn drop(&mut self) {
        self.process.signal("QUIT");
        self.process.exit_code();
    }
}
