//! Has a request's token checked in the way that its kind calls for.

use std::sync::Arc;

use jiff::Timestamp;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::cache::Cache;
use super::claims::{Claims, has_one_of};
use super::identity::Identity;
use super::issuers::{Issuers, VerifiedUser};
use super::lockout::{Lock, Lockout};
use super::pods::{TokenReviewer, VerifiedPod};
use super::presented::Credentials;
use super::provider::ProviderError;
use super::rejection::{NOT_VALID, Rejection};
use super::{accounts, jwt};
use crate::api::token;
use crate::engine::document::Token;
use crate::engine::text::Text;
use crate::engine::text::digest::hex;
use crate::server::config::Config;
use crate::server::reply::Refusal;
use crate::server::snapshot::Snapshot;
use crate::service::tasks::Tasks;

const MAX_REMEMBERED_TOKENS: usize = 10_000;

/// For an RbacApi's `audiences`, a service account counts as having this one.
const ACCOUNTS_AUDIENCE: &str = "rbac.ambit.dev/service-accounts";

type TokenDigest = [u8; 32];

/// A JWT that has been checked.
#[derive(Clone)]
enum Verified {
    User(VerifiedUser),
    Pod(VerifiedPod),
}

impl Verified {
    fn claims(&self) -> Option<&Claims> {
        match self {
            Self::User(user) => Some(&user.identity.token.as_ref()?.claims),
            Self::Pod(pod) => Some(&pod.claims),
        }
    }
}

pub struct Authenticator {
    pub issuers: Issuers,
    token_reviewer: Option<TokenReviewer>,
    lockout: Lockout,
    verified: Cache<TokenDigest, Verified>,
}

impl Authenticator {
    pub fn new(
        config: Config,
        token_reviewer: Option<TokenReviewer>,
        tasks: &mut Tasks,
    ) -> Result<Self, ProviderError> {
        Ok(Self {
            lockout: Lockout::new(config.lockout, config.trusted_proxies()),
            issuers: Issuers::new(config.issuers, tasks)?,
            token_reviewer,
            verified: Cache::new(MAX_REMEMBERED_TOKENS),
        })
    }

    pub async fn authenticate(
        &self,
        credentials: Credentials<'_>,
        snapshot: &Snapshot,
        now: Timestamp,
    ) -> Result<Arc<Identity>, Refusal> {
        let token = credentials.token()?;
        let digest: TokenDigest = Sha256::digest(token).into();

        if let Some(key) = token::account_of(token) {
            let identity =
                accounts::by_token(snapshot, &key, &digest, now).map_err(|rejection| {
                    let account = snapshot.document().service_account(&key);
                    let tokens = account.map_or(&[][..], |account| &account.tokens);
                    self.reject(credentials, &key, tokens, rejection)
                })?;
            let is_new = |lock: &Lock| lock.tokens.iter().all(|old| old.sha256 != *hex(&digest));
            self.lockout.admit(credentials.origin, &key, is_new)?;
            require_audience(credentials, lists_accounts)?;
            return Ok(identity);
        }

        let verified = match self.remembered(&digest, now) {
            Some(verified) => verified,
            None => {
                let claims = jwt::unverified_claims(token);
                // Boxed, because this rare path would otherwise make every request's future large.
                let outcome = Box::pin(self.verify(token, &claims, snapshot, now)).await;
                let account = jwt::subject(&claims);
                let verified =
                    outcome.map_err(|why| self.reject(credentials, account, &[], why))?;
                self.verified.put(digest, verified.clone());
                verified
            }
        };
        self.admit(&verified, credentials, snapshot)
    }

    fn admit(
        &self,
        verified: &Verified,
        credentials: Credentials,
        snapshot: &Snapshot,
    ) -> Result<Arc<Identity>, Refusal> {
        let claims = verified.claims().ok_or(NOT_VALID)?;
        let is_new = |lock: &Lock| {
            let issued_at = claims.get("iat").and_then(Value::as_i64);
            issued_at.is_some_and(|second| second > lock.began.as_second())
        };
        self.lockout
            .admit(credentials.origin, jwt::subject(claims), is_new)?;
        match verified {
            Verified::User(VerifiedUser { identity, .. }) => {
                require_audience(credentials, |wanted| {
                    let token = identity.token.as_ref();
                    token.is_some_and(|token| self.issuers.has_audience(token, wanted))
                })?;
                Ok(identity.clone())
            }
            Verified::Pod(pod) => {
                require_audience(credentials, |wanted| {
                    lists_accounts(wanted) || has_one_of(claims, "aud", wanted)
                })?;
                Ok(accounts::by_pod(snapshot, &pod.user_name)?)
            }
        }
    }

    /// `account` is whom the token says it is for, and `tokens` are that account's own.
    fn reject(
        &self,
        credentials: Credentials,
        account: &str,
        tokens: &[Token],
        rejection: Rejection,
    ) -> Refusal {
        let locked = match rejection {
            Rejection::Invalid(_) => {
                self.lockout
                    .count_failure(credentials.origin, account, tokens)
            }
            _ => None,
        };
        locked.unwrap_or_else(|| rejection.into())
    }

    fn remembered(&self, digest: &TokenDigest, now: Timestamp) -> Option<Verified> {
        self.verified.get(digest).filter(|verified| match verified {
            Verified::User(user) => self.issuers.still_vouches_for(user, now),
            Verified::Pod(pod) => now < pod.trusted_until,
        })
    }

    /// The unverified claims only choose who checks the token.
    async fn verify(
        &self,
        token: &str,
        claims: &Claims,
        snapshot: &Snapshot,
        now: Timestamp,
    ) -> Result<Verified, Rejection> {
        let issuer_url = claims.get("iss").and_then(Value::as_str);
        if let Some(issuer) = issuer_url.and_then(|url| self.issuers.position(url)) {
            let user = self.issuers.verify(issuer, token, now).await?;
            return Ok(Verified::User(user));
        }
        // Only a token that says it is one of our pods' is sent to the API server.
        if let Some(reviewer) = &self.token_reviewer
            && snapshot.account_of_pod(jwt::subject(claims)).is_some()
        {
            let pod = reviewer.review(token, claims, now).await?;
            return Ok(Verified::Pod(pod));
        }
        if claims.is_empty() {
            return Err(NOT_VALID);
        }
        Err(Rejection::Invalid("the token's issuer is not trusted"))
    }
}

fn lists_accounts(audiences: &[Text]) -> bool {
    audiences
        .iter()
        .any(|audience| audience == ACCOUNTS_AUDIENCE)
}

fn require_audience(
    credentials: Credentials,
    has_one_of: impl FnOnce(&[Text]) -> bool,
) -> Result<(), Refusal> {
    match credentials.to_api {
        Some((api, _)) if !api.audiences.is_empty() && !has_one_of(&api.audiences) => {
            Err(Refusal::unauthenticated(format!(
                "the token has none of this RbacApi's audiences (a service account's is \
                 {ACCOUNTS_AUDIENCE})"
            )))
        }
        _ => Ok(()),
    }
}
