//! What every long-running command needs: logs, probes, metrics, supervision and a clean exit.

pub mod probes;
pub mod watch;

use std::future::Future;
use std::time::Duration;

use tokio::signal::unix::{SignalKind, signal};
use tokio::task::JoinSet;
use tracing_subscriber::EnvFilter;

/// Sends logs to standard error. `AMBIT_LOG` sets the filter.
pub fn init_logs(json: bool) {
    let filter = EnvFilter::try_from_env("AMBIT_LOG")
        .unwrap_or_else(|_| EnvFilter::new("info,kube_client=off"));
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_target(false);
    if json {
        logs.json().flatten_event(true).init()
    } else {
        logs.with_ansi(false).init()
    }
}

/// Resolves on SIGTERM or SIGINT. The handlers are installed before it returns.
pub fn shutdown_signal() -> std::io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) = (
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    );
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// A task that should have run for ever ended or panicked.
#[derive(Debug, thiserror::Error)]
#[error("an internal task stopped: {0}")]
pub struct TaskDied(String);

/// Tasks that live and die together. Dropping it stops them all.
#[derive(Default)]
pub struct Tasks(JoinSet<&'static str>);

impl Tasks {
    pub fn spawn(&mut self, name: &'static str, task: impl Future<Output = ()> + Send + 'static) {
        self.0.spawn(async move {
            task.await;
            name
        });
    }

    /// Resolves when any task ends.
    pub async fn first_death(&mut self) -> TaskDied {
        match self.0.join_next().await {
            Some(Ok(name)) => TaskDied(name.to_owned()),
            Some(Err(error)) => TaskDied(error.to_string()),
            None => std::future::pending().await,
        }
    }
}

/// Pauses between retries, from 100 ms up to 2 s: short, because a revocation may be waiting.
#[derive(Debug, Default)]
pub struct Backoff(u32);

impl Backoff {
    pub async fn wait(&mut self) {
        tokio::time::sleep(Duration::from_millis(100 << self.0).min(Duration::from_secs(2))).await;
        self.0 = (self.0 + 1).min(5);
    }

    pub fn reset(&mut self) {
        self.0 = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_task_that_panics_or_returns_is_reported() {
        let mut tasks = Tasks::default();
        tasks.spawn("steady", std::future::pending());
        tasks.spawn("faulty", async { panic!("boom") });
        assert!(tasks.first_death().await.to_string().contains("boom"));
        tasks.spawn("quitter", async {});
        assert!(tasks.first_death().await.to_string().contains("quitter"));
    }
}
