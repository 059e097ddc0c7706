//! One connection for many requests to a hook, since starting curl for each would take minutes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use serde_json::Value;

use crate::support::server::Server;

pub struct Connection(BufReader<TcpStream>);

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    headers: Vec<String>,
    pub body: String,
}

impl Answer {
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.headers.iter();
        headers.find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }
}

pub fn bearer(token: &str) -> String {
    format!("Authorization: Bearer {token}\r\n")
}

impl Connection {
    pub fn to(server: &Server) -> Self {
        Self(BufReader::new(
            TcpStream::connect(server.address()).unwrap(),
        ))
    }

    /// Asks as Traefik would. `api` is a manifest, and each of `headers` ends its line.
    pub fn ask(&mut self, api: &Value, method: &str, path: &str, headers: &str) -> Answer {
        let text = |field: &str| api["metadata"][field].as_str().unwrap();
        let head = format!(
            "GET /hooks/traefik/{}/{} HTTP/1.1\r\n{headers}\
             X-Forwarded-Method: {method}\r\nX-Forwarded-Uri: {path}\r\n",
            text("namespace"),
            text("name"),
        );
        self.send(&(head, String::new()))
    }

    /// The head lacks its last, empty line.
    pub fn write(&mut self, (head, body): &(String, String)) {
        let request = format!("{head}Host: localhost\r\n\r\n{body}");
        self.0.get_mut().write_all(request.as_bytes()).unwrap();
    }

    pub fn send(&mut self, request: &(String, String)) -> Answer {
        self.write(request);
        let lines = self.0.by_ref().lines().map(Result::unwrap);
        let headers: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let mut answer = Answer {
            status: headers[0].split(' ').nth(1).unwrap().parse().unwrap(),
            headers,
            body: String::new(),
        };
        let length = answer.header("content-length").unwrap().parse().unwrap();
        let mut body = self.0.by_ref().take(length);
        body.read_to_string(&mut answer.body).unwrap();
        answer
    }
}
