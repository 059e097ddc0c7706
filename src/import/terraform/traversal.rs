//! Takes a reference such as `a.b["c"][*].d` apart, whichever way it is spelt.

use hcl_edit::expr::{Expression, TraversalOperator};

pub enum Hop<'a> {
    /// `.name`, or the old `.0`.
    Key(String),
    /// `[expression]`.
    Index(&'a Expression),
    /// `[*]`. All that follows applies to each item.
    Each,
    /// The old `.*`. Only the keys that directly follow apply to each item.
    EachForKeys,
}

/// What it starts from, and each hop from there.
pub fn split(expression: &Expression) -> (&Expression, Vec<Hop<'_>>) {
    let Expression::Traversal(traversal) = expression else {
        return (expression, Vec::new());
    };
    let operators = traversal.operators.iter();
    let hops = operators.map(|operator| match operator.value() {
        TraversalOperator::GetAttr(name) => Hop::Key(name.as_str().to_owned()),
        TraversalOperator::LegacyIndex(index) => Hop::Key(index.value().to_string()),
        TraversalOperator::Index(index) => Hop::Index(index),
        TraversalOperator::FullSplat(_) => Hop::Each,
        TraversalOperator::AttrSplat(_) => Hop::EachForKeys,
    });
    (&traversal.expr, hops.collect())
}

/// `a.b` as it is written, or as the text in `"a.b"`.
pub fn dotted(expression: &Expression) -> Option<String> {
    let (start, hops) = split(expression);
    let mut text = match start {
        Expression::Variable(name) => name.as_str().to_owned(),
        other => other.as_str()?.to_owned(),
    };
    for hop in hops {
        let Hop::Key(key) = hop else { return None };
        text = format!("{text}.{key}");
    }
    Some(text)
}
