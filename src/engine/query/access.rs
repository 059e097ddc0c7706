//! What a subject holds, and what is taken away from it.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::Timestamp;
use serde::Serialize;

use super::classes::{Atom, Sample, Shape, atoms, explore};
use super::region::Region;
use super::{Held, Inspector};
use crate::engine::decide::Reason;
use crate::engine::document::{Closed, Effect, Enforcement, Window, Workspace};
use crate::engine::explain::Through;
use crate::engine::index::tally::Force;
use crate::engine::names::{Namespace, Text};
use crate::engine::request::{Known, Request, RequestError, Subject};

/// The most inherited namespaces listed for one binding.
const MAX_INHERITED: usize = 64;

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct WorkspaceAccess {
    pub workspace: Text,
    /// Whether any request at all by the subject is allowed here.
    pub visible: bool,
    pub enforcement: Enforcement,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub closed: Option<Closed>,
    pub bindings: Vec<Holding>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Holding {
    pub binding: Text,
    pub platform: bool,
    /// It is bound to `*`.
    pub everywhere: bool,
    pub role: Text,
    pub through: Vec<Through>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespaces: Option<Vec<Namespace>>,
    /// Declared namespaces below those.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inherited: Vec<String>,
    /// The binding's `resources`, in words.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resources: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_before: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Timestamp>,
    /// Why it gives less than it says.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    pub rules: Vec<Line>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Line {
    /// Its place in the role, such as `resources[0]`.
    pub rule: String,
    pub effect: Effect,
    pub text: String,
    /// Whether it is an allow of which something is left.
    pub grants: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub taken_away: Vec<Loss>,
    /// The rules around it are too intricate to work out what they take away.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub incomplete: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Loss {
    pub what: String,
    /// The deny, the shadow or the ceiling, in words.
    pub by: String,
    pub reason: Reason,
    pub region: Region,
}

/// The subject and the workspace in question.
struct Place<'a> {
    inspector: &'a Inspector,
    subject: Subject<'a>,
    workspace: &'a str,
    at: Timestamp,
}

impl Inspector {
    /// Every workspace, of those wanted, in which the subject holds a binding or is allowed anything.
    pub fn access(
        &self,
        subject: Subject,
        at: Timestamp,
        wanted: impl Fn(&str) -> bool,
    ) -> Result<Vec<WorkspaceAccess>, RequestError> {
        let probe = Request::endpoint(subject, "read", "/");
        probe.check(Known::default())?;
        let in_workspace = |(name, settings): (&Text, &Arc<Workspace>)| {
            let bindings = Place {
                inspector: self,
                subject,
                workspace: name,
                at,
            }
            .holdings();
            let visible = bindings
                .iter()
                .flat_map(|holding| &holding.rules)
                .any(|line| line.grants)
                || self
                    .policy
                    .decide(&probe.in_workspace(name), at)
                    .is_ok_and(|decision| decision.allowed());
            let (enforcement, closed) = (settings.enforcement, settings.closed);
            (visible || !bindings.is_empty()).then(|| WorkspaceAccess {
                workspace: name.clone(),
                visible,
                enforcement,
                closed,
                bindings,
            })
        };
        Ok(self
            .document
            .workspaces
            .iter()
            .filter(|(name, _)| wanted(name))
            .filter_map(in_workspace)
            .collect())
    }
}

