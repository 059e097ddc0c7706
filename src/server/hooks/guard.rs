//! Judges one request to a protected API, whichever gateway it came through.

use std::time::Instant;

use axum::http::HeaderMap;
use percent_encoding::percent_decode_str;

use super::answer::{Denial, FORBIDDEN, Keyed, NO_ROUTE, identity_headers};
use super::roles;
use crate::engine::path::{Actions, with_clean_path};
use crate::engine::protected::{Api, Matched};
use crate::engine::{DEFAULT_WORKSPACE, Request, RequestError, Resource, Subject};
use crate::server::Server;
use crate::server::auth::{Identity, Impersonation, Origin};
use crate::server::log::{Call, Line};
use crate::server::reply::Refusal;

const METHODS: [&str; 7] = ["GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE"];

/// A backend that honours one of these would run another method than the one that was judged.
const METHOD_OVERRIDES: [&str; 3] = [
    "x-http-method-override",
    "x-http-method",
    "x-method-override",
];

/// The client's request, as the gateway reports it.
pub struct Original<'a> {
    pub via: &'static str,
    /// The RbacApi's key, from the gateway's configuration.
    pub api: &'a str,
    /// The method, and the path with its query.
    pub line: Result<(&'a str, &'a str), Refusal>,
    pub headers: &'a HeaderMap,
    pub origin: Origin,
}

impl Original<'_> {
    fn describe(&self, line: &mut Line) {
        if let Ok((method, uri)) = self.line {
            line.field("method", &method[..method.floor_char_boundary(16)]);
            line.path("path", &uri[..uri.floor_char_boundary(4096)]);
        }
        line.optional("client", self.origin.client);
    }

    /// The method, and the path as it was sent.
    fn checked_line(&self) -> Result<(&str, &str), Refusal> {
        let (method, uri) = self.line.clone()?;
        if !METHODS.contains(&method) {
            return Err(Refusal::malformed(format!(
                "the method must be one of {}",
                METHODS.join(", ")
            )));
        }
        let (path, query) = uri.split_once('?').unwrap_or((uri, ""));
        let mut keys = query.split(['&', ';']).map(|pair| {
            percent_decode_str(pair.split('=').next().unwrap_or(pair)).decode_utf8_lossy()
        });
        // Some backends read `_` in a header's name as `-`, and `.` in a parameter's as `_`.
        let overrides = |name: &str| {
            name.starts_with('x')
                && name.contains("method")
                && METHOD_OVERRIDES.contains(&&*name.replace('_', "-"))
        };
        if self.headers.keys().any(|name| overrides(name.as_str()))
            || keys.any(|key| key.replace('.', "_").eq_ignore_ascii_case("_method"))
        {
            return Err(Refusal::malformed(
                "a method override is not accepted; use the method itself",
            ));
        }
        Ok((method, path))
    }
}

/// The headers for the upstream, or the answer for the client.
pub async fn check(server: &Server, original: &Original<'_>) -> Result<HeaderMap, Denial> {
    let began = Instant::now();
    let snapshot = server
        .snapshot()
        .map_err(|refusal| Denial::new(refusal.into(), None))?;
    let id = original
        .headers
        .get("x-request-id")
        .and_then(|id| id.to_str().ok());
    let call = Call {
        api: Some(original.api),
        ..Call::new(server, &snapshot, original.via, id)
    };
    let api = snapshot.document().apis.get(original.api).map(|api| &**api);
    let mut caller = None;
    let outcome = judge(call, api, original, &mut caller)
        .await
        .map_err(|keyed| {
            if !keyed.decided {
                Call {
                    caller: caller.as_deref(),
                    ..call
                }
                .refused(&keyed.refusal, |line| original.describe(line));
            }
            Denial::new(keyed, api)
        });
    server
        .metrics
        .request_seconds
        .observe(began.elapsed().as_secs_f64());
    outcome
}

