//! Who gets one request through an RbacApi: those who meet each of the things that it requires.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use super::check::needed_at;
use super::{ApiError, ApiQuestion, everywhere, unreachable_workspace};
use crate::engine::analysis::stand_in::{Stranger, has_stand_in};
use crate::engine::analysis::unknowns::Prospect;
use crate::engine::analysis::who_can::{ConditionalSubject, JudgedSubject, Standing, WhoCan};
use crate::engine::budget::Budget;
use crate::engine::document::{Principal, RoleGate};
use crate::engine::explain::{Cause, Outcome};
use crate::engine::index::{Inspector, Metered};
use crate::engine::request::{Request, Subject};
use crate::engine::rules::actor::Actor;
use crate::engine::rules::bound_role::BoundRole;
use crate::engine::rules::conditions;
use crate::engine::rules::effects::Effect;
use crate::engine::rules::enforcement::Mode;
use crate::engine::rules::guard::Requirement;
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::role_gate::{self, GateRequest, Holders, Holding, Obstacle, RoleClaim};
use crate::engine::text::Text;

const STEPS_PER_PRINCIPAL: usize = 100;
const BYTES_PER_STANDING: usize = 600;

/// How each principal stands with the requirements so far. Those who meet none are left out.
struct Tally<'a> {
    inspector: &'a Inspector,
    policy: Metered<'a>,
    hidden_groups: &'a BTreeSet<Text>,
    at: Timestamp,
    standings: BTreeMap<Principal, Standing>,
    requirements: usize,
    /// Some external group meets a requirement, or holds a role that a gate reads.
    may_combine: bool,
    outline: WhoCan,
    notes: Vec<String>,
}

impl Inspector {
    /// The members of `hidden_groups` are not listed, unless something else names them.
    pub fn who_can_at_gateway(
        &self,
        question: ApiQuestion,
        hidden_groups: &BTreeSet<Text>,
        at: Timestamp,
        budget: &Budget,
    ) -> Result<WhoCan, ApiError> {
        let with_note = |everyone, note: String| WhoCan {
            everyone,
            note: Some(note),
            ..WhoCan::default()
        };
        let guard = match self.guard_for(question)? {
            Err(why) => return Ok(with_note(false, why.to_string())),
            Ok(guard) if guard.is_public() => {
                return Ok(with_note(true, "its route is public".to_owned()));
            }
            Ok(guard) => guard,
        };
        let mut tally = Tally {
            inspector: self,
            policy: self.policy.within(budget),
            hidden_groups,
            at,
            standings: BTreeMap::new(),
            requirements: 0,
            may_combine: false,
            outline: WhoCan::default(),
            notes: Vec::new(),
        };
        let anyone = Actor {
            subject: Subject::user("-", &[]),
            attributes: question.request.attributes,
        };
        let mut out_of_reach = None;
        guard.visit_requirements(&self.policy, anyone, at, |requirement| {
            match requirement {
                Requirement::OutOfReach { workspace, exists } => {
                    out_of_reach = Some(unreachable_workspace(workspace, exists));
                }
                Requirement::Workspace(name) => tally.enter(name)?,
                Requirement::Gate(gate, request) => tally.require_gate(gate, request)?,
                Requirement::Permission(request) => tally.require_permission(request)?,
                Requirement::Everywhere(request) => tally.require_everywhere(request)?,
            }
            Ok::<_, ApiError>(())
        })?;
        budget.require_whole()?;
        Ok(match out_of_reach {
            Some(note) => with_note(false, note),
            None => tally.finish(),
        })
    }
}

