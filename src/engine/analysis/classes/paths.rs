//! The classes of a path: a tree of the segments that some endpoint rules tell apart.
//!
//! For the pattern `/a/*`, the root has three children: `a`, `A` (that is, `a` in any other letter
//! case) and "any other". Below `a`, the only child is "any other", where the pattern ends.

use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::HashMap;

use super::allowance::TooComplex;
use super::region::Dimension;
use super::sample::Sample;
use super::scoped_rule::{RuleRef, ScopedRule};
use super::split::{Examples, Splitter};
use crate::engine::analysis::stand_in::unused_name;
use crate::engine::document::{EndpointRule, RuleEffect};
use crate::engine::rules::endpoints::{LetterCase, match_segment};
use crate::engine::text::path::segments;

/// A respelling varies the case of this many letters at most.
const MAX_RESPELT_LETTERS: usize = 16;

/// Roughly what a node takes, besides its rules.
const STEPS_PER_NODE: usize = 30;
const BYTES_PER_NODE: usize = 300;

pub struct PathNode<O> {
    /// For the path that ends here.
    pub at_end: Examples<O>,
    pub named_children: Vec<NamedChild<O>>,
    /// For any other segment. `None` if all longer paths fare like this one.
    pub other_child: Option<Rc<PathNode<O>>>,
}

pub struct NamedChild<O> {
    pub segment: String,
    /// It stands for a pattern's segment in any letter case that no pattern has.
    pub is_respelt: bool,
    pub node: Rc<PathNode<O>>,
}

pub struct PathTree<O> {
    pub root: Rc<PathNode<O>>,
    /// Each node once, although several paths may lead to it.
    pub nodes: Vec<Rc<PathNode<O>>>,
}

/// A rule whose pattern matches the path so far, when ASCII case is ignored.
#[derive(Clone, Copy)]
struct PartialMatch<'r, 'a> {
    scoped: &'r ScopedRule<'a>,
    rule: &'a EndpointRule,
    case: LetterCase,
}

impl<'a> PartialMatch<'_, 'a> {
    /// What its pattern wants as the segment at this depth, unless it has ended.
    fn wanted(&self, depth: usize) -> Option<&'a str> {
        self.rule.path.segments().nth(depth)
    }

    /// The match after one more segment, if it goes on.
    fn step(mut self, wanted: Option<&str>, segment: &str) -> Option<Self> {
        let Some(wanted) = wanted else {
            return self.rule.path.is_open().then_some(self);
        };
        let case = match_segment(wanted, segment)?;
        // Letter case is nothing to a deny, so it must not make more nodes.
        if self.rule.effect == RuleEffect::Allow {
            self.case = self.case.max(case);
        }
        Some(self)
    }
}

/// Two paths with the same key share a node. Otherwise letter case would double the work at every
/// segment.
#[derive(PartialEq, Eq, Hash)]
struct NodeKey {
    depth: usize,
    matches: Vec<(usize, LetterCase)>,
}

struct Grower<'s, 'j, 'a, O> {
    splitter: &'s mut Splitter<'j, 'a, O>,
    sample: &'s Sample,
    known: HashMap<NodeKey, Rc<PathNode<O>>>,
}

impl<O: Ord + Clone> PathTree<O> {
    pub fn grow<'a>(
        splitter: &mut Splitter<'_, 'a, O>,
        rules: &[&ScopedRule<'a>],
        sample: &Sample,
    ) -> Result<Self, TooComplex> {
        let mut matches = Vec::new();
        for &scoped in rules {
            if let RuleRef::Endpoint(rule) = scoped.rule {
                let case = LetterCase::Same;
                matches.push(PartialMatch { scoped, rule, case });
            }
        }
        let mut grower = Grower {
            splitter,
            sample,
            known: HashMap::default(),
        };
        let root = grower.node(&matches, "")?;
        let nodes = grower.known.into_values().collect();
        Ok(Self { root, nodes })
    }
}

