//! What is wrong with an RbacApi's routes.

use foldhash::HashMap;

use super::context::Context;
use super::references;
use crate::api::fault::FieldPath;
use crate::compile::first_format;
use crate::compile::report::Report;
use crate::engine::document::{Api, RoleGate, Route};
use crate::engine::rules::routes::{fallback_workspace, methods_tie, takes_workspace};

/// Routes that have the same one match the same paths.
#[derive(PartialEq, Eq, Hash)]
struct RouteShape {
    path: String,
    has_optional_workspace: bool,
}

pub fn review(context: &Context, api: &Api, report: &mut Report) {
    if let Some(field) = first_format::newer_field_of(api)
        && context.objects.is_for_first_format
    {
        let text = first_format::advice("this API refuses every request");
        report.stalled("FormatTooOld", FieldPath::spec().key(field), text);
    }
    let needs_fallback = |route: &Route| !route.public && !takes_workspace(route);
    if api.workspace.is_some() || api.routes.iter().any(needs_fallback) {
        let path = FieldPath::spec().key("workspace");
        references::delegated_workspace(context, &fallback_workspace(api).into(), &path, report);
    }
    let mut by_shape = HashMap::<RouteShape, Vec<(usize, &Route)>>::default();
    for (position, route) in api.routes.iter().enumerate() {
        let path = FieldPath::spec().key("routes").index(position);
        let shape = RouteShape {
            path: route.path.shape(),
            has_optional_workspace: route.optional_workspace.is_some(),
        };
        let alike = by_shape.entry(shape).or_default();
        if let Some((earlier, _)) = alike.iter().find(|(_, other)| methods_tie(route, other)) {
            let text = format!(
                "it matches the same requests as routes[{earlier}], so they are denied; merge the \
                 two"
            );
            report.stalled("AmbiguousRoute", path.clone(), text);
        }
        alike.push((position, route));
        if let Some(gate) = &route.require.roles {
            review_gate(
                context,
                gate,
                path.key("require").key("roles").key("required"),
                report,
            );
        }
    }
}

/// `path` is that of the gate's `required`.
fn review_gate(context: &Context, gate: &RoleGate, path: FieldPath, report: &mut Report) {
    if gate.required.is_empty() {
        let text = "it is empty, so any role will do; list the roles";
        report.warn("NoRequiredRole", path, text);
        return;
    }
    if gate.claim.is_some() {
        return;
    }
    for (position, key) in gate.required.iter().enumerate() {
        let path = path.clone().index(position);
        references::role(context, key, path, "nobody holds it", report);
    }
}
