//! Finds the token in a request.

use axum::http::{HeaderMap, HeaderName, header};

use super::lockout::Origin;
use crate::engine::document::{Api, TokenCookie};
use crate::engine::text::Actions;
use crate::server::reply::{Refusal, single_header};

const MAX_TOKEN_BYTES: usize = 16 << 10;

/// What a request offers to prove who sent it.
#[derive(Clone, Copy)]
pub struct Credentials<'a> {
    pub headers: &'a HeaderMap,
    pub origin: Origin,
    /// For a request through a gateway: its API, which may take tokens in other places than
    /// `Authorization`, and its method.
    pub to_api: Option<(&'a Api, &'a str)>,
}

impl<'a> Credentials<'a> {
    pub(super) fn token(self) -> Result<&'a str, Refusal> {
        let refuse = |why| Err(Refusal::unauthenticated(why));
        let mut tokens = Vec::from_iter(bearer_token(self.headers)?);
        if let Some((api, method)) = self.to_api {
            if let Some(Ok(name)) = api.token_header.as_deref().map(HeaderName::try_from) {
                tokens.extend(single_header(self.headers, &name)?);
            }
            if let Some(prefix) = &api.token_subprotocol_prefix {
                let offered = entries(self.headers, header::SEC_WEBSOCKET_PROTOCOL, b',');
                tokens.extend(offered.filter_map(|one| one.strip_prefix(prefix.as_str())));
            }
            if let Some(cookie) = &api.token_cookie {
                let is_only_source = tokens.is_empty();
                tokens.extend(values_of_cookie(self.headers, &cookie.name));
                if is_only_source && !tokens.is_empty() {
                    require_own_page(cookie, method, self.headers)?;
                }
            }
        }
        tokens.dedup();
        match tokens[..] {
            [] => refuse("there is no token; send `Authorization: Bearer TOKEN`"),
            [token] if token.len() <= MAX_TOKEN_BYTES => Ok(token),
            [_] => refuse("the token is longer than 16 KiB"),
            _ => refuse("there are two different tokens; send one"),
        }
    }
}

fn bearer_token(headers: &HeaderMap) -> Result<Option<&str>, Refusal> {
    let value = single_header(headers, &header::AUTHORIZATION)?;
    match value.and_then(|value| value.split_once(' ')) {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => Ok(Some(token.trim())),
        _ => Ok(None),
    }
}

/// One that is not UTF-8 is no token, and does not take the others with it.
fn entries(headers: &HeaderMap, name: HeaderName, separator: u8) -> impl Iterator<Item = &str> {
    let lines = headers.get_all(name).into_iter();
    let entries = lines.flat_map(move |line| line.as_bytes().split(move |byte| *byte == separator));
    entries.filter_map(|entry| Some(str::from_utf8(entry).ok()?.trim()))
}

fn values_of_cookie<'a>(headers: &'a HeaderMap, name: &str) -> impl Iterator<Item = &'a str> {
    let cookies = entries(headers, header::COOKIE, b';');
    let values = cookies.filter_map(move |cookie| cookie.strip_prefix(name)?.strip_prefix('='));
    values
        .map(|value| value.trim_matches('"'))
        .filter(|value| !value.is_empty())
}

/// A browser adds cookies to what any site's page sends. It names that page in `Origin`, except when
/// it only follows a link or loads a picture.
fn require_own_page(
    cookie: &TokenCookie,
    method: &str,
    headers: &HeaderMap,
) -> Result<(), Refusal> {
    match single_header(headers, &header::ORIGIN)? {
        Some(origin) if cookie.origins.iter().any(|listed| listed == origin) => Ok(()),
        Some(_) => Err(Refusal::forbidden(
            "the token is in a cookie, and the request's Origin is not among the RbacApi's \
             tokenCookie.origins",
        )),
        None if Actions::of_request(method) == Some(Actions::READ) => Ok(()),
        None => Err(Refusal::forbidden(
            "the token is in a cookie, so this method needs an Origin header; check that the \
             gateway passes it to the hook",
        )),
    }
}
