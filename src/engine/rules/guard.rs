//! The guard of a request through a gateway: its route, then its role gate, then its permissions.
//!
//! It has two steps, because only the route says whether the caller needs a token. [`Guard::new`]
//! finds the route. Unless that is public, the hook authenticates, and [`Guard::judge`] decides.

use jiff::Timestamp;
use percent_encoding::percent_decode_str;

use super::actor::Actor;
use super::decision::Decision;
use super::everywhere;
use super::guard_error::GuardError;
use super::impersonation::{self, Impersonation, Limit};
use super::lookup::Lookup;
use super::path_readings::{Reading, readings};
use super::role_gate::{self, GateDecision, GateRequest, RoleClaim, Visit};
use super::routes::{self, NoRoute, PathValues};
use crate::engine::attribute::{Attribute, Value};
use crate::engine::document::{Api, PathFeature, RoleGate, Route};
use crate::engine::request::{Request, Resource};
use crate::engine::text::path::first_segment;
use crate::engine::text::{Actions, Entity, METHODS, Text, is_namespace};

/// A client's request to a protected API.
#[derive(Clone, Copy, Debug)]
pub struct ApiRequest<'a> {
    pub api_key: &'a str,
    pub api: &'a Api,
    pub method: &'a str,
    /// As it was sent, without its query.
    pub path: &'a str,
}

impl<'a> ApiRequest<'a> {
    /// `uri` is the path with its query, if it has one.
    pub fn new(
        api_key: &'a str,
        api: &'a Api,
        method: &'a str,
        uri: &'a str,
    ) -> Result<Self, GuardError> {
        let (path, query) = uri.split_once('?').unwrap_or((uri, ""));
        // Some backends read `.` in a parameter's name as `_`.
        let is_override = |pair: &str| {
            let name = pair.split('=').next().unwrap_or(pair);
            let name = percent_decode_str(name).decode_utf8_lossy();
            name.replace('.', "_").eq_ignore_ascii_case("_method")
        };
        if query.split(['&', ';']).any(is_override) {
            return Err(GuardError::MethodOverride);
        }
        Ok(Self {
            api_key,
            api,
            method,
            path,
        })
    }
}

/// Who has authenticated.
pub struct Caller<'a> {
    /// Whom the request is judged for.
    pub actor: Actor<'a>,
    /// Who presented the token, if they act as someone else.
    pub impersonator: Option<Actor<'a>>,
    /// Reads a claim of the subject's token.
    pub role_claim: &'a dyn Fn(&str) -> RoleClaim,
}

/// One decision on the way to the answer, for the log.
pub enum Step<'a> {
    /// The request's workspace does not exist, or the API does not reach it.
    OutOfReach { workspace: &'a str, exists: bool },
    Gate {
        gate: &'a RoleGate,
        request: &'a GateRequest<'a>,
        decision: GateDecision,
    },
    Permission {
        request: &'a Request<'a>,
        decision: Decision,
    },
    /// The endpoint needs a grant on `"*"`.
    Everywhere {
        request: &'a Request<'a>,
        passed: bool,
    },
}

/// One thing that a route asks for.
pub enum Requirement<'a, 'p> {
    /// Nobody meets it: the workspace does not exist, or the API does not reach it.
    OutOfReach {
        workspace: &'a str,
        exists: bool,
    },
    /// The own name of the workspace that those which follow are about.
    Workspace(&'p Text),
    Gate(&'a RoleGate, &'a GateRequest<'a>),
    Permission(&'a Request<'a>),
    Everywhere(&'a Request<'a>),
}

/// A request whose routes have been found.
pub struct Guard<'a> {
    /// Its method is one of the usual ones.
    request: ApiRequest<'a>,
    /// Each way to read the path, with those of its routes that are not public. A reading has two
    /// only if it ends with a slash.
    readings: Vec<(Reading<'a>, Vec<&'a Route>)>,
}

impl<'a> Guard<'a> {
    pub fn new(request: ApiRequest<'a>) -> Result<Self, GuardError> {
        let ApiRequest { api, path, .. } = request;
        let method = usual_method(api, request.method).ok_or(GuardError::UnknownMethod)?;
        let explain = |error| match readings(path, &PathFeature::ALL) {
            Ok(_) => GuardError::NotAllowedInPaths(error),
            Err(_) => GuardError::Malformed(error),
        };
        let mut found = Vec::new();
        for reading in readings(path, &api.allow_in_paths).map_err(explain)? {
            let mut routes = match routes::routes_for(api, method, &reading.decoded) {
                Err(NoRoute::NoMatch) if reading.is_careless => continue,
                routes => routes?,
            };
            routes.retain(|route| !route.public);
            found.push((reading, routes));
        }
        Ok(Self {
            request: ApiRequest { method, ..request },
            readings: found,
        })
    }

