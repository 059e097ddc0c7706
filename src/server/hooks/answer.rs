//! What a gateway is told: the identity for the upstream, or a refusal for the client.

use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::json;

use crate::engine::document::Api;
use crate::engine::rules::guard_error::{FORBIDDEN, GuardError, MALFORMED};
use crate::engine::rules::role_gate::Obstacle;
use crate::engine::text::Text;
use crate::server::auth::Identity;
use crate::server::reply::{JSON, Refusal};

/// A refusal, under the key by which an RbacApi can override it.
pub struct HookRefusal {
    key: &'static str,
    pub refusal: Refusal,
    /// Whether it is a decision, and so has been logged as one.
    pub is_decision: bool,
}

impl HookRefusal {
    pub fn undecided(key: &'static str, refusal: Refusal) -> Self {
        Self {
            key,
            refusal,
            is_decision: false,
        }
    }

    fn decided(key: &'static str, refusal: Refusal) -> Self {
        Self {
            key,
            refusal,
            is_decision: true,
        }
    }
}

impl From<Refusal> for HookRefusal {
    fn from(refusal: Refusal) -> Self {
        let key = match refusal.status {
            StatusCode::UNAUTHORIZED => "RBAC_UNAUTHENTICATED",
            StatusCode::BAD_REQUEST => MALFORMED,
            StatusCode::TOO_MANY_REQUESTS => "RBAC_LOCKED_OUT",
            StatusCode::SERVICE_UNAVAILABLE => "RBAC_UNAVAILABLE",
            _ => FORBIDDEN,
        };
        Self::undecided(key, refusal)
    }
}

impl From<GuardError> for HookRefusal {
    fn from(error: GuardError) -> Self {
        let message = error.to_string();
        let key = error.key();
        match error {
            GuardError::NotAllowed => Self::decided(key, Refusal::forbidden(message)),
            GuardError::Gate(obstacle) => Self::decided(key, refusal_at_gate(obstacle)),
            _ if error.is_malformed() => Self::undecided(key, Refusal::malformed(message)),
            _ => Self::undecided(key, Refusal::forbidden(message)),
        }
    }
}

fn refusal_at_gate(obstacle: Obstacle) -> Refusal {
    match obstacle {
        Obstacle::NoRole => Refusal::forbidden("you have no role here"),
        Obstacle::UnreadableClaim => {
            Refusal::malformed("the roles in your token are neither a list nor a string")
        }
        Obstacle::Forbidden => Refusal::forbidden("you lack a role that this needs"),
        Obstacle::Suspended => Refusal::forbidden(GuardError::NotAllowed.to_string()),
    }
}

/// The response for the client.
pub struct Denial {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: String,
}

impl Denial {
    pub fn new(
        HookRefusal {
            key, mut refusal, ..
        }: HookRefusal,
        api: Option<&Api>,
    ) -> Self {
        let mut responses = api.into_iter().flat_map(|api| &api.responses);
        let custom = responses.find(|response| response.key == key);

        // A gateway takes a 2xx for an allow, and may be set to let a 5xx through.
        if let Some(code @ 300..500) = custom.and_then(|custom| custom.status) {
            refusal.status = code.try_into().unwrap_or(refusal.status);
        }

        let mut headers = refusal.headers();
        headers.insert(header::CONTENT_TYPE, JSON);
        headers.insert("x-ambit-error", HeaderValue::from_static(key));
        for (name, value) in custom.iter().flat_map(|custom| &custom.headers) {
            if let Ok(name) = HeaderName::try_from(name.as_str())
                && let Ok(value) = HeaderValue::from_str(value)
            {
                headers.insert(name, value);
            }
        }

        let body = match custom.and_then(|custom| custom.body.as_ref()) {
            Some(body) => body.to_string(),
            None => json!({"key": key, "message": refusal.message}).to_string(),
        };
        Self {
            status: refusal.status,
            headers,
            body,
        }
    }
}

/// Non-ASCII bytes are encoded too.
const ENCODED: &AsciiSet = &CONTROLS.add(b' ').add(b'%').add(b',').add(b'"');

/// A header is never empty, since some gateways would then keep the client's value.
const NO_NAMES: &str = "-";

fn encoded(name: &str) -> String {
    match name {
        NO_NAMES => "%2D".to_owned(),
        _ => utf8_percent_encode(name, ENCODED).to_string(),
    }
}

/// The names, percent-encoded and joined by commas.
fn header_value<'a>(names: impl IntoIterator<Item = &'a str>) -> HeaderValue {
    let names: Vec<String> = names.into_iter().map(encoded).collect();
    match HeaderValue::try_from(names.join(",")) {
        Ok(value) if !value.is_empty() => value,
        _ => HeaderValue::from_static(NO_NAMES),
    }
}

/// All five headers, always, so that none that the client sent survives.
pub fn identity_headers(
    subject: Option<&Identity>,
    impersonator: Option<&Identity>,
    workspace: Option<&Text>,
) -> HeaderMap {
    let user = subject.filter(|who| !who.is_service_account);
    let account = subject.filter(|who| who.is_service_account);
    let groups = user.iter().flat_map(|user| &user.groups);

    let mut headers = HeaderMap::new();
    let mut set = |name, value| headers.insert(HeaderName::from_static(name), value);
    set(
        "x-ambit-user",
        header_value(user.map(|user| user.name.as_str())),
    );
    set("x-ambit-groups", header_value(groups.map(String::as_str)));
    set(
        "x-ambit-service-account",
        header_value(account.map(|account| account.name.as_str())),
    );
    set(
        "x-ambit-workspace",
        header_value(workspace.map(Text::as_str)),
    );
    set(
        "x-ambit-impersonator",
        header_value(impersonator.map(Identity::label)),
    );
    headers
}
