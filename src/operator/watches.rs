//! Feeds the mirror from watches on the custom resources and the policy's ConfigMaps.

use std::collections::HashMap;
use std::sync::Arc;

use k8s_openapi::api::core::v1::ConfigMap;
use kube::runtime::watcher::Event;
use kube::{Api, Client, ResourceExt};

use super::losses;
use super::mirror::{Feed, Mirror, PartState};
use super::object_watch::ObjectWatch;
use crate::api::Kind;
use crate::service::tasks::Tasks;
use crate::service::watch::follow;
use crate::store::cluster::watch_config;
use crate::store::configmap::{self, NAME, PART_LABEL};

/// A part can be most of a mebibyte, so they are listed a few at a time.
const PARTS_PER_PAGE: u32 = 20;

pub fn spawn(tasks: &mut Tasks, client: &Client, namespace: &str, mirror: &Arc<Mirror>) {
    let count_errors = || {
        let mirror = mirror.clone();
        move || mirror.note_watch_failure()
    };
    for kind in Kind::ALL {
        tasks.spawn(kind.name(), ObjectWatch::new(client, kind, mirror).run());
    }

    let maps = Api::<ConfigMap>::namespaced(client.clone(), namespace);
    let by_name = watch_config().fields(&format!("metadata.name={NAME}"));
    let on_event = feed_policy(mirror.clone());
    let watch = follow(NAME, maps.clone(), by_name, on_event, count_errors());
    tasks.spawn("policy watch", watch);

    let by_label = watch_config().labels(PART_LABEL).page_size(PARTS_PER_PAGE);
    let on_event = feed_parts(mirror.clone());
    let watch = follow("policy parts", maps, by_label, on_event, count_errors());
    tasks.spawn("parts watch", watch);
}

fn feed_policy(mirror: Arc<Mirror>) -> impl FnMut(Event<ConfigMap>) {
    let mut listed = None;
    move |event| {
        if let Event::InitApply(map) | Event::Apply(map) = &event
            && losses::are_accepted(map)
        {
            mirror.accept_losses();
        }
        let version = match event {
            Event::Init => return listed = None,
            Event::InitApply(map) => return listed = map.resource_version(),
            Event::InitDone => listed.take(),
            Event::Apply(map) => map.resource_version(),
            Event::Delete(_) => None,
        };
        mirror.lock().policy_version = version;
        mirror.mark_synced(Feed::Policy);
    }
}

fn feed_parts(mirror: Arc<Mirror>) -> impl FnMut(Event<ConfigMap>) {
    let mut listed = HashMap::new();
    move |event| {
        match event {
            Event::Init => return listed.clear(),
            Event::InitApply(part) => {
                listed.insert(part.name_any(), state_of(&part));
                return;
            }
            Event::InitDone => mirror.lock().parts = std::mem::take(&mut listed),
            Event::Apply(part) => {
                // Unpacked before the lock is taken.
                let state = state_of(&part);
                mirror.lock().parts.insert(part.name_any(), state);
            }
            Event::Delete(part) => {
                mirror.lock().parts.remove(&part.name_any());
            }
        }
        mirror.mark_synced(Feed::Parts);
    }
}

fn state_of(part: &ConfigMap) -> PartState {
    match configmap::unpack(part) {
        Ok(_) => PartState::Intact,
        Err(_) => PartState::Doubtful,
    }
}
