//! The server's configuration file.

mod hosts;
mod issuer;
mod schema;
mod urls;

use std::path::Path;

use serde::Deserialize;

pub use self::hosts::Hosts;
pub use self::issuer::{Asserted, IssuerConfig};
pub use self::schema::schema;
pub use self::urls::{is_loopback, is_safe_url};
use super::proxies::TrustedProxies;
use crate::api::fault::{Faults, FieldPath};
use crate::api::schema::Schema;
use crate::engine::text::AddressRange;
use crate::store::source::{Diagnostic, Source};
use crate::store::yaml;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Config {
    pub issuers: Vec<IssuerConfig>,
    pub lockout: LockoutConfig,
    pub hosts: Hosts,
    trusted_proxies: Vec<String>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct LockoutConfig {
    /// 0 turns lockout off.
    pub failures: u32,
    pub window_seconds: u64,
    pub lock_seconds: u64,
    pub refuse_valid_tokens: bool,
}

impl Default for LockoutConfig {
    fn default() -> Self {
        Self {
            failures: 10,
            window_seconds: 300,
            lock_seconds: 1800,
            refuse_valid_tokens: false,
        }
    }
}

impl Config {
    pub fn load(path: &Path) -> Result<Self, Vec<Diagnostic>> {
        let source = Source::open(path).map_err(|error| vec![error])?;
        let mut documents = Vec::new();
        yaml::documents(&source, |node| documents.push(node)).map_err(|error| vec![error])?;
        let node = match documents.as_slice() {
            [] => return Ok(Self::default()),
            [node] => node,
            [_, second, ..] => {
                let message = "a second document; merge it into the first";
                return Err(vec![Diagnostic::at(&source, second.marks.at, message)]);
            }
        };
        let mut faults = Faults::default();
        Schema::constant(&schema()).validate(&node.value, &FieldPath::root, &mut faults);
        if !faults.is_empty() {
            return Err(node.locate(&faults, &source));
        }
        let config = Self::deserialize(&node.value)
            .map_err(|error| vec![Diagnostic::about(&source.name, error.to_string())])?;
        config.validate(&mut faults);
        if !faults.is_empty() {
            return Err(node.locate(&faults, &source));
        }
        Ok(config)
    }

    pub fn trusted_proxies(&self) -> TrustedProxies {
        let ranges = self
            .trusted_proxies
            .iter()
            .filter_map(|text| text.parse().ok());
        TrustedProxies(ranges.collect())
    }

    fn validate(&self, faults: &mut Faults) {
        let at = |field| FieldPath::root().key(field);
        for (position, issuer) in self.issuers.iter().enumerate() {
            let (earlier, _) = self.issuers.split_at(position);
            issuer.validate(earlier, &at("issuers").index(position), faults);
        }
        for (position, text) in self.trusted_proxies.iter().enumerate() {
            if let Err(error) = text.parse::<AddressRange>() {
                faults.add(at("trustedProxies").index(position), error.to_string());
            }
        }
        if self.lockout.refuse_valid_tokens && self.trusted_proxies.is_empty() {
            let message = "behind a load balancer all clients would share one address, and anyone \
                           could lock anyone out; list the proxies under trustedProxies";
            faults.add(at("lockout").key("refuseValidTokens"), message);
        }
        self.hosts.validate(faults);
    }
}
