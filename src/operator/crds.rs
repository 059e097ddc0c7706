//! Compares the cluster's CRDs with this release's, and upgrades older ones if it is allowed to.

use std::cmp::Ordering;
use std::fmt;
use std::time::Duration;

use k8s_openapi::apiextensions_apiserver::pkg::apis::apiextensions::v1::CustomResourceDefinition;
use kube::api::{Patch, PatchParams};
use kube::{Api, Client, ResourceExt};
use serde_json::{Value, json};
use tokio::time::sleep;

use crate::api::Kind;
use crate::api::definitions::{SCHEMA_ANNOTATION, SCHEMA_REVISION, crd};
use crate::store::cluster::{ClusterError, FIELD_MANAGER, while_trying};

/// An API server goes on using a CRD's previous schema for a moment after a change, so objects are
/// listed only after this long.
pub const SETTLING: Duration = Duration::from_secs(2);

/// The names of the CRDs with which the operator cannot run.
#[derive(Debug, Default)]
pub struct UnfitCrds {
    missing: Vec<String>,
    older: Vec<String>,
}

impl UnfitCrds {
    pub fn is_empty(&self) -> bool {
        self.missing.is_empty() && self.older.is_empty()
    }
}

impl fmt::Display for UnfitCrds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.missing.is_empty() {
            write!(
                f,
                "these CRDs are not installed: {}; ",
                self.missing.join(", ")
            )?;
        }
        if !self.older.is_empty() {
            let risk = "could drop a restricting field";
            let names = self.older.join(", ");
            write!(
                f,
                "these CRDs are older than this operator and {risk}: {names}; "
            )?;
        }
        f.write_str("run `ambit crds | kubectl apply --server-side --force-conflicts -f -`")
    }
}

impl std::error::Error for UnfitCrds {}

pub async fn review(client: &Client, may_upgrade: bool) -> Result<UnfitCrds, ClusterError> {
    let api = Api::<CustomResourceDefinition>::all(client.clone());
    let mut unfit = UnfitCrds::default();
    let mut has_upgraded = false;
    for kind in Kind::ALL {
        let name = kind.crd_name();
        let stored = api.get_opt(&name).await;
        let stored = stored.map_err(while_trying(format!("read the CRD {name}")))?;
        let Some(stored) = stored.filter(|crd| crd.metadata.deletion_timestamp.is_none()) else {
            unfit.missing.push(name);
            continue;
        };
        let ours = crd(kind);
        match compare(&json!(stored), &ours) {
            Ordering::Equal => {}
            Ordering::Greater => tracing::warn!(
                crd = name,
                "the CRD is newer than this operator; objects that use its new fields grant nothing"
            ),
            Ordering::Less if may_upgrade => {
                upgrade(&api, &stored, ours).await?;
                has_upgraded = true;
            }
            Ordering::Less => unfit.older.push(name),
        }
    }
    if has_upgraded {
        sleep(SETTLING).await;
    }
    Ok(unfit)
}

async fn upgrade(
    api: &Api<CustomResourceDefinition>,
    stored: &CustomResourceDefinition,
    mut ours: Value,
) -> Result<(), ClusterError> {
    let name = stored.name_any();
    // The precondition keeps a newer operator's upgrade from being undone.
    if let Some(Value::Object(metadata)) = ours.get_mut("metadata") {
        metadata.insert("resourceVersion".into(), stored.resource_version().into());
    }
    let params = PatchParams::apply(FIELD_MANAGER).force();
    api.patch(&name, &params, &Patch::Apply(ours))
        .await
        .map_err(while_trying(format!("upgrade the CRD {name}")))?;
    let from = revision(&json!(stored));
    tracing::info!(crd = name, from, to = SCHEMA_REVISION, "upgraded the CRD");
    Ok(())
}

/// A CRD that lacks one of our fields counts as older, even if it claims our revision.
fn compare(stored: &Value, ours: &Value) -> Ordering {
    match revision(stored).cmp(&revision(ours)) {
        Ordering::Equal if !has_every_field(schema(stored), schema(ours)) => Ordering::Less,
        by_revision => by_revision,
    }
}

fn revision(crd: &Value) -> u32 {
    let annotations = crd.pointer("/metadata/annotations");
    let text = annotations.and_then(|all| all.get(SCHEMA_ANNOTATION)?.as_str());
    text.and_then(|text| text.parse().ok()).unwrap_or(0)
}

fn schema(crd: &Value) -> Option<&Value> {
    crd.pointer("/spec/versions/0/schema/openAPIV3Schema")
}

fn has_every_field(stored: Option<&Value>, ours: Option<&Value>) -> bool {
    let Some(ours) = ours else { return true };
    let Some(stored) = stored else { return false };
    let fields = ours.get("properties").and_then(Value::as_object);
    let has_field = |(name, field)| {
        let stored_field = stored.get("properties").and_then(|all| all.get(name));
        has_every_field(stored_field, Some(field))
    };
    fields.into_iter().flatten().all(has_field)
        && has_every_field(stored.get("items"), ours.get("items"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_revision(revision: u32) -> Value {
        let mut stored = crd(Kind::RbacBinding);
        stored["metadata"]["annotations"][SCHEMA_ANNOTATION] = revision.to_string().into();
        stored
    }

    #[test]
    fn the_annotation_tells_older_from_newer() {
        let ours = crd(Kind::RbacBinding);
        let compared = |revision| compare(&with_revision(revision), &ours);
        assert_eq!(compared(SCHEMA_REVISION - 1), Ordering::Less);
        assert_eq!(compared(SCHEMA_REVISION), Ordering::Equal);
        assert_eq!(compared(SCHEMA_REVISION + 1), Ordering::Greater);
    }

    #[test]
    fn a_crd_that_lacks_a_field_inside_a_list_is_older_whatever_it_claims() {
        let mut stored = with_revision(SCHEMA_REVISION);
        let spec = "/spec/versions/0/schema/openAPIV3Schema/properties/spec";
        let fields = stored.pointer_mut(&format!("{spec}/properties/resources/items/properties"));
        fields
            .unwrap()
            .as_object_mut()
            .unwrap()
            .remove("names")
            .unwrap();
        assert_eq!(compare(&stored, &crd(Kind::RbacBinding)), Ordering::Less);
    }
}
