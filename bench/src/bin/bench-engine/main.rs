//! Measures the engine beside its peers, on one thread. Arguments: any of resources, mixed,
//! conditions, endpoints, cliffs and loading.

mod cliffs;
mod conditional;
mod endpoints;
mod mixed;
mod peers;

use std::time::Instant;

use ambit::{Document, Policy, Request, Timestamp, compile};
use ambit_bench::workload::{Ask, L, M, S, Size, Workload, objects};
use ambit_bench::{ROUNDS, median, nanoseconds, pass, print_table};
use anyhow::{Result, ensure};
use serde_json::Value;

use self::conditional::ConditionalAsk;
use self::mixed::{Mixed, MixedAsk};
use self::peers::Peer;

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

/// The passes of each engine in one round. The median of three leaves out the first, in which the
/// caches hold what the engine before it has left.
const PASSES: usize = 3;
const ROUNDS_WITH_PEERS: usize = 5;

/// One table's column: the same requests, put to ambit and to each peer in the same way.
struct Contest<'a, W, A> {
    title: &'static str,
    size: Size,
    workload: &'a W,
    manifests: Vec<Value>,
    asks: Vec<A>,
    peers: &'a [Peer<W, A>],
}

impl<W, A> Contest<'_, W, A> {
    fn run(
        self,
        request: impl Fn(&A) -> Request,
        is_allowed: impl Fn(&A) -> bool,
    ) -> Result<Column> {
        ensure!(
            !self.peers.is_empty(),
            "there is nothing to compare with; build with --features peers"
        );
        let text = stored(&self.manifests);
        let (policy, memory) = weighed(|| load(&text));
        let mut peers = Vec::new();
        for (name, build) in self.peers {
            let (decide, memory) = weighed(|| build(self.workload));
            peers.push((*name, decide?, memory, Vec::new()));
        }

        // The engines take turns, so that a slow spell of the machine falls on all.
        let now = Timestamp::from_second(mixed::NOW)?;
        let mut ours = Vec::new();
        for _ in 0..ROUNDS_WITH_PEERS {
            let is_right = |ask: &A| {
                let decision = policy.decide(&request(ask), now);
                decision.is_ok_and(|decision| decision.allowed() == is_allowed(ask))
            };
            ours.push(median((0..PASSES).map(|_| pass(&self.asks, is_right))));
            for (_, decide, _, times) in &mut peers {
                let mut is_right =
                    |ask: &A| decide(ask).is_ok_and(|allowed| allowed == is_allowed(ask));
                times.push(median((0..PASSES).map(|_| pass(&self.asks, &mut is_right))));
            }
        }

        let time = median(ours.into_iter());
        let mut column = vec![
            (self.title, self.size.name.into()),
            ("ambit", format!("{time:.0} ns, {memory:.1} MiB")),
        ];
        let mut fastest = f64::MAX;
        let mut leanest = f64::MAX;
        for (name, _, memory, times) in peers {
            let time = median(times.into_iter());
            fastest = fastest.min(time);
            leanest = leanest.min(memory);
            column.push((name, format!("{:.1} µs, {memory:.1} MiB", time / 1e3)));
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
}

fn resources(size: Size) -> Result<Column> {
    let workload = Workload::new(size);
    let contest = Contest {
        title: "resource decisions",
        size,
        manifests: workload.manifests(),
        asks: workload.asks(),
        workload: &workload,
        peers: peers::ALL,
    };
    contest.run(Ask::request, |ask| ask.allowed)
}

fn mixed(size: Size) -> Result<Column> {
    let workload = Mixed::new(size);
    let contest = Contest {
        title: "mixed decisions",
        size,
        manifests: workload.manifests(),
        asks: workload.asks(),
        workload: &workload,
        peers: peers::FOR_MIXED,
    };
    contest.run(MixedAsk::request, |ask| ask.plain.allowed)
}

fn conditions(size: Size) -> Result<Column> {
    let workload = Workload::new(size);
    let contest = Contest {
        title: "decisions with conditions",
        size,
        manifests: conditional::manifests(&workload),
        asks: conditional::asks(&workload),
        workload: &workload,
        peers: peers::FOR_CONDITIONS,
    };
    let planning = planning(&load(&stored(&contest.manifests)), &contest.asks);
    let mut column = contest.run(ConditionalAsk::request, |ask| ask.plain.allowed)?;
    column.push(("a plan, and its time ÷ a decision's", planning));
    Ok(column)
}

fn planning(policy: &Policy, asks: &[ConditionalAsk]) -> String {
    let now = Timestamp::now();
    let deciding = nanoseconds(asks, |ask| policy.decide(&ask.request(), now).is_ok());
    let planning = nanoseconds(asks, |ask| {
        let plan = policy.plan(&ask.request_for_type(), now);
        plan.is_ok_and(|plan| !(ask.plain.allowed && plan.is_always_denied()))
    });
    format!("{:.1} µs, {:.0}", planning / 1e3, planning / deciding)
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
    const PARTS: [&str; 6] = [
        "resources",
        "mixed",
        "conditions",
        "endpoints",
        "cliffs",
        "loading",
    ];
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
            "mixed" => print_table(&[mixed(S)?, mixed(M)?, mixed(L)?]),
            "conditions" => print_table(&[conditions(S)?, conditions(M)?, conditions(L)?]),
            "endpoints" => print_table(&[S, M, L].map(endpoints::measure)),
            "cliffs" => print_table(&[10, 200, 1000, 10_000].map(cliffs::measure)),
            _ => print_table(&[M, L].map(loading)),
        }
    }
    Ok(())
}
