//! Small servers on loopback for ambit and the gateways to talk to: an identity provider, and an
//! API that echoes.

use std::collections::HashMap;
use std::process::Command;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::extract::{Query, Request};
use axum::http::StatusCode;
use axum::response::Redirect;
use axum::routing::{get, post};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use tokio::runtime::Runtime;

/// Serves until the runtime is dropped. `routes` is given the port.
pub fn serve(routes: impl FnOnce(u16) -> Router) -> (u16, Runtime) {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()
        .unwrap();
    let listener = runtime
        .block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))
        .unwrap();
    let port = listener.local_addr().unwrap().port();
    runtime.spawn(axum::serve(listener, routes(port)).into_future());
    (port, runtime)
}

/// Answers every request with its method, URI, headers and body.
pub fn echo() -> (u16, Runtime) {
    let describe = async |request: Request| {
        let (request, body) = request.into_parts();
        let body = axum::body::to_bytes(body, 1 << 20).await.unwrap();
        let all = |name: &axum::http::HeaderName| {
            request
                .headers
                .get_all(name)
                .iter()
                .map(|value| value.to_str().unwrap())
                .collect::<Vec<_>>()
                .join("|")
        };
        let headers: Value = request
            .headers
            .keys()
            .map(|name| (name.to_string(), all(name)))
            .collect();
        let description = json!({
            "method": request.method.as_str(),
            "uri": request.uri.to_string(),
            "headers": headers,
            "body": str::from_utf8(&body).unwrap(),
        });
        // Envoy passes on no body from an API that declines an upgrade.
        (
            [("x-asked-to-upgrade", all(&axum::http::header::UPGRADE))],
            description.to_string(),
        )
    };
    serve(|_| Router::new().fallback(describe))
}

#[derive(Clone)]
pub struct Key {
    header: Header,
    private: EncodingKey,
}

impl Key {
    pub fn new(id: &str, algorithm: Algorithm) -> Self {
        let der = |script: &str| {
            Command::new("sh")
                .args(["-c", script])
                .output()
                .unwrap()
                .stdout
        };
        let private = match algorithm {
            Algorithm::ES256 => EncodingKey::from_ec_der(&der(
                "openssl ecparam -name prime256v1 -genkey -noout | openssl pkcs8 -topk8 -nocrypt -outform DER",
            )),
            _ => EncodingKey::from_rsa_der(&der(
                "openssl genrsa 2048 | openssl rsa -traditional -outform DER",
            )),
        };
        Self {
            header: Header {
                kid: Some(id.to_owned()),
                ..Header::new(algorithm)
            },
            private,
        }
    }

    /// An RSA key in PEM.
    pub fn in_file(path: &std::path::Path) -> Self {
        let mut openssl = Command::new("openssl");
        openssl.args(["rsa", "-traditional", "-outform", "DER", "-in"]);
        Self {
            header: Header::new(Algorithm::RS256),
            private: EncodingKey::from_rsa_der(&openssl.arg(path).output().unwrap().stdout),
        }
    }

    /// The same key, for tokens with this `typ`.
    pub fn of_type(&self, kind: &str) -> Self {
        let mut key = self.clone();
        key.header.typ = Some(kind.to_owned());
        key
    }

    pub fn sign(&self, claims: &Value) -> String {
        jsonwebtoken::encode(&self.header, claims, &self.private).unwrap()
    }

    fn public(&self) -> Value {
        let mut jwk = json!(Jwk::from_encoding_key(&self.private, self.header.alg).unwrap());
        jwk["kid"] = json!(self.header.kid);
        jwk
    }
}

pub struct Provider {
    pub url: String,
    /// The first signs.
    pub keys: Arc<Mutex<Vec<Key>>>,
    /// The token that signing in gives.
    pub signed_in: Arc<Mutex<String>>,
    _runtime: Runtime,
}

impl Provider {
    pub fn start() -> Self {
        let keys = Arc::new(Mutex::new(vec![Key::new("first", Algorithm::RS256)]));
        let (signed_in, challenge) = (
            Arc::<Mutex<String>>::default(),
            Arc::<Mutex<String>>::default(),
        );
        let (published, token, expected) = (keys.clone(), signed_in.clone(), challenge.clone());
        let key_set = async move || {
            let keys = published
                .lock()
                .unwrap()
                .iter()
                .map(Key::public)
                .chain([json!({"kty": "future"})])
                .collect::<Value>();
            json!({"keys": keys}).to_string()
        };
        let authorize = async move |Query(asked): Query<HashMap<String, String>>| {
            challenge
                .lock()
                .unwrap()
                .clone_from(&asked["code_challenge"]);
            Redirect::to(&format!(
                "{}?code=granted&state={}",
                asked["redirect_uri"], asked["state"]
            ))
        };
        let exchange = async move |form: String| {
            let verifier = form
                .split('&')
                .find_map(|pair| pair.strip_prefix("code_verifier="))
                .unwrap_or_default();
            let proven = BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(verifier))
                == *expected.lock().unwrap();
            (proven && form.contains("code=granted"))
                .then(|| json!({"id_token": *token.lock().unwrap()}).to_string())
                .ok_or(StatusCode::BAD_REQUEST)
        };
        let (port, runtime) = serve(|port| {
            let url = format!("http://127.0.0.1:{port}");
            let discovery = json!({
                "issuer": url, "jwks_uri": format!("{url}/keys"),
                "authorization_endpoint": format!("{url}/authorize"), "token_endpoint": format!("{url}/token"),
            });
            let routes = Router::new().route(
                "/.well-known/openid-configuration",
                get(discovery.to_string()),
            );
            routes
                .route("/keys", get(key_set))
                .route("/authorize", get(authorize))
                .route("/token", post(exchange))
        });
        Self {
            url: format!("http://127.0.0.1:{port}"),
            keys,
            signed_in,
            _runtime: runtime,
        }
    }

    /// Good claims for a user, with some replaced or, by null, removed.
    pub fn claims(&self, user: &str, changes: Value) -> Value {
        let mut claims = json!({"iss": self.url, "aud": "ambit", "sub": user, "exp": jiff::Timestamp::now().as_second() + 3600});
        let fields = claims.as_object_mut().unwrap();
        fields.extend(changes.as_object().unwrap().clone());
        fields.retain(|_, value| !value.is_null());
        claims
    }

    pub fn token_with(&self, user: &str, changes: Value) -> String {
        self.keys.lock().unwrap()[0].sign(&self.claims(user, changes))
    }

    pub fn token(&self, user: &str) -> String {
        self.token_with(user, json!({}))
    }

    /// An entry for `issuers`, with any further fields in `rest`.
    pub fn entry(&self, rest: &str) -> String {
        format!("{{url: '{}', audiences: [ambit], {rest}}}", self.url)
    }

    pub fn config(&self) -> String {
        format!("issuers: [{}]\n", self.entry(""))
    }
}
