//! The short-term risk of a committed set.

use girante::{Pjm, Scenario};

use crate::command_line::girante;
use crate::support::*;

/// Table 3.1 of Sales (2009).
fn four_units() -> tempfile::TempDir {
    system(&[
        (
            "units.csv",
            "id,capacity_mw,failure_rate_per_year,mttr_h\nU1,40,2,50\nU2,30,6,50\nU3,20,3,50\nU4,10,5,50\n",
        ),
        ("load.csv", "load_mw\n55\n35\n"),
    ])
}

#[test]
fn the_four_units_have_the_published_probabilities() {
    let found = Scenario::load(four_units().path()).unwrap().pjm(&Pjm::new(4.0)).unwrap().worst;
    for (found, published) in
        [(found.p_failure * 1e6, 9.576), (found.p_marginal * 1e3, 7.278), (found.p_healthy, 0.9927)]
    {
        assert_near("a probability", found, published, 1e-4);
    }
}

#[test]
fn the_least_commitment_meets_the_limit_and_one_unit_fewer_does_not() {
    let scenario = Scenario::load("rts96hw").unwrap();
    let day = scenario.pjm(&Pjm::new(1.0).day(352).risk(1e-4)).unwrap();
    assert!(
        day.hours.len() == 24
            && day.hours.iter().all(|hour| hour.meets_limits && hour.p_failure <= 1e-4)
    );
    for hour in [&day.hours[3], &day.hours[17]] {
        let fewer = hour.units[..hour.units.len() - 1]
            .iter()
            .fold(Pjm::new(1.0).hour(hour.hour), Pjm::unit);
        assert!(scenario.pjm(&fewer).unwrap().worst.p_failure > 1e-4);
    }
    assert!(day.hours[3].committed_mw + 2000.0 < day.hours[17].committed_mw);
}

#[test]
fn a_derated_unit_goes_to_each_of_its_states_at_their_rates() {
    let files = [
        ("units.csv", "id,capacity_mw\nA,80\n"),
        (
            "states.csv",
            "unit,state,capacity_mw,next_state,rate_per_year\nA,s80,80,s50,87.6\nA,s80,80,s0,8.76\nA,s50,50,s80,99\nA,s0,0,s80,99\n",
        ),
    ];
    let scenario = Scenario::load(system(&files).path()).unwrap();
    for (load_mw, risk) in [(60.0, 0.022), (40.0, 0.002)] {
        assert_near(
            "the risk",
            scenario.pjm(&Pjm::new(2.0).load_mw(load_mw)).unwrap().worst.p_failure,
            risk,
            1e-9,
        );
    }
}

#[test]
fn an_impossible_limit_is_status_3_and_a_bad_request_2() {
    let folder = four_units();
    for (flags, expected, text) in [
        ("--hour 1 --reserve 30", 0, "U1, U2\n"),
        ("--risk 1e-9", 3, "not met in hour 0"),
        ("--lead-time 5000", 2, "too long"),
        ("--day 0", 2, "outside the year"),
        ("--risk 5", 2, "from 0 to 1"),
        ("--unit U9", 2, "`U9`"),
    ] {
        let (status, out, errors) = girante(folder.path(), &format!("pjm . {flags}"));
        assert!(
            status == expected && format!("{out}{errors}").contains(text),
            "{flags}: {out}{errors}"
        );
    }
}
