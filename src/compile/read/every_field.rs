//! Fails for a field that a schema has and the reader forgets. Such a field would be accepted and
//! do nothing, and most fields restrict.
//!
//! For each field of each schema, taking it out of a valid spec must change what is read.

use serde_json::Value;

use super::body::{Body, body};
use crate::api::Kind;
use crate::api::fault::Faults;
use crate::api::offline::{faults_of, spec_schema};
use crate::api::schema::Schema;
use crate::compile::object_id::ObjectId;
use crate::compile::testing::manifest;

/// These are only for people, or for the API server.
const WITHOUT_EFFECT: [&str; 4] = [
    "RbacBinding/editable",
    "RbacRole/description",
    "ServiceAccount/description",
    "RbacApi/description",
];

/// Between them these give every field, and none has its default.
const SAMPLES: [&str; 6] = [
    "Workspace w {
        aliases: [W], managedFrom: [team], namespaces: [prod], enforcement: Audit,
        owners: [{kind: RbacGroup, name: g, namespace: other}],
        delegations: [{from: data, namespaces: [prod], ceiling: {name: admin, from: Builtin}}],
        ceiling: {name: admin, from: Builtin}}",
    "RbacRole team/r {
        endpoints: [{path: /a, actions: [read], effect: Deny, workspace: w}],
        resources: [{type: t, names: [a], properties: {k: [v]}, actions: [read], effect: Deny,
                     when: [{key: context.a, operator: In, values: [v]},
                            {key: context.a, operator: In, valueFrom: subject.id}]}]}",
    "RbacGroup team/g {
        members: [{kind: ServiceAccount, name: s, namespace: other}], externalGroups: [e]}",
    "ServiceAccount team/s {
        disabled: true, kubernetesServiceAccount: pod,
        tokens: [{expiresAt: '2027-01-01T00:00:00Z',
                  sha256: ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff}]}",
    "RbacBinding team/b {
        roleRef: {name: r, from: Platform}, workspaces: [w], namespaces: [prod], description: d,
        subjects: [{kind: RbacGroup, name: g, namespace: platform}], failClosed: true,
        resources: [{type: t, names: [a], properties: {k: [v]}}],
        when: [{key: context.a, operator: In, values: [v]},
               {key: context.a, operator: In, valueFrom: subject.id}],
        notBefore: '2027-01-01T00:00:00Z', expiresAt: '2028-01-01T00:00:00Z'}",
    "RbacApi team/a {
        workspace: w, tokenHeader: Token,
        tokenCookie: {name: c, origins: ['https://a']}, tokenSubprotocolPrefix: bearer., audiences: [a],
        allowPreflights: true, allowInPaths: [Parameters], otherMethods: [{name: QUERY, judgedAs: GET}],
        resourceTypes: [{name: t, actions: [read], namespaced: true}],
        responses: [{key: RBAC_FORBIDDEN, status: 404, headers: {A: b}, body: gone}],
        routes: [
            {path: /a, methods: [GET], optionalWorkspace: {except: [a]}, public: true},
            {path: /b, require: {roles: {required: [{name: r, from: Platform}], strict: false}}},
            {path: /c, require: {
                endpoint: true, roles: {claim: roles, required: []},
                resources: [{type: t, action: read, workspaceWide: true}]}}]}",
];

/// Every field below a schema, as a JSON pointer in which `*` stands for any position in a list.
fn fields(schema: &Schema, parent: &str) -> Vec<String> {
    if let Some(items) = &schema.items {
        return fields(items, &format!("{parent}/*"));
    }
    let mut all = Vec::new();
    for (key, field) in &schema.properties {
        let pointer = format!("{parent}/{key}");
        all.extend(fields(field, &pointer));
        all.push(pointer);
    }
    all
}

fn remove(value: &mut Value, steps: &[&str]) {
    match (value, steps) {
        (Value::Object(fields), [last]) => _ = fields.remove(*last),
        (Value::Object(fields), [key, rest @ ..]) => {
            if let Some(inner) = fields.get_mut(*key) {
                remove(inner, rest);
            }
        }
        (Value::Array(items), [_, rest @ ..]) => {
            for item in items {
                remove(item, rest);
            }
        }
        _ => {}
    }
}

/// The schema is not consulted, since a fault would make the object inert, and so different,
/// whether or not the field is read.
fn read_unchecked(kind: Kind, manifest: &Value) -> Body {
    let id = ObjectId::new(kind, "team", "name");
    body(&id, "platform", manifest, &mut Faults::default(), false)
}

#[test]
fn every_field_of_every_schema_is_read() {
    for (kind, sample) in Kind::ALL.into_iter().zip(SAMPLES) {
        let whole = manifest(sample);
        assert_eq!(faults_of(kind, &whole), Faults::default(), "{kind}");
        for field in fields(spec_schema(kind), kind.name()) {
            if WITHOUT_EFFECT.contains(&field.as_str()) {
                continue;
            }
            let steps: Vec<_> = field.split('/').skip(1).collect();
            let mut without = whole.clone();
            remove(&mut without["spec"], &steps);
            assert_ne!(without, whole, "give {field} a value in SAMPLES");
            assert_ne!(
                read_unchecked(kind, &without),
                read_unchecked(kind, &whole),
                "nothing reads {field}"
            );
        }
    }
}
