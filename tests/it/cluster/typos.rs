//! The API server refuses a misspelt field from any client, and lists the right ones.

use kube::api::{ApiResource, DynamicObject, GroupVersionKind, PostParams};
use kube::{Api, Client};
use serde_json::Value;
use tokio::runtime::Runtime;

use crate::support::cluster::{Cluster, client};
use crate::support::object;
use crate::support::schema::{every_field, misspell, places};

/// Between them these are valid and have every field.
fn samples() -> Vec<Value> {
    let subject = "{kind: ServiceAccount, name: s, namespace: ambit-system}";
    let selector = "type: t, names: [a], properties: {k: [v]}";
    let when = "when: [{key: resource.k, operator: In, valueFrom: subject.id},
        {key: resource.k, operator: NotIn, values: [v]}]";
    let specs = [
        ("Workspace", format!("aliases: [W], managedFrom: [team], namespaces: [prod], enforcement: Audit,
            delegations: [{{from: data, namespaces: [prod], ceiling: {{name: admin, from: Builtin}}}}],
            owners: [{subject}], ceiling: {{name: admin, from: Builtin}}")),
        ("RbacRole", format!("description: d, endpoints: [{{path: /a, actions: [read], effect: Deny, workspace: w}}],
            resources: [{{{selector}, actions: [read], effect: Deny, {when}}}]")),
        ("RbacGroup", format!("members: [{subject}], externalGroups: [e]")),
        ("ServiceAccount", format!("description: d, disabled: true, kubernetesServiceAccount: pod,
            tokens: [{{expiresAt: '2027-01-01T00:00:00Z', sha256: {}}}]", "f".repeat(64))),
        ("RbacBinding", format!("description: d, editable: true, failClosed: true, workspaces: [w],
            roleRef: {{name: r, from: Platform}}, subjects: [{subject}], namespaces: [prod],
            {when},
            resources: [{{{selector}}}], notBefore: '2027-01-01T00:00:00Z', expiresAt: '2028-01-01T00:00:00Z'")),
        ("RbacApi", "description: d, workspace: w, tokenHeader: Token,
            tokenCookie: {name: c, origins: ['https://a']}, tokenSubprotocolPrefix: bearer., audiences: [a],
            allowPreflights: true, allowInPaths: [Parameters], otherMethods: [{name: QUERY, judgedAs: GET}],
            resourceTypes: [{name: t, actions: [read], namespaced: true}],
            responses: [{key: RBAC_FORBIDDEN, status: 404, headers: {A: b}, body: gone}],
            routes: [
              {path: /a, methods: [GET], optionalWorkspace: {except: [a]}, public: true},
              {path: /b, require: {endpoint: true, roles: {claim: roles, required: []}}},
              {path: /c, require: {roles: {required: [{name: r, from: Platform}], strict: false},
                resources: [{type: t, action: read, workspaceWide: true}]}}]".to_owned()),
    ];
    let parse = |(kind, spec)| {
        serde_saphyr::from_str(&object(kind, "sample", &format!("{{{spec}}}"))).unwrap()
    };
    specs.map(parse).into()
}

/// A plain POST, with no field validation asked for. An error is the API server's message.
async fn post(client: &Client, manifest: &Value) -> Result<(), String> {
    let kind = manifest["kind"].as_str().unwrap();
    let resource = ApiResource::from_gvk(&GroupVersionKind::gvk("rbac.ambit.dev", "v1", kind));
    let api: Api<DynamicObject> = match kind {
        "Workspace" => Api::all_with(client.clone(), &resource),
        _ => Api::namespaced_with(client.clone(), "ambit-system", &resource),
    };
    let params = PostParams {
        dry_run: true,
        ..PostParams::default()
    };
    let object = serde_json::from_value(manifest.clone()).unwrap();
    api.create(&params, &object)
        .await
        .map(drop)
        .map_err(|error| error.to_string())
}

#[test]
fn a_plain_post_with_any_field_misspelt_is_refused() {
    let cluster = Cluster::start();
    let samples = samples();
    Runtime::new().unwrap().block_on(async {
        let client = client(cluster.kubeconfig()).await;
        for sample in &samples {
            post(&client, sample).await.unwrap();
            let mut outdented = sample.clone();
            outdented["expiresAt"] = "2020-01-01T00:00:00Z".into();
            let refusal = post(&client, &outdented).await.unwrap_err();
            assert!(refusal.contains("unknown field"), "{refusal}");
        }
        for (kind, field) in every_field() {
            let mut manifest = samples
                .iter()
                .find(|one| one["kind"] == *kind)
                .unwrap()
                .clone();
            let place = places(&manifest, &field)
                .pop()
                .unwrap_or_else(|| panic!("no sample of {kind} {field}"));
            let (parent, key) = place.rsplit_once('/').unwrap();
            misspell(&mut manifest, parent, key);
            let refusal = post(&client, &manifest).await.expect_err(&field);
            // The rule does not run while a required field is missing.
            let is_explained = refusal.contains("the fields here are") && refusal.contains(key);
            let is_required = refusal.contains(&format!("{key}: Required value"));
            assert!(is_explained || is_required, "{kind} {field}: {refusal}");
        }
    });
}

/// The rules that close the schemas run once for each entry, within one budget for the object.
#[test]
fn the_longest_lists_are_within_the_api_servers_budget() {
    let cluster = Cluster::start();
    let lengths = [
        ("Workspace", vec![("/spec/owners", 64)]),
        (
            "RbacRole",
            vec![
                ("/spec/endpoints", 2048),
                ("/spec/resources/0/when", 16),
                ("/spec/resources", 1200),
            ],
        ),
        (
            "RbacRole",
            vec![("/spec/resources/0/when", 8), ("/spec/resources", 2048)],
        ),
        ("RbacGroup", vec![("/spec/members", 10_000)]),
        (
            "RbacBinding",
            vec![
                ("/spec/subjects", 1024),
                ("/spec/resources", 64),
                ("/spec/when", 16),
            ],
        ),
        (
            "RbacApi",
            vec![
                ("/spec/routes/2/require/roles/required", 64),
                ("/spec/routes/2/require/resources", 8),
                ("/spec/routes", 512),
            ],
        ),
    ];
    for (kind, lists) in lengths {
        let mut manifest = samples()
            .into_iter()
            .find(|one| one["kind"] == kind)
            .unwrap();
        for (pointer, length) in lists {
            let list = manifest
                .pointer_mut(pointer)
                .unwrap()
                .as_array_mut()
                .unwrap();
            *list = vec![list.last().unwrap().clone(); length];
        }
        cluster
            .kubectl_with("create --dry-run=server -f -", &manifest.to_string())
            .exits(0);
    }
}
