//! Stores under the economic model and on standby: cases that can be worked out on paper, and their input.

use std::fs;

use girante::{Scenario, Summary};
use tempfile::TempDir;

use crate::support::*;

const HEAD: &str =
    "id,capacity_mw,cost_per_mwh,min_output_mw,forced_outage_rate,mttr_h,startup_min";
const BASE_AND_PEAK: &str = "Base,100,20,0,0,1,0\nPeak,100,50,0,0,1,60\n";

/// With no reserve, unless the `keys` ask for one.
fn case(units: &str, load: &[u32], keys: &str, files: &[(&str, &str)]) -> TempDir {
    let (units, load) = (format!("{HEAD}\n{units}"), load_table(load));
    system_with(keys, &[files, &[("units.csv", &units), ("load.csv", &load)]].concat())
}

fn run(folder: &TempDir, overrides: &[&str]) -> Written {
    Written::new(&scenario(folder.path(), 1, overrides), "all")
}

fn hourly(written: &Written, column: &str) -> Vec<f64> {
    let values = written.table("trajectories").numbers(column);
    values.into_iter().map(|value| (value * 100.0).round() / 100.0).collect()
}

fn cost(summary: &Summary) -> f64 {
    summary.energy.as_ref().unwrap().cost.mean
}

fn lost_mwh(summary: &Summary) -> f64 {
    summary.spinning.as_ref().unwrap().eens_mwh.mean
}

/// The base unit has 40 MW to spare at night, and the peaker is needed for 40 MW by day.
#[test]
fn a_battery_trades_only_if_the_spread_pays_for_its_losses() {
    let battery = "id,power_mw,energy_mwh,charge_efficiency,initial_fraction\nB,30,100,0.8,0\n";
    let folder = case(BASE_AND_PEAK, &[60, 60, 140, 140], "", &[("storage.csv", battery)]);
    let without = 320.0 * 20.0 + 80.0 * 50.0;

    let pays = run(&folder, &[]);
    assert_eq!(hourly(&pays, "spinning_charge_mw"), [30.0, 30.0, 0.0, 0.0]);
    assert_eq!(hourly(&pays, "spinning_discharge_mw"), [0.0, 0.0, 24.0, 24.0]);
    assert_near("cost", cost(&pays.summary), without + 60.0 * 20.0 - 48.0 * 50.0, 1e-6);

    // A MWh by day would then cost 20 / 0.35 = 57.
    let does_not = run(&folder, &["alter.storage.B.charge_efficiency=0.35"]);
    assert_eq!(hourly(&does_not, "spinning_charge_mw"), [0.0; 4]);
    assert_near("cost", cost(&does_not.summary), without, 1e-6);
}

#[test]
fn scheduled_output_displaces_commitment_and_sets_the_price() {
    let battery = "id,power_mw,energy_mwh,charge_efficiency,initial_fraction\nB,50,100,0.8,0\n";
    let folder = case(BASE_AND_PEAK, &[40, 40, 130, 130], "", &[("storage.csv", battery)]);
    let written = run(&folder, &[]);
    assert_eq!(hourly(&written, "synchronised_other_mw"), [100.0; 4]);
    assert_eq!(hourly(&written, "spinning_discharge_mw"), [0.0, 0.0, 30.0, 30.0]);
    assert_near("price by day", hourly(&written, "price")[2], 20.0 / 0.8, 0.011);
}

/// The peaker is needed for 50 MW in the first two days, and the river flows only in the last two.
#[test]
fn a_dry_year_reaches_the_lower_band_and_ends_at_the_final_level() {
    let reservoir = "id,power_mw,energy_mwh,inflow_mw,inflow_profile,initial_fraction,min_level_profile\n\
                     R,60,4000,1,river,0.5,floor\n";
    let profiles = "day,river,floor\n1,0,0.2\n2,0,0.2\n3,30,0.2\n4,30,0.2\n";
    let load = [[150; 48], [80; 48]].concat();
    let folder =
        case(BASE_AND_PEAK, &load, "", &[("storage.csv", reservoir), ("profiles.csv", profiles)]);
    let written = run(&folder, &[]);
    let levels = hourly(&written, "spinning_stored_mwh");
    assert_eq!([levels[47], levels[95]], [800.0, 2000.0]);
    assert!(levels.iter().all(|&level| level >= 800.0));
    let base_mwh = 48.0 * 180.0 - (1440.0 - 1200.0);
    assert_near("cost", cost(&written.summary), 20.0 * base_mwh + 50.0 * 1200.0, 1e-6);

    let days = written.table("reservoirs");
    assert_eq!(days.numbers("min_level_mwh"), [800.0; 4]);
    assert_near("the second day's level", days.numbers("level_mwh")[1], 800.0, 1e-6);
    let page = fs::read_to_string(written.folder.path().join("report.html")).unwrap();
    assert!(page.contains("The mean level of R"));

    let lower = run(&folder, &["alter.storage.R.final_fraction=0.3"]);
    assert_eq!(hourly(&lower, "spinning_stored_mwh")[95], 1200.0);
}

