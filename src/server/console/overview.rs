//! The console's first page: what needs an auditor's attention.

use jiff::SignedDuration;
use serde_json::json;

use super::binding_row::{self, Effect};
use super::subjects::{next_expiry, summaries};
use super::viewer::{Shown, Viewer};
use super::visible::Visible;
use crate::engine::document::{Enforcement, Principal};

const SOON: SignedDuration = SignedDuration::from_hours(14 * 24);
const ROWS_PER_PAGE: usize = 10;
const MAX_BINDINGS_TO_COUNT: usize = 30_000;

pub fn overview(viewer: &Viewer) -> Shown {
    let visible = Visible::to(viewer)?;
    let document = viewer.document();
    let is_soon = |end: &_| viewer.now < *end && viewer.now.duration_until(*end) <= SOON;

    let (mut suspensions, mut expiring) = (Vec::new(), Vec::new());
    for (key, seen) in &visible.bindings {
        let expiry = seen.binding.expires_at;
        let has_ended = expiry.is_some_and(|end| end <= viewer.now);
        if !has_ended && binding_row::effect_of(viewer, seen.binding) == Effect::Suspends {
            suspensions.push(*key);
        }
        expiring.extend(expiry.filter(is_soon).map(|end| (end, *key)));
    }
    expiring.sort();

    let mut tokens = Vec::new();
    for key in visible.listed(&document.service_accounts) {
        let account = visible.account(key).filter(|account| !account.disabled);
        let expiry = account.and_then(|account| next_expiry(account, viewer.now));
        tokens.extend(expiry.filter(is_soon).map(|end| (end, key)));
    }
    tokens.sort();

    let settings = visible.workspaces.iter();
    let settings = settings.filter_map(|name| Some((name, document.workspace(name)?)));
    let lax = Vec::from_iter(settings.filter(|(_, one)| one.enforcement != Enforcement::Enforce));

    // The counts are the least of the page, so it does without them where there are too many names.
    let is_small = visible.bindings.len() <= MAX_BINDINGS_TO_COUNT;
    let subjects = is_small.then(|| summaries(&visible, |_| true));
    let subjects = subjects.transpose()?;
    let count = |is_of_sort: fn(&&Principal) -> bool| {
        subjects
            .as_ref()
            .map(|all| all.keys().filter(is_of_sort).count())
    };
    viewer.shown(&json!({
        "counts": {
            "workspaces": visible.workspaces.len(),
            "people": count(|one| matches!(one, Principal::User(_))),
            "groups": count(|one| matches!(one, Principal::Group(_) | Principal::RbacGroup(_))),
            "accounts": count(|one| matches!(one, Principal::ServiceAccount(_))),
            "apis": visible.apis().count(),
        },
        "suspensions": viewer.page_at("suspensions", &suspensions, ROWS_PER_PAGE, |key| visible.row(key, Vec::new())),
        "expiring": viewer.page_at("expiring", &expiring, ROWS_PER_PAGE, |(_, key)| visible.row(key, Vec::new())),
        "tokens": viewer.page_at("tokens", &tokens, ROWS_PER_PAGE, |(end, key)| json!({"account": key, "expiresAt": end})),
        "lax": viewer.page_at("lax", &lax, ROWS_PER_PAGE, |(name, one)| json!({"name": name, "enforcement": one.enforcement})),
    }))
}
