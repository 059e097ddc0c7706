//! Reads an RbacApi. An invalid one keeps no route, so nothing here needs salvaging.

use super::field::SpecField;
use super::place::Place;
use crate::engine::document::{Api, Requirements, RoleGate, Route};

pub fn read(spec: &SpecField, place: Place) -> Api {
    let routes = spec.get("routes").items().known().unwrap_or_default();
    Api {
        workspace: spec.get("workspace").read().known(),
        token_header: spec.get("tokenHeader").read().known(),
        token_cookie: spec.get("tokenCookie").read().known(),
        token_subprotocol_prefix: spec.get("tokenSubprotocolPrefix").read().known(),
        audiences: spec.get("audiences").read().known().unwrap_or_default(),
        allow_preflights: spec.get("allowPreflights").read().known().unwrap_or(false),
        allow_in_paths: spec.get("allowInPaths").read().known().unwrap_or_default(),
        other_methods: spec.get("otherMethods").read().known().unwrap_or_default(),
        routes: routes
            .iter()
            .filter_map(|route| read_route(route, place))
            .collect(),
        resource_types: spec.get("resourceTypes").read().known().unwrap_or_default(),
        responses: spec.get("responses").read().known().unwrap_or_default(),
        platform: place.is_platform(),
    }
}

fn read_route(route: &SpecField, place: Place) -> Option<Route> {
    let require = route.get("require");
    Some(Route {
        methods: route.get("methods").read().known(),
        path: route.get("path").read().known()?,
        optional_workspace: route.get("optionalWorkspace").read().known(),
        public: route.get("public").read().known().unwrap_or(false),
        require: Requirements {
            endpoint: require.get("endpoint").read().known().unwrap_or(false),
            resources: require.get("resources").read().known().unwrap_or_default(),
            roles: read_gate(&require.get("roles"), place),
        },
    })
}

fn read_gate(gate: &SpecField, place: Place) -> Option<RoleGate> {
    let claim = gate.get("claim").read().known();
    let read_role = |role: &SpecField| match claim {
        Some(_) => role.get("name").read().known(),
        None => Some(place.role_key(role, "Local")),
    };
    let required = gate.get("required").items().known()?;
    Some(RoleGate {
        required: required.iter().filter_map(read_role).collect(),
        strict: gate.get("strict").read().known().unwrap_or(true),
        claim,
    })
}
