//! `review`, `unused`, `diff --log` and `who-can`, as people use them.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::{Value, json};

use super::list;
use crate::support::{Ran, ambit, ambit_in, bind, folder, grant, object};

const HERE: &str = "workspaces: [default]";

fn reading(user: &str, minute: usize) -> String {
    let request = r#""workspace":"default","action":"read","type":"doc","name":"a""#;
    format!(
        "{{\"time\":\"2026-03-01T10:{minute:02}:00Z\",\"via\":\"authzen\",\"allowed\":true,\
         \"user\":\"{user}\",{request},\"reason\":\"Allowed\",\"revision\":\"sha256:0\"}}\n"
    )
}

fn readers() -> String {
    let role = object(
        "RbacRole",
        "reader",
        "{resources: [{type: doc, actions: [read, print]}]}",
    );
    role + &bind("ann", "reader", "ann", HERE) + &bind("bob", "reader", "bob", HERE)
}

fn unused(policy: &str, log: impl AsRef<[u8]>) -> Ran {
    let files = folder(&[("policy.yaml", policy)]);
    ambit(
        &format!("unused -o json -f {} --log -", files.path().display()),
        log,
    )
}

fn proposed(found: &Value) -> Vec<String> {
    let name = |one: &Value| match one["kind"].as_str().unwrap() {
        "binding" => one["binding"].to_string(),
        "member" => one["member"]["name"].to_string(),
        _ => one["actions"].to_string(),
    };
    list(&found["unused"])
        .iter()
        .map(|one| name(one).replace('"', ""))
        .collect()
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn logs_read_alike_however_they_were_kept() {
    let (first, second) = (reading("ann", 1), reading("ann", 2));
    let clean = first.clone() + &second;
    let expected = unused(&readers(), &clean).exits(0).json();
    assert_eq!(proposed(&expected), ["ambit-system/bob", "[print]"]);
    assert_eq!(expected["from"], "2026-03-01T10:01:00Z");

    let each = |change: &dyn Fn(&str) -> String| (change(&first) + &change(&second)).into_bytes();
    let utf16 = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    for form in [
        gzip(&clean),
        clean.replace('\n', "\r").into_bytes(),
        [gzip(&first), gzip(&second)].concat(),
        format!("\u{feff}{second}{first}").into_bytes(),
        utf16.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        each(&|line| format!("[pod/ambit-server-1/server] 2026-03-01T10:00:00Z {line}")),
        each(&|line| format!("{}\n", json!({"log": line, "stream": "stdout"}))),
        each(&|line| format!("{}\n", serde_json::from_str::<Value>(line).unwrap())),
        each(&|line| format!("INFO ready {{\n{{\"level\":\"INFO\",\"time\":7}}\n\n{line}")),
        [
            b"\xff\xfd".as_slice(),
            &vec![b'x'; 5 << 20],
            b"\n",
            clean.as_bytes(),
        ]
        .concat(),
    ] {
        let ran = unused(&readers(), form).exits(0);
        assert_eq!((ran.json(), ran.err.as_str()), (expected.clone(), ""));
    }
    for cut in [
        format!("{clean}{:.60}", reading("bob", 3)),
        format!("{first:.60}{clean}"),
    ] {
        assert_eq!(unused(&readers(), cut).says("cut short").json(), expected);
    }
    let archive = gzip(&clean);
    unused(&readers(), &archive[..archive.len() - 4])
        .exits(0)
        .says("cut short");
    unused(&readers(), "INFO ready\n")
        .exits(2)
        .says("no decision");
    unused(&readers(), b"\x28\xb5\x2f\xfd")
        .exits(2)
        .says("zstdcat");
    let gap = clean + "{\"time\":\"2026-03-01T10:03:00Z\",\"dropped\":7}\n";
    assert_eq!(
        unused(&readers(), gap).says("lines were dropped").json()["dropped"],
        7
    );
}

#[test]
fn a_grant_that_is_younger_than_the_log_or_that_restricts_is_kept() {
    let made = |at: &str| {
        readers().replace(
            "{name: bob}",
            &format!("{{name: bob, creationTimestamp: '{at}'}}"),
        )
    };
    let log = reading("ann", 1);
    assert!(
        proposed(&unused(&made("2026-01-01T00:00:00Z"), &log).json())
            .contains(&"ambit-system/bob".into())
    );
    let found = unused(&made("2026-03-02T00:00:00Z"), &log).says("after the log begins");
    assert_eq!(proposed(&found.json()), [""; 0]);

    let policy = [
        readers(),
        grant("root", "super-admin", "cy", "workspaces: ['*']"),
        grant("careful", "read-only", "cy", HERE),
        grant("gone", "suspended", "dan", HERE),
        object(
            "RbacRole",
            "stop",
            "{resources: [{type: doc, actions: [read], effect: Deny}]}",
        ),
        bind("stop", "stop", "eve", HERE),
    ];
    let found = unused(&policy.concat(), &log).says("could get more from ambit-system/root");
    assert_eq!(
        proposed(&found.json()),
        ["ambit-system/bob", "ambit-system/root", "[print]"]
    );
}

#[test]
fn diff_says_what_enforce_would_refuse_in_every_format() {
    let workspace = |mode: &str| {
        readers() + &object("Workspace", "default", &format!("{{enforcement: {mode}}}"))
    };
    let files = folder(&[
        ("old.yaml", &workspace("Audit")),
        ("new.yaml", &workspace("Enforce")),
        ("logs/a.log", &(reading("ann", 1) + &reading("zo`e", 2))),
        ("logs/b.log", &(reading("zo`e", 9) + &reading("cy", 3))),
    ]);
    let diff = |flags: &str| ambit_in(&files, &format!("diff old.yaml new.yaml {flags}")).exits(1);
    diff("--log logs")
        .says("used 3 times, last at 2026-03-01T10:09:00Z")
        .says("by user \"zo`e\" (2), user \"cy\" (1)")
        .says("not used in the logs")
        .says("Of 4 logged requests from 2026-03-01T10:01:00Z to 2026-03-01T10:09:00Z, 3 would now be refused");
    diff("--log logs -o markdown")
        .says("**used 3 times")
        .says("`` by user \"zo`e\" (2)");
    let json = |flags| diff(&format!("-o json {flags}")).json();
    assert_eq!(
        json("--log logs/a.log logs/b.log"),
        json("--log logs --log logs/a.log")
    );
    assert_eq!(json("--log logs")["replay"]["refused"], 3);
    assert!(json("").get("replay").is_none());
}

fn tenant() -> String {
    let members = "{members: [{kind: User, name: zoë}, {kind: User, name: '=cmd'}]}";
    let spec = "{description: '+1 for on-call', roleRef: {name: keeper}, workspaces: [a], namespaces: [prod],
        subjects: [{kind: RbacGroup, name: staff}, {kind: User, name: zoë}], expiresAt: '2099-01-01T00:00:00Z'}";
    [
        object(
            "Workspace",
            "a",
            "{managedFrom: [t], ceiling: {name: read-only, from: Builtin}}",
        ),
        object(
            "RbacRole",
            "t/keeper",
            "{resources: [{type: secret, actions: [read, update]}]}",
        ),
        object("RbacGroup", "t/staff", members),
        object("RbacBinding", "t/keepers", spec),
        grant("leaver", "suspended", "=cmd", "workspaces: ['*']"),
    ]
    .concat()
}

