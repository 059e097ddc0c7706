//! Who may ask about whom, and how AuthZEN's entities become a request.

use std::cell::OnceCell;

use super::json::{JsonText, Properties};
use super::wire::{self, Message, SubjectType};
use crate::engine::attribute::{Attribute, HeldValue, Value, lend_attributes};
use crate::engine::rules::policy_type::PolicyAction;
use crate::engine::text::Entity;
use crate::engine::{Request, Resource, Subject};
use crate::server::call::Call;
use crate::server::log::LogLines;
use crate::server::reply::Refusal;
use crate::server::trace::Trace;

/// The entities of one question.
pub struct Parts<'m> {
    pub subject: &'m wire::Subject<'m>,
    /// `None` in a search for actions.
    action: Option<&'m wire::Action<'m>>,
    pub resource: &'m wire::Resource<'m>,
    pub context: Option<&'m wire::Context<'m>>,
}

type Held<'m> = (Attribute<'m>, &'m HeldValue<JsonText<'m>>);

fn held_in<'m, F>(
    entity: Entity,
    properties: Option<&'m Properties<'m, F>>,
) -> impl Iterator<Item = Held<'m>> + Clone {
    let pairs = properties.into_iter().flat_map(|all| &all.others);
    pairs.map(move |(name, value)| (Attribute::of(entity, name.as_str(), Value::One("")), value))
}

impl<'m> Parts<'m> {
    /// An entity that `item` lacks is taken from `defaults`.
    pub fn of(item: &'m Message, defaults: &'m Message) -> Result<Self, Refusal> {
        Ok(Self {
            subject: item.subject().or_else(|_| defaults.subject())?,
            action: item.action().or_else(|_| defaults.action()).ok(),
            resource: item.resource().or_else(|_| defaults.resource())?,
            context: item.context.as_ref().or(defaults.context.as_ref()),
        })
    }

    /// All but what a resource request has as properties.
    fn attributes(&self) -> impl Iterator<Item = Held<'m>> + Clone {
        let is_endpoint = self.resource.is_endpoint();
        let of_resource = held_in(Entity::Resource, self.resource.properties.as_ref());
        held_in(Entity::Subject, self.subject.properties.as_ref())
            .chain(held_in(
                Entity::Action,
                self.action.and_then(|action| action.properties.as_ref()),
            ))
            .chain(held_in(Entity::Context, self.context))
            .chain(
                of_resource
                    .filter(move |(_, value)| is_endpoint || matches!(value, HeldValue::List(_))),
            )
    }
}

/// A caller, in one workspace.
pub struct Asker<'a> {
    pub call: Call<'a>,
    pub workspace: &'a str,
    may_evaluate: OnceCell<bool>,
    /// Set once the caller has needed `evaluate`.
    trace_of_evaluating: OnceCell<Trace>,
    trace: OnceCell<Trace>,
}

impl<'a> Asker<'a> {
    pub fn new(call: Call<'a>, workspace: &'a str) -> Self {
        Self {
            call,
            workspace,
            may_evaluate: OnceCell::new(),
            trace_of_evaluating: OnceCell::new(),
            trace: OnceCell::new(),
        }
    }

    /// Whether the caller may ask about other subjects.
    pub fn may_evaluate(&self) -> bool {
        let ask = || self.call.may(PolicyAction::Evaluate, self.workspace);
        *self.may_evaluate.get_or_init(ask)
    }

    pub fn require_evaluate(&self) -> Result<(), Refusal> {
        if self.may_evaluate() {
            self.trace_of_evaluating
                .get_or_init(|| self.traced(Some(PolicyAction::Evaluate)));
            return Ok(());
        }
        Err(Refusal::forbidden(
            "asking about anyone else needs the action evaluate on the type ambit.policy in this \
             workspace",
        ))
    }

    fn traced(&self, on_policy: Option<PolicyAction>) -> Trace {
        Trace::of(&self.call, on_policy, self.call.caller, [self.workspace])
    }

    pub fn write_trace(&self, line: &mut LogLines) {
        let trace = self.trace_of_evaluating.get();
        let trace = trace.unwrap_or_else(|| self.trace.get_or_init(|| self.traced(None)));
        trace.write(&self.call, line);
    }

    /// `sought` is the part of the request that is only a placeholder, or `plan`.
    pub fn record_search(&self, sought: &'static str, request: &Request) {
        self.call.record_use(|line| {
            line.field("search", sought);
            if sought != "subject" {
                line.subject(request.subject);
            }
            line.field("workspace", request.workspace);
            line.optional(
                "action",
                Some(request.action).filter(|_| sought != "action"),
            );
            line.target(request.target);
            line.attributes("attributes", &self.call.attributes_read_for(request));
            self.write_trace(line);
        });
    }

    /// Lends the subject, if the caller may ask about it. A caller who names itself without groups
    /// gets those of its token.
    pub fn with_named_subject<T>(
        &self,
        kind: SubjectType,
        id: &str,
        groups: Option<&[JsonText]>,
        then: impl FnOnce(Subject) -> T,
    ) -> Result<T, Refusal> {
        let itself = self.call.caller.filter(|caller| match kind {
            SubjectType::User => caller.is_user(id),
            SubjectType::ServiceAccount => caller.is_account(id),
        });
        if let Some(caller) = itself
            && groups.is_none()
        {
            return Ok(caller.with_subject(then));
        }
        self.call.work.budget.spend(groups.map_or(0, <[_]>::len))?;
        let groups: Vec<&str> = groups.into_iter().flatten().map(JsonText::as_str).collect();
        // With other groups than its own, a caller would learn what those groups may do.
        if itself.is_none_or(|caller| caller.groups != groups) {
            self.require_evaluate()?;
        }
        match kind {
            SubjectType::User => Ok(then(Subject::user(id, &groups))),
            SubjectType::ServiceAccount if groups.is_empty() => {
                Ok(then(Subject::ServiceAccount(id)))
            }
            SubjectType::ServiceAccount => Err(Refusal::malformed(
                "a service account has no groups; remove them",
            )),
        }
    }

    /// [`Self::with_named_subject`], for a subject as a message gives it.
    pub fn with_subject<T>(
        &self,
        subject: &wire::Subject,
        then: impl FnOnce(Subject) -> T,
    ) -> Result<T, Refusal> {
        let id = subject.required_id()?;
        let kind = subject.known_type().ok_or_else(|| {
            Refusal::malformed("subject.type must be user, identity or service_account")
        })?;
        self.with_named_subject(kind, id, subject.groups(), then)
    }

    /// Lends the request for the resource with this id.
    pub fn with_request<T>(
        &self,
        subject: Subject,
        action: &str,
        id: &str,
        parts: &Parts,
        then: impl FnOnce(&Request) -> T,
    ) -> Result<T, Refusal> {
        let lengths = parts
            .attributes()
            .map(|(_, value)| 2 + value.as_slice().len());
        self.call.work.budget.spend(lengths.sum())?;
        let properties: Vec<_> = parts.resource.other_properties().collect();
        let resource = Resource {
            kind: parts.resource.kind.as_str(),
            // AuthZEN requires an id, so `*` stands for the type as a whole.
            name: Some(id).filter(|id| *id != "*"),
            namespace: parts.resource.namespace(),
            properties: &properties,
        };
        let request = match parts.resource.is_endpoint() {
            true => Request::endpoint(subject, action, id),
            false => Request::resource(subject, action, resource),
        };
        let request = request.in_workspace(self.workspace);
        Ok(lend_attributes(parts.attributes(), |attributes| {
            then(&request.with_attributes(attributes))
        }))
    }
}
