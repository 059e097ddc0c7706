//! What every long-running command needs: logs, probes, metrics, supervision and a clean exit.

pub mod background;
pub mod backoff;
pub mod probes;
pub mod process;
pub mod tasks;
pub mod watch;
