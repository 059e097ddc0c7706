//! Finds the few of a subject's grants in one layer that may count for a request. Nothing here
//! allocates.

use super::filter::RequestBits;
use super::grant::{self, Grant, GrantList, MAX_INLINE_LENGTH, MAX_INLINE_LISTS, SubjectGrants};
use super::home::Homes;
use super::layer::Layer;
use super::prefix_index::MAX_SCANNED;
use super::subject_map::KnownAs;
use super::table::{Id, Span};
use crate::engine::budget::{Budget, OverBudget};
use crate::engine::request::{Resource, Subject};

/// What looking up one of the subject's names costs, with filtering the lists that are found.
const STEPS_PER_NAME: usize = 10;

/// What finding one binding in a long list costs, where filtering one grant costs a step.
const STEPS_TO_SEARCH: usize = 16;

/// One subject's grants in one layer.
#[derive(Clone, Copy)]
pub struct Holder<'a> {
    pub layer: &'a Layer,
    pub homes: &'a Homes,
    pub budget: &'a Budget,
    pub subject: Subject<'a>,
    /// What it holds under its own name, if the layer has that.
    pub own: Option<&'a SubjectGrants>,
}

/// What tells the grants that may count from the rest.
#[derive(Clone, Copy)]
pub struct Sought<'a> {
    pub bits: RequestBits,
    pub resource: Option<&'a Resource<'a>>,
    /// Its own name.
    pub workspace: &'a str,
}

impl<'a> Holder<'a> {
    /// Whether it is plain, without another look-up, that the subject holds nothing here.
    #[inline]
    pub fn holds_nothing(&self) -> bool {
        self.own.is_none()
            && self.layer.unexpanded.is_empty()
            && self.subject.groups().is_empty()
            && self.layer.subjects.shared(self.subject).next().is_none()
    }

    /// Visits each candidate with its position, at least once, unless the budget runs out.
    #[inline(always)]
    pub fn visit_candidates(&self, sought: &Sought, mut visit: impl FnMut(Id<Grant>, &Grant)) {
        if !self.subject.groups().is_empty() && self.pay_for_names().is_err() {
            return;
        }
        let shared = self.layer.subjects.shared(self.subject);
        let mut others = shared.map(|(_, grants)| grants);
        // One loop for them all, so that the visitor is inlined only once.
        let mut next = self.own.or_else(|| others.next());
        while let Some(grants) = next {
            self.visit_inline_lists(grants, sought.bits, &mut visit);
            for list in grants.overflow(&self.layer.overflow) {
                if self.visit_list(*list, sought, &mut visit).is_err() {
                    return;
                }
            }
            next = others.next();
        }
        if !self.layer.unexpanded.is_empty() {
            _ = self.visit_unexpanded(&mut |list, _| _ = self.visit_list(list, sought, &mut visit));
        }
    }

