//! Finds out who is asking.

mod cache;
mod impersonation;
mod lockout;
mod oidc;
mod pods;
pub mod provider;

use std::net::IpAddr;
use std::sync::Arc;

use axum::http::{HeaderMap, HeaderName, StatusCode, header};
use jiff::Timestamp;
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use self::cache::Cache;
pub use self::impersonation::Impersonation;
use self::lockout::Lockout;
use self::oidc::Issuers;
pub use self::oidc::claim;
use self::pods::Pods;
use super::config::{Config, is_loopback};
use super::listener::Peer;
use super::reply::{Refusal, single};
use super::snapshot::Snapshot;
use super::{Server, log::Call};
use crate::api::token;
use crate::engine::document::{Principal, hex};
use crate::engine::names::Text;
use crate::engine::{POLICY_TYPE, Request, Resource, Subject};
use crate::service::Tasks;

const MAX_TOKEN_BYTES: usize = 16 << 10;

/// Who has authenticated.
#[derive(Debug)]
pub struct Identity {
    /// A user's name, or a service account's key.
    pub name: Text,
    pub is_service_account: bool,
    pub groups: Vec<String>,
    /// The issuer's number and the token's claims.
    pub claims: Option<(usize, Map<String, Value>)>,
    label: String,
}

impl Identity {
    pub fn user(name: Text, groups: Vec<String>) -> Self {
        Self {
            label: format!("user:{name}"),
            name,
            is_service_account: false,
            groups,
            claims: None,
        }
    }

    pub fn service_account(key: Text) -> Self {
        Self {
            label: ["serviceaccount:", &key].concat(),
            name: key,
            is_service_account: true,
            groups: Vec::new(),
            claims: None,
        }
    }

    /// `user:NAME` or `serviceaccount:NAMESPACE/NAME`.
    pub fn label(&self) -> &str {
        &self.label
    }

    pub fn with_subject<T>(&self, then: impl FnOnce(Subject) -> T) -> T {
        if self.is_service_account {
            return then(Subject::ServiceAccount(&self.name));
        }
        then(Subject::user(
            &self.name,
            &self.groups.iter().map(String::as_str).collect::<Vec<_>>(),
        ))
    }

    /// Whether it is this user, under the rule for letter case.
    pub fn is_user(&self, name: &str) -> bool {
        !self.is_service_account
            && (*self.name == *name || name.contains('@') && self.name.eq_ignore_ascii_case(name))
    }

    pub fn principal(&self) -> Principal {
        if self.is_service_account {
            Principal::ServiceAccount(self.name.clone())
        } else {
            Principal::User(self.name.clone())
        }
    }

    /// Whether it may do this to `ambit.policy`, or to one name under it.
    pub fn may(&self, call: &Call, action: &str, name: Option<&str>, workspace: &str) -> bool {
        let resource = Resource {
            name,
            ..Resource::of_type(POLICY_TYPE)
        };
        let decide = |subject: Subject| {
            call.snapshot.policy().decide(
                &Request::resource(subject, action, resource).in_workspace(workspace),
                call.now,
            )
        };
        self.with_subject(decide)
            .is_ok_and(|decision| decision.allowed())
    }
}

