//! The console's lists of people, groups and service accounts, and the page of each one.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};

use super::binding_row::{self, BINDINGS_PER_PAGE, Effect};
use super::viewer::{Shown, Viewer};
use super::visible::Visible;
use crate::engine::analysis::Who;
use crate::engine::document::{Principal, ServiceAccount};
use crate::engine::rules::user_names::canonical;
use crate::engine::text::Text;
use crate::server::reply::Refusal;

const SUBJECTS_PER_PAGE: usize = 50;
const MAX_GROUPS_SHOWN: usize = 200;
const STEPS_PER_NAME: usize = 30;
const BYTES_PER_NAME: usize = 110;

/// What the viewer's workspaces have for one subject.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Summary {
    /// A binding that is held in two ways counts twice.
    bindings: u32,
    groups: u32,
    /// Some active binding does nothing but deny.
    denied: bool,
    suspended: bool,
}

impl Summary {
    fn add(&mut self, other: Self) {
        self.bindings += other.bindings;
        self.groups += other.groups;
        self.denied |= other.denied;
        self.suspended |= other.suspended;
    }
}

/// Each subject of the wanted sort that the viewer's workspaces know of.
pub fn summaries(
    visible: &Visible,
    is_wanted: impl Fn(&Principal) -> bool,
) -> Result<BTreeMap<Principal, Summary>, Refusal> {
    let viewer = visible.viewer;
    let budget = &viewer.work.budget;
    let mut all = BTreeMap::<Principal, Summary>::new();
    let mut add = |principal: &Principal, summary| {
        budget.spend(STEPS_PER_NAME)?;
        if is_wanted(principal) {
            let known = all.len();
            all.entry(canonical(principal)).or_default().add(summary);
            budget.keep((all.len() - known) * BYTES_PER_NAME)?;
        }
        Ok::<_, Refusal>(())
    };
    let mut of_groups = BTreeMap::from_iter(
        visible
            .group_keys()
            .into_iter()
            .map(|key| (key, Summary::default())),
    );
    for seen in visible.bindings.values() {
        let effect = binding_row::effect_of(viewer, seen.binding);
        let is_active = binding_row::is_active(viewer, seen.binding);
        let summary = Summary {
            bindings: 1,
            groups: 0,
            denied: is_active && effect == Effect::Denies,
            suspended: is_active && effect == Effect::Suspends,
        };
        for subject in &seen.binding.subjects {
            match subject {
                Principal::RbacGroup(key) => of_groups.entry(key).or_default().add(summary),
                other => add(other, summary)?,
            }
        }
    }
    for (key, summary) in of_groups {
        add(&Principal::RbacGroup(key.clone()), summary)?;
        for member in visible.group(key).iter().flat_map(|group| &group.members) {
            add(
                member,
                Summary {
                    groups: 1,
                    ..summary
                },
            )?;
        }
    }
    for key in visible.listed(&viewer.document().service_accounts) {
        add(&Principal::ServiceAccount(key.clone()), Summary::default())?;
    }
    Ok(all)
}

pub fn people(viewer: &Viewer) -> Shown {
    list(viewer, |one| matches!(one, Principal::User(_)))
}

pub fn groups(viewer: &Viewer) -> Shown {
    list(viewer, |one| {
        matches!(one, Principal::RbacGroup(_) | Principal::Group(_))
    })
}

pub fn accounts(viewer: &Viewer) -> Shown {
    list(viewer, |one| matches!(one, Principal::ServiceAccount(_)))
}

fn list(viewer: &Viewer, is_of_sort: fn(&Principal) -> bool) -> Shown {
    let visible = Visible::to(viewer)?;
    let is_wanted = |one: &Principal| {
        is_of_sort(one) && one.name().is_some_and(|name| viewer.filter_matches(name))
    };
    let mut rows = Vec::from_iter(summaries(&visible, is_wanted)?);
    let group_of = |principal: &Principal| match principal {
        Principal::RbacGroup(key) => visible.group(key),
        _ => None,
    };
    let members = |principal: &Principal| group_of(principal).map(|group| group.members.len());
    let (column, is_reversed) = viewer.sorting();
    rows.sort_by(|(one, _), (other, _)| one.name().cmp(&other.name()));
    match column {
        "bindings" => rows.sort_by_key(|(_, summary)| Reverse(summary.bindings)),
        "groups" => rows.sort_by_key(|(_, summary)| Reverse(summary.groups)),
        "members" => rows.sort_by_key(|(principal, _)| Reverse(members(principal))),
        _ => {}
    }
    if is_reversed {
        rows.reverse();
    }
    viewer.shown(
        &viewer.page(&rows, SUBJECTS_PER_PAGE, |(principal, summary)| {
            json!({
                "who": Who::from(principal),
                "summary": summary,
                "members": members(principal),
                "account": account_of(&visible, principal),
            })
        }),
    )
}

