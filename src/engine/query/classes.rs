//! Splits all possible requests into classes that some rules cannot tell apart, and judges one request of each.
//!
//! It takes one dimension at a time, keeps only the rules that still match, and gives up on a branch once no rule
//! in focus is left. On the way back, classes with the same outcome are merged into regions.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::LazyLock;

use foldhash::HashMap;
use jiff::Timestamp;

use super::dimensions::{self, Point};
use super::region::{ANY, Dimension, Facet, Region};
use crate::engine::POLICY_TYPE;
use crate::engine::document::{
    Binding, Effect, EndpointRule, ResourceRule, Role, Selector, Window,
};
use crate::engine::names::{Namespace, Word};
use crate::engine::path::{Actions, PathPattern};
use crate::engine::request::{Request, Resource, Subject};

/// The most rule comparisons for one subject in one workspace.
const BUDGET: usize = 20_000_000;

/// Some rules tell too many kinds of request apart to try them all.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the rules tell too many kinds of request apart to try them all")]
pub struct TooComplex;

#[derive(Clone, Copy, Debug)]
pub enum Shape<'a> {
    Endpoint(&'a EndpointRule),
    /// With one entry each of its binding's `resources` and `namespaces`.
    Resource(
        &'a ResourceRule,
        Option<&'a Selector>,
        Option<&'a Namespace>,
    ),
}

/// One rule, as a binding narrows it.
#[derive(Clone, Copy, Debug)]
pub struct Atom<'a> {
    pub shape: Shape<'a>,
    /// The rule's position in its list.
    pub position: usize,
    pub window: Window,
    /// Only classes that some atom in focus matches are judged.
    pub focus: bool,
    /// For the caller's own use.
    pub owner: usize,
}

/// The atoms of a role, as bound by `binding`, or unnarrowed.
pub fn atoms<'a>(
    role: &'a Role,
    binding: Option<&'a Binding>,
    focus: bool,
    owner: usize,
) -> Vec<Atom<'a>> {
    fn each<T>(list: Option<&Vec<T>>) -> Vec<Option<&T>> {
        list.map_or(vec![None], |all| all.iter().map(Some).collect())
    }
    let window = binding.map(Binding::window).unwrap_or_default();
    let atom = |position, shape| Atom {
        shape,
        position,
        window,
        focus,
        owner,
    };
    let endpoints = role
        .endpoints
        .iter()
        .enumerate()
        .filter(|_| binding.is_none_or(|binding| !binding.is_narrowed()));
    let mut all: Vec<_> = endpoints
        .map(|(position, rule)| atom(position, Shape::Endpoint(rule)))
        .collect();
    let (selectors, namespaces) = (
        each(binding.and_then(|b| b.resources.as_ref())),
        each(binding.and_then(|b| b.namespaces.as_ref())),
    );
    for (position, rule) in role.resources.iter().enumerate() {
        let narrowed = selectors.iter().flat_map(|selector| {
            namespaces
                .iter()
                .map(|namespace| Shape::Resource(rule, *selector, *namespace))
        });
        all.extend(
            narrowed
                .take(BUDGET / 20 + 1 - all.len().min(BUDGET / 20))
                .map(|shape| atom(position, shape)),
        );
    }
    all
}

fn rule(kind: &'static str, action: &'static str) -> ResourceRule {
    ResourceRule {
        on: Selector::of_type(Word::constant(kind)),
        actions: vec![Word::constant(action)],
        effect: Effect::Allow,
    }
}

/// Matches every request.
pub static EVERYTHING: LazyLock<Role> = LazyLock::new(|| {
    let any = EndpointRule {
        path: PathPattern::constant(ANY),
        actions: Actions::ALL,
        effect: Effect::Allow,
        workspace: None,
        pinned: false,
    };
    Role {
        endpoints: vec![any],
        resources: vec![rule(ANY, ANY)],
        inert: false,
    }
});

/// Sets apart the requests that the decision rules themselves treat specially.
static SPECIAL: LazyLock<Role> = LazyLock::new(|| Role {
    resources: vec![rule(POLICY_TYPE, ANY), rule(POLICY_TYPE, "read")],
    ..Role::default()
});

/// One request of a class, without its subject and workspace.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    /// Set for an endpoint request.
    pub path: Option<String>,
    pub kind: String,
    pub action: String,
    pub name: Option<String>,
    pub namespace: Option<String>,
    pub properties: BTreeMap<String, String>,
    pub at: Timestamp,
}

impl Sample {
    pub fn ask<T>(&self, subject: Subject, workspace: &str, then: impl FnOnce(&Request) -> T) -> T {
        let properties: Vec<_> = self
            .properties
            .iter()
            .map(|(key, value)| (&**key, &**value))
            .collect();
        let resource = Resource {
            kind: &self.kind,
            name: self.name.as_deref(),
            namespace: self.namespace.as_deref(),
            properties: &properties,
        };
        let request = match &self.path {
            Some(path) => Request::endpoint(subject, &self.action, path),
            None => Request::resource(subject, &self.action, resource),
        };
        then(&request.in_workspace(workspace))
    }
}

