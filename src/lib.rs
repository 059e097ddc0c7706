//! Multi-tenant RBAC for applications and APIs. This library is the engine of the `ambit` operator and command.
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
//! assert!(policy.decide(&Request::endpoint(auditor, "GET", "/services"), Timestamp::now())?.allowed());
//! assert!(!policy.decide(&Request::endpoint(auditor, "POST", "/services"), Timestamp::now())?.allowed());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod api;
#[doc(hidden)]
pub mod cli;
mod compile;
mod engine;
mod import;
mod operator;
mod server;
mod service;
mod store;

pub use compile::{Compiled, Finding, ObjectError, Objects, compile};
pub use engine::{
    Cause, Decision, Document, DocumentError, Explanation, Outcome, Policy, Reason, Request,
    RequestError, Resource, Subject,
};
pub use jiff::Timestamp;
