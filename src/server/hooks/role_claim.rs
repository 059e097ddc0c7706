//! Reads the roles in a caller's token, for a role gate with `claim`.

use serde_json::Value;

use crate::engine::rules::role_gate::RoleClaim;
use crate::server::auth::{Identity, Issuers, claim, names_as_keys};
use crate::server::config::Asserted;

/// Each role gets its issuer's prefix. One that the issuer may not assert is left out.
pub fn read(issuers: &Issuers, who: &Identity, claim_name: &str) -> RoleClaim {
    let Some(token) = &who.token else {
        return RoleClaim::Absent;
    };
    let Some(value) = claim(&token.claims, claim_name) else {
        return RoleClaim::Absent;
    };
    let Some(names) = role_names(value) else {
        return RoleClaim::Unreadable;
    };
    let qualify = |name: &String| issuers.qualify(token.issuer, Asserted::Role, name);
    RoleClaim::Roles(names.iter().filter_map(qualify).collect())
}

/// From a list, an object's keys, a JSON list in a string, or names separated by spaces or commas.
fn role_names(value: &Value) -> Option<Vec<String>> {
    match value {
        Value::Array(items) => Some(strings_among(items)),
        Value::Object(roles) => names_as_keys(roles),
        Value::String(text) => match serde_json::from_str::<Option<Vec<Value>>>(text) {
            Ok(items) => Some(strings_among(&items.unwrap_or_default())),
            Err(_) => {
                let names = text.split(|c: char| c == ',' || c.is_whitespace());
                Some(names.map(str::to_owned).collect())
            }
        },
        _ => None,
    }
}

fn strings_among(items: &[Value]) -> Vec<String> {
    let strings = items.iter().filter_map(Value::as_str);
    strings.map(str::to_owned).collect()
}