impl Tally<'_> {
    fn enter(&mut self, workspace: &Text) -> Result<(), ApiError> {
        let settings = self.policy.workspace(workspace).map(|found| found.settings);
        if self.requirements > 0 {
            return Ok(());
        }
        self.outline.everyone = settings.is_some_and(|one| Mode::of(one).waives_refusals());
        self.outline.hidden_groups = Vec::from_iter(self.hidden_groups.iter().cloned());
        let budget = self.policy.budget;
        let named =
            self.inspector
                .principals_in(workspace, self.hidden_groups, budget, has_stand_in)?;
        for principal in named.into_iter().chain([Principal::AllUsers]) {
            budget.keep(BYTES_PER_STANDING)?;
            self.standings.insert(principal, Standing::Allowed(None));
        }
        Ok(())
    }

    fn require(
        &mut self,
        judge: impl Fn(&Principal) -> Result<Standing, ApiError>,
    ) -> Result<(), ApiError> {
        self.requirements += 1;
        for (principal, so_far) in &mut self.standings {
            self.policy.budget.spend(STEPS_PER_PRINCIPAL)?;
            let standing = judge(principal)?;
            let is_refused = matches!(standing, Standing::Refused(_));
            self.may_combine |= matches!(principal, Principal::Group(_)) && !is_refused;
            *so_far = both(so_far.clone(), standing);
        }
        Ok(())
    }

    fn require_permission(&mut self, request: &Request) -> Result<(), ApiError> {
        let poll = self
            .inspector
            .poll(request, self.hidden_groups, self.at, self.policy.budget)?;
        // Conditions may name users that no binding does. So far they stand as all users do.
        let of_anyone = self.standings.get(&Principal::AllUsers).cloned();
        for principal in &poll.principals {
            if let Some(standing) = &of_anyone
                && !self.standings.contains_key(principal)
            {
                self.standings.insert(principal.clone(), standing.clone());
            }
        }
        self.require(|principal| Ok(poll.standing(principal)?))
    }

    fn require_everywhere(&mut self, request: &Request) -> Result<(), ApiError> {
        // It holds also where the workspace does not enforce.
        self.outline.everyone = false;
        let (policy, at) = (self.policy, self.at);
        let stranger = Stranger::to(self.standings.keys());
        self.require(|principal| {
            Ok(stranger.as_subject(&[principal], |subject| {
                everywhere::standing(policy, &request.by(subject), at)
            }))
        })
    }

    fn require_gate(&mut self, gate: &RoleGate, request: &GateRequest) -> Result<(), ApiError> {
        if gate.claim.is_some() {
            self.notes
                .push(format!("each also needs {}", needed_at(gate)));
        }
        let policy = self.policy;
        let stranger = Stranger::to(self.standings.keys());
        let has_groups = self
            .standings
            .keys()
            .any(|one| matches!(one, Principal::Group(_)));
        if gate.claim.is_none() && gate.strict && gate.required.len() > 1 {
            self.requirements += 1;
            self.may_combine |= has_groups;
        }
        self.require(|principal| {
            Ok(stranger.as_subject(&[principal], |subject| {
                let mut request = *request;
                request.visit.request = request.visit.request.by(subject);
                standing_at_gate(policy, gate, &request)
            }))
        })
    }

    fn finish(mut self) -> WhoCan {
        let of_anyone = self.standings.get(&Principal::AllUsers).cloned();
        let is_anyone_allowed = matches!(of_anyone, Some(Standing::Allowed(_)));
        let mut found = self.outline;
        if found.everyone {
            let note = "the workspace does not enforce; those listed have grants of their own";
            self.notes.insert(0, note.to_owned());
        }
        for (principal, standing) in &self.standings {
            let is_one_of_all_users = matches!(principal, Principal::User(_) | Principal::Group(_));
            if is_one_of_all_users && Some(standing) == of_anyone.as_ref() {
                continue;
            }
            let line = |cause: &Cause| JudgedSubject::new(principal, cause.clone());
            match standing {
                Standing::Allowed(cause) => found.subjects.extend(cause.as_ref().map(line)),
                Standing::Conditional(prospect) => found.conditional.push(ConditionalSubject {
                    who: principal.into(),
                    prospect: prospect.clone(),
                }),
                Standing::Refused(cause) if is_anyone_allowed || found.everyone => {
                    let stands_out = |cause: &&Cause| is_anyone_allowed || cause.is_suspension();
                    found
                        .except
                        .extend(cause.as_ref().filter(stands_out).map(line));
                }
                Standing::Refused(_) => {}
            }
        }
        // No binding has a part in it: the route has only a gate that reads the token.
        found.everyone |= of_anyone == Some(Standing::Allowed(None));
        if self.requirements > 1 && self.may_combine {
            let note = "the route needs several things, so someone who gets each through another \
                        external group is allowed too";
            self.notes.push(note.to_owned());
        }
        found.note = Some(self.notes.join("; ")).filter(|note| !note.is_empty());
        found
    }
}

