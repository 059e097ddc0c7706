//! Follows a policy in files.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use tokio::task::block_in_place;
use tokio::time::sleep;

use super::updater::Updater;
use crate::compile::compile;
use crate::engine::Inspector;
use crate::engine::document::Selection;
use crate::server::snapshot::Snapshot;
use crate::store::files::Inputs;
use crate::store::manifests::Loader;
use crate::store::source::Diagnostic;

/// How often files are checked. A change is read once it has stood for a whole round, so that it is
/// complete.
const POLL_EVERY: Duration = Duration::from_millis(250);

const RETRY_AFTER: Duration = Duration::from_secs(1);
const MAX_ERRORS_LOGGED: usize = 5;

pub async fn follow(mut updater: Updater, loader: Loader, paths: Vec<PathBuf>) {
    let server = updater.server.clone();
    let inputs = block_in_place(|| Inputs::new(&paths));
    let fingerprint = || block_in_place(|| inputs.fingerprint());
    let mut last_read = None;
    let mut retry_at = None;
    let mut last_round = fingerprint();
    loop {
        if retry_at.take_if(|at| *at <= Instant::now()).is_some() {
            last_read = None;
        }
        let this_round = fingerprint();
        if last_read.as_ref() == Some(&this_round) {
            if !updater.is_failing() {
                server.freshness.confirm(Duration::ZERO);
            }
        } else if this_round == last_round {
            let outcome = block_in_place(|| read(&loader, &inputs, server.selection.as_ref()));
            // A mounted ConfigMap may have been swapped between two of its files.
            if fingerprint() == this_round {
                match outcome {
                    Ok(snapshot) => {
                        server.freshness.confirm(Duration::ZERO);
                        updater.install(snapshot);
                    }
                    Err(errors) => {
                        let may_pass = errors.iter().any(|error| error.may_pass);
                        retry_at = may_pass.then(|| Instant::now() + RETRY_AFTER);
                        updater.report_failure(on_one_line(&errors));
                    }
                }
                last_read = Some(this_round.clone());
            }
        }
        last_round = this_round;
        sleep(POLL_EVERY).await;
    }
}

fn read(
    loader: &Loader,
    inputs: &Inputs,
    selection: Option<&Selection>,
) -> Result<Snapshot, Vec<Diagnostic>> {
    let manifests = loader.load(inputs);
    // An API server would have refused an invalid object, so here it makes a bad update.
    let mut errors = manifests.errors.clone();
    errors.extend(manifests.faults());
    if !errors.is_empty() {
        return Err(errors);
    }
    for warning in &manifests.warnings {
        tracing::warn!(%warning, "the policy may be incomplete");
    }

    let compiled = compile(&manifests.objects);
    let whole = manifests
        .compiled
        .unwrap_or_else(|| compiled.document().clone());
    let revision = whole.revision();
    Ok(match selection {
        // The findings would keep every workspace's objects in memory.
        Some(selection) => Snapshot::new(
            Inspector::new(selection.select_from(&whole)),
            revision,
            None,
        ),
        None => Snapshot::new(Inspector::new(whole), revision, Some(compiled)),
    })
}

fn on_one_line(errors: &[Diagnostic]) -> String {
    let first = errors.iter().take(MAX_ERRORS_LOGGED);
    let messages: Vec<_> = first.map(ToString::to_string).collect();
    messages.join("; ")
}
