//! The document's description of one protected API, and how a request finds its route.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::document::{Workspace, is_default};
use super::names::{Text, Word, checked_text};
use super::path::{is_literal, segments};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", default)]
pub struct Api {
    /// For routes that take none from the path.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub workspace: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub token_header: Option<Text>,
    /// Empty for an invalid RbacApi, which therefore denies everything.
    pub routes: Vec<Route>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resource_types: Vec<ResourceType>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub responses: Vec<Response>,
    /// A tenant's API reaches only the workspaces that its Kubernetes namespace manages.
    #[serde(skip_serializing_if = "is_default")]
    pub platform: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Route {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub methods: Option<Vec<Text>>,
    pub path: Template,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub optional_workspace: Option<OptionalWorkspace>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub public: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub require: Requirements,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OptionalWorkspace {
    /// First segments that never mean a workspace.
    pub except: Vec<Text>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Requirements {
    #[serde(skip_serializing_if = "is_default")]
    pub endpoint: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resources: Vec<Permission>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub roles: Option<RoleGate>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
pub struct Permission {
    #[serde(rename = "type")]
    pub kind: Word,
    /// If absent, the one that the method means.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub action: Option<Word>,
    /// It is asked without a namespace, whatever the path gives.
    #[serde(default, skip_serializing_if = "is_default")]
    pub workspace_wide: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RoleGate {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claim: Option<Text>,
    /// Values of the claim or, without one, role keys.
    pub required: Vec<Text>,
    pub strict: bool,
}

impl RoleGate {
    pub fn admits(&self, holds: impl Fn(&str) -> bool) -> bool {
        let mut required = self.required.iter().map(|role| holds(role));
        if self.strict || self.required.is_empty() {
            required.all(|held| held)
        } else {
            required.any(|held| held)
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ResourceType {
    pub name: Word,
    pub actions: Vec<Word>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub namespaced: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Response {
    pub key: Text,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub status: Option<u16>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub headers: BTreeMap<Text, Text>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub body: Option<Text>,
}

checked_text!(
    /// A route's path: literal segments, `*`, `{variable}`, and a last `**`.
    Template, "a path template", is_template
);

fn variable(segment: &str) -> Option<&str> {
    segment.strip_prefix('{')?.strip_suffix('}')
}

fn is_template(text: &str) -> bool {
    let is_name = |name: &str| {
        !name.is_empty() && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_')
    };
    let is_segment = |s: &str| {
        s == "*" || variable(s).is_some_and(is_name) || is_literal(s) && !s.contains(['{', '}'])
    };
    let fixed = text.strip_suffix("/**").unwrap_or(text);
    matches!(text, "/" | "/**")
        || fixed
            .strip_prefix('/')
            .is_some_and(|rest| rest.split('/').all(is_segment))
}

impl Template {
    fn is_open(&self) -> bool {
        self.as_str().ends_with("/**")
    }

    fn segments(&self) -> impl Iterator<Item = &str> {
        segments(self.0.strip_suffix("/**").unwrap_or(&self.0))
    }

    pub fn variables(&self) -> impl Iterator<Item = &str> {
        self.segments().filter_map(variable)
    }

    /// The same for two templates that match the same paths, letter case apart.
    pub fn shape(&self) -> String {
        segments(&self.0)
            .map(|s| {
                format!(
                    "/{}",
                    if variable(s).is_some() {
                        "*".into()
                    } else {
                        s.to_lowercase()
                    }
                )
            })
            .collect()
    }
}

/// Equal to a backend that ignores case, also one that folds `ſ` to `s`.
fn same_but_for_case(one: &str, other: &str) -> bool {
    let fold = |text: &str| text.to_uppercase().to_lowercase();
    one.eq_ignore_ascii_case(other)
        || !(one.is_ascii() && other.is_ascii()) && fold(one) == fold(other)
}

/// A route that matches a request, with what it takes from the path.
#[derive(Clone, Debug)]
pub struct Matched<'a> {
    pub route: &'a Route,
    pub workspace: Option<&'a str>,
    /// Whether the first segment was an optional workspace, and so is no part of the endpoint.
    pub prefixed: bool,
    pub name: Option<&'a str>,
    pub namespace: Option<&'a str>,
    pub properties: Vec<(&'a str, &'a str)>,
    /// Greater is more specific: segment by segment, and then by method.
    rank: (Vec<u8>, u8),
    same_case: bool,
}

impl Route {
    /// Whether a request's path can name the workspace.
    pub fn takes_workspace(&self) -> bool {
        self.optional_workspace.is_some() || self.path.variables().any(|name| name == "workspace")
    }

    fn matches<'a>(&'a self, method: &str, path: &'a str) -> Option<Matched<'a>> {
        let lists = |method: &str| {
            self.methods
                .iter()
                .flatten()
                .any(|listed| &**listed == method)
        };
        let by_method = match &self.methods {
            None => 0,
            Some(_) if lists(method) => 2,
            // Backends answer HEAD with their GET handler, so it must not fall to a laxer route.
            Some(_) if method == "HEAD" && lists("GET") => 1,
            Some(_) => return None,
        };
        let mut rest = segments(path).peekable();
        let is_workspace = |first: &&str| {
            self.optional_workspace.as_ref().is_some_and(|form| {
                !form
                    .except
                    .iter()
                    .any(|word| same_but_for_case(word, first))
            })
        };
        let workspace = rest.next_if(is_workspace);
        let mut found = Matched {
            route: self,
            workspace,
            prefixed: workspace.is_some(),
            name: None,
            namespace: None,
            properties: Vec::new(),
            rank: (workspace.map(|_| 2).into_iter().collect(), by_method),
            same_case: true,
        };
        for ours in self.path.segments() {
            let (theirs, variable) = (rest.next()?, variable(ours));
            match variable {
                Some("workspace") => found.workspace = Some(theirs),
                Some("name") => found.name = Some(theirs),
                Some("namespace") => found.namespace = Some(theirs),
                Some(key) => found.properties.push((key, theirs)),
                None if ours == "*" => {}
                None if same_but_for_case(ours, theirs) => found.same_case &= ours == theirs,
                None => return None,
            }
            found.rank.0.push(if variable.is_some() || ours == "*" {
                2
            } else {
                3
            });
        }
        found.rank.0.push(u8::from(!self.path.is_open()));
        (self.path.is_open() || rest.next().is_none()).then_some(found)
    }
}

impl Api {
    /// Whether this API, whose key is given, may ask about the workspace.
    pub fn reaches(&self, key: &str, workspace: &Workspace) -> bool {
        self.platform
            || workspace
                .managed_from
                .iter()
                .any(|namespace| key.split('/').next() == Some(namespace))
    }

    /// The routes that a request must satisfy, or why there is none. `path` is decoded and keeps its trailing slash.
    pub fn routes_for<'a>(
        &'a self,
        method: &str,
        path: &'a str,
    ) -> Result<Vec<Matched<'a>>, &'static str> {
        let mut all: Vec<_> = self
            .routes
            .iter()
            .filter_map(|route| route.matches(method, path))
            .collect();
        all.sort_by(|one, other| other.rank.cmp(&one.rank));
        let best = most_specific(all.iter())?.ok_or("no route matches this method and path")?;
        let mut routes = vec![best.clone()];
        // One backend takes `/a/` for `/a`, another for something below `/a`. It must be allowed either way.
        if path.len() > 1 && path.ends_with('/') && !best.route.path.is_open() {
            routes.extend(
                most_specific(all.iter().filter(|other| other.route.path.is_open()))?.cloned(),
            );
        }
        Ok(routes)
    }
}

fn most_specific<'m, 'a>(
    mut sorted: impl Iterator<Item = &'m Matched<'a>>,
) -> Result<Option<&'m Matched<'a>>, &'static str> {
    match (sorted.next(), sorted.next()) {
        (Some(first), Some(second)) if first.rank == second.rank => {
            Err("two routes match this request equally well")
        }
        (Some(first), _) if !first.same_case => {
            Err("the route for this path is spelt in another letter case")
        }
        (first, _) => Ok(first),
    }
}
