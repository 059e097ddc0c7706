//! RbacApi: one API that a gateway protects.

use std::collections::BTreeMap;

use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::binding::RoleSource;
use super::fault::{Faults, Path};
use super::fields::{ExactWord, HeaderName, HeaderValue, ObjectName, PathTemplate, Printable};
use super::status::Status;

const ONE_OF_RULE: &str = "a route is either `public: true` or has `require`";
const REQUIRE_RULE: &str = "require needs at least one of `endpoint: true`, resources and roles";
const WORKSPACE_RULE: &str =
    "a route takes its workspace from {workspace} or from optionalWorkspace, not from both";
const CLAIM_RULE: &str = "roles from a claim are plain names; remove `from`";
const HEADER_RULE: &str = "a header's name is up to 64 letters, digits and hyphens";

/// The API's routes, and what each requires.
#[derive(Clone, Debug, Serialize, Deserialize, CustomResource, JsonSchema)]
#[kube(
    group = "rbac.ambit.dev",
    version = "v1",
    kind = "RbacApi",
    namespaced,
    status = "Status"
)]
#[kube(shortname = "ambapi", category = "ambit")]
#[kube(
    doc = "One API behind a gateway. The gateway's configuration names it as KUBERNETES_NAMESPACE/NAME."
)]
#[serde(rename_all = "camelCase")]
pub struct RbacApiSpec {
    /// What the API is.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    #[schemars(length(max = 2048))]
    description: String,
    /// The workspace of routes that take none from the path. If absent, default.
    workspace: Option<ObjectName>,
    /// A header that may carry the token instead of Authorization, such as Kong-Admin-Token.
    token_header: Option<HeaderName>,
    /// The most specific route that matches decides, whatever their order. No route means deny.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 512))]
    routes: Vec<Route>,
    /// The API's resource types. They change no decision, but roles, bindings and routes are checked against them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 256))]
    resource_types: Vec<ResourceType>,
    /// Replacements for the default refusals.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 16))]
    responses: Vec<Response>,
}

/// Some requests, and what they require.
#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = Rule::new("(has(self.public) && self.public) != has(self.require)").message(ONE_OF_RULE))]
#[x_kube(validation = Rule::new("!has(self.optionalWorkspace) || !self.path.contains('{workspace}')").message(WORKSPACE_RULE))]
#[serde(rename_all = "camelCase")]
struct Route {
    /// If absent, all of them. GET includes HEAD.
    #[schemars(length(min = 1, max = 7))]
    methods: Option<Vec<Method>>,
    /// Literal segments, "*", a last "**", and variables: {workspace}, {namespace} and {name}, and any other for a property of that name.
    path: PathTemplate,
    /// Kong's URL form: the request may start with a workspace, which is then no part of the path.
    optional_workspace: Option<OptionalWorkspace>,
    /// If true, anyone may call it, without a token.
    public: Option<bool>,
    /// What the caller must hold: all of those given.
    require: Option<Requirements>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "UPPERCASE")]
enum Method {
    Get,
    Head,
    Options,
    Post,
    Put,
    Patch,
    Delete,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
struct OptionalWorkspace {
    /// First segments that never mean a workspace, such as rbac and services. Any other first segment does.
    #[schemars(length(min = 1, max = 256))]
    except: Vec<Printable>,
}

#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = Rule::new("has(self.endpoint) && self.endpoint || has(self.resources) || has(self.roles)").message(REQUIRE_RULE))]
struct Requirements {
    /// If true, the endpoint rules must allow the request's method and path.
    endpoint: Option<bool>,
    /// Resource permissions. Each is asked with the name, namespace and properties that the path gives.
    #[schemars(length(min = 1, max = 8))]
    resources: Option<Vec<Permission>>,
    /// The role gate.
    roles: Option<RoleGate>,
}

/// An action on a type of resource.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
struct Permission {
    /// The resource type.
    #[serde(rename = "type")]
    kind: ExactWord,
    /// If absent, the one that the method means: read, create, update or delete.
    action: Option<ExactWord>,
    /// If true, it is asked without a namespace, so only bindings without namespaces count. For a request that can reach any.
    workspace_wide: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = Rule::new("!has(self.claim) || self.required.all(role, !has(role.from))").message(CLAIM_RULE))]
