//! The server's configuration file: identity providers, lockout and trusted proxies.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use jsonwebtoken::Algorithm;
use reqwest::Url;
use serde::Deserialize;
use serde_json::json;

use super::proxies::TrustedProxies;
use crate::api::fault::{Faults, FieldPath};
use crate::api::schema::Schema;
use crate::engine::text::{AddressRange, AttributeKey};
use crate::store::source::{Diagnostic, Source};
use crate::store::yaml;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Config {
    pub issuers: Vec<IssuerConfig>,
    pub lockout: LockoutConfig,
    trusted_proxies: Vec<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct IssuerConfig {
    /// Exactly as in the tokens' `iss`.
    pub url: String,
    pub audiences: Vec<String>,
    pub algorithms: Vec<Algorithm>,
    pub user_claim: String,
    pub groups_claim: String,
    /// Put before every user, group and role that the issuer asserts, unless one of the next two
    /// replaces it.
    pub prefix: String,
    pub user_prefix: Option<String>,
    pub group_prefix: Option<String>,
    pub require_email_verified: bool,
    /// For each attribute of the subject that conditions may read, the claim that has it.
    pub attributes: BTreeMap<String, String>,
    pub ca_file: Option<PathBuf>,
    pub console_client_id: Option<String>,
    pub console_scope: String,
}

impl Default for IssuerConfig {
    fn default() -> Self {
        Self {
            url: String::new(),
            audiences: Vec::new(),
            algorithms: vec![Algorithm::RS256, Algorithm::ES256],
            user_claim: "sub".into(),
            groups_claim: "groups".into(),
            prefix: String::new(),
            user_prefix: None,
            group_prefix: None,
            require_email_verified: true,
            attributes: BTreeMap::new(),
            ca_file: None,
            console_client_id: None,
            console_scope: "openid email profile".into(),
        }
    }
}

/// A kind of name that an issuer asserts.
#[derive(Clone, Copy, Debug)]
pub enum Asserted {
    User,
    Group,
    Role,
}

impl IssuerConfig {
    pub fn prefix(&self, kind: Asserted) -> &str {
        match kind {
            Asserted::User => self.user_prefix.as_ref().unwrap_or(&self.prefix),
            Asserted::Group => self.group_prefix.as_ref().unwrap_or(&self.prefix),
            Asserted::Role => &self.prefix,
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct LockoutConfig {
    /// 0 turns lockout off.
    pub failures: u32,
    pub window_seconds: u64,
    pub lock_seconds: u64,
}

impl Default for LockoutConfig {
    fn default() -> Self {
        Self {
            failures: 10,
            window_seconds: 300,
            lock_seconds: 1800,
        }
    }
}

/// Keys and tokens travel only over HTTPS, or within this host.
pub fn is_safe_url(text: &str) -> bool {
    Url::parse(text).is_ok_and(|url| match url.scheme() {
        "https" => true,
        "http" => url.host_str().is_some_and(is_loopback),
        _ => false,
    })
}

pub fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.is_loopback())
}

/// Every field is nullable, so that one without a value is an error and not a default.
fn schema() -> Schema {
    let text = json!({"type": "string", "nullable": true});
    let number = |least: u32, most: u32| {
        json!({
            "type": "integer",
            "nullable": true,
            "minimum": least,
            "maximum": most,
        })
    };
    let list = |items| json!({"type": "array", "nullable": true, "minItems": 1, "items": items});
    let algorithm = json!({
        "type": "string",
        "enum": ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA"],
    });
    let issuer = json!({
        "type": "object",
        "required": ["url", "audiences"],
        "properties": {
            "url": text,
            "audiences": list(&text),
            "algorithms": list(&algorithm),
            "userClaim": text,
            "groupsClaim": text,
            "prefix": text,
            "userPrefix": text,
            "groupPrefix": text,
            "attributes": {"type": "object", "nullable": true, "additionalProperties": text},
            "caFile": text,
            "consoleClientId": text,
            "consoleScope": text,
            "requireEmailVerified": {"type": "boolean", "nullable": true},
        },
    });
    let lockout = json!({
        "type": "object",
        "nullable": true,
        "properties": {
            "failures": number(0, 1_000_000),
            "windowSeconds": number(1, 86_400),
            "lockSeconds": number(1, 86_400),
        },
    });
    Schema::constant(&json!({
        "type": "object",
        "properties": {
            "issuers": {"type": "array", "nullable": true, "items": issuer},
            "lockout": lockout,
            "trustedProxies": {"type": "array", "nullable": true, "items": text},
        },
    }))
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
        schema().validate(&node.value, &FieldPath::root, &mut faults);
        if !faults.is_empty() {
            return Err(node.locate(&faults, &source));
        }
        let config = Self::deserialize(&node.value)
            .map_err(|error| vec![Diagnostic::about(&source.name, error.to_string())])?;
        config.validate_issuers(&mut faults);
        config.validate_proxies(&mut faults);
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

    fn validate_proxies(&self, faults: &mut Faults) {
        for (position, text) in self.trusted_proxies.iter().enumerate() {
            if let Err(error) = text.parse::<AddressRange>() {
                faults.add(
                    FieldPath::root().key("trustedProxies").index(position),
                    error.to_string(),
                );
            }
        }
    }

    fn validate_issuers(&self, faults: &mut Faults) {
        for (position, issuer) in self.issuers.iter().enumerate() {
            let at = |field| FieldPath::root().key("issuers").index(position).key(field);
            if !is_safe_url(&issuer.url) {
                let url = &issuer.url;
                let message =
                    format!("{url:?} is not an https URL; use one (http works on loopback only)");
                faults.add(at("url"), message);
            }
            if let Some(client) = &issuer.console_client_id
                && !issuer.audiences.contains(client)
            {
                let message =
                    "the console's ID tokens have it as their audience; add it to audiences";
                faults.add(at("consoleClientId"), message);
            }
            for name in issuer.attributes.keys() {
                if let Some(message) = fault_of_attribute(name) {
                    faults.add(at("attributes").key(name), message);
                }
            }
            for earlier in self.issuers.iter().take(position) {
                let url = &earlier.url;
                if *url == issuer.url {
                    faults.add(at("url"), "it is listed twice; merge the two");
                } else if share_a_prefix(earlier, issuer) {
                    let message = format!(
                        "its users could pose as those of {url}; give each issuer its own prefix"
                    );
                    faults.add(at("prefix"), message);
                }
            }
        }
    }
}

fn fault_of_attribute(name: &str) -> Option<&'static str> {
    match AttributeKey::parse(&format!("subject.{name}")) {
        _ if name.starts_with("subject.") => {
            Some("give only the name; conditions put \"subject.\" before it")
        }
        None => Some("give the attribute a name of printable text"),
        Some(key) if key.is_own_field() => {
            Some("this comes from userClaim or groupsClaim; choose another name")
        }
        Some(_) => None,
    }
}

fn share_a_prefix(one: &IssuerConfig, other: &IssuerConfig) -> bool {
    [Asserted::User, Asserted::Group, Asserted::Role]
        .into_iter()
        .any(|kind| one.prefix(kind).eq_ignore_ascii_case(other.prefix(kind)))
}
