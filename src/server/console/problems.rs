//! The console's list of problems and warnings: from the objects' status in a cluster, or from compiling files.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::response::Response;
use kube::api::ListParams;
use kube::{Client, ResourceExt};
use serde::Deserialize;
use serde_json::json;
use tokio::sync::Mutex;

use super::viewer::Viewer;
use crate::api::Kind;
use crate::api::status::Status;
use crate::compile::ObjectId;
use crate::engine::document::{Document, EVERY_WORKSPACE};
use crate::server::Server;
use crate::server::reply::{self, Refusal};
use crate::store::cluster::{self, describe};

/// However many people look, the API server is asked no more often than this.
const FRESH_FOR: Duration = Duration::from_secs(5);

const MAX_PER_KIND: u32 = 5000;

#[derive(Default)]
struct Troubled {
    objects: Vec<(ObjectId, Status)>,
    /// There were more than were fetched.
    incomplete: bool,
}

/// With the revision that it is for, and when it was gathered.
static LATEST: Mutex<Option<(String, Instant, Arc<Troubled>)>> = Mutex::const_new(None);

async fn fetch(client: &Client) -> kube::Result<Troubled> {
    let mut troubled = Troubled::default();
    for kind in Kind::ALL {
        let params = ListParams::default()
            .fields("status.health!=Ok,status.health!=")
            .limit(MAX_PER_KIND);
        let page = cluster::api(client, kind, None).list(&params).await?;
        troubled.incomplete |= page
            .metadata
            .continue_
            .is_some_and(|token| !token.is_empty());
        troubled
            .objects
            .extend(page.items.iter().filter_map(|object| {
                let status = Status::deserialize(object.data.get("status")?).ok()?;
                Some((
                    ObjectId::new(
                        kind,
                        &object.namespace().unwrap_or_default(),
                        &object.name_any(),
                    ),
                    status,
                ))
            }));
    }
    Ok(troubled)
}

async fn gather(viewer: &Viewer) -> Result<Arc<Troubled>, Refusal> {
    let (mut latest, revision) = (LATEST.lock().await, &viewer.snapshot.revision);
    if let Some((_, _, troubled)) = latest
        .as_ref()
        .filter(|(of, at, _)| of == revision && at.elapsed() < FRESH_FOR)
    {
        return Ok(troubled.clone());
    }
    let troubled = match &viewer.server.cluster {
        Some(client) => fetch(client).await.map_err(|error| {
            Refusal::new(
                StatusCode::SERVICE_UNAVAILABLE,
                format!("cannot read the objects' status: {}", describe(&error)),
            )
        })?,
        None => {
            super::in_turn(|| {
                let reports = viewer
                    .snapshot
                    .compiled
                    .iter()
                    .flat_map(|compiled| compiled.reports());
                let reports = reports
                    .filter(|report| !report.problems.is_empty() || !report.warnings.is_empty());
                let objects = reports
                    .map(|report| (report.id.clone(), report.status(jiff::Timestamp::now())))
                    .collect();
                Ok(Troubled {
                    objects,
                    incomplete: false,
                })
            })
            .await?
        }
    };
    Ok(latest
        .insert((revision.clone(), Instant::now(), Arc::new(troubled)))
        .2
        .clone())
}

/// The workspaces that an object's messages may speak of. `None` if that may be any.
fn concerns<'a>(id: &'a ObjectId, document: &'a Document, platform: &str) -> Option<Vec<&'a str>> {
    let Some(namespace) = id.namespace() else {
        return Some(vec![id.name()]);
    };
    let names: Vec<&str> = if namespace == platform {
        document
            .bindings
            .get(&id.key)
            .filter(|_| id.kind == Kind::RbacBinding)?
            .workspaces
            .iter()
            .map(|name| &**name)
            .collect()
    } else {
        let managed = document.workspaces.iter().filter(|(_, settings)| {
            settings
                .managed_from
                .iter()
                .any(|home| **home == *namespace)
        });
        managed.map(|(name, _)| &**name).collect()
    };
    (!names.is_empty()
        && !names.contains(&EVERY_WORKSPACE)
        && names
            .iter()
            .all(|name| document.workspaces.contains_key(*name)))
    .then_some(names)
}

pub async fn list(
    State(server): State<Arc<Server>>,
    request: Request,
) -> Result<Response, Refusal> {
    let viewer = Viewer::admit(server, request).await?;
    let troubled = gather(&viewer).await?;
    super::in_turn(|| {
        let (call, document) = (viewer.call(), viewer.snapshot.document());
        let readable: BTreeSet<&str> =
            document.workspaces.keys().map(|name| &**name).filter(|name| viewer.may_read(&call, name)).collect();
        // Nobody may read in a closed workspace, which is just when its problem must be seen.
        let reads_all = !readable.is_empty()
            && document.workspaces.iter().all(|(name, one)| one.closed.is_some() || readable.contains(&**name));
        let reads_all = reads_all
            && viewer.identity().is_none_or(|who| {
                who.with_subject(|subject| {
                    readable.iter().any(|name| viewer.snapshot.policy().audits_from_everywhere(subject, name, call.now))
                })
            });
        let is_visible = |id| {
            reads_all
                || concerns(id, document, &viewer.server.platform)
                    .is_some_and(|all| all.iter().all(|name| readable.contains(name)))
        };
        let mut rows = Vec::new();
        for (id, status) in troubled.objects.iter().filter(|(id, _)| is_visible(id)) {
            let unready = status.conditions.iter().filter(|one| one.kind == "Ready" && one.status != "True");
            rows.extend(unready.map(|one| (false, id, &one.reason, &one.message)));
            rows.extend(status.warnings.iter().map(|one| (true, id, &one.reason, &one.message)));
        }
        rows.retain(|(_, id, reason, _)| viewer.finds([&*id.key, reason]));
        rows.sort();
        let page = viewer.page(&rows, 50, |(warning, id, reason, message)| {
            json!({"warning": warning, "kind": id.kind, "object": id.key, "reason": reason, "message": message})
        });
        Ok(reply::json(json!({"problems": page, "incomplete": troubled.incomplete}).to_string()))
    })
    .await
}
