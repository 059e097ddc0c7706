//! What the review commands print for people.

use std::process::Command;

use super::diff::diff;
use crate::support::server::examples;
use crate::support::{ambit, grant, run};

#[test]
fn access_says_how_each_thing_is_held_and_what_takes_it_away() {
    ambit(
        "access -f examples --user new --group okta:payments --group okta:contractors",
        "",
    )
    .exits(0)
    .says("inherited by prod.engineering, prod.finance")
    .says("until 2099-01-01T00:00:00Z")
    .says("a deny in ambit-system/contractors")
    .says("visible workspaces: notes, payments\n");
    ambit("access -f examples --user u --workspace paymnts", "")
        .exits(2)
        .says("did you mean \"payments\"");
}

#[test]
fn who_can_gives_the_path_to_each_grant() {
    ambit("who-can -f examples --workspace payments --action UPDATE --type FLOW --namespace prod.finance", "")
        .exits(0)
        .says("external group \"okta:payments\"")
        .says("service account team-payments/ci")
        .says("from namespace prod");
}

#[test]
fn a_diffs_example_can_be_pasted_into_a_shell_and_its_markdown_stays_text() {
    let name = "-o'x `` <img src=x> $(echo) [a](b)";
    let new = examples() + &grant("odd", "read-only", name, "workspaces: [payments]");
    let text = diff(&examples(), &new, "")
        .exits(1)
        .says("gain in payments: read on any endpoint")
        .out;
    let flags = text
        .lines()
        .find_map(|line| line.strip_prefix("    for example: ambit "))
        .unwrap();
    let script = format!("'{}' {flags} -f -", env!("CARGO_BIN_EXE_ambit"));
    run(Command::new("sh").args(["-c", &script]), &new)
        .exits(0)
        .says("<img src=x>");

    let markdown = diff(&new, &examples(), "-o markdown")
        .exits(1)
        .says("**Loss**")
        .out;
    for line in markdown.lines() {
        assert!(
            line.split("```")
                .step_by(2)
                .all(|outside| !outside.contains("<img")),
            "{line}"
        );
    }
    assert!(markdown.contains("<img"));
}
