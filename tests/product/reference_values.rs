//! The bundled systems against independent and published figures. `docs/validation.md` has the sources.

use crate::support::*;

const STATIC: &str = "commitment.model=none";

/// The scenario, its LOLE, EENS and LOLF, how well those are known, and the years to simulate.
type Reference = (&'static str, f64, f64, Option<f64>, f64, u32);

const STATIC_RESERVE: [Reference; 8] = [
    ("rbts", 1.088051, 9.82323, Some(0.2276), 1e-6, 20_000),
    ("rts79", 9.394175, 1176.298, Some(2.019675), 1e-6, 10_000),
    ("rts96", 0.138915, 24.2603, Some(0.052962), 1e-5, 100_000),
    ("rts96h", 0.572, 109.4, Some(0.2025), 5e-3, 30_000),
    ("rts96h-critical", 0.765, 149.3, Some(0.266), 5e-3, 20_000),
    ("rts96hw", 0.358, 67.3, Some(0.128), 5e-3, 36_000),
    ("rts96hw-critical", 1.433, 284.7, Some(0.487), 5e-3, 10_000),
    ("rts96hw-errors", 0.512, 101.7, None, 5e-3, 26_000),
];

#[test]
fn convolution_gives_the_static_indices() {
    for (name, lole, eens, lolf, tolerance, _) in STATIC_RESERVE {
        let exact = convolve(name, &[]).r#static;
        assert_near(name, exact.lole_h.mean, lole, tolerance);
        assert_near(name, exact.eens_mwh.mean, eens, tolerance);
        assert_eq!(exact.lolf.is_some(), lolf.is_some());
        if let Some((found, lolf)) = exact.lolf.zip(lolf) {
            // The frequency of RBTS is known to four digits.
            assert_near(name, found.mean, lolf, if name == "rbts" { 2.2e-4 } else { tolerance });
        }
    }
}

#[test]
fn convolution_gives_well_being_and_the_peak_indices() {
    let rts79 = convolve("rts79", &[]).r#static;
    assert_near("daily peaks", rts79.lole_daily_peak_days.unwrap().mean, 1.368863, 1e-6);
    assert_near("RTS-79 marginal", rts79.p_marginal.mean, 0.0123622, 1e-5);
    assert_near(
        "RTS-96 marginal",
        convolve("rts96", &[]).r#static.p_marginal.mean * 1e4,
        1.05227,
        1e-5,
    );
    let at_peak = convolve("rts79", &["load.constant_peak=true"]).r#static;
    assert_near("LOLP at peak", at_peak.lolp.mean, 0.084578, 1e-5);
    assert_near("EPNS at peak", at_peak.epns_mw.mean, 14.6937, 1e-5);
}

#[test]
fn simulation_gives_the_static_indices() {
    for (name, lole, eens, lolf, _, years) in STATIC_RESERVE {
        let found = simulate(name, years, &[STATIC]).r#static;
        assert_agrees(name, found.lole_h, lole);
        assert_agrees(name, found.eens_mwh, eens);
        lolf.into_iter().for_each(|lolf| assert_agrees(name, found.lolf.unwrap(), lolf));
    }
}

#[test]
fn spinning_risk_is_never_below_static_and_equals_it_with_no_start_up_times() {
    let units = std::fs::read_to_string(repository("data/rts79/units.csv")).unwrap();
    let load = std::fs::read_to_string(repository("data/rts79/load.csv")).unwrap();
    let at_once =
        system(&[("units.csv", units.replace("startup_min", "ignored")), ("load.csv", load)]);
    let overrides = ["commitment.model=scheduled", "load.long_term_error=0.02"];
    let instant = Written::new(&scenario(at_once.path(), 200, &overrides), "none").table("years");
    let delayed = Written::new(&scenario("rts79", 200, &overrides), "none").table("years");
    for index in ["lole_h", "eens_mwh", "lolf"] {
        let [on_static, on_spinning] =
            ["static", "spinning"].map(|basis| format!("{basis}_{index}"));
        assert_eq!(instant.numbers(&on_static), delayed.numbers(&on_static));
        for (spinning, fixed) in
            instant.numbers(&on_spinning).into_iter().zip(instant.numbers(&on_static))
        {
            assert_near(index, spinning, fixed, 1e-12);
        }
        assert!(delayed.sum(&on_spinning) > delayed.sum(&on_static));
    }
    for index in ["lole_h", "eens_mwh"] {
        let [fixed, spinning] =
            ["static", "spinning"].map(|basis| delayed.numbers(&format!("{basis}_{index}")));
        assert!(
            fixed.iter().zip(spinning).all(|(fixed, spinning)| spinning >= fixed * (1.0 - 1e-12))
        );
    }
}

#[test]
fn rts96_has_the_published_non_spinning_reserve() {
    let summary = simulate("rts96", 3000, &[]);
    // The classes' capacities times their units' availabilities, and the published means.
    let expected = [(891.0, 197.7), (0.0, 0.0), (2328.0, 217.2), (6369.99, 3065.0)];
    assert_eq!(summary.non_spinning.len(), expected.len());
    for (class, (etp_mw, ep_mw)) in summary.non_spinning.iter().zip(expected) {
        assert_agrees("ETP", class.etp_mw, etp_mw);
        assert_near("EP", class.ep_mw.mean, ep_mw, 0.06);
    }
    let spinning = summary.spinning.unwrap();
    assert_near("marginal hours", spinning.p_marginal.mean * 8760.0, 65.0, 0.3);
    assert_near("marginal entries", spinning.f_marginal.unwrap().mean, 113.0, 0.3);
    assert!((spinning.lole_h.mean - 0.45).abs() < 4.0 * spinning.lole_h.se);
}

#[test]
fn the_instant_model_is_near_the_published_one() {
    let summary = simulate("rts96h", 15_000, &["commitment.model=instant"]);
    let published = [
        (summary.spinning, [1.474, 218.4, 2.161], 0.20),
        (summary.operating, [0.5756, 109.1, 0.2323], 0.25),
    ];
    for (indices, [lole, eens, lolf], tolerance) in published {
        let indices = indices.unwrap();
        assert_near("LOLE", indices.lole_h.mean, lole, tolerance);
        assert_near("EENS", indices.eens_mwh.mean, eens, tolerance);
        assert_near("LOLF", indices.lolf.unwrap().mean, lolf, tolerance);
    }
}
