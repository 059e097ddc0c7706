//! The shape of a ServiceAccount's token: `ambit_KUBERNETES-NAMESPACE_NAME_SECRET`.
//!
//! The token names its account and the hash covers that name. So copying a hash from Git into
//! another ServiceAccount gains nothing, and takes nothing from its owner.

use super::names::{is_dns_label, is_object_name};
use crate::engine::text::digest::hex;

pub const TOKEN_PREFIX: &str = "ambit_";

/// The token for the account `NAMESPACE/NAME`, if that is a legal key.
pub fn compose(account: &str, secret: &[u8; 32]) -> Option<String> {
    let (namespace, name) = account.split_once('/')?;
    if !is_dns_label(namespace) || !is_object_name(name) {
        return None;
    }
    Some(format!("{TOKEN_PREFIX}{namespace}_{name}_{}", hex(secret)))
}

/// The key of the account that a token claims to be for.
pub fn account_of(token: &str) -> Option<String> {
    let (namespace, rest) = token.strip_prefix(TOKEN_PREFIX)?.split_once('_')?;
    let (name, _secret) = rest.split_once('_')?;
    Some([namespace, "/", name].concat())
}
