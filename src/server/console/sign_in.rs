//! Signing in to the console: OIDC's authorization code flow with PKCE. The server keeps no session.
//!
//! The browser goes to the provider itself. Only the exchange of the code passes through here, so that the page
//! connects to nothing but its own server.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::response::Response;
use serde::Deserialize;
use serde_json::json;
use tokio::sync::Semaphore;

use crate::server::Server;
use crate::server::auth::provider::fetch;
use crate::server::reply::{self, Refusal};

/// Anyone can call the exchange, so the load that it can put on a provider is bounded.
static EXCHANGES: Semaphore = Semaphore::const_new(4);

fn callback(server: &Server) -> String {
    format!("{}/ui/callback", server.public_url)
}

pub async fn providers(State(server): State<Arc<Server>>) -> Response {
    let offered = server.auth.issuers.0.iter().filter_map(|provider| {
        let (config, published) = (&provider.config, provider.published.load_full()?);
        Some(json!({
            "issuer": config.url, "clientId": config.console_client_id.as_ref()?, "scope": config.console_scope,
            "authorizationEndpoint": published.discovery.authorization_endpoint.as_ref()?, "redirectUri": callback(&server),
        }))
    });
    reply::json(
        json!({"needsToken": !server.no_auth, "providers": offered.collect::<Vec<_>>()})
            .to_string(),
    )
}

pub async fn exchange(
    State(server): State<Arc<Server>>,
    request: Request,
) -> Result<Response, Refusal> {
    #[derive(Deserialize)]
    struct Code {
        issuer: String,
        code: String,
        verifier: String,
    }
    #[derive(Deserialize)]
    struct Tokens {
        id_token: String,
    }
    let (head, body) = request.into_parts();
    let body = reply::json_body(&head.headers, body, server.client_timeout).await?;
    let given: Code = serde_json::from_slice(&body)
        .map_err(|_| Refusal::malformed("send issuer, code and verifier"))?;
    let found = server
        .auth
        .issuers
        .0
        .iter()
        .find(|provider| provider.config.url == given.issuer)
        .and_then(|provider| {
            let endpoint = provider
                .published
                .load()
                .as_ref()?
                .discovery
                .token_endpoint
                .clone()?;
            Some((
                provider.http.post(endpoint),
                provider.config.console_client_id.as_deref()?,
            ))
        });
    let (post, client) =
        found.ok_or_else(|| Refusal::malformed("the console does not sign in with that issuer"))?;
    let form = [
        ("grant_type", "authorization_code"),
        ("client_id", client),
        ("code", &given.code),
        ("code_verifier", &given.verifier),
        ("redirect_uri", &callback(&server)),
    ];
    let _turn = EXCHANGES.acquire().await;
    let tokens: Tokens = fetch(post.form(&form))
        .await
        .map_err(|error| Refusal::unauthenticated(format!("signing in failed: {error}")))?;
    Ok(reply::json(json!({"token": tokens.id_token}).to_string()))
}
