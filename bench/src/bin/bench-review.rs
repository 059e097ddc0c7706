//! Measures `access`, `who-can`, `diff`, the replay of a log and the console's views on the large workload.

use std::hint::black_box;
use std::io::Write;
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use ambit::compile;
use ambit_bench::process::{Running, await_answer, free_address, get, sibling};
use ambit_bench::workload::{Ask, L, Workload, objects};
use ambit_bench::{Samples, print_table};
use anyhow::{Context, Result, ensure};

fn main() -> Result<()> {
    let (workload, dir) = (Workload::new(L), tempfile::tempdir()?);
    let mut manifests = workload.manifests();
    let mut save = |name: &str, role: &str| {
        manifests
            .last_mut()
            .into_iter()
            .for_each(|binding| binding["spec"]["roleRef"]["name"] = role.into());
        std::fs::write(
            dir.path().join(name),
            compile(&objects(&manifests)).document().to_json(),
        )
    };
    save("old.json", "role-1")?;
    save("new.json", "role-2")?;

    let address = free_address()?;
    let mut serve = sibling("ambit")?;
    serve
        .current_dir(&dir)
        .args(["serve", "-f", "old.json", "--no-auth", "--listen", &address]);
    let server = Running(serve.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?);
    await_answer(&address, "/readyz")?;
    let asks: Vec<_> = workload
        .asks()
        .into_iter()
        .filter(|ask| ask.allowed)
        .take(200)
        .collect();
    let view = |name: &str, expected: fn(&Ask) -> &str| {
        let time = |ask: &Ask| {
            let (
                Ask {
                    user,
                    workspace,
                    action,
                    kind,
                    namespace,
                    ..
                },
                began,
            ) = (ask, Instant::now());
            let query = format!(
                "user={user}&workspace={workspace}&action={action}&type={kind}&namespace={namespace}"
            );
            let answer = get(&address, &format!("/ui/api/{name}?{query}"))?;
            ensure!(
                answer.contains(" 200 OK") && answer.contains(expected(ask)),
                "{answer}"
            );
            Ok(began.elapsed())
        };
        let times = Samples::new(asks.iter().map(time).collect::<Result<_>>()?);
        anyhow::Ok(format!(
            "{:.1} / {:.1} ms",
            times.percentile(50),
            times.percentile(99)
        ))
    };
    let diff = |new: &str, code| {
        let began = Instant::now();
        let status = sibling("ambit")?
            .current_dir(&dir)
            .args(["diff", "old.json", new])
            .stdout(Stdio::null())
            .status()?;
        ensure!(status.code() == Some(code), "diff ended with {status}");
        anyhow::Ok(format!("{:.2} s", began.elapsed().as_secs_f64()))
    };
    print_table(&[vec![
        ("review", "L".to_owned()),
        ("access, p50 / p99", view("access", |ask| ask.workspace)?),
        ("who-can, p50 / p99", view("who-can", |_| "decidedBy")?),
        (
            "the console's list of workspaces",
            view("workspaces", |_| "tenant-0")?,
        ),
        (
            "the console's view of one workspace",
            view("workspace", |ask| ask.namespace)?,
        ),
        (
            "`ambit diff` of one changed binding, with loading both",
            diff("new.json", 1)?,
        ),
        ("`ambit diff` of no change", diff("old.json", 0)?),
        (
            "the server's peak resident memory",
            format!("{:.0} MiB", server.peak_mib()?),
        ),
    ]]);
    drop(server);
    replay(&workload, dir.path())
}

const LOG_LINES: usize = 1_000_000;

/// The workload's requests in turn. With `all_differ`, each is for a resource of its own.
fn log_of(workload: &Workload, all_differ: bool) -> String {
    let asks = workload.asks();
    let mut log = String::new();
    for (number, ask) in asks.iter().cycle().take(LOG_LINES).enumerate() {
        let Ask {
            user,
            workspace,
            action,
            kind,
            namespace,
            allowed,
        } = ask;
        let name = if all_differ { number } else { 0 };
        log += &format!(
            "{{\"time\":\"2026-03-01T10:00:00.{number:09}Z\",\"via\":\"authzen\",\"allowed\":{allowed},\
             \"user\":\"{user}\",\"workspace\":\"{workspace}\",\"action\":\"{action}\",\"type\":\"{kind}\",\
             \"name\":\"n{name}\",\"namespace\":\"{namespace}\",\"reason\":\"Allowed\",\
             \"binding\":\"team/binding\",\"revision\":\"sha256:{:064}\"}}\n",
            0
        );
    }
    log
}

/// How long a command takes over the log, and its peak memory in MiB after a tenth of it and at the end.
/// The log comes through a pipe, so the time to load the policies is not counted.
fn run_over(log: &str, dir: &Path, args: &str) -> Result<(f64, [f64; 2])> {
    let mut command = sibling("ambit")?;
    command
        .current_dir(dir)
        .args(args.split(' '))
        .args(["--log", "-"]);
    let mut running = Running(
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?,
    );
    let mut input = running.0.stdin.take().context("no standard input")?;
    // This is more than a pipe holds, so it returns only once the command has begun to read.
    input.write_all(&[b'\n'; 1 << 20])?;

    let began = Instant::now();
    let (first, rest) = log.as_bytes().split_at(log.len() / 10);
    input.write_all(first)?;
    let early = running.peak_mib()?;
    input.write_all(rest)?;
    let measured = (began.elapsed().as_secs_f64(), [early, running.peak_mib()?]);
    drop(input);
    let output = std::io::read_to_string(running.0.stdout.take().context("no output")?)?;
    ensure!(
        output.contains(&format!("{LOG_LINES} logged requests")),
        "{output:.500}"
    );
    Ok(measured)
}

fn replay(workload: &Workload, dir: &Path) -> Result<()> {
    let mut columns = Vec::new();
    for (title, all_differ) in [
        ("requests that repeat", false),
        ("requests that all differ", true),
    ] {
        let log = log_of(workload, all_differ);
        let began = Instant::now();
        for line in log.lines() {
            black_box(serde_json::from_str::<serde_json::Value>(line)?);
        }
        let parsing = began.elapsed().as_secs_f64();
        let mut column = vec![
            ("a million lines at L", title.to_owned()),
            ("parsing their JSON", format!("{parsing:.2} s")),
        ];
        for (time_row, memory_row, args) in [
            (
                "`diff --log`",
                "its memory after a tenth; at the end",
                "diff old.json new.json",
            ),
            ("`unused`", "its memory, likewise", "unused -f old.json"),
        ] {
            let (seconds, [early, late]) = run_over(&log, dir, args)?;
            column.push((
                time_row,
                format!("{seconds:.2} s ({:.1} times)", seconds / parsing),
            ));
            column.push((memory_row, format!("{early:.0}; {late:.0} MiB")));
        }
        columns.push(column);
    }
    print_table(&columns);
    Ok(())
}
