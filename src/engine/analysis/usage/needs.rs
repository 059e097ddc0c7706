//! What one logged request needs of a policy, and whether it gets that.

use jiff::Timestamp;

use super::line::{LogLine, Logged, Search};
use crate::engine::attribute::{Attribute, Attributes};
use crate::engine::document::{DEFAULT_WORKSPACE, RoleGate};
use crate::engine::index::Inspector;
use crate::engine::request::{POLICY_TYPE, Request, Resource, Subject};
use crate::engine::rules::actor::Actor;
use crate::engine::rules::guard::{ApiRequest, Caller, Guard, Requirement};
use crate::engine::rules::guard_error::GuardError;
use crate::engine::rules::impersonation::{self, Impersonation, Limit};
use crate::engine::rules::policy_type::{PolicyAction, subject_labelled};
use crate::engine::rules::role_gate::{GateRequest, RoleClaim};
use crate::engine::rules::user_names::canonical;
use crate::engine::text::{Entity, Text};

pub enum Need<'a> {
    Permission(&'a Request<'a>),
    Gate(&'a RoleGate, &'a GateRequest<'a>),
    /// The part of the request that was sought is a placeholder.
    Search(Search, &'a Request<'a>),
}

/// A line, with those who have a part in it.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub line: &'a LogLine<'a>,
    /// Whom it is about. A public route, a search for subjects and a page of the console have none.
    pub subject: Option<Actor<'a>>,
    /// Who asked about the subject, if not the subject itself.
    pub caller: Option<Actor<'a>>,
    pub impersonator: Option<Actor<'a>>,
    pub now: Timestamp,
}

/// Lends the line as a case. Where an old line does not give someone's groups, they are `guessed`.
pub fn with_case<T>(
    line: &LogLine,
    guessed: &[&str],
    now: Timestamp,
    then: impl FnOnce(Case) -> T,
) -> T {
    fn texts<'t>(list: &'t [Logged]) -> Vec<&'t str> {
        list.iter().map(|text| &**text).collect()
    }
    let groups = texts(&line.groups);
    let subject = match (&line.user, &line.service_account) {
        (Some(name), _) => Some(Subject::user(name, &groups)),
        (None, key) => key.as_deref().map(Subject::ServiceAccount),
    };
    let caller_groups = line.caller_groups.as_deref().map(texts);
    let caller = line.caller.as_deref();
    let caller = subject_labelled(caller, caller_groups.as_deref().unwrap_or(guessed));
    let own_groups = line.impersonator_groups.as_deref().map(texts);
    let impersonator = line.impersonator.as_deref();
    let impersonator = subject_labelled(impersonator, own_groups.as_deref().unwrap_or(guessed));

    let attributes = line.all_attributes.as_ref().unwrap_or(&line.attributes);
    with_actor(subject, attributes, |subject| {
        with_actor(caller, &line.caller_attributes, |caller| {
            with_actor(
                impersonator,
                &line.impersonator_attributes,
                |impersonator| {
                    then(Case {
                        line,
                        subject,
                        caller,
                        impersonator,
                        now,
                    })
                },
            )
        })
    })
}

fn with_actor<T>(
    subject: Option<Subject>,
    attributes: &Attributes,
    then: impl FnOnce(Option<Actor>) -> T,
) -> T {
    attributes.lend(|attributes| {
        then(subject.map(|subject| Actor {
            subject,
            attributes,
        }))
    })
}

impl<'a> Case<'a> {
    /// Those that it was judged in. A page of the console may have gone through them all.
    pub fn workspaces(&self, side: &'a Inspector) -> Vec<&'a str> {
        match self.line.workspace.as_deref() {
            Some(name) => vec![name],
            None if self.line.api.is_some() => vec![DEFAULT_WORKSPACE],
            None => side
                .document()
                .workspaces
                .keys()
                .map(Text::as_str)
                .collect(),
        }
    }

    /// The action on `ambit.policy` that the caller needed. The first release did not log it.
    fn policy_action(&self) -> Option<&'a str> {
        let is_about_another = || {
            let (caller, subject) = self.caller.zip(self.subject)?;
            let [asker, asked] = [caller, subject].map(|one| canonical(&one.subject.principal()));
            (asker != asked).then_some(PolicyAction::Evaluate.as_str())
        };
        self.line.on_policy.as_deref().or_else(is_about_another)
    }

    fn with_policy_request<T>(
        &self,
        workspace: &str,
        then: impl FnOnce(&Request) -> T,
    ) -> Option<T> {
        let (caller, action) = self.caller.zip(self.policy_action())?;
        let request = Request::resource(caller.subject, action, Resource::of_type(POLICY_TYPE));
        let request = request.with_attributes(caller.attributes);
        Some(then(&request.in_workspace(workspace)))
    }

    fn impersonation<'w>(&'w self, workspace: &'w str) -> Option<Impersonation<'w>> {
        Some(Impersonation {
            impersonator: self.impersonator?,
            subject: self.caller.or(self.subject)?.subject,
            workspace,
            now: self.now,
        })
    }

