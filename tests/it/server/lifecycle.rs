//! Reloading, limits, logs, TLS and draining.

use std::collections::HashMap;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::symlink;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use serde_json::{Value, json};

use super::evaluation;
use crate::support::http::curl;
use crate::support::server::{Server, examples};
use crate::support::{ambit, await_eq, eventually, grant, object, run};

const ONE: &str = "/access/v1/evaluation";

fn only(user: &str) -> String {
    grant("b", "admin", user, "workspaces: [default]")
}

fn allows(server: &Server, user: &str) -> Value {
    server
        .post(ONE, "", &evaluation(user, "GET", "route", "/"))
        .json()["decision"]
        .clone()
}

#[test]
fn it_is_not_ready_without_a_policy_and_keeps_the_last_good_one() {
    let server = Server::launch(tempfile::tempdir().unwrap(), "-f policy.yaml --no-auth");
    server.process.logs("there is no policy yet");
    let request = evaluation("u", "GET", "route", "/");
    assert_eq!(
        [
            server.get("/healthz").status,
            server.get("/readyz").status,
            server.post(ONE, "", &request).status
        ],
        [200, 503, 503]
    );
    assert_eq!(server.call("/hooks/envoy/a/b/", "", &[], None).status, 403);
    server.write_policy(&only("u"));
    await_eq(200, || server.get("/readyz").status);
    let revision = ambit::Document::from_json(ambit("compile -f -", only("u")).out.as_bytes())
        .unwrap()
        .revision();
    assert_eq!(server.get("/readyz").json()["revision"], revision);

    for (bad, cause) in [
        ("{", "not valid YAML"),
        (
            &*only("v").replace("workspaces", "workspace"),
            "did you mean",
        ),
    ] {
        server.write_policy(bad);
        assert!(
            server
                .process
                .logs(cause)
                .contains("keeping the last good policy")
        );
        assert_eq!(
            (allows(&server, "u"), server.get("/readyz").status),
            (json!(true), 200)
        );
    }
    eventually("staleness", || {
        (server.metric("ambit_policy_staleness_seconds") > 3.0)
            .then_some(())
            .ok_or(())
    });
    server.write_policy(&only("v"));
    await_eq(false, || allows(&server, "u"));
    await_eq(0, || {
        server.get("/readyz").json()["stalenessSeconds"].clone()
    });
}

#[test]
fn a_mounted_configmap_is_followed_through_its_link() {
    let dir = tempfile::tempdir().unwrap();
    let root = dir.path().to_owned();
    let mount = |version: &str, user: &str| {
        std::fs::create_dir(root.join(version)).unwrap();
        std::fs::write(
            root.join(version).join("policy.json"),
            ambit("compile -f -", only(user)).out,
        )
        .unwrap();
        symlink(version, root.join("..data_tmp")).unwrap();
        std::fs::rename(root.join("..data_tmp"), root.join("..data")).unwrap();
    };
    mount("..1", "u");
    symlink("..data/policy.json", root.join("policy.json")).unwrap();
    let server = Server::launch(dir, "-f . --no-auth");
    await_eq(200, || server.get("/readyz").status);
    assert_eq!(allows(&server, "u"), true);
    mount("..2", "v");
    await_eq([false, true], || {
        ["u", "v"].map(|user| allows(&server, user).as_bool().unwrap())
    });
}

fn batch_of(users: impl Iterator<Item = &'static str>) -> Value {
    let mut batch = evaluation("u", "GET", "route", "/");
    batch["evaluations"] = users
        .map(|user| json!({"subject": {"type": "user", "id": user}}))
        .collect();
    batch
}

#[test]
fn swaps_under_load_fail_no_request_and_mix_no_revisions() {
    let server = Server::start(&only("u"), "", "--no-auth --decision-log off");
    let (batch, done) = (
        batch_of(["u", "v"].into_iter().cycle().take(1000)),
        AtomicBool::new(false),
    );
    let client = || {
        let mut seen = HashMap::new();
        while !done.load(SeqCst) {
            let response = server.post("/access/v1/evaluations", "", &batch);
            let answers = response.json()["evaluations"].as_array().unwrap().clone();
            assert!(
                answers.len() == 1000
                    && answers[0] != answers[1]
                    && answers.chunks(2).all(|pair| *pair == answers[..2])
            );
            assert_eq!(
                seen.entry(response.header("x-ambit-revision").unwrap().to_owned())
                    .or_insert(answers[0].clone()),
                &answers[0]
            );
        }
        assert_eq!(seen.len(), 2);
    };
    std::thread::scope(|scope| {
        (0..4).for_each(|_| _ = scope.spawn(client));
        for user in ["v", "u"].repeat(6) {
            server.write_policy(&only(user));
            await_eq(true, || allows(&server, user));
        }
        done.store(true, SeqCst);
    });
}

