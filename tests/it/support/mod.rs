//! What the tests share: running programs, waiting, and the test cluster.

pub mod cluster;
pub mod http;
pub mod postgres;
pub mod process;
pub mod provider;
pub mod proxy;
pub mod schema;
pub mod server;

use std::fmt::Debug;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// What a finished program did.
#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "\n{}\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.out.contains(text) || self.err.contains(text),
            "no {text:?} in\n{}\n{}",
            self.out,
            self.err
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out)
            .unwrap_or_else(|error| panic!("{error} in\n{}\n{}", self.out, self.err))
    }
}

pub fn run(command: &mut Command, input: impl AsRef<[u8]>) -> Ran {
    let spawned = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn();
    let mut child = spawned.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
    std::thread::spawn(move || stdin.write_all(&input));
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran {
        code: output.status.code().unwrap_or(-1),
        out: text(&output.stdout),
        err: text(&output.stderr),
    }
}

/// The binary, run from the repository, with no way to the user's own cluster.
pub fn binary() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ambit"));
    command
        .current_dir(repository(""))
        .env_clear()
        .env("KUBECONFIG", "/nonexistent/kubeconfig");
    command
}

/// Runs `ambit` with arguments that are split at spaces.
pub fn ambit(args: &str, input: impl AsRef<[u8]>) -> Ran {
    run(binary().args(args.split_whitespace()), input)
}

/// The path of a program that a script finds, builds or installs. A missing one fails the test.
pub fn tool(script: &str, name: &str) -> PathBuf {
    run(Command::new(repository(script)).args(["tool", name]), "")
        .exits(0)
        .out
        .trim()
        .into()
}

/// Polls until `attempt` succeeds. The limit only stops a broken test from hanging.
#[track_caller]
pub fn eventually<T, E: Debug>(what: &str, mut attempt: impl FnMut() -> Result<T, E>) -> T {
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        match attempt() {
            Ok(value) => return value,
            Err(last) if Instant::now() > deadline => {
                panic!("gave up waiting for {what}: {last:?}")
            }
            Err(_) => std::thread::sleep(Duration::from_millis(100)),
        }
    }
}

#[track_caller]
pub fn await_eq<T: PartialEq<U> + Debug, U: Debug>(expected: U, mut observe: impl FnMut() -> T) {
    eventually(&format!("{expected:?}"), || match observe() {
        seen if seen == expected => Ok(()),
        seen => Err(seen),
    });
}

/// A new folder with these files, by their paths in it.
pub fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

/// Runs `ambit` in a folder.
pub fn ambit_in(folder: impl AsRef<Path>, args: &str) -> Ran {
    run(
        binary().current_dir(&folder).args(args.split_whitespace()),
        "",
    )
}

/// A binding of a role in its own Kubernetes namespace to one user.
pub fn bind(key: &str, role: &str, user: &str, rest: &str) -> String {
    let subjects = format!("[{{kind: User, name: \"{user}\"}}]");
    let spec = format!("{{roleRef: {{name: {role}}}, subjects: {subjects}, {rest}}}");
    object("RbacBinding", key, &spec)
}

/// One manifest. `key` is `NAMESPACE/NAME` or a bare name, and `spec` is YAML on one line.
pub fn object(kind: &str, key: &str, spec: &str) -> String {
    let metadata = match key.split_once('/') {
        Some((namespace, name)) => format!("{{name: {name}, namespace: {namespace}}}"),
        None => format!("{{name: {key}}}"),
    };
    format!(
        "---\napiVersion: rbac.ambit.dev/v1\nkind: {kind}\nmetadata: {metadata}\nspec: {spec}\n"
    )
}

/// A binding of a built-in role to one user, with any further fields in `rest`.
pub fn grant(key: &str, role: &str, user: &str, rest: &str) -> String {
    let spec = format!(
        "{{roleRef: {{name: {role}, from: Builtin}}, subjects: [{{kind: User, name: \"{user}\"}}], {rest}}}"
    );
    object("RbacBinding", key, &spec)
}
