//! Finds the objects that have problems or warnings: from their status in a cluster, or from
//! compiling files.

use std::sync::Arc;
use std::time::{Duration, Instant};

use kube::Client;
use kube::api::ListParams;
use tokio::sync::Mutex;

use super::turns::in_turn;
use super::viewer::Viewer;
use crate::api::Kind;
use crate::api::status::Status;
use crate::compile::ObjectId;
use crate::server::reply::Refusal;
use crate::store::cluster::{self, describe};

/// However many people look, the API server is asked no more often than this.
const FRESH_FOR: Duration = Duration::from_secs(5);

const MAX_PER_KIND: u32 = 5000;

#[derive(Default)]
pub struct Troubled {
    pub objects: Vec<(ObjectId, Status)>,
    /// There were more than were fetched.
    pub incomplete: bool,
}

struct Gathered {
    revision: String,
    at: Instant,
    troubled: Arc<Troubled>,
}

static LATEST: Mutex<Option<Gathered>> = Mutex::const_new(None);

pub async fn gather(viewer: &Viewer) -> Result<Arc<Troubled>, Refusal> {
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
        None => in_turn(|| from_files(viewer)).await?,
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
    let params = ListParams::default()
        .fields("status.health!=Ok,status.health!=")
        .limit(MAX_PER_KIND);
    let mut troubled = Troubled::default();
    for kind in Kind::ALL {
        let page = cluster::api(client, kind, None).list(&params).await?;
        troubled.incomplete |= cluster::next_page(&page).is_some();
        for object in &page.items {
            if let Some(status) = cluster::status_of(object) {
                troubled
                    .objects
                    .push((cluster::id_of(kind, object), status));
            }
        }
    }
    Ok(troubled)
}

fn from_files(viewer: &Viewer) -> Troubled {
    let compiled = viewer.snapshot.compiled.iter();
    let objects = compiled
        .flat_map(|compiled| compiled.reports())
        .filter(|report| !report.problems.is_empty() || !report.warnings.is_empty())
        .map(|report| (report.id.clone(), report.status(viewer.now)));
    Troubled {
        objects: objects.collect(),
        incomplete: false,
    }
}