/// When the first of its tokens that are still good will expire.
pub fn next_expiry(account: &ServiceAccount, now: Timestamp) -> Option<Timestamp> {
    let expiries = account.tokens.iter().map(|token| token.expires_at);
    expiries.filter(|end| now < *end).min()
}

/// Nothing of a token's digest is shown.
fn account_of(visible: &Visible, principal: &Principal) -> Option<Value> {
    let Principal::ServiceAccount(key) = principal else {
        return None;
    };
    let (account, now) = (visible.account(key)?, visible.viewer.now);
    let tokens = account.tokens.iter().filter(|token| now < token.expires_at);
    Some(json!({
        "disabled": account.disabled,
        "tokens": tokens.count(),
        "nextExpiry": next_expiry(account, now),
        "pod": account.kubernetes_service_account,
    }))
}

pub fn principal_in_query(viewer: &Viewer) -> Result<Principal, Refusal> {
    let name = viewer.param("name").map(Text::from);
    let principal = match viewer.param("kind").unwrap_or("User") {
        "User" => name.map(Principal::User),
        "Group" => name.map(Principal::Group),
        "RbacGroup" => name.map(Principal::RbacGroup),
        "ServiceAccount" => name.map(Principal::ServiceAccount),
        _ => None,
    };
    principal.ok_or_else(|| Refusal::malformed("choose a person, a group or a service account"))
}

pub fn subject(viewer: &Viewer) -> Shown {
    let principal = canonical(&principal_in_query(viewer)?);
    let visible = Visible::to(viewer)?;
    let is_it = |other: &Principal| {
        viewer.work.budget.spend(STEPS_PER_NAME / 10).is_ok() && canonical(other) == principal
    };
    let has_it = |key: &&Text| {
        visible
            .group(key)
            .is_some_and(|group| group.members.iter().any(is_it))
    };
    let member_of: BTreeSet<&Text> = visible.group_keys().into_iter().filter(has_it).collect();

    let mut bindings = Vec::new();
    for (key, seen) in &visible.bindings {
        let subjects = seen.binding.subjects.iter();
        let through = Vec::from_iter(subjects.clone().filter_map(|subject| match subject {
            Principal::RbacGroup(key) => member_of.get(key).copied(),
            _ => None,
        }));
        let is_of_all = |one: &Principal| {
            *one == Principal::AllUsers && matches!(principal, Principal::User(_))
        };
        if !through.is_empty() || subjects.clone().any(|one| is_it(one) || is_of_all(one)) {
            bindings.push((*key, through));
        }
    }

    let group_key = Some(&principal).filter(|one| matches!(one, Principal::RbacGroup(_)));
    let group_key = group_key.and_then(Principal::name);
    let members = group_key.and_then(|key| visible.group(key)).map(|group| {
        let matches = |one: &&Principal| one.name().is_some_and(|name| viewer.filter_matches(name));
        let mut members = Vec::from_iter(group.members.iter().filter(matches));
        members.sort_by_key(|member| member.name());
        viewer.page_at("members", &members, SUBJECTS_PER_PAGE, |member| {
            Who::from(*member)
        })
    });
    let is_object = matches!(
        principal,
        Principal::RbacGroup(_) | Principal::ServiceAccount(_)
    );
    viewer.shown(&json!({
        "who": Who::from(&principal),
        "isHidden": is_object && !principal.name().is_some_and(|key| visible.is_open(key)),
        "account": account_of(&visible, &principal),
        "members": members,
        "memberOf": Vec::from_iter(member_of.iter().take(MAX_GROUPS_SHOWN)),
        "bindings": viewer.page(&bindings, BINDINGS_PER_PAGE, |(key, through)| visible.row(key, through.clone())),
    }))
}
