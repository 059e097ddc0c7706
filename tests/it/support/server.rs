//! `ambit serve` on a free port.

use std::path::PathBuf;

use serde_json::Value;
use tempfile::TempDir;

use super::http::{Response, curl, get};
use super::process::Process;
use super::{ambit, await_eq, binary, repository};

pub fn examples() -> String {
    ["10-platform", "20-tenant", "30-api"]
        .map(|name| std::fs::read_to_string(repository(&format!("examples/{name}.yaml"))).unwrap())
        .join("\n---\n")
}

/// A new token for a service account, and its entry for `spec.tokens`.
pub fn new_token(account: &str) -> (String, String) {
    let made = ambit(&format!("token new {account} -o json"), "")
        .exits(0)
        .json();
    (
        made["token"].as_str().unwrap().to_owned(),
        format!(
            "{{sha256: {}, expiresAt: {}}}",
            made["sha256"], made["expiresAt"]
        ),
    )
}

pub struct Server {
    pub process: Process,
    pub url: String,
    pub dir: TempDir,
}

impl Server {
    /// Serves `policy.yaml` of a new folder, and waits until it is ready.
    pub fn start(policy: &str, config: &str, args: &str) -> Self {
        let dir = TempDir::new().unwrap();
        std::fs::write(dir.path().join("policy.yaml"), policy).unwrap();
        std::fs::write(dir.path().join("config.yaml"), config).unwrap();
        let server = Self::launch(dir, &format!("-f policy.yaml --config config.yaml {args}"));
        await_eq(200, || server.get("/readyz").status);
        server
    }

    /// Runs in `dir`, and does not wait for a policy.
    pub fn launch(dir: TempDir, args: &str) -> Self {
        Self::launch_on(0, dir, args)
    }

    pub fn launch_on(port: u16, dir: TempDir, args: &str) -> Self {
        let mut command = binary();
        command
            .current_dir(dir.path())
            .args(["serve", "-ojson", "--listen", &format!("127.0.0.1:{port}")])
            .args(args.split_whitespace());
        Self::of(Process::start(&mut command), dir)
    }

    pub fn of(process: Process, dir: TempDir) -> Self {
        Self {
            url: format!("http://{}", process.address("serving decisions")),
            process,
            dir,
        }
    }

    pub fn address(&self) -> &str {
        &self.url["http://".len()..]
    }

    pub fn port(&self) -> u16 {
        self.url.rsplit(':').next().unwrap().parse().unwrap()
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    /// Replaces the policy in one step.
    pub fn write_policy(&self, policy: &str) {
        std::fs::write(self.file("next"), policy).unwrap();
        std::fs::rename(self.file("next"), self.file("policy.yaml")).unwrap();
    }

    pub fn get(&self, path: &str) -> Response {
        get(&format!("{}{path}", self.url))
    }

    /// An empty token sends none.
    pub fn call(&self, path: &str, token: &str, headers: &[&str], body: Option<&str>) -> Response {
        send(
            &format!("{}{path}", self.url),
            token,
            headers,
            if body.is_some() {
                &["--data-binary", "@-"]
            } else {
                &[]
            },
            body.unwrap_or_default(),
        )
    }

    pub fn post(&self, path: &str, token: &str, body: &Value) -> Response {
        self.call(
            path,
            token,
            &["Content-Type: application/json"],
            Some(&body.to_string()),
        )
    }

    /// Asks as Traefik would about `line`, such as `GET /services`.
    pub fn hook(&self, api: &str, line: &str, token: &str, headers: &[&str]) -> Response {
        let (method, uri) = line.split_once(' ').unwrap();
        let forwarded = [
            format!("X-Forwarded-Method: {method}"),
            format!("X-Forwarded-Uri: {uri}"),
        ];
        self.call(
            &format!("/hooks/traefik/{api}"),
            token,
            &[&[&*forwarded[0], &forwarded[1]], headers].concat(),
            None,
        )
    }

    pub fn metric(&self, name: &str) -> f64 {
        let text = self.get("/metrics").body;
        text.lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(' '))
            .unwrap_or_else(|| panic!("no {name} in {text}"))
            .parse()
            .unwrap()
    }
}

pub fn send(url: &str, token: &str, headers: &[&str], flags: &[&str], input: &str) -> Response {
    let bearer = format!("Authorization: Bearer {token}");
    let headers = headers
        .iter()
        .copied()
        .chain((!token.is_empty()).then_some(&*bearer))
        .flat_map(|header| ["-H", header]);
    curl(
        url,
        &headers.chain(flags.iter().copied()).collect::<Vec<_>>(),
        input,
    )
}
