//! Importing other products' files, and the presets for those products.

mod conduktor;
mod gravitee;
mod kestra;
mod kong;
mod kong_answers;
mod presets;
mod terraform;

use serde_json::{Value, json};

use crate::cli::files::savings;
use crate::support::{Ran, ambit};

const KONG: &str = include_str!("../../import/kong.yaml");
const KESTRA: &str = include_str!("../../import/kestra.tf");
const KESTRA_JSON: &str = include_str!("../../import/kestra.json");
const CONDUKTOR: &str = include_str!("../../import/conduktor.yaml");
const GRAVITEE: &str = include_str!("../../import/gravitee.json");

pub fn samples() -> [(&'static str, &'static str); 5] {
    [
        ("kong", KONG),
        ("kestra", KESTRA),
        ("kestra", KESTRA_JSON),
        ("conduktor", CONDUKTOR),
        ("gravitee", GRAVITEE),
    ]
}

/// A successful import, whose output is valid. `args` starts with the product.
#[track_caller]
pub fn imported(args: &str, text: &str) -> Ran {
    let ran = ambit(&format!("import {args} -"), text).exits(0);
    ambit("validate -f -", &ran.out).exits(0);
    ran
}

/// A failed import, which must print no manifest.
#[track_caller]
fn refused(args: &str, text: &str) -> Ran {
    let ran = ambit(&format!("import {args} -"), text).exits(1);
    assert_eq!(ran.out, "");
    ran
}

/// The sample with one change.
#[track_caller]
fn edited(sample: &str, from: &str, to: &str) -> String {
    assert!(sample.contains(from), "{from}");
    sample.replacen(from, to, 1)
}

/// Each request is flags for `ambit check`, after those in `common`.
#[track_caller]
fn decides(policy: &str, common: &str, allowed: &[&str], denied: &[&str]) {
    for (code, requests) in [allowed, denied].into_iter().enumerate() {
        for request in requests {
            let ran = ambit(&format!("check -f - {common} {request}"), policy);
            assert_eq!(
                ran.code, code as i32,
                "{request}\n{}{}\n{policy}",
                ran.out, ran.err
            );
        }
    }
}

#[test]
fn every_way_of_saving_a_file_imports_alike() {
    for (product, text) in samples() {
        let expected = imported(&format!("{product} --strict"), text).out;
        let mut forms = savings(text).to_vec();
        if text != KESTRA {
            let documents: Vec<Value> = serde_saphyr::from_multiple(text).unwrap();
            let reversed: String = documents
                .iter()
                .rev()
                .map(|document| format!("--- # next\n{document:#}\n"))
                .collect();
            let items: Vec<_> = documents
                .iter()
                .flat_map(|one| one.as_array().cloned().unwrap_or(vec![one.clone()]))
                .collect();
            let twice = format!("---\n# nothing\n---\n{text}\n---\n{text}\n---\n");
            forms.extend(
                [
                    reversed,
                    twice,
                    json!({"kind": "List", "items": items}).to_string(),
                ]
                .map(String::into_bytes),
            );
        }
        for form in forms {
            assert_eq!(
                ambit(&format!("import {product} -"), &form).exits(0).out,
                expected,
                "{product}"
            );
        }
        let as_json = ambit(&format!("import {product} - -o json"), text)
            .exits(0)
            .out;
        assert_eq!(
            ambit("compile -f -", as_json).exits(0).out,
            ambit("compile -f -", expected).exits(0).out
        );
    }
}

#[test]
fn another_products_file_or_an_empty_one_imports_nothing() {
    for product in ["kong", "kestra", "conduktor", "gravitee"] {
        refused(product, "# nothing\n").says("nothing to import");
        samples()
            .into_iter()
            .filter(|(owner, _)| *owner != product)
            .for_each(|(_, text)| _ = refused(product, text));
        ambit(&format!("import {product} no/such/file"), "")
            .exits(2)
            .says("no/such/file");
    }
}

#[test]
fn a_tenant_imports_into_its_own_kubernetes_namespace() {
    let ran = imported(
        "conduktor --workspace shop --default-namespace team-shop",
        CONDUKTOR,
    )
    .says("--existing-workspaces");
    decides(
        &ran.out,
        "--user solo@example.com --type PLATFORM --action userView",
        &["--workspace shop"],
        &[""],
    );
    assert!(!ran.out.contains("ambit-system"));
    let again = ambit(
        "import conduktor - --workspace shop --existing-workspaces",
        CONDUKTOR,
    )
    .exits(0);
    assert!(!again.out.contains("kind: Workspace"));
    ambit("import conduktor - --workspace *", CONDUKTOR)
        .exits(2)
        .says("name one workspace");
}

#[test]
fn text_from_a_file_stays_text_and_is_kept() {
    let name = "a\u{1b}[2J\u{202e}\n---\nkind: x";
    let ran = imported("kong", &json!({"rbac_roles": [{"name": name}]}).to_string());
    assert!(!ran.out.contains(['\u{1b}', '\u{202e}']), "{}", ran.out);
    let role: Value = serde_saphyr::from_str(&ran.out).unwrap();
    assert_eq!(
        role["metadata"]["annotations"]["rbac.ambit.dev/original-name"],
        name
    );
}
