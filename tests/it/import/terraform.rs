//! Terraform's ways to write one thing.

use super::{KESTRA, edited, imported, refused};
use crate::support::{ambit_in, folder};

#[test]
fn every_spelling_of_a_reference_imports_alike() {
    let expected = imported("kestra", KESTRA).out;
    let locals =
        "locals {\n runner = kestra_role.runner\n ids = {all = [kestra_role.runner.id]}\n}\n";
    for spelling in [
        "kestra_role.runner[\"id\"]",
        "(kestra_role.runner).id",
        "resource.kestra_role.runner.id",
        "tostring(kestra_role.runner.id)",
        "one(kestra_role.runner[*].id)",
        "kestra_role.runner.*.id[0]",
        "\" ${~ kestra_role.runner.id ~} \"",
        "local.runner.id",
        "local.ids[\"all\"][0]",
        "local.ids.all.0",
    ] {
        let text = edited(KESTRA, "= kestra_role.runner.id", &format!("= {spelling}"));
        assert_eq!(
            imported("kestra", &(text + locals)).out,
            expected,
            "{spelling}"
        );
    }
    for spelling in [
        "kestra_group.analysts[*].id",
        "toset([kestra_group.analysts.id])",
    ] {
        let text = edited(KESTRA, "[kestra_group.analysts.id]", spelling);
        assert_eq!(imported("kestra", &text).out, expected, "{spelling}");
    }
    let sorted = "= tolist(toset([\"z\", kestra_role.runner.id]))[1]";
    refused("kestra", &edited(KESTRA, "= kestra_role.runner.id", sorted)).says("not evaluated");
}

#[test]
fn a_folders_variable_files_count_in_terraforms_order() {
    let mut files = vec![
        (
            "m/main.tf",
            "resource \"kestra_group\" \"g\" {\n name = var.team\n}\n",
        ),
        ("m/prod.tfvars", "team = \"named\"\n"),
    ];
    ambit_in(folder(&files), "import kestra m")
        .exits(1)
        .says("var.team");
    for (file, text, team) in [
        ("m/terraform.tfvars", "team = \"first\"\n", "first"),
        (
            "m/terraform.tfvars.json",
            "{\"team\": \"second\"}",
            "second",
        ),
        ("m/a.auto.tfvars", "team = \"third\"\n", "third"),
    ] {
        files.push((file, text));
        ambit_in(folder(&files), &format!("import kestra m {file}"))
            .exits(0)
            .says(&format!("original-name: {team}"));
    }
    ambit_in(folder(&files), "import kestra m/prod.tfvars m")
        .exits(0)
        .says("original-name: named");
    files.push(("m/more.tf.json", "{}"));
    ambit_in(folder(&files), "import kestra m")
        .exits(1)
        .says("JSON syntax is not read");
}