    /// Visits every list, unless the budget runs out.
    pub fn visit_lists(
        &self,
        visit: &mut dyn FnMut(GrantList, KnownAs<'a>),
    ) -> Result<(), OverBudget> {
        self.pay_for_names()?;
        for (known_as, grants) in self.layer.subjects.all(self.subject) {
            let inline = (0..MAX_INLINE_LISTS).filter_map(|slot| grants.inline(slot));
            let overflow = grants.overflow(&self.layer.overflow).iter().copied();
            for list in inline.chain(overflow).filter(|list| !list.is_empty()) {
                self.budget.spend(1)?;
                visit(list, known_as);
            }
        }
        self.visit_unexpanded(visit)
    }

    fn pay_for_names(&self) -> Result<(), OverBudget> {
        let names = 1 + self.subject.groups().len();
        self.budget.spend(STEPS_PER_NAME * names)
    }

    #[inline(always)]
    fn visit_inline_lists(
        &self,
        grants: &SubjectGrants,
        bits: RequestBits,
        visit: &mut impl FnMut(Id<Grant>, &Grant),
    ) {
        // All lists are filtered before any grant is judged, so that the processor reads them from
        // memory side by side. Each list has 16 bits of this word.
        let mut passed: u64 = 0;
        for slot in 0..MAX_INLINE_LISTS {
            if let Some(list) = grants.inline(slot).filter(|list| !list.is_empty()) {
                let passing = grant::passing(&self.layer.grants, list, bits);
                passed |= u64::from(passing) << (slot * MAX_INLINE_LENGTH);
            }
        }
        loop {
            let bit = passed.trailing_zeros() as usize;
            // With no bit left, the slot is past the last.
            let Some(list) = grants.inline(bit / MAX_INLINE_LENGTH) else {
                return;
            };
            let position = list.nth(bit % MAX_INLINE_LENGTH);
            visit(position, &self.layer.grants[position]);
            // Clears the lowest bit.
            passed &= passed - 1;
        }
    }

    #[inline(never)]
    fn visit_unexpanded(
        &self,
        visit: &mut dyn FnMut(GrantList, KnownAs<'a>),
    ) -> Result<(), OverBudget> {
        for bound in &self.layer.unexpanded {
            self.pay_for_names()?;
            // Without them a deny could be missed, so no answer may be given.
            let Some(memberships) = &self.homes.all[bound.home].memberships else {
                self.budget.cancel();
                return Err(OverBudget);
            };
            for (known_as, groups) in memberships.members.all(self.subject) {
                let visit = |list| visit(list, known_as);
                memberships.visit_bound(*groups, &bound.lists, self.budget, visit)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn visit_list(
        &self,
        list: GrantList,
        sought: &Sought,
        visit: &mut dyn FnMut(Id<Grant>, &Grant),
    ) -> Result<(), OverBudget> {
        let long_lists = &self.layer.long_lists;
        let is_long = list.len() > MAX_SCANNED;
        let Some(&needing_nothing) = is_long.then(|| long_lists.get(&list.start())).flatten()
        else {
            return self.scan(list, sought, visit);
        };
        self.scan(list.part(0..needing_nothing), sought, visit)?;
        self.search(list.part(needing_nothing..list.len()), sought, visit)
    }

    #[inline]
    fn scan(
        &self,
        list: GrantList,
        sought: &Sought,
        visit: &mut dyn FnMut(Id<Grant>, &Grant),
    ) -> Result<(), OverBudget> {
        self.budget.spend(1 + list.len())?;
        for (offset, grant) in self.layer.grants[list].iter().enumerate() {
            if grant.filter.passes(sought.bits) {
                visit(list.nth(offset), grant);
            }
        }
        Ok(())
    }

    /// Finds the layer's candidate bindings in a list that is in the order of its bindings.
    fn search(
        &self,
        list: GrantList,
        sought: &Sought,
        visit: &mut dyn FnMut(Id<Grant>, &Grant),
    ) -> Result<(), OverBudget> {
        let by_need = &self.layer.by_need;
        let candidates = by_need.candidates(sought.resource, Some(sought.workspace));
        let Some(candidates) = candidates.filter(|_| by_need.steps() < 2 * list.len()) else {
            return self.scan(list, sought, visit);
        };
        self.budget.spend(by_need.steps())?;

        let bindings = &self.layer.grant_bindings[Span::new(list.start(), list.len() as u32)];
        let mut steps_to_scan = list.len();
        for postings in candidates {
            // The candidates are those of all subjects, so they can be more than this one holds.
            let steps = STEPS_TO_SEARCH * postings.len();
            let Some(rest) = steps_to_scan.checked_sub(steps) else {
                return self.scan(list, sought, visit);
            };
            steps_to_scan = rest;
            self.budget.spend(steps)?;
            for posting in postings {
                if let Ok(offset) = bindings.binary_search(&Id::new(posting.item)) {
                    self.scan(list.part(offset..offset + 1), sought, visit)?;
                }
            }
        }
        Ok(())
    }
}