/// For each outcome and the region in which it holds, one request from there.
pub type Found<K> = BTreeMap<(K, Region), Sample>;

/// Gives the outcomes of one request. It is also given the atoms that match the request.
pub type Judge<'j, 'a, K> = &'j mut dyn FnMut(&Sample, &[&Atom<'a>]) -> Vec<K>;

pub struct Explorer<'j, 'a, K> {
    judge: Judge<'j, 'a, K>,
    budget: usize,
}

/// Judges every class of request, from `at` on, that an atom in focus matches.
pub fn explore<'a, K: Ord + Clone>(
    atoms: &[Atom<'a>],
    at: Timestamp,
    judge: Judge<'_, 'a, K>,
) -> Result<Found<K>, TooComplex> {
    if atoms.len() > BUDGET / 20 {
        return Err(TooComplex);
    }
    let special = self::atoms(&SPECIAL, None, false, usize::MAX);
    let (endpoints, resources): (Vec<_>, Vec<_>) = atoms
        .iter()
        .chain(&special)
        .partition(|atom| matches!(atom.shape, Shape::Endpoint(_)));
    let (mut explorer, sample) = (
        Explorer {
            judge,
            budget: BUDGET,
        },
        Sample {
            at,
            ..Sample::default()
        },
    );
    let mut found = explorer.paths(&endpoints, &sample)?;
    found.append(&mut explorer.split(Some(Dimension::Type), &resources, &sample)?);
    Ok(found)
}

impl<'a, K: Ord + Clone> Explorer<'_, 'a, K> {
    pub fn spend(&mut self, steps: usize) -> Result<(), TooComplex> {
        self.budget = self.budget.checked_sub(steps).ok_or(TooComplex)?;
        Ok(())
    }

    /// Splits along `dimension` and all that follow it.
    pub fn split(
        &mut self,
        dimension: Option<Dimension>,
        alive: &[&Atom<'a>],
        sample: &Sample,
    ) -> Result<Found<K>, TooComplex> {
        let focus: Vec<_> = alive.iter().filter(|atom| atom.focus).collect();
        if focus.is_empty() {
            return Ok(Found::new());
        }
        let Some(dimension) = dimension else {
            self.spend(alive.len() + 50)?;
            return Ok((self.judge)(sample, alive)
                .into_iter()
                .map(|outcome| ((outcome, Region::default()), sample.clone()))
                .collect());
        };
        let points = dimensions::points(&dimension, alive, sample);
        let mut known = HashMap::<Vec<*const Atom>, Rc<Found<K>>>::default();
        let mut merged = BTreeMap::<(K, Region), (Sample, Vec<bool>)>::new();
        for (number, point) in points.iter().enumerate() {
            self.spend(focus.len())?;
            let next = dimensions::moved(sample, &dimension, point);
            if !focus
                .iter()
                .any(|atom| dimensions::admits(atom, &dimension, &next))
            {
                continue;
            }
            self.spend(alive.len())?;
            let left: Vec<_> = alive
                .iter()
                .copied()
                .filter(|atom| dimensions::admits(atom, &dimension, &next))
                .collect();
            // An endpoint allow bears on every action, by granting or by shadowing, so no two actions are alike.
            let comparable = sample.path.is_none() || dimension != Dimension::Action;
            let key: Vec<_> = left.iter().map(|atom| std::ptr::from_ref(*atom)).collect();
            let below = match known.get(&key).filter(|_| comparable) {
                Some(below) => below.clone(),
                None => Rc::new(self.split(
                    dimensions::after(&dimension, &left, sample),
                    &left,
                    &next,
                )?),
            };
            for (found, example) in below.iter() {
                let (_, inside) = merged
                    .entry(found.clone())
                    .or_insert_with(|| (example.clone(), vec![false; points.len()]));
                inside
                    .iter_mut()
                    .skip(number)
                    .take(1)
                    .for_each(|flag| *flag = true);
            }
            known.insert(key, below);
        }
        let describe = |((outcome, Region(mut facets)), (example, inside)): (
            (K, Region),
            (Sample, Vec<bool>),
        )| {
            facets.splice(..0, facet(&dimension, &points, &inside));
            ((outcome, Region(facets)), example)
        };
        Ok(merged.into_iter().map(describe).collect())
    }
}

/// Names only the points that differ from their more general parent. `None` if all are inside.
fn facet(dimension: &Dimension, points: &[Point], inside: &[bool]) -> Option<Facet> {
    let mut facet = Facet {
        dimension: dimension.clone(),
        only: Vec::new(),
        except: Vec::new(),
    };
    for (point, is_inside) in points.iter().zip(inside) {
        match (
            is_inside,
            point
                .parent
                .and_then(|parent| inside.get(parent))
                .unwrap_or(&false),
        ) {
            (true, false) => facet.only.push(point.label.clone()),
            (false, true) => facet.except.push(point.label.clone()),
            _ => {}
        }
    }
    inside.contains(&false).then_some(facet)
}
