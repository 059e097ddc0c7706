//! HTTP load, from wrk.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::Path;

use ambit_bench::process::{output, repository, tool};
use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::Load;

pub struct Call {
    pub path: String,
    pub body: Value,
    /// What a right answer holds.
    pub answer: String,
}

impl Call {
    fn text(&self, address: &str, token: &str) -> String {
        let (path, body) = (&self.path, self.body.to_string());
        let headers = format!(
            "Host: {address}\r\nAuthorization: Bearer {token}\r\nContent-Type: application/json"
        );
        format!(
            "POST {path} HTTP/1.1\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        )
    }
}

/// wrk reads no bodies, so the answers are checked beforehand.
pub fn verify(address: &str, token: &str, calls: &[Call]) -> Result<()> {
    let (mut stream, mut buffer) = (TcpStream::connect(address)?, [0; 1024]);
    for call in calls {
        stream.write_all(call.text(address, token).as_bytes())?;
        let mut response = String::new();
        while !response.trim_end().ends_with('}') {
            let length = stream.read(&mut buffer)?;
            response += str::from_utf8(&buffer[..length])?;
            ensure!(
                length > 0 && response.starts_with("HTTP/1.1 200"),
                "{response}"
            );
        }
        ensure!(
            response.contains(&call.answer),
            "{} got {response}",
            call.body
        );
    }
    Ok(())
}

pub fn load(address: &str, token: &str, calls: &[Call], dir: &Path) -> Result<Load> {
    let file = dir.join("requests");
    std::fs::write(
        &file,
        calls
            .iter()
            .map(|call| call.text(address, token) + "\0")
            .collect::<String>(),
    )?;
    let mut wrk = tool("scripts/tools.sh", "wrk")?;
    wrk.args(["-t1", "-c32", "-d4s", "-s"])
        .arg(repository("bench/replay.lua"))
        .arg(format!("http://{address}"));
    let report = output(wrk.arg("--").arg(file))?;
    ensure!(
        !report.contains("Non-2xx") && !report.contains("Socket errors"),
        "{report}"
    );
    let [per_second, p50, p99] = serde_json::from_str(report.lines().last().context("no report")?)?;
    Ok(Load {
        per_second,
        latency: [p50, p99],
    })
}
