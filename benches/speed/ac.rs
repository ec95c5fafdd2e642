//! The targets of the AC model.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use girante::{Import, Run, Scenario};

use crate::measure::{Job, peer_seconds, seconds_per_year};
use crate::{Figure, Target, baseline, figure};

pub fn beside_pandapower(scratch: &Path) -> Vec<Figure> {
    let Some((cases, peer)) = peer_seconds("ac_peer.py", "matpower") else { return Vec::new() };
    let power_flow = |(name, least): (&str, f64)| {
        let (folder, load) = (scratch.join(name), scratch.join("two-hours.csv"));
        std::fs::write(&load, "shape\n1\n0.98\n").expect("a scratch file");
        Import::new(cases.join(format!("{name}.m"))).load(load).write(&folder).expect("a case");
        let scenario = Scenario::load_with(folder, ["network.model=ac"]).expect("a valid scenario");
        let mut flows = scenario.power_flows(false).expect("set points");
        let run = || assert!(flows.solve([""; 0], Some(1)).expect("an hour").converged);
        let [ours] = seconds_per_year([Job { years: 1, run: Box::new(run) }]);
        figure(
            format!(
                "{name}: a warm power flow, {:.0} µs, times faster than pandapower",
                1e6 * ours
            ),
            peer[name] / ours,
            Target::AtLeast(least),
        )
    };
    let mut figures = Vec::from(
        [("case24_ieee_rts", 50.0), ("case118", 50.0), ("case_ACTIVSg2000", 1.0)].map(power_flow),
    );
    let scenario =
        Scenario::load_with("rts79-ac", ["network.adjust_taps=false"]).expect("a valid scenario");
    let run = || drop(black_box(scenario.state(["G18_1", "G21_1"], None)));
    let [ours] = seconds_per_year([Job { years: 1, run: Box::new(run) }]);
    figures.push(figure(
        format!("rts79: a cold optimal power flow, {:.0} µs, times faster", 1e6 * ours),
        peer["optimal"] / ours,
        Target::AtLeast(30.0),
    ));
    figures
}

/// With as many years as they were published for and the whole contingency list, on two threads.
pub fn published_studies(_: &Path) -> Vec<Figure> {
    let study = |(name, years, most): (&str, u32, f64)| {
        let scenario = Scenario::load_with(
            name,
            [&format!("simulation.years={years}"), "contingencies.skip_failing=false"],
        )
        .expect("a valid scenario");
        let ([b], began) = (seconds_per_year([baseline()]), Instant::now());
        let network = Run::new(&scenario)
            .threads(2)
            .simulate()
            .expect("a result")
            .network
            .expect("a network");
        let unsolved = network
            .bases
            .values()
            .map(|found| found.p_unsolved + found.p_unsolved_contingency)
            .sum();
        [
            figure(
                format!("{name}, {years} years: seconds at B = 2.5 ms"),
                began.elapsed().as_secs_f64() / b * 2.5e-3,
                Target::AtMost(most),
            ),
            figure(
                format!(
                    "{name}: the share of states that are unsolved, or have such a contingency"
                ),
                unsolved,
                Target::AtMost(1e-3),
            ),
        ]
    };
    [("rts79-ac", 39, 30.0), ("mrts-ac-week", 120, 600.0)].into_iter().flat_map(study).collect()
}
