//! Multi-tenant RBAC for applications and APIs. This library is the engine of the `ambit` operator
//! and command.
//!
//! ```
//! use ambit::{Objects, Policy, Request, Subject, Timestamp, compile};
//!
//! let mut objects = Objects::default();
//! objects.insert(&serde_json::json!({
//!     "apiVersion": "rbac.ambit.dev/v1",
//!     "kind": "RbacBinding",
//!     "metadata": {"name": "auditors"},
//!     "spec": {
//!         "roleRef": {"name": "read-only", "from": "Builtin"},
//!         "subjects": [{"kind": "Group", "name": "audit"}],
//!         "workspaces": ["*"],
//!     },
//! }))?;
//! let policy = Policy::new(compile(&objects).document());
//!
//! let auditor = Subject::user("auditor@example.com", &["audit"]);
//! let reading = Request::endpoint(auditor, "GET", "/services");
//! let writing = Request::endpoint(auditor, "POST", "/services");
//! assert!(policy.decide(&reading, Timestamp::now())?.allowed());
//! assert!(!policy.decide(&writing, Timestamp::now())?.allowed());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! With `default-features = false` the crate has all of these names, but no `ambit` command, and
//! needs no runtime, HTTP or TLS stack.

#![cfg_attr(
    not(feature = "cli"),
    allow(
        dead_code,
        unused_imports,
        reason = "the command uses more of the engine"
    )
)]

mod api;
mod compile;
mod engine;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod import;
#[cfg(feature = "cli")]
mod operator;
#[cfg(feature = "cli")]
mod server;
#[cfg(feature = "cli")]
mod service;
#[cfg(feature = "cli")]
mod store;

pub use compile::{Compiled, Finding, ObjectError, Objects, compile};
pub use engine::{
    Attribute, Cause, Decision, Document, DocumentError, Explanation, Outcome, Plan, Policy,
    Reason, Request, RequestError, Resource, Subject,
};
pub use jiff::Timestamp;
