//! The command line takes what people type, unless that could mean two things.

use crate::support::{ambit, ambit_in, binary, bind, folder, grant, object, run};

const CASES: &str = "cases: [{user: u, action: read, resource: {type: t}, expect: allow}]";

fn files() -> tempfile::TempDir {
    folder(&[
        (
            "p/a.yaml",
            &object("RbacRole", "r", "{resources: [{type: t, actions: [read]}]}"),
        ),
        ("p/b.yaml", &bind("b", "r", "u", "workspaces: [default]")),
        ("p/cases.yaml", CASES),
        ("p/values.yaml", "replicas: 2"),
        ("only-cases/one.yaml", CASES),
        ("misspelt/one.yaml", CASES),
        ("misspelt/two.yaml", &CASES.replace("cases", "csaes")),
    ])
}

#[test]
fn paths_need_no_flag_and_a_shells_pattern_loses_no_file() {
    let files = files();
    for paths in [
        "p",
        "p/a.yaml p/b.yaml",
        "-f p/a.yaml p/b.yaml p/cases.yaml",
    ] {
        let with_paths = |args: &str| ambit_in(&files, &args.replace("PATHS", paths)).exits(0);
        with_paths("validate PATHS").says("2 objects");
        with_paths("compile PATHS").says("ambit-system/b");
        with_paths("check PATHS --user u --action read --type t");
        with_paths("who-can --action read --type t PATHS").says("user \"u\"");
        with_paths("access PATHS --user u -w default").says("ambit-system/b");
        with_paths("review PATHS -w default").says("1 row");
    }
    ambit_in(&files, "validate p --server http://127.0.0.1:1")
        .exits(2)
        .says("cannot be used with");
}

#[test]
fn test_tells_cases_from_manifests_by_their_content() {
    let files = files();
    for paths in [
        "p",
        "p/a.yaml p/b.yaml p/cases.yaml",
        "-f p/a.yaml p/b.yaml p/cases.yaml",
        "-f p only-cases",
    ] {
        ambit_in(&files, &format!("test {paths}"))
            .exits(0)
            .says("1 passed");
    }
    ambit_in(&files, "test p/a.yaml p/b.yaml")
        .exits(2)
        .says("none of the files has cases");
    ambit_in(&files, "test -f p misspelt")
        .exits(2)
        .says("did you mean \"cases\"");
    ambit_in(&files, "test only-cases")
        .exits(2)
        .says("give files with -f");
}

#[test]
fn diff_does_not_guess_which_side_a_file_is_on() {
    let files = files();
    for paths in [
        "p/a.yaml p/b.yaml p",
        "p p -f p/a.yaml p/b.yaml",
        "p p --log x -f p/a.yaml p/b.yaml",
    ] {
        ambit_in(&files, &format!("diff {paths}"))
            .exits(2)
            .says("cannot tell where p");
    }
}

#[test]
fn a_time_may_be_a_span_from_now() {
    let end = jiff::Timestamp::now() + jiff::SignedDuration::from_hours(2);
    let binding = grant(
        "b",
        "admin",
        "u",
        &format!("workspaces: [default], expiresAt: '{end:.0}'"),
    );
    for (at, code) in [("now", 0), ("+1h", 0), ("-1d", 0), ("+3h", 1), ("3h", 2)] {
        ambit(
            &format!("check - --user u --action read --type t --at {at}"),
            &binding,
        )
        .exits(code);
    }
}

#[test]
fn version_is_a_command_too() {
    assert_eq!(
        ambit("version", "").exits(0).out,
        ambit("--version", "").out
    );
    assert_eq!(
        ambit("version -o json", "").json()["version"],
        env!("CARGO_PKG_VERSION")
    );
}

#[test]
fn every_command_has_examples_that_it_accepts() {
    let overview = ambit("--help", "").exits(0).out;
    let listed = overview
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1);
    let commands = listed.map_while(|line| line.split_whitespace().next());
    let commands = Vec::from_iter(commands.filter(|name| !["help", "version"].contains(name)));
    assert!(commands.len() > 15);
    for command in commands {
        let help = ambit(&format!("{command} --help"), "").exits(0).out;
        let examples = Vec::from_iter(
            help.lines()
                .filter_map(|line| line.strip_prefix("  ambit ")),
        );
        assert!(!examples.is_empty(), "{help}");
        for example in examples {
            // A format that the command lacks ends it right after its arguments are read.
            let lacking = if command == "test" { "csv" } else { "junit" };
            let arguments = example.split(" -o ").next().unwrap();
            ambit(&format!("{arguments} -o {lacking}"), "")
                .exits(2)
                .says("output; use -o text");
        }
    }
}