impl Place<'_> {
    fn holdings(&self) -> Vec<Holding> {
        let held = self.inspector.held(&self.subject, self.workspace);
        let by_binding: Vec<&[Held]> = held.chunk_by(|one, other| one.key == other.key).collect();
        let mut all = Vec::new();
        for (owner, Held { binding, role, .. }) in by_binding
            .iter()
            .filter_map(|ways| ways.first())
            .enumerate()
        {
            if let Some(role) = role.filter(|_| {
                !binding.window().is_ahead(self.at) && !binding.window().is_over(self.at)
            }) {
                all.extend(
                    atoms(role, Some(binding), false, owner)
                        .into_iter()
                        .map(|atom| Atom {
                            window: Window::default(),
                            ..atom
                        }),
                );
            }
        }
        if held.iter().any(|one| !one.binding.platform) {
            all.extend(
                self.inspector
                    .ceiling(self.workspace)
                    .into_iter()
                    .flat_map(|role| atoms(role, None, false, usize::MAX)),
            );
        }
        by_binding
            .into_iter()
            .enumerate()
            .filter_map(|(owner, ways)| Some(self.holding(ways.first()?, ways, owner, &mut all)))
            .collect()
    }

    fn holding(&self, held: &Held, ways: &[Held], owner: usize, all: &mut [Atom]) -> Holding {
        let binding = held.binding;
        let mut rules = Vec::new();
        for (position, rule) in held
            .role
            .iter()
            .filter(|_| !binding.is_narrowed())
            .flat_map(|role| &role.endpoints)
            .enumerate()
        {
            if rule
                .workspace
                .as_deref()
                .is_none_or(|only| only == self.workspace)
            {
                rules.push(self.line(
                    held.key,
                    (owner, true, position),
                    rule.effect,
                    rule.to_string(),
                    all,
                ));
            }
        }
        for (position, rule) in held
            .role
            .iter()
            .flat_map(|role| &role.resources)
            .enumerate()
        {
            rules.push(self.line(
                held.key,
                (owner, false, position),
                rule.effect,
                rule.to_string(),
                all,
            ));
        }
        let tree = self
            .inspector
            .policy
            .workspace(self.workspace)
            .and_then(|(_, settings)| settings.namespaces.as_ref());
        let entries = binding.namespaces.as_deref().unwrap_or_default();
        let declared: BTreeSet<&str> = tree
            .into_iter()
            .filter(|_| !entries.is_empty())
            .flatten()
            .flat_map(Namespace::lineage)
            .collect();
        let is_inherited = |name: &&&str| {
            entries.iter().any(|entry| entry.covers(name))
                && entries.iter().all(|entry| entry.as_str() != **name)
        };
        let undeclared = entries
            .iter()
            .find(|entry| tree.is_some() && !declared.contains(entry.as_str()));
        let note = match held.role {
            _ if binding.window().is_over(self.at) => Some("it has expired".to_owned()),
            _ if binding.window().is_ahead(self.at) => Some("it has not started yet".to_owned()),
            None => Some("its role does not exist".to_owned()),
            Some(role) if role.inert || ways.iter().all(|way| way.inert) => Some(
                "it, its role or its group is invalid or being deleted, so it grants nothing"
                    .to_owned(),
            ),
            Some(_) => undeclared.map(|entry| {
                format!("the workspace does not declare {entry}, so it grants nothing there")
            }),
        };
        Holding {
            binding: held.key.clone(),
            platform: binding.platform,
            everywhere: !binding.names_workspace(self.workspace),
            role: binding.role.clone(),
            through: ways.iter().map(|way| way.through.clone()).collect(),
            namespaces: binding.namespaces.clone(),
            inherited: declared
                .iter()
                .filter(is_inherited)
                .take(MAX_INHERITED)
                .map(ToString::to_string)
                .collect(),
            resources: binding
                .resources
                .iter()
                .flatten()
                .map(ToString::to_string)
                .collect(),
            not_before: binding.not_before,
            expires_at: binding.expires_at,
            note,
            rules,
        }
    }

    /// `which` is the rule's owner among the atoms, whether it is an endpoint rule, and its position.
    fn line(
        &self,
        binding: &str,
        which: (usize, bool, usize),
        effect: Effect,
        text: String,
        all: &mut [Atom],
    ) -> Line {
        let (_, is_endpoint, position) = which;
        let rule = format!(
            "{}[{position}]",
            if is_endpoint {
                "endpoints"
            } else {
                "resources"
            }
        );
        let mut line = Line {
            rule,
            effect,
            text,
            grants: false,
            taken_away: Vec::new(),
            incomplete: false,
        };
        if effect == Effect::Deny {
            return line;
        }
        all.iter_mut().for_each(|atom| {
            atom.focus = (
                atom.owner,
                matches!(atom.shape, Shape::Endpoint(_)),
                atom.position,
            ) == which
        });
        match explore(all, self.at, &mut |sample, _| {
            self.fate(binding, position, sample).into_iter().collect()
        }) {
            Err(_) => (line.grants, line.incomplete) = (true, true),
            Ok(found) => {
                for ((loss, region), _) in found {
                    line.grants |= loss.is_none();
                    line.taken_away.extend(loss.map(|(reason, by)| Loss {
                        what: region.to_string(),
                        by,
                        reason,
                        region,
                    }));
                }
            }
        }
        line
    }

    /// `None` if the rule does not allow this request. Otherwise what, if anything, takes it away.
    fn fate(
        &self,
        binding: &str,
        position: usize,
        sample: &Sample,
    ) -> Option<Option<(Reason, String)>> {
        let policy = &self.inspector.policy;
        sample.ask(self.subject, self.workspace, |request| {
            let (id, mut allows) = (policy.workspace_ids.get(self.workspace)?, false);
            let decision = policy.with_query(request, |query| {
                policy.hits(query, id, self.at, |hit| {
                    let is_ours = hit.rule.rule == position
                        && policy.binding_of(hit.route.position) == binding;
                    allows |= is_ours && hit.rule.force == Force::Allow && hit.miss.is_none();
                });
                policy.decide_query(request, query, self.at)
            });
            let decision = decision.ok().filter(|_| allows)?;
            if decision.would_allow().unwrap_or(decision.allowed()) {
                return Some(None);
            }
            let why = policy.explain(request, self.at).ok()?;
            let by = match (why.reason, why.decided_by) {
                (Reason::AboveCeiling, _) => {
                    format!(
                        "the ceiling {}",
                        policy.workspaces[id].source.ceiling.as_deref()?
                    )
                }
                (Reason::Shadowed, Some(cause)) => {
                    format!("the shadow of \"{}\" in {}", cause.rule_text, cause.binding)
                }
                (_, Some(cause)) => format!("a deny in {}", cause.binding),
                (_, None) => why.because,
            };
            Some(Some((why.reason, by)))
        })
    }
}
