//! What one request may cost, and that others go on beside it.

use std::io::{Read, Write};
use std::net::TcpStream;

use super::connection::Connection;
use super::evaluation;
use crate::shapes::{QUESTIONS, Question, as_file, neighbours_request};
use crate::support::await_eq;
use crate::support::server::{Server, examples};

fn serve(question: &Question, size: usize) -> Server {
    let policy = as_file(&question.shape.manifests(size));
    Server::start(&policy, "", "--no-auth --decision-log off")
}

fn neighbour_is_served(server: &Server) -> bool {
    let answer = Connection::to(server).send(&neighbours_request());
    answer.body == r#"{"decision":true}"# && server.get("/healthz").status == 200
}

#[test]
fn no_costly_request_adds_more_than_32_mib() {
    for question in &QUESTIONS {
        let name = question.shape.name;
        let server = serve(question, 20);
        let before = server.process.reset_peak_memory();
        let answer = Connection::to(&server).send(&(question.request)());
        let added = server.process.peak_memory().saturating_sub(before);
        assert!(added <= 32 << 20, "{name}: {added} bytes");

        // Without optimisation, the time may run out before the steps do.
        let is_refused = [422, 503].contains(&answer.status) && answer.body.contains("less");
        let is_answered = [200, 400, 401, 403].contains(&answer.status);
        assert!(is_refused || is_answered, "{name}: {answer:.300?}");
        assert!(neighbour_is_served(&server), "{name}");
    }
}

#[test]
fn heavy_work_leaves_decisions_and_probes_alone_and_ends_when_its_client_leaves() {
    let is_longest = |one: &&Question| one.shape.name.starts_with("one decision over 2,000");
    let question = QUESTIONS.iter().find(is_longest).unwrap();
    let server = serve(question, 100);
    let batch = crate::shapes::repeated_question(1000);
    let clients: Vec<_> = (0..6)
        .map(|_| {
            let mut connection = Connection::to(&server);
            connection.write(&batch);
            connection
        })
        .collect();
    let running = || server.metric("ambit_heavy_requests");
    await_eq(true, || running() > 0.0);
    assert!(neighbour_is_served(&server));

    drop(clients);
    await_eq(0.0, running);
    // None ran to the end of its budget or its time, which would have been a refusal.
    let metrics = server.get("/metrics").body;
    assert!(!metrics.contains("ambit_refusals_total{"), "{metrics}");
}

#[test]
fn a_request_without_a_token_is_refused_before_its_body_is_read() {
    let server = Server::start(&examples(), "", "--client-timeout 600");
    for path in ["evaluation", "evaluations", "search/subject"] {
        let mut stream = TcpStream::connect(server.address()).unwrap();
        let head = format!(
            "POST /payments/access/v1/{path} HTTP/1.1\r\nHost: ambit\r\n\
             Content-Type: application/json\r\nContent-Length: 1000000\r\n\r\n"
        );
        stream.write_all(head.as_bytes()).unwrap();
        let patience = std::time::Duration::from_secs(120);
        stream.set_read_timeout(Some(patience)).unwrap();
        let mut status = [0; 12];
        stream.read_exact(&mut status).unwrap();
        assert_eq!(&status, b"HTTP/1.1 401");
    }
}

#[test]
fn a_sidecar_on_files_decides_only_in_its_workspaces() {
    let server = Server::start(&examples(), "", "--no-auth --workspace default");
    let whole = Server::start(&examples(), "", "--no-auth --workspace payments");
    let request = evaluation("dev@example.com", "GET", "route", "/services");
    let decisions = [server, whole].map(|server| {
        let answer = server.post("/payments/access/v1/evaluation", "", &request);
        answer.json()["decision"].clone()
    });
    assert_eq!(decisions, [false, true]);
}
