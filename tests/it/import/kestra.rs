//! Kestra's Terraform and JSON.

use serde_json::json;

use super::{KESTRA, KESTRA_JSON, decides, edited, imported, refused};
use crate::support::ambit;

const RUN: &str = "--workspace data_platform --type EXECUTION --action CREATE";

#[test]
fn terraform_decides_as_in_kestra() {
    let policy = imported("kestra", KESTRA).out;
    let account = policy
        .lines()
        .filter_map(|line| line.strip_prefix("  name: "))
        .find(|name| name.contains("-ci-"));
    for subject in [
        "--user analyst@example.com".to_owned(),
        format!("--service-account ambit-system/{}", account.unwrap()),
    ] {
        let allowed = ["--namespace company.data", "--namespace company.data.eu"];
        decides(
            &policy,
            &format!("{subject} {RUN}"),
            &allowed,
            &["--namespace company", "--namespace company.database", ""],
        );
    }
    decides(
        &policy,
        "--user lead@example.com",
        &[RUN],
        &[
            "--type EXECUTION --action CREATE",
            &RUN.replace("CREATE", "DELETE"),
        ],
    );
}

#[test]
fn the_apis_json_decides_as_in_kestra() {
    let common =
        "--user keeper@example.com --workspace main --type SECRET --action UPDATE --namespace";
    decides(
        &imported("kestra --workspace main", KESTRA_JSON).out,
        common,
        &["prod.eng"],
        &["dev"],
    );
    let deleted = imported(
        "kestra --workspace main",
        &edited(KESTRA_JSON, "\"isDefault\": false", "\"deleted\": true"),
    );
    assert!(!deleted.says("it is deleted").out.contains("RbacBinding"));
    let default = imported("kestra", &edited(KESTRA_JSON, "false", "true")).says("new users only");
    decides(
        &default.out,
        "--user stranger --workspace main",
        &[],
        &["--type SECRET --action READ"],
    );
    refused("kestra", &edited(KESTRA_JSON, "namespaceId", "namespaceID"))
        .says("did you mean \"namespaceId\"");
    let twin = "{\"id\": \"g2\", \"name\": \"keepers\"}, {\"id\": \"g1\", \"name\"";
    refused(
        "kestra",
        &edited(KESTRA_JSON, "{\"id\": \"g1\", \"name\"", twin),
    )
    .says("another is named \"keepers\"");
}

#[test]
fn the_newer_form_keeps_its_actions_and_read_means_view() {
    let newer = KESTRA
        .replace("permissions {", "resources {")
        .replace("permissions =", "actions =")
        .replace("CREATE", "KILL");
    let policy = imported("kestra", &newer).says("Kestra 2's actions").out;
    let common = "--user lead@example.com --workspace data_platform --type EXECUTION --action";
    decides(
        &policy,
        common,
        &["VIEW", "KILL"],
        &["READ", "LIST", "UPDATE"],
    );
}

#[test]
fn a_roles_own_namespace_narrows_its_bindings() {
    let policy = imported(
        "kestra",
        &edited(
            KESTRA,
            "description = \"Exécute les flux\"",
            "namespace = \"company.data.eu\"",
        ),
    )
    .out;
    for user in ["lead", "analyst"] {
        let common = format!("--user {user}@example.com {RUN} --namespace");
        decides(&policy, &common, &["company.data.eu"], &["company.data"]);
    }
}

