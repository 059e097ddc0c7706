//! Replays logged requests under two policies, and finds the loss that each refused one falls in.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;
use jiff::Timestamp;
use serde::Serialize;

use super::line::{LogLine, Recent, Search};
use super::needs::{Case, Need, with_case};
use super::span::Span;
use crate::engine::analysis::diff::{Change, Direction};
use crate::engine::analysis::who::Who;
use crate::engine::document::Principal;
use crate::engine::explain::operation_in_words;
use crate::engine::index::Inspector;
use crate::engine::request::Subject;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::user_names::canonical;
use crate::engine::text::{Text, shortened};

/// How many different requests are counted for one loss, and how many of those are listed.
const MAX_COUNTED: usize = 1000;
const MAX_LISTED: usize = 5;

/// How one loss was used.
#[derive(Debug, Default, Serialize)]
pub struct Use {
    pub count: usize,
    pub last: Option<Timestamp>,
    /// The most frequent first. Someone without a token is not among them.
    pub subjects: Vec<SubjectsUse>,
    /// The most frequent ones.
    pub requests: Vec<RequestsUse>,
}

#[derive(Debug, Serialize)]
pub struct SubjectsUse {
    #[serde(flatten)]
    pub who: Who,
    pub count: usize,
    pub last: Option<Timestamp>,
}

#[derive(Debug, Serialize)]
pub struct RequestsUse {
    pub what: String,
    pub count: usize,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Replayed {
    #[serde(flatten)]
    pub span: Span,
    /// Requests that the old policy allows and the new one does not, and the other way round.
    pub refused: usize,
    pub newly_allowed: usize,
    /// Refusals that are no loss of a permission, such as those by a changed route or gate.
    pub other_refusals: Vec<OtherRefusal>,
    /// By the loss's position among the changes.
    #[serde(skip)]
    pub losses: BTreeMap<usize, Use>,
}

#[derive(Debug, Serialize)]
pub struct OtherRefusal {
    pub place: String,
    pub used: Use,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Loss(usize),
    /// In words.
    Other(String),
}

/// One place at which a request is now refused.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Hit {
    place: Place,
    who: Option<Principal>,
    what: String,
}

#[derive(Clone)]
enum Turn {
    None,
    Allowed,
    Refused(Rc<[Hit]>),
}

#[derive(Default)]
struct Tally {
    count: usize,
    last: Option<Timestamp>,
    subjects: HashMap<Principal, (usize, Option<Timestamp>)>,
    requests: HashMap<String, usize>,
}

pub struct Replay<'a> {
    sides: Sides<'a>,
    recent: Recent<Turn>,
    span: Span,
    refused: usize,
    newly_allowed: usize,
    tallies: BTreeMap<Place, Tally>,
}

struct Sides<'a> {
    old: &'a Inspector,
    new: &'a Inspector,
    now: Timestamp,
    changes: &'a [Change],
    /// The positions of the losses, by each subject that they name.
    losses: HashMap<&'a Who, Vec<usize>>,
}

impl<'a> Replay<'a> {
    /// The requests are judged as if they were made again `now`.
    pub fn new([old, new]: [&'a Inspector; 2], changes: &'a [Change], now: Timestamp) -> Self {
        let mut losses = HashMap::<_, Vec<_>>::default();
        for (position, change) in changes.iter().enumerate() {
            let subjects = change.subjects.iter();
            for who in subjects.filter(|_| change.change == Direction::Lose) {
                losses.entry(who).or_default().push(position);
            }
        }
        Self {
            sides: Sides {
                old,
                new,
                now,
                changes,
                losses,
            },
            recent: Recent::default(),
            span: Span::default(),
            refused: 0,
            newly_allowed: 0,
            tallies: BTreeMap::new(),
        }
    }

    pub fn add(&mut self, line: &LogLine) {
        self.span.add(line);
        if !line.is_request() {
            return;
        }
        let turn = self.recent.get(line).cloned().unwrap_or_else(|| {
            let turn = with_case(line, &[], self.sides.now, |case| self.sides.turn(case));
            self.recent.keep(turn.clone());
            turn
        });
        match turn {
            Turn::None => {}
            Turn::Allowed => self.newly_allowed += 1,
            Turn::Refused(hits) => {
                self.refused += 1;
                for hit in hits.iter() {
                    let tally = self.tallies.entry(hit.place.clone()).or_default();
                    tally.add(hit, line.time);
                }
            }
        }
    }

    pub fn finish(self) -> Replayed {
        let mut losses = BTreeMap::new();
        for position in self.sides.losses.values().flatten() {
            losses.insert(*position, Use::default());
        }
        let mut other_refusals = Vec::new();
        for (place, tally) in self.tallies {
            let used = tally.finish();
            match place {
                Place::Loss(position) => _ = losses.insert(position, used),
                Place::Other(place) => other_refusals.push(OtherRefusal { place, used }),
            }
        }
        Replayed {
            span: self.span,
            refused: self.refused,
            newly_allowed: self.newly_allowed,
            other_refusals,
            losses,
        }
    }
}

impl Tally {
    fn add(&mut self, hit: &Hit, time: Option<Timestamp>) {
        self.count += 1;
        self.last = self.last.max(time);
        if let Some(who) = &hit.who {
            let (count, last) = self.subjects.entry(who.clone()).or_default();
            *count += 1;
            *last = time.max(*last);
        }
        if let Some(count) = self.requests.get_mut(&hit.what) {
            *count += 1;
        } else if self.requests.len() < MAX_COUNTED {
            self.requests.insert(hit.what.clone(), 1);
        }
    }

