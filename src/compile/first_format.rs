//! What format 1 cannot say is written as unreadable: the object grants nothing, and denies whatever it
//! may have denied. A reader of the first release would refuse anything else, and then miss every
//! revocation.

use std::sync::Arc;

use super::objects::Objects;
use crate::engine::document::{Binding, Role};

pub fn role(mut role: Arc<Role>, objects: &Objects) -> Arc<Role> {
    if objects.is_for_first_format && role.conditions().next().is_some() {
        let role = Arc::make_mut(&mut role);
        role.resources.iter_mut().for_each(|rule| rule.when = None);
        role.inert = true;
    }
    role
}

pub fn binding(mut binding: Arc<Binding>, objects: &Objects) -> Arc<Binding> {
    if objects.is_for_first_format && binding.when.is_some() {
        let binding = Arc::make_mut(&mut binding);
        binding.when = None;
        binding.inert = true;
    }
    binding
}
