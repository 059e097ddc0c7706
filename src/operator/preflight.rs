//! Checks at start that the operator has its permissions and that the CRDs are new enough.

use futures::future::try_join_all;
use k8s_openapi::api::authorization::v1::{
    ResourceAttributes, SelfSubjectAccessReview, SelfSubjectAccessReviewSpec,
};
use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::CustomResourceDefinition;
use kube::api::{Patch, PatchParams, PostParams};
use kube::{Api, Client, ResourceExt};
use serde_json::{Value, json};

use super::{OperatorError, Settings, lease};
use crate::api::{GROUP, Kind, SCHEMA_ANNOTATION, SCHEMA_REVISION};
use crate::service::Backoff;
use crate::store::cluster::{ClusterError, status_code, while_trying};

const APPLY_CRDS: &str = "`ambit crds | kubectl apply --server-side --force-conflicts -f -`";

/// Retries while the API server is away, and fails on what only a person can mend.
pub async fn check(client: &Client, settings: &Settings) -> Result<(), OperatorError> {
    let mut backoff = Backoff::default();
    loop {
        let outcome = async {
            permissions(client, settings).await?;
            crds(client, settings.manage_crds).await
        };
        match outcome.await {
            Err(OperatorError::Cluster(ClusterError::Request { doing, source }))
                if matches!(status_code(&source), None | Some(409 | 429 | 500..)) =>
            {
                tracing::warn!(error = %ClusterError::Request { doing, source }, "cannot start yet");
                backoff.wait().await;
            }
            outcome => return outcome,
        }
    }
}

fn needs(settings: &Settings) -> Vec<ResourceAttributes> {
    let mut all = Vec::new();
    let mut need = |verbs: &[&str],
                    group: &str,
                    resource: &str,
                    namespace: Option<&str>,
                    name: Option<&str>| {
        let (resource, subresource) = resource
            .split_once('/')
            .map_or((resource, None), |(main, sub)| (main, Some(sub)));
        all.extend(verbs.iter().map(|verb| ResourceAttributes {
            verb: Some((*verb).to_owned()),
            group: Some(group.to_owned()),
            resource: Some(resource.to_owned()),
            subresource: subresource.map(str::to_owned),
            namespace: namespace.map(str::to_owned),
            name: name.map(str::to_owned),
            ..ResourceAttributes::default()
        }));
    };
    let crd_verbs: &[&str] = if settings.manage_crds {
        &["get", "patch"]
    } else {
        &["get"]
    };
    for kind in Kind::ALL {
        need(&["list", "watch"], GROUP, &kind.plural(), None, None);
        need(
            &["patch"],
            GROUP,
            &format!("{}/status", kind.plural()),
            None,
            None,
        );
        need(
            crd_verbs,
            "apiextensions.k8s.io",
            "customresourcedefinitions",
            None,
            Some(&kind.crd_name()),
        );
    }
    let home = Some(&*settings.empty.platform);
    need(
        &["get", "list", "watch", "create", "update", "delete"],
        "",
        "configmaps",
        home,
        None,
    );
    need(&["create"], "events.k8s.io", "events", None, None);
    if settings.lease_duration.is_some() {
        need(&["create"], "coordination.k8s.io", "leases", home, None);
        need(
            &["get", "update"],
            "coordination.k8s.io",
            "leases",
            home,
            Some(lease::NAME),
        );
    }
    all
}

fn in_words(need: &ResourceAttributes) -> String {
    let parts = [
        ("", &need.verb),
        (" ", &need.resource),
        (".", &need.group),
        ("/", &need.subresource),
        (" named ", &need.name),
        (" in ", &need.namespace),
    ];
    parts
        .iter()
        .filter_map(|(lead, part)| {
            Some(format!(
                "{lead}{}",
                part.as_ref().filter(|text| !text.is_empty())?
            ))
        })
        .collect()
}