/// Why a token is not accepted.
#[derive(Clone, Copy, Debug)]
pub enum Rejection {
    /// It may be a guess, so it counts towards lockout.
    Invalid(&'static str),
    /// It was once good.
    Lapsed(&'static str),
    /// It cannot be checked now.
    Unavailable(&'static str),
}

const NOT_VALID: Rejection = Rejection::Invalid("the token is not valid");
const EXPIRED: Rejection = Rejection::Lapsed("the token has expired");

/// Where a request comes from: its connection, and the client behind that if it is a gateway's.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub peer: IpAddr,
    /// `None` if a gateway did not say.
    pub client: Option<IpAddr>,
}

/// A JWT that has been checked.
#[derive(Clone)]
enum Verified {
    /// With the generation of the issuer's keys, so that a withdrawn key takes its tokens with it.
    User(Arc<Identity>, u64),
    /// A Kubernetes user name. Which ServiceAccount that is depends on the policy of the moment.
    Pod(Arc<str>),
}

pub struct Authenticator {
    pub issuers: Issuers,
    pods: Option<Pods>,
    lockout: Lockout,
    /// By the token's SHA-256, each with the time until which it may be trusted without another check.
    verified: Cache<[u8; 32], (Verified, Timestamp)>,
}

fn presented<'a>(headers: &'a HeaderMap, custom: Option<&str>) -> Result<&'a str, Refusal> {
    let bearer = single(headers, &header::AUTHORIZATION)?.and_then(|value| value.split_once(' '));
    let bearer = bearer
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .map(|(_, token)| token.trim());
    let custom = match custom.and_then(|name| HeaderName::try_from(name).ok()) {
        Some(name) => single(headers, &name)?,
        None => None,
    };
    match (bearer, custom) {
        (Some(one), Some(other)) if one != other => Err(Refusal::unauthenticated(
            "there are two different tokens; send one",
        )),
        (Some(token), _) | (_, Some(token)) if token.len() <= MAX_TOKEN_BYTES => Ok(token),
        (None, None) => Err(Refusal::unauthenticated(
            "there is no token; send `Authorization: Bearer TOKEN`",
        )),
        _ => Err(Refusal::unauthenticated("the token is longer than 16 KiB")),
    }
}

fn enabled_account(snapshot: &Snapshot, key: &str) -> Result<Arc<Identity>, Rejection> {
    match snapshot.document().service_accounts.get_key_value(key) {
        Some((key, account)) if !account.disabled => {
            Ok(Arc::new(Identity::service_account(key.clone())))
        }
        _ => Err(Rejection::Lapsed("the service account is disabled")),
    }
}

fn account_token(call: &Call, key: &str, digest: &[u8]) -> Result<Arc<Identity>, Rejection> {
    let (account, digest) = (
        call.snapshot
            .document()
            .service_accounts
            .get(key)
            .ok_or(NOT_VALID)?,
        hex(digest),
    );
    let expiry = account
        .tokens
        .iter()
        .filter(|known| *known.sha256 == *digest)
        .map(|known| known.expires_at)
        .min();
    if expiry.ok_or(NOT_VALID)? <= call.now {
        Err(EXPIRED)
    } else {
        enabled_account(call.snapshot, key)
    }
}

impl Authenticator {
    pub fn new(
        config: Config,
        review: Option<(kube::Client, String)>,
        tasks: &mut Tasks,
    ) -> Result<Self, String> {
        Ok(Self {
            issuers: Issuers::new(config.issuers, tasks)?,
            pods: review.map(|(client, audience)| Pods::new(client, audience)),
            lockout: Lockout::new(config.lockout),
            verified: Cache::new(10_000),
        })
    }

    /// `custom` names a header that may carry the token instead of `Authorization`.
    pub async fn authenticate(
        &self,
        call: &Call<'_>,
        headers: &HeaderMap,
        custom: Option<&str>,
        origin: Origin,
    ) -> Result<Arc<Identity>, Refusal> {
        let token = presented(headers, custom)?;
        let digest: [u8; 32] = Sha256::digest(token).into();
        let (claimed, outcome): (Arc<str>, _) = if let Some(key) = token::account_of(token) {
            self.lockout.admit(origin, &key)?;
            match account_token(call, &key, &digest) {
                Ok(identity) => return Ok(identity),
                failure => (key.into(), failure),
            }
        } else if let Some((claimed, identity)) = self.remembered(call, &digest) {
            self.lockout.admit(origin, claimed.as_ref())?;
            (claimed, identity)
        } else {
            // Boxed, because this rare path would otherwise make every request's future large.
            Box::pin(self.check_jwt(call, token, digest, origin)).await?
        };
        outcome.map_err(|rejection| match rejection {
            Rejection::Invalid(why) => {
                self.lockout.count_failure(origin, &claimed);
                Refusal::unauthenticated(why)
            }
            Rejection::Lapsed(why) => Refusal::unauthenticated(why),
            Rejection::Unavailable(why) => Refusal::new(StatusCode::SERVICE_UNAVAILABLE, why),
        })
    }

