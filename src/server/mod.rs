//! Answers applications, gateways and the console from a policy in memory.

mod auth;
mod authzen;
mod bodies;
mod call;
mod cautions;
pub mod config;
mod console;
mod freshness;
mod hooks;
mod listener;
mod log;
mod log_output;
mod metrics;
mod privacy;
mod proxies;
mod reply;
mod snapshot;
mod source;
mod state;
mod tls;
mod trace;
mod turns;
mod work;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use arc_swap::{ArcSwap, ArcSwapOption};
use axum::Router;

pub use self::auth::TokenReviewer;
use self::auth::{Authenticator, ProviderError};
use self::bodies::Bodies;
use self::config::Config;
pub use self::config::is_safe_url;
use self::freshness::Freshness;
use self::listener::Listener;
use self::log::DecisionLog;
pub use self::log_output::LogTarget;
use self::log_output::OpenLogError;
use self::metrics::Metrics;
pub use self::source::PolicySource;
use self::state::Server;
use self::tls::TlsError;
pub use self::tls::TlsFiles;
use self::work::HeavyWork;
use crate::engine::document::Selection;
use crate::service::probes::{self, ListenError};
use crate::service::tasks::{TaskDied, Tasks};

pub struct Settings {
    pub source: PolicySource,
    /// Set to serve only some workspaces.
    pub selection: Option<Selection>,
    pub max_staleness: Option<Duration>,
    pub platform_namespace: String,
    pub config: Config,
    pub listen: SocketAddr,
    pub health_listen: Option<SocketAddr>,
    pub tls: Option<TlsFiles>,
    pub public_url: Option<String>,
    /// Callers of the AuthZEN API and the console need no token. Gateways' end users still do.
    pub no_auth: bool,
    /// For checking pods' tokens.
    pub token_reviewer: Option<TokenReviewer>,
    pub decision_log: LogTarget,
    pub client_timeout: Duration,
    pub drain_delay: Duration,
}

#[derive(Debug, thiserror::Error)]
pub enum ServerError {
    #[error(
        "--no-auth works only on loopback, and {0} is not; listen on 127.0.0.1, or configure \
         authentication"
    )]
    OpenToNetwork(SocketAddr),
    #[error(transparent)]
    Listen(#[from] ListenError),
    #[error(transparent)]
    Tls(#[from] TlsError),
    #[error(transparent)]
    Provider(#[from] ProviderError),
    #[error(transparent)]
    OpenLog(#[from] OpenLogError),
    #[error(transparent)]
    Task(#[from] TaskDied),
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
    let tls = match settings.tls {
        Some(files) => Some(tls::acceptor(files, &mut tasks)?),
        None => None,
    };
    let socket = probes::listen(settings.listen).await?;
    let address = socket.local_addr().unwrap_or(settings.listen);
    let scheme = if tls.is_some() { "https" } else { "http" };
    let own_url = format!("{scheme}://{address}");

    let metrics = Metrics::new();
    let server = Arc::new(Server {
        current: ArcSwapOption::empty(),
        freshness: Freshness::new(settings.max_staleness),
        selection: settings.selection,
        bodies: Bodies::new(settings.client_timeout),
        heavy_work: HeavyWork::new(),
        proxies: settings.config.trusted_proxies(),
        hosts: settings.config.hosts.clone(),
        cautions: ArcSwap::default(),
        auth: Authenticator::new(settings.config, settings.token_reviewer, &mut tasks)?,
        log: DecisionLog::open(&settings.decision_log, metrics.dropped_log_lines.clone())?,
        metrics,
        cluster: settings.source.client(),
        platform_namespace: settings.platform_namespace,
        public_url: settings.public_url.unwrap_or(own_url),
        no_auth: settings.no_auth,
        draining: AtomicBool::new(false),
    });
    settings.source.follow(&server, &mut tasks);
    tasks.spawn("cautions", cautions::keep_current(server.clone()));

    let mut routes = Router::new()
        .merge(authzen::routes())
        .merge(hooks::routes())
        .merge(console::routes())
        .with_state(server.clone());
    if let Some(address) = settings.health_listen {
        let socket = probes::listen(address).await?;
        tasks.spawn("probes", probes::serve(socket, server.clone()));
    } else {
        routes = routes.merge(probes::routes(server.clone()));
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
