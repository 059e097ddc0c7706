//! Someone at a shell who follows a page, in a copy of the files that the pages use.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use regex::{Captures, Regex};
use tempfile::TempDir;

use super::page::{Step, is_as_shown, steps_of};
use crate::support::http::free_port;
use crate::support::{Ran, eventually, repository, run, tool};

const COPIED: [&str; 4] = ["charts", "deploy", "docs", "examples"];
const USUAL_PORTS: [&str; 3] = ["8000", "8080", "9000"];
const END_OF_COMMAND: &str = "--- exit code ";

/// Only stops a broken page from hanging. The sandbox may have to build its programs.
const PATIENCE: Duration = Duration::from_secs(1200);

pub struct Reader {
    shell: Child,
    lines: Receiver<String>,
    ports: [u16; 3],
    pub folder: TempDir,
}

impl Reader {
    /// With no way to any cluster.
    pub fn offline(programs: &[&str]) -> Self {
        Self::start(Command::new("bash"), programs)
    }

    pub fn in_sandbox() -> Self {
        Self::start(Command::new(repository("scripts/sandbox.sh")), &[])
    }

    fn start(mut command: Command, programs: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        let mut copy = Command::new("cp");
        run(
            copy.arg("-r")
                .args(COPIED.map(repository))
                .arg(folder.path()),
            "",
        )
        .exits(0);
        let bin = folder.path().join(".bin");
        link_programs(&bin, programs);

        let (output, writer) = std::io::pipe().unwrap();
        let own_homes = [
            "XDG_CONFIG_HOME",
            "XDG_DATA_HOME",
            "HELM_CACHE_HOME",
            "KUBECACHEDIR",
        ];
        command
            .current_dir(&folder)
            .env(
                "PATH",
                format!("{}:{}", bin.display(), std::env::var("PATH").unwrap()),
            )
            .env("AMBIT", env!("CARGO_BIN_EXE_ambit"))
            .env("KUBECONFIG", "/nonexistent/kubeconfig")
            .env("no_proxy", "*")
            .envs(own_homes.map(|name| (name, folder.path().join(".home"))))
            .stdin(Stdio::piped())
            .stdout(writer.try_clone().unwrap())
            .stderr(writer);
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            let mut lines = BufReader::new(output).lines().map_while(Result::ok);
            lines.try_for_each(|line| sender.send(line))
        });
        let mut reader = Self {
            shell: command.spawn().unwrap(),
            lines,
            ports: USUAL_PORTS.map(|_| free_port()),
            folder,
        };
        reader
            .enter("trap 'kill $(jobs -p) 2>/dev/null' EXIT; set -o pipefail")
            .exits(0);
        let caddyfile = reader.folder.path().join("deploy/gateways/Caddyfile");
        let text = reader.with_free_ports(&std::fs::read_to_string(&caddyfile).unwrap());
        std::fs::write(caddyfile, text).unwrap();
        reader
    }

    pub fn with_free_ports(&self, text: &str) -> String {
        let usual = Regex::new(&format!(r"\b({})\b", USUAL_PORTS.join("|"))).unwrap();
        let free = |found: &Captures| {
            let position = USUAL_PORTS.iter().position(|port| **port == found[0]);
            self.ports[position.unwrap()].to_string()
        };
        usual.replace_all(text, free).into_owned()
    }

    /// Gives standard output and standard error together.
    pub fn enter(&mut self, commands: &str) -> Ran {
        let input = self.shell.stdin.as_mut().unwrap();
        // If the shell has ended, its last words follow.
        _ = writeln!(
            input,
            "{{ {commands}\n}} </dev/null; printf '\\n%s%d\\n' '{END_OF_COMMAND}' $?"
        );
        let mut out = String::new();
        loop {
            let line = self.lines.recv_timeout(PATIENCE);
            let line = line.unwrap_or_else(|error| panic!("{error}, in\n{commands}\n{out}"));
            let Some(code) = line.strip_prefix(END_OF_COMMAND) else {
                out += &(line + "\n");
                continue;
            };
            let (code, err) = (code.parse().unwrap(), String::new());
            return Ran { code, out, err };
        }
    }

    pub fn take(&mut self, step: &Step) {
        match step {
            Step::Save { path, text } => {
                self.enter(&format!("cat > {path} <<'END'\n{text}END"))
                    .exits(0);
            }
            Step::Run(commands) => {
                let commands = self.with_free_ports(commands);
                let ran = self.enter(&format!(
                    "failed=0; trap 'failed=1' ERR\n{commands}trap - ERR; [ $failed = 0 ]"
                ));
                assert_eq!(ran.code, 0, "{commands}{}", ran.out);
            }
            Step::Show { command, prints } => self.show(&self.with_free_ports(command), prints),
            Step::NotRun => {}
        }
    }

    /// A person is slower than a server that starts or a change that spreads, so this tries again.
    fn show(&mut self, command: &str, prints: &str) {
        eventually(&format!("`{command}` to print\n{prints}"), || {
            let ran = self.enter(command);
            // 1 is a denial or a difference.
            let is_right = ran.code <= 1 && is_as_shown(prints, &ran.out);
            if is_right { Ok(()) } else { Err(ran) }
        });
    }

    pub fn follow(&mut self, guide: &str) {
        let steps = steps_in(&format!("docs/guides/{guide}.md"));
        assert!(steps.iter().any(|step| matches!(step, Step::Show { .. })));
        assert!(!steps.iter().any(|step| matches!(step, Step::NotRun)));
        steps.iter().for_each(|step| self.take(step));
    }
}

pub fn steps_in(page: &str) -> Vec<Step> {
    steps_of(&std::fs::read_to_string(repository(page)).unwrap())
}

fn link_programs(bin: &Path, programs: &[&str]) {
    std::fs::create_dir(bin).unwrap();
    symlink(env!("CARGO_BIN_EXE_ambit"), bin.join("ambit")).unwrap();
    for name in programs {
        let script = match *name {
            "kubectl" | "helm" => "scripts/cluster.sh",
            _ => "scripts/tools.sh",
        };
        symlink(tool(script, name), bin.join(name)).unwrap();
    }
}

impl Drop for Reader {
    /// At the end of its input the shell stops what it has started.
    fn drop(&mut self) {
        drop(self.shell.stdin.take());
        _ = self.shell.wait();
    }
}
