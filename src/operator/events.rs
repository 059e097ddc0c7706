//! Posts an Event when an object's `Ready` or `Active` condition changes.

use jiff::Timestamp;
use k8s_openapi::api::core::v1::ObjectReference;
use k8s_openapi::api::events::v1::Event;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use kube::api::PostParams;
use kube::core::ObjectMeta;
use kube::{Api, Client};

use super::metrics::Metrics;
use super::stored::{StatusNote, Stored};
use crate::api::API_VERSION;
use crate::api::status::{Condition, Status};
use crate::compile::ObjectId;
use crate::store::cluster::describe;

/// The API server's limit on a note, in bytes.
const MAX_NOTE: usize = 1024;

/// Events are a courtesy, so a failure is counted and not retried.
pub async fn announce(
    client: &Client,
    metrics: &Metrics,
    id: &ObjectId,
    before: &Stored,
    after: &Status,
) {
    for condition in &after.conditions {
        if !is_news(condition, &before.status) {
            continue;
        }
        // Kubernetes keeps the Events of cluster-scoped objects in `default`.
        let api = Api::<Event>::namespaced(client.clone(), id.namespace().unwrap_or("default"));
        let event = event(id, &before.uid, condition);
        if let Err(error) = api.create(&PostParams::default(), &event).await {
            metrics.count_error("event");
            tracing::warn!(object = %id, error = describe(&error), "cannot post an Event");
        }
    }
}

fn is_news(condition: &Condition, before: &StatusNote) -> bool {
    // It only repeats what `Ready` says.
    if condition.kind == "Stalled" {
        return false;
    }
    match before.condition(&condition.kind) {
        Some(old) => old.status != *condition.status || old.reason != *condition.reason,
        // An Event for each new object that is simply fine would double the writes of a large first
        // apply.
        None => !condition.holds(),
    }
}

fn event(id: &ObjectId, uid: &str, condition: &Condition) -> Event {
    let note = format!(
        "{} is {}: {}",
        condition.kind, condition.status, condition.message
    );
    let severity = if condition.is_not_ready() {
        "Warning"
    } else {
        "Normal"
    };
    Event {
        metadata: ObjectMeta {
            generate_name: Some("ambit-".to_owned()),
            ..ObjectMeta::default()
        },
        event_time: Some(MicroTime(Timestamp::now())),
        type_: Some(severity.to_owned()),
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
            uid: Some(uid.to_owned()),
            ..ObjectReference::default()
        }),
        ..Event::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ready(status: &str, reason: &str) -> Condition {
        Condition {
            kind: "Ready".into(),
            status: status.into(),
            reason: reason.into(),
            message: String::new(),
            observed_generation: 1,
            last_transition_time: String::new(),
        }
    }

    #[test]
    fn a_new_object_is_news_only_if_something_is_wrong() {
        assert!(!is_news(
            &ready("True", "Published"),
            &StatusNote::of(&Status::default())
        ));
        assert!(is_news(
            &ready("False", "RoleNotFound"),
            &StatusNote::of(&Status::default())
        ));
    }

    #[test]
    fn another_status_or_reason_is_news_and_the_same_is_not() {
        let before = StatusNote::of(&Status {
            conditions: vec![ready("False", "RoleNotFound")],
            ..Status::default()
        });
        assert!(!is_news(&ready("False", "RoleNotFound"), &before));
        assert!(is_news(&ready("False", "InvalidSpec"), &before));
        assert!(is_news(&ready("True", "Published"), &before));
    }
}