async fn permissions(client: &Client, settings: &Settings) -> Result<(), OperatorError> {
    let api = Api::<SelfSubjectAccessReview>::all(client.clone());
    let lacks = async |need: ResourceAttributes| {
        let words = in_words(&need);
        let spec = SelfSubjectAccessReviewSpec {
            resource_attributes: Some(need),
            non_resource_attributes: None,
        };
        let review = api
            .create(
                &PostParams::default(),
                &SelfSubjectAccessReview {
                    spec,
                    ..Default::default()
                },
            )
            .await?;
        Ok((!review.status.is_some_and(|status| status.allowed)).then_some(words))
    };
    let answers = try_join_all(needs(settings).into_iter().map(lacks))
        .await
        .map_err(while_trying("check permissions"))?;
    let missing: Vec<String> = answers.into_iter().flatten().collect();
    if missing.is_empty() {
        return Ok(());
    }
    Err(OperatorError::Preflight(format!(
        "the operator lacks permission to: {}. Grant these as the chart's roles do, and check --platform-namespace",
        missing.join("; ")
    )))
}

async fn crds(client: &Client, manage: bool) -> Result<(), OperatorError> {
    let api = Api::<CustomResourceDefinition>::all(client.clone());
    let (mut missing, mut older) = (Vec::new(), Vec::new());
    for kind in Kind::ALL {
        let name = kind.crd_name();
        let Some(stored) = api
            .get_opt(&name)
            .await
            .map_err(while_trying(format!("read the CRD {name}")))?
        else {
            missing.push(name);
            continue;
        };
        let revision = stored
            .annotations()
            .get(SCHEMA_ANNOTATION)
            .and_then(|text| text.parse().ok())
            .unwrap_or(0);
        let mut ours = kind.crd();
        if revision > SCHEMA_REVISION {
            tracing::warn!(
                crd = name,
                "the CRD is newer than this operator; objects that use its new fields grant nothing"
            );
        } else if revision == SCHEMA_REVISION && keeps_fields(schema(&json!(stored)), schema(&ours))
        {
            continue;
        } else if manage {
            // The precondition keeps a newer operator's upgrade from being undone.
            if let Some(Value::Object(metadata)) = ours.get_mut("metadata") {
                metadata.insert("resourceVersion".into(), stored.resource_version().into());
            }
            let params = PatchParams::apply("ambit").force();
            api.patch(&name, &params, &Patch::Apply(ours))
                .await
                .map_err(while_trying(format!("upgrade the CRD {name}")))?;
            tracing::info!(
                crd = name,
                from = revision,
                to = SCHEMA_REVISION,
                "upgraded the CRD"
            );
        } else {
            older.push(name);
        }
    }
    let complaints: Vec<_> = [
        ("are not installed", missing),
        (
            "are older than this operator and could drop a restricting field",
            older,
        ),
    ]
    .into_iter()
    .filter(|(_, names)| !names.is_empty())
    .map(|(what, names)| format!("these CRDs {what}: {}", names.join(", ")))
    .collect();
    match complaints.is_empty() {
        true => Ok(()),
        false => Err(OperatorError::Preflight(format!(
            "{}; run {APPLY_CRDS}",
            complaints.join("; ")
        ))),
    }
}

fn schema(crd: &Value) -> &Value {
    crd.pointer("/spec/versions/0/schema/openAPIV3Schema")
        .unwrap_or(&Value::Null)
}

/// Whether the stored schema has every field of ours, whatever its annotation claims.
fn keeps_fields(stored: &Value, ours: &Value) -> bool {
    let keeps = |theirs: Option<&Value>, ours: &Value| {
        theirs.is_some_and(|theirs| keeps_fields(theirs, ours))
    };
    let mut fields = ours
        .get("properties")
        .and_then(Value::as_object)
        .into_iter()
        .flatten();
    fields.all(|(name, field)| {
        keeps(
            stored.get("properties").and_then(|all| all.get(name)),
            field,
        )
    }) && ours
        .get("items")
        .is_none_or(|items| keeps(stored.get("items"), items))
}
