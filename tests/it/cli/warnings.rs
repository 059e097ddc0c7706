//! Each warning comes when it should, with its fix, and not otherwise.

use crate::support::{ambit, grant, object};

#[track_caller]
fn warns(manifests: &[String], reason: &str, fix: Option<&str>) {
    let ran = ambit(
        "validate -f -",
        object("Workspace", "a", "{managedFrom: [team]}") + &manifests.concat(),
    )
    .exits(0);
    assert_eq!(
        ran.err.contains(&format!(": {reason}: ")),
        fix.is_some(),
        "{}",
        ran.err
    );
    ran.says(fix.unwrap_or_default());
}

fn binding(key: &str, role: &str, subject: &str, rest: &str) -> String {
    object(
        "RbacBinding",
        key,
        &format!("{{roleRef: {{name: {role}, from: Platform}}, subjects: [{subject}], {rest}}}"),
    )
}

const USER: &str = "{kind: User, name: u}";

#[test]
fn a_binding_under_one_on_an_ancestor_is_redundant() {
    let role = object("RbacRole", "r", "{resources: [{type: t, actions: [read]}]}");
    let child = binding(
        "child",
        "r",
        USER,
        "workspaces: [a], namespaces: [prod.eng]",
    );
    let check = |key, rest, fix| {
        warns(
            &[role.clone(), child.clone(), binding(key, "r", USER, rest)],
            "RedundantBinding",
            fix,
        )
    };
    check(
        "wide",
        "workspaces: [a], namespaces: [prod]",
        Some("ambit-system/wide already gives"),
    );
    check("wide", "workspaces: ['*']", Some("delete this binding"));
    check("wide", "workspaces: [a], namespaces: [pro]", None);
    check(
        "wide",
        "workspaces: [a], namespaces: [prod], expiresAt: 2030-01-01T00:00:00Z",
        None,
    );
    check("team/wide", "workspaces: [a], namespaces: [prod]", None);
}

#[test]
fn a_binding_that_hides_a_broader_grant_takes_access_away() {
    let root = grant("root", "super-admin", "u", "workspaces: ['*']");
    let narrow = |actions: &str| {
        object(
            "RbacRole",
            "r",
            &format!("{{endpoints: [{{path: /keys/*, actions: {actions}}}]}}"),
        )
    };
    let group = object("RbacGroup", "g", &format!("{{members: [{USER}]}}"));
    let check = |actions, subject, fix| {
        warns(
            &[
                root.clone(),
                group.clone(),
                narrow(actions),
                binding("b", "r", subject, "workspaces: [a]"),
            ],
            "Shadowing",
            fix,
        );
    };
    for subject in [USER, "{kind: RbacGroup, name: g}", "{kind: AllUsers}"] {
        check(
            "[read]",
            subject,
            Some(
                "user \"u\" may not delete \"/keys/x\" in workspace a, although binding ambit-system/root",
            ),
        );
    }
    check("['*']", USER, None);
    check("[read]", "{kind: User, name: someone-else}", None);
    warns(
        &[
            root.clone(),
            grant("b", "read-only", "u", "workspaces: [a]"),
        ],
        "Shadowing",
        Some("add the action"),
    );
    warns(
        &[
            root.clone(),
            grant("b", "read-only", "u", "workspaces: ['*']"),
        ],
        "Shadowing",
        None,
    );
}

#[test]
fn narrowing_makes_endpoint_rules_inert() {
    let role = object(
        "RbacRole",
        "r",
        "{endpoints: [{path: /a, actions: [read]}]}",
    );
    for (rest, fix) in [
        ("namespaces: [prod]", Some("bind a role without them")),
        ("resources: [{type: t}]", Some("spec.resources")),
        ("editable: true", None),
    ] {
        let binding = binding("b", "r", USER, &format!("workspaces: [a], {rest}"));
        warns(&[role.clone(), binding], "InertEndpointRules", fix);
    }
}

#[test]
fn a_built_in_role_in_one_namespace_passes_strictly() {
    let types = "resourceTypes: [{name: ROLE, actions: [READ]}], routes: [{path: /, public: true}]";
    let api = object(
        "RbacApi",
        "api",
        &format!("{{workspace: default, {types}}}"),
    );
    for role in [
        "super-admin",
        "admin",
        "iam-admin",
        "read-only",
        "workspace-admin",
    ] {
        for narrowing in ["namespaces: [prod]", "resources: [{type: topic}]"] {
            let binding = grant(
                "b",
                role,
                "u",
                &format!("workspaces: [default], {narrowing}"),
            );
            ambit("validate --strict -", binding + &api).exits(0);
        }
    }
}

#[test]
fn a_deny_on_one_segment_leaves_deeper_paths_open() {
    let role = |rules: &[(&str, &str)]| {
        let rules: Vec<_> = rules
            .iter()
            .map(|(path, action)| {
                format!("{{path: '{path}', actions: ['{action}'], effect: Deny}}")
            })
            .collect();
        [object(
            "RbacRole",
            "r",
            &format!("{{endpoints: [{}]}}", rules.join(", ")),
        )]
    };
    warns(&role(&[("/x/*", "*")]), "ShallowDeny", Some("use /x/**"));
    warns(
        &role(&[("/x/*", "*"), ("/x/**", "read")]),
        "ShallowDeny",
        Some("open to create, update, delete"),
    );
    warns(
        &role(&[("/x/*", "read"), ("/x/*/**", "*")]),
        "ShallowDeny",
        None,
    );
    ambit("validate --strict -f -", role(&[("/x/*", "*")]).concat()).exits(1);
}

