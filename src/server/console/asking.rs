//! The console's questions: a subject's access, who can, and one request.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::Serialize;
use serde_json::json;

use super::viewer::{Shown, Viewer};
use crate::api::parse_time;
use crate::engine::analysis::{ApiError, HeldBinding, HeldRule, Inquiry, Who, WorkspaceAccess};
use crate::engine::attribute::Attributes;
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::Text;
use crate::engine::text::digest::sha256_hex;
use crate::engine::{DEFAULT_WORKSPACE, Explanation, Question, Request, ResourceQuestion, Subject};
use crate::server::auth::Identity;
use crate::server::reply::Refusal;

const WORKSPACES_PER_PAGE: usize = 10;
const MAX_BINDINGS_SHOWN: usize = 200;
const SUBJECTS_PER_PAGE: usize = 50;

impl From<ApiError> for Refusal {
    fn from(error: ApiError) -> Self {
        match error {
            ApiError::Query(error) => error.into(),
            _ => Self::malformed(error.to_string()),
        }
    }
}

/// What the query asks.
pub struct Asked {
    pub question: Question,
    /// It is about the viewer, as it is when the query names nobody.
    pub is_about_viewer: bool,
    pub at: Timestamp,
}

impl Asked {
    pub fn about_anyone(viewer: &Viewer) -> Result<Self, Refusal> {
        Ok(Self {
            question: question_in_query(viewer)?.about_anyone(),
            is_about_viewer: false,
            at: moment_in_query(viewer)?,
        })
    }

    pub fn by(viewer: &Viewer) -> Result<Self, Refusal> {
        let mut question = question_in_query(viewer)?;
        let is_meant = |own: &&Identity| match (&question.user, &question.service_account) {
            (None, None) => true,
            // A command must name its subject, so there the viewer's own name stands for it.
            (Some(name), None) => own.is_user(name) && viewer.is_command(),
            (None, Some(key)) => own.is_account(key),
            (Some(_), Some(_)) => false,
        };
        let own = viewer
            .identity()
            .filter(is_meant)
            .filter(|_| question.groups.is_empty());
        if let Some(own) = own {
            let name = Some(own.name.to_string());
            if own.is_service_account {
                question.service_account = name;
            } else {
                question.user = name;
            }
            question.groups.clone_from(&own.groups);
        }
        Ok(Self {
            question,
            is_about_viewer: own.is_some(),
            at: moment_in_query(viewer)?,
        })
    }
}

fn question_in_query(viewer: &Viewer) -> Result<Question, Refusal> {
    let text = |name| viewer.param(name).map(str::to_owned);
    let mut properties = Vec::new();
    for pair in viewer.params("property") {
        let Some((key, value)) = pair.split_once('=') else {
            return Err(Refusal::malformed("write each property as KEY=VALUE"));
        };
        properties.push((key.to_owned(), value.to_owned()));
    }
    let mut attributes = Attributes::default();
    for written in viewer.params("attribute") {
        attributes
            .add_written(written)
            .map_err(|fix| Refusal::malformed(format!("an attribute is malformed; {fix}")))?;
    }
    Ok(Question {
        attributes,
        user: text("user"),
        groups: viewer.params("group").map(str::to_owned).collect(),
        service_account: text("serviceAccount"),
        workspace: text("workspace"),
        action: text("action").unwrap_or_default(),
        endpoint: text("endpoint"),
        api: text("api").filter(|_| viewer.is_command()),
        anywhere: viewer.param("anywhere").is_some() && viewer.param("type").is_some(),
        roles: viewer.params("role").map(str::to_owned).collect(),
        resource: text("type").map(|kind| ResourceQuestion {
            kind,
            name: text("name"),
            namespace: text("namespace"),
            properties,
        }),
    })
}

