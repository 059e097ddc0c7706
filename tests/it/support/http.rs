//! HTTP through curl, which sends paths and headers exactly as given.

use std::net::TcpListener;
use std::process::Command;

use super::run;

#[derive(Debug)]
pub struct Response {
    /// 0 if there was no answer.
    pub status: u16,
    head: String,
    pub body: String,
}

impl Response {
    pub fn header(&self, name: &str) -> Option<&str> {
        let fields = self.head.lines().filter_map(|line| line.split_once(':'));
        fields
            .filter(|(key, _)| key.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.trim())
            .next()
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error} in {self:?}"))
    }
}

pub fn curl(url: &str, args: &[&str], input: &str) -> Response {
    let flags = [
        "--disable",
        "--silent",
        "--include",
        "--globoff",
        "--path-as-is",
        "--noproxy",
        "*",
        "--max-time",
        "60",
        "-H",
        "Expect:",
    ];
    let ran = run(Command::new("curl").args(flags).args(args).arg(url), input);
    let (head, body) = ran.out.split_once("\r\n\r\n").unwrap_or_default();
    let status = head
        .split(' ')
        .nth(1)
        .and_then(|code| code.trim().parse().ok())
        .unwrap_or(0);
    Response {
        status,
        head: head.to_owned(),
        body: body.to_owned(),
    }
}

pub fn get(url: &str) -> Response {
    curl(url, &[], "")
}

/// For a program that cannot be told to choose its own.
pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}
