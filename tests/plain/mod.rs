//! Plain twins of the fast paths, and seeded property tests that the two agree.
//!
//! They need the crate's private parts, so `src/lib.rs` includes them among its unit tests.

mod bus_angle;
mod composite;
mod fleets;
mod networks;
mod recorders;
mod scheduler;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::Scenario;
use crate::simulation::{History, Network, YearLoop};
use fleets::{Costs, fleets};

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

fn check_years(scenario: &Scenario, years: u32, check: fn(History<'_>)) {
    let network = Network::new(scenario).unwrap();
    let mut year_loop =
        YearLoop::new(scenario, network.as_ref().map(|network| network.evaluator(scenario)));
    (0..years).for_each(|year| check(year_loop.simulate(year, true)));
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn the_scheduler_follows_the_rules(fleet in fleets(1..12, Costs::EnergyOnly)) {
        check_years(&fleet.load("scheduled"), 2, scheduler::check);
    }

    #[test]
    fn the_release_follows_the_rules(fleet in fleets(1..8, Costs::All)) {
        check_years(&fleet.load("scheduled"), 1, scheduler::check);
    }

    #[test]
    fn the_instant_model_follows_its_formula(fleet in fleets(1..12, Costs::EnergyOnly)) {
        check_years(&fleet.load("instant"), 2, scheduler::check_instant);
    }

    #[test]
    fn the_recorders_match_a_look_at_every_instant(
        fleet in fleets(1..12, Costs::EnergyOnly),
        model in prop::sample::select(vec!["scheduled", "instant", "none"]),
    ) {
        check_years(&fleet.load(model), 2, recorders::check);
    }
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn every_state_of_a_network_matches_the_bus_angle_program(system in networks::networks()) {
        check_years(&system.load("scheduled"), 1, composite::check);
    }

    #[test]
    fn curtailment_is_shared_fairly_whatever_the_order_of_the_rows(system in networks::networks()) {
        composite::check_shares(&system);
    }
}

proptest! {
    #![proptest_config(config(6))]

    #[test]
    fn fleets_of_several_words_follow_the_rules(fleet in fleets(120..300, Costs::EnergyOnly)) {
        check_years(&fleet.load("scheduled"), 1, scheduler::check);
    }
}

#[test]
fn whole_years_of_the_bundled_systems_match_their_twins() {
    for name in ["rts79", "rts96", "rts96hw-errors"] {
        let scenario = Scenario::load(name).unwrap();
        check_years(&scenario, 1, scheduler::check);
        check_years(&scenario, 1, recorders::check);
    }
}
