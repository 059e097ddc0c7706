//! Checks a pod's projected token by TokenReview.

use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use k8s_openapi::api::authentication::v1::{TokenReview, TokenReviewSpec};
use kube::api::PostParams;
use kube::{Api, Client};
use tokio::sync::Semaphore;

use super::claims::Claims;
use super::jwt;
use super::rejection::{EXPIRED, NOT_VALID, Rejection};
use crate::store::cluster::describe;

/// How long a deleted pod's token may still work.
const TRUSTED_FOR: SignedDuration = SignedDuration::from_secs(30);

const TIMEOUT: Duration = Duration::from_secs(5);

/// This bounds the load that callers can put on the API server.
const MAX_REVIEWS_AT_ONCE: usize = 8;

const UNAVAILABLE: Rejection =
    Rejection::Unavailable("the Kubernetes API server cannot check the token now");

#[derive(Clone)]
pub struct VerifiedPod {
    /// Its Kubernetes user name. Which ServiceAccount that is depends on the policy of the moment.
    pub user_name: Arc<str>,
    pub claims: Arc<Claims>,
    pub trusted_until: Timestamp,
}

pub struct TokenReviewer {
    api: Api<TokenReview>,
    audience: String,
    turns: Semaphore,
}

impl TokenReviewer {
    /// Tokens must have been issued for `audience`.
    pub fn new(client: Client, audience: String) -> Self {
        Self {
            api: Api::all(client),
            audience,
            turns: Semaphore::new(MAX_REVIEWS_AT_ONCE),
        }
    }

    pub(super) async fn review(
        &self,
        token: &str,
        claims: &Claims,
        now: Timestamp,
    ) -> Result<VerifiedPod, Rejection> {
        // The API server would only say that it is not valid, which counts as a guess.
        let expiry = jwt::expiry(claims);
        if expiry.is_some_and(|expiry| expiry <= now) {
            return Err(EXPIRED);
        }
        let status = self.ask_api_server(token).await?.status.unwrap_or_default();
        // An answer without our audience is about a token meant for the API server itself.
        let audiences = status.audiences.unwrap_or_default();
        if status.authenticated != Some(true) || !audiences.contains(&self.audience) {
            return Err(NOT_VALID);
        }
        let user_name = status.user.and_then(|user| user.username);
        Ok(VerifiedPod {
            user_name: user_name.ok_or(NOT_VALID)?.into(),
            claims: Arc::new(claims.clone()),
            trusted_until: expiry.unwrap_or(now).min(now + TRUSTED_FOR),
        })
    }

    async fn ask_api_server(&self, token: &str) -> Result<TokenReview, Rejection> {
        let review = TokenReview {
            spec: TokenReviewSpec {
                token: token.to_owned().into(),
                audiences: Some(vec![self.audience.clone()]),
            },
            ..TokenReview::default()
        };
        let ask = async {
            let _turn = self.turns.acquire().await;
            self.api.create(&PostParams::default(), &review).await
        };
        match tokio::time::timeout(TIMEOUT, ask).await {
            Ok(Ok(answer)) => Ok(answer),
            Ok(Err(error)) => {
                tracing::warn!(error = describe(&error), "a TokenReview failed");
                Err(UNAVAILABLE)
            }
            Err(_timed_out) => Err(UNAVAILABLE),
        }
    }
}
