//! Problems and warnings about a `when`.

use std::sync::Arc;

use super::context::Context;
use super::spelling;
use crate::api::fault::FieldPath;
use crate::compile::first_format;
use crate::compile::report::Report;
use crate::engine::analysis::can_be_true;
use crate::engine::document::{Condition, Role, Test};
use crate::engine::text::{AttributeKey, shortened};

pub fn of_role(context: &Context, role: &Role, report: &mut Report) {
    for (position, rule) in role.resources.iter().enumerate() {
        if let Some(when) = &rule.when {
            let path = FieldPath::spec().key("resources").index(position);
            review(context, when, path, report);
        }
    }
}

/// `owner` is the place of the rule, or the binding's spec.
pub fn review(context: &Context, when: &Condition, owner: FieldPath, report: &mut Report) {
    let path = owner.key("when");
    if context.objects.is_for_first_format {
        let text = first_format::advice("this object grants nothing, and its denies always hold");
        return report.stalled("FormatTooOld", path, text);
    }
    for (position, test) in when.tests().iter().enumerate() {
        review_values(test, &|| path.clone().index(position).key("values"), report);
    }
    if can_be_true(when, &context.budget) {
        return;
    }
    let is_hopeless =
        |test: &Test| !can_be_true(&Condition(Arc::new([test.clone()])), &context.budget);
    match when
        .tests()
        .iter()
        .enumerate()
        .find(|(_, test)| is_hopeless(test))
    {
        Some((position, test)) => {
            let text = format!(
                "it can never be true that {}; {}",
                shortened(test),
                advice(test)
            );
            report.warn("NeverTrue", path.index(position), text);
        }
        None => {
            let text = "these tests can never all be true; they are joined by \"and\", so for \"or\" \
                        list the values in one test, or write a rule or a binding for each";
            report.warn("NeverTrue", path, text);
        }
    }
}

fn advice(test: &Test) -> &'static str {
    match test.key {
        AttributeKey::SubjectId => "every subject has one name; correct the test",
        AttributeKey::SubjectGroups => "the groups are always a list of names; use In or NotIn",
        AttributeKey::ResourceNamespace => {
            "a namespace is segments of a-z, 0-9, _ and -, joined by dots"
        }
        _ => "correct the test, or remove it",
    }
}

fn review_values(test: &Test, path: &dyn Fn() -> FieldPath, report: &mut Report) {
    for value in test.values() {
        spelling::review_exact_name(value, "list the values", path, report);
        let bare = value.trim_matches(['$', '{', '}', ' ']);
        if AttributeKey::parse(bare).is_some_and(|key| key.is_identity()) {
            let text = format!(
                "{value:?} is no variable here, and matches only that very text; write `valueFrom: {bare}`"
            );
            report.warn("LiteralVariable", path(), text);
        }
    }
}
