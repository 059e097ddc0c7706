//! A set of requests, described one dimension at a time.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};

use serde::Serialize;

use crate::engine::budget::text_bytes;
use crate::engine::document::Condition;
use crate::engine::rules::conditions::Truth;
use crate::engine::text::listed_in_full;

/// Names some values of a dimension: `*` is any value, and `None` is a request that lacks one.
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
    /// The labels are those of [`TRUTHS`].
    Condition(Condition),
}

const TRUTHS: [(Truth, &str); 3] = [
    (Truth::True, "true"),
    (Truth::Unknown, "unknown"),
    (Truth::False, "false"),
];

pub fn label_of_truth(truth: Truth) -> &'static str {
    let found = TRUTHS.iter().find(|(own, _)| *own == truth);
    found.map_or(ANY, |(_, label)| label)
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

/// The requests that are inside every facet. With a path facet they are endpoint requests, and
/// otherwise resource ones.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Region(pub Vec<Facet>);

impl Region {
    /// This region, within one more facet, which comes first.
    pub fn within(mut self, facet: Option<Facet>) -> Self {
        let Some(mut facet) = facet else {
            return self;
        };
        // A condition may come up twice: for an allow, and for a deny.
        for known in self
            .0
            .extract_if(.., |known| known.dimension == facet.dimension)
        {
            facet.only.retain(|label| known.only.contains(label));
        }
        self.0.insert(0, facet);
        self
    }

    /// The same requests in fewer words, where the regions may overlap: "A, or B except where A"
    /// becomes "A, or B".
    pub fn as_alternatives(mut regions: Vec<Self>) -> Vec<Self> {
        let mut sufficient = BTreeSet::new();
        for region in &mut regions {
            region.0.retain(|facet| {
                let opposite = facet.opposite_condition();
                opposite.is_none_or(|opposite| !sufficient.contains(&opposite))
            });
            if let [only] = region.0.as_slice() {
                sufficient.insert(only.clone());
            }
        }
        regions
    }

    pub fn without_action_and_target(mut self) -> Self {
        self.0.retain(|facet| facet.dimension > Dimension::Action);
        self
    }

    /// Roughly the memory that it takes.
    pub fn bytes(&self) -> usize {
        let labels = self
            .0
            .iter()
            .flat_map(|facet| facet.only.iter().chain(&facet.except));
        let texts = labels.map(|label| text_bytes(label.as_deref().unwrap_or_default()));
        size_of_val(self.0.as_slice()) + texts.sum::<usize>()
    }

    /// The facets beyond the action and its target, each after a `; `.
    pub fn narrowing(&self) -> String {
        let narrowing = self
            .in_reading_order()
            .filter(|facet| facet.dimension > Dimension::Action);
        narrowing.map(|facet| format!("; {facet}")).collect()
    }

    /// For one without an action or a target, such as `only where resource.owner is the subject`.
    pub fn as_proviso(&self) -> String {
        let in_words = |facet: &Facet| match facet.dimension {
            Dimension::Condition(_) => facet.to_string(),
            _ => format!("only for {facet}"),
        };
        Vec::from_iter(self.in_reading_order().map(in_words)).join("; ")
    }

    /// What a condition takes out comes last.
    fn in_reading_order(&self) -> impl Iterator<Item = &Facet> {
        let mut facets = Vec::from_iter(&self.0);
        facets.sort_by_key(|facet| {
            matches!(facet.dimension, Dimension::Condition(_)) && !facet.lists("true")
        });
        facets.into_iter()
    }

    fn facet_in_words(&self, dimension: &Dimension) -> Option<String> {
        let facet = self.0.iter().find(|facet| facet.dimension == *dimension)?;
        Some(facet.to_string())
    }
}

impl Display for Region {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let action = self.facet_in_words(&Dimension::Action);
        let path = self.facet_in_words(&Dimension::Path);
        let target = path.or_else(|| self.facet_in_words(&Dimension::Type));
        write!(
            f,
            "{} on {}{}",
            action.as_deref().unwrap_or("all actions"),
            target.as_deref().unwrap_or("any type"),
            self.narrowing()
        )
    }
}

impl Facet {
    /// Where the condition is at least as true as `needed`, or where it is not.
    pub fn of_condition(condition: &Condition, needed: Truth, holds: bool) -> Self {
        let inside = TRUTHS
            .iter()
            .filter(|(truth, _)| (*truth >= needed) == holds);
        Self {
            dimension: Dimension::Condition(condition.clone()),
            only: inside.map(|(_, label)| Some(label.to_string())).collect(),
            except: Vec::new(),
        }
    }

    fn lists(&self, wanted: &str) -> bool {
        self.only.iter().flatten().any(|label| label == wanted)
    }

    /// All that is outside it, if it is of a condition.
    fn opposite_condition(&self) -> Option<Self> {
        let outside = TRUTHS.iter().filter(|(_, label)| !self.lists(label));
        matches!(self.dimension, Dimension::Condition(_)).then(|| Self {
            only: outside.map(|(_, label)| Some(label.to_string())).collect(),
            ..self.clone()
        })
    }

    fn condition_in_words(&self, condition: &Condition) -> String {
        match TRUTHS.map(|(_, label)| self.lists(label)) {
            [true, false, _] => format!("only where {condition}"),
            [true, true, _] => format!("only where {condition}, or where that is unknown"),
            [false, true, true] => format!("except where {condition}"),
            [false, true, false] => format!("only where it is unknown whether {condition}"),
            [false, false, _] => format!("only where it is false that {condition}"),
        }
    }

    fn label_in_words(&self, label: &Label) -> String {
        use Dimension::*;
        match (&self.dimension, label.as_deref()) {
            (_, None) => "none".into(),
            (Path, Some("/**")) => "any endpoint".into(),
            (Type, Some(ANY)) => "any type".into(),
            (Action, Some(ANY)) => "all actions".into(),
            (Name | Namespace | Property(_), Some(ANY)) => "any".into(),
            (Name | Property(_), Some(text)) => format!("{text:?}"),
            (Namespace, Some(text)) => format!("{text} and below"),
            (_, Some(text)) => text.into(),
        }
    }

    fn labels_in_words(&self, labels: &[Label]) -> String {
        listed_in_full(labels.iter().map(|label| self.label_in_words(label)))
    }

    /// Such as `from 2027-01-01T00:00:00Z until 2027-02-01T00:00:00Z`.
    fn times_in_words(&self) -> String {
        let starts = self.only.iter().flatten().map(|moment| (moment, "from"));
        let ends = self.except.iter().flatten().map(|moment| (moment, "until"));
        let mut edges: Vec<_> = starts
            .chain(ends)
            .filter(|(moment, _)| *moment != ANY)
            .collect();
        edges.sort();
        let words = edges
            .iter()
            .map(|(moment, word)| format!("{word} {moment}"));
        words.collect::<Vec<_>>().join(" ")
    }
}

impl Display for Facet {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.dimension {
            Dimension::Time => return f.write_str(&self.times_in_words()),
            Dimension::Condition(condition) => {
                return f.write_str(&self.condition_in_words(condition));
            }
            Dimension::Name => f.write_str("name ")?,
            Dimension::Namespace => f.write_str("namespace ")?,
            Dimension::Property(key) => write!(f, "{} ", key.escape_debug())?,
            Dimension::Path | Dimension::Type | Dimension::Action => {}
        }
        f.write_str(&self.labels_in_words(&self.only))?;
        if !self.except.is_empty() {
            write!(f, " (but not {})", self.labels_in_words(&self.except))?;
        }
        Ok(())
    }
}
