//! Tells the mirror which Kubernetes namespaces exist. Only a warning depends on that, so the
//! operator does without it where it may not watch them.

use std::collections::BTreeSet;
use std::sync::Arc;

use k8s_openapi::api::core::v1::Namespace;
use kube::runtime::watcher::Event;
use kube::{Api, Client, ResourceExt};

use super::mirror::{Feed, Mirror};
use super::permissions;
use crate::service::watch::follow;
use crate::store::cluster::watch_config;

pub async fn run(client: Client, mirror: Arc<Mirror>) {
    if matches!(permissions::may_watch_namespaces(&client).await, Ok(false)) {
        tracing::warn!(
            "the operator may not list and watch namespaces, so it cannot warn of a Workspace \
             whose Kubernetes namespace is gone"
        );
        mirror.mark_synced(Feed::Namespaces);
        return std::future::pending().await;
    }
    let go_on_without = || mirror.mark_synced(Feed::Namespaces);
    let api = Api::<Namespace>::all(client);
    follow(
        "namespaces",
        api,
        watch_config(),
        feed(&mirror),
        go_on_without,
    )
    .await;
}

fn feed(mirror: &Mirror) -> impl FnMut(Event<Namespace>) {
    let mut existing = BTreeSet::new();
    move |event| {
        let is_listing = matches!(event, Event::Init | Event::InitApply(_));
        let is_news = match event {
            Event::Init => return existing.clear(),
            Event::InitDone => true,
            Event::InitApply(one) | Event::Apply(one)
                if one.metadata.deletion_timestamp.is_none() =>
            {
                existing.insert(one.name_any())
            }
            Event::InitApply(one) | Event::Apply(one) | Event::Delete(one) => {
                existing.remove(&one.name_any())
            }
        };
        if is_news && !is_listing {
            mirror.set_namespaces(existing.clone());
            mirror.mark_synced(Feed::Namespaces);
        }
    }
}
