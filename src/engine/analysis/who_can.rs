//! Who is allowed one request.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::Serialize;

use super::conditions::{Asker, ConditionsInUse};
use super::query::QueryError;
use super::stand_in::{Stranger, has_stand_in};
use super::unknowns::{Prospect, Refused};
use super::who::Who;
use crate::engine::budget::Budget;
use crate::engine::document::{Principal, is_default};
use crate::engine::explain::{Cause, Explanation, Outcome};
use crate::engine::index::{Inspector, Metered};
use crate::engine::request::{Request, RequestError, Subject};
use crate::engine::rules::admission;
use crate::engine::rules::bound_role::Through;
use crate::engine::rules::decision::Reason;
use crate::engine::rules::enforcement::Mode;
use crate::engine::rules::lookup::Lookup;
use crate::engine::text::Text;

const BYTES_PER_PROSPECT: usize = 2000;
const BYTES_PER_LINE: usize = 1000;

/// What deciding for one principal costs, besides what the engine counts.
const STEPS_PER_PRINCIPAL: usize = 40;

#[derive(Clone, Debug, Default, Serialize)]
pub struct WhoCan {
    /// What was asked, in words.
    pub question: String,
    /// How many more subjects are allowed in some namespace or for some name, if the request has none.
    #[serde(rename = "allowedElsewhere", skip_serializing_if = "is_default")]
    pub allowed_elsewhere: usize,
    /// In an answer about anywhere: the workspaces where everyone is allowed, listed or not.
    #[serde(rename = "notEnforced", skip_serializing_if = "Vec::is_empty")]
    pub not_enforced: Vec<Text>,
    /// The workspace does not enforce, so every user and enabled service account is allowed,
    /// listed or not, unless it is suspended.
    pub everyone: bool,
    /// Why the list is not the whole story, or why it is empty.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// A user is judged without external groups, and an external group by a member who holds
    /// nothing else.
    pub subjects: Vec<JudgedSubject>,
    /// Where all users are allowed, those who are not. A suspended subject is listed here also
    /// where the workspace does not enforce.
    pub except: Vec<JudgedSubject>,
    /// Those who are refused the request as it stands, and would be allowed it with attributes that it
    /// does not give.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub conditional: Vec<ConditionalSubject>,
    /// RbacGroups whose members may be allowed too, and are not the asker's to list.
    #[serde(rename = "hiddenGroups", skip_serializing_if = "Vec::is_empty")]
    pub hidden_groups: Vec<Text>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ConditionalSubject {
    #[serde(flatten)]
    pub who: Who,
    #[serde(flatten)]
    pub prospect: Prospect,
}

#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct JudgedSubject {
    #[serde(flatten)]
    pub who: Who,
    /// The allow, or for an exception the rule that stands in the way.
    pub decided_by: Cause,
    /// Every binding that allows it, once for each way that it is held.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub paths: Vec<Cause>,
    /// This and the next are for an answer about anywhere. Any one of the places will do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub workspace: Option<Text>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub only_where: Vec<String>,
}

impl JudgedSubject {
    pub(super) fn new(principal: &Principal, decided_by: Cause) -> Self {
        Self {
            who: principal.into(),
            decided_by,
            paths: Vec::new(),
            workspace: None,
            only_where: Vec::new(),
        }
    }
}

/// What there is to say of one principal.
#[derive(Default)]
pub struct Verdict {
    pub allowed: Option<JudgedSubject>,
    pub excepted: Option<JudgedSubject>,
    pub conditional: Option<ConditionalSubject>,
}

/// How one principal stands with one requirement, and the rule that has a part in that.
#[derive(Clone, PartialEq)]
pub enum Standing {
    Allowed(Option<Cause>),
    Conditional(Prospect),
    Refused(Option<Cause>),
}

/// Principals that have the same of this have the same prospect: whether each is open to another
/// name and to more groups, its name if conditions single it out, and its bindings.
type Likeness<'a> = ([bool; 2], Option<Principal>, Vec<(&'a str, Through)>);

/// One request, ready to be put to each principal. Its own subject plays no part.
pub struct Poll<'a> {
    policy: Metered<'a>,
    request: &'a Request<'a>,
    at: Timestamp,
    stranger: Stranger,
    is_anyone_allowed: bool,
    inspector: &'a Inspector,
    conditions: ConditionsInUse<'a>,
    named_by_tests: BTreeSet<Principal>,
    prospects: RefCell<BTreeMap<Likeness<'a>, Option<Prospect>>>,
    /// For a user whom nothing names, and for one who may turn out to have any name.
    prospect_of_anyone: Option<Prospect>,
    prospect_under_any_name: Option<Prospect>,
    pub principals: BTreeSet<Principal>,
    /// Its lists are empty.
    pub outline: WhoCan,
}