#[test]
fn a_reservoir_spills_in_time_for_a_ceiling_that_falls() {
    let reservoir = "id,power_mw,energy_mwh,inflow_mw,initial_fraction,max_level_profile\nR,20,1000,50,0.5,top\n";
    let profiles = "day,top\n1,0.9\n2,0.6\n";
    let folder = case(
        BASE_AND_PEAK,
        &[60; 48],
        "",
        &[("storage.csv", reservoir), ("profiles.csv", profiles)],
    );
    let written = run(&folder, &[]);
    assert_eq!(hourly(&written, "output_storage_mw"), [20.0; 48]);
    assert!(hourly(&written, "spinning_stored_mwh")[24..].iter().all(|&level| level <= 600.0));
    let spilled_mwh = written.summary.energy.as_ref().unwrap().curtailed_mwh.mean;
    let kept_mwh = hourly(&written, "spinning_stored_mwh")[47] - 500.0;
    assert_near("spill", spilled_mwh, 48.0 * 30.0 - kept_mwh, 1e-4);
}

/// The battery's energy replaces oil at the same price in any hour. But from hour 4 on, the oil has
/// little to spare if the frail unit fails.
#[test]
fn a_battery_holds_its_charge_for_a_tight_evening() {
    let units = "Base,100,20,0,0,1,0\nOil,100,90,0,0,1,0\nFrail,20,10,0,0.1,10,0\n";
    let battery = "id,power_mw,energy_mwh,final_fraction\nB,20,40,0\n";
    let folder = case(units, &[198, 198, 198, 198, 210, 210], "", &[("storage.csv", battery)]);
    let level_before_the_evening =
        |key: &str| hourly(&run(&folder, &[key]), "spinning_stored_mwh")[3];
    // With a reserve of 10 MW it is 20 MW short in those hours, and 8 MW in the others.
    assert_eq!(level_before_the_evening("reserve.spinning_mw=10"), 40.0);
    assert!(level_before_the_evening("alter.units.Frail.forced_outage_rate=0") < 30.0);
    assert_eq!(lost_mwh(&simulate(folder.path(), 200, &[])), 0.0);
}

#[test]
fn a_store_leaves_its_plan_for_a_shortfall_and_returns_to_it() {
    let battery = "id,power_mw,energy_mwh,charge_efficiency\nB,50,100,0.9\n";
    let outage = "unit,start,end\nBase,2,5\n";
    let units = "Base,100,20,0,0,1,0\nPeak,100,21,0,0,1,60\n";
    let folder = case(units, &[40; 12], "", &[("storage.csv", battery), ("outages.csv", outage)]);
    let written = run(&folder, &[]);
    assert_eq!(lost_mwh(&written.summary), 0.0);
    // The peaker takes an hour to start.
    assert_eq!(hourly(&written, "spinning_stored_mwh")[..5], [100.0, 100.0, 60.0, 100.0, 100.0]);
}

#[test]
fn units_cover_for_a_store_that_fails_and_the_plan_for_one_in_maintenance() {
    let reservoir = "id,power_mw,energy_mwh,inflow_mw,initial_fraction\nR,60,4000,50,0.5\n";
    let away = "unit,start,end\nR,4,8\n";
    for (table, lost) in [("outages.csv", 50.0), ("maintenance.csv", 0.0)] {
        let folder =
            case(BASE_AND_PEAK, &[150; 12], "", &[("storage.csv", reservoir), (table, away)]);
        let found = lost_mwh(&run(&folder, &[]).summary);
        assert!((found - lost).abs() < 1e-3, "{table}: {found} MWh");
    }
}

#[test]
fn a_store_carries_as_much_reserve_as_it_can_sustain() {
    let battery = "id,power_mw,energy_mwh,charge_efficiency\nB,50,100,0.9\n";
    let folder =
        case(BASE_AND_PEAK, &[90; 6], "reserve.spinning_mw = 50", &[("storage.csv", battery)]);
    for (duration_h, synchronised_mw) in [(1.0, 100.0), (2.5, 100.0), (2.6, 200.0)] {
        let written = run(&folder, &[&format!("reserve.duration_h={duration_h}")]);
        assert_eq!(
            hourly(&written, "synchronised_other_mw"),
            [synchronised_mw; 6],
            "{duration_h} h"
        );
    }
}

