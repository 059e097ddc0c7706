//! `ambit serve`, with a policy from files.

mod authentication;
mod authzen;
mod conditions;
mod connection;
mod console;
mod costs;
mod diff_model;
mod guard_model;
mod leavers;
mod lifecycle;
mod lockout;
mod privacy;
mod providers;
mod reloading;
pub mod routes;
mod traffic;
mod usage;

use serde_json::{Value, json};

/// An AuthZEN evaluation.
pub fn evaluation(user: &str, action: &str, kind: &str, id: &str) -> Value {
    json!({"subject": {"type": "user", "id": user}, "action": {"name": action}, "resource": {"type": kind, "id": id}})
}
