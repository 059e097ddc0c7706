//! Runs every check that applies to an object.

use super::context::Context;
use super::details::BindingCounts;
use super::outranking::Outranking;
use super::redundancy::Redundancy;
use super::shadowing::Shadowing;
use super::vocabulary::DeclaredTypes;
use super::{details, problems, references, routes, rule_warnings, spelling};
use crate::compile::object_id::ObjectId;
use crate::compile::objects::{Object, Objects};
use crate::compile::read::Body;
use crate::compile::report::Report;
use crate::engine::document::Document;

pub fn reports(objects: &Objects, document: &Document) -> Vec<Report> {
    let reviewer = Reviewer {
        context: Context::new(objects, document),
        counts: BindingCounts::new(document),
        redundancy: Redundancy::new(document),
        shadowing: Shadowing::new(document),
        outranking: Outranking::default(),
        types: DeclaredTypes::new(document),
    };
    objects
        .iter()
        .map(|(id, object)| reviewer.report(id, object))
        .collect()
}

struct Reviewer<'a> {
    context: Context<'a>,
    counts: BindingCounts<'a>,
    redundancy: Redundancy<'a>,
    shadowing: Shadowing<'a>,
    outranking: Outranking<'a>,
    types: DeclaredTypes<'a>,
}

impl Reviewer<'_> {
    fn report(&self, id: &ObjectId, object: &Object) -> Report {
        let mut report = Report {
            id: id.clone(),
            generation: object.generation,
            problems: Vec::new(),
            warnings: Vec::new(),
            details: details::of(&self.context, &self.counts, id, &object.body),
            window: match &object.body {
                Body::Binding(body) => Some(body.binding.window()),
                _ => None,
            },
            accepted: object.accepted_warnings.clone(),
        };
        problems::of_any_object(&self.context, object, &mut report);
        // What is read from an invalid object is a guess, and more findings would be noise.
        if report.problems.is_empty() {
            self.review_body(&object.body, &mut report);
            rule_warnings::of_accepted_warnings(&object.accepted_warnings, &mut report);
        }
        report
    }

    fn review_body(&self, body: &Body, report: &mut Report) {
        let context = &self.context;
        match body {
            Body::Workspace(body) => {
                problems::of_workspace(context, body, report);
                if let Some(owners) = &body.owners {
                    spelling::of_subjects(context, "owners", &owners.subjects, report);
                }
            }
            Body::Role(role) => {
                problems::of_role(context, role, report);
                rule_warnings::of_role(role, report);
                spelling::of_role(role, report);
                self.types.review_role(role, report);
            }
            Body::Group(group) => {
                references::subjects(context, "members", &group.members, report);
                spelling::of_group(context, group, report);
            }
            Body::ServiceAccount(account) => problems::of_service_account(context, account, report),
            Body::Api(api) => {
                routes::review(context, api, report);
                spelling::of_api(api, report);
                self.types.review_api(api, report);
            }
            Body::Binding(written) => {
                problems::of_binding(context, written, report);
                spelling::of_subjects(context, "subjects", &written.binding.subjects, report);
                for (position, selector) in written.binding.resources.iter().flatten().enumerate() {
                    spelling::of_selector(selector, position, report);
                }
                // The warnings are about what is left of it once delegation has been applied.
                let Some(binding) = context.document.binding(&report.id.key) else {
                    return;
                };
                self.redundancy.review(binding, report);
                self.shadowing.review(context, binding, report);
                self.outranking.review(context, binding, report);
                rule_warnings::of_binding(context, binding, report);
                self.types
                    .review_binding(binding, context.document.role(&binding.role), report);
            }
        }
    }
}
