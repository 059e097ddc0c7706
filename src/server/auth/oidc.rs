//! Checks OIDC bearer tokens, and turns their claims into an identity.

use std::sync::Arc;

use jiff::Timestamp;
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Header, Validation};
use serde_json::{Map, Value};

use super::provider::{Provider, Published};
use super::{EXPIRED, Identity, NOT_VALID, Rejection, Verified};
use crate::engine::names::is_printable;
use crate::server::config::{Asserted, IssuerConfig};
use crate::service::Tasks;

/// How far ahead of ours an issuer's clock may run, in seconds. Expiry gets no such allowance.
const CLOCK_SKEW: u64 = 30;

type Claims = Map<String, Value>;

pub struct Issuers(pub Vec<Arc<Provider>>);

pub fn expiry(claims: &Claims) -> Option<Timestamp> {
    Some(Timestamp::from_second(claims.get("exp")?.as_f64()? as i64).unwrap_or(Timestamp::MAX))
}

/// A claim by its exact name or, failing that, by a dotted path.
pub fn claim<'a>(claims: &'a Claims, name: &str) -> Option<&'a Value> {
    let nested = || {
        let mut steps = name.split('.');
        steps
            .clone()
            .skip(1)
            .try_fold(claims.get(steps.next()?)?, |value, step| value.get(step))
    };
    claims
        .get(name)
        .or_else(nested)
        .filter(|value| !value.is_null())
}

/// `None` if no published key could have signed it.
fn check(
    config: &IssuerConfig,
    published: &Published,
    header: &Header,
    token: &str,
) -> Option<Result<Claims, Rejection>> {
    let mut rules = Validation::new(header.alg);
    rules.set_required_spec_claims(&["exp", "iss", "aud"]);
    rules.set_issuer(&[&config.url]);
    rules.set_audience(&config.audiences);
    (rules.validate_nbf, rules.leeway) = (true, CLOCK_SKEW);
    let mut outcome = None;
    for (jwk, key) in &published.keys {
        let named = header.kid.is_none() || jwk.common.key_id == header.kid;
        let meant = jwk
            .common
            .key_algorithm
            .is_none_or(|only| only.to_string() == format!("{:?}", header.alg));
        if !named || !meant || key.family() != header.alg.family() {
            continue;
        }
        match jsonwebtoken::decode::<Claims>(token, key, &rules).map_err(|error| error.into_kind())
        {
            Ok(data) => return Some(Ok(data.claims)),
            Err(ErrorKind::ExpiredSignature) => return Some(Err(EXPIRED)),
            Err(ErrorKind::ImmatureSignature) => {
                return Some(Err(Rejection::Lapsed("the token is not valid yet")));
            }
            Err(ErrorKind::InvalidAudience) => {
                return Some(Err(Rejection::Invalid(
                    "the token is meant for another audience",
                )));
            }
            Err(ErrorKind::MissingRequiredClaim(_)) => {
                return Some(Err(Rejection::Invalid("the token lacks exp or aud")));
            }
            // Without a key id, the signer may be a key that has not been fetched yet.
            Err(_) => outcome = header.kid.as_ref().map(|_| Err(NOT_VALID)),
        }
    }
    outcome
}

impl Issuers {
    pub fn new(configs: Vec<IssuerConfig>, tasks: &mut Tasks) -> Result<Self, String> {
        let providers = configs
            .into_iter()
            .map(|config| Provider::new(config).map(Arc::new))
            .collect::<Result<Vec<_>, _>>()?;
        providers
            .iter()
            .for_each(|provider| tasks.spawn("key refresh", provider.clone().keep_fresh()));
        Ok(Self(providers))
    }

    pub fn find(&self, url: &str) -> Option<usize> {
        self.0
            .iter()
            .position(|provider| provider.config.url == url)
    }

