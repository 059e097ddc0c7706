//! One HTTP/1.1 connection to a server on this host, for many requests.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use anyhow::{Context, Result};

/// A head without its last empty line, and a body.
pub type Request = (String, String);

pub struct Connection(BufReader<TcpStream>);

impl Connection {
    pub fn to(address: &str) -> Result<Self> {
        let stream = TcpStream::connect(address)?;
        stream.set_nodelay(true)?;
        Ok(Self(BufReader::new(stream)))
    }

    /// The status and the body of the answer.
    pub fn ask(&mut self, (head, body): &Request) -> Result<(u16, Vec<u8>)> {
        let request = format!("{head}Host: localhost\r\n\r\n{body}");
        self.0.get_mut().write_all(request.as_bytes())?;

        let lines = self.0.by_ref().lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let status = head.first().and_then(|line| line.split(' ').nth(1));
        let length = head
            .iter()
            .find_map(|line| line.strip_prefix("content-length: "));
        let mut body = vec![0; length.context("no length")?.parse()?];
        self.0.read_exact(&mut body)?;
        Ok((status.context("no answer")?.parse()?, body))
    }

    /// For an AuthZEN evaluation.
    pub fn is_allowed(&mut self, request: &Request) -> Result<bool> {
        let (status, body) = self.ask(request)?;
        anyhow::ensure!(
            status == 200,
            "{status}: {}",
            String::from_utf8_lossy(&body)
        );
        Ok(body == br#"{"decision":true}"#)
    }
}
