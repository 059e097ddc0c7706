//! Guesses which slip lies behind a refusal for want of a grant.
//!
//! These hints tell of other people and other workspaces. So they belong to the command line, whose
//! user has the whole policy, and never to the server.

mod granted;
mod near_miss;
mod spelling;
mod subject;

use jiff::Timestamp;

use self::granted::is_granted;
use crate::engine::explain::Explanation;
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::listed;
use crate::engine::{Inspector, Reason, Request};

/// Puts what is likely to be wrong in place of the general advice.
pub fn sharpen_fix(why: &mut Explanation, inspector: &Inspector, request: &Request, at: Timestamp) {
    // Where a condition failed, the explanation already says which.
    let failed_a_test = why.others.iter().any(|cause| cause.failed_test.is_some());
    let mut hints = Vec::new();
    match why.reason {
        Reason::NoGrant if !failed_a_test => {
            hints.extend(other_workspaces(inspector, request, at));
            hints.extend(near_miss::hint(inspector, request, at));
            hints.extend(spelling::hints(inspector, request));
            hints.extend(subject::misspelt(inspector, request.subject));
            if hints.is_empty() {
                hints.extend(subject::named_nowhere(inspector, request.subject));
            }
        }
        Reason::UnknownServiceAccount => {
            hints.extend(subject::misspelt(inspector, request.subject));
        }
        _ => {}
    }
    if !hints.is_empty() {
        why.fix = Some(hints.join("; also, "));
    }
}

/// For a step of a gateway's request, of which the user typed only the subject.
pub fn sharpen_fix_for_subject(why: &mut Explanation, inspector: &Inspector, request: &Request) {
    if why.reason == Reason::NoGrant && why.others.is_empty() {
        let misspelt = subject::misspelt(inspector, request.subject).pop();
        let hint = misspelt.or_else(|| subject::named_nowhere(inspector, request.subject));
        why.fix = hint.or(why.fix.take());
    }
}

fn other_workspaces(inspector: &Inspector, request: &Request, at: Timestamp) -> Option<String> {
    let grants = |name: &&str| is_granted(inspector, &request.in_workspace(name), at);
    let all = inspector.document().workspaces.keys();
    let allowing = Vec::from_iter(all.map(|name| name.as_str()).filter(grants));
    let first = allowing.first()?;
    let here = inspector.policy.workspace(request.workspace)?.name;
    Some(format!(
        "this is allowed in workspace {}, but not in {here}; ask with --workspace {first}, or bind \
         the role in {here} too",
        listed(&allowing)
    ))
}