#[test]
fn an_idle_store_with_a_start_up_time_is_non_spinning_reserve() {
    let pumped = "id,power_mw,energy_mwh,charge_efficiency,startup_min\nP,80,800,0.75,6\n";
    let outage = "unit,start,end\nBase,2.5,3\n";
    let units = "Base,100,20,0,0,1,0\nPeak,100,21,0,0,1,60\n";
    let folder = case(units, &[60; 10], "", &[("storage.csv", pumped), ("outages.csv", outage)]);

    let idle = run(&folder, &[]);
    assert_near("six minutes of load", lost_mwh(&idle.summary), 6.0, 1e-6);
    assert_eq!(hourly(&idle, "non_spinning_10min_mw")[..2], [80.0; 2]);
    let quick = &idle.summary.non_spinning[0];
    assert_eq!((quick.efr.mean, quick.epr_mw.unwrap().mean), (1.0, 80.0));
    assert_near("available", quick.etp_mw.mean, 80.0 + 95.0, 1e-9);
    assert_near(
        "idle",
        quick.ep_mw.mean,
        idle.table("trajectories").sum("non_spinning_10min_mw") / 10.0,
        1e-9,
    );
    assert!(quick.eh_h.mean >= 0.4 && quick.eh_h.mean < 3.0, "{}", quick.eh_h);

    let called = run(&folder, &["reserve.spinning_mw=60"]);
    assert_eq!(lost_mwh(&called.summary), 0.0);
    assert_eq!(hourly(&called, "non_spinning_10min_mw"), [0.0; 10]);
}

#[test]
fn demand_response_is_scheduled_within_its_limits() {
    let table = "id,power_mw,energy_mwh,payback_h,period,cost_per_mwh\n\
                 Cheap,10,15,,day,30\nUnpriced,10,15,,day,\nShift,10,20,4,,5\n";
    let folder = case(BASE_AND_PEAK, &[140, 140, 60, 60], "", &[("demand_response.csv", table)]);
    let written = run(&folder, &[]);
    assert_eq!(hourly(&written, "spinning_demand_response_mw"), [17.5, 17.5, 0.0, 0.0]);
    assert_near("payback", written.table("trajectories").sum("spinning_payback_mw"), 20.0, 1e-6);
}

/// The turbines have 20 MW to spare for two hours. Then the load is 15 MW above them for two hours.
#[test]
fn on_standby_a_reservoir_recharges_a_battery_with_water_that_it_will_not_need() {
    let stores = "id,power_mw,energy_mwh,inflow_mw,charge_mw,initial_fraction\nR,50,50000,0,0,1\nB,20,40,,,0\n";
    let run_with = |load: &[u32], key: &str| {
        let folder = case(
            "Base,100,20,0,0,1,0\n",
            load,
            "commitment.model = \"none\"",
            &[("storage.csv", stores)],
        );
        simulate(folder.path(), 1, &[key]).r#static.eens_mwh.mean
    };
    let evening = [130, 130, 165, 165];
    assert_eq!(run_with(&evening, "storage.long_recharges_short=true"), 0.0);
    assert_eq!(run_with(&evening, "storage.long_recharges_short=false"), 30.0);

    // A drought will take all the water, so none is lost in a battery.
    let drought = [&evening[..], &[150; 1100]].concat();
    let [with, without] = [true, false]
        .map(|rule| run_with(&drought, &format!("storage.long_recharges_short={rule}")));
    assert!(with > 30.0 && with == without, "{with}, and {without} MWh");
}

#[test]
fn the_scheduled_model_says_that_its_stores_are_on_standby() {
    let reservoir = "id,power_mw,energy_mwh,inflow_mw\nR,60,4000,50\n";
    let folder = case(BASE_AND_PEAK, &[150; 4], "", &[("storage.csv", reservoir)]);
    for (model, has_note) in [("scheduled", true), ("economic", false)] {
        let notes = simulate(folder.path(), 1, &[&format!("commitment.model={model}")]).notes;
        assert_eq!(
            notes.iter().any(|note| note.contains("standby") && note.contains("economic")),
            has_note
        );
    }
}

fn faults(storage: &str, profiles: &str) -> String {
    let storage = format!(
        "id,power_mw,energy_mwh,inflow_mw,initial_fraction,final_fraction,min_level_profile,max_level_profile\n{storage}\n"
    );
    let folder = case(
        BASE_AND_PEAK,
        &[150; 48],
        "",
        &[("storage.csv", &storage), ("profiles.csv", profiles)],
    );
    match Scenario::load_with(folder.path(), ["simulation.years=1", "reserve.spinning_mw=0"]) {
        Err(error) => format!("refused: {error}"),
        Ok(scenario) => {
            assert_eq!(lost_mwh(&girante::Run::new(&scenario).simulate().unwrap()), 0.0);
            String::from_iter(scenario.warnings().iter().map(|warning| format!("{warning}\n")))
        }
    }
}

