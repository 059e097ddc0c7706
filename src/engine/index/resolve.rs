//! Looks up a request's names, and has rule 1 check it.
//!
//! The index holds only well-formed names, so finding one there stands in for checking it.

use super::grant::SubjectGrants;
use super::home::Homes;
use super::layer::Layer;
use super::namespaces::NO_NAMESPACE;
use super::policy::{IndexedWorkspace, Policy};
use super::words::{NumberedWords, WordId};
use crate::engine::request::{Operation, Request, RequestError, Resource, Subject, Target};
use crate::engine::rules::admission::{self, AccountState, WellFormedParts};

/// A well-formed request, with what was found while checking it.
#[derive(Clone, Copy, Debug)]
pub struct ResolvedRequest<'a> {
    pub subject: Subject<'a>,
    pub workspace: Option<&'a IndexedWorkspace>,
    pub operation: Operation<'a>,
    /// What the subject holds under its own name in the workspace's own layer.
    pub own: Option<&'a SubjectGrants>,
    /// For that layer.
    pub numbers: Numbers,
}

/// The numbers that a resource request's names have for one layer.
#[derive(Clone, Copy, Debug)]
pub struct Numbers {
    /// Among the words of its main home.
    pub words: NumberedWords,
    pub namespace: u32,
}

impl Numbers {
    pub const NONE: Self = Self {
        words: NumberedWords::OTHER,
        namespace: NO_NAMESPACE,
    };

    /// Notes in `known` which of the names the layer has.
    #[inline(always)]
    pub fn of(
        action: &str,
        resource: &Resource,
        layer: &Layer,
        homes: &Homes,
        known: &mut WellFormedParts,
    ) -> Self {
        let mut numbers = Self::NONE;
        // A longer one is malformed, and each of its ancestors would be looked up.
        if let Some(text) = resource
            .namespace
            .filter(|text| text.len() <= admission::MAX_TEXT)
        {
            let own = layer.namespaces.number(text);
            known.namespace = own.is_some();
            numbers.namespace = own.unwrap_or_else(|| layer.namespaces.inherited_number(text));
        }
        if let Some(home) = layer.main_home {
            numbers.words = homes.all[home]
                .roles
                .vocabulary
                .number(resource.kind, action);
            known.kind = numbers.words.kind != WordId::OTHER;
            known.action = numbers.words.action != WordId::OTHER;
        }
        numbers
    }
}

impl Policy {
    #[inline]
    pub(super) fn account_state(&self, subject: Subject) -> AccountState {
        match subject {
            Subject::User { .. } => AccountState::Enabled,
            Subject::ServiceAccount(key) => self.homes.account_state(key),
        }
    }

    /// Lends the resolved request, unless it is malformed.
    #[inline]
    pub(super) fn resolve<T>(
        &self,
        request: &Request,
        then: impl FnOnce(&ResolvedRequest) -> T,
    ) -> Result<T, RequestError> {
        let subject = request.subject;
        let workspace = self.indexed_workspace(request.workspace);
        let own = workspace.and_then(|workspace| workspace.own.subjects.own(subject));
        let mut known = WellFormedParts {
            user: own.is_some(),
            workspace: workspace.is_some(),
            ..WellFormedParts::default()
        };
        match &request.target {
            Target::Resource(resource) => {
                let numbers = workspace.map_or(Numbers::NONE, |workspace| {
                    Numbers::of(
                        request.action,
                        resource,
                        &workspace.own,
                        &self.homes,
                        &mut known,
                    )
                });
                let operation = admission::resource_operation(request, resource, known)?;
                Ok(then(&ResolvedRequest {
                    subject,
                    workspace,
                    operation: Operation::Resource(operation),
                    own,
                    numbers,
                }))
            }
            Target::Endpoint(raw) => {
                admission::with_endpoint_operation(request, raw, known, |operation| {
                    then(&ResolvedRequest {
                        subject,
                        workspace,
                        operation: Operation::Endpoint(operation),
                        own,
                        numbers: Numbers::NONE,
                    })
                })
            }
        }
    }
}
