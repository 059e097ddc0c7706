//! Answers applications, gateways and the console from a policy in memory.

mod auth;
mod authzen;
pub mod config;
mod console;
mod hooks;
mod listener;
mod log;
mod metrics;
mod reply;
mod snapshot;
mod source;
mod tls;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use arc_swap::ArcSwapOption;
use axum::Router;
use axum::http::StatusCode;
use prometheus_client::registry::Registry;

use self::auth::Authenticator;
use self::config::Config;
use self::listener::Listener;
use self::log::DecisionLog;
pub use self::log::LogTarget;
use self::metrics::Metrics;
use self::reply::Refusal;
use self::snapshot::Snapshot;
pub use self::source::PolicySource;
use crate::service::probes::{self, ListenError, Probed};
use crate::service::{TaskDied, Tasks};

pub struct Settings {
    pub source: PolicySource,
    pub platform_namespace: String,
    pub config: Config,
    pub listen: SocketAddr,
    pub health_listen: Option<SocketAddr>,
    /// The certificate chain and its key.
    pub tls: Option<(PathBuf, PathBuf)>,
    pub public_url: Option<String>,
    /// Callers of the AuthZEN API and the console need no token. Gateways' end users still do.
    pub no_auth: bool,
    /// For checking pods' tokens, with the audience that they must have.
    pub token_review: Option<(kube::Client, String)>,
    pub decision_log: LogTarget,
    pub client_timeout: Duration,
    pub drain_delay: Duration,
}

#[derive(Debug, thiserror::Error)]
pub enum ServerError {
    #[error(
        "--no-auth works only on loopback, and {0} is not; listen on 127.0.0.1, or configure authentication"
    )]
    OpenToNetwork(SocketAddr),
    #[error(transparent)]
    Listen(#[from] ListenError),
    #[error("{0}")]
    Setup(String),
    #[error(transparent)]
    Task(#[from] TaskDied),
}

/// What every request handler shares.
struct Server {
    current: ArcSwapOption<Snapshot>,
    auth: Authenticator,
    log: DecisionLog,
    metrics: Metrics,
    /// Set in cluster mode, where the console reads problems from the objects' status.
    cluster: Option<kube::Client>,
    platform: String,
    public_url: String,
    no_auth: bool,
    client_timeout: Duration,
    draining: AtomicBool,
}

impl Server {
    /// A request takes one snapshot and keeps it, so that no answer mixes two revisions.
    fn snapshot(&self) -> Result<Arc<Snapshot>, Refusal> {
        self.current
            .load_full()
            .ok_or_else(|| Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "there is no policy yet"))
    }
}

impl Probed for Server {
    fn readiness(&self) -> Result<String, String> {
        let snapshot = self.snapshot().map_err(|refusal| refusal.message)?;
        if self.draining.load(Relaxed) {
            return Err("shutting down".into());
        }
        Ok(serde_json::json!({"revision": snapshot.revision, "stalenessSeconds": self.metrics.staleness().as_secs()})
            .to_string())
    }

    fn metrics(&self) -> &Registry {
        self.metrics.registry()
    }
}

/// Serves until `shutdown` resolves, and then finishes the requests under way.
pub async fn run(
    settings: Settings,
    shutdown: impl Future<Output = ()>,
) -> Result<(), ServerError> {
    if settings.no_auth && !settings.listen.ip().is_loopback() {
        return Err(ServerError::OpenToNetwork(settings.listen));
    }
    let mut tasks = Tasks::default();
    let tls = settings
        .tls
        .map(|(chain, key)| tls::acceptor(chain, key, &mut tasks))
        .transpose()
        .map_err(ServerError::Setup)?;
    let socket = probes::listen(settings.listen).await?;
    let address = socket.local_addr().unwrap_or(settings.listen);
    let own_url = format!(
        "{}://{address}",
        if tls.is_some() { "https" } else { "http" }
    );
    let metrics = Metrics::new();
    let server = Arc::new(Server {
        current: ArcSwapOption::empty(),
        auth: Authenticator::new(settings.config, settings.token_review, &mut tasks)
            .map_err(ServerError::Setup)?,
        log: DecisionLog::open(&settings.decision_log, metrics.dropped_log_lines.clone())
            .map_err(ServerError::Setup)?,
        metrics,
        cluster: settings.source.client(),
        platform: settings.platform_namespace,
        public_url: settings.public_url.unwrap_or(own_url),
        no_auth: settings.no_auth,
        client_timeout: settings.client_timeout,
        draining: AtomicBool::new(false),
    });
    settings.source.follow(&server, &mut tasks);
    let mut routes = Router::new()
        .merge(authzen::routes())
        .merge(hooks::routes(&server))
        .merge(console::routes())
        .with_state(server.clone());
    match settings.health_listen {
        Some(address) => tasks.spawn(
            "probes",
            probes::serve(probes::listen(address).await?, server.clone()),
        ),
        None => routes = routes.merge(probes::routes(server.clone())),
    }
    tracing::info!(%address, "serving decisions");
    let stop = async {
        shutdown.await;
        server.draining.store(true, Relaxed);
        tracing::info!("draining");
        // Load balancers go on sending for a moment after a pod is told to stop.
        tokio::time::sleep(settings.drain_delay).await;
    };
    let listener = Listener {
        socket,
        tls,
        routes,
        client_timeout: settings.client_timeout,
    };
    tokio::select! {
        () = listener.serve(stop) => {}
        died = tasks.first_death() => return Err(died.into()),
    }
    server.log.flush().await;
    tracing::info!("stopped");
    Ok(())
}
