//! Reads subjects and group members. One that cannot be read may have been anyone.

use super::field::SpecField;
use super::place::Place;
use crate::engine::document::{Group, Principal};
use crate::engine::text::{Text, key};

pub const ANYONE: [Principal; 2] = [Principal::AllUsers, Principal::AllServiceAccounts];

/// A valid list gives one principal for each entry, in order.
pub fn read_list(field: &SpecField, place: Place) -> Vec<Principal> {
    let Some(items) = field.items().or_default_to(Vec::new()) else {
        return ANYONE.to_vec();
    };
    let mut principals = Vec::with_capacity(items.len());
    for item in &items {
        match read_subject(item, place) {
            Some(principal) => principals.push(principal),
            None => principals.extend(ANYONE),
        }
    }
    principals
}

/// `None` if it may have been a user as well as a service account.
fn read_subject(item: &SpecField, place: Place) -> Option<Principal> {
    let kind = item.get("kind").read::<String>().known()?;
    let name = item.get("name").read::<Text>().known();
    let key = || {
        let namespace = item
            .get("namespace")
            .read()
            .or_default_to(place.namespace.to_owned())?;
        Some(key::join(&namespace, name.as_ref()?))
    };
    match kind.as_str() {
        "User" => Some(name.map_or(Principal::AllUsers, Principal::User)),
        "Group" => Some(name.map_or(Principal::AllUsers, Principal::Group)),
        "AllUsers" => Some(Principal::AllUsers),
        "ServiceAccount" => {
            Some(key().map_or(Principal::AllServiceAccounts, Principal::ServiceAccount))
        }
        "RbacGroup" => key().map(Principal::RbacGroup),
        _ => None,
    }
}

pub fn read_group(spec: &SpecField, place: Place) -> Group {
    let mut members = read_list(&spec.get("members"), place);
    match spec
        .get("externalGroups")
        .read()
        .or_default_to(Vec::<Text>::new())
    {
        Some(names) => members.extend(names.into_iter().map(Principal::Group)),
        None => members.push(Principal::AllUsers),
    }
    members.shrink_to_fit();
    Group {
        members,
        inert: false,
    }
}
