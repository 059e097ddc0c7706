//! Looks up a request's names, and has rule 1 check it.
//!
//! The index holds only well-formed names, so finding one there stands in for checking it.

use super::filter::{Permissions, RequestBits};
use super::grant::SubjectGrants;
use super::namespaces::NO_NAMESPACE;
use super::policy::{IndexedWorkspace, Policy};
use super::role::NumberedOperation;
use super::table::Id;
use super::words::WordId;
use crate::engine::request::{
    EndpointOperation, Operation, Request, RequestError, Resource, Subject, Target,
};
use crate::engine::rules::admission::{self, AccountState, WellFormedParts};
use crate::engine::rules::user_names;

/// A well-formed request, in the form that the index matches.
#[derive(Clone, Copy, Debug)]
pub struct ResolvedRequest<'a> {
    pub subject: ResolvedSubject<'a>,
    pub workspace: Option<Id<IndexedWorkspace>>,
    pub operation: ResolvedOperation<'a>,
    pub bits: RequestBits,
}

#[derive(Clone, Copy, Debug)]
pub struct ResolvedSubject<'a> {
    pub account: AccountState,
    /// What it holds under its own name, if the policy has that.
    pub own: Option<&'a SubjectGrants>,
    pub external_groups: &'a [&'a str],
    /// What all users hold, or all service accounts.
    pub everyone: &'a SubjectGrants,
}

#[derive(Clone, Copy, Debug)]
pub enum ResolvedOperation<'a> {
    Endpoint(EndpointOperation<'a>),
    Resource(NumberedOperation<'a>),
}

impl<'a> ResolvedOperation<'a> {
    /// In the form that the rules take.
    #[inline]
    pub fn plain(&self) -> Operation<'a> {
        match self {
            Self::Endpoint(operation) => Operation::Endpoint(*operation),
            Self::Resource(numbered) => Operation::Resource(numbered.operation),
        }
    }
}

impl Policy {
    #[inline(always)]
    pub(super) fn resolve_subject<'a>(&'a self, subject: Subject<'a>) -> ResolvedSubject<'a> {
        match subject {
            Subject::User { name, groups } => ResolvedSubject {
                account: AccountState::Enabled,
                own: self.user_grants(name),
                external_groups: groups,
                everyone: &self.all_users,
            },
            Subject::ServiceAccount(key) => {
                let account = self.service_accounts.get(key);
                ResolvedSubject {
                    account: account.map_or(AccountState::Unknown, |account| account.state),
                    own: account.map(|account| &account.grants),
                    external_groups: &[],
                    everyone: &self.all_service_accounts,
                }
            }
        }
    }

    #[inline(always)]
    pub(super) fn user_grants(&self, name: &str) -> Option<&SubjectGrants> {
        // Most names come in their canonical spelling, so that is tried first.
        match self.users.get(name) {
            None if user_names::needs_folding(name) => self.users.get_in_lower_case(name),
            found => found,
        }
    }

    /// Lends the resolved request, unless it is malformed.
    #[inline]
    pub(super) fn resolve<T>(
        &self,
        request: &Request,
        then: impl FnOnce(&ResolvedRequest) -> T,
    ) -> Result<T, RequestError> {
        let subject = self.resolve_subject(request.subject);
        let workspace = self.workspace_ids.get(request.workspace).copied();
        let known = WellFormedParts {
            user: subject.own.is_some(),
            workspace: workspace.is_some(),
            ..WellFormedParts::default()
        };
        match &request.target {
            Target::Resource(resource) => {
                let numbered = self.number(request, resource, known)?;
                Ok(then(&ResolvedRequest {
                    subject,
                    workspace,
                    operation: ResolvedOperation::Resource(numbered),
                    bits: RequestBits::on_resource(numbered.permission, numbered.namespace),
                }))
            }
            Target::Endpoint(raw) => {
                admission::with_endpoint_operation(request, raw, known, |operation| {
                    then(&ResolvedRequest {
                        subject,
                        workspace,
                        operation: ResolvedOperation::Endpoint(operation),
                        bits: RequestBits::ENDPOINT,
                    })
                })
            }
        }
    }

    #[inline(always)]
    fn number<'a>(
        &self,
        request: &Request<'a>,
        resource: &'a Resource<'a>,
        mut known: WellFormedParts,
    ) -> Result<NumberedOperation<'a>, RequestError> {
        let kind = self.vocabulary.kinds.find(resource.kind);
        let action = self.vocabulary.actions.find(request.action);
        let own_namespace = resource
            .namespace
            .and_then(|text| self.namespaces.number(text));
        known.kind = kind.is_some();
        known.action = action.is_some();
        known.namespace = own_namespace.is_some();
        let operation = admission::resource_operation(request, resource, known)?;

        let kind = kind.unwrap_or(WordId::OTHER);
        let action = action.unwrap_or(WordId::OTHER);
        let namespace = match (own_namespace, resource.namespace) {
            (Some(number), _) => number,
            (None, Some(text)) => self.namespaces.inherited_number(text),
            (None, None) => NO_NAMESPACE,
        };
        Ok(NumberedOperation {
            operation,
            kind,
            action,
            permission: Permissions::on_resource(kind, action),
            namespace,
        })
    }
}
