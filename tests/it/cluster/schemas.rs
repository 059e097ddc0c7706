//! The CRDs on a real API server, and their agreement with `ambit validate`.

use crate::cli::invalid::{accepted, refused};
use crate::support::cluster::Cluster;
use crate::support::{await_eq, grant, object};

#[test]
fn the_api_server_refuses_and_accepts_what_validate_does() {
    let cluster = Cluster::start();
    for (manifest, _) in refused() {
        let ran = cluster.kubectl_with("create --dry-run=server -f -", &manifest);
        let for_its_content = [
            "is invalid",
            "strict decoding",
            "cannot be handled",
            "cannot unmarshal",
        ];
        assert!(
            ran.code == 1 && for_its_content.iter().any(|text| ran.err.contains(text)),
            "{manifest}{ran:?}"
        );
    }
    cluster.apply(&accepted());
    let _operator = cluster.operator("");
    cluster.settles_as("");
    cluster
        .ambit("validate --strict")
        .exits(0)
        .says("6 objects");
    assert_eq!(
        cluster.ambit("compile").out,
        crate::support::ambit("compile -f -", accepted()).out
    );
}

#[test]
fn presets_and_imports_apply_cleanly() {
    let cluster = Cluster::start();
    let presets =
        "--set presets.kong=true,presets.kestra=true,presets.conduktor=true,presets.gravitee=true";
    super::chart::release(&cluster, "install", presets);
    let imported = crate::import::samples()
        .map(|(product, text)| crate::import::imported(product, text).out)
        .concat();
    assert_eq!(
        cluster.kubectl_with("apply -f -", &imported).exits(0).err,
        ""
    );
    let _operator = cluster.operator("");
    cluster.settles_as("");
    cluster.ambit("validate").exits(0);
    let from_files = crate::support::ambit("compile -f charts/ambit/presets -f -", &imported)
        .exits(0)
        .out;
    assert_eq!(cluster.ambit("compile").out, from_files);
}

#[test]
fn the_binary_is_a_kubectl_plugin_that_reviews_the_cluster() {
    let cluster = Cluster::start();
    cluster.kubectl("apply -R -f examples").exits(0);
    let _operator = cluster.operator("");
    cluster.settles_as("-f examples");
    let context = cluster.kubectl("config current-context").exits(0).out;
    let plugin = |args: &str| {
        cluster.plugin(&format!(
            "{args} --kubeconfig {}",
            cluster.kubeconfig().display()
        ))
    };
    plugin(&format!(
        "access --user dev@example.com --context {context}"
    ))
    .exits(0)
    .says("visible workspaces: notes, payments");
    plugin("access --user dev@example.com --context other")
        .exits(2)
        .says("other");
    plugin("check --help")
        .exits(0)
        .says("Usage: kubectl ambit check");
    assert_eq!(plugin("diff cluster examples").exits(0).out, "");
    plugin("diff cluster examples/10-platform.yaml")
        .exits(1)
        .says("lose in payments");
}

#[test]
fn kubectl_explains_selects_and_tabulates_and_a_binding_cannot_be_edited() {
    let cluster = Cluster::start();
    cluster.kubectl("apply -R -f examples").exits(0);
    assert_eq!(
        cluster.get("ambws payments")["status"]["observedGeneration"],
        -1
    );
    let _operator = cluster.operator("");
    cluster.settles_as("-f examples");

    cluster
        .kubectl("explain ambbinding.spec.namespaces")
        .exits(0)
        .says("descendants");
    let selected = cluster
        .kubectl("get ambbinding -A -o name --field-selector spec.roleRef.from=Builtin")
        .exits(0);
    assert_eq!(selected.out, "rbacbinding.rbac.ambit.dev/auditors\n");
    let table = cluster
        .kubectl("get ambbinding developers -n team-payments --no-headers")
        .exits(0);
    assert_eq!(
        table.out.split_whitespace().take(6).collect::<Vec<_>>(),
        [
            "developers",
            "developer",
            "[\"payments\"]",
            "True",
            "True",
            "Published"
        ]
    );
    assert_eq!(
        cluster
            .kubectl("get ambws,ambrole,ambgroup,ambsa,ambbinding,ambapi -A")
            .exits(0)
            .err,
        "",
        "no short name may clash"
    );

    let status = |what: &str| cluster.get(&format!("{what} -n team-payments"))["status"].clone();
    assert_eq!(
        status("ambbinding developers")["inheritedNamespaces"],
        serde_json::json!(["payments/prod.engineering", "payments/prod.finance"])
    );
    assert_eq!(status("ambrole developer")["bindingCount"], 1);
    let counts = [
        "bindingCount",
        "roleCount",
        "groupCount",
        "serviceAccountCount",
        "namespaceCount",
    ];
    assert_eq!(
        counts.map(|key| status("ambws payments")[key].as_u64().unwrap()),
        [2, 2, 1, 1, 4]
    );

    let binding = |user| grant("ambit-system/b", "admin", user, "workspaces: [default]");
    cluster.apply(&binding("first"));
    cluster
        .kubectl_with("apply -f -", &binding("second"))
        .exits(1)
        .says("create a binding with a new name");
    cluster
        .kubectl(r#"patch ambbinding b -n ambit-system --type merge -p {"spec":{"expiresAt":"2099-01-01T00:00:00Z"}}"#)
        .exits(1);
    cluster
        .kubectl("label ambbinding b -n ambit-system team=a")
        .exits(0);
    cluster
        .kubectl_with("apply --force -f -", &binding("second"))
        .exits(0);
    await_eq([1, 0], || {
        ["first", "second"].map(|user| super::check(&cluster, user))
    });
}

#[test]
fn a_list_that_lost_its_entries_never_comes_to_mean_all() {
    let cluster = Cluster::start();
    let _operator = cluster.operator("");
    let role = |name: &str, names: &str| {
        object(
            "RbacRole",
            &format!("ambit-system/{name}"),
            &format!("{{resources: [{{type: t, actions: [a], names: {names}}}]}}"),
        )
    };
    for (name, verb) in [
        ("client", "apply"),
        ("server", "apply --server-side"),
        ("created", "create"),
    ] {
        let binding = grant(
            &format!("ambit-system/{name}"),
            "admin",
            "u",
            "workspaces: [default], namespaces: ",
        );
        cluster
            .kubectl_with(&format!("{verb} -f -"), &(binding + &role(name, "")))
            .exits(0);
        for kind in ["ambbinding", "ambrole"] {
            await_eq("False InvalidSpec", || {
                cluster.condition(&format!("{kind} {name} -n ambit-system"), "Ready")
            });
        }
    }
    assert_eq!(super::check(&cluster, "u"), 1);
    for (names, expected) in [("[x]", "True Published"), ("", "False InvalidSpec")] {
        cluster.apply(&role("client", names));
        await_eq(expected, || {
            cluster.condition("ambrole client -n ambit-system", "Ready")
        });
    }
}
