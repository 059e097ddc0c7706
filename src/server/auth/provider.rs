//! Talks to one identity provider: discovery, its signing keys, and the console's sign-in.

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwapOption;
use jsonwebtoken::jwk::{AlgorithmParameters, Jwk, PublicKeyUse};
use jsonwebtoken::{DecodingKey, Header};
use reqwest::{Certificate, Client, RequestBuilder, StatusCode, Url, redirect};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep};

use crate::server::config::{IssuerConfig, is_safe_url};
use crate::server::tls::{TlsError, certificates};
use crate::store::cluster::root_cause;

/// How soon a key that the provider has withdrawn stops working.
const REFRESH_EVERY: Duration = Duration::from_secs(300);

/// A token with an unknown key prompts a fetch, but no more often than this.
const COOL_DOWN: Duration = Duration::from_secs(5);

const RETRY_AFTER: Duration = Duration::from_secs(10);
const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_RESPONSE_BYTES: usize = 1 << 20;

#[derive(Debug, thiserror::Error)]
pub enum ProviderError {
    #[error(transparent)]
    ReadCaFile(#[from] TlsError),
    #[error("{}", root_cause(.0))]
    Http(#[from] reqwest::Error),
    #[error("{url} answered {status}")]
    Status { url: Url, status: StatusCode },
    #[error("{0} sent more than 1 MiB")]
    TooLarge(Url),
    #[error("{url} sent something unexpected: {source}")]
    Parse { url: Url, source: serde_json::Error },
    #[error("it calls itself {0:?}; configure exactly that")]
    OtherIssuer(String),
    #[error("it points to {0:?}, which is not https")]
    UnsafeUrl(String),
}

#[derive(Deserialize)]
pub struct Discovery {
    issuer: String,
    jwks_uri: String,
    pub authorization_endpoint: Option<String>,
    pub token_endpoint: Option<String>,
}

#[derive(Deserialize)]
struct KeySet {
    keys: Vec<Value>,
}

pub struct SigningKey {
    jwk: Jwk,
    pub decoding: DecodingKey,
}

impl SigningKey {
    /// A key that we cannot use is skipped, so that it does not take the others with it.
    fn read(published: &Value) -> Option<Self> {
        let jwk = Jwk::deserialize(published).ok()?;
        let purpose = jwk.common.public_key_use.as_ref();
        let is_for_signatures = purpose.is_none_or(|purpose| *purpose == PublicKeyUse::Signature);
        // Anyone could sign with a symmetric key that has been published.
        let is_symmetric = matches!(jwk.algorithm, AlgorithmParameters::OctetKey(_));
        if !is_for_signatures || is_symmetric {
            return None;
        }
        let decoding = DecodingKey::from_jwk(&jwk).ok()?;
        Some(Self { jwk, decoding })
    }

    pub fn could_have_signed(&self, header: &Header) -> bool {
        let has_the_id = header.kid.is_none() || self.jwk.common.key_id == header.kid;
        // The library has two types for algorithms, which share only their names.
        let only_for = self.jwk.common.key_algorithm;
        let is_for_the_algorithm =
            only_for.is_none_or(|only| only.to_string() == format!("{:?}", header.alg));
        has_the_id && is_for_the_algorithm && self.decoding.family() == header.alg.family()
    }
}

pub struct Published {
    pub discovery: Discovery,
    pub keys: Vec<SigningKey>,
    /// Rises when a key is withdrawn.
    pub key_generation: u64,
}

pub struct Provider {
    pub config: IssuerConfig,
    pub http: Client,
    /// The last good answer. It outlives an outage of the provider.
    published: ArcSwapOption<Published>,
    last_fetch: Mutex<Option<Instant>>,
}

pub async fn fetch_json<T: DeserializeOwned>(request: RequestBuilder) -> Result<T, ProviderError> {
    let mut response = request.send().await?;
    let url = response.url().clone();
    let status = response.status();
    if !status.is_success() {
        return Err(ProviderError::Status { url, status });
    }
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        body.extend_from_slice(&chunk);
        if body.len() > MAX_RESPONSE_BYTES {
            return Err(ProviderError::TooLarge(url));
        }
    }
    serde_json::from_slice(&body).map_err(|source| ProviderError::Parse { url, source })
}

impl Provider {
    pub fn new(config: IssuerConfig) -> Result<Self, ProviderError> {
        // A redirect could lead to an address that `is_safe_url` has not seen.
        let mut http = Client::builder()
            .redirect(redirect::Policy::none())
            .timeout(TIMEOUT);
        if let Some(path) = &config.ca_file {
            let mut roots = Vec::new();
            for der in certificates(path)? {
                roots.push(Certificate::from_der(&der)?);
            }
            http = http.tls_certs_only(roots);
        }
        Ok(Self {
            config,
            http: http.build()?,
            published: ArcSwapOption::empty(),
            last_fetch: Mutex::new(None),
        })
    }

    /// `None` until the provider has answered once.
    pub fn published(&self) -> Option<Arc<Published>> {
        self.published.load_full()
    }

    pub fn key_generation(&self) -> Option<u64> {
        let published = self.published.load();
        Some(published.as_ref()?.key_generation)
    }

    pub async fn keep_fresh(self: Arc<Self>) {
        loop {
            let refreshed = self.refresh().await;
            sleep(if refreshed {
                REFRESH_EVERY
            } else {
                RETRY_AFTER
            })
            .await;
        }
    }

    /// Fetches the keys, unless that has just been tried. Returns whether it did, and succeeded.
    pub async fn refresh(&self) -> bool {
        let mut last_fetch = self.last_fetch.lock().await;
        if last_fetch.is_some_and(|at| at.elapsed() < COOL_DOWN) {
            return false;
        }
        // Set first as well, since a caller that hangs up cancels the rest.
        *last_fetch = Some(Instant::now());
        let outcome = self.fetch_published().await;
        *last_fetch = Some(Instant::now());
        match outcome {
            Ok(published) => {
                self.published.store(Some(Arc::new(published)));
                true
            }
            Err(error) => {
                let error = error.to_string();
                let issuer = &self.config.url;
                tracing::warn!(issuer, error, "cannot fetch the issuer's keys");
                false
            }
        }
    }

    async fn fetch_published(&self) -> Result<Published, ProviderError> {
        let discovery = self.discover().await?;
        let key_set: KeySet = fetch_json(self.http.get(&discovery.jwks_uri)).await?;
        let keys: Vec<_> = key_set.keys.iter().filter_map(SigningKey::read).collect();
        let is_withdrawn = |old: &SigningKey| keys.iter().all(|new| new.jwk != old.jwk);
        let key_generation = match self.published() {
            None => 0,
            Some(before) if before.keys.iter().any(is_withdrawn) => before.key_generation + 1,
            Some(before) => before.key_generation,
        };
        Ok(Published {
            discovery,
            keys,
            key_generation,
        })
    }

    async fn discover(&self) -> Result<Discovery, ProviderError> {
        let base = self.config.url.trim_end_matches('/');
        let url = format!("{base}/.well-known/openid-configuration");
        let discovery: Discovery = fetch_json(self.http.get(url)).await?;
        if discovery.issuer != self.config.url {
            return Err(ProviderError::OtherIssuer(discovery.issuer));
        }
        let urls = [
            discovery.authorization_endpoint.as_ref(),
            discovery.token_endpoint.as_ref(),
            Some(&discovery.jwks_uri),
        ];
        if let Some(url) = urls.into_iter().flatten().find(|url| !is_safe_url(url)) {
            return Err(ProviderError::UnsafeUrl(url.clone()));
        }
        Ok(discovery)
    }
}
