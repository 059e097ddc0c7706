//! Turns flows into routes. Gravitee applies every flow that matches and ambit only the most specific route, so
//! each route takes in the gates of all the flows that cover it, and each overlap of two flows gets a route.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::import::field::Field;
use crate::import::{GraviteeOptions, Read};

pub const METHODS: [&str; 7] = ["GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE"];

const MAX_ROUTES: usize = 512;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Gate {
    roles: BTreeSet<String>,
    strict: bool,
}

impl Gate {
    pub fn read(configuration: &Field) -> Read<Self> {
        configuration.only("roles strict")?;
        let list = configuration.get("roles");
        if !list.is_given() {
            return Err(list.error("it is missing or has no value; list the roles"));
        }
        let roles: BTreeSet<_> = list.texts()?.into_iter().map(str::to_owned).collect();
        Ok(Self {
            strict: configuration.get("strict").flag(true)? || roles.len() < 2,
            roles,
        })
    }

    /// Whether everyone who passes this gate passes the other.
    fn implies(&self, other: &Self) -> bool {
        match (self.strict, other.strict) {
            (true, true) => self.roles.is_superset(&other.roles),
            (true, false) => !self.roles.is_disjoint(&other.roles),
            (false, true) => other.roles.is_empty(),
            (false, false) => self.roles.is_subset(&other.roles),
        }
    }