#[test]
fn the_log_says_who_what_why_and_what_audit_would_have_denied() {
    let server = Server::start(
        &(examples() + &object("Workspace", "trial", "{enforcement: Audit}")),
        "",
        "--no-auth",
    );
    let request = evaluation(
        "dev@example.com",
        "GET",
        "route",
        "/services/\"x\"?token=hunter2",
    )
    .to_string();
    for workspace in ["payments", "trial"] {
        server.call(
            &format!("/{workspace}{ONE}"),
            "",
            &["Content-Type: application/json", "X-Request-ID: 7"],
            Some(&request),
        );
    }
    let mut line = server.process.logs_json("\"reason\":\"Allowed\"");
    line.as_object_mut()
        .unwrap()
        .remove("time")
        .unwrap()
        .as_str()
        .unwrap()
        .parse::<jiff::Timestamp>()
        .unwrap();
    let expected = json!({
        "via": "authzen", "requestId": "7", "allowed": true, "user": "dev@example.com", "workspace": "payments", "action": "GET",
        "endpoint": "/services/\"x\"", "reason": "Allowed", "binding": "team-payments/plugin-editors",
        "revision": server.get("/readyz").json()["revision"],
    });
    assert_eq!(line, expected);
    assert_eq!(
        server.process.logs_json("\"wouldAllow\":false")["allowed"],
        true
    );
    assert_eq!(
        ["allow", "audit", "deny"]
            .map(|answer| server.metric(&format!("ambit_decisions_total{{answer=\"{answer}\"}}"))),
        [1.0, 1.0, 0.0]
    );
}

#[test]
fn a_log_that_nobody_reads_stalls_no_decision() {
    let dir = tempfile::tempdir().unwrap();
    let pipe = dir.path().join("pipe");
    run(Command::new("mkfifo").arg(&pipe), "").exits(0);
    let _never_read = std::fs::File::options()
        .read(true)
        .write(true)
        .open(&pipe)
        .unwrap();
    let mut server = Server::start(
        &only("u"),
        "",
        &format!("--no-auth --decision-log {}", pipe.display()),
    );
    let mut batch = batch_of(std::iter::repeat_n("u", 1000));
    batch["resource"]["id"] = format!("/{}", "x".repeat(4000)).into();
    (0..8).for_each(|_| {
        assert_eq!(
            server.post("/access/v1/evaluations", "", &batch).status,
            200
        )
    });
    assert!(server.metric("ambit_decision_log_dropped_total") > 0.0);
    server.process.signal("TERM");
    assert_eq!(server.process.exit_code(), Some(0));
}

#[test]
fn a_log_that_has_dropped_lines_says_how_many() {
    let dir = tempfile::tempdir().unwrap();
    let pipe = dir.path().join("pipe");
    run(Command::new("mkfifo").arg(&pipe), "").exits(0);
    let reader = std::fs::File::options()
        .read(true)
        .write(true)
        .open(&pipe)
        .unwrap();
    let args = format!("--no-auth --decision-log {}", pipe.display());
    let server = Server::start(&only("u"), "", &args);
    let mut batch = batch_of(std::iter::repeat_n("u", 1000));
    batch["resource"]["id"] = format!("/{}", "x".repeat(4000)).into();
    while server.metric("ambit_decision_log_dropped_total") == 0.0 {
        assert_eq!(
            server.post("/access/v1/evaluations", "", &batch).status,
            200
        );
    }
    let mut lines = std::io::BufRead::lines(std::io::BufReader::new(reader)).map(Result::unwrap);
    let gap = lines.find(|line| !line.contains("\"via\"")).unwrap();
    assert!(gap.ends_with(",\"dropped\":1000}"), "{gap}");
}

