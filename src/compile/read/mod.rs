//! Reads a spec into its part of the policy document.
//!
//! Valid and invalid specs take the same path. An invalid one is made inert, so that it grants nothing, and each
//! field that cannot be read is replaced by whatever would have denied the most.

mod binding;
mod field;
mod protected;
mod role;
mod service_account;
mod subjects;
mod workspace;

use std::cell::RefCell;
use std::sync::Arc;

use serde_json::Value;

use self::field::Field;
pub use self::role::unreadable as unreadable_role;
pub use self::workspace::WorkspaceBody;
use super::ObjectId;
use crate::api::Kind;
use crate::api::fault::{Faults, Path};
use crate::engine::document::{Binding, Closed, Group, Role, ServiceAccount, write_json};
use crate::engine::protected::Api;

#[derive(Clone, Debug, PartialEq)]
pub enum Body {
    Workspace(Box<WorkspaceBody>),
    Role(Arc<Role>),
    Group(Arc<Group>),
    ServiceAccount(Arc<ServiceAccount>),
    Binding(Arc<Binding>),
    Api(Arc<Api>),
}

/// Where an object stands, which is what its references are relative to.
#[derive(Clone, Copy)]
struct Place<'a> {
    namespace: &'a str,
    platform: &'a str,
}

pub fn body(
    id: &ObjectId,
    platform: &str,
    manifest: &Value,
    faults: &mut Faults,
    terminating: bool,
) -> Body {
    let surprise = RefCell::new(None);
    let spec = Field::spec(manifest, faults, &surprise);
    let place = Place {
        namespace: id.namespace().unwrap_or(platform),
        platform,
    };
    let mut body = match id.kind {
        Kind::Workspace => Body::Workspace(Box::new(workspace::read(&spec, id.name(), place))),
        Kind::RbacRole => Body::Role(Arc::new(role::read(&spec))),
        Kind::RbacGroup => Body::Group(Arc::new(subjects::group(&spec, place))),
        Kind::RbacBinding => Body::Binding(Arc::new(binding::read(&spec, place))),
        Kind::ServiceAccount => Body::ServiceAccount(Arc::new(service_account::read(&spec))),
        Kind::RbacApi => Body::Api(Arc::new(protected::read(&spec, place))),
    };
    if let Some(error) = surprise.into_inner() {
        faults.add(Path::spec(), format!("{error}; correct it"));
    }
    if !faults.0.is_empty() {
        body.disarm(Closed::InvalidSpec);
    } else if terminating {
        body.disarm(Closed::Terminating);
    }
    body
}

impl Body {
    fn disarm(&mut self, why: Closed) {
        match self {
            Self::Workspace(body) => body.workspace.closed = Some(why),
            Self::Role(role) => Arc::make_mut(role).inert = true,
            Self::Group(group) => Arc::make_mut(group).inert = true,
            Self::ServiceAccount(account) => Arc::make_mut(account).disabled = true,
            Self::Binding(binding) => Arc::make_mut(binding).inert = true,
            Self::Api(api) => *api = Arc::default(),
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
            Self::Binding(binding) => write_json(&mut json, binding),
            Self::Api(api) => write_json(&mut json, api),
        }
        json.len()
    }
}