#[test]
fn the_review_has_a_row_for_each_way_and_opens_as_text_in_a_spreadsheet() {
    let review =
        |flags: &str| ambit(&format!("review -f - --workspace a {flags}"), tenant()).exits(0);
    let rows = review("-o json").json()["rows"].clone();
    let brief = |row: &Value| {
        format!(
            "{} {} {}",
            row["subject"]["name"], row["effect"], row["group"]
        )
    };
    assert_eq!(
        Vec::from_iter(list(&rows).iter().map(brief)),
        [
            r#""=cmd" "Suspends" null"#,
            r#""=cmd" "Grants nothing" "t/staff""#,
            r#""zoë" "Grants" null"#,
            r#""zoë" "Grants" "t/staff""#,
        ]
    );
    let csv = review("-o csv")
        .says("\"zoë\",\"Grants\",\"t/keeper\",\"t/keepers\",\"tenant\"")
        .says("\"'=cmd\"")
        .says("\"'+1 for on-call\",\"namespace prod and below\",\"\",\"2099-01-01T00:00:00Z\"")
        .says("the suspension ambit-system/leaver")
        .says("the ceiling builtin:read-only")
        .out;
    assert!(csv.starts_with("\u{feff}\"Workspace\","));
    assert_eq!(csv.split_terminator("\r\n").count(), 5);
    review("").says("4 rows");
    ambit("access -f - --user zoë -o csv", tenant())
        .exits(2)
        .says("only review");
}

#[test]
fn who_can_says_what_it_answered_and_gives_every_path() {
    let ask = |flags: &str| {
        ambit(
            &format!("who-can -f - --action read --type secret {flags}"),
            tenant(),
        )
        .exits(0)
    };
    ask("--workspace a")
        .says("nobody")
        .says("as a whole, with no namespace and no name")
        .says("1 more subject may in some namespace");
    for flags in [
        "--anywhere",
        "--workspace a --anywhere",
        "--workspace a --namespace prod.eu",
    ] {
        let found = ask(&format!("{flags} -o json")).json();
        let [only] = list(&found["subjects"]) else {
            panic!("{found}");
        };
        let groups = Vec::from_iter(
            list(&only["paths"])
                .iter()
                .map(|path| path["group"].clone()),
        );
        assert_eq!(groups, [Value::Null, json!("t/staff")], "{flags}");
    }
    ask("--anywhere").says("user \"zoë\", in workspace a\n    only for namespace prod and below");
}
