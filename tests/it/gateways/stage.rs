//! A gateway on loopback, with ambit beside it and an API that echoes behind it.

use std::process::Command;

use tempfile::TempDir;
use tokio::runtime::Runtime;

use crate::support::http::{Response, free_port};
use crate::support::process::Process;
use crate::support::provider::{Provider, echo};
use crate::support::server::{Server, examples, send};
use crate::support::{await_eq, repository, tool};

pub const HOST: &str = "payments.example.com";

/// The part of nginx's configuration that is about this host and not about ambit.
const NGINX_MAIN: &str = "daemon off; master_process off; pid nginx.pid; events {}
    http { access_log off; client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t;
           uwsgi_temp_path t; scgi_temp_path t; include nginx.conf; }";

/// With every kind of traffic allowed that an RbacApi can allow.
const SETTINGS: &str = "
  allowPreflights: true
  allowInPaths: [EncodedSlash, EncodedPercent, Parameters]
  otherMethods: [{name: PROPFIND, judgedAs: GET}]
  tokenCookie: {name: session, origins: ['https://app.example.com']}
  tokenSubprotocolPrefix: bearer.
  resourceTypes:";

#[derive(Clone, Copy)]
pub enum Program {
    /// With the name of its configuration file.
    Envoy(&'static str),
    Nginx,
    Traefik,
    Caddy,
}

impl Program {
    fn name_and_arguments(self) -> (&'static str, String) {
        match self {
            Self::Envoy(file) => {
                let quiet = "--disable-hot-restart --concurrency 1 --log-level warn";
                ("envoy", format!("{quiet} --config-path {file}"))
            }
            Self::Nginx => ("nginx", "-e stderr -p . -c main.conf".into()),
            Self::Traefik => ("traefik", "--configFile=traefik.yaml".into()),
            Self::Caddy => ("caddy", "run --config Caddyfile".into()),
        }
    }
}

pub struct Gateway {
    pub port: u16,
    _process: Process,
    _folder: TempDir,
}

impl Gateway {
    /// It runs on the files of `deploy/gateways`, with `replacements` in place of some. In them all,
    /// the ports 8000, 8080 and 9000 become `port`, ambit's and the API's.
    pub fn start(program: Program, replacements: &[(&str, String)], ports: [u16; 3]) -> Self {
        let folder = TempDir::new().unwrap();
        let write = |name: &str, text: &str| {
            let usual = ["8000", "8080", "9000"];
            let mut text = text.to_owned();
            for port in usual {
                text = text.replace(port, &format!("<{port}>"));
            }
            for (usual, port) in usual.iter().zip(ports) {
                text = text.replace(&format!("<{usual}>"), &port.to_string());
            }
            std::fs::write(folder.path().join(name), text).unwrap();
        };
        for file in std::fs::read_dir(repository("deploy/gateways")).unwrap() {
            let name = file.unwrap().file_name().into_string().unwrap();
            write(&name, &shipped(&name));
        }
        write("main.conf", NGINX_MAIN);
        replacements
            .iter()
            .for_each(|(name, text)| write(name, text));

        let (name, arguments) = program.name_and_arguments();
        let mut command = Command::new(tool("scripts/tools.sh", name));
        command
            .current_dir(&folder)
            .env_clear()
            .env("HOME", folder.path());
        Self {
            port: ports[0],
            _process: Process::start(command.args(arguments.split(' '))),
            _folder: folder,
        }
    }
}

pub fn shipped(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("deploy/gateways/{name}"))).unwrap()
}

pub struct Stage {
    pub provider: Provider,
    /// `None` once a test has stopped it.
    pub server: Option<Server>,
    gateway: Gateway,
    _echo: Runtime,
}

impl Stage {
    pub fn start(program: Program, replacements: &[(&str, String)]) -> Self {
        let provider = Provider::start();
        let (api_port, echo) = echo();
        let policy = examples().replace("\n  resourceTypes:", SETTINGS);
        let config = format!(
            "{}hosts: {{{HOST}: team-payments/gateway}}",
            provider.config()
        );
        let server = Server::start(&policy, &config, "");
        let ports = [free_port(), server.port(), api_port];
        let stage = Self {
            provider,
            server: Some(server),
            gateway: Gateway::start(program, replacements, ports),
            _echo: echo,
        };
        // Traefik listens before it has its routes.
        await_eq(true, || {
            !matches!(stage.call("GET /health", "", &[]).status, 0 | 404 | 502..)
        });
        stage
    }

    pub fn server(&self) -> &Server {
        self.server.as_ref().unwrap()
    }

    /// `line` is such as `GET /services`.
    pub fn call(&self, line: &str, token: &str, headers: &[&str]) -> Response {
        self.call_with_body(line, token, headers, "")
    }

    pub fn call_with_body(
        &self,
        line: &str,
        token: &str,
        headers: &[&str],
        body: &str,
    ) -> Response {
        let (method, path) = line.split_once(' ').unwrap();
        let url = format!("http://127.0.0.1:{}{path}", self.gateway.port);
        // Of two Host headers, curl sends the first.
        let host = format!("Host: {HOST}");
        let headers = [headers, &[&host]].concat();
        let mut flags = vec!["-X", method];
        if !body.is_empty() {
            flags.extend(["--data-binary", "@-"]);
        }
        send(&url, token, &headers, &flags, body)
    }
}
