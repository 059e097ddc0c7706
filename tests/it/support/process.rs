//! A program that runs in the background for as long as a test holds it.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use serde_json::Value;

use super::{eventually, run};

pub struct Process {
    child: Child,
    /// Standard output and standard error together.
    log: Arc<Mutex<String>>,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let (reader, writer) = std::io::pipe().unwrap();
        let child = command
            .stdin(Stdio::null())
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .spawn();
        let child = child.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let log = Arc::<Mutex<String>>::default();
        let lines = log.clone();
        std::thread::spawn(move || {
            BufReader::new(reader)
                .lines()
                .map_while(Result::ok)
                .for_each(|line| *lines.lock().unwrap() += &(line + "\n"));
        });
        Self { child, log }
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// Waits for a line that holds `text`, and returns the first.
    #[track_caller]
    pub fn logs(&self, text: &str) -> String {
        eventually(text, || {
            self.log()
                .lines()
                .find(|line| line.contains(text))
                .map(str::to_owned)
                .ok_or("not logged")
        })
    }

    /// Waits for a line that holds `text`, which must be JSON.
    #[track_caller]
    pub fn logs_json(&self, text: &str) -> Value {
        serde_json::from_str(&self.logs(text)).unwrap()
    }

    /// The address in the log line that holds `text`.
    #[track_caller]
    pub fn address(&self, text: &str) -> String {
        self.logs_json(text)["address"].as_str().unwrap().to_owned()
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// The most bytes that it has had resident.
    pub fn peak_memory(&self) -> usize {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.id())).unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        let kibibytes = peak.unwrap().trim().trim_end_matches(" kB");
        kibibytes.parse::<usize>().unwrap() << 10
    }

    /// Sets the peak to what is resident now, and returns that.
    pub fn reset_peak_memory(&self) -> usize {
        std::fs::write(format!("/proc/{}/clear_refs", self.id()), "5").unwrap();
        self.peak_memory()
    }

    pub fn signal(&self, name: &str) {
        run(
            Command::new("sh")
                .arg("-c")
                .arg(format!("kill -{name} {}", self.child.id())),
            "",
        )
        .exits(0);
    }

    /// Waits for it to end by itself.
    #[track_caller]
    pub fn exit_code(&mut self) -> Option<i32> {
        eventually("the program to exit", || {
            self.child.try_wait().unwrap().ok_or("still running")
        })
        .code()
    }
}

impl Drop for Process {
    /// `kill -9`.
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
        if std::thread::panicking() {
            let log = self.log();
            let tail: Vec<_> = log.lines().rev().take(40).collect();
            eprintln!("--- the end of process {}'s log:", self.child.id());
            tail.iter().rev().for_each(|line| eprintln!("{line:.400}"));
        }
    }
}