pub fn moment_in_query(viewer: &Viewer) -> Result<Timestamp, Refusal> {
    let Some(text) = viewer.param("at") else {
        return Ok(viewer.now);
    };
    parse_time(text).ok_or_else(|| {
        Refusal::malformed("write the time with its zone, such as 2027-01-01T00:00:00Z")
    })
}

/// Whether a binding gives the subject a part in the workspace. A deny on `*` reaches every
/// workspace, and one that does not enforce allows everyone; neither may tell an outsider about it.
fn is_member(access: &WorkspaceAccess) -> bool {
    let surely_grants = |rule: &HeldRule| rule.grants && !rule.incomplete;
    let gives_a_part =
        |held: &HeldBinding| !held.everywhere || held.rules.iter().any(surely_grants);
    access.bindings.iter().any(gives_a_part)
}

pub fn access_in(
    viewer: &Viewer,
    asked: &Asked,
    is_wanted: impl Fn(&str) -> bool,
) -> Result<Vec<WorkspaceAccess>, Refusal> {
    // Anyone may see their own access. Someone else's needs `read`.
    let may_see = |workspace: &str| match asked.is_about_viewer {
        true => viewer.reaches(workspace),
        false => viewer.may_read(workspace),
    };
    let is_wanted = |workspace: &str| is_wanted(workspace) && may_see(workspace);
    let inspector = &viewer.snapshot.inspector;
    let find =
        |subject: Subject| inspector.access(subject, asked.at, &viewer.work.budget, is_wanted);
    let mut workspaces = asked.question.with_subject(find)??;
    workspaces.retain(|access| is_member(access) || viewer.may_read(&access.workspace));
    Ok(workspaces)
}

pub fn access(viewer: &Viewer) -> Shown {
    let workspaces = access_in(viewer, &Asked::by(viewer)?, |name| {
        viewer.filter_matches(name)
    })?;
    // Bindings to `*` are the same in most workspaces, so those share a row.
    let mut rows = Vec::<AccessRow>::new();
    let mut positions = BTreeMap::new();
    for mut access in workspaces {
        let name = std::mem::take(&mut access.workspace);
        let is_shared = access.bindings.iter().all(|held| held.everywhere);
        let content = is_shared.then(|| sha256_hex(json!(access).to_string().as_bytes()));
        let position = content.map(|content| *positions.entry(content).or_insert(rows.len()));
        match position.and_then(|position| rows.get_mut(position)) {
            Some(row) => row.also_in.push(name),
            None => rows.push(AccessRow::of(WorkspaceAccess {
                workspace: name,
                ..access
            })),
        }
    }
    viewer.shown(&viewer.page(&rows, WORKSPACES_PER_PAGE, |row| row))
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct AccessRow {
    access: WorkspaceAccess,
    also_in: Vec<Text>,
    total_bindings: usize,
}

impl AccessRow {
    fn of(mut access: WorkspaceAccess) -> Self {
        let total_bindings = access.bindings.len();
        access.bindings.truncate(MAX_BINDINGS_SHOWN);
        Self {
            access,
            also_in: Vec::new(),
            total_bindings,
        }
    }
}

/// Lends the question, to a viewer who may read its workspace. A route chooses its own, and whoever
/// asks about one must have seen to that.
pub fn with_inquiry(
    viewer: &Viewer,
    asked: &Asked,
    answer: impl FnOnce(&Inquiry) -> Shown,
) -> Shown {
    let question = &asked.question;
    let workspaces = match question.workspace {
        _ if question.api.is_some() => Vec::new(),
        None if question.anywhere => viewer.readable_workspaces()?,
        _ => vec![viewer.readable_workspace()?.name.as_str()],
    };
    answer(&Inquiry {
        question,
        workspaces: &workspaces,
        hidden_groups: &|name| viewer.hidden_groups(name),
        at: asked.at,
        budget: &viewer.work.budget,
    })
}

pub fn who_can(viewer: &Viewer) -> Shown {
    let asked = Asked::about_anyone(viewer)?;
    with_inquiry(viewer, &asked, |inquiry| {
        if !asked.question.anywhere {
            return asked
                .question
                .with_request(|request| who_can_page(viewer, inquiry, request))?;
        }
        let mut found = inquiry.answer(&viewer.snapshot.inspector)?;
        let lines = std::mem::take(&mut found.subjects);
        let page = viewer.page(
            &lines,
            SUBJECTS_PER_PAGE,
            |line| json!({"allowed": true, "entry": line}),
        );
        viewer.shown(&json!({"outline": found, "entries": page}))
    })
}

/// In the order in which they are listed.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Answer {
    Excepted,
    Allowed,
    Conditional,
}