async fn judge(
    call: Call<'_>,
    api: Option<&Api>,
    original: &Original<'_>,
    caller: &mut Option<std::sync::Arc<Identity>>,
) -> Result<HeaderMap, Keyed> {
    let no_route = |why: &str| Keyed {
        key: NO_ROUTE,
        ..Refusal::forbidden(why).into()
    };
    let api = api.ok_or_else(|| {
        no_route("the policy has no such RbacApi; check the gateway's configuration")
    })?;
    let (method, raw) = original.checked_line()?;
    let path = with_clean_path(raw, str::to_owned)
        .map_err(|cause| Refusal::from(RequestError::new("path", raw, cause)))?;
    let mut routes = api.routes_for(method, &path).map_err(no_route)?;
    routes.retain(|matched| !matched.route.public);
    if routes.is_empty() {
        call.record(true, None, |line| {
            original.describe(line);
            line.field("reason", "Public");
        });
        return Ok(identity_headers(None, None, None));
    }
    let caller = caller.insert(
        call.server
            .auth
            .authenticate(
                &call,
                original.headers,
                api.token_header.as_deref(),
                original.origin,
            )
            .await?,
    );
    let acting_as = Impersonation::from_headers(original.headers)?;
    let call = Call {
        impersonator: acting_as.as_ref().map(|_| &**caller),
        ..call
    };
    let who = acting_as.as_ref().map_or(&**caller, |other| &other.0);
    let mut first = None;
    for matched in &routes {
        let workspace = workspace_of(&call, api, original.api, matched)?;
        acting_as
            .iter()
            .try_for_each(|other| other.check(caller, &call, workspace).map(drop))?;
        first = first.or(Some(workspace));
        if let Some(gate) = &matched.route.require.roles {
            roles::check(&call, gate, who, workspace, matched.namespace, |line| {
                original.describe(line)
            })?;
        }
        who.with_subject(|subject| permissions(&call, matched, subject, workspace, method, raw))?;
    }
    Ok(identity_headers(Some(who), call.impersonator, first))
}

/// The same answer as for a plain deny, so that it tells nothing about which workspaces exist.
fn not_allowed() -> Refusal {
    Refusal::forbidden("you are not allowed to do this")
}

/// The workspace's own name, if the API may reach it.
fn workspace_of<'a>(
    call: &Call<'a>,
    api: &Api,
    key: &str,
    matched: &Matched,
) -> Result<&'a str, Keyed> {
    let asked = matched
        .workspace
        .or(api.workspace.as_deref())
        .unwrap_or(DEFAULT_WORKSPACE);
    let reason = match call.snapshot.policy().workspace(asked) {
        Some((name, workspace)) if api.reaches(key, workspace) => return Ok(name),
        Some(_) => "NotDelegated",
        None => "UnknownWorkspace",
    };
    call.record(false, None, |line| {
        line.field("workspace", asked);
        line.field("reason", reason);
    });
    Err(Keyed {
        key: FORBIDDEN,
        refusal: not_allowed(),
        decided: true,
    })
}

fn permissions(
    call: &Call,
    matched: &Matched,
    subject: Subject,
    workspace: &str,
    method: &str,
    raw: &str,
) -> Result<(), Keyed> {
    let Matched {
        route,
        name,
        namespace,
        ..
    } = *matched;
    // The engine gets the path as it was sent, so that it is decoded only once.
    let endpoint = if matched.prefixed {
        raw.match_indices('/')
            .nth(1)
            .map_or("/", |(at, _)| &raw[at..])
    } else {
        raw
    };
    let by_method = Actions::of_request(method)
        .and_then(|action| action.names().next())
        .unwrap_or(method);
    let resources = route.require.resources.iter().map(|permission| {
        let namespace = namespace.filter(|_| !permission.workspace_wide);
        let resource = Resource {
            kind: permission.kind.as_str(),
            name,
            namespace,
            properties: &matched.properties,
        };
        Request::resource(
            subject,
            permission
                .action
                .as_ref()
                .map_or(by_method, |action| action.as_str()),
            resource,
        )
    });
    for request in route
        .require
        .endpoint
        .then(|| Request::endpoint(subject, method, endpoint))
        .into_iter()
        .chain(resources)
    {
        if !call
            .decide(&request.in_workspace(workspace))
            .map_err(Refusal::from)?
            .allowed()
        {
            return Err(Keyed {
                key: FORBIDDEN,
                refusal: not_allowed(),
                decided: true,
            });
        }
    }
    Ok(())
}
