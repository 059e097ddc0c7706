//! A set of requests, described one dimension at a time.

use std::fmt;

use serde::Serialize;

use crate::engine::names::listed;

/// `*` is any value, and `None` is a request that lacks one.
pub type Label = Option<String>;

pub const ANY: &str = "*";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(tag = "of", content = "key", rename_all = "camelCase")]
pub enum Dimension {
    Path,
    Type,
    Action,
    Name,
    Namespace,
    Property(String),
    /// Each label is the moment from which it holds.
    Time,
}

/// A request is inside if the most specific label that it matches is one of `only`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Facet {
    #[serde(flatten)]
    pub dimension: Dimension,
    pub only: Vec<Label>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub except: Vec<Label>,
}

/// The requests that are inside every facet. With a path facet they are endpoint requests, and otherwise resource ones.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Region(pub Vec<Facet>);

impl Facet {
    fn word(&self, label: &Label) -> String {
        use Dimension::*;
        match (&self.dimension, label.as_deref()) {
            (Path, Some("/**")) => "any endpoint".into(),
            (Type, Some(ANY)) => "any type".into(),
            (Action, Some(ANY)) => "all actions".into(),
            (Name | Namespace | Property(_), Some(ANY)) => "any".into(),
            (_, None) => "none".into(),
            (Name | Property(_), Some(text)) => format!("{text:?}"),
            (Namespace, Some(text)) => format!("{text} and below"),
            (_, Some(text)) => text.into(),
        }
    }
}

impl fmt::Display for Facet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = |labels: &[Label]| listed(labels.iter().map(|label| self.word(label)));
        match &self.dimension {
            Dimension::Time => {
                let mut edges: Vec<_> = self
                    .only
                    .iter()
                    .map(|at| (at, "from"))
                    .chain(self.except.iter().map(|at| (at, "until")))
                    .collect();
                edges.sort();
                let edges = edges.iter().filter_map(|(at, edge)| {
                    Some(format!("{edge} {}", at.as_ref().filter(|at| *at != ANY)?))
                });
                return f.write_str(&edges.collect::<Vec<_>>().join(" "));
            }
            Dimension::Name => f.write_str("name ")?,
            Dimension::Namespace => f.write_str("namespace ")?,
            Dimension::Property(key) => write!(f, "{} ", key.escape_debug())?,
            Dimension::Path | Dimension::Type | Dimension::Action => {}
        }
        f.write_str(&words(&self.only))?;
        if self.except.is_empty() {
            Ok(())
        } else {
            write!(f, " (but not {})", words(&self.except))
        }
    }
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let leads = |facet: &&Facet| matches!(facet.dimension, Dimension::Path | Dimension::Type);
        let action = self
            .0
            .iter()
            .find(|facet| facet.dimension == Dimension::Action);
        let target = self
            .0
            .iter()
            .find(leads)
            .map_or("any type".into(), Facet::to_string);
        write!(
            f,
            "{} on {target}",
            action.map_or("all actions".into(), Facet::to_string)
        )?;
        self.0
            .iter()
            .filter(|facet| facet.dimension > Dimension::Action)
            .try_for_each(|facet| write!(f, "; {facet}"))
    }
}