    fn finish(self) -> Use {
        let of_subject = |(who, (count, last))| SubjectsUse {
            who: Who::from(&who),
            count,
            last,
        };
        let mut subjects = Vec::from_iter(self.subjects.into_iter().map(of_subject));
        subjects.sort_by_cached_key(|one| (Reverse(one.count), one.who.clone()));
        let of_request = |(what, count)| RequestsUse { what, count };
        let mut requests = Vec::from_iter(self.requests.into_iter().map(of_request));
        requests.sort_by_cached_key(|one| (Reverse(one.count), one.what.clone()));
        requests.truncate(MAX_LISTED);
        Use {
            count: self.count,
            last: self.last,
            subjects,
            requests,
        }
    }
}

impl Sides<'_> {
    fn turn(&self, case: Case) -> Turn {
        let mut hits = Vec::new();
        let mut is_newly_allowed = false;
        for workspace in case.workspaces(self.old) {
            let [was, is] = [self.old, self.new].map(|side| case.is_allowed(side, workspace));
            is_newly_allowed |= is && !was;
            if !was || (is && case.line.search.is_none()) {
                continue;
            }
            let before = hits.len();
            let mut visit = |need: Need| self.find_losses(need, &mut hits);
            case.visit_needs_to_ask(workspace, &mut visit);
            case.visit_needs(self.old, workspace, &mut visit);
            if !is && hits.len() == before {
                hits.push(other_refusal(case, workspace));
            }
        }
        hits.sort();
        hits.dedup_by(|one, other| one.place == other.place);
        match (hits.is_empty(), is_newly_allowed) {
            (false, _) => Turn::Refused(hits.into()),
            (true, true) => Turn::Allowed,
            (true, false) => Turn::None,
        }
    }

    fn find_losses(&self, need: Need, hits: &mut Vec<Hit>) {
        let (old, new, now) = (&self.old.policy, &self.new.policy, self.now);
        let (request, is_list) = match need {
            Need::Permission(request) if old.allows(request, now) && !new.allows(request, now) => {
                (request, false)
            }
            Need::Search(Search::Resource | Search::Plan, request) => {
                let plans = [old, new].map(|side| side.plan(request, now).ok());
                let [before, after] = plans.map(|plan| serde_json::to_value(plan).ok());
                if before == after {
                    return;
                }
                (request, true)
            }
            _ => return,
        };
        let all_that_it_is = principals_of(request.subject);
        let is_one_of = |list: &Vec<Who>| all_that_it_is.iter().any(|who| list.contains(who));
        let own_name = old.workspace(request.workspace).map(|found| found.name);
        let is_here = |name: &Text| name == request.workspace || Some(name) == own_name;
        let candidates = all_that_it_is.iter().filter_map(|who| self.losses.get(who));
        for &position in candidates.flatten() {
            let is_inside = self.changes.get(position).is_some_and(|loss| {
                let is_in_region = || match is_list {
                    true => loss.region.touches_type_of(request, now),
                    false => loss.region.contains(request, now),
                };
                loss.workspaces.iter().any(is_here)
                    && loss.along_with.iter().all(is_one_of)
                    && is_in_region()
            });
            if is_inside {
                let what = shortened(operation_in_words(request));
                hits.push(Hit {
                    place: Place::Loss(position),
                    who: Some(canonical(&request.subject.principal())),
                    what: if is_list {
                        format!("a list for {what}")
                    } else {
                        what
                    },
                });
            }
        }
    }
}

fn principals_of(subject: Subject) -> Vec<Who> {
    let mut all = vec![canonical(&subject.principal())];
    if let Subject::User { groups, .. } = subject {
        all.extend(groups.iter().map(|name| Principal::Group((*name).into())));
        all.push(Principal::AllUsers);
    }
    all.iter().map(Who::from).collect()
}

fn other_refusal(case: Case, workspace: &str) -> Hit {
    let line = case.line;
    let place = match line.api.as_deref() {
        Some(api) => format!("at RbacApi {api}"),
        None => format!("in workspace {workspace}"),
    };
    let what = match line.method.as_deref().zip(line.path.as_deref()) {
        Some((method, path)) => Some(format!("{method} {path:?}")),
        None => case.with_request(workspace, operation_in_words),
    };
    let actor = case.subject.or(case.caller);
    Hit {
        place: Place::Other(place),
        who: actor.map(|actor| canonical(&actor.subject.principal())),
        what: shortened(what.as_deref().unwrap_or("a page of the console")),
    }
}
