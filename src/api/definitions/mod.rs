//! The Rust types from which the CustomResourceDefinitions are generated.
//!
//! Their doc comments become the text of `kubectl explain`. Objects are never parsed into these
//! types, since `compile::read` must make sense of invalid ones too.

mod binding;
mod closing;
mod columns;
mod condition;
mod crd;
mod group;
mod rbac_api;
mod role;
mod service_account;
mod subject;
mod validation;
mod workspace;

pub use self::crd::{SCHEMA_ANNOTATION, SCHEMA_REVISION, crd};
