//! Reading requests and writing answers, in the ways that every route shares.

use std::io;
use std::time::Duration;

use axum::body::Body;
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use crate::engine::analysis::QueryError;
use crate::engine::budget::{Budget, OverBudget};
use crate::engine::document::write_json;
use crate::engine::{QuestionError, RequestError};

pub const JSON: HeaderValue = HeaderValue::from_static("application/json");

/// Why a request gets no decision.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub status: StatusCode,
    pub message: String,
    pub retry_after: Option<Duration>,
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self {
            status,
            message: message.into(),
            retry_after: None,
        }
    }

    pub fn malformed(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn unauthenticated(message: impl Into<String>) -> Self {
        Self::new(StatusCode::UNAUTHORIZED, message)
    }

    pub fn forbidden(message: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, message)
    }

    pub fn unavailable(message: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }

    /// The headers that the status calls for.
    pub fn headers(&self) -> HeaderMap {
        let mut headers = HeaderMap::new();
        headers.insert(
            header::X_CONTENT_TYPE_OPTIONS,
            HeaderValue::from_static("nosniff"),
        );
        if self.status == StatusCode::UNAUTHORIZED {
            headers.insert(
                header::WWW_AUTHENTICATE,
                HeaderValue::from_static("Bearer realm=\"ambit\""),
            );
        }
        if let Some(wait) = self.retry_after {
            // Rounded up, so that a client which waits this long is not refused again.
            headers.insert(header::RETRY_AFTER, HeaderValue::from(wait.as_secs() + 1));
        }
        headers
    }
}

impl From<RequestError> for Refusal {
    fn from(error: RequestError) -> Self {
        Self::malformed(error.to_string())
    }
}

impl From<QuestionError> for Refusal {
    fn from(error: QuestionError) -> Self {
        Self::malformed(error.to_string())
    }
}

impl From<OverBudget> for Refusal {
    fn from(error: OverBudget) -> Self {
        let message = format!("{error}; ask for less at once, or simplify the rules that it meets");
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, message)
    }
}

impl From<QueryError> for Refusal {
    fn from(error: QueryError) -> Self {
        match error {
            QueryError::Malformed(error) => error.into(),
            QueryError::OverBudget(error) => error.into(),
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.status, self.headers(), self.message + "\n").into_response()
    }
}

pub fn json(body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    response.headers_mut().insert(header::CONTENT_TYPE, JSON);
    response
}

/// The JSON of a value that may be large. It is measured, and paid for, before it is written.
pub fn json_within(value: &impl Serialize, budget: &Budget) -> Result<Vec<u8>, OverBudget> {
    struct Meter<'a>(&'a Budget);

    impl io::Write for Meter<'_> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.keep(bytes.len()).map_err(io::Error::other)?;
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    let before = budget.bytes_left();
    serde_json::to_writer(Meter(budget), value).map_err(|_| OverBudget)?;
    let mut json = Vec::with_capacity(before - budget.bytes_left());
    write_json(&mut json, value);
    Ok(json)
}

/// A header's text. One that is repeated is refused, since two readers might pick different copies.
pub fn single_header<'a>(
    headers: &'a HeaderMap,
    name: &HeaderName,
) -> Result<Option<&'a str>, Refusal> {
    let mut values = headers.get_all(name).iter();
    let Some(first) = values.next() else {
        return Ok(None);
    };
    match str::from_utf8(first.as_bytes()) {
        Ok(text) if values.next().is_none() => Ok(Some(text)),
        _ => Err(Refusal::malformed(format!(
            "the header {name} is repeated, or is not UTF-8; send it once"
        ))),
    }
}