#[test]
fn no_auth_works_only_on_loopback_and_checks_the_host() {
    // An address reserved for documentation, so that nothing would listen even without the guard.
    ambit("serve -f examples --no-auth --listen 192.0.2.1:8080", "")
        .exits(2)
        .says("only on loopback");
    let server = Server::start(&only("u"), "", "--no-auth");
    let body = evaluation("u", "GET", "route", "/").to_string();
    for (host, status) in [
        ("localhost:1", 200),
        ("[::1]", 200),
        ("evil.example", 403),
        ("127.0.0.1.evil.example", 403),
    ] {
        let header = format!("Host: {host}");
        assert_eq!(
            server
                .call(
                    ONE,
                    "",
                    &["Content-Type: application/json", &header],
                    Some(&body)
                )
                .status,
            status,
            "{host}"
        );
        assert_eq!(
            server.call("/ui/api/session", "", &[&header], None).status,
            status,
            "{host}"
        );
    }
}

/// Opens a connection and sends the start of a request.
fn begin(server: &Server, start: &str) -> TcpStream {
    let mut stream = TcpStream::connect(server.address()).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    stream.write_all(start.as_bytes()).unwrap();
    stream
}

fn until_closed(mut stream: TcpStream) -> String {
    let mut answer = String::new();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

fn head(length: usize) -> String {
    format!(
        "POST {ONE} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: {length}\r\n"
    )
}

#[test]
fn slow_and_oversized_clients_are_shed() {
    let server = Server::start(&only("u"), "", "--no-auth --client-timeout 1");
    let [silent, slow_head, slow_body] =
        ["", "POST / HTTP/1.1\r\nHo", &(head(100) + "\r\n{")].map(|start| begin(&server, start));
    assert_eq!(allows(&server, "u"), true);
    assert_eq!([until_closed(silent), until_closed(slow_head)], ["", ""]);
    assert!(until_closed(slow_body).starts_with("HTTP/1.1 408"));
    assert!(until_closed(begin(&server, &(head(1 << 30) + "\r\n"))).starts_with("HTTP/1.1 413"));
    assert_eq!(
        server
            .call(
                "/healthz",
                "",
                &[&format!("X-Large: {}", "x".repeat(100_000))],
                None
            )
            .status,
        431
    );
}

#[test]
fn sigterm_turns_readiness_off_and_finishes_the_request_under_way() {
    let mut server = Server::start(
        &only("u"),
        "",
        "--no-auth --drain-delay 2 --client-timeout 60",
    );
    let body = evaluation("u", "GET", "route", "/").to_string();
    let mut under_way = begin(&server, &(head(body.len()) + "\r\n"));
    server.process.signal("TERM");
    await_eq(503, || server.get("/readyz").status);
    await_eq(0, || server.get("/readyz").status);
    under_way.write_all(body.as_bytes()).unwrap();
    assert!(until_closed(under_way).ends_with(r#"{"decision":true}"#));
    assert_eq!(server.process.exit_code(), Some(0));
    server.process.logs("\"reason\":\"Allowed\"");
}

#[test]
fn tls_certificates_reload_and_a_bad_pair_is_not_taken() {
    let dir = tempfile::tempdir().unwrap();
    let root = dir.path().to_owned();
    for name in ["first", "second"] {
        let args = format!(
            "req -x509 -newkey rsa:2048 -nodes -subj /CN={name} -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.crt"
        );
        run(
            Command::new("openssl")
                .current_dir(&root)
                .args(args.split(' ')),
            "",
        )
        .exits(0);
    }
    let install = |name: &str, part: &str| {
        std::fs::copy(
            root.join(format!("{name}.{part}")),
            root.join(format!("tls.{part}")),
        )
        .unwrap()
    };
    install("first", "crt");
    install("first", "key");
    let server = Server::launch(dir, "-f none --tls-cert tls.crt --tls-key tls.key");
    let trusting = |name: &str| {
        curl(
            &format!("https://{}/healthz", server.address()),
            &[
                "--cacert",
                root.join(format!("{name}.crt")).to_str().unwrap(),
            ],
            "",
        )
        .status
    };
    assert_eq!([trusting("first"), trusting("second")], [200, 0]);
    install("second", "crt");
    server.process.logs("keeping the last good certificate");
    assert_eq!(trusting("first"), 200);
    install("second", "key");
    await_eq([0, 200], || [trusting("first"), trusting("second")]);
}