impl Inspector {
    /// The members of `hidden_groups` are not listed, unless something else names them.
    pub fn who_can(
        &self,
        request: &Request,
        hidden_groups: &BTreeSet<Text>,
        at: Timestamp,
        budget: &Budget,
    ) -> Result<WhoCan, QueryError> {
        let poll = self.poll(request, hidden_groups, at, budget)?;
        let mut found = poll.outline.clone();
        for principal in &poll.principals {
            let verdict = poll.verdict(principal)?;
            let lines = [
                verdict.allowed.is_some(),
                verdict.excepted.is_some(),
                verdict.conditional.is_some(),
            ];
            budget.keep(if lines.contains(&true) {
                BYTES_PER_LINE
            } else {
                0
            })?;
            let paths = verdict.allowed.iter().flat_map(|line| &line.paths);
            budget.keep(BYTES_PER_LINE * paths.count())?;
            found.subjects.extend(verdict.allowed);
            found.except.extend(verdict.excepted);
            found.conditional.extend(verdict.conditional);
        }
        Ok(found)
    }

    /// [`Self::who_can`] a principal at a time, for a caller that keeps only some of the answer.
    pub fn poll<'a>(
        &'a self,
        request: &'a Request<'a>,
        hidden_groups: &BTreeSet<Text>,
        at: Timestamp,
        budget: &'a Budget,
    ) -> Result<Poll<'a>, QueryError> {
        let policy = self.policy.within(budget);
        let mut principals =
            self.principals_in(request.workspace, hidden_groups, budget, has_stand_in)?;
        let conditions = ConditionsInUse::of(&[self], request.workspace, budget)?;
        let named_by_tests = conditions.named_for(&request.by(Subject::user("", &[])));
        principals.extend(named_by_tests.iter().cloned());
        let hidden = hidden_groups
            .iter()
            .filter_map(|key| self.document().group(key));
        budget.spend(hidden.clone().map(|group| group.members.len()).sum())?;
        let stranger = Stranger::to(
            principals
                .iter()
                .chain(hidden.flat_map(|group| &group.members)),
        );
        let for_anyone =
            stranger.as_subject(&[], |subject| policy.explain(&request.by(subject), at))?;
        let mut outline = WhoCan::beginning_with(&for_anyone);
        outline.hidden_groups = hidden_groups.iter().cloned().collect();
        if for_anyone.reason == Reason::Suspended {
            // Service accounts may still pass, where the workspace does not enforce.
            outline.everyone = self.waives_refusals(request)?;
        }
        let mut poll = Poll {
            inspector: self,
            conditions,
            named_by_tests,
            prospects: RefCell::default(),
            prospect_of_anyone: None,
            prospect_under_any_name: None,
            policy,
            request,
            at,
            stranger,
            is_anyone_allowed: for_anyone.allowed_unless_audited(),
            principals,
            outline,
        };
        if !poll.is_anyone_allowed && for_anyone.reason.comes_from_rules() {
            let prospect = |may_be_renamed| {
                poll.stranger.as_subject(&[], |subject| {
                    poll.prospect(&request.by(subject), &Principal::AllUsers, may_be_renamed)
                })
            };
            let both = (prospect(false)?, prospect(true)?);
            (poll.prospect_of_anyone, poll.prospect_under_any_name) = both;
        }
        Ok(poll)
    }

    fn waives_refusals(&self, request: &Request) -> Result<bool, RequestError> {
        let Some(workspace) = self.policy.workspace(request.workspace) else {
            return Ok(false);
        };
        let request = request.by(Subject::user("anyone", &[]));
        admission::with_operation(&request, |operation| {
            let mode = Mode::of(workspace.settings).for_operation(&operation);
            mode.waives_refusals()
        })
    }
}

