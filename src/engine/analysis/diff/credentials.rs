//! Changes to how a service account proves who it is. They change no decision, but they change who
//! can ask in its name.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

use super::sides::Sides;
use crate::engine::document::ServiceAccount;
use crate::engine::rules::admission::AccountState;
use crate::engine::text::Text;

/// One sentence for each change.
pub fn changes(sides: &Sides) -> Vec<String> {
    let accounts = sides
        .both()
        .map(|side| side.document().service_accounts.keys());
    let mut changes = Vec::new();
    for key in accounts.into_iter().flatten().collect::<BTreeSet<_>>() {
        let [old, new] = sides
            .both()
            .map(|side| side.document().service_account(key));
        if old == new {
            continue;
        }
        let [old, new] = [old, new].map(|account| Credentials::of(account, sides.from));
        let sentences = new.differences_from(&old).into_iter();
        changes.extend(sentences.map(|what| format!("service account {key} {what}")));
    }
    changes
}

/// Those that work. A disabled account has none.
#[derive(Default)]
struct Credentials<'a> {
    /// The expiry of each token, by its hash.
    tokens: BTreeMap<&'a Text, Timestamp>,
    pod_identity: Option<&'a Text>,
}

impl<'a> Credentials<'a> {
    fn of(account: Option<&'a ServiceAccount>, from: Timestamp) -> Self {
        // No `..` here: a new kind of credential must be compared.
        let Some(ServiceAccount {
            tokens: listed,
            kubernetes_service_account,
            disabled: _,
        }) = account.filter(|_| AccountState::of(account) == AccountState::Enabled)
        else {
            return Self::default();
        };
        let mut tokens = BTreeMap::new();
        for token in listed {
            // A token that is listed twice ends at the earlier time.
            let expiry = tokens.entry(&token.sha256).or_insert(token.expires_at);
            *expiry = token.expires_at.min(*expiry);
        }
        tokens.retain(|_, expiry| *expiry > from);
        Self {
            tokens,
            pod_identity: kubernetes_service_account.as_ref(),
        }
    }

    fn differences_from(&self, old: &Self) -> Vec<String> {
        let mut found = Vec::new();
        for (hash, expiry) in &self.tokens {
            let was = old.tokens.get(hash);
            let hash = hash.as_str();
            match was {
                None => found.push(format!("gains the token {hash:.12}..., until {expiry}")),
                Some(was) if was != expiry => found.push(format!(
                    "keeps the token {hash:.12}... until {expiry}, instead of {was}"
                )),
                Some(_) => {}
            }
        }
        for hash in old
            .tokens
            .keys()
            .filter(|hash| !self.tokens.contains_key(*hash))
        {
            found.push(format!("loses the token {:.12}...", hash.as_str()));
        }
        if self.pod_identity != old.pod_identity {
            let pods = |verb, name| format!("{verb} the pods of Kubernetes service account {name}");
            found.extend(self.pod_identity.map(|name| pods("gains", name)));
            found.extend(old.pod_identity.map(|name| pods("loses", name)));
        }
        found
    }
}
