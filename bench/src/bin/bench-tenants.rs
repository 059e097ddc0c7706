//! Measures what one tenant's costly objects and requests take, and what that does to a neighbour.
//! Arguments: any of loading, requests and diff.

#[path = "../../../tests/shapes/mod.rs"]
mod shapes;

use std::path::Path;
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use ambit_bench::connection::Connection;
use ambit_bench::process::{Running, await_answer, free_address, sibling};
use ambit_bench::{Samples, median};
use anyhow::{Context, Result, ensure};

use self::shapes::{QUESTIONS, Question, SHAPES, Shape, as_file};

const MIB: f64 = (1 << 20) as f64;

/// The neighbour's decisions are timed in so many rounds, quiet and disturbed in turn.
const ROUNDS: usize = 5;
const DECISIONS: usize = 1000;
const PAUSE: Duration = Duration::from_micros(500);

/// How many of the costly requests are under way at once.
const COSTLY_AT_ONCE: usize = 2;

struct Ran {
    seconds: f64,
    peak_mib: f64,
    code: i32,
}

fn run(args: &[&str], dir: &Path) -> Result<Ran> {
    let began = Instant::now();
    let mut child = sibling("ambit")?;
    child
        .args(args)
        .current_dir(dir)
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let mut running = Running(child.spawn()?);
    let mut peak_mib = 0.0;
    loop {
        // The kernel keeps the peak, so only the last moment of a run can be missed.
        peak_mib = running.peak_mib().unwrap_or(peak_mib);
        if let Some(status) = running.0.try_wait()? {
            return Ok(Ran {
                seconds: began.elapsed().as_secs_f64(),
                peak_mib,
                code: status.code().context("it was killed")?,
            });
        }
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn write(shape: &Shape, size: usize, dir: &Path) -> Result<f64> {
    let text = as_file(&shape.manifests(size));
    std::fs::write(dir.join("policy.yaml"), &text)?;
    Ok(text.len() as f64 / MIB)
}

fn serve(dir: &Path) -> Result<(Running, String)> {
    let address = free_address()?;
    let mut command = sibling("ambit")?;
    command
        .current_dir(dir)
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command.args([
        "serve",
        "-f",
        "policy.yaml",
        "--no-auth",
        "--listen",
        &address,
    ]);
    let running = Running(command.spawn()?);
    await_answer(&address, "/readyz")?;
    Ok((running, address))
}

/// The p99 of the neighbour's decisions, in milliseconds.
fn neighbours_p99(address: &str) -> Result<f64> {
    let mut connection = Connection::to(address)?;
    let request = shapes::neighbours_request();
    let mut times = Vec::new();
    for _ in 0..DECISIONS {
        let began = Instant::now();
        ensure!(
            connection.is_allowed(&request)?,
            "the neighbour was refused"
        );
        times.push(began.elapsed());
        std::thread::sleep(PAUSE);
    }
    Ok(Samples::new(times).percentile(99))
}

fn loading(dir: &Path) -> Result<()> {
    println!(
        "| objects | size | `validate` | `serve` | of the bound | time, and over that for half | neighbour's p99 over alone |"
    );
    println!("|---|---|---|---|---|---|---|");
    write(&SHAPES[0], 0, dir)?;
    let (_alone, alone) = serve(dir)?;
    // It would load the file again as that changes.
    let dir = &dir.join("shapes");
    std::fs::create_dir(dir)?;

    for shape in &SHAPES {
        let validate = ["validate", "-f", "policy.yaml"];
        write(shape, 50, dir)?;
        let half = run(&validate, dir)?;
        let size = write(shape, 100, dir)?;
        let whole = run(&validate, dir)?;
        ensure!(whole.code < 2, "{} could not be read", shape.name);

        let (server, address) = serve(dir)?;
        let served = server.peak_mib()?;
        let ratios = (0..ROUNDS).map(|_| Ok(neighbours_p99(&address)? / neighbours_p99(&alone)?));
        let ratio = median(ratios.collect::<Result<Vec<_>>>()?.into_iter());
        println!(
            "| {} | {size:.1} MiB | {:.0} MiB | {served:.0} MiB | {:.0}% | {:.1} s, {:.1}× | {ratio:.1}× |",
            shape.name,
            whole.peak_mib,
            100.0 * whole.peak_mib.max(served) / (64.0 + 20.0 * size),
            whole.seconds,
            whole.seconds / half.seconds,
        );
    }
    println!();
    Ok(())
}

/// The neighbour's p99 while the question is asked again and again.
fn disturbed_p99(question: &Question, address: &str) -> Result<f64> {
    let request = (question.request)();
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        for _ in 0..COSTLY_AT_ONCE {
            scope.spawn(|| {
                // A real client would be on another machine, and take nothing from the neighbour's.
                // SAFETY: nice takes a number, and changes only this thread's priority.
                unsafe { libc::nice(19) };
                let mut connection = Connection::to(address)?;
                while !is_done.load(Relaxed) {
                    connection.ask(&request)?;
                }
                anyhow::Ok(())
            });
        }
        let p99 = neighbours_p99(address);
        is_done.store(true, Relaxed);
        p99
    })
}

fn requests(dir: &Path) -> Result<()> {
    println!("| request | answer | memory added | neighbour's p99, quiet / beside it |");
    println!("|---|---|---|---|");
    for question in &QUESTIONS {
        write(&question.shape, 100, dir)?;
        let (server, address) = serve(dir)?;
        let before = server.forget_peak()?;
        let began = Instant::now();
        let (status, _) = Connection::to(&address)?.ask(&(question.request)())?;
        let seconds = began.elapsed().as_secs_f64();
        let added = server.peak_mib()? - before;

        let mut rounds = Vec::new();
        for _ in 0..ROUNDS {
            rounds.push([
                neighbours_p99(&address)?,
                disturbed_p99(question, &address)?,
            ]);
        }
        let [quiet, disturbed] = [0, 1].map(|side| median(rounds.iter().map(|round| round[side])));
        println!(
            "| {} | {status} in {seconds:.2} s | {added:.0} MiB | {quiet:.2} / {disturbed:.2} ms, **{:.1}×** |",
            question.shape.name,
            disturbed / quiet
        );
    }
    println!();
    Ok(())
}

fn diff(dir: &Path) -> Result<()> {
    println!("| `diff` that adds an administrator | time | memory |");
    println!("|---|---|---|");
    for size in [16, 100] {
        for (file, with_administrator) in [("old.yaml", false), ("new.yaml", true)] {
            let manifests = shapes::groups_of_rules(size, with_administrator);
            std::fs::write(dir.join(file), as_file(&manifests))?;
        }
        let ran = run(&["diff", "old.yaml", "new.yaml"], dir)?;
        ensure!(ran.code == 1, "diff did not finish");
        println!(
            "| {} groups of 20 rules | {:.1} s | {:.0} MiB |",
            size * 10,
            ran.seconds,
            ran.peak_mib
        );
    }
    Ok(())
}

fn main() -> Result<()> {
    type Part = fn(&Path) -> Result<()>;
    const PARTS: [(&str, Part); 3] = [("loading", loading), ("requests", requests), ("diff", diff)];
    let asked: Vec<String> = std::env::args().skip(1).collect();
    let is_known = |one: &String| PARTS.iter().any(|(name, _)| name == one);
    ensure!(
        asked.iter().all(is_known),
        "the parts are loading, requests and diff"
    );
    for (name, measure) in PARTS {
        if asked.is_empty() || asked.iter().any(|one| one == name) {
            measure(tempfile::tempdir()?.path())?;
        }
    }
    Ok(())
}
