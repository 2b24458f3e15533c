//! Fedipost turns a folder of markdown into a blog that is also a fediverse account.

mod cli;
mod config;
mod content;
mod federation;
mod owner;
mod publish;
mod server;
mod site;
mod store;
mod vocab;

pub use cli::run;

/// Property tests repeat exactly. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` turn them into fuzzers.
#[cfg(test)]
fn seeded_cases(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    let quick = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    proptest::test_runner::contextualize_config(quick)
}
