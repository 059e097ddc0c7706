//! Hands a CEL rule to kube's derive macro.

use kube::core::Rule;

use crate::api::cel_rule::Validation;

pub fn rule(validation: Validation) -> Rule {
    Rule::new(validation.expression).message(validation.message.as_str())
}
