//! Checks a pod's projected token by TokenReview.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use k8s_openapi::api::authentication::v1::{TokenReview, TokenReviewSpec};
use kube::api::PostParams;
use kube::{Api, Client};
use serde_json::{Map, Value};
use tokio::sync::Semaphore;

use super::{NOT_VALID, Rejection, Verified};
use crate::store::cluster::describe;

/// How long a deleted pod's token may still work.
const TRUSTED_FOR: SignedDuration = SignedDuration::from_secs(30);

const UNAVAILABLE: Rejection =
    Rejection::Unavailable("the Kubernetes API server cannot check the token now");

pub struct Pods {
    api: Api<TokenReview>,
    audience: String,
    /// Bounds the load that callers can put on the API server.
    turns: Semaphore,
}

impl Pods {
    pub fn new(client: Client, audience: String) -> Self {
        Self {
            api: Api::all(client),
            audience,
            turns: Semaphore::new(8),
        }
    }

    pub async fn review(
        &self,
        token: &str,
        claims: &Map<String, Value>,
        now: Timestamp,
    ) -> Result<(Verified, Timestamp), Rejection> {
        let spec = TokenReviewSpec {
            token: token.to_owned().into(),
            audiences: Some(vec![self.audience.clone()]),
        };
        let ask = async {
            let _turn = self.turns.acquire().await;
            self.api
                .create(
                    &PostParams::default(),
                    &TokenReview {
                        spec,
                        ..TokenReview::default()
                    },
                )
                .await
        };
        let review = tokio::time::timeout(Duration::from_secs(5), ask)
            .await
            .map_err(|_| UNAVAILABLE)?
            .map_err(|error| {
                tracing::warn!(error = describe(&error), "a TokenReview failed");
                UNAVAILABLE
            })?;
        let status = review
            .status
            .filter(|status| status.authenticated == Some(true))
            .ok_or(NOT_VALID)?;
        // An answer without our audience is about a token meant for the API server itself.
        if !status
            .audiences
            .unwrap_or_default()
            .contains(&self.audience)
        {
            return Err(NOT_VALID);
        }
        let name = status
            .user
            .and_then(|user| user.username)
            .ok_or(NOT_VALID)?;
        Ok((
            Verified::Pod(name.into()),
            super::oidc::expiry(claims)
                .unwrap_or(now)
                .min(now + TRUSTED_FOR),
        ))
    }
}
