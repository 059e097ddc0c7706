//! One identity provider in the server's configuration.

use std::collections::BTreeMap;
use std::path::PathBuf;

use jsonwebtoken::Algorithm;
use serde::Deserialize;

use super::urls::is_safe_url;
use crate::api::fault::{Faults, FieldPath};
use crate::engine::text::AttributeKey;

/// Microsoft Entra has one URL for all its tenants, and puts each one's id here in `iss`.
const TENANT_VARIABLE: &str = "{tenantid}";
const TENANT_CLAIM: &str = "tid";

/// Anyone can get a token from these.
const OPEN_TO_ALL: [(&str, &str); 3] = [
    (
        "https://token.actions.githubusercontent.com",
        "repository_owner",
    ),
    ("https://accounts.google.com", "hd"),
    ("https://gitlab.com", "namespace_path"),
];

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct IssuerConfig {
    /// Exactly as in the tokens' `iss`.
    pub url: String,
    /// Other values of `iss` for the same people and the same keys.
    pub other_urls: Vec<String>,
    pub jwks_url: Option<String>,
    pub ca_file: Option<PathBuf>,
    pub algorithms: Vec<Algorithm>,
    pub audiences: Vec<String>,
    pub audience_claim: String,
    /// For each claim, the values of which a token needs one.
    pub required_claims: BTreeMap<String, Vec<String>>,

    pub user_claim: String,
    pub require_email_verified: bool,
    pub email_verified_claim: Option<String>,
    /// The user's name for each `sub` whose tokens lack the user claim.
    pub machine_users: BTreeMap<String, String>,
    pub groups_claim: String,
    /// What a groups claim that is one text is split at. Empty means that it never is.
    pub groups_separator: Option<String>,
    pub require_groups: bool,
    /// Put before every user, group and role that the issuer asserts, unless one of the next two
    /// replaces it.
    pub prefix: String,
    pub user_prefix: Option<String>,
    pub group_prefix: Option<String>,
    /// For each attribute of the subject that conditions may read, the claim that has it.
    pub attributes: BTreeMap<String, String>,

    pub console_client_id: Option<String>,
    pub console_client_secret_file: Option<PathBuf>,
    pub console_scope: Option<String>,
    pub console_sends_origin: bool,
    pub console_authorization_url: Option<String>,
    pub console_token_url: Option<String>,
}

impl Default for IssuerConfig {
    fn default() -> Self {
        Self {
            url: String::new(),
            other_urls: Vec::new(),
            jwks_url: None,
            ca_file: None,
            algorithms: vec![Algorithm::RS256, Algorithm::ES256],
            audiences: Vec::new(),
            audience_claim: "aud".into(),
            required_claims: BTreeMap::new(),
            user_claim: "sub".into(),
            require_email_verified: true,
            email_verified_claim: None,
            machine_users: BTreeMap::new(),
            groups_claim: "groups".into(),
            groups_separator: None,
            require_groups: false,
            prefix: String::new(),
            user_prefix: None,
            group_prefix: None,
            attributes: BTreeMap::new(),
            console_client_id: None,
            console_client_secret_file: None,
            console_scope: None,
            console_sends_origin: false,
            console_authorization_url: None,
            console_token_url: None,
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

    /// Every `iss` that its tokens may have. A URL for all tenants stands for the listed ones only.
    pub fn accepted_urls(&self) -> Vec<String> {
        let mut all = Vec::new();
        for url in [&self.url].into_iter().chain(&self.other_urls) {
            if let Some(template) = tenant_template(url) {
                let tenants = self.tenants().iter();
                all.extend(tenants.map(|tenant| template.replace(TENANT_VARIABLE, tenant)));
            }
            if !url.contains(TENANT_VARIABLE) {
                all.push(url.clone());
            }
        }
        all
    }

    fn tenants(&self) -> &[String] {
        self.required_claims
            .get(TENANT_CLAIM)
            .map_or(&[], Vec::as_slice)
    }

    pub fn discovery_url(&self) -> String {
        let base = self.url.replace(TENANT_VARIABLE, "organizations");
        format!(
            "{}/.well-known/openid-configuration",
            base.trim_end_matches('/')
        )
    }

    /// What to do if the provider's discovery document names an issuer that is not this one.
    pub fn advice_on_name(&self, discovered: &str) -> Option<&'static str> {
        match tenant_template(&self.url) {
            Some(template) if template == discovered => self.tenants().is_empty().then_some(
                "that is every tenant, so list your own as `requiredClaims: {tid: [ID]}`",
            ),
            _ => (discovered != self.url).then_some(
                "configure exactly that as url, and if it cannot be reached from here, add jwksUrl",
            ),
        }
    }

    /// The claim that would tell one's own people from strangers, if nothing does.
    pub fn claim_that_strangers_lack(&self) -> Option<&'static str> {
        let (_, claim) = OPEN_TO_ALL.iter().find(|(url, _)| *url == self.url)?;
        self.required_claims.is_empty().then_some(claim)
    }

    /// `place` is its own.
    pub(super) fn validate(&self, earlier: &[Self], place: &FieldPath, faults: &mut Faults) {
        let at = |field| place.clone().key(field);
        let urls = [
            ("url", Some(&self.url)),
            ("jwksUrl", self.jwks_url.as_ref()),
            (
                "consoleAuthorizationUrl",
                self.console_authorization_url.as_ref(),
            ),
            ("consoleTokenUrl", self.console_token_url.as_ref()),
        ];
        for (field, url) in urls {
            if let Some(url) = url.filter(|url| !is_safe_url(url)) {
                let message =
                    format!("{url:?} is not an https URL; use one (http works on loopback only)");
                faults.add(at(field), message);
            }
        }
        if let Some(client) = &self.console_client_id
            && !self.audiences.contains(client)
        {
            let message = "the console's ID tokens have it as their audience; add it to audiences";
            faults.add(at("consoleClientId"), message);
        }
        for name in self.attributes.keys() {
            if let Some(message) = fault_of_attribute(name) {
                faults.add(at("attributes").key(name), message);
            }
        }
        let own_urls = self.accepted_urls();
        for other in earlier {
            let url = &other.url;
            if *url == self.url
                || other
                    .accepted_urls()
                    .iter()
                    .any(|one| own_urls.contains(one))
            {
                faults.add(at("url"), "it is listed twice; merge the two");
            } else if self.shares_a_prefix_with(other) {
                let message = format!(
                    "its users could pose as those of {url}; give each issuer its own prefix, or \
                     if both have the same people and keys, list one under the other's otherUrls"
                );
                faults.add(at("prefix"), message);
            }
        }
    }

    fn shares_a_prefix_with(&self, other: &Self) -> bool {
        [Asserted::User, Asserted::Group, Asserted::Role]
            .into_iter()
            .any(|kind| self.prefix(kind).eq_ignore_ascii_case(other.prefix(kind)))
    }
}

fn tenant_template(url: &str) -> Option<String> {
    let names_for_all = [TENANT_VARIABLE, "organizations", "common"];
    let segment = names_for_all
        .map(|name| format!("/{name}/"))
        .into_iter()
        .find(|one| url.contains(one))?;
    Some(url.replacen(&segment, &format!("/{TENANT_VARIABLE}/"), 1))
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