    /// Whether the request is a CORS preflight that passes without a token, which a browser would not
    /// send. `asked` is the method that it asks leave for.
    pub fn admits_preflight(request: ApiRequest, asked: &str) -> bool {
        request.api.allow_preflights
            && request.method == "OPTIONS"
            && Guard::new(ApiRequest {
                method: asked,
                ..request
            })
            .is_ok()
    }

    fn routes(&self) -> impl Iterator<Item = (&Reading<'a>, &'a Route)> {
        let readings = self.readings.iter();
        readings.flat_map(|(reading, routes)| routes.iter().map(move |route| (reading, *route)))
    }

    /// Whether anyone may make the request, without a token.
    pub fn is_public(&self) -> bool {
        self.routes().next().is_none()
    }

    pub fn paths_of_routes(&self) -> impl Iterator<Item = &str> {
        self.routes().map(|(_, route)| route.path.as_str())
    }

    /// The name or the alias of the workspace that each of its routes asks about.
    pub fn workspaces_asked(&self) -> impl Iterator<Item = &str> {
        self.routes().map(|(reading, route)| {
            let in_path = PathValues::of(route, reading.segments()).workspace;
            in_path.unwrap_or(routes::fallback_workspace(self.request.api))
        })
    }

    /// A request must meet everything that each of its routes requires. If it does, this gives the
    /// own name of its workspace; a public one has none.
    pub fn judge<'p>(
        &self,
        policy: &'p impl Lookup,
        caller: &Caller,
        now: Timestamp,
        mut observe: impl FnMut(Step),
    ) -> Result<Option<&'p Text>, GuardError> {
        let mut first_workspace = None;
        let mut limited_impersonator = None;
        self.visit_requirements(policy, caller.actor, now, |requirement| match requirement {
            Requirement::OutOfReach { workspace, exists } => {
                observe(Step::OutOfReach { workspace, exists });
                Err(GuardError::NotAllowed)
            }
            Requirement::Workspace(workspace) => {
                first_workspace.get_or_insert(workspace);
                limited_impersonator = require_impersonation(policy, caller, workspace, now)?;
                Ok(())
            }
            Requirement::Gate(gate, request) => {
                let request = &GateRequest {
                    limited_impersonator,
                    ..*request
                };
                let decision = role_gate::decide(policy, gate, request, caller.role_claim);
                observe(Step::Gate {
                    gate,
                    request,
                    decision,
                });
                decision.refusal().map(GuardError::Gate).map_or(Ok(()), Err)
            }
            Requirement::Permission(request) => {
                let mut decision = policy.decide(request, now)?;
                if let Some(impersonator) = limited_impersonator {
                    decision = impersonation::limited(policy, impersonator, request, decision, now);
                }
                observe(Step::Permission { request, decision });
                decision
                    .allowed()
                    .then_some(())
                    .ok_or(GuardError::NotAllowed)
            }
            Requirement::Everywhere(request) => {
                let passes = |request: &Request| everywhere::passes(policy, request, now);
                // Otherwise one workspace's owner could borrow the grant there.
                let may_borrow = |impersonator: Actor| impersonator.in_place_of(request, passes);
                let passed = passes(request) && caller.impersonator.is_none_or(may_borrow);
                observe(Step::Everywhere { request, passed });
                passed.then_some(()).ok_or(GuardError::NotAllowed)
            }
        })?;
        Ok(first_workspace)
    }

    /// Goes through what each of its routes requires of the actor, until the visitor fails.
    pub fn visit_requirements<'p, E: From<GuardError>>(
        &self,
        policy: &'p impl Lookup,
        actor: Actor,
        now: Timestamp,
        mut visit: impl FnMut(Requirement<'_, 'p>) -> Result<(), E>,
    ) -> Result<(), E> {
        let ApiRequest { api_key, api, .. } = self.request;
        for (reading, route) in self.routes() {
            let values = PathValues::of(route, reading.segments());
            let asked = values.workspace.unwrap_or(routes::fallback_workspace(api));
            let workspace = match policy.workspace(asked) {
                Some(found) if routes::reaches(api_key, api, found.settings) => found.name,
                found => {
                    return visit(Requirement::OutOfReach {
                        workspace: asked,
                        exists: found.is_some(),
                    });
                }
            };
            visit(Requirement::Workspace(workspace))?;

            let endpoint = endpoint(reading, &values);
            // A gate and an endpoint have no properties, so they get the route's variables as attributes.
            let variables = values.properties.iter();
            let variables = variables
                .map(|(name, text)| Attribute::of(Entity::Resource, name, Value::One(text)));
            let attributes: Vec<_> = actor.attributes.iter().copied().chain(variables).collect();
            if let Some(gate) = &route.require.roles {
                if values.namespace.is_some_and(|text| !is_namespace(text)) {
                    return Err(GuardError::MalformedNamespace.into());
                }
                let with_variables = Actor {
                    attributes: &attributes,
                    ..actor
                };
                let place = [values.name, values.namespace];
                let request = GateRequest {
                    visit: Visit::new(with_variables, workspace, place, now),
                    method: self.request.method,
                    endpoint,
                    limited_impersonator: None,
                };
                visit(Requirement::Gate(gate, &request))?;
            }
            for request in self.permissions(route, endpoint, &values, actor, &attributes) {
                visit(Requirement::Permission(&request.in_workspace(workspace)))?;
            }
            if everywhere::is_required_by(route) {
                let request = Request::endpoint(actor.subject, self.request.method, endpoint)
                    .with_attributes(&attributes)
                    .in_workspace(workspace);
                visit(Requirement::Everywhere(&request))?;
            }
        }
        Ok(())
    }

    /// The requests that the route's `endpoint` and `resources` stand for.
    fn permissions<'v>(
        &'v self,
        route: &'v Route,
        endpoint: &'v str,
        values: &'v PathValues,
        actor: Actor<'v>,
        with_variables: &'v [Attribute<'v>],
    ) -> impl Iterator<Item = Request<'v>> {
        let method = self.request.method;
        let needs_endpoint = route.require.endpoint || everywhere::is_required_by(route);
        let on_endpoint = needs_endpoint.then(|| {
            Request::endpoint(actor.subject, method, endpoint).with_attributes(with_variables)
        });
        let resources = route.require.resources.iter();
        let resources = resources.filter(|permission| !everywhere::is_meant_by(permission));
        let on_resources = resources.map(move |permission| {
            let resource = Resource {
                kind: permission.kind.as_str(),
                name: values.name,
                namespace: values.namespace.filter(|_| !permission.workspace_wide),
                properties: &values.properties,
            };
            let action = match &permission.action {
                Some(action) => action.as_str(),
                None => Actions::name_for(method).unwrap_or(method),
            };
            Request::resource(actor.subject, action, resource).with_attributes(actor.attributes)
        });
        on_endpoint.into_iter().chain(on_resources)
    }
}