#[test]
fn a_platform_deny_should_not_rely_on_a_tenants_group() {
    let check = |home: &str, fix| {
        let role = object(
            "RbacRole",
            "r",
            "{resources: [{type: t, actions: [read], effect: Deny}]}",
        );
        let subject = format!("{{kind: RbacGroup, name: g, namespace: {home}}}");
        let group = object("RbacGroup", &format!("{home}/g"), "{}");
        warns(
            &[role, group, binding("b", "r", &subject, "workspaces: [a]")],
            "DenyThroughTenantGroup",
            fix,
        );
    };
    check("team", Some("name a group in \"ambit-system\""));
    check("ambit-system", None);
}

#[test]
fn a_star_in_a_property_is_no_wildcard() {
    let role = object(
        "RbacRole",
        "r",
        "{resources: [{type: t, actions: [read], properties: {cluster: ['*']}}]}",
    );
    warns(&[role], "LiteralWildcard", Some("leave the property out"));
}

#[test]
fn declared_resource_types_catch_misspellings_and_misplaced_rules() {
    let types = "resourceTypes: [{name: FLOW, actions: [READ], namespaced: true}, {name: DASHBOARD, actions: [READ]}]";
    let api = |routes: &str| {
        object(
            "RbacApi",
            "api",
            &format!("{{{types}, routes: [{routes}]}}"),
        )
    };
    let role = |kind: &str, action: &str| {
        object(
            "RbacRole",
            "r",
            &format!("{{resources: [{{type: {kind}, actions: [{action}]}}]}}"),
        )
    };
    warns(
        &[api(""), role("FLWO", "READ")],
        "UnknownType",
        Some("did you mean \"FLOW\""),
    );
    warns(&[api(""), role("TOPIC", "consume")], "UnknownType", None);
    warns(
        &[api(""), role("flow", "RAED")],
        "UnknownAction",
        Some("did you mean \"READ\""),
    );
    warns(&[api(""), role("flow", "read")], "UnknownAction", None);
    warns(
        &[role("ambit.policy", "evalute")],
        "UnknownAction",
        Some("did you mean \"evaluate\""),
    );
    let narrowed = binding(
        "b",
        "r",
        USER,
        "workspaces: [a], namespaces: [prod], resources: [{type: FLOWS}]",
    );
    warns(
        &[api(""), role("FLOW", "READ"), narrowed.clone()],
        "UnknownType",
        Some("spec.resources[0].type"),
    );
    warns(
        &[api(""), role("DASHBOARD", "READ"), narrowed.clone()],
        "WorkspaceWideType",
        Some("take those rules out"),
    );
    warns(
        &[api(""), role("FLOW", "READ"), narrowed],
        "WorkspaceWideType",
        None,
    );
    let route = |path: &str| {
        [api(&format!(
            "{{path: '{path}', require: {{resources: [{{type: FLOW, action: READ}}]}}}}"
        ))]
    };
    warns(
        &route("/flows/{name}"),
        "RouteWithoutNamespace",
        Some("take the namespace from the path"),
    );
    warns(&route("/flows/{namespace}"), "RouteWithoutNamespace", None);
}

/// In the workspace `b`, which has these settings besides.
fn tenant_in(settings: &str, rules: &str, subject: &str) -> Vec<String> {
    let spec = format!("{{roleRef: {{name: r}}, subjects: [{subject}], workspaces: [b]}}");
    vec![
        object(
            "Workspace",
            "b",
            &format!("{{managedFrom: [t], {settings}}}"),
        ),
        object("RbacRole", "t/r", &format!("{{resources: [{rules}]}}")),
        object("RbacBinding", "t/b", &spec),
    ]
}

const READING_CEILING: &str = "ceiling: {name: read-only, from: Builtin}";

#[test]
fn a_binding_of_which_the_ceiling_leaves_nothing() {
    for (actions, fix) in [
        ("update", Some("raise the ceiling")),
        ("update, read", None),
    ] {
        let rule = format!("{{type: flow, actions: [{actions}]}}");
        warns(
            &tenant_in(READING_CEILING, &rule, USER),
            "AboveCeiling",
            fix,
        );
    }
}

#[test]
fn a_gate_that_only_tenant_bindings_would_pass_under_a_ceiling() {
    let api = "{workspace: b, routes: [{path: /**, require: {roles: {required: [{name: r}]}}}]}";
    for (settings, fix) in [
        (READING_CEILING, Some("only platform bindings")),
        ("", None),
    ] {
        let mut manifests = tenant_in(settings, "{type: flow, actions: [read]}", USER);
        manifests.push(object("RbacApi", "t/api", api));
        warns(&manifests, "UnpassableGate", fix);
    }
}

#[test]
fn a_tenants_deny_that_reaches_the_owners() {
    let deny = "{type: flow, actions: [read], effect: Deny}";
    for (subject, fix) in [
        ("{kind: AllUsers}", Some("name only those who are meant")),
        ("{kind: User, name: olga}", Some("olga")),
        (USER, None),
    ] {
        let manifests = tenant_in("owners: [{kind: User, name: olga}]", deny, subject);
        warns(&manifests, "DenyReachesOwners", fix);
    }
}
