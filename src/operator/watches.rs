//! Feeds the mirror from watches on the custom resources and the policy's ConfigMaps.

use std::collections::HashMap;
use std::sync::Arc;

use k8s_openapi::api::core::v1::ConfigMap;
use kube::api::DynamicObject;
use kube::runtime::watcher::Event;
use kube::{Api, Client, ResourceExt};
use serde::Deserialize;

use super::mirror::{Entry, Feed, Mirror, Stored};
use crate::api::Kind;
use crate::api::status::Status;
use crate::compile::{ObjectId, Objects};
use crate::service::Tasks;
use crate::service::watch::follow;
use crate::store::cluster::{self, watch_config};
use crate::store::configmap::{self, NAME, PART_LABEL};

pub fn spawn(tasks: &mut Tasks, client: &Client, namespace: &str, mirror: &Arc<Mirror>) {
    let on_error = || {
        let metrics = mirror.metrics.clone();
        move || metrics.count_error("watch")
    };
    for kind in Kind::ALL {
        let api = cluster::api(client, kind, None);
        tasks.spawn(
            kind.name(),
            follow(
                kind.name(),
                api,
                watch_config(),
                objects(kind, mirror.clone()),
                on_error(),
            ),
        );
    }
    let maps = Api::<ConfigMap>::namespaced(client.clone(), namespace);
    let by_name = watch_config().fields(&format!("metadata.name={NAME}"));
    tasks.spawn(
        "policy watch",
        follow(
            NAME,
            maps.clone(),
            by_name,
            policy(mirror.clone()),
            on_error(),
        ),
    );
    let by_label = watch_config().labels(PART_LABEL).page_size(20);
    tasks.spawn(
        "parts watch",
        follow(
            "policy parts",
            maps,
            by_label,
            parts(mirror.clone()),
            on_error(),
        ),
    );
}

fn objects(kind: Kind, mirror: Arc<Mirror>) -> impl FnMut(Event<DynamicObject>) {
    let like = mirror.lock().objects.clone();
    let mut listed = Vec::new();
    move |event| match event {
        Event::Init => listed.clear(),
        Event::InitApply(stored) => listed.push(entry(kind, &stored, &like)),
        Event::InitDone => mirror.replace(kind, std::mem::take(&mut listed)),
        Event::Apply(stored) => mirror.apply(entry(kind, &stored, &like)),
        Event::Delete(stored) => mirror.delete(&ObjectId::new(
            kind,
            &stored.namespace().unwrap_or_default(),
            &stored.name_any(),
        )),
    }
}

fn entry(kind: Kind, stored: &DynamicObject, like: &Objects) -> Entry {
    // Skipping the object instead could drop its denies.
    #[expect(
        clippy::expect_used,
        reason = "only a bad kind, name or namespace fails, and the API server checks those"
    )]
    let (id, object) = cluster::read_stored(kind, stored, like)
        .ok()
        .flatten()
        .expect("a stored object has an identity");
    let status = stored
        .data
        .get("status")
        .and_then(|status| Status::deserialize(status).ok())
        .unwrap_or_default();
    let (uid, resource_version) = (
        stored.uid().unwrap_or_default(),
        stored.resource_version().unwrap_or_default(),
    );
    (
        id,
        Arc::new(object),
        Stored {
            uid,
            resource_version,
            status,
        },
    )
}

fn policy(mirror: Arc<Mirror>) -> impl FnMut(Event<ConfigMap>) {
    let mut version = None;
    move |event| {
        let complete = !matches!(event, Event::Init | Event::InitApply(_));
        match event {
            Event::Init | Event::Delete(_) => version = None,
            Event::InitApply(map) | Event::Apply(map) => version = map.metadata.resource_version,
            Event::InitDone => {}
        }
        if complete {
            mirror.lock().policy_version.clone_from(&version);
            mirror.mark_synced(Feed::Policy);
        }
    }
}

fn parts(mirror: Arc<Mirror>) -> impl FnMut(Event<ConfigMap>) {
    let mut listed = HashMap::new();
    move |event| {
        let checked = |part: ConfigMap| (part.name_any(), configmap::unpack(&part).is_ok());
        match event {
            Event::Init => return listed.clear(),
            Event::InitApply(part) => return listed.extend([checked(part)]),
            Event::InitDone => mirror.lock().parts = std::mem::take(&mut listed),
            Event::Apply(part) => {
                let (name, intact) = checked(part);
                mirror.lock().parts.insert(name, intact);
            }
            Event::Delete(part) => _ = mirror.lock().parts.remove(&part.name_any()),
        }
        mirror.mark_synced(Feed::Parts);
    }
}
