//! Acting as someone else, by header.

use axum::http::{HeaderMap, HeaderName};
use percent_encoding::percent_decode_str;

use super::Identity;
use crate::engine::document::Principal;
use crate::server::log::Call;
use crate::server::reply::{Refusal, single};

const USER: HeaderName = HeaderName::from_static("x-ambit-impersonate-user");
const GROUPS: HeaderName = HeaderName::from_static("x-ambit-impersonate-groups");
const SERVICE_ACCOUNT: HeaderName = HeaderName::from_static("x-ambit-impersonate-service-account");

/// Whom a request asks to act as. It counts only where [`Self::is_open_to`] says so.
pub struct Impersonation(pub Identity);

fn decoded(text: &str) -> Result<String, Refusal> {
    let name = percent_decode_str(text.trim()).decode_utf8();
    Ok(name
        .map_err(|_| Refusal::malformed("an impersonation header is not percent-encoded UTF-8"))?
        .into_owned())
}

impl Impersonation {
    pub fn from_headers(headers: &HeaderMap) -> Result<Option<Self>, Refusal> {
        let identity = match (
            single(headers, &USER)?,
            single(headers, &GROUPS)?,
            single(headers, &SERVICE_ACCOUNT)?,
        ) {
            (None, None, None) => return Ok(None),
            (None, None, Some(key)) => Identity::service_account(decoded(key)?.into()),
            (Some(name), groups, None) => {
                let groups = groups
                    .into_iter()
                    .flat_map(|list| list.split(','))
                    .map(decoded)
                    .collect::<Result<_, _>>()?;
                Identity::user(decoded(name)?.into(), groups)
            }
            _ => {
                return Err(Refusal::malformed(format!(
                    "send {USER}, with {GROUPS} if need be, or {SERVICE_ACCOUNT} alone"
                )));
            }
        };
        Ok(Some(Self(identity)))
    }

    /// The user and each group are asked about by name, so that a rule can narrow whom one may impersonate.
    pub fn is_open_to(&self, caller: &Identity, call: &Call, workspace: &str) -> bool {
        let own = match self.0.principal().canonical() {
            Principal::User(name) => format!("user:{name}"),
            _ => self.0.label().to_owned(),
        };
        let mut names = self
            .0
            .groups
            .iter()
            .map(|group| format!("group:{group}"))
            .chain([own]);
        names.all(|name| caller.may(call, "impersonate", Some(&name), workspace))
    }

    pub fn check(
        &self,
        caller: &Identity,
        call: &Call,
        workspace: &str,
    ) -> Result<&Identity, Refusal> {
        let refusal = || {
            format!(
                "acting as {:?} needs impersonate on ambit.policy in this workspace",
                self.0.label()
            )
        };
        if self.is_open_to(caller, call, workspace) {
            Ok(&self.0)
        } else {
            Err(Refusal::forbidden(refusal()))
        }
    }
}
