//! The programs that a benchmark starts. Each ends when its value is dropped.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A program that was built beside this one.
pub fn sibling(name: &str) -> Result<Command> {
    Ok(Command::new(std::env::current_exe()?.with_file_name(name)))
}

pub fn output(command: &mut Command) -> Result<String> {
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .with_context(|| format!("{command:?}"))?;
    ensure!(output.status.success(), "{command:?} failed");
    Ok(String::from_utf8(output.stdout)?)
}

pub fn tool(script: &str, name: &str) -> Result<Command> {
    Ok(Command::new(
        output(Command::new(repository(script)).args(["tool", name]))?.trim(),
    ))
}

pub fn free_address() -> Result<String> {
    Ok(TcpListener::bind("127.0.0.1:0")?.local_addr()?.to_string())
}

/// The whole response to a GET.
pub fn get(address: &str, path: &str) -> Result<String> {
    let (mut stream, mut response) = (TcpStream::connect(address)?, String::new());
    write!(stream, "GET {path} HTTP/1.0\r\nHost: {address}\r\n\r\n")?;
    stream.read_to_string(&mut response)?;
    Ok(response)
}

/// Waits until a GET succeeds.
pub fn await_answer(address: &str, path: &str) -> Result<()> {
    for _ in 0..1200 {
        if get(address, path).is_ok_and(|response| response.contains(" 200 OK")) {
            return Ok(());
        }
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    anyhow::bail!("{address}{path} did not answer within a minute")
}

/// One value from a Prometheus endpoint.
pub fn metric(address: &str, name: &str) -> Result<f64> {
    let text = get(address, "/metrics")?;
    Ok(text
        .lines()
        .find_map(|line| line.strip_prefix(name)?.strip_prefix(' '))
        .context("no such metric")?
        .parse()?)
}

pub struct Running(pub Child);

impl Running {
    /// Starts the peak afresh from what is resident now, and gives that.
    pub fn forget_peak(&self) -> Result<f64> {
        std::fs::write(format!("/proc/{}/clear_refs", self.0.id()), "5")?;
        self.peak_mib()
    }

    /// The most memory that it has had resident, in MiB.
    pub fn peak_mib(&self) -> Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id()))?;
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))
            .context("no VmHWM")?;
        Ok(line.trim().trim_end_matches(" kB").parse::<f64>()? / 1024.0)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// A control plane with the CRDs.
pub struct Cluster {
    script: Child,
    pub kubeconfig: PathBuf,
    dir: tempfile::TempDir,
}

impl Cluster {
    pub fn start() -> Result<Self> {
        let dir = tempfile::tempdir()?;
        let mut serve = Command::new(repository("scripts/cluster.sh"));
        let mut script = serve
            .arg("serve")
            .arg(dir.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        BufReader::new(script.stdout.take().context("no output")?).read_line(&mut String::new())?;
        let cluster = Self {
            script,
            kubeconfig: dir.path().join("kubeconfig"),
            dir,
        };
        cluster.kubectl("apply -f crds -f examples/00-namespaces.yaml")?;
        cluster.kubectl("wait --for=condition=Established -f crds")?;
        Ok(cluster)
    }

    pub fn kubectl(&self, args: &str) -> Result<String> {
        let mut kubectl = tool("scripts/cluster.sh", "kubectl")?;
        kubectl
            .env("KUBECONFIG", &self.kubeconfig)
            .env("KUBECACHEDIR", self.dir.path().join("cache"));
        output(kubectl.current_dir(repository("")).args(args.split(' ')))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        drop(self.script.stdin.take());
        _ = self.script.wait();
    }
}
