//! Reads a ServiceAccount.

use super::field::Field;
use crate::api::parse_time;
use crate::engine::document::{ServiceAccount, Token};

pub fn read(spec: &Field) -> ServiceAccount {
    let token = |field: &Field| {
        let expires_at = parse_time(&field.get("expiresAt").read::<String>().known()?)?;
        Some(Token {
            sha256: field.get("sha256").read().known()?,
            expires_at,
        })
    };
    ServiceAccount {
        disabled: spec.get("disabled").read().or(false).unwrap_or(true),
        tokens: spec
            .get("tokens")
            .items()
            .known()
            .iter()
            .flatten()
            .filter_map(token)
            .collect(),
        kubernetes_service_account: spec.get("kubernetesServiceAccount").read().known(),
    }
}
