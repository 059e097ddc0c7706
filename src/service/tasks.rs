//! Tasks that live and die together.

use tokio::task::{JoinError, JoinSet};

/// A task that should have run for ever ended.
#[derive(Debug, thiserror::Error)]
pub enum TaskDied {
    #[error("an internal task stopped: {0}")]
    Returned(&'static str),
    #[error("an internal task stopped: {0}")]
    Panicked(#[source] JoinError),
}

/// Dropping it stops them all.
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
            Some(Ok(name)) => TaskDied::Returned(name),
            Some(Err(error)) => TaskDied::Panicked(error),
            None => std::future::pending().await,
        }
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
