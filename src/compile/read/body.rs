//! One object's part of the document, whatever its kind.

use std::cell::RefCell;
use std::sync::Arc;

use serde_json::Value;

use super::binding::BindingBody;
use super::field::{SpecField, in_path_order};
use super::place::Place;
use super::workspace::{self, WorkspaceBody};
use super::{api, binding, role, service_account, subjects};
use crate::api::Kind;
use crate::api::fault::{Faults, FieldPath};
use crate::compile::object_id::ObjectId;
use crate::engine::document::{Api, Closed, Group, Role, ServiceAccount, write_json};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Body {
    Workspace(Box<WorkspaceBody>),
    Role(Arc<Role>),
    Group(Arc<Group>),
    ServiceAccount(Arc<ServiceAccount>),
    Binding(BindingBody),
    Api(Arc<Api>),
    /// It is not kept, because its Kubernetes namespace holds too much.
    SetAside,
}

/// `faults` are those that the schema found. One is added if the engine refuses a value besides.
pub fn body(
    id: &ObjectId,
    platform: &str,
    manifest: &Value,
    faults: &mut Faults,
    terminating: bool,
) -> Body {
    let refused_value = RefCell::new(None);
    let sorted_faults = in_path_order(faults);
    let spec = SpecField::spec_of(manifest, &sorted_faults, &refused_value);
    let place = Place {
        namespace: id.namespace().unwrap_or(platform),
        platform,
    };
    let mut body = match id.kind {
        Kind::Workspace => Body::Workspace(Box::new(workspace::read(&spec, id.name(), place))),
        Kind::RbacRole => Body::Role(Arc::new(role::read(&spec))),
        Kind::RbacGroup => Body::Group(Arc::new(subjects::read_group(&spec, place))),
        Kind::RbacBinding => Body::Binding(binding::read(&spec, place)),
        Kind::ServiceAccount => Body::ServiceAccount(Arc::new(service_account::read(&spec))),
        Kind::RbacApi => Body::Api(Arc::new(api::read(&spec, place))),
    };
    if let Some(error) = refused_value.into_inner() {
        faults.add(FieldPath::spec(), format!("{error}; correct it"));
    }
    if let Body::Binding(body) = &mut body {
        body.confine_to(place, faults);
    }
    if !faults.is_empty() {
        body.make_inert(Closed::InvalidSpec);
    } else if terminating {
        body.make_inert(Closed::Terminating);
    }
    body
}

impl Body {
    /// Takes away all that it grants, and leaves what it denies.
    fn make_inert(&mut self, why: Closed) {
        match self {
            Self::Workspace(body) => body.workspace.closed = Some(why),
            Self::Role(role) => Arc::make_mut(role).inert = true,
            Self::Group(group) => Arc::make_mut(group).inert = true,
            Self::ServiceAccount(account) => Arc::make_mut(account).disabled = true,
            Self::Binding(body) => Arc::make_mut(&mut body.binding).inert = true,
            Self::Api(api) => *api = Arc::default(),
            Self::SetAside => {}
        }
    }

    /// The size of its JSON.
    pub fn bytes(&self) -> usize {
        let mut json = Vec::with_capacity(256);
        match self {
            Self::Workspace(body) => write_json(&mut json, &body.workspace),
            Self::Role(role) => write_json(&mut json, role),
            Self::Group(group) => write_json(&mut json, group),
            Self::ServiceAccount(account) => write_json(&mut json, account),
            Self::Binding(body) => write_json(&mut json, &body.binding),
            Self::Api(api) => write_json(&mut json, api),
            Self::SetAside => {}
        }
        json.len()
    }
}
