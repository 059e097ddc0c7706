//! Checks a JWT's signature and standard claims.

use jiff::Timestamp;
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Header, Validation};
use serde_json::Value;

use super::claims::{Claims, claim, has_one_of};
use super::provider::SigningKey;
use super::rejection::{EXPIRED, NOT_VALID, Rejection};
use crate::server::config::IssuerConfig;

/// How far ahead of ours an issuer's clock may run. Expiry gets no such allowance, since
/// [`expiry`] is compared with our own clock afterwards.
const CLOCK_SKEW_SECONDS: u64 = 30;

const INCOMPLETE: Rejection = Rejection::Invalid("the token lacks exp or aud");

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
    validation.set_required_spec_claims(&["exp", "iss"]);
    validation.set_issuer(&issuer.accepted_urls());
    validation.validate_aud = false;
    validation.validate_nbf = true;
    validation.leeway = CLOCK_SKEW_SECONDS;

    let mut some_key_refused = false;
    for key in keys.iter().filter(|key| key.could_have_signed(header)) {
        let error = match jsonwebtoken::decode::<Claims>(token, &key.decoding, &validation) {
            Ok(data) => {
                require_meant_for_us(header, &data.claims, issuer)?;
                return Ok(Some(data.claims));
            }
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

fn require_meant_for_us(
    header: &Header,
    claims: &Claims,
    issuer: &IssuerConfig,
) -> Result<(), Rejection> {
    if !is_for_access(header, claims) {
        return Err(Rejection::Invalid(
            "the token is of another kind, such as a logout token",
        ));
    }
    if claim(claims, &issuer.audience_claim).is_none() {
        return Err(Rejection::Invalid(
            "the token lacks exp or aud; if its audience is in another claim, name that as the \
             issuer's audienceClaim",
        ));
    }
    if !has_one_of(claims, &issuer.audience_claim, &issuer.audiences) {
        return Err(Rejection::Invalid(
            "the token is meant for another audience",
        ));
    }
    let mut required = issuer.required_claims.iter();
    match required.find(|(name, values)| !has_one_of(claims, name, values)) {
        Some((name, _)) => Err(Rejection::Foreign(name.clone())),
        None => Ok(()),
    }
}

/// A provider signs logout tokens and other events with the same keys, for the same audience. They
/// have a type such as `logout+jwt`, or at least the claim `events`.
fn is_for_access(header: &Header, claims: &Claims) -> bool {
    let kind = header
        .typ
        .as_deref()
        .unwrap_or_default()
        .to_ascii_lowercase();
    let kind = kind.trim_start_matches("application/").strip_suffix("+jwt");
    matches!(kind, None | Some("at" | "id_token"))
        && !claims.get("events").is_some_and(Value::is_object)
}

/// These errors come only after a good signature, so trying another key would not help.
fn rejection_of_claims(error: &ErrorKind) -> Option<Rejection> {
    Some(match error {
        ErrorKind::ExpiredSignature => EXPIRED,
        ErrorKind::ImmatureSignature => Rejection::Lapsed("the token is not valid yet"),
        ErrorKind::MissingRequiredClaim(_) => INCOMPLETE,
        _ => return None,
    })
}