#[test]
fn bands_and_levels_that_cannot_be_kept_are_named_with_their_row() {
    let band = "day,low,high\n1,0.2,0.8\n2,0.3,0.7\n";
    assert_eq!(faults("R,60,1000,5,0.5,,low,high", band), "");
    for (storage, profiles, expected) in [
        (
            "R,60,1000,5,0.5,,low,high",
            "day,low,high\n1,0.2,0.8\n2,0.75,0.7\n",
            "in hour 24, `min_level_profile` is 75.0 %, which is above the 70.0 %",
        ),
        (
            "R,60,1000,5,0.9,,low,high",
            band,
            "the initial level of 90.0 % is outside the band of 20.0 % to 80.0 %",
        ),
        (
            "R,60,1000,5,0.4,0.68,low,high",
            band,
            "the final level of 68.0 % is out of reach, as the level can come to 64.0 % at most",
        ),
        (
            "R,60,1000,50,0.4,0.9,low,high",
            band,
            "`final_fraction` is above the band's last ceiling of 70.0 %",
        ),
        ("R,60,1000,1,0.2,,low,high", band, "in hour 24, the floor of 30.0 % is out of reach"),
        ("R,60,1000,5,0.5,1.5,low,high", band, "`final_fraction`"),
    ] {
        let found = faults(storage, profiles);
        assert!(found.contains("storage.csv, line 2") && found.contains(expected), "{found}");
    }
}

#[test]
fn profiles_may_have_a_row_for_each_day_or_week() {
    let read = |profiles: &str, hours: usize| {
        let units = "id,capacity_mw,forced_outage_rate,mttr_h,profile\nG,100,0,1,share\n";
        let load = load_table(vec![10; hours]);
        let folder =
            system(&[("units.csv", units), ("load.csv", &load), ("profiles.csv", profiles)]);
        let scenario = Scenario::load_with(folder.path(), ["simulation.years=1"])
            .map_err(|error| error.to_string())?;
        Ok::<_, String>(hourly(&Written::new(&scenario, "all"), "available_mw"))
    };
    let days = [[50.0; 24], [100.0; 24]].concat();
    assert_eq!(read("day,share\n1,0.5\n2,1\n", 48), Ok(days.clone()));
    assert_eq!(read("timestamp,share\n2030-01-01,0.5\n2030-01-02,1\n", 48), Ok(days));
    let weeks = read("week,share\n1,0.5\n2,1\n", 360).unwrap();
    assert_eq!([weeks[167], weeks[168], weeks[359]], [50.0, 100.0, 100.0]);
    for (profiles, hours, expected) in [
        (
            "week,share\n1,0.5\n2,1\n",
            500,
            "there are 2 weeks here, but the load's 500 hours make 3",
        ),
        ("day,share\n1,0.5\n3,1\n", 48, "or a `day` or `week` that counts from 1"),
        ("timestamp,share\n2030-03-01,0.5\n2030-03-02,1\n", 48, "the first day starts on 1 March"),
        (
            "timestamp,share\n2030-01-01,1\n2030-01-02,1\n2030-01-04,1\n",
            72,
            "line 4: `timestamp` is 2030-01-04",
        ),
    ] {
        let error = read(profiles, hours).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn the_worst_event_shows_the_weather_and_the_levels() {
    let written = Written::new(&scenario("rts96-renewable", 4, &[]), "worst:1");
    let page = fs::read_to_string(written.folder.path().join("report.html")).unwrap();
    for caption in ["The wind and the sun", "The levels of the stores that move most"] {
        assert!(page.contains(caption), "{caption}");
    }
}

#[test]
fn the_states_that_the_operator_looks_at_are_counted() {
    let states = |charge_mw: u32| {
        let battery = format!("id,bus,power_mw,energy_mwh,charge_mw\nB,1,10,20,{charge_mw}\n");
        let files = [
            (
                "units.csv",
                "id,bus,capacity_mw,forced_outage_rate,mttr_h,startup_min\nG,1,500,0,1,10\nH,1,500,0,1,10\n",
            ),
            ("buses.csv", "id,load_mw\n1,1\n2,1\n"),
            ("branches.csv", "id,from_bus,to_bus,x_pu,rating_mw\nL,1,2,0.1,500\n"),
            ("storage.csv", &battery),
        ];
        let folder = system_with("network.model = \"dc\"", &files);
        simulate(folder.path(), 1, &[]).network.unwrap().solver.states
    };
    // The battery stays full. The operator follows it, in each of six hours, only if it could charge.
    assert!(states(10) >= states(0) + 6, "{} and {}", states(10), states(0));
}
