//! The process's own log, and the signals that stop it.

use std::io;

use tracing_subscriber::EnvFilter;

/// Sends logs to standard error. `AMBIT_LOG` sets the filter.
pub fn init_logs(json: bool) {
    let filter = EnvFilter::try_from_env("AMBIT_LOG")
        .unwrap_or_else(|_| EnvFilter::new("info,kube_client=off"));
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr)
        .with_target(false);
    if json {
        logs.json().flatten_event(true).init();
    } else {
        logs.with_ansi(false).init();
    }
}

/// Resolves on SIGTERM or SIGINT. The handlers are installed before it returns.
#[cfg(unix)]
pub fn shutdown_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// Tools that rotate logs send SIGHUP, which would otherwise end the process.
pub fn outlive_hangups() -> io::Result<()> {
    // The handler stays for the life of the process.
    #[cfg(unix)]
    drop(tokio::signal::unix::signal(
        tokio::signal::unix::SignalKind::hangup(),
    )?);
    Ok(())
}

/// Resolves on Ctrl-C.
#[cfg(not(unix))]
pub fn shutdown_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}