/// The reasons are worked out again for the subjects of the page, so that no others' are held.
fn who_can_page(viewer: &Viewer, inquiry: &Inquiry, request: &Request) -> Shown {
    let hidden_groups = viewer.hidden_groups(request.workspace)?;
    let inspector = &viewer.snapshot.inspector;
    let poll = inspector.poll(request, &hidden_groups, inquiry.at, &viewer.work.budget)?;
    let mut listed = Vec::new();
    for principal in &poll.principals {
        let verdict = poll.verdict(principal)?;
        listed.extend(match verdict {
            _ if verdict.conditional.is_some() => Some((Answer::Conditional, principal)),
            _ if verdict.excepted.is_some() => Some((Answer::Excepted, principal)),
            _ => verdict.allowed.map(|_| (Answer::Allowed, principal)),
        });
    }
    listed.sort_unstable();
    let page = viewer.page(&listed, SUBJECTS_PER_PAGE, |(answer, principal)| {
        let verdict = poll.verdict(principal).unwrap_or_default();
        let entry = match answer {
            Answer::Excepted => json!(verdict.excepted),
            Answer::Allowed => json!(verdict.allowed),
            Answer::Conditional => json!(verdict.conditional),
        };
        json!({"allowed": *answer == Answer::Allowed, "entry": entry})
    });
    let names = BTreeSet::from_iter(
        listed
            .iter()
            .map(|(_, one)| (Who::kind_of(one), one.name())),
    );
    let is_listed = |who: &Who| names.contains(&(who.kind, who.name.as_ref()));
    let mut outline = poll.outline.clone();
    outline.question = inquiry.in_words(request);
    outline.allowed_elsewhere =
        inquiry.count_elsewhere(inspector, request, &hidden_groups, is_listed);
    viewer.shown(&json!({"outline": outline, "entries": page}))
}

pub fn explanation(viewer: &Viewer, asked: &Asked) -> Result<Explanation, Refusal> {
    if !is_own_request_as_a_member(viewer, asked) {
        viewer.readable_workspace()?;
    }
    let policy = viewer.call().policy;
    Ok(asked
        .question
        .with_request(|request| policy.explain(request, asked.at))??)
}

pub fn check(viewer: &Viewer) -> Shown {
    let asked = Asked::by(viewer)?;
    let explanation = explanation(viewer, &asked)?;
    let subject = asked.question.user.or(asked.question.service_account);
    viewer.shown(&json!({"explanation": explanation, "subject": subject}))
}

/// A member of a workspace may check their own requests there without `read`.
fn is_own_request_as_a_member(viewer: &Viewer, asked: &Asked) -> bool {
    let name_or_alias = asked.question.workspace.as_deref();
    let policy = viewer.snapshot.policy();
    let Some(workspace) = policy.workspace(name_or_alias.unwrap_or(DEFAULT_WORKSPACE)) else {
        return false;
    };
    let belongs = |subject: Subject| {
        let inspector = &viewer.snapshot.inspector;
        let access = inspector.access(subject, asked.at, &viewer.work.budget, |name| {
            workspace.name == name
        });
        access.unwrap_or_default().iter().any(is_member)
    };
    asked.is_about_viewer
        && viewer.reaches(workspace.name)
        && asked.question.with_subject(belongs) == Ok(true)
}
