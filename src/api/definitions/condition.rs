//! The tests of a `when`, in a role's rule or in a binding.

use kube::KubeSchema;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::validation::rule;
use crate::api::cel_conditions as cel;
use crate::api::fields::{AttributeKey, Printable, SubjectKey};

/// One test on an attribute of the request. It is true, false or, if the attribute is missing,
/// unknown.
#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = rule(cel::operands()))]
#[x_kube(validation = rule(cel::no_range_on_resource()))]
#[serde(rename_all = "camelCase")]
pub struct Test {
    /// subject., resource., action. or context. and a name, such as resource.owner.
    key: AttributeKey,
    /// In, NotIn, Exists, DoesNotExist, AtMost, AtLeast, InCidr or NotInCidr.
    operator: Operator,
    /// The texts, the one number or the ranges of addresses that the operator compares with.
    #[schemars(length(min = 1, max = 256))]
    values: Option<Vec<Printable>>,
    /// For In and NotIn, in place of values: a key of the subject, such as subject.id.
    value_from: Option<SubjectKey>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
enum Operator {
    In,
    NotIn,
    Exists,
    DoesNotExist,
    AtMost,
    AtLeast,
    InCidr,
    NotInCidr,
}
