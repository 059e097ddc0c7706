//! The trusted OIDC issuers, and how their tokens' claims become an identity.

use std::sync::Arc;

use jiff::Timestamp;

use super::claims::{self, Claims, FOREIGN_NAME, has_one_of};
use super::identity::{Identity, IssuedToken};
use super::jwt;
use super::provider::{Provider, ProviderError};
use super::rejection::{EXPIRED, NOT_VALID, Rejection};
use crate::engine::text::{Text, is_printable};
use crate::server::config::{Asserted, IssuerConfig};
use crate::service::tasks::Tasks;

const NO_KEYS: Rejection = Rejection::Unavailable("the issuer's keys cannot be fetched now");

/// Honest clients meet this just after a rotation, so it does not count towards lockout.
const UNKNOWN_KEY: Rejection =
    Rejection::Lapsed("the token is signed with a key that its issuer does not publish");

#[derive(Clone)]
pub struct VerifiedUser {
    pub identity: Arc<Identity>,
    expires_at: Timestamp,
    /// The generation of the issuer's keys, so that a withdrawn key takes its tokens with it.
    key_generation: u64,
}

/// An issuer is known by its position in the configuration.
pub struct Issuers(Vec<Arc<Provider>>);

impl Issuers {
    pub fn new(configs: Vec<IssuerConfig>, tasks: &mut Tasks) -> Result<Self, ProviderError> {
        let mut providers = Vec::new();
        for config in configs {
            let provider = Arc::new(Provider::new(config)?);
            tasks.spawn("key refresh", provider.clone().keep_fresh());
            providers.push(provider);
        }
        Ok(Self(providers))
    }

    pub fn providers(&self) -> impl Iterator<Item = &Provider> {
        self.0.iter().map(Arc::as_ref)
    }

    pub(super) fn position(&self, url: &str) -> Option<usize> {
        self.providers()
            .position(|provider| provider.config.accepted_urls().iter().any(|own| own == url))
    }

    /// The URLs of those that have never given their keys.
    pub fn without_keys(&self) -> Vec<&str> {
        let silent = self
            .providers()
            .filter(|one| one.key_generation().is_none());
        silent
            .map(|provider| provider.config.url.as_str())
            .collect()
    }

    pub(super) fn has_audience(&self, token: &IssuedToken, wanted: &[Text]) -> bool {
        let provider = self.0.get(token.issuer);
        provider.is_some_and(|own| has_one_of(&token.claims, &own.config.audience_claim, wanted))
    }

    pub(super) fn still_vouches_for(&self, user: &VerifiedUser, now: Timestamp) -> bool {
        let token = user.identity.token.as_ref();
        let provider = token.and_then(|token| self.0.get(token.issuer));
        let generation = provider.and_then(|provider| provider.key_generation());
        now < user.expires_at && generation == Some(user.key_generation)
    }

    pub(super) async fn verify(
        &self,
        issuer: usize,
        token: &str,
        now: Timestamp,
    ) -> Result<VerifiedUser, Rejection> {
        let provider = self.0.get(issuer).ok_or(NOT_VALID)?;
        let config = &provider.config;
        let header = jwt::accepted_header(token, config)?;
        let try_known_keys = || {
            let Some(published) = provider.published() else {
                return Ok(None);
            };
            let claims = jwt::verify(token, &header, config, &published.keys)?;
            Ok(claims.map(|claims| (claims, published.key_generation)))
        };
        let mut verified = try_known_keys()?;
        if verified.is_none() {
            provider.refresh().await;
            verified = try_known_keys()?;
        }
        let Some((claims, key_generation)) = verified else {
            let has_keys = provider.published().is_some();
            return Err(if has_keys { UNKNOWN_KEY } else { NO_KEYS });
        };
        let expires_at = jwt::expiry(&claims).filter(|expiry| now < *expiry);
        Ok(VerifiedUser {
            expires_at: expires_at.ok_or(EXPIRED)?,
            identity: Arc::new(self.identity(issuer, config, claims)?),
            key_generation,
        })
    }

    /// The name with its issuer's prefix, unless that would put it under another issuer's longer
    /// prefix.
    pub fn qualify(&self, issuer: usize, kind: Asserted, name: &str) -> Option<String> {
        let own_prefix = self.0.get(issuer)?.config.prefix(kind);
        let qualified = format!("{own_prefix}{name}");
        let poses_under = |prefix: &str| {
            let start = qualified.get(..prefix.len());
            prefix.len() > own_prefix.len()
                && start.is_some_and(|start| start.eq_ignore_ascii_case(prefix))
        };
        let mut prefixes = self.providers().map(|other| other.config.prefix(kind));
        if !is_printable(name) || prefixes.any(poses_under) {
            return None;
        }
        Some(qualified)
    }

    fn identity(
        &self,
        issuer: usize,
        config: &IssuerConfig,
        claims: Claims,
    ) -> Result<Identity, Rejection> {
        let qualified = |kind, name: &String| self.qualify(issuer, kind, name).ok_or(FOREIGN_NAME);
        let (user, groups) = claims::names(&claims, config)?;
        let user = qualified(Asserted::User, &user)?;
        let groups = groups.iter().map(|group| qualified(Asserted::Group, group));
        let mut identity = Identity::user(user.into(), groups.collect::<Result<_, _>>()?);
        identity.attributes = claims::attributes(&claims, config);
        identity.token = Some(IssuedToken { issuer, claims });
        Ok(identity)
    }
}
