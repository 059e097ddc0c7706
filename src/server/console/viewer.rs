//! Who is looking at the console, what they ask for, and what they may see.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Query, Request};
use axum::http::request::Parts;
use axum::response::Response;
use jiff::Timestamp;
use serde::Serialize;
use tokio::runtime::Handle;

use crate::engine::budget::OverBudget;
use crate::engine::rules::bound_role::KnownWorkspace;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::policy_type::PolicyAction;
use crate::engine::text::Text;
use crate::engine::{DEFAULT_WORKSPACE, Document};
use crate::server::auth::{Identity, requested_identity};
use crate::server::call::Call;
use crate::server::privacy;
use crate::server::reply::{self, Refusal};
use crate::server::snapshot::Snapshot;
use crate::server::state::Server;
use crate::server::trace::Trace;
use crate::server::turns::Lane;
use crate::server::work::Work;

const VIA: &str = "console";

/// No one workspace gets more than one part in so many of a view that goes through them all. Any
/// tenant can bind anyone, and must not be able to spoil their console.
const SHARES: usize = 8;

/// A view's JSON.
pub type Shown = Result<Vec<u8>, Refusal>;

/// Every view may read much of the policy, so each runs as heavy work.
pub async fn show(
    server: Arc<Server>,
    request: Request,
    view: fn(&Viewer) -> Shown,
) -> Result<Response, Refusal> {
    let (head, _body) = request.into_parts();
    let path = head.uri.path().to_owned();
    let work = Work::light();
    let caller = {
        let snapshot = server.snapshot()?;
        let call = Call::new(&server, &snapshot, &work, VIA);
        let caller = call.authenticate(&head).await;
        caller
            .inspect_err(|refusal| call.report_refusal(refusal, |line| line.path("path", &path)))?
    };
    let lane = Lane {
        workspace: None,
        caller: caller.as_deref().map(Identity::lane_name),
    };
    let heavy = server.run_heavy(lane, move |server, work, runtime| {
        let viewer = runtime.block_on(Viewer::admit(server, work, runtime, &head))?;
        let shown = view(&viewer).inspect_err(|refusal| viewer.record_refusal(refusal));
        shown.inspect(|_| viewer.record_reading())
    });
    let shown = heavy.await.inspect_err(|refusal| {
        if let Some(snapshot) = server.current.load_full() {
            let caller = caller.as_deref();
            let call = Call {
                caller,
                ..Call::new(&server, &snapshot, &work, VIA)
            };
            call.report_refusal(refusal, |line| line.path("path", &path));
        }
    })?;
    Ok(reply::json(shown?))
}

/// One page of a list.
#[derive(Serialize)]
pub struct Page<T> {
    items: Vec<T>,
    /// The one in the query that has the offset.
    parameter: &'static str,
    offset: usize,
    size: usize,
    total: usize,
}

pub struct Viewer<'a> {
    pub server: &'a Server,
    pub work: &'a Work,
    /// For a view that has to wait for something.
    pub runtime: &'a Handle,
    pub snapshot: Arc<Snapshot>,
    /// `None` under `--no-auth`.
    pub caller: Option<Arc<Identity>>,
    pub acting_as: Option<Identity>,
    address: Option<IpAddr>,
    path: String,
    query: Vec<(String, String)>,
    /// The workspaces in which the view has rested on `read`.
    read: RefCell<BTreeSet<Text>>,
    /// One moment for the whole view.
    pub now: Timestamp,
}

impl<'v> Viewer<'v> {
    /// It authenticates again, since the view may have waited for its turn.
    async fn admit(
        server: &'v Server,
        work: &'v Work,
        runtime: &'v Handle,
        head: &Parts,
    ) -> Result<Self, Refusal> {
        let path = head.uri.path().to_owned();
        let snapshot = server.snapshot()?;
        let call = Call::new(server, &snapshot, work, VIA);
        let caller = call.authenticate(head).await.inspect_err(|refusal| {
            call.record_refusal(refusal, |line| line.path("path", &path));
        })?;
        let Query(query) = Query::try_from_uri(&head.uri)
            .map_err(|_| Refusal::malformed("the query is malformed"))?;
        let viewer = Self {
            caller,
            acting_as: requested_identity(&head.headers)?,
            address: server.proxies.caller_of(head),
            path,
            query,
            read: RefCell::default(),
            now: call.now,
            server,
            work,
            runtime,
            snapshot,
        };
        if viewer.acting_as.is_some() {
            viewer.admit_impersonation()?;
        }
        Ok(viewer)
    }

    pub fn shown(&self, value: &impl Serialize) -> Shown {
        Ok(reply::json_within(value, &self.work.budget)?)
    }

    /// Asks something about one of many workspaces. If that takes more than its share, it is no.
    pub fn within_share(&self, ask: impl FnOnce(Call) -> bool) -> bool {
        self.work.budget.lend_share(SHARES, |share| {
            ask(self.call().within(share)) && share.require_whole().is_ok()
        })
    }

    /// Every view as someone else is logged, whether it is allowed or not.
    fn admit_impersonation(&self) -> Result<(), Refusal> {
        if self.workspace_names().any(|name| self.reaches(name)) {
            let call = self.call();
            let workspaces = self.workspace_names().map(Text::as_str);
            let trace = Trace::of(&call, None, self.identity(), workspaces);
            call.record_answer(true, None, |line| {
                line.path("path", &self.path);
                trace.write(&call, line);
            });
            return Ok(());
        }
        let refusal = Refusal::forbidden(
            "viewing as this subject needs impersonate on ambit.policy in some workspace",
        );
        self.record_refusal(&refusal);
        Err(refusal)
    }

