//! Answers `who-can` in whichever way it was asked, and says which question that was.

use std::collections::BTreeSet;

use jiff::Timestamp;

use super::gateway::{ApiError, ApiQuestion};
use super::who::Who;
use super::who_can::WhoCan;
use crate::engine::budget::{Budget, OverBudget};
use crate::engine::explain::operation_in_words;
use crate::engine::index::Inspector;
use crate::engine::question::Question;
use crate::engine::request::Request;
use crate::engine::text::Text;

pub struct Inquiry<'a> {
    pub question: &'a Question,
    /// Those that "anywhere" covers, if the question names none.
    pub workspaces: &'a [&'a str],
    /// For a workspace, the groups whose members the asker may not list.
    pub hidden_groups: &'a dyn Fn(&str) -> Result<BTreeSet<Text>, OverBudget>,
    pub at: Timestamp,
    pub budget: &'a Budget,
}

impl Inquiry<'_> {
    pub fn answer(&self, inspector: &Inspector) -> Result<WhoCan, ApiError> {
        self.question.with_request(|request| {
            let mut found = match &self.question.api {
                Some(_) => self.at_gateway(inspector, request)?,
                None if self.question.anywhere => self.anywhere(inspector, request)?,
                None => self.exactly(inspector, request)?,
            };
            found.question = self.in_words(request);
            Ok(found)
        })?
    }

    fn at_gateway(&self, inspector: &Inspector, request: &Request) -> Result<WhoCan, ApiError> {
        let question = ApiQuestion::of(self.question, request);
        let guard = inspector.guard_for(question)?;
        let mut hidden = BTreeSet::new();
        for workspace in guard.iter().flat_map(|guard| guard.workspaces_asked()) {
            hidden.extend((self.hidden_groups)(workspace)?);
        }
        inspector.who_can_at_gateway(question, &hidden, self.at, self.budget)
    }

    fn anywhere(&self, inspector: &Inspector, request: &Request) -> Result<WhoCan, ApiError> {
        let workspaces = match self.question.workspace {
            Some(_) => &[request.workspace],
            None => self.workspaces,
        };
        let mut found = WhoCan::default();
        for workspace in workspaces {
            let request = &request.in_workspace(workspace);
            let hidden = (self.hidden_groups)(workspace)?;
            inspector.who_can_anywhere(request, &hidden, self.at, self.budget, &mut found)?;
        }
        found.hidden_groups.sort();
        found.hidden_groups.dedup();
        Ok(found)
    }

    fn exactly(&self, inspector: &Inspector, request: &Request) -> Result<WhoCan, ApiError> {
        let hidden = (self.hidden_groups)(request.workspace)?;
        let mut found = inspector.who_can(request, &hidden, self.at, self.budget)?;
        let listed = found.subjects.iter().map(|line| &line.who);
        let listed = listed.chain(found.conditional.iter().map(|line| &line.who));
        let listed = BTreeSet::from_iter(listed);
        let is_listed = |who: &_| listed.contains(who);
        let elsewhere = self.count_elsewhere(inspector, request, &hidden, is_listed);
        found.allowed_elsewhere = elsewhere;
        Ok(found)
    }

    /// Of those who are not listed, how many may in some namespace or for some name. It is only a hint,
    /// so it does with a part of the budget.
    pub fn count_elsewhere(
        &self,
        inspector: &Inspector,
        request: &Request,
        hidden_groups: &BTreeSet<Text>,
        is_listed: impl Fn(&Who) -> bool,
    ) -> usize {
        if request
            .as_resource()
            .is_none_or(|one| one.namespace.is_some())
        {
            return 0;
        }
        let mut found = WhoCan::default();
        _ = self.budget.lend_share(4, |share| {
            inspector.who_can_anywhere(request, hidden_groups, self.at, share, &mut found)
        });
        let others = found.subjects.iter().filter(|line| !is_listed(&line.who));
        others.count()
    }

    pub fn in_words(&self, request: &Request) -> String {
        let operation = operation_in_words(request);
        let workspace = request.workspace;
        if let Some(api) = &self.question.api {
            return format!("who may {operation} at RbacApi {api}");
        }
        if self.question.anywhere {
            return match self.question.workspace {
                Some(_) => format!("who may {operation} anywhere in workspace {workspace:?}"),
                None => format!("who may {operation} anywhere in any workspace"),
            };
        }
        let lacking = match request.as_resource().map(|one| (one.name, one.namespace)) {
            Some((None, None)) => " as a whole, with no namespace and no name",
            Some((Some(_), None)) => ", with no namespace",
            Some((None, Some(_))) => ", with no name",
            _ => "",
        };
        format!("who may {operation} in workspace {workspace:?}{lacking}")
    }
}
