//! The economic model: what must hold of any plan, its results and its input.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering};

use girante::{Error, Run, Scenario, Summary};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::bad_input::assert_refused;
use crate::command_line::girante;
use crate::support::*;

const BUNDLED: &str = "rts96-renewable-economic";
const HEAD: &str =
    "id,capacity_mw,min_output_mw,ramp_mw_per_min,forced_outage_rate,mttr_h,startup_min";

/// So many units that never fail, and a load of daily waves that reaches 70 % of their capacity.
pub fn random_system(seed: u64, units: usize, days: usize) -> [(&'static str, String); 2] {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut table =
        format!("{HEAD},min_up_h,min_down_h,cost_per_mwh,no_load_cost_per_h,start_cost\n");
    let mut installed = 0.0;
    for id in 0..units {
        let (size, slowness) = (rng.random_range(20..400) as f64, rng.random_range(0..9) as f64);
        installed += size;
        let limits = [size * rng.random_range(0.1..0.4), size / 60.0 * rng.random_range(0.3..1.2)];
        let costs = [
            70.0 - 6.0 * slowness + rng.random_range(0.0..9.0),
            size * rng.random_range(1.0..6.0),
            size * (1.0 + slowness) * rng.random_range(2.0..9.0),
        ];
        let [minimum, ramp] = limits.map(|value| format!("{value:.2}"));
        let [energy, no_load, start] = costs.map(|value| format!("{value:.2}"));
        let startup = 10.0 + 60.0 * slowness;
        table += &format!(
            "G{id},{size},{minimum},{ramp},0,0,{startup},{slowness},{slowness},{energy},{no_load},{start}\n"
        );
    }
    let load = (0..24 * days).map(|hour| {
        let wave = (hour as f64 * std::f64::consts::TAU / 24.0).cos();
        (installed * (0.53 - 0.15 * wave + rng.random_range(-0.02..0.02))).round()
    });
    [("units.csv", table), ("load.csv", load_table(load))]
}

fn cost(summary: &Summary) -> f64 {
    summary.energy.as_ref().unwrap().cost.mean
}

#[test]
fn with_nothing_failing_the_plan_can_be_followed_and_beats_the_merit_order() {
    for seed in 0..12 {
        let folder = system(&random_system(seed, 12 + 3 * seed as usize, 6));
        let summary = simulate(folder.path(), 1, &["reserve.load_percent=8"]);
        let energy = summary.energy.as_ref().unwrap();
        assert_eq!(summary.spinning.as_ref().unwrap().lole_h.mean, 0.0, "seed {seed}");
        assert_eq!(
            [energy.excess_mwh.mean, energy.ramp_shortfall_mwh.mean],
            [0.0; 2],
            "seed {seed}"
        );

        // The merit order knows no limits on output, so it is set against a plan with none.
        let unlimited = |model: &str| {
            let keys =
                ["alter.units.*={min_output_mw=0,ramp_mw_per_min=1000}", "reserve.load_percent=8"];
            cost(&simulate(
                folder.path(),
                1,
                &[keys[0], keys[1], &format!("commitment.model={model}")],
            ))
        };
        assert!(unlimited("economic") < unlimited("scheduled"), "seed {seed}");
    }
}

#[test]
fn an_optional_unit_does_not_raise_the_cost_beyond_the_noise() {
    let additions = [
        "capacity_mw=50,min_output_mw=10,cost_per_mwh=150,start_cost=500,startup_min=10",
        "capacity_mw=300,min_output_mw=150,cost_per_mwh=45,no_load_cost_per_h=2000,start_cost=40000,startup_min=480,min_up_h=12",
    ];
    for seed in 0..4 {
        let folder = system(&random_system(seed, 40, 14));
        let before = cost(&simulate(folder.path(), 1, &["reserve.load_percent=5"]));
        for addition in additions {
            let added = format!("add.units.New={{{addition},forced_outage_rate=0,mttr_h=0}}");
            let after = cost(&simulate(folder.path(), 1, &["reserve.load_percent=5", &added]));
            assert!(after < 1.003 * before, "seed {seed}: {before}, and {after} with {addition}");
        }
    }
}

#[test]
fn results_do_not_depend_on_the_threads_nor_the_static_basis_on_the_operator() {
    let folder = system(&random_system(1, 15, 5));
    let keys = ["alter.units.*={forced_outage_rate=0.15,mttr_h=9}", "load.long_term_error=0.05"];
    let uncertain = scenario(folder.path(), 60, &keys);
    let [one, two] = [1, 2].map(|threads| Written::from(Run::new(&uncertain).threads(threads)));
    assert_same_result(one.folder.path(), two.folder.path());
    let unoperated = simulate(folder.path(), 60, &[keys[0], keys[1], "commitment.model=none"]);
    assert!(unoperated.r#static.lole_h.mean > 0.0);
    assert_eq!(one.summary.r#static, unoperated.r#static);
}

#[test]
fn the_bundled_fleet_balances_in_every_logged_hour_and_over_the_year() {
    let run = Written::new(&scenario(BUNDLED, 2, &["indices.log_dispatch=true"]), "all");
    let (hours, units) = (run.table("trajectories"), run.table("dispatch"));
    let sum = |names: &[&str]| -> Vec<f64> {
        let columns = names.iter().map(|name| hours.numbers(name));
        columns.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a + b).collect()).unwrap()
    };
    let outputs = Vec::from_iter(
        hours.0.keys().map(String::as_str).filter(|name| name.starts_with("output_")),
    );
    let supplied = sum(&[&outputs[..], &["spinning_shortfall_mwh", "ramp_shortfall_mw"]].concat());
    let used = sum(&["load_mw", "spinning_charge_mw", "spinning_payback_mw", "excess_mw"]);
    for (supplied, used) in supplied.into_iter().zip(used) {
        assert_near("an hour's energy", supplied, used, 1e-6);
    }

    let (summary, energy) = (&run.summary, run.summary.energy.as_ref().unwrap());
    let produced: f64 = summary.production.iter().map(|one| one.energy_mwh.mean).sum();
    let unserved =
        summary.spinning.as_ref().unwrap().eens_mwh.mean + energy.ramp_shortfall_mwh.mean;
    let used = energy.load_mwh.mean + energy.charge_mwh.mean + energy.excess_mwh.mean;
    assert_near("the year's energy", produced + unserved, used, 1e-9);
    assert_near(
        "the cost",
        energy.cost.mean,
        summary.production.iter().map(|one| one.cost.mean).sum(),
        1e-9,
    );
    assert!(energy.curtailed_mwh.mean > 0.0);
    assert_near(
        "the curtailment",
        hours.sum("curtailed_mw") / 2.0,
        energy.curtailed_mwh.mean,
        1e-6,
    );
    let of_units = sum(&["oil", "nuclear", "wind", "solar"]
        .map(|name| format!("output_{name}_mw"))
        .each_ref()
        .map(String::as_str));
    assert_near("the units' energy", units.sum("output_mw"), of_units.iter().sum(), 1e-9);

    let report = fs::read_to_string(run.folder.path().join("report.html")).unwrap();
    for caption in
        ["Energy by technology", "curtailed or spilled on each day", "The dispatch on the days"]
    {
        assert!(report.contains(caption), "{caption}");
    }
}

#[test]
fn the_price_is_the_cost_of_the_marginal_unit_or_of_lost_load() {
    let units =
        format!("{HEAD},cost_per_mwh,must_run\nA,100,40,,0,0,60,-3,true\nB,50,10,,0,0,10,30,\n");
    let folder = system(&[("units.csv", units), ("load.csv", load_table([20, 70, 105, 130, 170]))]);
    let (status, _, warnings) = girante(
        folder.path(),
        "run . --years 1 --dispatch --set reserve.largest_unit=false --set indices.voll_per_mwh=9000 --out out",
    );
    assert!(
        status == 0 && warnings.contains("at least 40.0 MW, but the load falls to 20.0 MW"),
        "{warnings}"
    );
    let [hours, units] = ["trajectories", "dispatch"]
        .map(|name| Table::read(&folder.path().join(format!("out/{name}.parquet"))));
    // At 105 MW, B stands at its minimum, and A gives the next MWh.
    assert_eq!(hours.numbers("price"), [-3.0, -3.0, -3.0, 30.0, 9000.0]);
    assert_eq!(hours.numbers("excess_mw"), [20.0, 0.0, 0.0, 0.0, 0.0]);
    assert_eq!(
        units.numbers("output_mw"),
        [40.0, 70.0, 95.0, 100.0, 100.0, 0.0, 0.0, 10.0, 30.0, 50.0]
    );
    assert_eq!(units.texts("unit"), [["A"; 5], ["B"; 5]].concat());
}

#[test]
fn a_trip_that_the_others_cannot_ramp_to_is_a_ramp_shortfall() {
    let units = format!(
        "{HEAD},cost_per_mwh,must_run\nA,100,0,,0,0,60,10,true\nB,100,0,0.5,0,0,60,30,true\n"
    );
    let outages = "unit,start,end\nA,2,6\n".to_owned();
    let folder = system(&[
        ("units.csv", units),
        ("load.csv", load_table([80; 8])),
        ("outages.csv", outages),
    ]);
    let run = Written::new(&scenario(folder.path(), 1, &[]), "all");
    // B cannot know of the trip, so it gains its 30 MW an hour only from then on.
    assert_eq!(
        run.table("trajectories").numbers("ramp_shortfall_mw"),
        [0.0, 0.0, 50.0, 20.0, 0.0, 0.0, 0.0, 0.0]
    );
    assert_eq!(run.summary.spinning.unwrap().lole_h.mean, 0.0);
}

#[test]
fn limits_that_cannot_hold_are_refused_or_cut() {
    let row = |cells: &str| format!("{HEAD}\nA,{cells},0.1,10,60");
    assert_refused(
        &[("units.csv", &row("100,120,2"))],
        2,
        "`min_output_mw` is 120, which is above",
    );
    assert_refused(&[("units.csv", &row("100,20,0"))], 2, "leave the cell empty for no limit");
    assert_refused(&[("units.csv", &row("100,-20,1"))], 2, "must not be negative");
    assert_refused(
        &[("units.csv", &format!("{HEAD},cost_per_mwh\nA,9,1,1,0.1,9,9,5%"))],
        2,
        "not a number",
    );

    let states =
        "unit,state,capacity_mw,next_state,rate_per_year\nA,up,200,weak,900\nA,weak,30,up,900\n";
    let folder = system(&[
        ("units.csv", format!("{HEAD}\nA,200,50,,,,60").as_str()),
        ("states.csv", states),
        ("load.csv", "load_mw\n60\n60\n"),
    ]);
    let derated = scenario(folder.path(), 20, &[]);
    let warning = &derated.warnings()[0];
    assert!(
        warning.file.ends_with("states.csv") && warning.cause.contains("30 MW is below"),
        "{warning}"
    );
    let summary = Run::new(&derated).simulate().unwrap();
    let weak_h = summary.r#static.lole_h.mean;
    assert!(weak_h > 0.0 && summary.energy.unwrap().excess_mwh.mean == 0.0);
    let expected_mwh = 30.0 * weak_h + 60.0 * (2.0 - weak_h);
    assert_near("the output", summary.production[0].energy_mwh.mean, expected_mwh, 1e-6);
}

#[test]
fn a_plan_shows_its_progress_and_can_be_stopped() {
    let folder = system(&random_system(1, 300, 364));
    let (scenario, stop) = (Scenario::load(folder.path()).unwrap(), AtomicBool::new(false));
    let mut seen = Vec::new();
    let on_progress = |progress: girante::Progress| {
        seen.push(progress.planned_hours.expect("no year is simulated"));
        stop.store(seen[seen.len() - 1][0] > 0, Ordering::Relaxed);
    };
    let outcome = Run::new(&scenario).stop_on(&stop).on_progress(on_progress).simulate();
    let [planned_h, all_h] = seen[seen.len() - 1];
    assert!(matches!(outcome, Err(Error::Interrupted)) && 0 < planned_h && planned_h < all_h);
}
