//! Feeds the mirror from watches on the custom resources and the policy's ConfigMaps.

use std::collections::HashMap;
use std::sync::Arc;

use k8s_openapi::api::core::v1::ConfigMap;
use kube::api::DynamicObject;
use kube::runtime::watcher::Event;
use kube::{Api, Client, ResourceExt};

use super::losses;
use super::mirror::{Feed, Mirror, PartState, Stored, Watched};
use crate::api::Kind;
use crate::compile::Objects;
use crate::service::tasks::Tasks;
use crate::service::watch::follow;
use crate::store::cluster::{self, watch_config};
use crate::store::configmap::{self, NAME, PART_LABEL};

/// A part can be most of a mebibyte, so they are listed a few at a time.
const PARTS_PER_PAGE: u32 = 20;

pub fn spawn(tasks: &mut Tasks, client: &Client, namespace: &str, mirror: &Arc<Mirror>) {
    let count_errors = || {
        let metrics = mirror.metrics.clone();
        move || metrics.count_error("watch")
    };
    for kind in Kind::ALL {
        let api = cluster::api(client, kind, None);
        let on_event = feed_objects(kind, mirror.clone());
        let watch = follow(kind.name(), api, watch_config(), on_event, count_errors());
        tasks.spawn(kind.name(), watch);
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

fn feed_objects(kind: Kind, mirror: Arc<Mirror>) -> impl FnMut(Event<DynamicObject>) {
    let reader = mirror.lock().objects.clone();
    let mut listed = Vec::new();
    move |event| match event {
        Event::Init => listed.clear(),
        Event::InitApply(stored) => listed.push(read(kind, &stored, &reader)),
        Event::InitDone => mirror.replace(kind, std::mem::take(&mut listed)),
        Event::Apply(stored) => mirror.apply(read(kind, &stored, &reader)),
        Event::Delete(stored) => mirror.delete(&cluster::id_of(kind, &stored)),
    }
}

fn read(kind: Kind, stored: &DynamicObject, reader: &Objects) -> Watched {
    // Skipping the object instead could drop its denies.
    #[expect(
        clippy::expect_used,
        reason = "only a bad kind, name or namespace fails, and the API server checks those"
    )]
    let (id, object) = cluster::read_stored(kind, stored, reader)
        .ok()
        .flatten()
        .expect("a stored object has an identity");
    Watched {
        id,
        object: Arc::new(object),
        stored: Stored {
            uid: stored.uid().unwrap_or_default(),
            resource_version: stored.resource_version().unwrap_or_default(),
            status: cluster::status_of(stored).unwrap_or_default(),
        },
    }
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::operator::testing::empty_mirror;

    fn role(name: &str) -> DynamicObject {
        let metadata = json!({"name": name, "namespace": "ambit-system"});
        serde_json::from_value(json!({"metadata": metadata, "spec": {}})).unwrap()
    }

    #[test]
    fn half_of_a_list_never_reaches_the_mirror() {
        let mirror = Arc::new(empty_mirror());
        let names = || {
            let objects = mirror.lock().objects.clone();
            let names = objects.iter().map(|(id, _)| id.name().to_owned());
            names.collect::<Vec<_>>()
        };
        let mut feed = feed_objects(Kind::RbacRole, mirror.clone());
        feed(Event::Apply(role("old")));
        feed(Event::Init);
        feed(Event::InitApply(role("broken-off")));
        feed(Event::Init);
        feed(Event::InitApply(role("new")));
        assert_eq!(names(), ["old"]);
        feed(Event::InitDone);
        assert_eq!(names(), ["new"]);
    }
}
