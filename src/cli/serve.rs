//! `ambit serve`

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use reqwest::Url;

use super::input::{Environment, Files};
use super::output::Format;
use super::runtime::as_service;
use super::values::listen_address;
use super::verdict::{Failure, Verdict};
use crate::api::is_object_name;
use crate::engine::document::Selection;
use crate::engine::text::Text;
use crate::server::config::Config;
use crate::server::{self, LogTarget, PolicySource, Settings, TlsFiles, TokenReviewer};
use crate::service::process::{outlive_hangups, shutdown_signal};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    /// Load only this workspace, and deny in every other. Repeat it for more
    #[arg(short, long = "workspace", value_name = "NAME", value_parser = workspace_name)]
    workspaces: Vec<Text>,
    /// Refuse to decide once the policy has not been known to be current for this long
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(10..=31_536_000))]
    #[arg(hide_short_help = true)]
    max_staleness: Option<u64>,
    /// Serve decisions and the console here
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    #[arg(value_parser = listen_address)]
    listen: SocketAddr,
    /// Serve /healthz, /readyz and /metrics here, instead of with the rest
    #[arg(long, value_name = "ADDR", value_parser = listen_address)]
    #[arg(hide_short_help = true)]
    health_listen: Option<SocketAddr>,
    /// A YAML file with identity providers and lockout settings
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Let anyone on this host ask anything. Works only on loopback
    #[arg(long)]
    no_auth: bool,
    /// Accept pods' projected tokens that have this audience
    #[arg(long, value_name = "AUDIENCE")]
    #[arg(hide_short_help = true)]
    pod_audience: Option<String>,
    /// Serve TLS with this PEM certificate chain. It is read again when it changes
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's PEM key
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// The URL at which clients reach the server [default: from --listen]
    #[arg(long, value_name = "URL", value_parser = public_url)]
    #[arg(hide_short_help = true)]
    public_url: Option<String>,
    /// Where decisions are logged: stdout, off, or a file to append to
    #[arg(long, value_name = "TARGET", default_value = "stdout")]
    decision_log: PathBuf,
    /// How long a client may take over a handshake, its first headers or a body
    #[arg(long, value_name = "SECONDS", default_value_t = 10)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=600))]
    #[arg(hide_short_help = true)]
    client_timeout: u64,
    /// How long to go on accepting after SIGTERM, while reporting not ready
    #[arg(long, value_name = "SECONDS", default_value_t = 0)]
    #[arg(hide_short_help = true)]
    drain_delay: u64,
}

fn workspace_name(text: &str) -> Result<Text, &'static str> {
    if !is_object_name(text) {
        return Err("give one Workspace's own name, and not an alias; repeat the flag for more");
    }
    Ok(text.into())
}

fn public_url(text: &str) -> Result<String, &'static str> {
    let is_bare_origin = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && url.path() == "/"
            && url.query().is_none()
            && url.fragment().is_none()
    };
    match Url::parse(text) {
        Ok(url) if is_bare_origin(&url) => Ok(url.origin().ascii_serialization()),
        _ => Err("write it as https://HOST or https://HOST:PORT"),
    }
}

pub fn run(args: Args, environment: &Environment, format: Format) -> Result<Verdict, Failure> {
    as_service(format, async {
        let shutdown = shutdown_signal()?;
        let settings = settings(args, environment).await?;
        if matches!(settings.decision_log, LogTarget::File(_)) {
            outlive_hangups()?;
        }
        Ok(server::run(settings, shutdown).await?)
    })
}

async fn settings(args: Args, environment: &Environment) -> Result<Settings, Failure> {
    let config = match &args.config {
        Some(path) => Config::load(path).map_err(Failure)?,
        None => Config::default(),
    };
    let source = if args.files.paths().is_empty() {
        PolicySource::Cluster {
            client: environment.connect_for_want_of_files().await?,
            namespace: environment.platform_namespace.clone(),
        }
    } else {
        PolicySource::Files {
            loader: environment.loader(),
            paths: args.files.paths(),
        }
    };
    let token_reviewer = match args.pod_audience {
        Some(audience) => Some(TokenReviewer::new(environment.connect().await?, audience)),
        None => None,
    };
    let tls = args.tls_cert.zip(args.tls_key);
    let decision_log = match args.decision_log.to_str() {
        Some("stdout" | "-") => LogTarget::Stdout,
        Some("off") => LogTarget::Off,
        _ => LogTarget::File(args.decision_log),
    };
    let selection = (!args.workspaces.is_empty()).then(|| Selection {
        workspaces: args.workspaces.into_iter().collect(),
        platform: environment.platform_namespace.as_str().into(),
    });
    Ok(Settings {
        source,
        selection,
        max_staleness: args.max_staleness.map(Duration::from_secs),
        platform_namespace: environment.platform_namespace.clone(),
        config,
        listen: args.listen,
        health_listen: args.health_listen,
        tls: tls.map(|(chain, key)| TlsFiles { chain, key }),
        public_url: args.public_url,
        no_auth: args.no_auth,
        token_reviewer,
        decision_log,
        client_timeout: Duration::from_secs(args.client_timeout),
        drain_delay: Duration::from_secs(args.drain_delay),
    })
}
