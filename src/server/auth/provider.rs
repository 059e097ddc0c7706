//! Talks to one identity provider: discovery, its signing keys, and the console's sign-in.

use std::io;
use std::path::PathBuf;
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
const MAX_REDIRECTS: usize = 3;
const TIMEOUT: Duration = Duration::from_secs(5);
/// Some firewalls refuse a request without one.
const USER_AGENT: &str = concat!("ambit/", env!("CARGO_PKG_VERSION"));
const MAX_RESPONSE_BYTES: usize = 1 << 20;

#[derive(Debug, thiserror::Error)]
pub enum ProviderError {
    #[error(transparent)]
    ReadCaFile(#[from] TlsError),
    #[error("{}", root_cause(.0))]
    Http(#[from] reqwest::Error),
    #[error("cannot read {}: {source}", path.display())]
    ReadSecret { path: PathBuf, source: io::Error },
    #[error("{url} answered {status}{reason}")]
    Status {
        url: Url,
        status: StatusCode,
        reason: String,
    },
    #[error("{0} sent more than 1 MiB")]
    TooLarge(Url),
    #[error("{url} sent something unexpected: {source}")]
    Parse { url: Url, source: serde_json::Error },
    #[error("it calls itself {name:?}; {advice}")]
    OtherIssuer { name: String, advice: &'static str },
    #[error("it points to {0:?}, which is not https")]
    UnsafeUrl(String),
}

#[derive(Deserialize)]
pub struct Discovery {
    issuer: String,
    jwks_uri: String,
    pub authorization_endpoint: Option<String>,
    pub token_endpoint: Option<String>,
    pub scopes_supported: Option<Vec<String>>,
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
    /// With `jwksUrl`, it may be out of reach.
    pub discovery: Option<Arc<Discovery>>,
    pub keys: Vec<SigningKey>,
    /// Rises when a key is withdrawn.
    pub key_generation: u64,
}

pub struct Provider {
    pub config: IssuerConfig,
    /// It follows no redirect, so that a code or a secret goes only where it was sent.
    pub http: Client,
    /// For what is public.
    following: Client,
    /// The last good answer. It outlives an outage of the provider.
    published: ArcSwapOption<Published>,
    last_fetch: Mutex<Option<Instant>>,
}

pub async fn fetch_json<T: DeserializeOwned>(request: RequestBuilder) -> Result<T, ProviderError> {
    let mut response = request.send().await?;
    let url = response.url().clone();
    let status = response.status();
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        body.extend_from_slice(&chunk);
        if body.len() > MAX_RESPONSE_BYTES {
            return Err(ProviderError::TooLarge(url));
        }
    }
    if !status.is_success() {
        let reason = reason_in(&body);
        return Err(ProviderError::Status {
            url,
            status,
            reason,
        });
    }
    serde_json::from_slice(&body).map_err(|source| ProviderError::Parse { url, source })
}

/// What an OAuth error says, with a colon before each part.
fn reason_in(body: &[u8]) -> String {
    let error: Value = serde_json::from_slice(body).unwrap_or_default();
    let parts = ["error", "error_description"].into_iter();
    let parts = parts.filter_map(|key| error.get(key)?.as_str());
    parts.map(|text| format!(": {text:.500}")).collect()
}

/// A redirect may not lead from HTTPS to plain HTTP, not even on loopback.
fn follow_safely(attempt: redirect::Attempt) -> redirect::Action {
    let earlier = attempt.previous();
    let was_encrypted = earlier.iter().any(|url| url.scheme() == "https");
    let target = attempt.url();
    let is_safe = is_safe_url(target.as_str()) && (target.scheme() == "https" || !was_encrypted);
    match (is_safe, earlier.len() <= MAX_REDIRECTS) {
        (true, true) => attempt.follow(),
        (true, false) => attempt.error("it redirects more than three times"),
        (false, _) => attempt.error("it redirects to a URL that is not https"),
    }
}

fn client(config: &IssuerConfig, redirects: redirect::Policy) -> Result<Client, ProviderError> {
    let mut builder = Client::builder()
        .redirect(redirects)
        .user_agent(USER_AGENT)
        .timeout(TIMEOUT);
    if let Some(path) = &config.ca_file {
        let mut roots = Vec::new();
        for der in certificates(path)? {
            roots.push(Certificate::from_der(&der)?);
        }
        builder = builder.tls_certs_only(roots);
    }
    Ok(builder.build()?)
}

impl Provider {
    pub fn new(config: IssuerConfig) -> Result<Self, ProviderError> {
        let provider = Self {
            http: client(&config, redirect::Policy::none())?,
            following: client(&config, redirect::Policy::custom(follow_safely))?,
            config,
            published: ArcSwapOption::empty(),
            last_fetch: Mutex::new(None),
        };
        provider.console_secret()?;
        Ok(provider)
    }

    /// It is read each time, so that it can be rotated.
    pub fn console_secret(&self) -> Result<Option<String>, ProviderError> {
        let Some(path) = self.config.console_client_secret_file.clone() else {
            return Ok(None);
        };
        match std::fs::read_to_string(&path) {
            Ok(text) => Ok(Some(text.trim_start_matches('\u{feff}').trim().to_owned())),
            Err(source) => Err(ProviderError::ReadSecret { path, source }),
        }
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
        let (discovery, keys_url) = match &self.config.jwks_url {
            Some(url) => (self.discover_for_console().await, url.clone()),
            None => {
                let discovery = self.discover().await?;
                (Some(discovery.clone()), discovery.jwks_uri.clone())
            }
        };
        let key_set: KeySet = fetch_json(self.following.get(keys_url)).await?;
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

    /// With `jwksUrl`, only the console's sign-in needs it, so a failure does not stop the keys.
    async fn discover_for_console(&self) -> Option<Arc<Discovery>> {
        let config = &self.config;
        let has_urls =
            config.console_authorization_url.is_some() && config.console_token_url.is_some();
        if config.console_client_id.is_none() || has_urls {
            return None;
        }
        let discovery = self.discover().await.inspect_err(|error| {
            tracing::warn!(
                issuer = config.url,
                error = error.to_string(),
                "the console cannot find where to sign in; set consoleAuthorizationUrl and consoleTokenUrl"
            );
        });
        discovery
            .ok()
            .or_else(|| self.published()?.discovery.clone())
    }

    async fn discover(&self) -> Result<Arc<Discovery>, ProviderError> {
        let request = self.following.get(self.config.discovery_url());
        let discovery: Discovery = fetch_json(request).await?;
        if let Some(advice) = self.config.advice_on_name(&discovery.issuer) {
            let name = discovery.issuer;
            return Err(ProviderError::OtherIssuer { name, advice });
        }
        let urls = [
            discovery.authorization_endpoint.as_ref(),
            discovery.token_endpoint.as_ref(),
            Some(&discovery.jwks_uri),
        ];
        if let Some(url) = urls.into_iter().flatten().find(|url| !is_safe_url(url)) {
            return Err(ProviderError::UnsafeUrl(url.clone()));
        }
        Ok(Arc::new(discovery))
    }
}
