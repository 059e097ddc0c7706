//! The console's questions: a subject's access, who can, and one request.

use serde_json::{Value, json};

use super::viewer::Viewer;
use crate::api::parse_time;
use crate::engine::query::WorkspaceAccess;
use crate::engine::{DEFAULT_WORKSPACE, Question, ResourceQuestion, Subject};
use crate::server::reply::Refusal;

/// The question in the query, and whether it is about the viewer, as it is when the query names nobody.
fn question(viewer: &Viewer) -> Result<(Question, bool), Refusal> {
    let text = |name| viewer.param(name).map(str::to_owned);
    let pair = |text: &str| {
        text.split_once('=')
            .map(|(key, value)| (key.to_owned(), value.to_owned()))
    };
    let properties = viewer.params("property").map(pair).collect::<Option<_>>();
    let properties =
        properties.ok_or_else(|| Refusal::malformed("write each property as KEY=VALUE"))?;
    let mut question = Question {
        user: text("user"),
        groups: viewer.params("group").map(str::to_owned).collect(),
        service_account: text("serviceAccount"),
        workspace: text("workspace"),
        action: text("action").unwrap_or_default(),
        endpoint: text("endpoint"),
        resource: text("type").map(|kind| ResourceQuestion {
            kind,
            name: text("name"),
            namespace: text("namespace"),
            properties,
        }),
    };
    let names_nobody =
        question.user.is_none() && question.service_account.is_none() && question.groups.is_empty();
    let Some(own) = viewer.identity().filter(|_| names_nobody) else {
        return Ok((question, false));
    };
    *if own.is_service_account {
        &mut question.service_account
    } else {
        &mut question.user
    } = Some(own.name.to_string());
    question.groups.clone_from(&own.groups);
    Ok((question, true))
}

fn moment(viewer: &Viewer) -> Result<jiff::Timestamp, Refusal> {
    let at = viewer
        .param("at")
        .map_or(Some(jiff::Timestamp::now()), parse_time);
    at.ok_or_else(|| {
        Refusal::malformed("write the time with its zone, such as 2027-01-01T00:00:00Z")
    })
}

/// Whether a binding gives the subject a part in the workspace. A deny on `*` reaches every workspace, and one that
/// does not enforce allows everyone; neither may tell an outsider about it.
fn belongs(access: &WorkspaceAccess) -> bool {
    access
        .bindings
        .iter()
        .any(|held| !held.everywhere || held.rules.iter().any(|line| line.grants))
}

pub fn access(viewer: &Viewer) -> Result<Value, Refusal> {
    let ((question, is_own), call, at) = (question(viewer)?, viewer.call(), moment(viewer)?);
    let wanted = |name: &str| {
        viewer.finds([name])
            && if is_own {
                viewer.reaches(&call, name)
            } else {
                viewer.may_read(&call, name)
            }
    };
    let mut all = question
        .with_subject(|subject| viewer.snapshot.inspector.access(subject, at, wanted))
        .map_err(Refusal::malformed)??;
    all.retain(|one| belongs(one) || viewer.may_read(&call, &one.workspace));
    Ok(viewer.page(&all, 10, |one| {
        let mut shown = json!(one);
        if let Some(Value::Array(bindings)) = shown.get_mut("bindings") {
            bindings.truncate(200);
        }
        json!({"access": shown, "totalBindings": one.bindings.len()})
    }))
}

pub fn who_can(viewer: &Viewer) -> Result<Value, Refusal> {
    viewer.workspace()?;
    let question = Question {
        user: Some(String::new()),
        groups: Vec::new(),
        service_account: None,
        ..question(viewer)?.0
    };
    let at = moment(viewer)?;
    let found = question
        .ask(|request| viewer.snapshot.inspector.who_can(request, at))
        .map_err(Refusal::malformed)??;
    let entries: Vec<_> = found
        .except
        .iter()
        .map(|entry| (false, entry))
        .chain(found.subjects.iter().map(|entry| (true, entry)))
        .collect();
    let page = viewer.page(
        &entries,
        50,
        |(allowed, entry)| json!({"allowed": allowed, "entry": entry}),
    );
    Ok(json!({"everyone": found.everyone, "note": found.note, "entries": page}))
}

pub fn check(viewer: &Viewer) -> Result<Value, Refusal> {
    let ((question, is_own), call, at) = (question(viewer)?, viewer.call(), moment(viewer)?);
    let asked = question.workspace.as_deref().unwrap_or(DEFAULT_WORKSPACE);
    let is_member = |subject: Subject| {
        let here = |name: &str| {
            viewer
                .snapshot
                .policy()
                .workspace(asked)
                .is_some_and(|(own, _)| **own == *name)
        };
        let all = viewer
            .snapshot
            .inspector
            .access(subject, at, here)
            .unwrap_or_default();
        all.iter().any(belongs)
    };
    if !(is_own && viewer.reaches(&call, asked) && question.with_subject(is_member) == Ok(true)) {
        viewer.workspace()?;
    }
    let why = question
        .ask(|request| viewer.snapshot.policy().explain(request, at))
        .map_err(Refusal::malformed)??;
    Ok(json!({"explanation": why, "subject": question.user.or(question.service_account)}))
}
