//! `ambit serve`, with a policy from files.

mod authentication;
mod authzen;
mod console;
mod gateways;
mod guard_model;
mod lifecycle;
pub mod routes;

use serde_json::{Value, json};

/// An AuthZEN evaluation.
pub fn evaluation(user: &str, action: &str, kind: &str, id: &str) -> Value {
    json!({"subject": {"type": "user", "id": user}, "action": {"name": action}, "resource": {"type": kind, "id": id}})
}
