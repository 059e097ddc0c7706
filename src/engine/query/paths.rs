//! The path dimension of `classes`: a tree of the segments that some endpoint rules tell apart.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use foldhash::HashMap;

use super::classes::{Atom, Explorer, Found, Sample, Shape, TooComplex};
use super::fresh;
use super::region::{Dimension, Facet, Region};
use crate::engine::document::Effect;
use crate::engine::path::{PathPattern, segments};

/// A rule that matches the path so far, ASCII case ignored.
#[derive(Clone, Copy)]
struct Alive<'r, 'a> {
    atom: &'r Atom<'a>,
    pattern: &'a PathPattern,
    /// It is an allow, and the path so far is in its letter case.
    grants: bool,
}

struct Node<K> {
    /// For the path that ends here.
    end: Found<K>,
    /// By a segment that some pattern spells out, and by a spelling in another letter case (flagged true).
    named: Vec<(String, bool, Rc<Node<K>>)>,
    /// For any other segment. `None` if all longer paths fare like this one.
    other: Option<Rc<Node<K>>>,
}

/// Nodes by depth and by the rules alive there. Without it, letter case would double the work at every segment.
type Known<'a, K> = HashMap<(usize, Vec<(*const Atom<'a>, bool)>), Rc<Node<K>>>;

/// Patterns below a node, and whether each is inside the region.
type Labels = Vec<(String, bool)>;

/// A spelling of `segment` that differs only in ASCII case, and that no pattern uses.
fn respelling(segment: &str, used: &BTreeSet<&str>) -> Option<String> {
    let letters = segment
        .bytes()
        .filter(u8::is_ascii_alphabetic)
        .count()
        .min(16);
    let spell = |lower: usize| {
        let mut bit = 0..;
        let mut case = |c: char| {
            if bit
                .next()
                .is_some_and(|n| n < letters && lower >> n & 1 == 1)
            {
                c.to_ascii_lowercase()
            } else {
                c.to_ascii_uppercase()
            }
        };
        segment
            .chars()
            .map(|c| if c.is_ascii_alphabetic() { case(c) } else { c })
            .collect::<String>()
    };
    (0..1 << letters)
        .map(spell)
        .find(|spelling| !used.contains(&**spelling))
}