#[test]
fn a_value_that_the_files_do_not_settle_fails_the_import_where_it_matters() {
    const NAMESPACE: &str = "\"${local.root}.data\"";
    for (from, to, cause) in [
        (NAMESPACE, "var.namespace", "give a .tfvars file"),
        (NAMESPACE, "lower(\"A\")", "functions, operators and loops"),
        (NAMESPACE, "\"a..b\"", "is not a namespace"),
        ("namespace   =", "namespce =", "did you mean \"namespace\""),
        (
            "namespace   =",
            "count = 0\n  namespace =",
            "count is not evaluated",
        ),
        ("root = \"company\"", "root = local.root", "in a circle"),
    ] {
        refused("kestra", &edited(KESTRA, from, to))
            .says(cause)
            .says("<stdin>:49:3");
    }
    refused(
        "kestra",
        &edited(KESTRA, "= kestra_role.runner.id", "= \"7abc\""),
    )
    .says("no role in these files has the id");
    refused("kestra", &edited(KESTRA, "\"GROUP\"", "\"USER\"")).says("no user or service account");
    refused("kestra", &edited(KESTRA, "\"data_platform\"", "var.tenant"))
        .says("tenant_id: var.tenant");
    refused("kestra", &edited(KESTRA, "locals {", "locals {{")).says("<stdin>:5:");
    imported(
        "kestra",
        &edited(KESTRA, "\"Exécute les flux\"", "var.text"),
    )
    .says("it is not plain text");
}

#[test]
fn expansion_and_nesting_are_bounded() {
    let doubling: String = (0..40)
        .map(|n| format!("  l{} = \"${{local.l{n}}}${{local.l{n}}}\"\n", n + 1))
        .collect();
    let bomb = edited(
        KESTRA,
        "  root = \"company\"\n",
        &format!(
            "  root = local.l30\n  l0 = \"{}\"\n{doubling}",
            "x".repeat(9999)
        ),
    );
    refused("kestra", &bomb).says("exceed 64 MiB");
    for (open, close) in [
        ("[", "]"),
        ("(", ")"),
        ("-", ""),
        ("1 + ", ""),
        ("a ? b : ", ""),
    ] {
        refused(
            "kestra",
            &format!(
                "locals {{\n a = {}1{}\n}}\n",
                open.repeat(50_000),
                close.repeat(50_000)
            ),
        );
    }
}

#[test]
fn references_reach_across_files_and_formats_in_any_order() {
    let dir = tempfile::tempdir().unwrap();
    let binding = "data \"kestra_role\" \"k\" {\n role_id = \"r1\"\n}\nresource \"kestra_binding\" \"more\" {\n type = \"USER\"\n \
                   external_id = kestra_user.lead.id\n role_id = data.kestra_role.k.id\n namespace = var.namespace\n}\n";
    let files = [
        ("a.tf", KESTRA),
        ("b.tf", binding),
        ("c.json", KESTRA_JSON),
        ("d.tfvars", "namespace = \"ops\"\n"),
    ];
    files
        .iter()
        .for_each(|(name, text)| std::fs::write(dir.path().join(name), text).unwrap());
    let path = |name| dir.path().join(name).display().to_string();
    let policy = ambit(
        &format!("import kestra {} {}", path(""), path("d.tfvars")),
        "",
    )
    .exits(0)
    .out;
    let common =
        "--user lead@example.com --workspace data_platform --type SECRET --action READ --namespace";
    decides(&policy, common, &["ops"], &["prod"]);
    let backwards: Vec<_> = files.iter().rev().map(|(name, _)| path(name)).collect();
    assert_eq!(
        ambit(&format!("import kestra {}", backwards.join(" ")), "")
            .exits(0)
            .out,
        policy
    );
}

#[test]
fn terraforms_state_gives_what_its_files_cannot() {
    let resources = json!([
        {"type": "kestra_role", "values": {"id": "r", "name": "r", "namespace": "", "permissions": [{"type": "FLOW", "permissions": ["READ"]}]}},
        {"type": "kestra_user", "values": {"id": "u", "email": "u@example.com", "groups": null}},
        {"type": "kestra_group", "values": {"id": "g", "name": "g"}},
        {"type": "kestra_user_group_membership", "values": {"id": "g/u", "user_id": "u", "group_id": "g"}},
        {"type": "kestra_binding", "values": {"id": "b", "type": "GROUP", "external_id": "g", "role_id": "r", "namespace": "a"}},
    ]);
    let state = json!({"format_version": "1.0", "values": {"root_module": {"child_modules": [{"resources": resources}]}}});
    let policy = imported("kestra --strict", &state.to_string()).out;
    decides(
        &policy,
        "--user u@example.com --workspace main --type FLOW --action READ --namespace",
        &["a.b"],
        &["b"],
    );
}

