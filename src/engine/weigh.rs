//! Sums up what a subject's grants do to a request. Nothing here allocates.

use jiff::Timestamp;

use super::index::endpoints::{Endpoint, Held, Trie};
use super::index::role::RoleIndex;
use super::index::table::Id;
use super::index::tally::{Force, Tally};
use super::index::{ANY_WORKSPACE, Grant, Policy, Terms, WorkspaceIndex};
use super::lookup::{Aim, Query};

/// The rules that count: those of tenant bindings, and those of platform bindings.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tallies {
    pub tenant: Tally,
    pub platform: Tally,
}

impl Tallies {
    #[inline]
    fn add(&mut self, platform: bool, tally: Tally) {
        self.platform = self.platform.and(tally.only_if(platform));
        self.tenant = self.tenant.and(tally.only_if(!platform));
    }
}

impl Grant {
    /// Without a short cut, since this cannot be predicted.
    #[inline]
    pub(super) fn covers(&self, id: Id<WorkspaceIndex>) -> bool {
        (self.workspace == id.number()) | (self.workspace == ANY_WORKSPACE)
    }
}

impl Policy {
    /// What a role's rules do to the request. `named` says whether the binding names the workspace.
    pub(super) fn role_tally(
        &self,
        role: &RoleIndex,
        aim: &Aim,
        here: &WorkspaceIndex,
        named: bool,
    ) -> Tally {
        match (aim, role.endpoints) {
            (Aim::Resource(sought), _) => role.resource_tally(sought),
            (Aim::Endpoint(asked), Some((trie, bit))) => {
                self.tries[trie].verdicts(asked, &here.name).of(bit, named)
            }
            (Aim::Endpoint(_), None) => Tally::default(),
        }
    }

    /// What the rules do that count, under any terms. The two functions below are short cuts for plain ones.
    #[inline(never)]
    pub(super) fn weigh(
        &self,
        grant: &Grant,
        aim: &Aim,
        id: Id<WorkspaceIndex>,
        now: Timestamp,
    ) -> Tally {
        if !grant.covers(id) {
            return Tally::default();
        }
        let (
            &Terms {
                role, scope, named, ..
            },
            here,
        ) = (&self.terms[grant.terms], &self.workspaces[id]);
        let (role, scope) = (&self.roles[role], &self.scopes[scope]);
        let tally = self.role_tally(role, aim, here, named);
        let kept = |force| {
            Some(tally.levels(force))
                .filter(|levels| *levels != 0 && scope.admit(aim, force, here, now).is_ok())
        };
        let allow = if role.inert || scope.inert {
            None
        } else {
            kept(Force::Allow)
        };
        Tally::new([kept(Force::Deny), allow, kept(Force::Shadow)].map(Option::unwrap_or_default))
    }

    #[inline]
    pub(super) fn tallies(&self, query: &Query, id: Id<WorkspaceIndex>, now: Timestamp) -> Tallies {
        let sought = match &query.aim {
            Aim::Resource(sought) => sought,
            Aim::Endpoint(asked) => return self.endpoint_tallies(query, asked, id, now),
        };
        let mut sum = Tallies::default();
        self.sift(
            query,
            id,
            #[inline(always)]
            |_, grant| {
                let terms = &self.terms[grant.terms];
                let tally = match terms.are_plain {
                    true => (self.roles[terms.role].resource_tally(sought))
                        .only_if(grant.covers(id) & terms.namespaces.contains(sought.namespace)),
                    false => self.weigh(grant, &query.aim, id, now),
                };
                sum.add(terms.platform, tally);
            },
        );
        sum
    }

    /// Gathers the roles that share a trie, and walks it once for them all.
    #[inline(never)]
    fn endpoint_tallies(
        &self,
        query: &Query,
        asked: &Endpoint,
        id: Id<WorkspaceIndex>,
        now: Timestamp,
    ) -> Tallies {
        let (mut sum, mut gathering, mut held) =
            (Tallies::default(), None::<Id<Trie>>, Held::default());
        self.sift(
            query,
            id,
            #[inline(always)]
            |_, grant| {
                let terms = &self.terms[grant.terms];
                let Some((trie, own)) = &terms.endpoints else {
                    return sum.add(terms.platform, self.weigh(grant, &query.aim, id, now));
                };
                if let Some(last) = gathering
                    .replace(*trie)
                    .filter(|last| last.number() != trie.number())
                {
                    self.walk(last, std::mem::take(&mut held), asked, id, &mut sum);
                }
                held.add_if(own, grant.covers(id));
            },
        );
        gathering
            .into_iter()
            .for_each(|last| self.walk(last, held, asked, id, &mut sum));
        sum
    }

    #[inline(never)]
    fn walk(
        &self,
        trie: Id<Trie>,
        held: Held,
        asked: &Endpoint,
        id: Id<WorkspaceIndex>,
        sum: &mut Tallies,
    ) {
        let Held([tenant, tenant_named, platform, platform_named]) = held;
        // None of them is held in this workspace, so another tenant's trie is never walked.
        if tenant | tenant_named | platform | platform_named == 0 {
            return;
        }
        let verdicts = self.tries[trie].verdicts(asked, &self.workspaces[id].name);
        sum.add(false, verdicts.of_both(tenant, tenant_named));
        sum.add(true, verdicts.of_both(platform, platform_named));
    }
}
