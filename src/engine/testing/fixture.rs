//! Small policies, written in the document's own form as YAML.

use std::sync::Arc;

use jiff::Timestamp;
use serde::de::DeserializeOwned;

use crate::engine::document::{DEFAULT_WORKSPACE, Document};
use crate::engine::index::Policy;
use crate::engine::request::{Request, Resource, Subject};
use crate::engine::rules::decision::{Decision, Reason};
use crate::engine::rules::lookup::Lookup;
use crate::engine::rules::suspension::SUSPENDED_ROLE;

pub const NOW: Timestamp = Timestamp::constant(1_800_000_000, 0);

/// The subject of every binding of a [`Fixture`].
pub const USER: Subject = Subject::User {
    name: "u",
    groups: &[],
};

#[track_caller]
pub fn parse<T: DeserializeOwned>(yaml: &str) -> T {
    let value: serde_json::Value = serde_saphyr::from_str(yaml).unwrap();
    T::deserialize(value).unwrap()
}

pub fn endpoint<'a>(method: &'a str, path: &'a str) -> Request<'a> {
    Request::endpoint(USER, method, path)
}

pub fn resource<'a>(action: &'a str, kind: &'a str) -> Request<'a> {
    Request::resource(USER, action, Resource::of_type(kind))
}

/// A policy with the workspace `default`, in which [`USER`] is given one role after another.
pub struct Fixture {
    pub document: Document,
}

impl Fixture {
    pub fn new() -> Self {
        let document = Document::default();
        Self { document }.workspace(DEFAULT_WORKSPACE, "{}")
    }

    pub fn workspace(mut self, name: &str, settings: &str) -> Self {
        self.document
            .workspaces
            .insert(name.into(), Arc::new(parse(settings)));
        self
    }

    /// Adds a role without binding it.
    pub fn role(mut self, key: &str, rules: &str) -> Self {
        self.document
            .roles
            .insert(key.into(), Arc::new(parse(rules)));
        self
    }

    /// Adds the Nth role as `role-N`, counting from 0, and a binding to it with these fields.
    pub fn bound(mut self, rules: &str, fields: &str) -> Self {
        let key = format!("role-{}", self.document.bindings.len());
        let binding = parse(&format!(
            "{{role: {key}, subjects: [{{user: u}}], {fields}}}"
        ));
        self.document
            .bindings
            .insert(key.as_str().into(), Arc::new(binding));
        self.role(&key, rules)
    }

    pub fn binding(mut self, binding: &str) -> Self {
        let key = format!("binding-{}", self.document.bindings.len());
        self.document
            .bindings
            .insert(key.into(), Arc::new(parse(binding)));
        self
    }

    /// Binds the role `suspended`, with these fields.
    pub fn suspended(self, fields: &str) -> Self {
        self.binding(&format!(
            "{{role: '{SUSPENDED_ROLE}', subjects: [{{user: u}}], {fields}}}"
        ))
    }

    pub fn tenant_role(self, rules: &str) -> Self {
        self.bound(rules, "workspaces: [default]")
    }

    pub fn platform_role(self, rules: &str) -> Self {
        self.bound(rules, "workspaces: [default], platform: true")
    }

    pub fn everywhere_role(self, rules: &str) -> Self {
        self.bound(rules, "workspaces: ['*'], platform: true")
    }

    /// The decision of the plain rules, which the index must share.
    #[track_caller]
    pub fn decide(&self, request: Request) -> Decision {
        let plain = Lookup::decide(&self.document, &request, NOW).unwrap();
        assert_eq!(Policy::new(&self.document).decide(&request, NOW), Ok(plain));
        plain
    }

    #[track_caller]
    pub fn reason(&self, request: Request) -> Reason {
        self.decide(request).reason()
    }
}