    /// Lends the line's own request. A search has a placeholder for what it sought.
    pub fn with_request<T>(&self, workspace: &str, then: impl FnOnce(&Request) -> T) -> Option<T> {
        let line = self.line;
        let anyone = line.search.map(|_| Subject::user("-", &[]).into());
        let actor = self.subject.or(anyone)?;
        let action = line.action.as_deref().or(line.search.map(|_| "read"))?;
        let properties = line.properties.iter();
        let properties = Vec::from_iter(properties.map(|(key, value)| (&**key, &**value)));
        let request = match line.endpoint.as_deref() {
            Some(path) => Request::endpoint(actor.subject, action, path),
            None => {
                let resource = Resource {
                    kind: line.kind.as_deref()?,
                    name: line.name.as_deref(),
                    namespace: line.namespace.as_deref(),
                    properties: &properties,
                };
                Request::resource(actor.subject, action, resource)
            }
        };
        let request = request.with_attributes(actor.attributes);
        Some(then(&request.in_workspace(workspace)))
    }

    /// `None` unless the line has a whole request through a gateway. Inside, `None` if it has no route.
    pub fn guard(&self, side: &'a Inspector) -> Option<Option<Guard<'a>>> {
        let key = self.line.api.as_deref()?;
        let (method, path) = (self.line.method.as_deref()?, self.line.path.as_deref()?);
        let api = side.document().api(key);
        let request = api.and_then(|api| ApiRequest::new(key, api, method, path).ok());
        Some(request.and_then(|request| Guard::new(request).ok()))
    }

    /// The guard adds the route's variables itself.
    fn with_client<T>(&self, then: impl FnOnce(Actor) -> T) -> Option<T> {
        let actor = self.subject?;
        let is_own = |one: &&Attribute| one.entity != Some(Entity::Resource);
        let attributes = &Vec::from_iter(actor.attributes.iter().filter(is_own).copied());
        Some(then(Actor {
            attributes,
            ..actor
        }))
    }

    fn role_claim(&self, name: &str) -> RoleClaim {
        let line = self.line;
        match &line.token_roles {
            Some(by_claim) => by_claim
                .get(name)
                .cloned()
                .map_or(RoleClaim::Absent, RoleClaim::Roles),
            // The first release did not log them, so those that the gate required must do.
            None if line.action.is_none() && line.reason.as_deref() == Some("Allowed") => {
                RoleClaim::Roles(line.roles.iter().map(|role| role.to_string()).collect())
            }
            None => RoleClaim::Absent,
        }
    }

    pub fn is_allowed(&self, side: &'a Inspector, workspace: &str) -> bool {
        let (policy, now) = (&side.policy, self.now);
        if self.line.reason.as_deref() == Some("Preflight") {
            let api = self
                .line
                .api
                .as_deref()
                .and_then(|key| side.document().api(key));
            return api.is_some_and(|api| api.allow_preflights);
        }
        if let Some(guard) = self.guard(side) {
            return guard.is_some_and(|guard| guard.is_public() || self.passes(&guard, side));
        }

        let limited_impersonator = match self.impersonation(workspace).map(|it| it.admit(policy)) {
            Some(None) => return false,
            Some(Some(Limit::AsTenant)) => self.impersonator,
            Some(Some(Limit::None)) | None => None,
        };
        let allows = |request: &Request, limited: Option<Actor>| {
            policy
                .decide(request, now)
                .is_ok_and(|decision| match limited {
                    Some(who) => {
                        impersonation::limited(policy, who, request, decision, now).allowed()
                    }
                    None => decision.allowed(),
                })
        };
        let may_ask =
            self.with_policy_request(workspace, |request| allows(request, limited_impersonator));
        // A request about someone else only asks what is so.
        let limited = limited_impersonator.filter(|_| may_ask.is_none());
        let answer = || self.with_request(workspace, |request| allows(request, limited));
        may_ask != Some(false) && (self.line.search.is_some() || answer() != Some(false))
    }

    fn passes(&self, guard: &Guard, side: &Inspector) -> bool {
        let passes = self.with_client(|actor| {
            let caller = Caller {
                actor,
                impersonator: self.impersonator,
                role_claim: &|name| self.role_claim(name),
            };
            guard.judge(&side.policy, &caller, self.now, |_| {}).is_ok()
        });
        passes == Some(true)
    }

    /// What it takes to be answered at all, whatever the answer.
    pub fn visit_needs_to_ask(&self, workspace: &str, visit: &mut dyn FnMut(Need)) {
        if let Some(impersonation) = self.impersonation(workspace) {
            impersonation.visit_requests(|request| visit(Need::Permission(request)));
        }
        self.with_policy_request(workspace, |request| visit(Need::Permission(request)));
    }

    /// What it takes to be allowed, besides.
    pub fn visit_needs(&self, side: &'a Inspector, workspace: &str, visit: &mut dyn FnMut(Need)) {
        // The routes may have changed since, and then this is all that is known of the old ones.
        self.with_request(workspace, |request| match self.line.search {
            Some(search) => visit(Need::Search(search, request)),
            None => visit(Need::Permission(request)),
        });
        let Some(Some(guard)) = self.guard(side) else {
            return;
        };
        self.with_client(|actor| {
            guard.visit_requirements(&side.policy, actor, self.now, |requirement| {
                match requirement {
                    Requirement::OutOfReach { .. } => {}
                    Requirement::Workspace(name) => self.visit_needs_to_ask(name, visit),
                    Requirement::Gate(gate, request) => visit(Need::Gate(gate, request)),
                    Requirement::Permission(request) => visit(Need::Permission(request)),
                    Requirement::Everywhere(request) => {
                        if let Some(who) = self.impersonator {
                            who.in_place_of(request, |own| visit(Need::Permission(own)));
                        }
                    }
                }
                Ok::<_, GuardError>(())
            })
        });
    }
}
