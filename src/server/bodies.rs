//! Reads the bodies of requests, within limits of size and time.

use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::{HeaderMap, StatusCode, header};
use http_body_util::BodyExt;
use tokio::time::timeout;

use super::reply::{Refusal, single_header};
use super::turns::{Lane, Turn, Turns};

pub const MAX_BODY_BYTES: usize = 1 << 20;

/// A larger body is read only in its sender's turn, so that few are held at once.
pub const SMALL_BODY_BYTES: usize = 32 << 10;

const LARGE_BODIES_PER_LANE: usize = 16;
const LARGE_BODIES: usize = 128;

pub struct Bodies {
    turns: Turns,
    timeout: Duration,
}

/// A large one holds its turn until it is dropped.
pub struct ReadBody {
    pub bytes: Bytes,
    _turn: Option<Turn>,
}

pub fn require_json(headers: &HeaderMap) -> Result<(), Refusal> {
    let content_type = single_header(headers, &header::CONTENT_TYPE)?.unwrap_or_default();
    let media_type = content_type.split(';').next().unwrap_or_default();
    if media_type.trim().eq_ignore_ascii_case("application/json") {
        return Ok(());
    }
    Err(Refusal::malformed(
        "send the header `Content-Type: application/json`",
    ))
}

fn too_large(most: usize) -> Refusal {
    let limit = match most >> 20 {
        0 => format!("{} KiB", most >> 10),
        mebibytes => format!("{mebibytes} MiB"),
    };
    let message = format!("the body is larger than {limit}; send less at once");
    Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, message)
}

impl Bodies {
    pub fn new(timeout: Duration) -> Self {
        Self {
            turns: Turns::new(LARGE_BODIES_PER_LANE, LARGE_BODIES),
            timeout,
        }
    }

    pub async fn read(
        &self,
        mut body: Body,
        most: usize,
        lane: impl FnOnce() -> Lane,
    ) -> Result<ReadBody, Refusal> {
        if hyper::body::Body::size_hint(&body).lower() > most as u64 {
            return Err(too_large(most));
        }
        let mut bytes = Vec::new();
        let mut turn = None;
        if !self
            .read_up_to(SMALL_BODY_BYTES.min(most), &mut body, &mut bytes)
            .await?
        {
            if most > SMALL_BODY_BYTES {
                turn = Some(self.turns.take(lane()).await?);
            }
            if !self.read_up_to(most, &mut body, &mut bytes).await? {
                return Err(too_large(most));
            }
        }
        Ok(ReadBody {
            bytes: bytes.into(),
            _turn: turn,
        })
    }

    /// Returns whether the body has ended within so many bytes.
    async fn read_up_to(
        &self,
        most: usize,
        body: &mut Body,
        bytes: &mut Vec<u8>,
    ) -> Result<bool, Refusal> {
        let read = async {
            while bytes.len() <= most {
                let Some(frame) = body.frame().await else {
                    return Ok(true);
                };
                let frame = frame.map_err(|_| Refusal::malformed("the body broke off"))?;
                bytes.extend_from_slice(frame.data_ref().map_or(&[], |data| data));
            }
            Ok(false)
        };
        let too_slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly");
        timeout(self.timeout, read).await.map_err(too_slow)?
    }
}
