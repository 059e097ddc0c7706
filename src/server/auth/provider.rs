//! Talks to one identity provider: discovery, its signing keys, and the console's sign-in.

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwapOption;
use jsonwebtoken::DecodingKey;
use jsonwebtoken::jwk::{AlgorithmParameters, Jwk, PublicKeyUse};
use reqwest::{Certificate, Client, RequestBuilder, redirect};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep};

use crate::server::config::{IssuerConfig, is_safe_url};
use crate::server::tls::certificates;

/// How soon a key that the provider has withdrawn stops working.
const REFRESH: Duration = Duration::from_secs(300);

/// A token with an unknown key prompts a fetch, but no more often than this.
const COOL_DOWN: Duration = Duration::from_secs(5);

const MAX_RESPONSE_BYTES: usize = 1 << 20;

#[derive(Deserialize)]
pub struct Discovery {
    issuer: String,
    jwks_uri: String,
    pub authorization_endpoint: Option<String>,
    pub token_endpoint: Option<String>,
}

pub struct Published {
    pub discovery: Discovery,
    pub keys: Vec<(Jwk, DecodingKey)>,
    /// Rises when a key is withdrawn.
    pub generation: u64,
}

pub struct Provider {
    pub config: IssuerConfig,
    pub http: Client,
    /// The last good answer. It outlives an outage of the provider.
    pub published: ArcSwapOption<Published>,
    last_fetch: Mutex<Option<Instant>>,
}

/// The deepest cause, which is the one that says something.
fn cause(error: reqwest::Error) -> String {
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| {
        (*cause).source()
    });
    causes.last().map(ToString::to_string).unwrap_or_default()
}

pub async fn fetch<T: DeserializeOwned>(request: RequestBuilder) -> Result<T, String> {
    let mut response = request.send().await.map_err(cause)?;
    let (url, mut body) = (response.url().clone(), Vec::new());
    if !response.status().is_success() {
        return Err(format!("{url} answered {}", response.status()));
    }
    while let Some(chunk) = response.chunk().await.map_err(cause)? {
        body.extend_from_slice(&chunk);
        if body.len() > MAX_RESPONSE_BYTES {
            return Err(format!("{url} sent more than 1 MiB"));
        }
    }
    serde_json::from_slice(&body)
        .map_err(|error| format!("{url} sent something unexpected: {error}"))
}

/// A key that we cannot use is skipped, so that it does not take the others with it.
fn signing_key(key: &Value) -> Option<(Jwk, DecodingKey)> {
    let jwk = Jwk::deserialize(key).ok()?;
    let for_signatures = jwk
        .common
        .public_key_use
        .as_ref()
        .is_none_or(|purpose| *purpose == PublicKeyUse::Signature);
    let key = DecodingKey::from_jwk(&jwk).ok()?;
    (for_signatures && !matches!(jwk.algorithm, AlgorithmParameters::OctetKey(_)))
        .then_some((jwk, key))
}

impl Provider {
    pub fn new(config: IssuerConfig) -> Result<Self, String> {
        let mut http = Client::builder()
            .redirect(redirect::Policy::none())
            .timeout(Duration::from_secs(5));
        if let Some(path) = &config.ca_file {
            let roots: Result<Vec<_>, _> = certificates(path)?
                .iter()
                .map(|der| Certificate::from_der(der))
                .collect();
            http = http.tls_certs_only(roots.map_err(cause)?);
        }
        let http = http.build().map_err(cause)?;
        Ok(Self {
            config,
            http,
            published: ArcSwapOption::empty(),
            last_fetch: Mutex::new(None),
        })
    }

    pub async fn keep_fresh(self: Arc<Self>) {
        loop {
            sleep(if self.refresh().await {
                REFRESH
            } else {
                COOL_DOWN * 2
            })
            .await;
        }
    }

    /// Fetches the keys, unless that has just been tried. Returns whether it did, and succeeded.
    pub async fn refresh(&self) -> bool {
        let mut last = self.last_fetch.lock().await;
        if last.is_some_and(|at| at.elapsed() < COOL_DOWN) {
            return false;
        }
        // Set first as well, since a caller that hangs up cancels the rest.
        *last = Some(Instant::now());
        let outcome = self.discover().await;
        *last = Some(Instant::now());
        match outcome {
            Ok(published) => self.published.store(Some(Arc::new(published))),
            Err(ref error) => {
                tracing::warn!(
                    issuer = self.config.url,
                    error,
                    "cannot fetch the issuer's keys"
                );
                return false;
            }
        }
        true
    }

    async fn discover(&self) -> Result<Published, String> {
        #[derive(Deserialize)]
        struct KeySet {
            keys: Vec<Value>,
        }
        let url = format!(
            "{}/.well-known/openid-configuration",
            self.config.url.trim_end_matches('/')
        );
        let discovery: Discovery = fetch(self.http.get(url)).await?;
        if discovery.issuer != self.config.url {
            return Err(format!(
                "it calls itself {:?}; configure exactly that",
                discovery.issuer
            ));
        }
        let urls = [
            discovery.authorization_endpoint.as_ref(),
            discovery.token_endpoint.as_ref(),
            Some(&discovery.jwks_uri),
        ];
        if let Some(url) = urls.iter().flatten().find(|url| !is_safe_url(url)) {
            return Err(format!("it points to {url:?}, which is not https"));
        }
        let keys: Vec<_> = fetch::<KeySet>(self.http.get(&discovery.jwks_uri))
            .await?
            .keys
            .iter()
            .filter_map(signing_key)
            .collect();
        let generation = self.published.load().as_ref().map_or(0, |before| {
            before.generation
                + u64::from(
                    before
                        .keys
                        .iter()
                        .any(|(old, _)| keys.iter().all(|(new, _)| new != old)),
                )
        });
        Ok(Published {
            discovery,
            keys,
            generation,
        })
    }
}
