//! Endpoint rules, in a trie of segments. Up to 32 roles share one, each with a bit, so one walk judges them all.
//!
//! Only roles of one Kubernetes namespace share, so that no tenant's patterns can slow another's requests.

use foldhash::HashMap;

use super::name_map::NameMap;
use super::table::{Id, Table};
use super::tally::{Force, Match, Tally};
use crate::engine::document::{Effect, EndpointRule};
use crate::engine::names::Text;
use crate::engine::path::{Actions, PathPattern, first_segment, segments};

/// A set of the trie's roles.
pub type Roles = u32;

/// Sets of roles by the bindings that give them: the tenant's and then the platform's, each unnamed and then named.
#[derive(Clone, Copy, Debug, Default)]
pub struct Held(pub [Roles; 4]);

impl Held {
    pub fn one(role: Roles, platform: bool, named: bool) -> Self {
        Self(std::array::from_fn(|set| {
            if set == 2 * usize::from(platform) + usize::from(named) {
                role
            } else {
                0
            }
        }))
    }

    /// Without a branch, since the condition cannot be predicted.
    #[inline]
    pub fn add_if(&mut self, other: &Self, condition: bool) {
        self.0
            .iter_mut()
            .zip(other.0)
            .for_each(|(ours, theirs)| *ours |= theirs & Roles::from(condition).wrapping_neg());
    }
}

#[derive(Debug)]
pub struct Trie {
    nodes: Table<Node>,
    root: Id<Node>,
    /// Lower-case segments, numbered.
    segments: NameMap<u32>,
    /// By the numbers of a node and a segment.
    edges: HashMap<(u32, u32), Id<Node>>,
    roles: u32,
}

#[derive(Debug, Default)]
struct Node {
    star: Option<Id<Node>>,
    has_edges: bool,
    /// Patterns that end here, with or without `**`.
    entries: Vec<Entry>,
}

/// The rules that have the same pattern and the same workspace.
#[derive(Debug)]
struct Entry {
    /// For each action, the roles that deny, allow and shadow it.
    forces: [[Roles; 3]; 4],
    open: bool,
    /// Under a binding to `*`, less one. A binding that names the workspace lifts levels 2 and 4 by one.
    rank: u8,
    has_upper_case: bool,
    has_workspace: bool,
    /// Apart, so that what most requests read fits a cache line.
    source: Box<Source>,
}

#[derive(Debug)]
struct Source {
    workspace: Option<Text>,
    path: PathPattern,
    /// Each one's role, and its position there.
    rules: Vec<(Roles, usize)>,
}

/// An endpoint request.
#[derive(Clone, Copy, Debug)]
pub struct Endpoint<'a> {
    pub path: &'a str,
    pub action: Actions,
    pub has_upper_case: bool,
}

/// What all of a trie's roles do to one request.
#[derive(Clone, Copy, Default)]
pub struct Verdicts {
    /// By rank, the roles that deny, allow and shadow.
    by_rank: [[Roles; 3]; 4],
}

impl Verdicts {
    /// `named` says whether the binding names the workspace.
    pub fn of(&self, role: Roles, named: bool) -> Tally {
        if named {
            self.of_both(0, role)
        } else {
            self.of_both(role, 0)
        }
    }

    /// For the roles that are held by bindings to `*`, and by bindings that name the workspace.
    #[inline]
    pub fn of_both(&self, unnamed: Roles, named: Roles) -> Tally {
        let [first, second, third, fourth] = self.by_rank;
        let at = |level: u8, forces: [Roles; 3], held: Roles| {
            Tally::new(forces.map(|roles| u8::from(roles & held != 0) << level))
        };
        let ranks = [(0, first, second), (2, third, fourth)];
        ranks
            .into_iter()
            .fold(Tally::default(), |sum, (rank, own, lifted)| {
                let (upper, lower) = (level(rank, false), level(rank + 1, false));
                sum.and(at(upper, own, unnamed | named))
                    .and(at(upper, lifted, named))
                    .and(at(lower, lifted, unnamed))
            })
    }
}

fn level(rank: u8, named: bool) -> u8 {
    1 + (rank & !u8::from(named))
}

/// What a rule that matches in letter case too does to an action.
fn force(rule: &EndpointRule, action: Actions) -> Option<Force> {
    match (rule.effect, rule.actions.contains(action)) {
        (Effect::Deny, listed) => listed.then_some(Force::Deny),
        (Effect::Allow, true) => Some(Force::Allow),
        (Effect::Allow, false) => Some(Force::Shadow),
    }
}

impl Entry {
    #[inline]
    fn has_case_of(&self, asked: &Endpoint) -> bool {
        !(self.has_upper_case || asked.has_upper_case)
            || self
                .source
                .path
                .segments()
                .zip(segments(asked.path))
                .all(|(ours, theirs)| ours == theirs || ours == "*")
    }
}

impl Trie {
    pub fn new() -> Self {
        let mut nodes = Table::default();
        Self {
            root: nodes.push(Node::default()),
            nodes,
            segments: NameMap::default(),
            edges: HashMap::default(),
            roles: 0,
        }
    }

