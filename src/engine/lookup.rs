//! Checks a request and looks up its names. A name that the index has is well formed, so only the others are checked.

use super::POLICY_TYPE;
use super::decide::Reason;
use super::index::endpoints::Endpoint;
use super::index::selector::{Sought, WordId};
use super::index::table::Id;
use super::index::{Holdings, Policy, WorkspaceIndex, sieve};
use super::names::{folds, has_upper_case};
use super::path::{Actions, with_clean_path};
use super::request::{Known, Request, RequestError, Subject, Target};

/// A well-formed request, in the form that the index matches.
#[derive(Clone, Copy, Debug)]
pub struct Query<'a> {
    pub subject: Subject<'a>,
    /// What the subject holds under its own name, or why it is denied outright.
    pub own: Result<Option<&'a Holdings>, Reason>,
    pub workspace: Option<Id<WorkspaceIndex>>,
    pub aim: Aim<'a>,
    /// For the [`sieve`].
    pub bits: u64,
}

#[derive(Clone, Copy, Debug)]
pub enum Aim<'a> {
    Endpoint(Endpoint<'a>),
    Resource(Sought<'a>),
}

impl Query<'_> {
    pub fn is_on_policy(&self) -> bool {
        matches!(self.aim, Aim::Resource(sought) if sought.resource.kind.eq_ignore_ascii_case(POLICY_TYPE))
    }
}

impl Policy {
    /// `None` for a user whom the policy does not name.
    #[inline(always)]
    pub(super) fn own_holdings(&self, subject: &Subject) -> Result<Option<&Holdings>, Reason> {
        match *subject {
            Subject::User { name, .. } => Ok(self
                .users
                .entry(name)
                .or_else(|| folds(name).then(|| self.users.folded_entry(name)).flatten())),
            Subject::ServiceAccount(key) => match self.service_accounts.entry(key) {
                None => Err(Reason::UnknownServiceAccount),
                Some(None) => Err(Reason::ServiceAccountDisabled),
                Some(held) => Ok(held.as_ref()),
            },
        }
    }

    /// The subject's external groups, and what every subject of its sort holds.
    #[inline(always)]
    pub(super) fn memberships<'a>(&self, subject: &Subject<'a>) -> (&'a [&'a str], &Holdings) {
        match *subject {
            Subject::User { groups, .. } => (groups, &self.all_users),
            Subject::ServiceAccount(_) => (&[], &self.all_service_accounts),
        }
    }

    #[inline]
    pub(super) fn with_query<T>(
        &self,
        request: &Request,
        then: impl FnOnce(&Query) -> T,
    ) -> Result<T, RequestError> {
        let (subject, own) = (request.subject, self.own_holdings(&request.subject));
        let workspace = self.workspace_ids.get(request.workspace);
        let known = Known {
            user: matches!(own, Ok(Some(_))),
            workspace: workspace.is_some(),
            ..Known::default()
        };
        match &request.target {
            Target::Resource(resource) => {
                let (kind, action) = (
                    self.words.kinds.find(resource.kind),
                    self.words.actions.find(request.action),
                );
                let number = resource
                    .namespace
                    .map_or(Some(0), |namespace| self.namespaces.number(namespace));
                request.check(Known {
                    kind: kind.is_some(),
                    action: action.is_some(),
                    namespace: number.is_some(),
                    ..known
                })?;
                let (kind, action) = (
                    kind.unwrap_or(WordId::OTHER),
                    action.unwrap_or(WordId::OTHER),
                );
                let namespace = number.unwrap_or_else(|| {
                    self.namespaces
                        .inherited_number(resource.namespace.unwrap_or_default())
                });
                let bit = sieve::permission(kind, action);
                let aim = Aim::Resource(Sought {
                    resource,
                    kind,
                    action,
                    bit,
                    namespace,
                });
                Ok(then(&Query {
                    subject,
                    own,
                    workspace,
                    aim,
                    bits: bit | sieve::namespace(namespace),
                }))
            }
            Target::Endpoint(raw) => {
                const ACTIONS: &str = "on an endpoint it is read, create, update or delete, \
                                       or GET, HEAD, OPTIONS, POST, PUT, PATCH or DELETE";
                request.check(known)?;
                let action = Actions::of_request(request.action)
                    .ok_or_else(|| RequestError::new("action", request.action, ACTIONS))?;
                let ask = |path: &str| {
                    let aim = Aim::Endpoint(Endpoint {
                        path,
                        action,
                        has_upper_case: has_upper_case(path),
                    });
                    then(&Query {
                        subject,
                        own,
                        workspace,
                        aim,
                        bits: sieve::ENDPOINTS,
                    })
                };
                with_clean_path(raw, ask).map_err(|cause| RequestError::new("path", raw, cause))
            }
        }
    }
}
