//! The console's queries take turns, so that they cannot crowd out decisions.

use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::task::block_in_place;
use tokio::time::timeout;

use crate::server::reply::Refusal;

const MAX_WAIT: Duration = Duration::from_secs(20);

static TURNS: Semaphore = Semaphore::const_new(1);

pub async fn in_turn<T>(work: impl FnOnce() -> T) -> Result<T, Refusal> {
    let turn = timeout(MAX_WAIT, TURNS.acquire()).await;
    let _turn = turn.map_err(|_| Refusal::unavailable("the console is busy; try again"))?;
    Ok(block_in_place(work))
}
