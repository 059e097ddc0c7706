//! Files as people really save them.

use serde_json::{Value, json};

use crate::support::{ambit, grant, object, repository};

pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// The same text in each encoding and line ending that editors produce.
pub fn savings(text: &str) -> [Vec<u8>; 6] {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    [
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        marked.into(),
    ]
}

#[test]
fn every_way_of_saving_manifests_gives_the_same_policy() {
    let clean = std::fs::read_to_string(repository("tests/cases/tenants/policy.yaml")).unwrap()
        + &grant("accents", "admin", "Zoë 李", "workspaces: [a]");
    let expected = ambit("compile -f -", &clean).exits(0).says("Zoë 李").out;
    let objects: Vec<Value> = serde_saphyr::from_multiple(&clean).unwrap();
    let list = json!({"apiVersion": "v1", "kind": "List", "items": objects});
    let reshaped = [
        format!("---\n# nothing\n---\n{clean}\n---\n...\n"),
        clean.replace("---\n", "---\n\u{feff}"),
        format!(
            "{clean}---\napiVersion: v1\nkind: ServiceAccount\nmetadata: {{name: core}}\nsecrets: []\n"
        ),
        serde_saphyr::to_string(&list).unwrap(),
        format!("{list:#}").replace("  ", "\t"),
        json!(objects).to_string(),
        objects
            .iter()
            .map(|object| format!("{object:#}\n"))
            .collect(),
    ];
    for bytes in savings(&clean)
        .into_iter()
        .chain(savings(&expected))
        .chain(reshaped.map(String::into_bytes))
    {
        assert_eq!(ambit("compile -f -", &bytes).exits(0).out, expected);
    }
}

#[test]
fn a_file_that_cannot_be_read_decides_nothing_and_the_message_names_the_cause() {
    let allow = grant("b", "super-admin", "u", "workspaces: [default]");
    let tails: [(&[u8], &str); 13] = [
        (b"# caf\xe9", "<stdin>:6:6"),
        (b"# caf\xe9", "save the file as UTF-8"),
        (b"---\nspec:\n\tname: x", "spaces, not tabs"),
        (b"---\nactions: [*]", "put \"*\" in quotes"),
        (b"---\nname: {{ .Values.name }}", "render it first"),
        (b"kind: RbacRole", "is a `---` missing?"),
        (b"---\nresources: []", "stray `---`"),
        (b"---\n{apiVersion: rbac.ambit.dev/v1, kind: RbacRoel}", "did you mean \"RbacRole\""),
        (b"---\n{apiVersion: rbac.ambit.io/v1, kind: RbacRole}", "did you mean \"rbac.ambit.dev/v1\""),
        (b"---\n{apiVersion: v1, kind: RbacBinding}", "did you mean \"rbac.ambit.dev/v1\""),
        (
            b"---\n{apiVersion: rbac.ambit.dev/v1, kind: RbacRole, metadata: {name: r, namspace: t}}",
            "did you mean \"namespace\"",
        ),
        (b"---\n{apiVersion: rbac.ambit.dev/v1, kind: RbacRole, spec: {}}", "give the object a name"),
        (
            b"---\n{apiVersion: rbac.ambit.dev/v1, kind: RbacBinding, metadata: {name: b}}",
            "already defined at <stdin>:2",
        ),
    ];
    for (tail, cause) in tails {
        let file = [allow.as_bytes(), tail].concat();
        ambit("check -f - --user u --action read --endpoint /", &file)
            .exits(2)
            .says(cause);
        ambit("validate -f -", &file).exits(1).says(cause);
    }
}

#[test]
fn folders_are_read_whole_but_for_hidden_and_unrelated_files() {
    let dir = tempfile::tempdir().unwrap();
    let validate = || ambit(&format!("validate -f {}", dir.path().display()), "");
    validate().exits(2).says("no .yaml");
    let files = [
        ("a.yaml", object("Workspace", "a", "{}")),
        ("deep/er/b.YML", object("Workspace", "b", "{}")),
        (".hidden/c.yaml", "{".to_owned()),
        ("notes.txt", "{".to_owned()),
    ];
    for (name, text) in files {
        std::fs::create_dir_all(dir.path().join(name).parent().unwrap()).unwrap();
        std::fs::write(dir.path().join(name), text).unwrap();
    }
    validate().exits(0).says("2 objects");
    ambit("validate -f no/such.yaml", "")
        .exits(2)
        .says("no/such.yaml");
}

#[test]
fn a_file_past_the_size_limit_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((256 << 20) + 1).unwrap();
    ambit(&format!("validate -f {}", file.path().display()), "")
        .exits(2)
        .says("larger than 256 MiB");
}

#[test]
fn a_compiled_policy_is_taken_whole_and_alone_or_not_at_all() {
    let compiled = ambit("compile -f examples", "").exits(0).out;
    let check = |files: &str, text: &str| {
        ambit(
            &format!("check {files} --user u --action read --endpoint /"),
            text,
        )
        .exits(2)
    };
    check("-f - -f examples", &compiled).says("give it alone");
    let key_last = compiled
        .replace("\"ambitPolicy\": 1,", "")
        .trim_end()
        .strip_suffix('}')
        .unwrap()
        .to_owned();
    assert_eq!(
        ambit("compile -f -", key_last + ",\"ambitPolicy\": 1}")
            .exits(0)
            .out,
        compiled
    );
    check(
        "-f -",
        &compiled.replace("\"ambitPolicy\": 1", "\"ambitPolicy\": 2"),
    )
    .says("upgrade ambit");
    check("-f -", &compiled.replace("\"expiresAt\"", "\"until\"")).says("unknown field `until`");
}

#[test]
fn the_first_formats_objects_and_policy_still_open_whole() {
    let stored =
        std::fs::read_to_string(crate::support::repository("tests/formats/1/policy.json")).unwrap();
    for file in ["objects.yaml", "policy.json"] {
        assert_eq!(
            ambit(&format!("compile -f tests/formats/1/{file}"), "")
                .exits(0)
                .out,
            stored
        );
    }
}
