//! What the benchmarks share.

pub mod connection;
pub mod process;
pub mod workload;

use std::time::{Duration, Instant};

/// Latencies, sorted.
pub struct Samples(Vec<Duration>);

impl Samples {
    pub fn new(mut all: Vec<Duration>) -> Self {
        all.sort();
        Self(all)
    }

    /// In milliseconds, by nearest rank.
    pub fn percentile(&self, percent: usize) -> f64 {
        self.0[(self.0.len() * percent).div_ceil(100).max(1) - 1].as_secs_f64() * 1e3
    }
}

impl std::fmt::Display for Samples {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{:.0} / {:.0} ms (n={})",
            self.percentile(50),
            self.percentile(99),
            self.0.len()
        )
    }
}

/// Prints a Markdown table with one column for each run. Each run is its rows' names and values.
pub fn print_table(runs: &[Vec<(&str, String)>]) {
    for (row, (name, _)) in runs[0].iter().enumerate() {
        println!(
            "| {name} | {} |",
            runs.iter()
                .map(|run| &*run[row].1)
                .collect::<Vec<_>>()
                .join(" | ")
        );
        if row == 0 {
            println!("|{}", "---|".repeat(runs.len() + 1));
        }
    }
    println!();
}

pub const ROUNDS: usize = 7;

pub fn median(all: impl Iterator<Item = f64>) -> f64 {
    let mut all: Vec<_> = all.collect();
    all.sort_by(f64::total_cmp);
    all[all.len() / 2]
}

/// Nanoseconds for one request, in one pass over all. `is_right` must hold for each.
pub fn pass<T>(requests: &[T], mut is_right: impl FnMut(&T) -> bool) -> f64 {
    let began = Instant::now();
    let right = requests
        .iter()
        .filter(|request| is_right(std::hint::black_box(request)))
        .count();
    assert_eq!(right, requests.len(), "some answers are wrong");
    began.elapsed().as_secs_f64() * 1e9 / requests.len() as f64
}

/// The median of five passes.
pub fn nanoseconds<T>(requests: &[T], mut is_right: impl FnMut(&T) -> bool) -> f64 {
    median((0..5).map(|_| pass(requests, &mut is_right)))
}
