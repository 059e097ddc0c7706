//! No deny is lost when the server reads its files again.

use std::process::Command;

use super::evaluation;
use crate::support::process::Process;
use crate::support::server::Server;
use crate::support::{await_eq, folder, grant, run};

fn allows(server: &Server, user: &str) -> bool {
    let answer = server.post(
        "/access/v1/evaluation",
        "",
        &evaluation(user, "read", "t", "n"),
    );
    answer.status == 200 && answer.json()["decision"] == true
}

fn admins(users: &[&str]) -> String {
    let binding = |user: &&str| grant(user, "admin", user, "workspaces: [default]");
    users.iter().map(binding).collect()
}

#[test]
fn what_came_through_a_pipe_outlasts_a_reload() {
    let deny = grant("leavers", "suspended", "leaver", "workspaces: ['*']");
    for piped in ["-f - < <(cat deny.yaml)", "-f <(cat deny.yaml)"] {
        let files = folder(&[
            ("deny.yaml", &deny),
            ("policy.yaml", &admins(&["leaver", "first"])),
        ]);
        let script = format!(
            "exec \"$0\" serve -ojson --no-auth --listen 127.0.0.1:0 -f policy.yaml {piped}"
        );
        let mut bash = Command::new("bash");
        bash.current_dir(&files)
            .args(["-c", &script, env!("CARGO_BIN_EXE_ambit")]);
        let server = Server::of(Process::start(&mut bash), files);
        await_eq(true, || allows(&server, "first"));
        server.write_policy(&admins(&["leaver", "second"]));
        await_eq(true, || allows(&server, "second"));
        assert!(!allows(&server, "leaver"), "{piped}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_read_that_failed_is_tried_again() {
    let server = Server::start(&admins(&["leaver"]), "", "--no-auth");
    let limit_open_files = |count: u32| {
        let args = [
            format!("--pid={}", server.process.id()),
            format!("--nofile={count}:"),
        ];
        run(Command::new("prlimit").args(args), "").exits(0);
    };
    limit_open_files(0);
    server.write_policy(&admins(&["other"]));
    server.process.logs("keeping the last good policy");
    limit_open_files(256);
    await_eq([false, true], || {
        ["leaver", "other"].map(|user| allows(&server, user))
    });
}
