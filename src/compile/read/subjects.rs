//! Reads subjects and group members. One that cannot be read may have been anyone.

use super::Place;
use super::field::Field;
use crate::engine::document::{Group, Principal};
use crate::engine::names::Text;

const ANYONE: [Principal; 2] = [Principal::AllUsers, Principal::AllServiceAccounts];

/// A valid list gives one principal for each entry, in order.
pub fn list(field: &Field, place: Place) -> Vec<Principal> {
    let Some(items) = field.items().or(Vec::new()) else {
        return ANYONE.to_vec();
    };
    let mut principals = Vec::with_capacity(items.len());
    for item in &items {
        match subject(item, place) {
            Some(principal) => principals.push(principal),
            None => principals.extend(ANYONE),
        }
    }
    principals
}

fn subject(item: &Field, place: Place) -> Option<Principal> {
    let name = item.get("name").read::<Text>().known();
    let key = || {
        let namespace = item
            .get("namespace")
            .read::<String>()
            .or(place.namespace.to_owned())?;
        Some(Text::from(format!("{namespace}/{}", name.as_ref()?)))
    };
    Some(match item.get("kind").read::<String>().known()?.as_str() {
        "User" => name.map_or(Principal::AllUsers, Principal::User),
        "Group" => name.map_or(Principal::AllUsers, Principal::Group),
        "AllUsers" => Principal::AllUsers,
        "ServiceAccount" => key().map_or(Principal::AllServiceAccounts, Principal::ServiceAccount),
        _ => Principal::RbacGroup(key()?),
    })
}

pub fn group(spec: &Field, place: Place) -> Group {
    let mut members = list(&spec.get("members"), place);
    match spec
        .get("externalGroups")
        .read::<Vec<Text>>()
        .or(Vec::new())
    {
        Some(names) => members.extend(names.into_iter().map(Principal::Group)),
        None => members.push(Principal::AllUsers),
    }
    Group {
        members,
        inert: false,
    }
}
