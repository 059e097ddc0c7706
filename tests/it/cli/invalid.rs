//! Objects that the API server refuses. The cluster tests put this same list to a real one.

use crate::support::{ambit, grant, object};

/// Each with a part of the message that `validate` must give.
pub fn refused() -> Vec<(String, &'static str)> {
    let role = |spec: &str| object("RbacRole", "ambit-system/r", spec);
    let path = |path: &str| {
        role(&format!(
            "{{endpoints: [{{path: '{path}', actions: [read]}}]}}"
        ))
    };
    let rule = |rest: &str| {
        role(&format!(
            "{{resources: [{{type: t, actions: [a], {rest}}}]}}"
        ))
    };
    let binding = |rest: &str| grant("ambit-system/b", "admin", "u", rest);
    let subject = |subject: &str| {
        object(
            "RbacBinding",
            "ambit-system/b",
            &format!("{{roleRef: {{name: r}}, workspaces: [a], subjects: [{subject}]}}"),
        )
    };
    let workspace = |spec: &str| object("Workspace", "w", spec);
    let route = |route: &str| {
        object(
            "RbacApi",
            "ambit-system/a",
            &format!("{{routes: [{{{route}}}]}}"),
        )
    };
    let api = |fields: &str| object("RbacApi", "ambit-system/a", &format!("{{{fields}}}"));
    let test = |fields: &str| rule(&format!("when: [{{{fields}}}]"));
    vec![
        (rule("when: []"), "it is empty"),
        (
            rule("when: {key: subject.id, operator: Exists}"),
            "must be a list",
        ),
        (
            test("key: owner, operator: Exists"),
            "spec.resources[0].when[0].key",
        ),
        (
            test("key: resource.a, operator: Equals, values: [b]"),
            "use one of In, NotIn",
        ),
        (
            test("key: resource.a, operator: In"),
            "either values or valueFrom",
        ),
        (
            test("key: resource.a, operator: In, value: [b]"),
            "did you mean \"values\"?",
        ),
        (
            test("key: resource.a, operator: In, values: [b], valueFrom: subject.id"),
            "either values or valueFrom",
        ),
        (
            test("key: resource.a, operator: In, valueFrom: context.b"),
            "subject.",
        ),
        (
            test("key: resource.a, operator: Exists, values: [b]"),
            "takes no values",
        ),
        (
            test("key: resource.a, operator: AtMost, values: [5000]"),
            "put it in quotes",
        ),
        (
            test("key: resource.a, operator: AtMost, values: ['1', '2']"),
            "takes one value",
        ),
        (
            test("key: resource.ip, operator: InCidr, values: [192.0.2.0/24]"),
            "context.ip",
        ),
        (
            grant(
                "ambit-system/b",
                "suspended",
                "u",
                "workspaces: [a], when: [{key: context.a, operator: Exists}]",
            ),
            "when",
        ),
        (api("audiences: []"), "never stands for all"),
        (api("allowInPaths: ['%2F']"), "use one of EncodedSlash"),
        (
            api("otherMethods: [{name: DELETE, judgedAs: GET}]"),
            "judged as itself",
        ),
        (
            api("otherMethods: [{name: query, judgedAs: GET}]"),
            "in upper case",
        ),
        (
            api("tokenCookie: {name: c}"),
            "spec.tokenCookie.origins: it is missing",
        ),
        (
            api("tokenCookie: {name: c, origins: ['https://a/']}"),
            "with no path",
        ),
        (route("path: /a"), "either `public: true` or has `require`"),
        (
            route("path: /a, public: true, require: {endpoint: true}"),
            "either `public: true` or has `require`",
        ),
        (
            route("path: /a, require: {endpoint: false}"),
            "at least one of",
        ),
        (
            route("path: /a, require: {endpoint: true, resources: []}"),
            "it is empty",
        ),
        (
            route("path: /a, methods: [get], public: true"),
            "did you mean \"GET\"?",
        ),
        (route("path: '/a{id}', public: true"), "a whole segment"),
        (
            route("path: '/{workspace}', optionalWorkspace: {except: [a]}, public: true"),
            "not from both",
        ),
        (
            route("path: /a, require: {roles: {claim: c, required: [{name: r, from: Builtin}]}}"),
            "remove `from`",
        ),
        (
            object(
                "RbacApi",
                "ambit-system/a",
                "{responses: [{key: RBAC_FORBIDDEN, status: 200}]}",
            ),
            "from 300 to 499",
        ),
        (
            object(
                "ServiceAccount",
                "ambit-system/s",
                "{tokens: [{sha256: ambit_a_b_c, expiresAt: '2027-01-01T00:00:00Z'}]}",
            ),
            "this token is malformed",
        ),
        (
            rule("efect: Deny"),
            "spec.resources[0].efect: unknown field; did you mean \"effect\"?",
        ),
        (rule("effect: deny"), "did you mean \"Deny\"?"),
        (rule("names: []"), "never stands for all"),
        (rule("names: orders"), "must be a list"),
        (rule("names: ['a*b']"), "a prefix followed by one"),
        (rule("names: [no]"), "put it in quotes"),
        (rule("names: [1.10]"), "put it in quotes"),
        (rule("names: [null]"), "no value"),
        (rule("properties: {}"), "it is empty"),
        (rule("properties: {cluster: []}"), "never stands for all"),
        (
            role("{resources: [{type: t, actions: ['read,create']}]}"),
            "list each on its own",
        ),
        (
            role("{resources: [{type: t}]}"),
            "spec.resources[0].actions: it is missing",
        ),
        (
            role("{endpoints: [{path: /, actions: [GET]}]}"),
            "use one of read, create, update, delete, *",
        ),
        (role("{}\nendpoints: []"), "indent it"),
        (
            role(&format!("{{description: {}}}", "é".repeat(2049))),
            "the limit is 2048",
        ),
        (path("rbac/*"), "starts with \"/\""),
        (path("/a//"), "malformed"),
        (path("/a*"), "malformed"),
        (path("/**/a"), "malformed"),
        (path("/a/../b"), "malformed"),
        (path("/a%20b"), "malformed"),
        (binding(""), "spec.workspaces: it is missing"),
        (binding("workspaces: []"), "it is empty"),
        (binding("workspaces: [Payments_EU]"), "not an alias"),
        (
            binding("workspaces: [a], namespaces: []"),
            "never stands for all",
        ),
        (
            binding("workspaces: [a], resources: []"),
            "never stands for all",
        ),
        (
            binding("workspaces: [a], namespaces: ['prod.*']"),
            "descendants need no",
        ),
        (
            binding("workspaces: [a], expireAt: '2027-01-01T00:00:00Z'"),
            "did you mean \"expiresAt\"?",
        ),
        (
            binding("workspaces: [a], expiresAt: '2027-01-01'"),
            "RFC 3339",
        ),
        (
            binding("workspaces: [a], expiresAt: '2027-02-30T00:00:00Z'"),
            "not on the calendar",
        ),
        (
            binding(
                "workspaces: [a], notBefore: '2027-01-01T01:00:00+01:00', expiresAt: '2027-01-01T00:00:00Z'",
            ),
            "later than",
        ),
        (
            grant(
                "ambit-system/b",
                "workspace-admin",
                "u",
                "workspaces: [a, '*']",
            ),
            "cannot be bound to \"*\"",
        ),
        (
            grant("ambit-system/b", "superadmin", "u", "workspaces: [a]"),
            "did you mean \"super-admin\"?",
        ),
        (subject(""), "it is empty"),
        (subject("{kind: User}"), "needs one"),
        (subject("{kind: AllUsers, name: u}"), "takes no name"),
        (
            subject("{kind: Group, name: g, namespace: team}"),
            "remove namespace",
        ),
        (subject("{kind: User, name: \"a\\tb\"}"), "printable"),
        (
            object(
                "RbacGroup",
                "ambit-system/g",
                "{members: [{kind: RbacGroup, name: g}]}",
            ),
            "use one of User, ServiceAccount",
        ),
        (
            object(
                "RbacGroup",
                "ambit-system/g",
                "{members: [{kind: User, name: u, namespace: team}]}",
            ),
            "remove namespace",
        ),
        (
            object("ServiceAccount", "ambit-system/s", "{disabled: 'true'}"),
            "without quotes",
        ),
        (
            workspace("{aliases: [payments]}"),
            "only for a name that Kubernetes forbids",
        ),
        (workspace("{enforcement: off}"), "put it in quotes"),
        (workspace("{namespaces: []}"), "never stands for all"),
        (
            workspace("{ceiling: {name: r, from: Local}}"),
            "use one of Platform, Builtin",
        ),
        (
            workspace("{ceiling: {name: root, from: Builtin}}"),
            "not built in",
        ),
        (workspace("{owners: [{kind: User}]}"), "needs one"),
        (object("Workspace", "Payments", "{}"), "metadata.name"),
        (
            workspace("{}").replace("{name: w}", "{name: w, labels: {tier: 1}}"),
            "put it in quotes",
        ),
        (
            workspace("{}").replace("{name: w}", "{name: w, labels: {tier: a b}}"),
            "malformed",
        ),
    ]
}

