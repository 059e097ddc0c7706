//! decK files.

use super::{KONG, decides, edited, imported, refused};
use crate::support::{ambit, object};

/// The import, with every role in it bound to the user `u`.
fn bound(text: &str) -> String {
    let list = ambit("import kong - -o json", text).exits(0).json();
    let roles = list["items"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|item| item["kind"] == "RbacRole");
    let bind = |name: &str| {
        let spec = format!(
            "{{roleRef: {{name: {name}}}, subjects: [{{kind: User, name: u}}], workspaces: ['*']}}"
        );
        object("RbacBinding", name, &spec)
    };
    imported("kong", text).out
        + &roles
            .map(|role| bind(role["metadata"]["name"].as_str().unwrap()))
            .collect::<String>()
}

#[test]
fn roles_decide_as_in_kong() {
    for text in [KONG, &edited(KONG, "\"3.0\"", "1.1")] {
        let allowed = [
            "GET --endpoint /routes",
            "PATCH --endpoint /services/a",
            "GET --endpoint /plugins/a/b",
        ];
        // A negative rule on /x/* covers /x, and a rule for a path hides the one for all.
        let denied = [
            "POST --endpoint /routes",
            "GET --endpoint /plugins/a",
            "GET --endpoint /plugins",
            "GET --endpoint /vaults",
        ];
        decides(
            &bound(text),
            "--user u --workspace Retail_EU --action",
            &allowed,
            &denied,
        );
        decides(
            &bound(text),
            "--user u --action GET --endpoint",
            &["/status"],
            &["/routes"],
        );
    }
    imported("kong", KONG)
        .says("since the audit")
        .says("original-name: Service Ops");
}

#[test]
fn what_may_restrict_fails_the_import_with_its_line() {
    for (from, to, cause) in [
        (
            "negative: true",
            "negativ: true",
            "did you mean \"negative\"",
        ),
        ("negative: true", "negative: 'true'", "true or false"),
        ("negative: true", "negative: null", "it has no value"),
        ("[read, create]", "[read, craete]", "this rule denies"),
        ("[read, create]", "[]", "no action"),
        ("plugins/*", "/plug*", "cannot be carried over"),
        ("plugins/*", "/plugins/**", "cannot be carried over"),
        (
            "plugins/*",
            "'${{ env \"DECK_X\" }}'",
            "render the file first",
        ),
        (
            "Retail_EU, endpoint: plugins",
            "null, endpoint: plugins",
            "it has no value",
        ),
    ] {
        refused("kong", &edited(KONG, from, to))
            .says(cause)
            .says("<stdin>:9:");
    }
    refused("kong", &edited(KONG, "3.0", "4.0")).says("only 1.1 and 3.0");
    refused("kong", &edited(KONG, "everywhere", "Service Ops"))
        .says("already defined at <stdin>:4");
}

#[test]
fn what_only_grants_is_left_out_with_a_warning() {
    let text = edited(KONG, "read, update", "read, upsert") + "services: []\n";
    imported("kong", &text)
        .says("\"upsert\" is not one of")
        .says("<stdin>:8:")
        .says("only rbac_roles are imported");
    refused("kong --strict", &text).says("0 errors, 2 warnings");
}

#[test]
fn roles_of_one_name_in_two_workspaces_stay_apart() {
    let file =
        |workspace| format!("---\n{{_workspace: {workspace}, rbac_roles: [{{name: ops}}]}}\n");
    imported("kong", &(file("a") + &file("default")))
        .says("name: a--ops\n")
        .says("name: ops\n");
}
