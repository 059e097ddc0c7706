//! How property tests run: the same cases every time, unless the environment asks for others.

use proptest::test_runner::{Config, RngSeed};

fn number_from_environment<T: std::str::FromStr<Err: std::fmt::Debug>>(name: &str) -> Option<T> {
    let text = std::env::var(name).ok()?;
    Some(
        text.parse()
            .unwrap_or_else(|error| panic!("{name}: {error:?}")),
    )
}

/// `AMBIT_SEED` picks other cases.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(number_from_environment("AMBIT_SEED").unwrap_or(1)),
        // The seed is enough to get a failure back, so nothing is written into the source tree.
        failure_persistence: None,
        max_shrink_iters: 20_000,
        ..Config::default()
    }
}

/// For a parser. `make fuzz` multiplies the cases by `AMBIT_FUZZ_FACTOR`.
pub fn fuzzed(cases: u32) -> Config {
    seeded(cases * number_from_environment("AMBIT_FUZZ_FACTOR").unwrap_or(1))
}