#[test]
fn rare_flags_are_out_of_the_way_and_still_work() {
    for (args, is_listed) in [
        ("check --help", false),
        ("validate -h", false),
        ("validate --help", true),
    ] {
        assert_eq!(
            ambit(args, "").out.contains("--max-workspace-bytes"),
            is_listed,
            "{args}"
        );
    }
    assert!(!ambit("token new --help", "").out.contains("--kubeconfig"));
    let check =
        "check -f examples -w payments --user dev@example.com --action GET --endpoint /services";
    ambit(check, "").exits(0);
    ambit(&format!("{check} --max-workspace-objects 1"), "").exits(1);
    ambit(&format!("--max-workspace-objects 1 {check}"), "").exits(1);
}

#[test]
fn a_tokens_manifest_has_only_its_hash_and_replaces_nothing() {
    let files = folder(&[]);
    let token = ambit_in(&files, "token new ambit-system/ci --manifest ci.yaml")
        .exits(0)
        .out;
    let read = || std::fs::read_to_string(files.path().join("ci.yaml")).unwrap();
    let manifest = read();
    assert!(manifest.contains("sha256") && !manifest.contains(token.trim()));
    ambit_in(&files, "validate --strict ci.yaml").exits(0);
    let again = ambit_in(&files, "token new ambit-system/ci --manifest ci.yaml").exits(2);
    assert_eq!((again.out.as_str(), read()), ("", manifest));
}

#[test]
fn the_schemas_may_lie_beside_the_manifests() {
    let files = files();
    for of in ["manifests", "cases", "config"] {
        let schema = ambit(&format!("schema {of}"), "").out;
        std::fs::write(files.path().join(format!("p/{of}.json")), schema).unwrap();
    }
    ambit_in(&files, "validate --strict p").exits(0);
    ambit_in(&files, "test p").exits(0);
}

#[test]
fn a_name_that_yaml_does_not_read_as_text_needs_quotes() {
    for name in ["off", "2024"] {
        ambit("validate -", object("Workspace", name, "{}"))
            .exits(1)
            .says("put it in quotes");
    }
}

#[test]
fn a_slash_at_the_end_of_a_roles_path_changes_nothing() {
    let compiled = |path: &str| {
        let rules = format!("{{endpoints: [{{path: '{path}', actions: [read], effect: Deny}}]}}");
        ambit("compile -", object("RbacRole", "r", &rules))
            .exits(0)
            .out
    };
    for path in ["/services", "/services/*/plugins", "/*", "/a/**", "/**"] {
        assert_eq!(compiled(&format!("{path}/")), compiled(path));
    }
}

#[test]
fn a_character_that_cannot_be_seen_is_named_wherever_it_breaks_a_manifest() {
    let start = "apiVersion: rbac.ambit.dev/v1\nmetadata: {name: a}\n";
    for rest in [
        "kind:@Workspace",
        "kind@: Workspace",
        "@kind: Workspace",
        "kind: Workspace@",
        "kind: Workspace\nspec:\n  enforcement:@Audit",
        "kind: Workspace\nspec:\n@@enforcement: Audit",
        "kind: Workspace\nspec: {enforcement: Audit,@aliases: [A]}",
        "kind: Workspace\nspec:\n  owners:\n  -@{kind: AllUsers}",
    ] {
        for unseen in ['\u{a0}', '\u{202f}', '\u{200b}'] {
            let text = format!("{start}{}\n", rest.replace('@', &unseen.to_string()));
            ambit("validate -", text)
                .exits(1)
                .says(&format!("U+{:04X}", u32::from(unseen)));
        }
    }
}

#[test]
fn no_invisible_character_is_printed_as_it_is() {
    let unseen =
        "\u{a0}\u{34f}\u{17b4}\u{180b}\u{2003}\u{2800}\u{fe0f}\u{fffc}\u{ffff}\u{1d173}\u{e0100}";
    let word = format!("a{}", unseen.replace(['\u{a0}', '\u{2003}'], ""));
    let rules = format!("{{resources: [{{type: \"{word}\", actions: [read]}}]}}")
        .replace('\u{ffff}', "\\uffff");
    let user = format!("u{unseen}").replace('\u{ffff}', "\\uffff");
    let policy = object("RbacRole", "r", &rules) + &bind("b", "r", &user, "workspaces: [default]");
    for args in [
        vec!["validate", "-"],
        vec!["review", "-"],
        vec!["review", "-", "-o", "csv"],
        vec!["who-can", "-", "--action", "read", "--type", &word],
        vec![
            "who-can", "-", "--action", "read", "--type", &word, "-o", "json",
        ],
        vec!["review", "-", "--at", &word],
    ] {
        let ran = run(binary().args(&args), &policy);
        let printed = ran.out + &ran.err;
        assert!(printed.contains("\\u"), "{args:?}: {printed}");
        assert!(
            !printed.contains(|c| unseen.contains(c)),
            "{args:?}: {printed:?}"
        );
    }
}
