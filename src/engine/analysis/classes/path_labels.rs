//! Describes, as patterns, the paths of a [`PathTree`] at which each class is found.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;

use super::allowance::{Allowance, TooComplex};
use super::paths::{PathNode, PathTree};
use super::region::{Dimension, Facet};
use super::sample::Sample;
use super::split::{Class, Examples};
use crate::engine::budget::text_bytes;
use crate::engine::text::PathPattern;

/// What labelling one node for one class costs.
const STEPS_PER_LABEL: usize = 4;

/// A pattern for the rest of a path, and whether the class is found there.
#[derive(Clone, PartialEq, Eq)]
struct PathLabel {
    /// Empty for the path that ends at the node itself.
    pattern: String,
    is_inside: bool,
}

/// Gives each class that the tree has the facet of its paths.
pub fn describe<O: Ord + Clone>(
    tree: &PathTree<O>,
    allowance: &mut Allowance,
) -> Result<Examples<O>, TooComplex> {
    let mut found: Vec<_> = tree.nodes.iter().flat_map(|node| &node.at_end).collect();
    found.sort_by_key(|(_, example)| plainness(example));
    let mut plainest = BTreeMap::new();
    for (class, example) in found {
        plainest.entry(class).or_insert(example);
    }

    let mut examples = Examples::new();
    for (class, example) in plainest {
        allowance.spend(STEPS_PER_LABEL * tree.nodes.len())?;
        let mut labeller = Labeller {
            class,
            allowance: *allowance,
            done: HashMap::default(),
        };
        let labels = labeller.labels(&tree.root)?;
        // Each label outside is held against each inside.
        let inside = labels.iter().filter(|label| label.is_inside).count();
        allowance.spend(2 * inside * (labels.len() - inside))?;
        let paths = facet(&labels);
        let mut class = class.clone();
        class.region = class.region.within(Some(paths));
        allowance.hold(class.region.bytes() + example.bytes())?;
        examples.insert(class, example.clone());
    }
    Ok(examples)
}

/// Less is a plainer example: not `/`, then short, then in lower case.
fn plainness(example: &Sample) -> (bool, usize, Reverse<&str>) {
    let path = example.path.as_deref().unwrap_or_default();
    (path == "/", path.len(), Reverse(path))
}

struct Labeller<'l, O> {
    class: &'l Class<O>,
    /// A copy, since what it holds is dropped with it.
    allowance: Allowance<'l>,
    /// Nodes are shared, so each is labelled once.
    done: HashMap<*const PathNode<O>, Vec<PathLabel>>,
}

impl<O: Ord> Labeller<'_, O> {
    /// The labels for all the paths at and below a node.
    fn labels(&mut self, node: &Rc<PathNode<O>>) -> Result<Vec<PathLabel>, TooComplex> {
        let is_inside = node.at_end.contains_key(self.class);
        let Some(other_child) = &node.other_child else {
            let pattern = "/**".to_owned();
            return Ok(vec![PathLabel { pattern, is_inside }]);
        };
        if let Some(labels) = self.done.get(&Rc::as_ptr(node)) {
            return Ok(labels.clone());
        }
        let of_any_other = self.labels(other_child)?;
        let mut labels: Vec<_> = under("*", &of_any_other).collect();
        // The node itself and `/*/**` together are `/**`.
        let like_the_node =
            |label: &&mut PathLabel| label.pattern == "/*/**" && label.is_inside == is_inside;
        if let Some(label) = labels.iter_mut().find(like_the_node) {
            label.pattern = "/**".to_owned();
        } else {
            let pattern = String::new();
            labels.insert(0, PathLabel { pattern, is_inside });
        }

        let mut listed = Vec::<(&str, Vec<PathLabel>)>::new();
        for child in &node.named_children {
            let own = self.labels(&child.node)?;
            // Another letter case is mentioned only where it fares differently.
            let is_like_its_original = child.is_respelt
                && listed.iter().any(|(segment, theirs)| {
                    segment.eq_ignore_ascii_case(&child.segment) && *theirs == own
                });
            if own != of_any_other && !is_like_its_original {
                labels.extend(under(&child.segment, &own));
                listed.push((&child.segment, own));
            }
        }
        let sizes = labels.iter().map(|label| text_bytes(&label.pattern));
        self.allowance.hold(2 * sizes.sum::<usize>())?;
        self.done.insert(Rc::as_ptr(node), labels.clone());
        Ok(labels)
    }
}

fn under(segment: &str, labels: &[PathLabel]) -> impl Iterator<Item = PathLabel> {
    labels.iter().map(move |label| PathLabel {
        pattern: format!("/{segment}{}", label.pattern),
        is_inside: label.is_inside,
    })
}

/// Keeps, of the patterns outside the region, those that cut into a less specific one inside it.
fn facet(labels: &[PathLabel]) -> Facet {
    let patterns = |is_inside: bool| {
        let on_this_side = labels
            .iter()
            .filter(move |label| label.is_inside == is_inside);
        on_this_side.filter_map(|label| {
            let text = if label.pattern.is_empty() {
                "/"
            } else {
                &label.pattern
            };
            PathPattern::try_from(text.to_owned()).ok()
        })
    };
    let inside: Vec<_> = patterns(true).collect();
    let cuts_in = |outside: &PathPattern| {
        inside
            .iter()
            .any(|wide| outside.overlap(wide).is_some() && specificity(wide) < specificity(outside))
    };
    Facet {
        dimension: Dimension::Path,
        only: inside
            .iter()
            .map(|pattern| Some(pattern.to_string()))
            .collect(),
        except: (patterns(false).filter(cuts_in))
            .map(|pattern| Some(pattern.to_string()))
            .collect(),
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum LabelPart {
    AnyRest,
    End,
    AnySegment,
    Literal,
}

/// Greater is more specific, comparing from the left.
fn specificity(pattern: &PathPattern) -> Vec<LabelPart> {
    let part = |segment| match segment {
        "*" => LabelPart::AnySegment,
        _ => LabelPart::Literal,
    };
    let last = if pattern.is_open() {
        LabelPart::AnyRest
    } else {
        LabelPart::End
    };
    pattern.segments().map(part).chain([last]).collect()
}
