//! Probabilistic voltage stability.

use girante::{Run, VoltageRisk};

use crate::ac::two_buses;
use crate::support::*;

fn risk(source: impl AsRef<std::path::Path>, years: u32, keys: &[&str]) -> VoltageRisk {
    Run::new(&scenario(source, years, keys)).voltage(None).unwrap()
}

#[test]
fn each_kind_of_state_has_its_probability() {
    // One line carries 100 MW at most, which is enough only with the 40 MW of H, that is not scheduled.
    let files = [
        (
            "units.csv",
            "id,bus,capacity_mw,forced_outage_rate,mttr_h,q_min_mvar,q_max_mvar,dispatch_mw\nG,X,500,0,1,-500,500,120\nH,Y,40,0.25,1,0,0,0\n",
        ),
        (
            "branches.csv",
            "id,from_bus,to_bus,r_pu,x_pu,b_pu,rating_mw,forced_outage_rate,mttr_h\nA,X,Y,0,0.5,0,,,\nB,X,Y,0,0.5,0,,0.2,1\n",
        ),
    ];
    let folder = two_buses([120.0, 0.0], "alter.buses.Y.v_set_pu = 1", &files);
    let [exact, sampled] = ["enumeration", "sequential"]
        .map(|method| risk(folder.path(), 100, &[&format!("simulation.method={method}")]));
    let all = |found: &VoltageRisk| {
        [
            found.risk,
            found.p_healthy,
            found.p_emergency,
            found.p_collapse,
            found.critical_buses[0].probability,
        ]
    };
    for ((exact, sampled), expected) in
        all(&exact).into_iter().zip(all(&sampled)).zip([0.2, 0.8, 0.15, 0.05, 0.2])
    {
        assert_near("enumerated", exact.mean, expected, 1e-9);
        assert_agrees("sampled", sampled, expected);
    }
    assert_eq!(
        (exact.critical_buses[0].id.as_str(), exact.states, exact.p_marginal.mean),
        ("Y", 4, 0.0)
    );
}

#[test]
fn a_bus_that_holds_its_voltage_beyond_the_nose_is_marginal() {
    // The determinant has the sign of 2 V cos δ - 1. At 0.55 pu, δ is 73°.
    let condenser =
        "alter.buses.Y = { v_min_pu = 0.5, condenser_min_mvar = -99, condenser_max_mvar = 99 }";
    for (set_point, marginal) in [(0.55, 1.0), (0.95, 0.0)] {
        let found = risk(
            two_buses([105.0, 0.0], condenser, &[]).path(),
            1,
            &["simulation.method=enumeration", &format!("alter.buses.Y.v_set_pu={set_point}")],
        );
        assert_eq!((found.p_marginal.mean, found.risk.mean), (marginal, marginal));
    }
}

#[test]
fn sampling_lies_within_the_bounds_of_enumeration_and_has_a_report() {
    let out = tempfile::tempdir().unwrap();
    let sampled = Run::new(&scenario("mrts-ac", 40, &[])).out(out.path()).voltage(None).unwrap();
    let [low, high] =
        risk("mrts-ac", 1, &["simulation.method=enumeration", "enumeration.min_probability=1e-6"])
            .risk
            .bounds
            .unwrap();
    assert!(
        low > 0.0
            && high - low < 0.03
            && (sampled.risk.mean - sampled.risk.mean.clamp(low, high)).abs()
                <= 4.0 * sampled.risk.se,
        "{} against {low} to {high}",
        sampled.risk
    );
    let page = std::fs::read(out.path().join("report.html")).unwrap();
    assert_eq!(std::fs::read(girante::report(out.path()).unwrap()).unwrap(), page);
}
