//! Kestra's API lists service accounts among its users, and does not always say which is which. One
//! that became a User would give its access to any person whom a token gives that name.

use std::collections::BTreeMap;

use super::directory::id_of;
use super::entity::{Entity, EntityKind, Origin};
use crate::import::collector::Collector;
use crate::import::field::Field;

pub fn tell_from_users(entities: &mut [Entity], out: &mut Collector) {
    let mut is_account_by_id = BTreeMap::<String, bool>::new();
    for entity in entities.iter() {
        let field = entity.fields.field();
        let (about, is_account) = match entity.kind {
            EntityKind::Binding => (field.get("user"), is_account_by_type(&field.get("user"))),
            EntityKind::ServiceAccount => (field, Some(true)),
            EntityKind::User => (field, is_account_by_type(&field)),
            _ => continue,
        };
        if let Some((id, is_account)) = id_of(&about).zip(is_account) {
            *is_account_by_id.entry(id.to_owned()).or_default() |= is_account;
        }
    }

    let users = entities.iter_mut();
    for user in users.filter(|entity| entity.kind == EntityKind::User) {
        let field = user.fields.field();
        let stated = id_of(&field).and_then(|id| is_account_by_id.get(id).copied());
        let name = field.first_given(&["email", "username"]);
        let has_address = name.as_str().is_none_or(|name| name.contains('@'));
        let is_suspect = stated.is_none() && user.origin == Origin::Guessed && !has_address;
        if is_suspect {
            let message = "this is no e-mail address, so it is taken for a service account; if it \
                           is a person, put it in a list under `users`";
            out.warn(&name, message);
        }
        if stated == Some(true) || is_suspect {
            user.kind = EntityKind::ServiceAccount;
        }
    }
}

fn is_account_by_type(user: &Field) -> Option<bool> {
    Some(user.get("type").as_str()? == "SERVICE_ACCOUNT")
}
