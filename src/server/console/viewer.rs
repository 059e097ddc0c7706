//! Who is looking at the console, what they ask for, and what they may see.

use std::sync::Arc;

use axum::extract::{Query, Request};

use crate::engine::DEFAULT_WORKSPACE;
use crate::engine::document::Workspace;
use crate::engine::names::Text;
use crate::server::Server;
use crate::server::auth::{Identity, Impersonation};
use crate::server::log::Call;
use crate::server::reply::Refusal;
use crate::server::snapshot::Snapshot;

pub struct Viewer {
    pub server: Arc<Server>,
    pub snapshot: Arc<Snapshot>,
    /// `None` under `--no-auth`.
    pub caller: Option<Arc<Identity>>,
    pub acting_as: Option<Impersonation>,
    path: String,
    query: Vec<(String, String)>,
}

impl Viewer {
    pub async fn admit(server: Arc<Server>, request: Request) -> Result<Self, Refusal> {
        let ((head, _), snapshot) = (request.into_parts(), server.snapshot()?);
        let call = Call::new(&server, &snapshot, "console", None);
        let path = head.uri.path().to_owned();
        let caller = server
            .caller(&call, &head)
            .await
            .inspect_err(|refusal| call.refused(refusal, |line| line.path("path", &path)))?;
        let Query(query) = Query::try_from_uri(&head.uri)
            .map_err(|_| Refusal::malformed("the query is malformed"))?;
        let viewer = Self {
            caller,
            acting_as: Impersonation::from_headers(&head.headers)?,
            path,
            query,
            server,
            snapshot,
        };
        if viewer.acting_as.is_some() {
            let call = viewer.call();
            let anywhere = viewer
                .snapshot
                .document()
                .workspaces
                .keys()
                .any(|name| viewer.reaches(&call, name));
            let refusal = Refusal::forbidden(
                "viewing as this subject needs impersonate on ambit.policy in some workspace",
            );
            viewer.logged(if anywhere { Ok(()) } else { Err(refusal) })?;
            call.record(true, None, |line| line.path("path", &viewer.path));
        }
        Ok(viewer)
    }

    pub fn call(&self) -> Call<'_> {
        let impersonator = self.caller.as_deref().filter(|_| self.acting_as.is_some());
        Call {
            caller: self.identity(),
            impersonator,
            ..Call::new(&self.server, &self.snapshot, "console", None)
        }
    }

    pub fn logged<T>(&self, outcome: Result<T, Refusal>) -> Result<T, Refusal> {
        outcome.inspect_err(|refusal| {
            self.call()
                .refused(refusal, |line| line.path("path", &self.path))
        })
    }

    /// Through whose eyes the console is seen.
    pub fn identity(&self) -> Option<&Identity> {
        self.acting_as
            .as_ref()
            .map(|other| &other.0)
            .or(self.caller.as_deref())
    }

    /// Whether the workspace is within the view at all: viewing as someone else reaches only where that is allowed.
    pub fn reaches(&self, call: &Call, workspace: &str) -> bool {
        self.caller
            .as_ref()
            .zip(self.acting_as.as_ref())
            .is_none_or(|(caller, other)| other.is_open_to(caller, call, workspace))
    }

    pub fn may_read(&self, call: &Call, workspace: &str) -> bool {
        self.reaches(call, workspace)
            && self
                .identity()
                .is_none_or(|who| who.may(call, "read", None, workspace))
    }

    /// The workspace in the query. One that does not exist is refused just as one that may not be read.
    pub fn workspace(&self) -> Result<(&Text, &Workspace), Refusal> {
        let asked = self.param("workspace").unwrap_or(DEFAULT_WORKSPACE);
        self.snapshot
            .policy()
            .workspace(asked)
            .filter(|(name, _)| self.may_read(&self.call(), name))
            .ok_or_else(|| {
                Refusal::forbidden(format!(
                    "there is no workspace {asked:?} in which you may read ambit.policy"
                ))
            })
    }

    pub fn params<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.query
            .iter()
            .filter(move |(key, value)| key == name && !value.is_empty())
            .map(|(_, value)| value.as_str())
    }

    pub fn param<'a>(&'a self, name: &'a str) -> Option<&'a str> {
        self.params(name).next()
    }

    /// One page of a list, as the query's `offset` asks.
    pub fn page<T, U: serde::Serialize>(
        &self,
        all: &[T],
        size: usize,
        show: impl Fn(&T) -> U,
    ) -> serde_json::Value {
        let offset = self
            .param("offset")
            .and_then(|text| text.parse().ok())
            .unwrap_or(0);
        let items: Vec<U> = all.iter().skip(offset).take(size).map(show).collect();
        serde_json::json!({"items": items, "offset": offset, "size": size, "total": all.len()})
    }

    /// Whether any of the texts holds the query's `q`, ASCII case ignored.
    pub fn finds<'t>(&self, texts: impl IntoIterator<Item = &'t str>) -> bool {
        let Some(sought) = self.param("q").map(str::as_bytes) else {
            return true;
        };
        texts.into_iter().any(|text| {
            text.as_bytes()
                .windows(sought.len())
                .any(|part| part.eq_ignore_ascii_case(sought))
        })
    }
}
