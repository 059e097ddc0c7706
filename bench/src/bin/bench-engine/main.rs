//! Measures the engine beside its peers, on one thread. Arguments: any of resources, endpoints,
//! cliffs and loading.

mod cliffs;
mod endpoints;
mod peers;

use std::time::Instant;

use ambit::{Document, Policy, Timestamp, compile};
use ambit_bench::workload::{Ask, L, M, S, Size, Workload, objects};
use ambit_bench::{ROUNDS, median, nanoseconds, pass, print_table};
use anyhow::{Result, ensure};
use serde_json::Value;

type Column = Vec<(&'static str, String)>;

/// Builds something, and says how many MiB of heap it keeps.
fn weighed<T>(build: impl FnOnce() -> T) -> (T, f64) {
    // SAFETY: mallinfo2 takes no argument and only reads the allocator's counters.
    let in_use = || {
        Some(unsafe { libc::mallinfo2() }).map_or(0.0, |heap| (heap.uordblks + heap.hblkhd) as f64)
    };
    let (before, built) = (in_use(), build());
    (built, (in_use() - before) / f64::from(1 << 20))
}

fn stored(manifests: &[Value]) -> String {
    compile(&objects(manifests)).document().to_json()
}

fn load(text: &str) -> Policy {
    Policy::new(&Document::from_json(text.as_bytes()).expect("a compiled policy"))
}

fn ours(policy: &Policy, asks: &[Ask]) -> f64 {
    let now = Timestamp::now();
    nanoseconds(asks, |ask| {
        policy
            .decide(&ask.request(), now)
            .is_ok_and(|decision| decision.allowed() == ask.allowed)
    })
}

fn resources(size: Size) -> Result<Column> {
    ensure!(
        !peers::ALL.is_empty(),
        "there is nothing to compare with; build with --features peers"
    );
    let workload = Workload::new(size);
    let (asks, text) = (workload.asks(), stored(&workload.manifests()));
    let (policy, memory) = weighed(|| load(&text));
    let (mut peers, mut rounds) = (Vec::new(), Vec::new());
    for &(name, build) in peers::ALL {
        let (decide, memory) = weighed(|| build(&workload));
        peers.push((name, decide?, memory));
    }
    // The engines take turns, so that a slow spell of the machine falls on all.
    for _ in 0..ROUNDS {
        let theirs = peers.iter_mut().map(|(_, decide, _)| {
            pass(&asks, |ask| {
                decide(ask).is_ok_and(|allowed| allowed == ask.allowed)
            })
        });
        rounds.push(
            [ours(&policy, &asks)]
                .into_iter()
                .chain(theirs)
                .collect::<Vec<_>>(),
        );
    }
    let of = |engine: usize| median(rounds.iter().map(|round| round[engine]));
    let mut column = vec![
        ("resource decisions", size.name.into()),
        ("ambit", format!("{:.0} ns, {memory:.1} MiB", of(0))),
    ];
    let (time, mut fastest, mut leanest) = (of(0), f64::MAX, f64::MAX);
    for (number, (name, _, memory)) in peers.iter().enumerate() {
        (fastest, leanest) = (fastest.min(of(number + 1)), leanest.min(*memory));
        column.push((
            name,
            format!("{:.1} µs, {memory:.1} MiB", of(number + 1) / 1e3),
        ));
    }
    column.push((
        "fastest peer's time ÷ ours",
        format!("{:.0}", fastest / time),
    ));
    column.push((
        "our memory ÷ leanest peer's",
        format!("{:.2}", memory / leanest),
    ));
    Ok(column)
}

fn loading(size: Size) -> Column {
    fn timed<T>(mut work: impl FnMut() -> T) -> f64 {
        median(
            (0..ROUNDS)
                .map(|_| (Instant::now(), work()))
                .map(|(began, _)| began.elapsed().as_secs_f64() * 1e3),
        )
    }
    let manifests = Workload::new(size).manifests();
    let (read, text) = (objects(&manifests), stored(&manifests));
    let row = |ms: f64| {
        format!(
            "{ms:.0} ms, {:.1} µs a binding",
            ms * 1e3 / size.bindings as f64
        )
    };
    vec![
        ("loading", size.name.into()),
        ("check the objects", row(timed(|| objects(&manifests)))),
        (
            "compile them, and write the policy",
            row(timed(|| compile(&read).document().to_json())),
        ),
        ("read the policy, and index it", row(timed(|| load(&text)))),
    ]
}

fn main() -> Result<()> {
    const PARTS: [&str; 4] = ["resources", "endpoints", "cliffs", "loading"];
    let asked: Vec<String> = std::env::args().skip(1).collect();
    ensure!(
        asked.iter().all(|part| PARTS.contains(&&**part)),
        "the parts are {PARTS:?}"
    );
    for part in PARTS
        .into_iter()
        .filter(|part| asked.is_empty() || asked.iter().any(|one| one == part))
    {
        match part {
            "resources" => print_table(&[resources(S)?, resources(M)?, resources(L)?]),
            "endpoints" => print_table(&[S, M, L].map(endpoints::measure)),
            "cliffs" => print_table(&[10, 200, 1000, 10_000].map(cliffs::measure)),
            _ => print_table(&[M, L].map(loading)),
        }
    }
    Ok(())
}
