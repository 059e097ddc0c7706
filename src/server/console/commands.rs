//! What `ambit check`, `who-can`, `access` and `validate` ask with `--server`. Each answer has all
//! that the command prints, and the caller sees no more than it would in the console.

use serde::Serialize;
use serde_json::json;

use super::asking::{self, Asked};
use super::problems;
use super::viewer::{Shown, Viewer};
use crate::engine::Question;
use crate::engine::analysis::{AccessReport, ApiQuestion, Inquiry};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::routes;
use crate::server::reply::Refusal;

fn printed(viewer: &Viewer, yes: bool, answer: &(impl Serialize + ToString)) -> Shown {
    #[derive(Serialize)]
    struct Printed<'a, T> {
        yes: bool,
        json: &'a T,
        text: String,
    }
    let text = answer.to_string();
    viewer.work.budget.keep(text.len())?;
    viewer.shown(&Printed {
        yes,
        json: answer,
        text,
    })
}

/// Lends the question, to a viewer who may read its workspace. An RbacApi that is not there
/// is refused just as another tenant's.
fn at_gateway(
    viewer: &Viewer,
    question: &Question,
    answer: impl FnOnce(ApiQuestion) -> Shown,
) -> Shown {
    let refusal = || {
        Refusal::forbidden(
            "there is no such RbacApi, or you may not read ambit.policy in the workspace that the \
             request is for",
        )
    };
    let key = question.api.as_deref().unwrap_or_default();
    let api = viewer.document().api(key).ok_or_else(refusal)?;
    let mut workspaces = viewer.document().workspaces.iter();
    if !workspaces
        .any(|(name, settings)| routes::reaches(key, api, settings) && viewer.may_read(name))
    {
        return Err(refusal());
    }
    question.with_request(|request| {
        let asked = ApiQuestion::of(question, request);
        let guard = viewer.snapshot.inspector.guard_for(asked)?;
        let routed = guard.iter().flat_map(|guard| guard.workspaces_asked());
        for name in routed {
            let found = viewer
                .snapshot
                .policy()
                .workspace(name)
                .ok_or_else(refusal)?;
            if !viewer.may_read(found.name) {
                return Err(refusal());
            }
        }
        answer(asked)
    })?
}

pub fn check(viewer: &Viewer) -> Shown {
    let asked = Asked::by(viewer)?;
    if asked.question.api.is_none() {
        let why = asking::explanation(viewer, &asked)?;
        return printed(viewer, why.allowed, &why);
    }
    at_gateway(viewer, &asked.question, |question| {
        let inspector = &viewer.snapshot.inspector;
        let why = inspector.explain_at_gateway(question, asked.at, &viewer.work.budget)?;
        printed(viewer, why.allowed, &why)
    })
}

pub fn who_can(viewer: &Viewer) -> Shown {
    let asked = Asked::about_anyone(viewer)?;
    let answer =
        |inquiry: &Inquiry| printed(viewer, true, &inquiry.answer(&viewer.snapshot.inspector)?);
    match asked.question.api {
        Some(_) => at_gateway(viewer, &asked.question, |_| {
            asking::with_inquiry(viewer, &asked, answer)
        }),
        None => asking::with_inquiry(viewer, &asked, answer),
    }
}

pub fn access(viewer: &Viewer) -> Shown {
    let asked = Asked::by(viewer)?;
    let policy = viewer.snapshot.policy();
    let only = asked.question.workspace.as_deref();
    let only = only.map(|asked| policy.workspace(asked).map(|found| found.name));
    let is_wanted = |name: &str| only.is_none_or(|only| only.is_some_and(|only| only == name));
    let workspaces = asking::access_in(viewer, &asked, is_wanted)?;
    // An empty answer must not pass for one about a workspace that the caller cannot see.
    if workspaces.is_empty() && only.is_some() {
        viewer.readable_workspace()?;
    } else if workspaces.is_empty() && !asked.is_about_viewer {
        viewer.readable_workspaces()?;
    }
    printed(viewer, true, &AccessReport::of(workspaces))
}

pub fn validate(viewer: &Viewer) -> Shown {
    let workspaces = viewer.readable_workspaces()?;
    problems::with_rows(viewer, |rows, incomplete| {
        let findings: Vec<_> = rows.iter().map(problems::Row::to_json).collect();
        viewer.shown(
            &json!({"workspaces": workspaces, "findings": findings, "incomplete": incomplete}),
        )
    })
}
