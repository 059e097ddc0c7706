//! The custom resources: their schemas, and the checks that the API server makes from those.
//!
//! `definitions` has the Rust types from which `make crds` generates the files in `crds/`. The
//! offline checks read those files, so they hold to exactly what a cluster is given.

mod cel;
mod cel_conditions;
mod cel_delegations;
mod cel_methods;
mod cel_rule;
#[cfg(feature = "cli")]
pub mod definitions;
pub mod fault;
mod fields;
#[cfg(feature = "cli")]
pub mod json_schema;
mod kind;
#[cfg(feature = "cli")]
pub mod manifest_schema;
mod metadata;
mod names;
pub mod offline;
pub mod schema;
pub mod status;
mod time;
pub mod token;

pub use self::kind::{API_VERSION, GROUP, Kind, VERSION};
pub use self::names::{
    BUILTIN_ROLES, DEFAULT_PLATFORM_NAMESPACE, SUSPENDED, is_dns_label, is_object_name,
};
pub use self::time::parse_time;
