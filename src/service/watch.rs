//! Follows a Kubernetes watch for ever.

use std::fmt::{Debug, Display};

use futures::StreamExt;
use kube::runtime::watcher::{self, Event, watcher};
use kube::{Api, Resource};
use serde::de::DeserializeOwned;

use super::backoff::Backoff;

pub fn log_failure(what: &str, error: &dyn Display) {
    tracing::warn!(watch = what, %error, "a watch failed and will be retried");
}

/// Passes on every event. After a failure the watch resumes where it was, or lists afresh if that
/// is too old.
pub async fn follow<K>(
    what: &'static str,
    api: Api<K>,
    config: watcher::Config,
    mut on_event: impl FnMut(Event<K>),
    on_error: impl Fn(),
) where
    K: Resource + Clone + DeserializeOwned + Debug + Send + 'static,
{
    let mut events = watcher(api, config).boxed();
    let mut backoff = Backoff::default();
    while let Some(event) = events.next().await {
        match event {
            Ok(event) => {
                // `Init` comes before each attempt to list, so it is no sign of success.
                if !matches!(event, Event::Init) {
                    backoff.reset();
                }
                on_event(event);
            }
            Err(error) => {
                log_failure(what, &error);
                on_error();
                backoff.wait().await;
            }
        }
    }
}