impl<'a, K: Ord + Clone> Explorer<'_, 'a, K> {
    pub fn paths(&mut self, atoms: &[&Atom<'a>], sample: &Sample) -> Result<Found<K>, TooComplex> {
        let alive = atoms.iter().filter_map(|&atom| match atom.shape {
            Shape::Endpoint(rule) => Some(Alive {
                atom,
                pattern: &rule.path,
                grants: rule.effect == Effect::Allow,
            }),
            Shape::Resource(..) => None,
        });
        let mut known = Known::default();
        let root = self.node(&alive.collect::<Vec<_>>(), "", sample, &mut known)?;
        // Shortest first, so that each example is as plain as can be.
        let mut ends: Vec<_> = known.values().flat_map(|node| &node.end).collect();
        ends.sort_by_key(|(_, example)| {
            example
                .path
                .as_ref()
                .map(|path| (path == "/", path.len(), std::cmp::Reverse(path.clone())))
        });
        let mut outcomes = BTreeMap::new();
        ends.into_iter()
            .for_each(|(found, example)| _ = outcomes.entry(found).or_insert(example));
        let mut all = Found::new();
        for (found, example) in outcomes {
            self.spend(known.len())?;
            let mut facets = vec![facet(&self.labels(
                &root,
                found,
                &mut HashMap::default(),
            )?)];
            facets.extend(found.1.0.iter().cloned());
            all.insert((found.0.clone(), Region(facets)), example.clone());
        }
        Ok(all)
    }

    fn node(
        &mut self,
        alive: &[Alive<'_, 'a>],
        path: &str,
        sample: &Sample,
        known: &mut Known<'a, K>,
    ) -> Result<Rc<Node<K>>, TooComplex> {
        let depth = segments(path).count();
        let alive = if alive.iter().any(|one| one.atom.focus) {
            alive
        } else {
            &[]
        };
        let key = (
            depth,
            alive
                .iter()
                .map(|one| (std::ptr::from_ref(one.atom), one.grants))
                .collect(),
        );
        if let Some(node) = known.get(&key) {
            return Ok(node.clone());
        }
        let wanted: Vec<_> = alive
            .iter()
            .map(|one| (one, one.pattern.segments().nth(depth)))
            .collect();
        let ending: Vec<_> = wanted
            .iter()
            .filter(|(_, next)| next.is_none())
            .map(|(one, _)| one.atom)
            .collect();
        let here = Sample {
            path: Some(if path.is_empty() {
                "/".into()
            } else {
                path.into()
            }),
            ..sample.clone()
        };
        let mut node = Node {
            end: self.split(Some(Dimension::Action), &ending, &here)?,
            named: Vec::new(),
            other: None,
        };
        let mut step = |explorer: &mut Self, segment: &str| {
            explorer.spend(wanted.len())?;
            let next = wanted.iter().filter_map(|(one, next)| match next {
                None => one.pattern.is_open().then_some(**one),
                Some("*") => Some(**one),
                Some(own) => own.eq_ignore_ascii_case(segment).then_some(Alive {
                    grants: one.grants && *own == segment,
                    ..**one
                }),
            });
            explorer.node(
                &next.collect::<Vec<_>>(),
                &format!("{path}/{segment}"),
                sample,
                known,
            )
        };
        // The root is always stepped below, since a longer path makes a better example than "/".
        if depth == 0 && !alive.is_empty()
            || wanted
                .iter()
                .any(|(one, next)| next.is_some() || !one.pattern.is_open())
        {
            let literals: BTreeSet<&str> = wanted
                .iter()
                .filter_map(|(_, next)| *next)
                .filter(|next| *next != "*")
                .collect();
            let respelt: BTreeSet<_> = literals
                .iter()
                .filter_map(|literal| respelling(literal, &literals))
                .collect();
            for (segment, is_respelt) in literals
                .iter()
                .map(|one| (*one, false))
                .chain(respelt.iter().map(|one| (&**one, true)))
            {
                node.named
                    .push((segment.to_owned(), is_respelt, step(self, segment)?));
            }
            node.other = Some(step(
                self,
                &fresh("x", |word| {
                    literals
                        .iter()
                        .any(|known| known.eq_ignore_ascii_case(word))
                }),
            )?);
        }
        let node = Rc::new(node);
        known.insert(key, node.clone());
        Ok(node)
    }

    fn labels(
        &mut self,
        node: &Rc<Node<K>>,
        found: &(K, Region),
        done: &mut HashMap<*const Node<K>, Labels>,
    ) -> Result<Labels, TooComplex> {
        let ends_inside = node.end.contains_key(found);
        let uniform = vec![("/**".to_owned(), ends_inside)];
        let Some(other) = &node.other else {
            return Ok(uniform);
        };
        if let Some(labels) = done.get(&Rc::as_ptr(node)) {
            return Ok(labels.clone());
        }
        let under = |segment: &str, labels: &Labels| {
            labels
                .iter()
                .map(|(rest, inside)| (format!("/{segment}{rest}"), *inside))
                .collect::<Labels>()
        };
        let otherwise = self.labels(other, found, done)?;
        let mut labels = under("*", &otherwise);
        match labels
            .iter_mut()
            .find(|(pattern, inside)| pattern == "/*/**" && *inside == ends_inside)
        {
            Some((pattern, _)) => *pattern = "/**".to_owned(),
            None => labels.insert(0, (String::new(), ends_inside)),
        }
        let mut spelt = Vec::<(&str, Labels)>::new();
        for (segment, is_respelt, child) in &node.named {
            let own = self.labels(child, found, done)?;
            let repeats = *is_respelt
                && spelt
                    .iter()
                    .any(|(exact, theirs)| exact.eq_ignore_ascii_case(segment) && *theirs == own);
            if own != otherwise && !repeats {
                labels.extend(under(segment, &own));
                spelt.push((segment, own));
            }
        }
        self.spend(labels.len())?;
        done.insert(Rc::as_ptr(node), labels.clone());
        Ok(labels)
    }
}

/// Keeps, of the patterns outside the region, those that cut into a less specific one inside it.
fn facet(labels: &Labels) -> Facet {
    let parse = |text: &String| {
        PathPattern::try_from(if text.is_empty() {
            "/".to_owned()
        } else {
            text.clone()
        })
        .ok()
    };
    let patterns = |wanted: bool| {
        labels
            .iter()
            .filter(move |(_, inside)| *inside == wanted)
            .filter_map(|(text, _)| parse(text))
    };
    let rank = |pattern: &PathPattern| {
        pattern
            .segments()
            .map(|segment| 2 + u8::from(segment != "*"))
            .chain([u8::from(!pattern.is_open())])
            .collect::<Vec<_>>()
    };
    let only: Vec<_> = patterns(true).collect();
    let cuts = |outside: &PathPattern| {
        only.iter()
            .any(|inside| outside.overlap(inside).is_some() && rank(inside) < rank(outside))
    };
    let label = |pattern: &PathPattern| Some(pattern.to_string());
    Facet {
        dimension: Dimension::Path,
        only: only.iter().map(label).collect(),
        except: patterns(false).filter(cuts).map(|p| label(&p)).collect(),
    }
}
