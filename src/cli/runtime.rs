//! Runs the parts of a command that need the network.

use super::output::Format;
use super::verdict::{Failure, Verdict};
use crate::service::process::init_logs;

pub fn block_on<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(work);
    // Dropping the runtime would wait for a compilation that nobody wants any more.
    runtime.shutdown_background();
    outcome
}

/// Runs a long-lived command, whose failure belongs in its log like everything else that it says.
pub fn as_service(
    format: Format,
    work: impl Future<Output = Result<(), Failure>>,
) -> Result<Verdict, Failure> {
    init_logs(format == Format::Json);
    let Err(Failure(errors)) = block_on(work) else {
        return Ok(Verdict::Yes);
    };
    for error in errors {
        tracing::error!("{error}");
    }
    Err(Failure(Vec::new()))
}