    fn remembered(&self, call: &Call, digest: &[u8; 32]) -> Option<Attempt> {
        let (verified, _) = self
            .verified
            .get(digest)
            .filter(|(_, until)| call.now < *until)?;
        match verified {
            Verified::User(identity, generation) => {
                let (issuer, claims) = identity.claims.as_ref()?;
                (self.issuers.generation(*issuer) == Some(generation))
                    .then(|| (subject_of(claims).into(), Ok(identity.clone())))
            }
            Verified::Pod(name) => Some((name.clone(), pod_identity(call.snapshot, &name))),
        }
    }

    async fn check_jwt(
        &self,
        call: &Call<'_>,
        token: &str,
        digest: [u8; 32],
        origin: Origin,
    ) -> Result<Attempt, Refusal> {
        let claims = jsonwebtoken::dangerous::insecure_decode_claims::<Map<String, Value>>(token)
            .unwrap_or_default();
        let claimed: Arc<str> = subject_of(&claims).into();
        self.lockout.admit(origin, &claimed)?;
        let issuer = claims
            .get("iss")
            .and_then(Value::as_str)
            .and_then(|url| self.issuers.find(url));
        let checked = match (issuer, &self.pods) {
            (Some(issuer), _) => self.issuers.verify(issuer, token, call.now).await,
            // Only a token that says it is one of our pods' is sent to the API server.
            (None, Some(pods)) if call.snapshot.pods.contains_key(&*claimed) => {
                pods.review(token, &claims, call.now).await
            }
            _ if claims.is_empty() => Err(NOT_VALID),
            _ => Err(Rejection::Invalid("the token's issuer is not trusted")),
        };
        let identity = checked.and_then(|(verified, until)| {
            self.verified.put(digest, (verified.clone(), until));
            match verified {
                Verified::User(identity, _) => Ok(identity),
                Verified::Pod(name) => pod_identity(call.snapshot, &name),
            }
        });
        Ok((claimed, identity))
    }
}

/// The account that a token claims to be for, and whether it is.
type Attempt = (Arc<str>, Result<Arc<Identity>, Rejection>);

fn subject_of(claims: &Map<String, Value>) -> &str {
    claims
        .get("sub")
        .and_then(Value::as_str)
        .unwrap_or_default()
}

fn pod_identity(snapshot: &Snapshot, name: &str) -> Result<Arc<Identity>, Rejection> {
    enabled_account(
        snapshot,
        snapshot.pods.get(name).ok_or(Rejection::Lapsed(
            "no ServiceAccount names this pod's identity",
        ))?,
    )
}

impl Server {
    /// The caller of the AuthZEN API or the console. `None` under `--no-auth`, where anyone may do anything.
    pub(super) async fn caller(
        &self,
        call: &Call<'_>,
        request: &axum::http::request::Parts,
    ) -> Result<Option<Arc<Identity>>, Refusal> {
        if !self.no_auth {
            let peer = peer_of(&request.extensions);
            return self
                .auth
                .authenticate(
                    call,
                    &request.headers,
                    None,
                    Origin {
                        peer,
                        client: Some(peer),
                    },
                )
                .await
                .map(Some);
        }
        // A web page elsewhere can reach loopback through a name of its own, but cannot change this header.
        let authority =
            request
                .uri
                .authority()
                .cloned()
                .or(single(&request.headers, &header::HOST)?.and_then(|host| host.parse().ok()));
        match authority.is_some_and(|authority| is_loopback(authority.host())) {
            true => Ok(None),
            false => Err(Refusal::forbidden(
                "with --no-auth the Host must be localhost or a loopback address",
            )),
        }
    }
}

pub fn peer_of(extensions: &axum::http::Extensions) -> IpAddr {
    extensions
        .get::<Peer>()
        .map_or(IpAddr::from([0; 4]), |peer| peer.0)
}
