//! What one tenant can learn of another, also by `--server`.

use serde_json::json;

use super::routes::Protected;
use crate::support::{Ran, binary, grant, object, run};

fn tenants() -> Protected {
    let group = |key: &str, member: &str| {
        let spec = format!("{{members: [{{kind: User, name: {member}}}]}}");
        object("RbacGroup", key, &spec)
    };
    let groups = ["ta", "tb", "ambit-system"]
        .map(|home| format!("{{kind: RbacGroup, name: staff, namespace: {home}}}"));
    let look = format!(
        "{{roleRef: {{name: read-only, from: Builtin}}, subjects: [{}], workspaces: [a]}}",
        groups.join(", ")
    );
    let policy = [
        object("Workspace", "a", "{managedFrom: [ta]}"),
        object("Workspace", "b", "{managedFrom: [tb]}"),
        group("ta/staff", "own-person"),
        group("tb/staff", "their-person"),
        group("staff", "platform-person"),
        object("RbacBinding", "ta/look", &look),
        grant("lead", "super-admin", "lead", "workspaces: [a]"),
        grant("both", "super-admin", "both", "workspaces: [a, b]"),
        grant("root", "super-admin", "root", "workspaces: ['*']"),
        object(
            "RbacApi",
            "tb/api",
            "{workspace: b, routes: [{path: /**, require: {endpoint: true}}]}",
        ),
    ];
    Protected::of(&policy.concat())
}

fn remote(tenants: &Protected, user: &str, args: &str) -> Ran {
    let mut command = binary();
    command.env("AMBIT_TOKEN", tenants.provider.token(user));
    command.args(args.split_whitespace());
    run(command.args(["--server", &tenants.server.url]), "")
}

#[test]
fn a_foreign_group_counts_and_its_members_show_only_to_those_who_may_read_its_home() {
    let tenants = tenants();
    let request = "--workspace a --action read --type doc";
    remote(
        &tenants,
        "their-person",
        &format!("check --user their-person {request}"),
    )
    .exits(0);
    let search = json!({
        "subject": {"type": "user"},
        "action": {"name": "read"},
        "resource": {"type": "doc", "id": "1"},
    });
    for (user, visible) in [
        ("lead", [true, false, false]),
        ("both", [true, true, false]),
        ("root", [true, true, true]),
    ] {
        let token = tenants.provider.token(user);
        let in_console = "/ui/api/who-can?workspace=a&action=read&type=doc";
        let answers = [
            remote(&tenants, user, &format!("who-can {request}"))
                .exits(0)
                .out,
            tenants.server.call(in_console, &token, &[], None).body,
            tenants
                .server
                .call("/ui/api/people?workspace=a", &token, &[], None)
                .body,
            tenants
                .server
                .call("/ui/api/search?q=person", &token, &[], None)
                .body,
            tenants
                .server
                .call("/ui/api/choices?of=User", &token, &[], None)
                .body,
            remote(&tenants, user, "review --workspace a -o csv")
                .exits(0)
                .out,
            remote(&tenants, user, &format!("who-can --anywhere {request}"))
                .exits(0)
                .out,
            tenants
                .server
                .post("/a/access/v1/search/subject", &token, &search)
                .body,
        ];
        for answer in answers {
            let people = ["own-person", "their-person", "platform-person"];
            assert_eq!(
                people.map(|name| answer.contains(name)),
                visible,
                "{user}: {answer}"
            );
        }
    }
}

#[test]
fn a_stranger_cannot_tell_a_workspace_or_an_api_from_one_that_does_not_exist() {
    let tenants = tenants();
    let token = tenants.provider.token("lead");
    let mut request = super::evaluation("lead", "read", "doc", "1");
    request["context"] = json!({"explain": true});
    let explained = |workspace: &str| {
        let path = format!("/{workspace}/access/v1/evaluation");
        let answer = tenants.server.post(&path, &token, &request);
        answer.body.replace(&format!("\\\"{workspace}\\\""), "")
    };
    assert!(explained("b").contains("explanation"));
    assert_eq!(explained("b"), explained("c"));

    let request = "--action GET --endpoint /";
    let asked = |args: &str| {
        remote(&tenants, "lead", &format!("{args} {request}"))
            .exits(2)
            .err
    };
    assert_eq!(
        asked("who-can --api tb/api"),
        asked("who-can --api tb/none")
    );
    assert_eq!(
        asked("who-can --workspace b").replace("\"b\"", "\"c\""),
        asked("who-can --workspace c")
    );
    remote(&tenants, "both", &format!("who-can --api tb/api {request}"))
        .exits(0)
        .says("root");
}

#[test]
fn a_command_without_a_token_says_where_to_put_one() {
    let tenants = tenants();
    crate::support::ambit(&format!("validate --server {}/ui", tenants.server.url), "")
        .exits(2)
        .says("set AMBIT_TOKEN");
    remote(&tenants, "lead", "access --user lead")
        .exits(0)
        .says("super-admin");
}
