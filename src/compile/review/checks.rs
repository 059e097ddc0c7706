//! Runs every check that applies to an object.

use super::ceilings::{self, VoidBindings};
use super::context::Context;
use super::redundancy::Redundancy;
use super::shadowing::Shadowing;
use super::vocabulary::DeclaredTypes;
use super::{
    conditions, delegations, details, outranking, owners, problems, references, routes,
    rule_warnings, spelling,
};
use crate::api::fault::FieldPath;
use crate::compile::object_id::ObjectId;
use crate::compile::objects::Object;
use crate::compile::read::Body;
use crate::compile::report::Report;
use crate::engine::document::Shard;

/// An object keeps this many problems and as many warnings, and one more for so many of its bytes.
/// A finding takes far more room than the slip that it is about.
const FINDINGS_KEPT: usize = 32;
const BYTES_PER_FURTHER_FINDING: usize = 200;

/// What the checks remember from one object to the next.
#[derive(Default)]
pub struct Memory {
    redundancy: Redundancy,
    shadowing: Shadowing,
    types: DeclaredTypes,
    void_bindings: VoidBindings,
}

pub fn report(context: &Context, memory: &Memory, id: &ObjectId, object: &Object) -> Report {
    let mut report = Report {
        id: id.clone(),
        generation: object.generation,
        problems: Vec::new(),
        warnings: Vec::new(),
        details: details::of(context, id, &object.body),
        window: match &object.body {
            Body::Binding(body) => Some(body.binding.window()),
            _ => None,
        },
        accepted: object.accepted_warnings.clone(),
        room: FINDINGS_KEPT + object.bytes / BYTES_PER_FURTHER_FINDING,
        problems_left_out: 0,
        warnings_left_out: 0,
    };
    problems::of_any_object(context, object, &mut report);
    // What is read from an invalid object is a guess, and more findings would be noise.
    if report.problems.is_empty() {
        memory.review_body(context, &object.body, &mut report);
        delegations::of_absent_tenants(object, &mut report);
        rule_warnings::of_accepted_warnings(&object.accepted_warnings, &mut report);
    }
    report.count_the_rest();
    report
}

impl Memory {
    /// Forgets all that was worked out from a shard.
    pub fn forget(&mut self, shard: &Shard) {
        let Shard::Home(namespace) = shard else {
            return self.redundancy.forget(shard);
        };
        self.shadowing.forget_roles();
        self.void_bindings.forget_roles();
        self.types.forget(namespace);
    }

    fn review_body(&self, context: &Context, body: &Body, report: &mut Report) {
        match body {
            Body::SetAside => {}
            Body::Workspace(body) => {
                problems::of_workspace(context, body, report);
                delegations::of_workspace(context, &body.workspace, report);
                if let Some(owners) = &body.owners {
                    spelling::of_subjects(context, "owners", &owners.subjects, report);
                }
            }
            Body::Role(role) => {
                problems::of_role(context, role, report);
                rule_warnings::of_role(context, role, report);
                spelling::of_role(role, report);
                conditions::of_role(context, role, report);
                self.types.review_role(context, role, report);
            }
            Body::Group(group) => {
                references::subjects(context, "members", &group.members, report);
                spelling::of_group(context, group, report);
            }
            Body::ServiceAccount(account) => problems::of_service_account(context, account, report),
            Body::Api(api) => {
                routes::review(context, api, report);
                ceilings::review_gates(context, api, report);
                spelling::of_api(api, report);
                self.types.review_api(context, api, report);
            }
            Body::Binding(written) => {
                problems::of_binding(context, written, report);
                spelling::of_subjects(context, "subjects", &written.binding.subjects, report);
                for (position, selector) in written.binding.resources.iter().flatten().enumerate() {
                    spelling::of_selector(selector, position, report);
                }
                if let Some(when) = &written.binding.when {
                    conditions::review(context, when, FieldPath::spec(), report);
                }
                // The warnings are about what is left of it once delegation has been applied.
                let Some(binding) = context.document.binding(&report.id.key) else {
                    return;
                };
                delegations::of_binding(context, binding, report);
                self.void_bindings.review(context, binding, report);
                owners::review(context, binding, report);
                self.redundancy.review(context, binding, report);
                self.shadowing.review(context, binding, report);
                outranking::review(context, binding, report);
                rule_warnings::of_binding(context, binding, report);
                self.types.review_binding(context, binding, report);
            }
        }
    }
}
