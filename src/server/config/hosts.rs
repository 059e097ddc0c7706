//! Which RbacApi a host stands for, where a gateway has no way to name one.
//!
//! It is in the server's configuration, which the platform owns. If an RbacApi could claim a host, one
//! tenant could put its own routes before another's backend.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::api::fault::{Faults, FieldPath};
use crate::api::is_object_name;
use crate::engine::text::shortened;
use crate::server::reply::Refusal;

#[derive(Clone, Debug, Default, Deserialize)]
pub struct Hosts(BTreeMap<String, String>);

impl Hosts {
    /// The port plays no part, since a gateway may route without regard to it.
    pub(in crate::server) fn api_of(&self, host_and_port: &str) -> Result<&str, Refusal> {
        let host = match host_and_port.rsplit_once(':') {
            Some((host, port)) if port.bytes().all(|byte| byte.is_ascii_digit()) => host,
            _ => host_and_port,
        };
        match self.0.get(&host.to_ascii_lowercase()) {
            Some(api_key) => Ok(api_key),
            None => Err(Refusal::forbidden(format!(
                "nothing names an RbacApi for the host {:?}; list it under `hosts` in the server's \
                 configuration, or give the gateway's route context_extensions with \
                 `api: NAMESPACE/NAME`",
                shortened(host)
            ))),
        }
    }

    pub(super) fn validate(&self, faults: &mut Faults) {
        for (host, api_key) in &self.0 {
            let path = || FieldPath::root().key("hosts").key(host);
            if !is_object_name(host) {
                let fix = "give one host in lower case, with no scheme, port or wildcard";
                faults.add(path(), fix);
            }
            let parts = api_key.split_once('/');
            if !parts.is_some_and(|(home, name)| is_object_name(home) && is_object_name(name)) {
                faults.add(path(), "name the RbacApi as KUBERNETES_NAMESPACE/NAME");
            }
        }
    }
}