/// For someone who must meet two requirements. The later one's grant is the one that is shown.
fn both(first: Standing, second: Standing) -> Standing {
    match (first, second) {
        (refused @ Standing::Refused(_), _) | (_, refused @ Standing::Refused(_)) => refused,
        (Standing::Allowed(first), Standing::Allowed(second)) => {
            Standing::Allowed(second.or(first))
        }
        (Standing::Conditional(first), Standing::Conditional(mut second)) => {
            let earlier = first.only_where.join(", or ");
            for way in &mut second.only_where {
                *way = format!("{way}; and also {earlier}");
            }
            // They would describe the one requirement alone.
            second.regions.clear();
            Standing::Conditional(second)
        }
        (conditional @ Standing::Conditional(_), _) | (_, conditional) => conditional,
    }
}

fn standing_at_gate(policy: Metered, gate: &RoleGate, request: &GateRequest) -> Standing {
    let visit = &request.visit;
    let with_all_roles =
        |_: &str| RoleClaim::Roles(gate.required.iter().map(Text::to_string).collect());
    let obstacle = role_gate::decide(&policy, gate, request, with_all_roles).obstacle;
    let mut held = policy.bound_roles(visit.request.subject, visit.request.workspace);
    held.sort_by_key(|bound| (bound.through.everyone, bound.binding_key));
    if obstacle == Some(Obstacle::Suspended) {
        let suspension = held.iter().find(|bound| bound.suspends(visit.now));
        return Standing::Refused(suspension.map(Cause::of_suspension));
    }
    if gate.claim.is_some() {
        return obstacle.map_or(Standing::Allowed(None), |_| Standing::Refused(None));
    }

    let read = Holding::read_by(gate);
    let holders = role_gate::holders(&policy, request);
    let cause = |bound: &BoundRole, outcome| Cause::at_gate(bound, outcome, needed_at(gate));
    let with_conditions = held.iter().filter(|bound| bound.scope.when.is_some());
    let may_be_lifted = with_conditions.clone().any(|bound| bound.platform);
    let mut needed = held
        .iter()
        .filter(|bound| read.iter().any(|one| one.is_met_by(bound.role_key)));
    if obstacle.is_none() {
        let first = needed.find(|bound| role_gate::counts(bound, visit, holders));
        return Standing::Allowed(first.map(|bound| cause(bound, Outcome::Allows)));
    }

    // The same again, with each condition that is not yet false taken to turn out for the best.
    let is_open =
        |bound: &&BoundRole| conditions::counts(bound.scope.when, Effect::Deny, &visit.request);
    let holders_at_best = if may_be_lifted {
        Holders::PlatformAndTenants
    } else {
        holders
    };
    let counts_at_best = |bound: &&BoundRole| {
        let mut unconditional = BoundRole::clone(bound);
        unconditional.scope.when = None;
        role_gate::counts(&unconditional, visit, holders_at_best)
    };
    let hopeful: Vec<_> = needed
        .clone()
        .filter(is_open)
        .filter(counts_at_best)
        .collect();
    let keys: Vec<_> = hopeful.iter().map(|bound| bound.role_key).collect();
    let provisos: Vec<_> = with_conditions
        .filter(is_open)
        .filter(|bound| !conditions::counts(bound.scope.when, Effect::Allow, &visit.request))
        .filter_map(|bound| {
            let when = bound.scope.when?;
            match hopeful
                .iter()
                .any(|one| one.binding_key == bound.binding_key)
            {
                true => Some(format!("only where {when}")),
                false => (bound.platform && holders != holders_at_best)
                    .then(|| format!("only where it is false that {when}")),
            }
        })
        .collect();
    if provisos.is_empty() || role_gate::pass_by_holding(gate, &keys).is_err() {
        let overruled = needed
            .next()
            .map(|bound| cause(bound, Outcome::DoesNotApply));
        return Standing::Refused(overruled);
    }
    Standing::Conditional(Prospect {
        only_where: provisos,
        regions: Vec::new(),
        decided_by: hopeful.first().map(|bound| cause(bound, Outcome::Allows)),
    })
}
