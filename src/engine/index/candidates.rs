//! Finds the few of a subject's grants that may count for a request. Nothing here allocates.

use super::grant::{self, Grant, GrantList, MAX_INLINE_LENGTH, MAX_INLINE_LISTS, SubjectGrants};
use super::policy::Policy;
use super::prefix_index::MAX_SCANNED;
use super::resolve::{ResolvedOperation, ResolvedRequest};

impl Policy {
    /// Visits each candidate with its position, at least once. A candidate may be for another
    /// workspace, so the visitor must ask [`Grant::covers`].
    #[inline(always)]
    pub(super) fn visit_candidate_grants(
        &self,
        request: &ResolvedRequest,
        workspace: u32,
        mut visit: impl FnMut(u32, &Grant),
    ) {
        let subject = &request.subject;
        let of_groups = subject
            .external_groups
            .iter()
            .filter_map(|name| self.external_groups.get(name));
        let of_everyone = Some(subject.everyone).filter(|grants| !grants.is_empty());
        let mut others = of_groups.chain(of_everyone);
        // One loop for them all, so that the visitor is inlined only once.
        let mut next = subject.own.or_else(|| others.next());
        while let Some(grants) = next {
            self.visit_inline_lists(grants, request, &mut visit);
            for list in self.overflow_of(grants) {
                self.visit_overflow_list(*list, request, workspace, &mut visit);
            }
            next = others.next();
        }
    }

    #[inline(always)]
    fn visit_inline_lists(
        &self,
        grants: &SubjectGrants,
        request: &ResolvedRequest,
        visit: &mut impl FnMut(u32, &Grant),
    ) {
        // All lists are filtered before any grant is judged, so that the processor reads them from
        // memory side by side. Each list has 16 bits of this word.
        let mut passed: u64 = 0;
        for slot in 0..MAX_INLINE_LISTS {
            if let Some(list) = grants.inline(slot).filter(|list| !list.is_empty()) {
                let bits = grant::passing(&self.grants, list, request.bits);
                passed |= u64::from(bits) << (slot * MAX_INLINE_LENGTH);
            }
        }
        loop {
            let bit = passed.trailing_zeros() as usize;
            // With no bit left, the slot is past the last.
            let Some(list) = grants.inline(bit / MAX_INLINE_LENGTH) else {
                return;
            };
            let id = list.nth(bit % MAX_INLINE_LENGTH);
            visit(id.number(), &self.grants[id]);
            // Clears the lowest bit.
            passed &= passed - 1;
        }
    }

    #[inline(never)]
    fn visit_overflow_list(
        &self,
        list: GrantList,
        request: &ResolvedRequest,
        workspace: u32,
        visit: &mut dyn FnMut(u32, &Grant),
    ) {
        let resource = match &request.operation {
            ResolvedOperation::Resource(numbered) => Some(numbered.operation.resource),
            ResolvedOperation::Endpoint(_) => None,
        };
        for run in grant::runs_covering(&self.grants, list, workspace) {
            let mut offer = |offset: usize, grant: &Grant| {
                if grant.filter.passes(request.bits) {
                    visit(run.nth(offset).number(), grant);
                }
            };
            if run.len() > MAX_SCANNED
                && let Some(by_prefix) = self.long_runs.get(&run.start())
            {
                by_prefix.visit(&self.grants[run], resource, offer);
            } else {
                for (offset, grant) in self.grants[run].iter().enumerate() {
                    offer(offset, grant);
                }
            }
        }
    }
}