fn usual_method(api: &Api, method: &str) -> Option<&'static str> {
    let usual = |name: &str| METHODS.into_iter().find(|usual| *usual == name);
    let listed = || api.other_methods.iter().find(|other| other.name == method);
    usual(method).or_else(|| usual(&listed()?.judged_as))
}

/// Not yet decoded, so that it is decoded only once, and without an optional workspace.
fn endpoint<'r>(reading: &'r Reading, values: &PathValues) -> &'r str {
    match first_segment(&reading.path) {
        _ if !values.has_workspace_prefix => &reading.path,
        (_, "") => "/",
        (_, rest) => rest,
    }
}

/// Gives the impersonator, if there is one and it is limited as a tenant.
fn require_impersonation<'c>(
    policy: &impl Lookup,
    caller: &Caller<'c>,
    workspace: &str,
    now: Timestamp,
) -> Result<Option<Actor<'c>>, GuardError> {
    let Some(impersonator) = caller.impersonator else {
        return Ok(None);
    };
    let impersonation = Impersonation {
        impersonator,
        subject: caller.actor.subject,
        workspace,
        now,
    };
    match impersonation.admit(policy) {
        None => Err(GuardError::MayNotImpersonate),
        Some(Limit::None) => Ok(None),
        Some(Limit::AsTenant) => Ok(Some(impersonator)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::rules::role_gate::Obstacle;
    use crate::engine::testing::{Fixture, NOW, USER, parse};

    /// The workspace in which `USER` may GET the path of the API `team/api`.
    fn judge(policy: &Fixture, api: &str, path: &str) -> Result<Option<String>, GuardError> {
        let guard = Guard::new(ApiRequest {
            api_key: "team/api",
            api: &parse(api),
            method: "GET",
            path,
        })?
        .judge(&policy.document, &caller(), NOW, |_| {})?;
        Ok(guard.map(ToString::to_string))
    }

    fn caller() -> Caller<'static> {
        Caller {
            actor: USER.into(),
            impersonator: None,
            role_claim: &|_| RoleClaim::Absent,
        }
    }

    fn reader() -> Fixture {
        Fixture::new()
            .workspace("default", "{managedFrom: [team], aliases: [Main]}")
            .workspace("other", "{}")
            .everywhere_role(
                "{endpoints: [{path: /a, actions: [read]}],
                  resources: [{'on': {type: flow}, actions: [read]}]}",
            )
    }

    #[test]
    fn a_request_must_meet_everything_that_its_route_requires() {
        let requiring = |fields: &str| {
            let api = format!("{{routes: [{{path: /**, require: {{endpoint: true, {fields}}}}}]}}");
            judge(&reader(), &api, "/a").map(drop)
        };
        assert_eq!(requiring("resources: [{type: flow}]"), Ok(()));
        let two_types = requiring("resources: [{type: flow}, {type: secret}]");
        assert_eq!(two_types, Err(GuardError::NotAllowed));
        let gated = requiring("roles: {required: [other], strict: true}");
        assert_eq!(gated, Err(GuardError::Gate(Obstacle::Forbidden)));
    }

    #[test]
    fn a_workspace_in_the_path_is_no_part_of_the_endpoint_and_must_be_in_reach() {
        let api =
            "{routes: [{path: /**, optionalWorkspace: {except: [a]}, require: {endpoint: true}}]}";
        for path in ["/a", "/default/a", "/Main/%61"] {
            assert_eq!(
                judge(&reader(), api, path),
                Ok(Some("default".into())),
                "{path}"
            );
        }
        for path in ["/other/a", "/gone/a", "/default"] {
            assert_eq!(
                judge(&reader(), api, path),
                Err(GuardError::NotAllowed),
                "{path}"
            );
        }
    }

    #[test]
    fn a_trailing_slash_does_not_make_a_guarded_path_public() {
        let api = "{routes: [{path: /b, public: true}, {path: /b/**, require: {endpoint: true}}]}";
        assert_eq!(judge(&reader(), api, "/b"), Ok(None));
        assert_eq!(judge(&reader(), api, "/b/"), Err(GuardError::NotAllowed));
    }
}
