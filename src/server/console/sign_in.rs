//! Signing in to the console, by OIDC's authorization code flow with PKCE. The server keeps no
//! session.
//!
//! The browser goes to the provider itself. Only the exchange of the code passes through here, so
//! that the page connects to nothing but its own server.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::response::Response;
use reqwest::RequestBuilder;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::Semaphore;

use crate::server::auth::{Provider, fetch_json};
use crate::server::bodies::{SMALL_BODY_BYTES, require_json};
use crate::server::reply::{self, Refusal};
use crate::server::state::Server;
use crate::server::turns::Lane;

/// Anyone can call the exchange, so the load that it can put on a provider is bounded.
static EXCHANGES: Semaphore = Semaphore::const_new(4);

#[derive(Deserialize)]
struct AuthorizationCode {
    issuer: String,
    code: String,
    verifier: String,
}

#[derive(Deserialize)]
struct TokenResponse {
    id_token: String,
}

fn callback_url(server: &Server) -> String {
    format!("{}/ui/callback", server.public_url)
}

pub async fn providers(State(server): State<Arc<Server>>) -> Response {
    let all = server.auth.issuers.providers();
    let offers: Vec<_> = all
        .filter_map(|provider| offer(&server, provider))
        .collect();
    reply::json(json!({"needsToken": !server.no_auth, "providers": offers}).to_string())
}

/// What the page needs to send the browser to the provider, if the console signs in with it.
fn offer(server: &Server, provider: &Provider) -> Option<Value> {
    let published = provider.published()?;
    Some(json!({
        "issuer": provider.config.url,
        "clientId": provider.config.console_client_id.as_ref()?,
        "scope": provider.config.console_scope,
        "authorizationEndpoint": published.discovery.authorization_endpoint.as_ref()?,
        "redirectUri": callback_url(server),
    }))
}

pub async fn exchange(
    State(server): State<Arc<Server>>,
    request: Request,
) -> Result<Response, Refusal> {
    let (head, body) = request.into_parts();
    require_json(&head.headers)?;
    let body = server
        .bodies
        .read(body, SMALL_BODY_BYTES, Lane::default)
        .await?;
    let given: AuthorizationCode = serde_json::from_slice(&body.bytes)
        .map_err(|_| Refusal::malformed("send issuer, code and verifier"))?;
    let token_request = token_request(&server, &given)
        .ok_or_else(|| Refusal::malformed("the console does not sign in with that issuer"))?;
    let _turn = EXCHANGES.acquire().await;
    let tokens: TokenResponse = fetch_json(token_request)
        .await
        .map_err(|error| Refusal::unauthenticated(format!("signing in failed: {error}")))?;
    Ok(reply::json(json!({"token": tokens.id_token}).to_string()))
}

fn token_request(server: &Server, given: &AuthorizationCode) -> Option<RequestBuilder> {
    let mut providers = server.auth.issuers.providers();
    let provider = providers.find(|provider| provider.config.url == given.issuer)?;
    let form = [
        ("grant_type", "authorization_code"),
        ("client_id", provider.config.console_client_id.as_ref()?),
        ("code", &given.code),
        ("code_verifier", &given.verifier),
        ("redirect_uri", &callback_url(server)),
    ];
    let published = provider.published()?;
    let endpoint = published.discovery.token_endpoint.as_ref()?;
    Some(provider.http.post(endpoint).form(&form))
}
