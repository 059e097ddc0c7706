//! Reads a spec into its part of the policy document.
//!
//! Valid and invalid specs take the same path. An invalid one is made inert, so that it grants
//! nothing, and each field that cannot be read is replaced by whatever would have denied the most.
//!
//! The test in `every_field` fails for a field of a schema that nothing here reads.

mod api;
mod binding;
mod body;
#[cfg(test)]
mod every_field;
mod field;
mod place;
mod role;
mod service_account;
mod subjects;
mod workspace;

pub use self::binding::{BindingBody, is_dependable_group};
pub use self::body::{Body, body};
pub use self::place::Place;
pub use self::subjects::ANYONE;
pub use self::workspace::WorkspaceBody;
