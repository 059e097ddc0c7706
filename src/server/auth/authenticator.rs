//! Takes the token from a request, and has it checked in the way that its kind calls for.

use std::sync::Arc;

use axum::http::{HeaderMap, HeaderName, header};
use jiff::Timestamp;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::accounts;
use super::cache::Cache;
use super::identity::Identity;
use super::issuers::{Issuers, VerifiedUser};
use super::jwt::{self, Claims};
use super::lockout::{Lockout, Origin};
use super::pods::{TokenReviewer, VerifiedPod};
use super::provider::ProviderError;
use super::rejection::{NOT_VALID, Rejection};
use crate::api::token;
use crate::server::config::Config;
use crate::server::reply::{Refusal, single_header};
use crate::server::snapshot::Snapshot;
use crate::service::tasks::Tasks;

const MAX_TOKEN_BYTES: usize = 16 << 10;
const MAX_REMEMBERED_TOKENS: usize = 10_000;

type TokenDigest = [u8; 32];

/// What a request offers to prove who sent it.
#[derive(Clone, Copy)]
pub struct Credentials<'a> {
    pub headers: &'a HeaderMap,
    /// A header that may carry the token instead of `Authorization`.
    pub token_header: Option<&'a str>,
    pub origin: Origin,
}

/// A JWT that has been checked.
#[derive(Clone)]
enum Verified {
    User(VerifiedUser),
    Pod(VerifiedPod),
}

impl Verified {
    /// Whom the token says it is for. Failures are counted against this name.
    fn claimed_account(&self) -> &str {
        match self {
            Self::User(user) => match &user.identity.token {
                Some(token) => jwt::subject(&token.claims),
                None => "",
            },
            Self::Pod(pod) => &pod.user_name,
        }
    }

    fn identity(&self, snapshot: &Snapshot) -> Result<Arc<Identity>, Rejection> {
        match self {
            Self::User(user) => Ok(user.identity.clone()),
            Self::Pod(pod) => accounts::by_pod(snapshot, &pod.user_name),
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
            issuers: Issuers::new(config.issuers, tasks)?,
            token_reviewer,
            lockout: Lockout::new(config.lockout),
            verified: Cache::new(MAX_REMEMBERED_TOKENS),
        })
    }

    pub async fn authenticate(
        &self,
        credentials: Credentials<'_>,
        snapshot: &Snapshot,
        now: Timestamp,
    ) -> Result<Arc<Identity>, Refusal> {
        let token = presented_token(credentials)?;
        let digest: TokenDigest = Sha256::digest(token).into();
        let origin = credentials.origin;

        if let Some(key) = token::account_of(token) {
            self.lockout.admit(origin, &key)?;
            let outcome = accounts::by_token(snapshot, &key, &digest, now);
            return outcome.map_err(|rejection| self.reject(origin, &key, rejection));
        }

        if let Some(verified) = self.remembered(&digest, now) {
            let account = verified.claimed_account();
            self.lockout.admit(origin, account)?;
            let outcome = verified.identity(snapshot);
            return outcome.map_err(|rejection| self.reject(origin, account, rejection));
        }

        let claims = jwt::unverified_claims(token);
        let account = jwt::subject(&claims);
        self.lockout.admit(origin, account)?;
        // Boxed, because this rare path would otherwise make every request's future large.
        let verified = Box::pin(self.verify(token, &claims, snapshot, now)).await;
        let outcome = verified.and_then(|verified| {
            self.verified.put(digest, verified.clone());
            verified.identity(snapshot)
        });
        outcome.map_err(|rejection| self.reject(origin, account, rejection))
    }

    fn reject(&self, origin: Origin, account: &str, rejection: Rejection) -> Refusal {
        if let Rejection::Invalid(_) = rejection {
            self.lockout.count_failure(origin, account);
        }
        rejection.into()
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

fn bearer_token(headers: &HeaderMap) -> Result<Option<&str>, Refusal> {
    let value = single_header(headers, &header::AUTHORIZATION)?;
    match value.and_then(|value| value.split_once(' ')) {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => Ok(Some(token.trim())),
        _ => Ok(None),
    }
}

fn presented_token(credentials: Credentials<'_>) -> Result<&str, Refusal> {
    let refuse = |why| Err(Refusal::unauthenticated(why));
    let bearer = bearer_token(credentials.headers)?;
    let custom = match credentials.token_header.map(HeaderName::try_from) {
        Some(Ok(name)) => single_header(credentials.headers, &name)?,
        _ => None,
    };
    let token = match (bearer, custom) {
        (None, None) => return refuse("there is no token; send `Authorization: Bearer TOKEN`"),
        (Some(one), Some(other)) if one != other => {
            return refuse("there are two different tokens; send one");
        }
        (Some(token), _) | (_, Some(token)) => token,
    };
    if token.len() > MAX_TOKEN_BYTES {
        return refuse("the token is longer than 16 KiB");
    }
    Ok(token)
}
