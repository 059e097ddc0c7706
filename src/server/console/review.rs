//! The review of everyone's access, for the console's download and for `ambit review --server`.

use serde_json::json;

use super::asking::moment_in_query;
use super::viewer::{Shown, Viewer};
use crate::engine::analysis::{Form, Writer};
use crate::engine::rules::lookup::Lookup;
use crate::server::reply::Refusal;

pub fn review(viewer: &Viewer) -> Shown {
    let workspaces = match viewer.param("workspace") {
        Some(_) => vec![viewer.readable_workspace()?.name.as_str()],
        None => viewer.readable_workspaces()?,
    };
    let form = match viewer.param("form") {
        Some("json") => Form::Json,
        Some("text") => Form::Text,
        _ => Form::Csv,
    };
    let (inspector, budget) = (&viewer.snapshot.inspector, &viewer.work.budget);
    let at = moment_in_query(viewer)?;
    let mut writer = Writer::new(form, at);
    for workspace in workspaces
        .iter()
        .filter_map(|name| inspector.policy.workspace(name))
    {
        let hidden = viewer.hidden_groups(workspace.name)?;
        let mut written = 0;
        let whole = budget.lend_for_a_while(|own| {
            inspector.roster(workspace, &hidden, at, own, &mut |row| {
                let before = writer.text.len();
                if own.require_whole().is_ok() {
                    writer.add(&row);
                }
                written += writer.text.len() - before;
                _ = own.keep(writer.text.len() - before);
            })?;
            own.require_whole()
        });
        whole.and_then(|()| budget.keep(written)).map_err(|_| {
            Refusal::malformed(
                "the review is too large for the server; choose one workspace, or run `ambit review` \
                 against the cluster",
            )
        })?;
    }
    viewer.shown(&json!({"text": writer.finish()}))
}
