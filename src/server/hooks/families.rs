//! The pairs of headers in which gateways report a request's method and path.
//!
//! A gateway overwrites its own pair, and passes on any other that the client adds. So behind the
//! wrong hook, the client would choose what is judged. The gateway's own pair is there all the same,
//! and then says something else. That is how a hook knows to refuse.

use axum::http::{HeaderMap, HeaderName};

use super::request::RequestLine;
use crate::server::reply::{Refusal, single_header};

pub struct Family {
    /// The hook that reads it.
    hook: &'static str,
    method: HeaderName,
    target: HeaderName,
    /// The target has a scheme and a host before the path.
    is_url: bool,
}

const fn family(hook: &'static str, method: &'static str, target: &'static str) -> Family {
    Family {
        hook,
        method: HeaderName::from_static(method),
        target: HeaderName::from_static(target),
        is_url: false,
    }
}

pub static NGINX: Family = family("nginx", "x-original-method", "x-original-uri");
pub static FORWARDED: Family = family("traefik or caddy", "x-forwarded-method", "x-forwarded-uri");
pub static GATEWAY_FABRIC: Family = family("nginx-gateway-fabric", "method", "path");
pub static INGRESS_NGINX: Family = Family {
    hook: "ingress-nginx",
    method: HeaderName::from_static("x-original-method"),
    target: HeaderName::from_static("x-original-url"),
    is_url: true,
};

static ALL: [&Family; 4] = [&INGRESS_NGINX, &NGINX, &FORWARDED, &GATEWAY_FABRIC];

impl Family {
    pub fn line<'a>(&self, headers: &'a HeaderMap) -> Result<RequestLine<'a>, Refusal> {
        let required = |name| single_header(headers, name)?.ok_or_else(|| missing(name, headers));
        let method = required(&self.method)?;
        let target = required(&self.target)?;
        Ok(RequestLine {
            method,
            uri: if self.is_url {
                after_host(target)?
            } else {
                target
            },
        })
    }

    /// Some load balancers put a bare path in `X-Original-URL`, which ingress-nginx never does.
    fn is_in(&self, headers: &HeaderMap) -> bool {
        let mut targets = headers.get_all(&self.target).iter();
        headers.contains_key(&self.method)
            && targets.any(|target| !self.is_url || !target.as_bytes().starts_with(b"/"))
    }

    fn advice(&self) -> String {
        format!(
            "if the gateway sets {}, its hook is {}",
            self.target, self.hook
        )
    }
}

fn missing(name: &HeaderName, headers: &HeaderMap) -> Refusal {
    let advice = advice_on_hook(headers).unwrap_or("check that it uses its own hook".into());
    Refusal::malformed(format!("the gateway sent no {name}; {advice}"))
}

/// Which hook the headers look to be meant for.
pub fn advice_on_hook(headers: &HeaderMap) -> Option<String> {
    let present = ALL.iter().find(|family| family.is_in(headers))?;
    Some(present.advice())
}

pub fn contradiction(headers: &HeaderMap, judged: RequestLine) -> Option<Refusal> {
    let agrees = |family: &Family| {
        let line = family.line(headers);
        line.is_ok_and(|line| line.method == judged.method && line.uri == judged.uri)
    };
    let other = ALL
        .iter()
        .find(|family| family.is_in(headers) && !agrees(family))?;
    Some(Refusal::forbidden(format!(
        "the headers {} and {} describe another request than the one that this hook reads; {}",
        other.method,
        other.target,
        other.advice()
    )))
}

/// The host is the client's own text. The URL is split by hand, since a URL library would mend a
/// path that must be refused.
fn after_host(url: &str) -> Result<&str, Refusal> {
    let is_in_host = |c: char| c.is_ascii_alphanumeric() || ".-_:[]".contains(c);
    let after_scheme = url.strip_prefix("https://").or(url.strip_prefix("http://"));
    let uri = after_scheme.map(|rest| rest.trim_start_matches(is_in_host));
    uri.filter(|uri| uri.starts_with('/')).ok_or_else(|| {
        Refusal::malformed("x-original-url is not a scheme, a plain host and a path")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_host_in_a_url_cannot_choose_the_path() {
        assert_eq!(
            after_host("https://a.example:8443/b/../c?d").unwrap(),
            "/b/../c?d"
        );
        assert_eq!(after_host("http:///b").unwrap(), "/b");
        for url in [
            "http://a?x/health",
            "http://a#/health",
            "http://a",
            "/health",
            "a/health",
        ] {
            assert!(after_host(url).is_err(), "{url}");
        }
    }
}
