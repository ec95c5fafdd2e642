//! The files that Girante reads: its own tables and scenarios, and those of other tools.
//!
//! This is a part of the crate `girante`. Its interface may change in any version, so use that crate.

#![forbid(unsafe_code)]

pub mod import;
pub mod input;

#[cfg(test)]
fn seeded_cases() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases: 4096,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