    pub fn is_full(&self) -> bool {
        self.roles == Roles::BITS
    }

    /// Adds a role's rules, and gives its bit. The trie must not be full.
    pub fn add(&mut self, rules: &[EndpointRule]) -> Roles {
        let role = 1 << self.roles;
        self.roles += 1;
        for (position, rule) in rules.iter().enumerate() {
            let node = rule
                .path
                .segments()
                .fold(self.root, |node, segment| self.child(node, segment));
            let rank = 2 * u8::from(rule.path.is_any())
                + u8::from(!rule.pinned && rule.workspace.is_none());
            let entries = &mut self.nodes[node].entries;
            let is_alike = |one: &Entry| {
                (&one.source.path, &one.source.workspace, one.rank)
                    == (&rule.path, &rule.workspace, rank)
            };
            let known = entries.iter().position(is_alike).unwrap_or_else(|| {
                entries.reserve_exact(1);
                entries.push(Entry {
                    forces: Default::default(),
                    open: rule.path.is_open(),
                    rank,
                    has_upper_case: rule
                        .path
                        .as_str()
                        .bytes()
                        .any(|byte| byte.is_ascii_uppercase()),
                    has_workspace: rule.workspace.is_some(),
                    source: Box::new(Source {
                        workspace: rule.workspace.clone(),
                        path: rule.path.clone(),
                        rules: Vec::new(),
                    }),
                });
                entries.len() - 1
            });
            let Some(entry) = entries.get_mut(known) else {
                continue;
            };
            entry.source.rules.push((role, position));
            for (action, [deny, allow, shadow]) in Actions::EACH.into_iter().zip(&mut entry.forces)
            {
                match force(rule, action) {
                    Some(Force::Deny) => *deny |= role,
                    Some(Force::Allow) => *allow |= role,
                    Some(Force::Shadow) => *shadow |= role,
                    None => {}
                }
            }
        }
        role
    }

    fn child(&mut self, parent: Id<Node>, segment: &str) -> Id<Node> {
        if segment == "*" {
            let star = self.nodes[parent]
                .star
                .unwrap_or_else(|| self.nodes.push(Node::default()));
            return *self.nodes[parent].star.insert(star);
        }
        let number = self
            .segments
            .insert(&segment.to_ascii_lowercase(), self.segments.len() as u32);
        self.nodes[parent].has_edges = true;
        *self
            .edges
            .entry((parent.number(), number))
            .or_insert_with(|| self.nodes.push(Node::default()))
    }

    /// Visits the entries for this workspace that match the rest of a path when ASCII case is ignored.
    fn walk(
        &self,
        mut at: Id<Node>,
        mut rest: &str,
        workspace: &str,
        visit: &mut impl FnMut(&Entry),
    ) {
        loop {
            let (node, is_end) = (&self.nodes[at], rest.len() <= 1);
            for entry in &node.entries {
                if (entry.open | is_end)
                    && (!entry.has_workspace
                        || entry.source.workspace.as_deref() == Some(workspace))
                {
                    visit(entry);
                }
            }
            if is_end || !node.has_edges && node.star.is_none() {
                return;
            }
            let segment;
            (segment, rest) = first_segment(rest);
            let number = if node.has_edges {
                self.segments.get_lowercase(segment)
            } else {
                None
            };
            at = match (
                number.and_then(|number| self.edges.get(&(at.number(), number))),
                node.star,
            ) {
                (Some(&literal), Some(star)) => {
                    self.walk(star, rest, workspace, visit);
                    literal
                }
                (Some(&only), None) | (None, Some(only)) => only,
                (None, None) => return,
            };
        }
    }

    pub fn verdicts(&self, asked: &Endpoint, workspace: &str) -> Verdicts {
        let mut all = Verdicts::default();
        self.walk(self.root, asked.path, workspace, &mut |entry| {
            let found = (
                entry.forces.get(asked.action.position()),
                all.by_rank.get_mut(usize::from(entry.rank)),
            );
            let (Some(&[deny, allow, shadow]), Some([denies, allows, shadows])) = found else {
                return;
            };
            *denies |= deny;
            *shadows |= shadow;
            *if entry.has_case_of(asked) {
                allows
            } else {
                shadows
            } |= allow;
        });
        all
    }

    /// The same for one role, rule by rule. `rules` are those that it was added with.
    pub fn matches(
        &self,
        role: Roles,
        rules: &[EndpointRule],
        asked: &Endpoint,
        place: (&str, bool),
    ) -> Vec<Match> {
        let (mut all, (workspace, named)) = (Vec::new(), place);
        self.walk(self.root, asked.path, workspace, &mut |entry| {
            all.extend(
                entry
                    .source
                    .rules
                    .iter()
                    .filter(|(owner, _)| *owner == role)
                    .filter_map(|&(_, rule)| {
                        let force = force(rules.get(rule)?, asked.action)?;
                        let force = if force == Force::Allow && !entry.has_case_of(asked) {
                            Force::Shadow
                        } else {
                            force
                        };
                        Some(Match {
                            rule,
                            force,
                            level: level(entry.rank, named),
                        })
                    }),
            );
        });
        all
    }
}