impl Poll<'_> {
    pub fn verdict(&self, principal: &Principal) -> Result<Verdict, QueryError> {
        let verdict = self.stranger.as_subject(&[principal], |subject| {
            self.verdict_on(&self.request.by(subject), principal)
        });
        self.policy.budget.spend(STEPS_PER_PRINCIPAL)?;
        verdict
    }

    /// Unlike a verdict, it leaves out nothing that follows from what all users have.
    pub(super) fn standing(&self, principal: &Principal) -> Result<Standing, QueryError> {
        self.stranger.as_subject(&[principal], |subject| {
            let request = &self.request.by(subject);
            let Ok(why) = self.policy.explain(request, self.at) else {
                return Ok(Standing::Refused(None));
            };
            if why.allowed_unless_audited() {
                let is_own = |cause: &&Cause| cause.outcome == Outcome::Allows && !cause.everyone;
                let own = why.causes().find(is_own).cloned();
                return Ok(Standing::Allowed(own.or(why.decided_by)));
            }
            let prospect = match why.reason.comes_from_rules() {
                true => self.prospect(request, principal, *principal != Principal::AllUsers)?,
                false => None,
            };
            Ok(prospect.map_or(Standing::Refused(why.decided_by), Standing::Conditional))
        })
    }

    fn verdict_on(&self, request: &Request, principal: &Principal) -> Result<Verdict, QueryError> {
        let mut verdict = Verdict::default();
        // The rest of the request is well formed, so an error is for a name that none can carry.
        let Ok(decision) = self.policy.decide(request, self.at) else {
            return Ok(verdict);
        };
        let is_one_of_all_users = matches!(principal, Principal::User(_) | Principal::Group(_));
        let is_allowed_as_anyone = self.is_anyone_allowed && is_one_of_all_users;
        let line = |is_wanted: &dyn Fn(&Cause) -> bool| {
            let why = self
                .policy
                .explain_decision(request, decision, self.at)
                .ok()?;
            let cause = why.causes().find(|cause| is_wanted(cause))?;
            Some(JudgedSubject::new(principal, cause.clone()))
        };
        if decision.allowed_unless_audited() {
            // Someone who is allowed only as one of all users needs no line of their own.
            let is_own_allow = |cause: &Cause| cause.outcome == Outcome::Allows && !cause.everyone;
            verdict.allowed = line(&|cause| !is_allowed_as_anyone || is_own_allow(cause));
            if let Some(line) = &mut verdict.allowed {
                line.paths = self.policy.paths_to(request, self.at);
            }
            return Ok(verdict);
        }

        let prospect = match decision.reason().comes_from_rules() {
            true => self.prospect(request, principal, *principal != Principal::AllUsers)?,
            false => None,
        };
        let lacks_anyones_prospect =
            is_one_of_all_users && self.prospect_of_anyone.is_some() && prospect.is_none();
        let is_suspended_from_all = self.outline.everyone && decision.reason() == Reason::Suspended;
        if is_allowed_as_anyone || lacks_anyones_prospect || is_suspended_from_all {
            verdict.excepted = line(&|_| true);
        }
        let is_own = |prospect: &Prospect| {
            let shared = [&self.prospect_of_anyone, &self.prospect_under_any_name];
            !is_one_of_all_users || shared.into_iter().flatten().all(|one| one != prospect)
        };
        verdict.conditional = prospect.filter(is_own).map(|prospect| ConditionalSubject {
            who: principal.into(),
            prospect,
        });
        Ok(verdict)
    }

    /// For a request that the rules refuse. The users whom tests name have lines of their own, so
    /// the line of all users need not try those names.
    fn prospect(
        &self,
        request: &Request,
        principal: &Principal,
        tries_names: bool,
    ) -> Result<Option<Prospect>, QueryError> {
        if self.conditions.is_empty() && !self.conditions.has_properties {
            return Ok(None);
        }
        let budget = self.policy.budget;
        let roles =
            self.inspector
                .sorted_bound_roles(request.subject, request.workspace, budget)?;
        let mut asker = Asker::at_least(&[principal], request.subject);
        asker.may_be_renamed &= tries_names || self.conditions.tests_id_without_naming();
        let is_singled_out = self.conditions.distinctions.singles_out(principal)
            || self.named_by_tests.contains(principal);
        let likeness = (
            [asker.may_be_renamed, asker.may_join_groups],
            is_singled_out.then(|| principal.clone()),
            roles
                .iter()
                .map(|bound| (bound.binding_key, bound.through.clone()))
                .collect::<Vec<_>>(),
        );
        if let Some(known) = self.prospects.borrow().get(&likeness) {
            return Ok(known.clone());
        }

        let refused = Refused {
            policy: self.policy,
            request,
            roles: &roles,
            at: self.at,
        };
        let prospect = refused.prospect(&asker);
        let regions = prospect.iter().flat_map(|prospect| &prospect.regions);
        let bytes = BYTES_PER_PROSPECT
            + size_of_val(likeness.2.as_slice())
            + regions.map(|region| 2 * region.bytes()).sum::<usize>();
        // It is remembered only while there is room to spare.
        if bytes < budget.bytes_left() / 1000 {
            budget.keep(bytes)?;
            self.prospects
                .borrow_mut()
                .insert(likeness, prospect.clone());
        }
        Ok(prospect)
    }
}

impl WhoCan {
    /// What the answer for a user whom no binding names says about everyone.
    fn beginning_with(for_anyone: &Explanation) -> Self {
        let mut found = Self::default();
        if for_anyone.reason == Reason::Suspended {
            found.note = Some("all users are suspended here".to_owned());
        } else if !for_anyone.reason.comes_from_rules() {
            found.everyone = for_anyone.allowed;
            found.note = Some(for_anyone.because.clone());
        } else if for_anyone.would_allow.is_some() {
            let note =
                "the workspace only audits; those listed would be allowed if it were enforced";
            found.everyone = true;
            found.note = Some(note.to_owned());
        }
        found
    }
}
