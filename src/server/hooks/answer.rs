//! What a gateway is told: the identity for the upstream, or a refusal for the client.

use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::json;

use crate::engine::protected::Api;
use crate::server::auth::Identity;
use crate::server::reply::Refusal;

pub const FORBIDDEN: &str = "RBAC_FORBIDDEN";
pub const NO_ROUTE: &str = "RBAC_NO_ROUTE";
pub const NO_USER_ROLE: &str = "RBAC_NO_USER_ROLE";
pub const INVALID_USER_ROLES: &str = "RBAC_INVALID_USER_ROLES";

/// A refusal, under the key by which an RbacApi can override it.
pub struct Keyed {
    pub key: &'static str,
    pub refusal: Refusal,
    /// Whether it is a decision, and so has been logged as one.
    pub decided: bool,
}

impl From<Refusal> for Keyed {
    fn from(refusal: Refusal) -> Self {
        let key = match refusal.status {
            StatusCode::UNAUTHORIZED => "RBAC_UNAUTHENTICATED",
            StatusCode::BAD_REQUEST => "RBAC_MALFORMED_REQUEST",
            StatusCode::TOO_MANY_REQUESTS => "RBAC_LOCKED_OUT",
            StatusCode::SERVICE_UNAVAILABLE => "RBAC_UNAVAILABLE",
            _ => FORBIDDEN,
        };
        Self {
            key,
            refusal,
            decided: false,
        }
    }
}

pub struct Denial {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: String,
}

impl Denial {
    pub fn new(Keyed { key, refusal, .. }: Keyed, api: Option<&Api>) -> Self {
        let custom =
            api.and_then(|api| api.responses.iter().find(|response| *response.key == *key));
        let status = custom
            .and_then(|custom| custom.status)
            .filter(|code| (300..500).contains(code));
        let refusal = Refusal {
            status: status
                .and_then(|code| code.try_into().ok())
                .unwrap_or(refusal.status),
            ..refusal
        };
        let mut headers = refusal.headers();
        headers.insert(
            header::CONTENT_TYPE,
            HeaderValue::from_static("application/json"),
        );
        headers.insert("x-ambit-error", HeaderValue::from_static(key));
        for (name, value) in custom.iter().flat_map(|custom| &custom.headers) {
            if let (Ok(name), Ok(value)) =
                (HeaderName::try_from(&**name), HeaderValue::from_str(value))
            {
                headers.insert(name, value);
            }
        }
        let body = custom
            .and_then(|custom| custom.body.as_deref())
            .map(str::to_owned);
        Self {
            status: refusal.status,
            headers,
            body: body
                .unwrap_or_else(|| json!({"key": key, "message": refusal.message}).to_string()),
        }
    }
}

/// Non-ASCII bytes are encoded too.
const ENCODED: &AsciiSet = &CONTROLS.add(b' ').add(b'%').add(b',').add(b'"');

/// Names, percent-encoded and joined by commas, or `-` for none. Never empty: some gateways then keep the client's value.
fn value<'a>(names: impl IntoIterator<Item = &'a str>) -> HeaderValue {
    let encode = |name| {
        if name == "-" {
            "%2D".to_owned()
        } else {
            utf8_percent_encode(name, ENCODED).to_string()
        }
    };
    let text = names.into_iter().map(encode).collect::<Vec<_>>().join(",");
    HeaderValue::try_from(text)
        .ok()
        .filter(|value| !value.is_empty())
        .unwrap_or(HeaderValue::from_static("-"))
}

/// All five headers, always, so that none that the client sent survives.
pub fn identity_headers(
    subject: Option<&Identity>,
    impersonator: Option<&Identity>,
    workspace: Option<&str>,
) -> HeaderMap {
    let named = |is_service_account| {
        subject
            .filter(|who| who.is_service_account == is_service_account)
            .map(|who| &*who.name)
    };
    [
        (HeaderName::from_static("x-ambit-user"), value(named(false))),
        (
            HeaderName::from_static("x-ambit-groups"),
            value(
                subject
                    .iter()
                    .flat_map(|who| &who.groups)
                    .map(String::as_str),
            ),
        ),
        (
            HeaderName::from_static("x-ambit-service-account"),
            value(named(true)),
        ),
        (
            HeaderName::from_static("x-ambit-workspace"),
            value(workspace),
        ),
        (
            HeaderName::from_static("x-ambit-impersonator"),
            value(impersonator.map(Identity::label)),
        ),
    ]
    .into_iter()
    .collect()
}