#[test]
fn what_names_no_tenant_is_in_main_and_the_old_objects_are_mentioned() {
    let policy = imported("kestra", KESTRA_JSON)
        .says("those objects stay")
        .out;
    let common = "--user keeper@example.com --type SECRET --action READ --namespace prod";
    decides(&policy, common, &["--workspace main"], &[""]);
    let chosen = imported("kestra --workspace default", KESTRA_JSON);
    assert!(!chosen.err.contains("those objects stay"));
    decides(&chosen.out, common, &[""], &[]);
}

/// The API's answers about a role, a group with a binding, and one member.
fn answers(member: &serde_json::Value, more: serde_json::Value) -> String {
    let role = json!({"id": "r", "name": "keeper"});
    let group = json!({"id": "g", "name": "keepers"});
    let answers = json!([
        {"results": [{"id": "r", "name": "keeper", "isManaged": false, "permissionCount": 1}]},
        {"id": "r", "name": "keeper", "description": "Keeps", "permissions": {"SECRET": ["READ"]}},
        {"results": [{"id": "g", "name": "keepers", "securityIntegrationName": null}]},
        {"id": "g", "name": "keepers", "description": "They keep"},
        {"id": "b", "type": "GROUP", "role": role, "group": group},
        member,
        more,
    ]);
    answers.to_string()
}

const READ_SECRET: &str = "--workspace main --type SECRET --action READ";

#[test]
fn a_service_account_never_becomes_a_user() {
    let robot = json!({"id": "s", "username": "ship", "displayName": "ship", "groups": [{"id": "g"}], "auths": []});
    let user = json!({"id": "s", "username": "ship", "type": "SERVICE_ACCOUNT"});
    for evidence in [
        json!({"type": "USER", "role": {"id": "r"}, "user": user}),
        json!({"id": "s", "name": "ship", "description": "CI", "groups": [], "superAdmin": false}),
        json!({"results": []}),
    ] {
        decides(
            &imported("kestra", &answers(&robot, evidence)).out,
            READ_SECRET,
            &["--service-account ambit-system/main--ship"],
            &["--user ship"],
        );
    }
}

#[test]
fn an_external_membership_lasts_only_while_the_token_asserts_it() {
    let groups = json!([{"id": "g", "name": "keepers", "external": true}]);
    let listed = json!({"id": "u", "username": "mira@example.com", "groups": groups});
    let detail = json!({"id": "u", "email": "mira@example.com", "restricted": false, "tenants": [], "groups": [{"id": "g"}]});
    decides(
        &imported("kestra", &answers(&listed, detail.clone()))
            .says("external group")
            .out,
        &format!("--user mira@example.com {READ_SECRET}"),
        &["--group keepers"],
        &[""],
    );
    refused("kestra", &detail.to_string().replace("{\"id\":\"g\"}", "")).says("need no object");
}

#[test]
fn a_role_that_is_looked_up_by_name_is_the_files_own_or_the_presets() {
    let looking_up = |name: &str| {
        let lookup = format!("data \"kestra_role\" \"it\" {{\n name = \"{name}\"\n}}\n");
        edited(
            KESTRA,
            "${kestra_role.runner.id}",
            "${data.kestra_role.it.id}",
        ) + &lookup
    };
    assert_eq!(
        imported("kestra --strict", &looking_up("Flow Runner")).out,
        imported("kestra", KESTRA).out
    );
    for name in ["Launcher", "Editor", "Developer", "Admin"] {
        let policy = imported("kestra", &looking_up(name))
            .says("managed role")
            .out;
        decides(&policy, "--user lead@example.com", &[RUN], &[]);
    }
    let viewer = imported("kestra", &looking_up("Viewer")).out;
    decides(
        &viewer,
        "--user lead@example.com",
        &[&RUN.replace("CREATE", "READ")],
        &[RUN],
    );
    refused("kestra", &looking_up("Custom")).says("give the file that defines it");
}
