//! Signing in to the console, by OIDC's authorization code flow with PKCE. The server keeps no
//! session.
//!
//! The browser goes to the provider itself. Only the exchange of the code passes through here, so
//! that the page connects to nothing but its own server.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::ORIGIN;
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
    let config = &provider.config;
    let discovery = provider.published()?.discovery.clone();
    let discovered = discovery
        .as_ref()
        .and_then(|found| found.authorization_endpoint.as_ref());
    // Some providers send groups only on request, and others refuse a scope that they do not know.
    let scopes = discovery
        .as_ref()
        .and_then(|found| found.scopes_supported.as_ref());
    let usual_scope = match scopes.is_some_and(|all| all.iter().any(|scope| scope == "groups")) {
        true => "openid email profile groups",
        false => "openid email profile",
    };
    Some(json!({
        "issuer": config.url,
        "acceptedIssuers": config.accepted_urls(),
        "clientId": config.console_client_id.as_ref()?,
        "scope": config.console_scope.as_deref().unwrap_or(usual_scope),
        "authorizationEndpoint": config.console_authorization_url.as_ref().or(discovered)?,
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
    let not_ours = || Refusal::malformed("the console does not sign in with that issuer");
    let failed = |error| Refusal::unauthenticated(format!("signing in failed: {error}"));
    let mut providers = server.auth.issuers.providers();
    let provider = providers.find(|provider| provider.config.url == given.issuer);
    let provider = provider.ok_or_else(not_ours)?;

    let _turn = EXCHANGES.acquire().await;
    let secret = provider.console_secret().map_err(failed)?;
    let request = token_request(&server, provider, &given, secret).ok_or_else(not_ours)?;
    let tokens: TokenResponse = fetch_json(request).await.map_err(failed)?;
    Ok(reply::json(json!({"token": tokens.id_token}).to_string()))
}

fn token_request(
    server: &Server,
    provider: &Provider,
    given: &AuthorizationCode,
    secret: Option<String>,
) -> Option<RequestBuilder> {
    let config = &provider.config;
    let callback = callback_url(server);
    let mut form = vec![
        ("grant_type", "authorization_code"),
        ("client_id", config.console_client_id.as_ref()?),
        ("code", &given.code),
        ("code_verifier", &given.verifier),
        ("redirect_uri", &callback),
    ];
    form.extend(secret.as_deref().map(|secret| ("client_secret", secret)));
    let discovery = provider.published()?.discovery.clone();
    let discovered = discovery
        .as_ref()
        .and_then(|found| found.token_endpoint.as_ref());
    let request = provider
        .http
        .post(config.console_token_url.as_ref().or(discovered)?);
    Some(match config.console_sends_origin {
        true => request.form(&form).header(ORIGIN, &server.public_url),
        false => request.form(&form),
    })
}
