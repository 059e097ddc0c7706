//! What the log must say of a call's caller and impersonator, so that their part can be evaluated again.

use super::auth::Identity;
use super::call::Call;
use super::log::{AttributesRead, LogLines};
use crate::engine::rules::policy_type::PolicyAction;
use crate::engine::{POLICY_TYPE, Request, Resource};

#[derive(Default)]
pub struct Trace {
    /// What the caller needed of `ambit.policy`.
    on_policy: Option<PolicyAction>,
    caller_attributes: AttributesRead,
    impersonator_attributes: AttributesRead,
}

impl Trace {
    /// `borrowed` is whom the call's impersonator, if it has one, acts as.
    pub fn of<'w>(
        call: &Call,
        on_policy: Option<PolicyAction>,
        borrowed: Option<&Identity>,
        workspaces: impl IntoIterator<Item = &'w str>,
    ) -> Self {
        let mut trace = Self {
            on_policy: on_policy.filter(|_| call.caller.is_some()),
            ..Self::default()
        };
        for workspace in workspaces.into_iter().filter(|_| call.server.log.is_on()) {
            let read = |who: &Identity, action: PolicyAction, resource: Resource| {
                call.with_actor(who, |actor| {
                    let request = Request::resource(actor.subject, action.as_str(), resource);
                    let request = request.with_attributes(actor.attributes);
                    call.attributes_read_for(&request.in_workspace(workspace))
                })
            };
            let policy = Resource::of_type(POLICY_TYPE);
            if let Some((caller, action)) = call.caller.zip(on_policy) {
                trace.caller_attributes.extend(read(caller, action, policy));
            }
            if let Some((impersonator, borrowed)) = call.impersonator.zip(borrowed) {
                let named = policy.named(borrowed.label());
                let found = read(impersonator, PolicyAction::Impersonate, named);
                trace.impersonator_attributes.extend(found);
            }
        }
        trace
    }

    pub fn write(&self, call: &Call, line: &mut LogLines) {
        line.optional("onPolicy", self.on_policy.map(PolicyAction::as_str));
        let matters = |_: &&Identity| self.on_policy.is_some() || call.impersonator.is_some();
        line.optional(
            "callerGroups",
            call.caller.filter(matters).map(|who| &who.groups),
        );
        line.attributes("callerAttributes", &self.caller_attributes);
        line.optional(
            "impersonatorGroups",
            call.impersonator.map(|who| &who.groups),
        );
        line.attributes("impersonatorAttributes", &self.impersonator_attributes);
    }
}
