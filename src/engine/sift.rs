//! Finds the few of a subject's grants that may count for a request. Nothing here allocates.

use super::index::shortlist::SHORT;
use super::index::sieve::{self, LANE};
use super::index::table::Id;
use super::index::{Grant, Holding, Policy, WorkspaceIndex};
use super::lookup::{Aim, Query};

impl Policy {
    /// Visits each candidate and its position, at least once. It may be another workspace's.
    #[inline(always)]
    pub(super) fn sift(
        &self,
        query: &Query,
        id: Id<WorkspaceIndex>,
        mut visit: impl FnMut(u32, &Grant),
    ) {
        let (groups, everyone) = self.memberships(&query.subject);
        let external = groups
            .iter()
            .filter_map(|name| self.external_groups.entry(name));
        let mut rest = external.chain(Some(everyone).filter(|all| !all.is_empty()));
        let mut next = query.own.ok().flatten().or_else(|| rest.next());
        while let Some(holdings) = next {
            // All are sifted before any is judged, so that reading one need not wait for the last.
            let mut passed = 0;
            for place in 0..4 {
                if let Some(holding) = holdings.short(place).filter(|holding| holding.len() > 0) {
                    let bits = sieve::passing(
                        self.grants.from(holding.start()),
                        holding.len(),
                        query.bits,
                    );
                    passed |= u64::from(bits) << (place * LANE);
                }
            }
            while let Some(holding) = holdings.short(passed.trailing_zeros() as usize / LANE) {
                let position = holding.nth(passed.trailing_zeros() % LANE as u32);
                visit(position.number(), &self.grants[position]);
                passed &= passed - 1;
            }
            for holding in self.further_holdings(holdings) {
                self.sift_runs(*holding, query, id, &mut visit);
            }
            next = rest.next();
        }
    }

    #[inline(never)]
    fn sift_runs(
        &self,
        holding: Holding,
        query: &Query,
        id: Id<WorkspaceIndex>,
        visit: &mut dyn FnMut(u32, &Grant),
    ) {
        let resource = if let Aim::Resource(sought) = &query.aim {
            Some(sought.resource)
        } else {
            None
        };
        for run in self.runs(holding, id) {
            let mut judge = |offset: usize, grant: &Grant| {
                if grant.sieve.passes(query.bits) {
                    visit(run.start() + offset as u32, grant);
                }
            };
            match (run.len() > SHORT)
                .then(|| self.crowds.get(&run.start()))
                .flatten()
            {
                Some(shortlist) => shortlist.visit(&self.grants[run], resource, judge),
                None => self.grants[run]
                    .iter()
                    .enumerate()
                    .for_each(|(offset, grant)| judge(offset, grant)),
            }
        }
    }
}
