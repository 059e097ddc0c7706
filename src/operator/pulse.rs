//! Tells decision servers, every few seconds, that the published policy is up to date.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;

use super::mirror::Mirror;
use crate::store::heartbeat::Heartbeat;

const BEAT_EVERY: Duration = Duration::from_secs(2);

/// While it cannot say so, it looks this often whether it can again.
const LOOK_EVERY: Duration = Duration::from_millis(100);

pub async fn run(mut heartbeat: Heartbeat, mirror: Arc<Mirror>) {
    // A failure that lasts is logged once.
    let mut is_failing = false;
    loop {
        if !mirror.lock().is_published() {
            sleep(LOOK_EVERY).await;
            continue;
        }
        let outcome = heartbeat.beat().await;
        if let Err(error) = &outcome {
            mirror.metrics.count_error("heartbeat");
            if !is_failing {
                tracing::warn!(%error, "decision servers will take the policy for stale");
            }
        }
        is_failing = outcome.is_err();
        sleep(BEAT_EVERY).await;
    }
}