impl<'a, O: Ord + Clone> Grower<'_, '_, 'a, O> {
    /// The node for a path, which is empty for the root.
    fn node(
        &mut self,
        matches: &[PartialMatch<'_, 'a>],
        path: &str,
    ) -> Result<Rc<PathNode<O>>, TooComplex> {
        let has_focus = matches.iter().any(|one| one.scoped.in_focus);
        let matches = if has_focus { matches } else { &[] };
        let key = NodeKey {
            depth: segments(path).count(),
            matches: matches
                .iter()
                .map(|one| (one.scoped.identity(), one.case))
                .collect(),
        };
        if let Some(node) = self.known.get(&key) {
            return Ok(node.clone());
        }
        let bytes = BYTES_PER_NODE + size_of_val(key.matches.as_slice()) + size_of_val(matches);
        self.splitter.allowance.hold(bytes + 2 * path.len())?;
        self.splitter.allowance.spend(key.depth * matches.len())?;
        let node = Rc::new(self.new_node(matches, path, key.depth)?);
        self.known.insert(key, node.clone());
        Ok(node)
    }

    fn new_node(
        &mut self,
        matches: &[PartialMatch<'_, 'a>],
        path: &str,
        depth: usize,
    ) -> Result<PathNode<O>, TooComplex> {
        let wanted: Vec<_> = matches.iter().map(|one| one.wanted(depth)).collect();
        let ended = matches
            .iter()
            .zip(&wanted)
            .filter(|(_, wanted)| wanted.is_none());
        let ended: Vec<_> = ended.map(|(one, _)| one.scoped).collect();
        let mut sample = self.sample.clone();
        sample.path = Some(if depth == 0 { "/" } else { path }.to_owned());
        let mut node = PathNode {
            at_end: self
                .splitter
                .split(Some(Dimension::Action), &ended, &sample)?,
            named_children: Vec::new(),
            other_child: None,
        };

        let all_end_open =
            ended.len() == matches.len() && matches.iter().all(|one| one.rule.path.is_open());
        // The root gets children anyway, since a longer path makes a better example than "/".
        if matches.is_empty() || (all_end_open && depth > 0) {
            return Ok(node);
        }
        let mut child = |segment: &str| {
            self.splitter
                .allowance
                .spend(STEPS_PER_NODE + 2 * matches.len())?;
            let stepped = matches.iter().zip(&wanted);
            let stepped: Vec<_> = stepped
                .filter_map(|(one, wanted)| one.step(*wanted, segment))
                .collect();
            self.node(&stepped, &format!("{path}/{segment}"))
        };
        let literals: BTreeSet<&str> = wanted
            .iter()
            .flatten()
            .copied()
            .filter(|one| *one != "*")
            .collect();
        let respelt: BTreeSet<_> = literals
            .iter()
            .filter_map(|one| respelling(one, &literals))
            .collect();
        let as_written = literals.iter().map(|literal| (literal.to_string(), false));
        for (segment, is_respelt) in as_written.chain(respelt.into_iter().map(|one| (one, true))) {
            node.named_children.push(NamedChild {
                node: child(&segment)?,
                segment,
                is_respelt,
            });
        }
        let other = unused_name("x", |name| {
            literals
                .iter()
                .any(|literal| literal.eq_ignore_ascii_case(name))
        });
        node.other_child = Some(child(&other)?);
        Ok(node)
    }
}

/// A spelling of `segment` that differs only in ASCII case, and that no pattern uses.
fn respelling(segment: &str, used: &BTreeSet<&str>) -> Option<String> {
    let letters = segment.bytes().filter(u8::is_ascii_alphabetic).count();
    // Bit N of `lower` puts the Nth letter in lower case, so all upper case is tried first.
    let spell = |mut lower: usize| {
        let mut spelling = String::with_capacity(segment.len());
        for character in segment.chars() {
            let mut character = character.to_ascii_uppercase();
            if character.is_ascii_alphabetic() {
                if lower & 1 == 1 {
                    character.make_ascii_lowercase();
                }
                lower >>= 1;
            }
            spelling.push(character);
        }
        spelling
    };
    (0..1 << letters.min(MAX_RESPELT_LETTERS))
        .map(spell)
        .find(|spelling| !used.contains(spelling.as_str()))
}
