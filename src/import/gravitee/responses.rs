//! Turns Gravitee's response templates for the rbac policy's errors into an RbacApi's `responses`.

use serde_json::{Value, json};

use crate::import::collector::Collector;
use crate::import::field::{Field, Read};

const ERROR_KEYS: [&str; 3] = [
    "RBAC_NO_USER_ROLE",
    "RBAC_INVALID_USER_ROLES",
    "RBAC_FORBIDDEN",
];

/// Templates are keyed by the error, and then by the media type that the client accepts.
pub fn of(templates: &Field, out: &mut Collector) -> Read<Option<Vec<Value>>> {
    let mut responses = Vec::new();
    for key in ERROR_KEYS {
        if !templates.get(key).is_given() {
            continue;
        }
        let by_media_type = templates.get(key).fields()?;
        for (media_type, template) in &by_media_type {
            let is_the_one = by_media_type.len() == 1 || *media_type == "*/*";
            if let Some(why) = why_left_out(template, is_the_one) {
                out.warn(template, format!("left out, because {why}"));
                continue;
            }
            responses.push(json!({
                "key": key,
                "status": status(template).as_count(),
                "headers": template.get("headers").value,
                "body": template.get("body").value,
            }));
        }
    }
    Ok(Some(responses).filter(|responses| !responses.is_empty()))
}

fn status<'a>(template: &Field<'a>) -> Field<'a> {
    template.first_given(&["status", "statusCode"])
}

fn why_left_out(template: &Field, is_the_one: bool) -> Option<&'static str> {
    if !is_the_one {
        return Some("a response does not depend on Accept; the one for */* is used");
    }
    let status = status(template);
    if status.is_given() && !matches!(status.as_count(), Some(300..500)) {
        return Some("a refusal's status must be from 300 to 499");
    }
    if template.value?.to_string().contains("{#") {
        return Some("expressions are not evaluated; write plain text");
    }
    None
}
