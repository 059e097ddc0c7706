//! A client's request, as a gateway reports it.

use axum::http::{HeaderMap, header};

use crate::server::auth::Origin;
use crate::server::log::LogLines;
use crate::server::reply::Refusal;

const MAX_LOGGED_METHOD: usize = 16;
const MAX_LOGGED_URI: usize = 4096;

#[derive(Clone, Copy)]
pub struct RequestLine<'a> {
    pub method: &'a str,
    /// The path with its query, as the client sent it.
    pub uri: &'a str,
}

pub struct ClientRequest<'a> {
    pub via: &'static str,
    /// From the gateway's configuration, or from the server's `hosts`.
    pub api_key: Result<&'a str, Refusal>,
    /// An error if the gateway did not report it.
    pub line: Result<RequestLine<'a>, Refusal>,
    /// Set if other headers give another line, so that this one may be the client's invention.
    pub contradiction: Option<Refusal>,
    pub headers: &'a HeaderMap,
    pub origin: Origin,
}

impl ClientRequest<'_> {
    pub fn describe(&self, line: &mut LogLines) {
        if let Ok(RequestLine { method, uri }) = self.line {
            line.field("method", shortened(method, MAX_LOGGED_METHOD));
            line.path("path", shortened(uri, MAX_LOGGED_URI));
        }
        line.optional("client", self.origin.address.or(self.origin.client));
    }

    /// The method that a browser asks leave for, if this has the headers of a CORS preflight.
    pub fn method_of_preflight(&self) -> Option<&str> {
        let method = self.headers.get(header::ACCESS_CONTROL_REQUEST_METHOD)?;
        self.headers.get(header::ORIGIN).and(method.to_str().ok())
    }
}

fn shortened(text: &str, max_bytes: usize) -> &str {
    &text[..text.floor_char_boundary(max_bytes)]
}

/// A [`ClientRequest`] that can go to another thread.
pub struct OwnedRequest {
    via: &'static str,
    api_key: Result<String, Refusal>,
    /// The method and the URI.
    line: Result<[String; 2], Refusal>,
    contradiction: Option<Refusal>,
    headers: HeaderMap,
    origin: Origin,
}

impl OwnedRequest {
    pub fn of(request: &ClientRequest) -> Self {
        Self {
            via: request.via,
            api_key: request.api_key.clone().map(str::to_owned),
            line: (request.line.clone()).map(|line| [line.method, line.uri].map(str::to_owned)),
            contradiction: request.contradiction.clone(),
            headers: request.headers.clone(),
            origin: request.origin,
        }
    }

    pub fn borrowed(&self) -> ClientRequest<'_> {
        let line = self.line.as_ref().map_err(Refusal::clone);
        ClientRequest {
            via: self.via,
            api_key: self.api_key.as_deref().map_err(Refusal::clone),
            line: line.map(|[method, uri]| RequestLine { method, uri }),
            contradiction: self.contradiction.clone(),
            headers: &self.headers,
            origin: self.origin,
        }
    }
}