    /// Every page asks for the session, also one that shows no more than the viewer's own access.
    fn record_reading(&self) {
        let read = self.read.borrow();
        if read.is_empty() || self.identity().is_none() || self.path == "/ui/api/session" {
            return;
        }
        let call = self.call();
        let workspaces = read.iter().map(Text::as_str);
        let trace = Trace::of(&call, Some(PolicyAction::Read), self.identity(), workspaces);
        call.record_use(|line| {
            line.path("path", &self.path);
            line.optional("workspace", read.first().filter(|_| read.len() == 1));
            trace.write(&call, line);
        });
    }

    pub fn call(&self) -> Call<'_> {
        Call {
            caller: self.identity(),
            impersonator: self.caller.as_deref().filter(|_| self.acting_as.is_some()),
            now: self.now,
            address: self.address,
            ..Call::new(self.server, &self.snapshot, self.work, VIA)
        }
    }

    pub fn record_refusal(&self, refusal: &Refusal) {
        let call = self.call();
        call.record_refusal(refusal, |line| line.path("path", &self.path));
    }

    /// Whether it is the command line that asks, and not a page.
    pub fn is_command(&self) -> bool {
        self.path.starts_with("/ui/api/commands/")
    }

    pub fn document(&self) -> &Document {
        self.snapshot.document()
    }

    /// All of them, whether or not the viewer may know of them.
    pub fn workspace_names(&self) -> impl Iterator<Item = &Text> {
        self.document().workspaces.keys()
    }

    /// Through whose eyes the console is seen.
    pub fn identity(&self) -> Option<&Identity> {
        self.acting_as.as_ref().or(self.caller.as_deref())
    }

    /// The call as it stands in one workspace, if that is within the view at all. It is not where
    /// the viewer is suspended, or where the caller may not act as the one whom it views as.
    fn call_in<'c>(&'c self, call: Call<'c>, workspace: &str) -> Option<Call<'c>> {
        let mut call = Call {
            caller: self.caller.as_deref(),
            impersonator: None,
            ..call
        };
        if let Some(other) = &self.acting_as {
            call = call.acting_as(other, workspace)?;
        }
        let is_suspended = |who: &Identity| {
            who.with_subject(|who| call.policy.is_suspended(who, workspace, self.now))
        };
        (!call.caller.is_some_and(is_suspended)).then_some(call)
    }

    pub fn reaches(&self, workspace: &str) -> bool {
        self.within_share(|call| self.call_in(call, workspace).is_some())
    }

    pub fn may_read(&self, workspace: &str) -> bool {
        self.within_share(|call| self.may_read_in(call, workspace))
    }

    fn may_read_in(&self, call: Call, workspace: &str) -> bool {
        let call = self.call_in(call, workspace);
        let may = call.is_some_and(|call| call.may(PolicyAction::Read, workspace));
        self.read.borrow_mut().extend(may.then(|| workspace.into()));
        may
    }

    /// It is a refusal if there are none.
    pub fn readable_workspaces(&self) -> Result<Vec<&str>, Refusal> {
        let readable = self.workspace_names().filter(|name| self.may_read(name));
        let readable: Vec<_> = readable.map(Text::as_str).collect();
        if readable.is_empty() {
            return Err(Refusal::forbidden(
                "this needs the action read on the type ambit.policy, and you have that in no workspace",
            ));
        }
        Ok(readable)
    }

    pub fn hidden_groups(&self, workspace: &str) -> Result<BTreeSet<Text>, OverBudget> {
        let may_read = |name: &str| self.may_read(name);
        privacy::hidden_groups(&self.call(), workspace, may_read)
    }

    /// The workspace in the query. One that does not exist is refused just as one that may not be
    /// read.
    pub fn readable_workspace(&self) -> Result<KnownWorkspace<'_>, Refusal> {
        let asked = self.param("workspace").unwrap_or(DEFAULT_WORKSPACE);
        match self.snapshot.policy().workspace(asked) {
            Some(workspace) if self.may_read_in(self.call(), workspace.name) => Ok(workspace),
            _ => Err(Refusal::forbidden(format!(
                "there is no workspace {asked:?} in which you may read ambit.policy"
            ))),
        }
    }

    /// A form sends its empty fields too, and those count as absent.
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
    pub fn page<'i, T, U>(
        &self,
        all: &'i [T],
        size: usize,
        show: impl FnMut(&'i T) -> U,
    ) -> Page<U> {
        self.page_at("offset", all, size, show)
    }

    /// For a view with several lists, each of which has a parameter of its own.
    pub fn page_at<'i, T, U>(
        &self,
        parameter: &'static str,
        all: &'i [T],
        size: usize,
        show: impl FnMut(&'i T) -> U,
    ) -> Page<U> {
        let offset = self.param(parameter).and_then(|text| text.parse().ok());
        let offset = offset.unwrap_or(0);
        Page {
            items: all.iter().skip(offset).take(size).map(show).collect(),
            parameter,
            offset,
            size,
            total: all.len(),
        }
    }

    /// The column to sort by, and whether against its usual order.
    pub fn sorting(&self) -> (&str, bool) {
        let column = self.param("sort").unwrap_or_default();
        (column.trim_start_matches('-'), column.starts_with('-'))
    }

    /// Whether the text holds the query's `q`, ASCII case ignored.
    pub fn filter_matches(&self, text: &str) -> bool {
        let Some(sought) = self.param("q") else {
            return true;
        };
        _ = self.work.budget.spend(text.len());
        let mut parts = text.as_bytes().windows(sought.len());
        parts.any(|part| part.eq_ignore_ascii_case(sought.as_bytes()))
    }
}
