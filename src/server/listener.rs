//! Accepts connections, sheds slow clients, and drains.

use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use axum::Router;
use axum::http::StatusCode;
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
const MAX_HEADER_BYTES: usize = 64 << 10;

/// A connection that starts no request for this long is closed. Gateways' pools usually give up sooner.
const IDLE: Duration = Duration::from_secs(120);

/// The address at the other end of a request's connection.
#[derive(Clone, Copy, Debug)]
pub struct Peer(pub IpAddr);

pub struct Listener {
    pub socket: TcpListener,
    pub tls: Option<TlsAcceptor>,
    pub routes: Router,
    pub client_timeout: Duration,
}

#[derive(Clone)]
struct Connection {
    routes: Router,
    patience: Duration,
    closing: watch::Receiver<()>,
}

impl Listener {
    pub async fn serve(self, stop: impl Future<Output = ()>) {
        let Self {
            socket,
            tls,
            routes,
            client_timeout: patience,
        } = self;
        let (close, closing) = watch::channel(());
        let (template, slots) = (
            Connection {
                routes,
                patience,
                closing,
            },
            Arc::new(Semaphore::new(MAX_CONNECTIONS)),
        );
        let accept = async {
            while let Ok(slot) = slots.clone().acquire_owned().await {
                match socket.accept().await {
                    Ok((stream, from)) => {
                        let served = template.clone().start(
                            stream,
                            Peer(from.ip().to_canonical()),
                            tls.clone(),
                        );
                        tokio::spawn(async move { (served.await, drop(slot)) });
                    }
                    Err(error) => {
                        tracing::warn!(%error, "cannot accept a connection");
                        sleep(Duration::from_millis(100)).await;
                    }
                }
            }
        };
        tokio::select! {
            () = accept => {}
            () = stop => {}
        }
        drop((socket, template));
        close.send_replace(());
        close.closed().await;
    }
}

impl Connection {
    async fn start(self, stream: TcpStream, peer: Peer, tls: Option<TlsAcceptor>) {
        _ = stream.set_nodelay(true);
        let Some(tls) = tls else {
            return self.speak(stream, peer).await;
        };
        if let Ok(Ok(stream)) = timeout(self.patience, tls.accept(stream)).await {
            self.speak(stream, peer).await;
        }
    }

    async fn speak(
        mut self,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
        peer: Peer,
    ) {
        let active = AtomicBool::new(false);
        let service = service_fn(|mut request: hyper::Request<Incoming>| {
            active.store(true, Relaxed);
            request.extensions_mut().insert(peer);
            // The read buffer's limit below is only approximate.
            if request
                .headers()
                .iter()
                .map(|(name, value)| name.as_str().len() + value.len())
                .sum::<usize>()
                > MAX_HEADER_BYTES
            {
                let refusal = Refusal::new(
                    StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE,
                    "the headers are larger than 64 KiB",
                );
                return Either::Left(ready(Ok(refusal.into_response())));
            }
            Either::Right(self.routes.clone().call(request))
        });
        let mut builder = auto::Builder::new(TokioExecutor::new());
        builder.http1().max_buf_size(MAX_HEADER_BYTES);
        builder
            .http2()
            .max_header_list_size(MAX_HEADER_BYTES as u32)
            .max_concurrent_streams(1024);
        let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));
        // One timer for each connection, instead of one for each request.
        let fell_quiet = async {
            sleep(self.patience).await;
            let spoke = active.load(Relaxed);
            while active.swap(false, Relaxed) {
                sleep(IDLE).await;
            }
            spoke
        };
        let deserves_goodbye = tokio::select! {
            biased;
            _ = connection.as_mut() => false,
            spoke = fell_quiet => spoke,
            _ = self.closing.changed() => true,
        };
        if deserves_goodbye {
            connection.as_mut().graceful_shutdown();
            _ = timeout(self.patience, connection).await;
        }
    }
}