struct RoleGate {
    /// The token claim that holds the caller's roles; dots reach into nested claims. If absent, roles come from bindings.
    claim: Option<Printable>,
    /// The roles. An empty list admits anyone who has a role, or the claim.
    #[schemars(length(max = 64))]
    required: Vec<RequiredRole>,
    /// If true or absent, all the listed roles are needed. If false, any one.
    strict: Option<bool>,
}

/// A role, named as in a binding's roleRef, or a value of the claim.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
struct RequiredRole {
    /// The role's name.
    name: Printable,
    /// Local (if absent), Platform or Builtin. Not for roles from a claim.
    from: Option<RoleSource>,
}

/// A type of resource that the API has.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
struct ResourceType {
    /// The type's name.
    name: ExactWord,
    /// Its actions.
    #[schemars(length(min = 1, max = 128))]
    actions: Vec<ExactWord>,
    /// If true, its resources live in dotted namespaces. If false or absent, they belong to the workspace as a whole.
    namespaced: Option<bool>,
}

/// What the client gets for one kind of refusal.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
struct Response {
    /// The kind of refusal.
    key: ResponseKey,
    /// From 300 to 499: a gateway would take a 2xx for an allow, and may let a 5xx through.
    #[schemars(range(min = 300, max = 499))]
    status: Option<i32>,
    /// Headers to set.
    #[schemars(extend("maxProperties" = 16))]
    headers: Option<BTreeMap<String, HeaderValue>>,
    /// The body, as it is. Set Content-Type too unless it is JSON.
    #[schemars(length(max = 4096))]
    body: Option<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[expect(clippy::enum_variant_names, reason = "the prefix is part of each key")]
enum ResponseKey {
    RbacUnauthenticated,
    RbacForbidden,
    RbacNoUserRole,
    RbacInvalidUserRoles,
    RbacNoRoute,
    RbacMalformedRequest,
    RbacLockedOut,
}

/// The CEL rules of this kind, and two that would cost too much there: repeated variables, and headers' names.
pub fn check(spec: &Value, faults: &mut Faults) {
    let entries = |field| {
        spec.get(field)
            .and_then(Value::as_array)
            .into_iter()
            .flatten()
            .enumerate()
    };
    for (position, route) in entries("routes") {
        let here = || Path::spec().key("routes").index(position);
        let has = |pointer| {
            route
                .pointer(pointer)
                .is_some_and(|value| !value.is_null() && *value != false)
        };
        let path = route
            .get("path")
            .and_then(Value::as_str)
            .unwrap_or_default();
        if has("/public") == has("/require") {
            faults.add(here(), ONE_OF_RULE);
        }
        if has("/optionalWorkspace") && path.contains("{workspace}") {
            faults.add(here(), WORKSPACE_RULE);
        }
        if has("/require")
            && !["/require/endpoint", "/require/resources", "/require/roles"]
                .into_iter()
                .any(has)
        {
            faults.add(here().key("require"), REQUIRE_RULE);
        }
        let mut roles = route
            .pointer("/require/roles/required")
            .and_then(Value::as_array)
            .into_iter()
            .flatten();
        if has("/require/roles/claim") && roles.any(|role| role.get("from").is_some()) {
            faults.add(here().key("require").key("roles"), CLAIM_RULE);
        }
        if let Some(twice) = path
            .split('/')
            .find(|segment| segment.starts_with('{') && path.matches(segment).count() > 1)
        {
            faults.add(
                here().key("path"),
                format!(
                    "{} appears twice; rename one, or use \"*\"",
                    twice.escape_debug()
                ),
            );
        }
    }
    for (position, response) in entries("responses") {
        for name in response
            .get("headers")
            .and_then(Value::as_object)
            .into_iter()
            .flat_map(|headers| headers.keys())
        {
            let at = || {
                Path::spec()
                    .key("responses")
                    .index(position)
                    .key("headers")
                    .key(name)
            };
            if !(1..=64).contains(&name.len())
                || !name
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
            {
                faults.add(at(), HEADER_RULE);
            } else if ["content-length", "transfer-encoding", "connection"]
                .iter()
                .any(|own| name.eq_ignore_ascii_case(own))
            {
                faults.add(at(), "the server sets this header itself; remove it");
            }
        }
    }
}
