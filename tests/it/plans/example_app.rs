//! `examples/app`, started as its README says.

use std::process::Command;

use crate::support::http::{curl, get};
use crate::support::process::Process;
use crate::support::{eventually, repository, tool};

/// The script stops what it started only if it is asked to end.
struct Started(Process);

impl Drop for Started {
    fn drop(&mut self) {
        self.0.signal("TERM");
        self.0.exit_code();
    }
}

#[test]
fn each_user_lists_what_they_may_read_and_edits_only_their_own() {
    tool("scripts/tools.sh", "example-python");
    let mut script = Command::new(repository("examples/app/start.sh"));
    script
        .env("PORT", "0")
        .env("AMBIT", env!("CARGO_BIN_EXE_ambit"));
    let app = Started(Process::start(&mut script));
    let line = app.0.logs("Running on");
    let url = line.split_whitespace().last().unwrap();

    let page = |user: &str| {
        eventually("the list", || {
            let page = get(&format!("{url}/?user={user}@example.com"));
            (page.status == 200).then_some(page.body).ok_or(page.status)
        })
    };
    let listed = |user: &str| {
        let page = page(user);
        let titles = page
            .lines()
            .filter_map(|line| line.strip_prefix("<h2>")?.strip_suffix("</h2>"));
        Vec::from_iter(titles).join(" ")
    };
    assert_eq!(listed("alice"), "agenda diary lunch");
    assert_eq!(listed("bob"), "agenda lunch presents");
    assert_eq!(page("bob").matches("<form").count(), 2);

    let edit = |user: &str, note: &str| {
        let form = format!("text=<b>by {user}");
        let target = format!("{url}/notes/{note}?user={user}@example.com");
        curl(&target, &["--data-urlencode", &form], "").status
    };
    assert_eq!(edit("alice", "agenda"), 303);
    assert_eq!(edit("bob", "agenda"), 403);
    assert_eq!(edit("bob", "diary"), 404);
    assert!(page("bob").contains("<blockquote>&lt;b&gt;by alice</blockquote>"));
}
