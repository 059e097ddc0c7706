//! Which address a request comes from, as far as that can be trusted.
//!
//! Anyone can write `X-Forwarded-For`. An entry is believed only if a trusted proxy added it.

use std::net::{IpAddr, SocketAddr};

use axum::http::HeaderMap;
use axum::http::request::Parts;

use super::listener::peer_of;
use crate::engine::text::AddressRange;

const FORWARDED_FOR: &str = "x-forwarded-for";

/// With any of these, the peer is passing on someone else's request.
const SIGNS_OF_A_PROXY: [&str; 3] = [FORWARDED_FOR, "forwarded", "x-real-ip"];

#[derive(Clone, Debug, Default)]
pub struct TrustedProxies(pub Vec<AddressRange>);

impl TrustedProxies {
    pub fn trusts(&self, address: IpAddr) -> bool {
        self.0.iter().any(|range| range.contains(address))
    }

    /// For a request to the server itself.
    pub fn caller_of(&self, head: &Parts) -> Option<IpAddr> {
        let peer = peer_of(&head.extensions).to_canonical();
        let is_passed_on = SIGNS_OF_A_PROXY
            .iter()
            .any(|name| head.headers.contains_key(*name));
        match is_passed_on {
            true => self.client_behind(peer, None, &head.headers),
            false => Some(peer),
        }
    }

    /// For a request that `peer` passes on. `reported` is whom it says that it got the request from,
    /// if it has another way than the header to say so.
    pub fn client_behind(
        &self,
        peer: IpAddr,
        reported: Option<IpAddr>,
        headers: &HeaderMap,
    ) -> Option<IpAddr> {
        if !self.trusts(peer) {
            return None;
        }
        let lines = headers.get_all(FORWARDED_FOR).iter().rev();
        let entries = lines.flat_map(|line| line.to_str().unwrap_or_default().rsplit(','));
        let mut client = None;
        for sender in reported
            .map(Some)
            .into_iter()
            .chain(entries.map(address_in))
        {
            let sender = sender?.to_canonical();
            client = Some(sender);
            if !self.trusts(sender) {
                break;
            }
        }
        client
    }
}

/// Some load balancers add the port.
fn address_in(entry: &str) -> Option<IpAddr> {
    let entry = entry.trim();
    let with_port = || Some(entry.parse::<SocketAddr>().ok()?.ip());
    entry.parse().ok().or_else(with_port)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_client_is_the_nearest_sender_that_is_not_a_trusted_proxy() {
        let proxies = TrustedProxies(vec!["10.0.0.0/8".parse().unwrap()]);
        for (peer, lines, expected) in [
            ("10.0.0.1", &["192.0.2.7"][..], Some("192.0.2.7")),
            ("::ffff:10.0.0.1", &["192.0.2.7:4711"], Some("192.0.2.7")),
            (
                "10.0.0.1",
                &["192.0.2.7, 198.51.100.1"],
                Some("198.51.100.1"),
            ),
            (
                "10.0.0.1",
                &["forged, 192.0.2.7", "10.0.0.2"],
                Some("192.0.2.7"),
            ),
            ("10.0.0.1", &["10.0.0.3, 10.0.0.2"], Some("10.0.0.3")),
            ("10.0.0.1", &["192.0.2.7, unknown"], None),
            ("10.0.0.1", &[], None),
            ("198.51.100.1", &["192.0.2.7"], None),
        ] {
            let mut headers = HeaderMap::new();
            for line in lines {
                headers.append(FORWARDED_FOR, line.parse().unwrap());
            }
            let client = proxies.client_behind(peer.parse().unwrap(), None, &headers);
            assert_eq!(
                client.map(|one| one.to_string()).as_deref(),
                expected,
                "{lines:?}"
            );
        }
    }
}
