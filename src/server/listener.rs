//! Accepts connections, sheds slow clients, and drains.

use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use axum::Router;
use axum::http::{Extensions, HeaderMap, StatusCode};
use axum::response::IntoResponse;
use futures::future::{Either, ready};
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tower_service::Service;

use super::reply::Refusal;

const MAX_CONNECTIONS: usize = 10_000;
const MAX_STREAMS_PER_CONNECTION: u32 = 1024;
const MAX_HEADER_BYTES: usize = 64 << 10;

/// A connection that starts no request for this long is closed. Gateways' pools usually give up
/// sooner.
const MAX_IDLE: Duration = Duration::from_secs(120);

/// Accepting fails when file descriptors run out, and retrying at once would only spin.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug)]
struct Peer(IpAddr);

/// The address at the other end of a request's connection.
pub fn peer_of(request_extensions: &Extensions) -> IpAddr {
    match request_extensions.get::<Peer>() {
        Some(Peer(address)) => *address,
        None => IpAddr::from([0; 4]),
    }
}

pub struct Listener {
    pub socket: TcpListener,
    pub tls: Option<TlsAcceptor>,
    pub routes: Router,
    pub client_timeout: Duration,
}

impl Listener {
    /// Accepts connections until `stop` resolves, and then waits for them to finish.
    pub async fn serve(self, stop: impl Future<Output = ()>) {
        let closing = watch::Sender::new(());
        tokio::select! {
            () = self.accept_for_ever(&closing) => {}
            () = stop => {}
        }
        drop(self);
        closing.send_replace(());
        // Each connection holds a receiver until it ends.
        closing.closed().await;
    }

    async fn accept_for_ever(&self, closing: &watch::Sender<()>) {
        let slots = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        while let Ok(slot) = slots.clone().acquire_owned().await {
            let (stream, from) = match self.socket.accept().await {
                Ok(accepted) => accepted,
                Err(error) => {
                    tracing::warn!(%error, "cannot accept a connection");
                    sleep(PAUSE_AFTER_FAILURE).await;
                    continue;
                }
            };
            let connection = Connection {
                routes: self.routes.clone(),
                peer: Peer(from.ip().to_canonical()),
                client_timeout: self.client_timeout,
                closing: closing.subscribe(),
            };
            let tls = self.tls.clone();
            tokio::spawn(async move {
                connection.start(stream, tls).await;
                drop(slot);
            });
        }
    }
}

struct Connection {
    routes: Router,
    peer: Peer,
    client_timeout: Duration,
    closing: watch::Receiver<()>,
}

impl Connection {
    async fn start(self, stream: TcpStream, tls: Option<TlsAcceptor>) {
        _ = stream.set_nodelay(true);
        let Some(tls) = tls else {
            return self.serve(stream).await;
        };
        if let Ok(Ok(stream)) = timeout(self.client_timeout, tls.accept(stream)).await {
            self.serve(stream).await;
        }
    }

    async fn serve(mut self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) {
        let had_request = AtomicBool::new(false);
        let service = service_fn(|mut request: hyper::Request<Incoming>| {
            had_request.store(true, Relaxed);
            request.extensions_mut().insert(self.peer);
            match require_small_headers(request.headers()) {
                Ok(()) => Either::Left(self.routes.clone().call(request)),
                Err(refusal) => Either::Right(ready(Ok(refusal.into_response()))),
            }
        });
        let mut builder = auto::Builder::new(TokioExecutor::new());
        builder.http1().max_buf_size(MAX_HEADER_BYTES);
        builder
            .http2()
            .max_header_list_size(MAX_HEADER_BYTES as u32)
            .max_concurrent_streams(MAX_STREAMS_PER_CONNECTION);
        let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));

        // One timer serves the whole connection, which is cheaper than one for each request.
        let fell_quiet = async {
            sleep(self.client_timeout).await;
            let ever_spoke = had_request.load(Relaxed);
            while had_request.swap(false, Relaxed) {
                sleep(MAX_IDLE).await;
            }
            ever_spoke
        };
        let closes_gracefully = tokio::select! {
            biased;
            _ = connection.as_mut() => false,
            ever_spoke = fell_quiet => ever_spoke,
            _ = self.closing.changed() => true,
        };
        if closes_gracefully {
            connection.as_mut().graceful_shutdown();
            _ = timeout(self.client_timeout, connection).await;
        }
    }
}

/// The limit on hyper's read buffer is only approximate.
fn require_small_headers(headers: &HeaderMap) -> Result<(), Refusal> {
    let sizes = headers
        .iter()
        .map(|(name, value)| name.as_str().len() + value.len());
    if sizes.sum::<usize>() <= MAX_HEADER_BYTES {
        return Ok(());
    }
    Err(Refusal::new(
        StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE,
        "the headers are larger than 64 KiB",
    ))
}
