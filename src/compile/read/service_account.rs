//! Reads a ServiceAccount. An invalid one is disabled, so nothing here needs salvaging.

use super::field::SpecField;
use crate::engine::document::{ServiceAccount, Token};

pub fn read(spec: &SpecField) -> ServiceAccount {
    let disabled = spec.get("disabled").read().or_default_to(false);
    let tokens = spec.get("tokens").items().known().unwrap_or_default();
    ServiceAccount {
        disabled: disabled.unwrap_or(true),
        tokens: tokens.iter().filter_map(read_token).collect(),
        kubernetes_service_account: spec.get("kubernetesServiceAccount").read().known(),
    }
}

fn read_token(token: &SpecField) -> Option<Token> {
    Some(Token {
        sha256: token.get("sha256").read().known()?,
        expires_at: token.get("expiresAt").known_time()?,
    })
}