/// Odd, but legal.
pub fn accepted() -> String {
    let paths = [
        "/",
        "/**",
        "/*/**",
        "/...",
        "/.well-known/x",
        "/{id/é b",
        "/a/*/",
        "/**/",
    ]
    .map(|path| format!("{{path: '{path}', actions: ['*']}}"));
    [
        object("Workspace", "bare", "").replace("spec: \n", ""),
        object(
            "Workspace",
            "a.b",
            "{aliases: [Éire, 'a b'], owners: null, enforcement: null}",
        ),
        object(
            "RbacRole",
            "ambit-system/paths",
            &format!("{{description: null, endpoints: [{}]}}", paths.join(", ")),
        ),
        object(
            "RbacRole",
            "ambit-system/long",
            &format!("{{description: {}}}", "é".repeat(2048)),
        ),
        object("ServiceAccount", "ambit-system/s", "{disabled: yes}"),
        grant(
            "ambit-system/never",
            "admin",
            "<b>李 'x'</b>",
            "workspaces: [bare], expiresAt: 9999-12-31T23:59:59Z",
        ),
    ]
    .concat()
}

#[test]
fn validate_refuses_each_with_its_place_cause_and_fix() {
    for (manifest, message) in refused() {
        ambit("validate -f -", &manifest)
            .exits(1)
            .says(message)
            .says("--> <stdin>:");
    }
    ambit("validate --strict -f -", accepted()).exits(0);
}

#[test]
fn validate_points_at_the_line_and_column() {
    let role = object(
        "RbacRole",
        "r",
        "\n  endpoints:\n    - path: /a\n      actions: [read]\n      efect: Deny",
    );
    let finding = &ambit("validate -o json -f -", role.replace('\n', "\r\n"))
        .exits(1)
        .json()["findings"][0];
    assert_eq!(
        (finding["line"].as_u64(), finding["column"].as_u64()),
        (Some(9), Some(7))
    );
}

#[test]
fn a_narrowing_field_without_a_value_is_invalid() {
    for field in ["namespaces", "resources", "expiresAt", "notBefore"] {
        let binding = grant(
            "b",
            "admin",
            "u",
            &format!("workspaces: [default], {field}: "),
        );
        ambit("check -f - --user u --action read --type t", binding)
            .exits(1)
            .says("it has no value");
    }
}
