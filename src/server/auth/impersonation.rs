//! The headers by which a caller asks to act as someone else.

use axum::http::{HeaderMap, HeaderName};
use percent_encoding::percent_decode_str;

use super::identity::Identity;
use crate::server::reply::{Refusal, single_header};

const USER: HeaderName = HeaderName::from_static("x-ambit-impersonate-user");
const GROUPS: HeaderName = HeaderName::from_static("x-ambit-impersonate-groups");
const SERVICE_ACCOUNT: HeaderName = HeaderName::from_static("x-ambit-impersonate-service-account");

/// Whom a request asks to act as. It counts only in workspaces where the policy lets the caller
/// impersonate that subject.
pub fn requested_identity(headers: &HeaderMap) -> Result<Option<Identity>, Refusal> {
    let user = single_header(headers, &USER)?;
    let groups = single_header(headers, &GROUPS)?;
    let account = single_header(headers, &SERVICE_ACCOUNT)?;
    match (user, groups, account) {
        (None, None, None) => Ok(None),
        (None, None, Some(key)) => Ok(Some(Identity::service_account(decoded(key)?.into()))),
        (Some(name), groups, None) => {
            let groups = groups.into_iter().flat_map(|list| list.split(','));
            let groups = groups.map(decoded).collect::<Result<_, _>>()?;
            Ok(Some(Identity::user(decoded(name)?.into(), groups)))
        }
        _ => Err(Refusal::malformed(format!(
            "send {USER}, with {GROUPS} if need be, or {SERVICE_ACCOUNT} alone"
        ))),
    }
}

pub fn impersonation_refused(other: &Identity) -> Refusal {
    Refusal::forbidden(format!(
        "acting as {:?} needs impersonate on ambit.policy in this workspace",
        other.label()
    ))
}

fn decoded(text: &str) -> Result<String, Refusal> {
    match percent_decode_str(text.trim()).decode_utf8() {
        Ok(name) => Ok(name.into_owned()),
        Err(_) => Err(Refusal::malformed(
            "an impersonation header is not percent-encoded UTF-8",
        )),
    }
}