    /// The one gate that is the same as all of these in a row, if there is one.
    fn of_all(gates: &[&Self]) -> Option<Self> {
        let roles = gates
            .iter()
            .filter(|gate| gate.strict)
            .flat_map(|gate| gate.roles.clone())
            .collect();
        let candidates = [Self {
            roles,
            strict: true,
        }]
        .into_iter()
        .chain(gates.iter().copied().cloned());
        candidates
            .into_iter()
            .find(|candidate| gates.iter().all(|gate| candidate.implies(gate)))
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pattern {
    /// Each is `*` or a literal.
    segments: Vec<String>,
    /// Whether more segments may follow.
    open: bool,
}

impl Pattern {
    pub fn read(field: &Field, open: bool) -> Read<Self> {
        let written = field.optional_text()?.unwrap_or("/");
        let is_plain = |text: &str| {
            text.chars()
                .all(|c| c.is_alphanumeric() || "-_.~@,=".contains(c))
        };
        let segment = |text: &str| match text.strip_prefix(':') {
            Some(name) if is_plain(name) => Ok("*".to_owned()),
            None if is_plain(text) => Ok(text.to_owned()),
            _ => Err(field.error(format!(
                "{written:?} may be a regular expression; use plain segments and :parameters"
            ))),
        };
        Ok(Self {
            segments: written
                .split('/')
                .filter(|text| !text.is_empty())
                .map(segment)
                .collect::<Read<_>>()?,
            open,
        })
    }

    pub fn is_everything(&self) -> bool {
        self.open && self.segments.is_empty()
    }

    pub fn below(&self, root: &Self) -> Self {
        Self {
            segments: [&root.segments[..], &self.segments].concat(),
            open: self.open,
        }
    }

    /// The paths that both match, if there are any.
    fn overlap(&self, other: &Self) -> Option<Self> {
        let (short, long) = if self.segments.len() <= other.segments.len() {
            (self, other)
        } else {
            (other, self)
        };
        let mut both = Self {
            open: short.open && long.open,
            ..long.clone()
        };
        if !short.open && short.segments.len() < long.segments.len() {
            return None;
        }
        for (kept, theirs) in both.segments.iter_mut().zip(&short.segments) {
            if kept == "*" {
                kept.clone_from(theirs);
            } else if kept != theirs && theirs != "*" {
                return None;
            }
        }
        Some(both)
    }

    fn covers(&self, other: &Self) -> bool {
        self.overlap(other).as_ref() == Some(other)
    }

    /// Gravitee's STARTS_WITH compares text, so `/admin` matches `/administrator`. These are the paths of `other`
    /// that this pattern matches in that way alone; a `*` in them stands for the longer segment.
    fn near_misses(&self, other: &Self) -> Option<Self> {
        let (last, before) = self
            .segments
            .split_last()
            .filter(|(last, _)| self.open && *last != "*")?;
        let siblings = Self {
            segments: [before, &["*".to_owned()]].concat(),
            open: true,
        }
        .overlap(other)?;
        let found = siblings.segments.get(before.len())?;
        (found == "*" || found != last && found.starts_with(last)).then_some(siblings)
    }

    fn template(&self) -> String {
        let segments: Vec<_> = self
            .segments
            .iter()
            .map(String::as_str)
            .chain(self.open.then_some("**"))
            .collect();
        format!("/{}", segments.join("/"))
    }
}

pub struct Flow<'a> {
    pub path: Pattern,
    /// Whether it applies to each of [`METHODS`].
    pub methods: [bool; 7],
    pub gate: Gate,
    pub at: Field<'a>,
}

impl<'a> Flow<'a> {
    pub fn everywhere(gate: Gate, at: Field<'a>) -> Self {
        Self {
            path: Pattern {
                segments: Vec::new(),
                open: true,
            },
            methods: [true; 7],
            gate,
            at,
        }
    }
}

pub fn of(flows: &[Flow], options: &GraviteeOptions) -> Read<Vec<Value>> {
    let mut patterns = BTreeSet::<Pattern>::new();
    for (count, flow) in flows.iter().enumerate() {
        let overlaps: Vec<_> = patterns
            .iter()
            .filter_map(|known| known.overlap(&flow.path))
            .collect();
        patterns.extend(overlaps.into_iter().chain([flow.path.clone()]));
        if patterns.len().max(count) > MAX_ROUTES {
            return Err(flow
                .at
                .error("the flows need more than 512 routes; split the API"));
        }
    }
    let mut routes = Vec::new();
    for pattern in &patterns {
        let covering: Vec<_> = flows
            .iter()
            .filter(|flow| flow.path.covers(pattern))
            .collect();
        let mut by_gate = BTreeMap::<Gate, Vec<&str>>::new();
        for (number, method) in METHODS.into_iter().enumerate() {
            let applies = |flow: &&Flow| flow.methods.get(number) == Some(&true);
            let Some(last) = covering.iter().copied().rfind(applies) else {
                continue;
            };
            let gates: Vec<_> = covering
                .iter()
                .copied()
                .filter(applies)
                .map(|flow| &flow.gate)
                .collect();
            let gate = Gate::of_all(&gates).ok_or_else(|| {
                last.at.error(format!(
                    "{method} {} must pass several role checks that no single gate can express; make them all strict",
                    pattern.template()
                ))
            })?;
            let is_escaped = |flow: &&Flow| {
                !gate.implies(&flow.gate) && flow.path.near_misses(pattern).is_some()
            };
            if let Some(flow) = flows
                .iter()
                .filter(applies)
                .find(is_escaped)
                .filter(|_| !options.whole_segments)
            {
                let path = format!("/{}", flow.path.segments.join("/"));
                return Err(flow.at.error(format!(
                    "in Gravitee this flow also covers paths such as {path}x, which would fall to the laxer route {}; if \
                     the API has no such path, add --whole-segments",
                    pattern.template()
                )));
            }
            by_gate.entry(gate).or_default().push(method);
        }
        routes.extend(by_gate.into_iter().map(|(gate, methods)| {
            let required: Vec<_> = gate.roles.iter().map(|name| json!({"name": name})).collect();
            json!({
                "path": pattern.template(),
                "methods": Some(methods).filter(|methods| methods.len() < METHODS.len()),
                "require": {"roles": {"claim": options.claim, "required": required, "strict": gate.strict}},
            })
        }));
    }
    Ok(routes)
}
