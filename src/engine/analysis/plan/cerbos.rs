//! A plan, in the form of Cerbos's PlanResources answer, for which many database libraries have an
//! adapter.

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use super::filter::{Comparison, Filter, Relation};
use crate::engine::text::{AttributeKey, Text};

/// Which resources of one type a subject may act on. It serialises to the JSON of Cerbos's
/// `PlanResourcesResponse`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Plan {
    pub(crate) request_id: String,
    action: String,
    resource_kind: String,
    /// Cerbos's clients need it.
    policy_version: &'static str,
    #[serde(serialize_with = "as_cerbos_filter")]
    filter: Filter,
}

impl Plan {
    pub(super) fn new(action: &str, kind: &str, filter: Filter) -> Self {
        Self {
            request_id: String::new(),
            action: action.to_owned(),
            resource_kind: kind.to_owned(),
            policy_version: "default",
            filter,
        }
    }

    pub(crate) fn of_nothing(action: &str, kind: &str) -> Self {
        Self::new(action, kind, Filter::Constant(false))
    }

    /// Whether the subject may act on every resource of the type.
    pub fn is_always_allowed(&self) -> bool {
        self.filter == Filter::Constant(true)
    }

    /// Whether it may act on none.
    pub fn is_always_denied(&self) -> bool {
        self.filter == Filter::Constant(false)
    }

    /// Names that include all those allowed, if there is such a list and nothing else matters.
    pub(crate) fn possible_names(&self) -> Option<Vec<Text>> {
        self.filter.names_passing()
    }
}

#[derive(Serialize)]
#[serde(tag = "kind")]
enum CerbosFilter<'a> {
    #[serde(rename = "KIND_ALWAYS_ALLOWED")]
    Allowed,
    #[serde(rename = "KIND_ALWAYS_DENIED")]
    Denied,
    #[serde(rename = "KIND_CONDITIONAL")]
    Conditional { condition: Operand<'a> },
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Operand<'a> {
    Expression {
        operator: &'static str,
        operands: Vec<Operand<'a>>,
    },
    Variable(String),
    Value(Literal<'a>),
}

#[derive(Serialize)]
#[serde(untagged)]
enum Literal<'a> {
    Null,
    Text(&'a Text),
    Texts(Vec<&'a Text>),
    /// As it was written, so that no digit is lost.
    Number(Option<&'a RawValue>),
}

fn as_cerbos_filter<S: Serializer>(filter: &Filter, to: S) -> Result<S::Ok, S::Error> {
    let filter = match filter {
        Filter::Constant(true) => CerbosFilter::Allowed,
        Filter::Constant(false) => CerbosFilter::Denied,
        _ => CerbosFilter::Conditional {
            condition: operand(filter),
        },
    };
    filter.serialize(to)
}

fn operand(filter: &Filter) -> Operand<'_> {
    match filter {
        Filter::Any(parts) => any_of(parts),
        Filter::All(parts) => all_of(parts),
        // A constant is never a part of another filter.
        Filter::Row(_) | Filter::Constant(_) => any_of(std::slice::from_ref(filter)),
    }
}

/// In SQL a comparison with NULL passes no row, even under `not`. So rows that lack a value and pass
/// need an arm of their own, which comparisons of one column can share.
fn any_of(parts: &[Filter]) -> Operand<'_> {
    let mut operands = Vec::new();
    let mut last_with_arm = None;
    for part in parts {
        match part {
            Filter::Row(row) => {
                if row.if_missing && last_with_arm.replace(&row.column) != Some(&row.column) {
                    operands.push(compared("eq", &row.column, Literal::Null));
                }
                operands.extend(of_present_value(row));
            }
            Filter::Constant(_) => {}
            _ => operands.push(operand(part)),
        }
    }
    joined("or", operands)
}

fn all_of(parts: &[Filter]) -> Operand<'_> {
    fn passing_missing(part: &Filter) -> Option<&Comparison> {
        match part {
            Filter::Row(row) if row.if_missing && of_present_value(row).is_some() => Some(row),
            _ => None,
        }
    }
    fn column(part: &Filter) -> Option<&AttributeKey> {
        passing_missing(part).map(|row| &row.column)
    }
    let runs = parts.chunk_by(|one, next| column(one).is_some() && column(one) == column(next));
    let operands = runs.flat_map(|run| match run.first().and_then(column) {
        Some(key) => {
            let rows = run.iter().filter_map(passing_missing);
            let present = joined("and", rows.filter_map(of_present_value).collect());
            vec![joined(
                "or",
                vec![compared("eq", key, Literal::Null), present],
            )]
        }
        None => run.iter().map(operand).collect(),
    });
    joined("and", operands.collect())
}

/// `None` if no value passes.
fn of_present_value(row: &Comparison) -> Option<Operand<'_>> {
    let column = &row.column;
    let number = |bound| Literal::Number(serde_json::from_str(Text::as_str(bound)).ok());
    let plain = match &row.relation {
        Relation::Among(values) => match (Vec::from_iter(values).as_slice(), row.is_negated) {
            ([], false) => return None,
            ([], true) => return Some(compared("ne", column, Literal::Null)),
            ([only], true) => return Some(compared("ne", column, Literal::Text(only))),
            ([only], false) => compared("eq", column, Literal::Text(only)),
            (several, _) => compared("in", column, Literal::Texts(several.to_vec())),
        },
        Relation::StartsWith(prefix) => compared("startsWith", column, Literal::Text(prefix)),
        Relation::AtMost(bound) => compared("le", column, number(bound)),
        Relation::AtLeast(bound) => compared("ge", column, number(bound)),
    };
    Some(match row.is_negated {
        true => Operand::Expression {
            operator: "not",
            operands: vec![plain],
        },
        false => plain,
    })
}

fn compared<'a>(operator: &'static str, column: &AttributeKey, value: Literal<'a>) -> Operand<'a> {
    let variable = match column {
        AttributeKey::ResourceId => "request.resource.id".to_owned(),
        _ => format!("request.resource.attr.{}", column.name()),
    };
    let operands = vec![Operand::Variable(variable), Operand::Value(value)];
    Operand::Expression { operator, operands }
}

fn joined<'a>(operator: &'static str, operands: Vec<Operand<'a>>) -> Operand<'a> {
    match <[_; 1]>::try_from(operands) {
        Ok([only]) => only,
        Err(operands) => Operand::Expression { operator, operands },
    }
}
