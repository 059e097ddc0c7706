//! Authenticates service accounts against the policy of the moment, so that disabling one or
//! removing its token takes effect at once.

use std::sync::Arc;

use jiff::Timestamp;

use super::identity::Identity;
use super::rejection::{EXPIRED, NOT_VALID, Rejection};
use crate::engine::rules::admission::AccountState;
use crate::engine::text::digest::hex;
use crate::server::snapshot::Snapshot;

/// `digest` is the SHA-256 of a token that claims to be this account's.
pub fn by_token(
    snapshot: &Snapshot,
    key: &str,
    digest: &[u8],
    now: Timestamp,
) -> Result<Arc<Identity>, Rejection> {
    let account = snapshot.document().service_account(key).ok_or(NOT_VALID)?;
    let digest = hex(digest);
    let matching = account.tokens.iter();
    let matching = matching.filter(|token| token.sha256 == digest.as_str());
    // A token that is listed twice ends at the earlier time.
    match matching.map(|token| token.expires_at).min() {
        None => Err(NOT_VALID),
        Some(expiry) if expiry <= now => Err(EXPIRED),
        Some(_) => enabled_account(snapshot, key),
    }
}

/// `user_name` is the one that the API server has confirmed for a pod's token.
pub fn by_pod(snapshot: &Snapshot, user_name: &str) -> Result<Arc<Identity>, Rejection> {
    match snapshot.account_of_pod(user_name) {
        Some(key) => enabled_account(snapshot, key),
        None => Err(Rejection::Lapsed(
            "no ServiceAccount names this pod's identity",
        )),
    }
}

fn enabled_account(snapshot: &Snapshot, key: &str) -> Result<Arc<Identity>, Rejection> {
    match AccountState::of(snapshot.document().service_account(key)) {
        AccountState::Enabled => Ok(Arc::new(Identity::service_account(key.into()))),
        AccountState::Disabled | AccountState::Unknown => {
            Err(Rejection::Lapsed("the service account is disabled"))
        }
    }
}
