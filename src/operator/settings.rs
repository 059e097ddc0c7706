//! How the operator is to run.

use std::net::SocketAddr;
use std::time::Duration;

use crate::compile::Objects;
use crate::store::configmap::StoredFormat;

pub struct Settings {
    /// An empty set, which carries the platform namespace and the limits.
    pub empty: Objects,
    pub manage_crds: bool,
    /// `None` keeps the one that the cluster has.
    pub policy_format: Option<StoredFormat>,
    /// `None` runs without leader election.
    pub lease_duration: Option<Duration>,
    pub health_listen: Option<SocketAddr>,
}

impl Settings {
    pub fn platform_namespace(&self) -> &str {
        &self.empty.platform
    }
}
