//! Finds the objects that have problems or warnings: from their status in a cluster, or from
//! compiling files.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use kube::Client;
use kube::api::ListParams;
use serde::Deserialize;
use tokio::sync::Mutex;

use super::viewer::Viewer;
use crate::api::Kind;
use crate::api::status::Status;
use crate::compile::ObjectId;
use crate::engine::text::{Text, key};
use crate::server::reply::Refusal;
use crate::store::cluster::{self, describe};
use crate::store::list::each_object;

/// However many people look, the API server is asked no more often than this.
const FRESH_FOR: Duration = Duration::from_secs(5);

/// Gathering stops after this long, with what it has.
const MAX_TIME: Duration = Duration::from_secs(5);

/// The most that is kept in all, and of one Kubernetes namespace.
const MAX_BYTES: usize = 12 << 20;
const MAX_BYTES_OF_ONE: usize = 3 << 20;

/// Roughly what a status takes, and each of its messages besides its text.
const BYTES_PER_STATUS: usize = 300;
const BYTES_PER_MESSAGE: usize = 250;

#[derive(Default)]
pub struct Troubled {
    pub objects: Vec<(ObjectId, Status)>,
    /// There were more than are kept.
    pub incomplete: bool,
    bytes: usize,
    bytes_by_namespace: HashMap<Text, usize>,
}

impl Troubled {
    fn add(&mut self, id: ObjectId, mut status: Status) {
        status.details = Default::default();
        let of_conditions = status.conditions.iter().map(|condition| &condition.message);
        let messages = of_conditions.chain(status.warnings.iter().map(|warning| &warning.message));
        let bytes = BYTES_PER_STATUS
            + messages
                .map(|text| BYTES_PER_MESSAGE + text.len())
                .sum::<usize>();

        let of_namespace = self
            .bytes_by_namespace
            .entry(key::home(&id.key).into())
            .or_default();
        if *of_namespace + bytes > MAX_BYTES_OF_ONE || self.bytes + bytes > MAX_BYTES {
            self.incomplete = true;
            return;
        }
        *of_namespace += bytes;
        self.bytes += bytes;
        self.objects.push((id, status));
    }

    /// Whether there is time to go on.
    fn goes_on(&mut self, began: Instant) -> bool {
        let is_late = began.elapsed() > MAX_TIME;
        self.incomplete |= is_late;
        !is_late
    }
}

/// An object without its spec, which may be large.
#[derive(Deserialize)]
struct Listed {
    metadata: Names,
    status: Option<serde_json::Value>,
}

#[derive(Deserialize)]
struct Names {
    name: String,
    #[serde(default)]
    namespace: String,
}

struct Gathered {
    revision: String,
    at: Instant,
    troubled: Arc<Troubled>,
}

static LATEST: Mutex<Option<Gathered>> = Mutex::const_new(None);

pub async fn gather(viewer: &Viewer<'_>) -> Result<Arc<Troubled>, Refusal> {
    let revision = &viewer.snapshot.revision;
    let mut latest = LATEST.lock().await;
    if let Some(latest) = latest.as_ref()
        && latest.revision == *revision
        && latest.at.elapsed() < FRESH_FOR
    {
        return Ok(latest.troubled.clone());
    }
    let troubled = Arc::new(match &viewer.server.cluster {
        Some(client) => from_cluster(client).await.map_err(|error| {
            let cause = describe(&error);
            Refusal::unavailable(format!("cannot read the objects' status: {cause}"))
        })?,
        None => from_files(viewer),
    });
    *latest = Some(Gathered {
        revision: revision.clone(),
        at: Instant::now(),
        troubled: troubled.clone(),
    });
    Ok(troubled)
}

async fn from_cluster(client: &Client) -> kube::Result<Troubled> {
    // An object that has no status yet has an empty health.
    let params = ListParams::default().fields("status.health!=Ok,status.health!=");
    let began = Instant::now();
    let mut troubled = Troubled::default();
    for kind in Kind::ALL {
        let take = |Listed { metadata, status }| {
            if let Some(status) = status.and_then(|status| Status::deserialize(status).ok()) {
                troubled.add(
                    ObjectId::new(kind, &metadata.namespace, &metadata.name),
                    status,
                );
            }
            match troubled.goes_on(began) {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        };
        each_object(client, &cluster::path_of(kind), params.clone(), take).await?;
    }
    Ok(troubled)
}

fn from_files(viewer: &Viewer) -> Troubled {
    let began = Instant::now();
    let snapshot = &viewer.snapshot;
    let mut troubled = Troubled::default();
    for report in snapshot
        .compiled
        .iter()
        .flat_map(|compiled| compiled.reports_with(&snapshot.inspector))
    {
        if !report.problems.is_empty() || !report.warnings.is_empty() {
            troubled.add(report.id.clone(), report.status(viewer.now));
        }
        if !troubled.goes_on(began) {
            break;
        }
    }
    troubled
}
