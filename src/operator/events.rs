//! Posts an Event when an object's `Ready` or `Active` condition changes.

use jiff::Timestamp;
use k8s_openapi::api::core::v1::ObjectReference;
use k8s_openapi::api::events::v1::Event;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use kube::api::PostParams;
use kube::core::ObjectMeta;
use kube::{Api, Client};

use super::metrics::Metrics;
use super::mirror::Stored;
use crate::api::API_VERSION;
use crate::api::status::{Condition, Status};
use crate::compile::ObjectId;
use crate::store::cluster::describe;

/// The API server's limit on a note, in bytes.
const MAX_NOTE: usize = 1024;

/// A new object that is simply fine gets none: that would double the writes of a large first apply.
fn is_news(condition: &Condition, before: &Status) -> bool {
    match before
        .conditions
        .iter()
        .find(|old| old.kind == condition.kind)
    {
        _ if condition.kind == "Stalled" => false,
        Some(old) => (&old.status, &old.reason) != (&condition.status, &condition.reason),
        None => condition.status != "True",
    }
}

/// Events are a courtesy, so a failure is counted and not retried.
pub async fn announce(
    client: &Client,
    metrics: &Metrics,
    id: &ObjectId,
    before: &Stored,
    after: &Status,
) {
    for condition in after
        .conditions
        .iter()
        .filter(|condition| is_news(condition, &before.status))
    {
        let note = format!(
            "{} is {}: {}",
            condition.kind, condition.status, condition.message
        );
        let event = Event {
            metadata: ObjectMeta {
                generate_name: Some("ambit-".to_owned()),
                ..ObjectMeta::default()
            },
            event_time: Some(MicroTime(Timestamp::now())),
            type_: Some(
                if condition.kind == "Ready" && condition.status != "True" {
                    "Warning"
                } else {
                    "Normal"
                }
                .to_owned(),
            ),
            action: Some("Evaluate".to_owned()),
            reason: Some(condition.reason.clone()),
            note: Some(note[..note.floor_char_boundary(MAX_NOTE)].to_owned()),
            reporting_controller: Some("rbac.ambit.dev/operator".to_owned()),
            reporting_instance: Some("ambit-operator".to_owned()),
            regarding: Some(ObjectReference {
                api_version: Some(API_VERSION.to_owned()),
                kind: Some(id.kind.to_string()),
                namespace: id.namespace().map(str::to_owned),
                name: Some(id.name().to_owned()),
                uid: Some(before.uid.clone()),
                ..ObjectReference::default()
            }),
            ..Event::default()
        };
        // Kubernetes keeps the Events of cluster-scoped objects in `default`.
        let api = Api::<Event>::namespaced(client.clone(), id.namespace().unwrap_or("default"));
        if let Err(error) = api.create(&PostParams::default(), &event).await {
            metrics.count_error("event");
            tracing::warn!(object = %id, error = describe(&error), "cannot post an Event");
        }
    }
}
