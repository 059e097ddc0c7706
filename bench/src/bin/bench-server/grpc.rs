//! Load on the Envoy gRPC hook, from a client in this process, with tokens from an issuer in this
//! process.

use std::process::Command;
use std::sync::OnceLock;
use std::time::Instant;

use ambit_bench::Samples;
use ambit_bench::workload::Ask;
use anyhow::{Result, ensure};
use axum::routing::get;
use envoy_types::pb::envoy::service::auth::v3::attribute_context::{HttpRequest, Request};
use envoy_types::pb::envoy::service::auth::v3::authorization_client::AuthorizationClient;
use envoy_types::pb::envoy::service::auth::v3::{AttributeContext, CheckRequest};
use futures::{StreamExt, TryStreamExt, stream};
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::json;
use tokio::runtime::Runtime;

use super::Load;

/// Twice what the server remembers, so that in order none is ever found there.
const TOKENS: usize = 20_000;

pub struct Issuer {
    pub url: String,
    key: EncodingKey,
    tokens: OnceLock<Vec<String>>,
    runtime: Runtime,
}

impl Issuer {
    pub fn start() -> Result<Self> {
        let der = Command::new("sh")
            .args([
                "-c",
                "openssl genrsa 2048 | openssl rsa -traditional -outform DER",
            ])
            .output()?;
        let key = EncodingKey::from_rsa_der(&der.stdout);
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()?;
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))?;
        let url = format!("http://{}", listener.local_addr()?);
        let discovery = json!({"issuer": url, "jwks_uri": format!("{url}/keys")}).to_string();
        let keys = json!({"keys": [Jwk::from_encoding_key(&key, Algorithm::RS256)?]}).to_string();
        let routes = axum::Router::new()
            .route("/.well-known/openid-configuration", get(discovery))
            .route("/keys", get(keys));
        runtime.spawn(axum::serve(listener, routes).into_future());
        Ok(Self {
            url,
            key,
            tokens: OnceLock::new(),
            runtime,
        })
    }

    fn sign(&self, number: usize, user: &str) -> String {
        let claims = json!({"iss": self.url, "aud": "ambit", "sub": user, "jti": number.to_string(), "exp": u32::MAX});
        jsonwebtoken::encode(&Header::new(Algorithm::RS256), &claims, &self.key)
            .expect("a good key")
    }

    pub fn load(&self, address: &str, asks: &[Ask], always_new: bool) -> Result<Load> {
        let sign = |(number, ask): (usize, &Ask)| self.sign(number, ask.user);
        let tokens = self
            .tokens
            .get_or_init(|| asks.iter().take(TOKENS).enumerate().map(sign).collect());
        let calls = asks
            .iter()
            .zip(tokens)
            .take(if always_new { TOKENS } else { 1000 })
            .cycle()
            .take(3 * TOKENS);
        let calls: Vec<_> = calls
            .map(|(ask, token)| (check_request(ask, token), ask.allowed))
            .collect();
        let url = format!("http://{address}");
        self.runtime.block_on(self.runtime.spawn(async move {
            let (client, began) = (AuthorizationClient::connect(url).await?, Instant::now());
            let call = |(request, allowed): (CheckRequest, bool)| {
                let (mut client, began) = (client.clone(), Instant::now());
                async move {
                    let code = client
                        .check(request)
                        .await?
                        .into_inner()
                        .status
                        .map(|status| status.code);
                    ensure!(
                        code == Some(
                            if allowed {
                                tonic::Code::Ok
                            } else {
                                tonic::Code::PermissionDenied
                            }
                            .into()
                        ),
                        "{code:?}"
                    );
                    Ok(began.elapsed())
                }
            };
            let times = Samples::new(
                stream::iter(calls)
                    .map(call)
                    .buffer_unordered(32)
                    .try_collect()
                    .await?,
            );
            let per_second = (3 * TOKENS) as f64 / began.elapsed().as_secs_f64();
            Ok(Load {
                per_second,
                latency: [50, 99].map(|percent| times.percentile(percent)),
            })
        }))?
    }
}

fn check_request(ask: &Ask, token: &str) -> CheckRequest {
    let method = match ask.action {
        "read" => "GET",
        "create" => "POST",
        "update" => "PUT",
        _ => "DELETE",
    };
    let http = HttpRequest {
        method: method.into(),
        path: format!("/{}/{}/{}", ask.workspace, ask.kind, ask.namespace),
        headers: [("authorization".into(), format!("Bearer {token}"))].into(),
        ..Default::default()
    };
    let attributes = AttributeContext {
        request: Some(Request {
            http: Some(http),
            ..Default::default()
        }),
        context_extensions: [("api".into(), "ambit-system/api".into())].into(),
        ..Default::default()
    };
    CheckRequest {
        attributes: Some(attributes),
    }
}
