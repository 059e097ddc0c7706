//! RbacApi: one API that a gateway protects.

use std::collections::BTreeMap;

use kube::{CustomResource, KubeSchema};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::binding::RoleSource;
use super::validation::rule;
use crate::api::fields::{
    ExactWord, HeaderName, HeaderValue, HttpToken, MethodName, ObjectName, PathTemplate, Printable,
    WebOrigin,
};
use crate::api::status::Status;
use crate::api::{cel, cel_methods};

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
    doc = "One API behind a gateway. The gateway's configuration names it as \
           KUBERNETES_NAMESPACE/NAME."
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
    /// A cookie that may carry the token.
    token_cookie: Option<TokenCookie>,
    /// For a browser's WebSocket: an offered subprotocol that starts with this has the token after it.
    token_subprotocol_prefix: Option<HttpToken>,
    /// If set, a token needs one of these audiences, as well as one of its issuer's. Service accounts
    /// count as having rbac.ambit.dev/service-accounts.
    #[schemars(length(min = 1, max = 16))]
    audiences: Option<Vec<Printable>>,
    /// If true, a CORS preflight passes without a token, if the request that it asks about has a route.
    allow_preflights: Option<bool>,
    /// What a path may hold that is otherwise refused: EncodedSlash (%2F), EncodedPercent (%25) and
    /// Parameters (;jsessionid=1).
    #[schemars(length(max = 3))]
    allow_in_paths: Option<Vec<PathFeature>>,
    /// Methods to accept besides the usual seven.
    #[schemars(length(max = 32))]
    other_methods: Option<Vec<OtherMethod>>,
    /// The most specific route that matches decides, whatever their order. No route means deny.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 512))]
    routes: Vec<Route>,
    /// The API's resource types. They change no decision, but roles, bindings and routes are
    /// checked against them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 256))]
    resource_types: Vec<ResourceType>,
    /// Replacements for the default refusals.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 16))]
    responses: Vec<Response>,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
struct TokenCookie {
    /// The cookie's name.
    name: HttpToken,
    /// The origins of the pages that may use it, the API's own included. A request with no Origin may
    /// only read.
    #[schemars(length(min = 1, max = 64))]
    origins: Vec<WebOrigin>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
enum PathFeature {
    EncodedSlash,
    EncodedPercent,
    Parameters,
}

/// A method, and the usual one whose routes and action it gets.
#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = rule(cel_methods::unusual_name()))]
#[serde(rename_all = "camelCase")]
struct OtherMethod {
    /// Such as PROPFIND or QUERY.
    name: MethodName,
    /// Such as GET for one that only reads.
    judged_as: Method,
}

/// Some requests, and what they require.
#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = rule(cel::public_or_require()))]
#[x_kube(validation = rule(cel::one_workspace()))]
#[serde(rename_all = "camelCase")]
struct Route {
    /// If absent, all of them. GET includes HEAD.
    #[schemars(length(min = 1, max = 7))]
    methods: Option<Vec<Method>>,
    /// Literal segments, "*", a last "**", and variables: {workspace}, {namespace} and {name}, and
    /// any other for a property of that name.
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
    /// First segments that never mean a workspace, such as rbac and services. Any other first
    /// segment does.
    #[schemars(length(min = 1, max = 256))]
    except: Vec<Printable>,
}

#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = rule(cel::some_requirement()))]
struct Requirements {
    /// If true, the endpoint rules must allow the request's method and path.
    endpoint: Option<bool>,
    /// Resource permissions. Each is asked with the name, namespace and properties that the path
    /// gives.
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
    /// If true, it is asked without a namespace, so only bindings without namespaces count. For a
    /// request that can reach any.
    workspace_wide: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize, KubeSchema)]
#[x_kube(validation = rule(cel::plain_claim_roles()))]
struct RoleGate {
    /// The token claim that holds the caller's roles; dots reach into nested claims. If absent,
    /// roles come from bindings.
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
    /// If true, its resources live in dotted namespaces. If false or absent, they belong to the
    /// workspace as a whole.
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