    pub fn generation(&self, issuer: usize) -> Option<u64> {
        self.0
            .get(issuer)?
            .published
            .load()
            .as_ref()
            .map(|published| published.generation)
    }

    pub(super) async fn verify(
        &self,
        issuer: usize,
        token: &str,
        now: Timestamp,
    ) -> Result<(Verified, Timestamp), Rejection> {
        let provider = self.0.get(issuer).ok_or(NOT_VALID)?;
        let header = jsonwebtoken::decode_header(token)
            .ok()
            .filter(|header| provider.config.algorithms.contains(&header.alg));
        let header = header
            .filter(|header| header.crit.is_none())
            .ok_or(Rejection::Invalid(
                "the token is not signed with an accepted algorithm",
            ))?;
        let attempt = || {
            let published = provider.published.load_full()?;
            Some((
                check(&provider.config, &published, &header, token)?,
                published.generation,
            ))
        };
        let mut outcome = attempt();
        if outcome.is_none() {
            provider.refresh().await;
            outcome = attempt();
        }
        let (claims, generation) = outcome.ok_or_else(|| match self.generation(issuer) {
            None => Rejection::Unavailable("the issuer's keys cannot be fetched now"),
            // Honest clients meet this just after a rotation, so it does not count towards lockout.
            Some(_) => {
                Rejection::Lapsed("the token is signed with a key that its issuer does not publish")
            }
        })?;
        let claims = claims?;
        let until = expiry(&claims)
            .filter(|until| now < *until)
            .ok_or(EXPIRED)?;
        Ok((
            Verified::User(
                Arc::new(self.identity(issuer, &provider.config, claims)?),
                generation,
            ),
            until,
        ))
    }

    /// The name with its issuer's prefix, unless that would put it under another issuer's longer prefix.
    pub fn qualify(&self, issuer: usize, of: Asserted, name: &str) -> Option<String> {
        let prefix = self.0.get(issuer)?.config.prefix(of);
        let full = format!("{prefix}{name}");
        let poses_as = |other: &str| {
            other.len() > prefix.len()
                && full
                    .get(..other.len())
                    .is_some_and(|head| head.eq_ignore_ascii_case(other))
        };
        (is_printable(name) && !self.0.iter().any(|other| poses_as(other.config.prefix(of))))
            .then_some(full)
    }

    fn identity(
        &self,
        issuer: usize,
        config: &IssuerConfig,
        claims: Claims,
    ) -> Result<Identity, Rejection> {
        let name = |of, value: &Value| {
            let refusal = Rejection::Lapsed(
                "the token's user or one of its groups is not a name that its issuer may assert",
            );
            value
                .as_str()
                .and_then(|name| self.qualify(issuer, of, name))
                .ok_or(refusal)
        };
        let user = name(
            Asserted::User,
            claim(&claims, &config.user_claim)
                .ok_or(Rejection::Lapsed("the token lacks the user claim"))?,
        )?;
        let verified = claims
            .get("email_verified")
            .is_some_and(|value| *value == true || value == "true");
        if config.user_claim == "email" && config.require_email_verified && !verified {
            return Err(Rejection::Lapsed("the token's email is not verified"));
        }
        // A group that is left out takes its denies with it, so a token with only some of them is refused.
        if claims
            .get("_claim_names")
            .is_some_and(|names| names.get(&config.groups_claim).is_some())
            || claims.contains_key("hasgroups")
        {
            return Err(Rejection::Lapsed(
                "the token leaves its groups out; have the provider send fewer",
            ));
        }
        let groups = match claim(&claims, &config.groups_claim) {
            None => Vec::new(),
            Some(Value::Array(all)) => all
                .iter()
                .map(|group| name(Asserted::Group, group))
                .collect::<Result<_, _>>()?,
            Some(one) => vec![name(Asserted::Group, one)?],
        };
        let mut identity = Identity::user(user.into(), groups);
        identity.claims = Some((issuer, claims));
        Ok(identity)
    }
}
