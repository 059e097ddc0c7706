//! Checks a JWT's signature and standard claims, and reads its other claims.

use jiff::Timestamp;
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Header, Validation};
use serde_json::{Map, Value};

use super::provider::SigningKey;
use super::rejection::{EXPIRED, NOT_VALID, Rejection};
use crate::server::config::IssuerConfig;

/// How far ahead of ours an issuer's clock may run. Expiry gets no such allowance, since
/// [`expiry`] is compared with our own clock afterwards.
const CLOCK_SKEW_SECONDS: u64 = 30;

pub type Claims = Map<String, Value>;

/// Empty if the text is not a JWT.
pub fn unverified_claims(token: &str) -> Claims {
    jsonwebtoken::dangerous::insecure_decode_claims(token).unwrap_or_default()
}

pub fn subject(claims: &Claims) -> &str {
    let subject = claims.get("sub").and_then(Value::as_str);
    subject.unwrap_or_default()
}

pub fn expiry(claims: &Claims) -> Option<Timestamp> {
    let seconds = claims.get("exp")?.as_f64()?;
    Some(Timestamp::from_second(seconds as i64).unwrap_or(Timestamp::MAX))
}

/// A claim by its exact name or, failing that, by a dotted path.
pub fn claim<'a>(claims: &'a Claims, name: &str) -> Option<&'a Value> {
    let nested = || {
        let mut steps = name.split('.');
        let top = claims.get(steps.next()?)?;
        steps.try_fold(top, |value, step| value.get(step))
    };
    let value = claims.get(name).or_else(nested);
    value.filter(|value| !value.is_null())
}

pub fn accepted_header(token: &str, issuer: &IssuerConfig) -> Result<Header, Rejection> {
    match jsonwebtoken::decode_header(token) {
        // `crit` lists extensions that a reader must understand, and we understand none.
        Ok(header) if issuer.algorithms.contains(&header.alg) && header.crit.is_none() => {
            Ok(header)
        }
        _ => Err(Rejection::Invalid(
            "the token is not signed with an accepted algorithm",
        )),
    }
}

/// The token's claims, or `None` if its signer may be a key that is not among these.
pub fn verify(
    token: &str,
    header: &Header,
    issuer: &IssuerConfig,
    keys: &[SigningKey],
) -> Result<Option<Claims>, Rejection> {
    let mut validation = Validation::new(header.alg);
    validation.set_required_spec_claims(&["exp", "iss", "aud"]);
    validation.set_issuer(&[&issuer.url]);
    validation.set_audience(&issuer.audiences);
    validation.validate_nbf = true;
    validation.leeway = CLOCK_SKEW_SECONDS;

    let mut some_key_refused = false;
    for key in keys.iter().filter(|key| key.could_have_signed(header)) {
        let error = match jsonwebtoken::decode::<Claims>(token, &key.decoding, &validation) {
            Ok(data) => return Ok(Some(data.claims)),
            Err(error) => error,
        };
        if let Some(rejection) = rejection_of_claims(error.kind()) {
            return Err(rejection);
        }
        some_key_refused = true;
    }
    // Without a key id, the signer may be a key that has not been fetched yet.
    if some_key_refused && header.kid.is_some() {
        return Err(NOT_VALID);
    }
    Ok(None)
}

/// These errors come only after a good signature, so trying another key would not help.
fn rejection_of_claims(error: &ErrorKind) -> Option<Rejection> {
    Some(match error {
        ErrorKind::ExpiredSignature => EXPIRED,
        ErrorKind::ImmatureSignature => Rejection::Lapsed("the token is not valid yet"),
        ErrorKind::InvalidAudience => Rejection::Invalid("the token is meant for another audience"),
        ErrorKind::MissingRequiredClaim(_) => Rejection::Invalid("the token lacks exp or aud"),
        _ => return None,
    })
}
