//! Reads an RbacApi. An invalid one keeps no route, so nothing here needs salvaging.

use super::field::Field;
use super::{Place, binding};
use crate::engine::protected::{Api, Requirements, RoleGate, Route};

pub fn read(spec: &Field, place: Place) -> Api {
    let routes = spec.get("routes").items().known().unwrap_or_default();
    Api {
        workspace: spec.get("workspace").read().known(),
        token_header: spec.get("tokenHeader").read().known(),
        routes: routes.iter().filter_map(|one| route(one, place)).collect(),
        resource_types: spec.get("resourceTypes").read().known().unwrap_or_default(),
        responses: spec.get("responses").read().known().unwrap_or_default(),
        platform: place.namespace == place.platform,
    }
}

fn route(field: &Field, place: Place) -> Option<Route> {
    let require = field.get("require");
    Some(Route {
        methods: field.get("methods").read().known(),
        path: field.get("path").read().known()?,
        optional_workspace: field.get("optionalWorkspace").read().known(),
        public: field.get("public").read().known().unwrap_or(false),
        require: Requirements {
            endpoint: require.get("endpoint").read().known().unwrap_or(false),
            resources: require.get("resources").read().known().unwrap_or_default(),
            roles: gate(&require.get("roles"), place),
        },
    })
}

fn gate(field: &Field, place: Place) -> Option<RoleGate> {
    let claim = field.get("claim").read().known();
    let role = |one: &Field| match claim {
        Some(_) => one.get("name").read().known(),
        None => Some(binding::role_key(one, "Local", place)),
    };
    let required = field
        .get("required")
        .items()
        .known()?
        .iter()
        .filter_map(role)
        .collect();
    Some(RoleGate {
        claim,
        required,
        strict: field.get("strict").read().known().unwrap_or(true),
    })
}
