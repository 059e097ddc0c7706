//! Why a token is not accepted.

use crate::server::reply::Refusal;

#[derive(Clone, Debug)]
pub enum Rejection {
    /// It may be a guess, so it counts towards lockout.
    Invalid(&'static str),
    /// It is genuine, but no longer good or not yet good.
    Lapsed(&'static str),
    /// It is genuine, but lacks this claim or has another value there.
    Foreign(String),
    /// It cannot be checked now.
    Unavailable(&'static str),
}

pub const NOT_VALID: Rejection = Rejection::Invalid("the token is not valid");
pub const EXPIRED: Rejection = Rejection::Lapsed("the token has expired");

impl From<Rejection> for Refusal {
    fn from(rejection: Rejection) -> Self {
        match rejection {
            Rejection::Invalid(why) | Rejection::Lapsed(why) => Self::unauthenticated(why),
            Rejection::Foreign(claim) => Self::unauthenticated(format!(
                "the token's claim {claim:?} is missing, or is not one that its issuer's \
                 requiredClaims allow"
            )),
            Rejection::Unavailable(why) => Self::unavailable(why),
        }
    }
}
