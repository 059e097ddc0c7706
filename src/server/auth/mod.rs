//! Finds out who is asking.

mod accounts;
mod authenticator;
mod cache;
mod claims;
mod identity;
mod impersonation;
mod issuers;
mod jwt;
mod lockout;
mod pods;
mod presented;
mod provider;
mod rejection;

pub use self::authenticator::Authenticator;
pub use self::claims::{claim, names_as_keys};
pub use self::identity::Identity;
pub use self::impersonation::{impersonation_refused, requested_identity};
pub use self::issuers::Issuers;
pub use self::lockout::Origin;
pub use self::pods::TokenReviewer;
pub use self::presented::Credentials;
pub use self::provider::{Provider, ProviderError, fetch_json};
