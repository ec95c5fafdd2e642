//! Storage, derated states, repair laws and varying rates, against values that are known otherwise.

use girante::{Run, Scenario};

use crate::support::*;

const STORES: [&str; 4] =
    ["A1,20,30,0.9,0.3,50,5", "A2,20,30,0.9,0.3,50,5", "A3,10,80,1,1,50,5", "A4,35,10,0.8,0,50,5"];

fn with_stores(rows: impl Iterator<Item = &'static str>) -> tempfile::TempDir {
    let header =
        "id,power_mw,energy_mwh,charge_efficiency,initial_fraction,mttf_h,mttr_h\n".to_owned();
    let load = load_table((0..100).map(|hour| 60 + hour * 37 % 130));
    system(&[
        ("storage.csv", rows.fold(header, |table, row| table + row + "\n")),
        ("load.csv", load),
    ])
}

#[test]
fn the_order_of_storage_rows_changes_nothing() {
    let (forward, backward) =
        (with_stores(STORES.into_iter()), with_stores(STORES.into_iter().rev()));
    let [forward, backward] = [forward, backward].map(|folder| simulate(folder.path(), 300, &[]));
    assert!(forward.storage[&girante::Basis::Spinning].discharge_mwh.mean > 100.0);
    assert_eq!(
        (forward.r#static, forward.spinning, forward.storage),
        (backward.r#static, backward.spinning, backward.storage)
    );
}

#[test]
fn no_level_leaks_into_the_next_year() {
    let folder = with_stores(STORES.into_iter());
    let scenario = scenario(folder.path(), 40, &[]);
    let (in_turn, alone) =
        (Written::from(Run::new(&scenario).threads(1)), Written::new(&scenario, "years:39"));
    let last = in_turn.table("years").numbers("spinning_eens_mwh")[39];
    assert!(last > 0.0);
    assert_near(
        "the last year",
        alone.table("trajectories").sum("spinning_shortfall_mwh"),
        last,
        1e-9,
    );
}

#[test]
fn a_store_with_endless_energy_is_a_unit() {
    let more = |table: &str, row: &str| system(&[(table, row.to_owned())]);
    let unit = more("units.csv", &format!("{UNITS}S,70,30,6,0\n"));
    let store = more("storage.csv", "id,power_mw,energy_mwh,mttf_h,mttr_h\nS,70,100000,30,6\n");
    let simulated = simulate(store.path(), 150_000, &["commitment.model=none"]).r#static;
    assert_eq!(assert_all_agree(&simulated, &convolve(unit.path(), &[]).r#static), 13);
    let error = Run::new(&Scenario::load(store.path()).unwrap()).convolve().unwrap_err();
    assert!(error.to_string().contains("`S`"), "{error}");
}

#[test]
fn with_unlimited_lines_stores_do_as_with_none() {
    let folder = with_stores(STORES.into_iter());
    for table in ["units.csv", "storage.csv"].map(|name| folder.path().join(name)) {
        let text = std::fs::read_to_string(&table).unwrap();
        let buses = std::iter::once("bus").chain(["1", "2"].into_iter().cycle());
        std::fs::write(
            table,
            text.lines()
                .zip(buses)
                .map(|(line, bus)| format!("{line},{bus}\n"))
                .collect::<String>(),
        )
        .unwrap();
    }
    std::fs::write(folder.path().join("buses.csv"), "id,load_mw\n1,1\n2,3\n").unwrap();
    std::fs::write(
        folder.path().join("branches.csv"),
        "id,from_bus,to_bus,x_pu,rating_mw\nL,1,2,0.1,\n",
    )
    .unwrap();
    let summary = simulate(folder.path(), 200, &["network.model=dc"]);
    assert_eq!(summary.r#static, summary.generation_only[&girante::Basis::Static]);
    assert_eq!(
        summary.spinning.unwrap().eens_mwh,
        summary.generation_only[&girante::Basis::Spinning].eens_mwh
    );
}

/// It goes round in one direction, so its frequencies are not balanced state by state.
const CHAIN: &str = "unit,state,capacity_mw,next_state,rate_per_year\nA,up,100,half,876\nA,half,50,down,1752\nA,down,0,up,4380\n";

#[test]
fn derated_states_agree_with_convolution() {
    // It stays 10, 5 and 2 h, so it is below 60 MW for 7 h in each 17.
    let alone = system(&[
        ("units.csv", "id,capacity_mw\nA,100\n"),
        ("states.csv", CHAIN),
        ("load.csv", "load_mw\n60\n"),
    ]);
    let exact = convolve(alone.path(), &[]).r#static;
    assert_near("LOLP", exact.lolp.mean, 7.0 / 17.0, 1e-12);
    assert_near("EENS", exact.eens_mwh.mean, (5.0 * 10.0 + 2.0 * 60.0) / 17.0, 1e-12);
    assert_near("LOLF", exact.lolf.unwrap().mean, 1.0 / 17.0, 1e-12);

    let units = "id,capacity_mw,mttf_h,mttr_h,count\nA,100,,,2\nB,60,45,5,1\n";
    let folder = system(&[
        ("units.csv", units),
        ("states.csv", CHAIN),
        ("maintenance.csv", "unit,start,end\nA#2,4,5\n"),
    ]);
    assert_eq!(
        assert_all_agree(
            &simulate(folder.path(), 60_000, &[]).r#static,
            &convolve(folder.path(), &[]).r#static
        ),
        13
    );
}

#[test]
fn repair_laws_start_in_steady_state_and_keep_their_shape() {
    // With the share of repairs that take under 10 h: 1 - exp(-Γ(1 + 1/k)^k), and Φ(σ / 2).
    for (law, below_mean) in
        [("weibull,0.5", 0.756_883), ("weibull,2", 0.544_062), ("lognormal,1", 0.691_462)]
    {
        let units = format!(
            "id,capacity_mw,mttf_h,mttr_h,repair_distribution,repair_shape\nA,100,30,10,{law}\n"
        );
        let short = system(&[("units.csv", units.as_str()), ("load.csv", "load_mw\n50\n50\n")]);
        let found = simulate(short.path(), 20_000, &[]).r#static;
        assert_agrees("LOLP", found.lolp, 0.25);
        assert_agrees("LOLF", found.lolf.unwrap(), 2.0 / 40.0);

        let long = system(&[("units.csv", units), ("load.csv", load_table([50; 8760]))]);
        let lengths = Written::new(&scenario(long.path(), 40, &[]), "none")
            .table("events")
            .numbers("duration_h");
        let (count, short) =
            (lengths.len() as f64, lengths.iter().filter(|&&length| length < 10.0).count() as f64);
        assert!(
            (short / count - below_mean).abs() < 4.0 * (0.25 / count).sqrt(),
            "{law}: {short} of {count}"
        );
    }
}

#[test]
fn rates_that_follow_the_temperature_give_their_yearly_cycle() {
    let temperatures =
        (0..48).map(|hour| if hour >= 40 { -20.0 } else { f64::from(hour % 3 * 5) - 5.0 });
    let profiles = temperatures
        .clone()
        .fold("celsius\n".to_owned(), |table, value| format!("{table}{value}\n"));
    let curves = "profile,source,value,factor\nstress,celsius,0,1\nstress,celsius,-10,9\nspeed,celsius,-20,0\nspeed,celsius,0,1\n";

    // The chance of being down moves toward λ / (λ + μ) within each hour.
    // A farm is read at the start of the hour.
    let (mut down, mut hours) = (0.0, Vec::new());
    for celsius in temperatures.cycle().take(48 * 20) {
        let (failure, repair) =
            ((1.0 - 0.8 * celsius).clamp(1.0, 9.0) / 100.0, (1.0 + celsius / 20.0).min(1.0) / 10.0);
        let (rate, goal) = (failure + repair, failure / (failure + repair));
        hours.push([goal + (down - goal) * -(-rate).exp_m1() / rate, down]);
        down = goal + (down - goal) * (-rate).exp();
    }
    let lole_h = [0, 1].map(|form| hours.iter().rev().take(48).map(|hour| hour[form]).sum::<f64>());
    for is_farm in [false, true] {
        let units = format!(
            "id,capacity_mw,mttf_h,mttr_h,failure_profile,repair_profile,farm\nA,100,100,10,stress,speed,{is_farm}\n"
        );
        let folder = system(&[
            ("units.csv", units),
            ("load.csv", load_table([50; 48])),
            ("profiles.csv", profiles.clone()),
            ("curves.csv", curves.into()),
        ]);
        assert_agrees(
            "LOLE",
            simulate(folder.path(), 6000, &[]).r#static.lole_h,
            lole_h[usize::from(is_farm)],
        );
        assert!(Run::new(&Scenario::load(folder.path()).unwrap()).convolve().is_err());
    }
}

#[test]
fn starts_fail_as_often_as_they_should() {
    let units = "id,capacity_mw,forced_outage_rate,mttr_h,startup_min,start_failure_probability,failed_start_h\nA,100,0,0,10,0.2,3\n";
    let folder = system(&[("units.csv", units), ("load.csv", "load_mw\n0\n50\n0\n0\n0\n0\n")]);
    assert_agrees(
        "LOLE",
        simulate(folder.path(), 4000, &["reserve.largest_unit=false"]).spinning.unwrap().lole_h,
        0.2,
    );
}

#[test]
fn an_operator_covers_a_forecast_error_after_the_start_up() {
    let units =
        "id,capacity_mw,forced_outage_rate,mttr_h,startup_min\nCoal,100,0,0,600\nGas,100,0,0,15\n";
    let folder = system(&[("units.csv", units), ("load.csv", "load_mw\n100\n10\n")]);
    // Half of the first hours are above the forecast.
    for (corrects, lole_h) in [(false, 0.5), (true, 0.5 * 0.25)] {
        let overrides = [
            "reserve.largest_unit=false",
            "load.short_term_error=0.05",
            &format!("commitment.corrects_errors={corrects}"),
        ];
        assert_agrees(
            "LOLE",
            simulate(folder.path(), 4000, &overrides).spinning.unwrap().lole_h,
            lole_h,
        );
    }
}

#[test]
fn the_bundled_fleet_balances_in_every_logged_hour() {
    let run = Written::new(&scenario("rts96-renewable", 2, &[]), "all");
    let (hours, years) = (run.table("trajectories"), run.table("years"));
    let sum = |names: &[&str]| -> Vec<f64> {
        let columns = names.iter().map(|name| hours.numbers(name));
        columns.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a + b).collect()).unwrap()
    };
    let outputs: Vec<&str> =
        hours.0.keys().map(String::as_str).filter(|name| name.starts_with("output_")).collect();
    let supplied = sum(&[&outputs[..], &["spinning_shortfall_mwh"]].concat());
    for (supplied, used) in
        supplied.into_iter().zip(sum(&["load_mw", "spinning_charge_mw", "spinning_payback_mw"]))
    {
        assert_near("an hour's energy", supplied, used, 1e-7);
    }
    for basis in ["static", "spinning"] {
        let [level, gain, loss] = [
            &["stored_mwh"][..],
            &["charge_mw", "inflow_kept_mw"],
            &["discharge_mw", "storage_loss_mw"],
        ]
        .map(|names| names.iter().map(|name| format!("{basis}_{name}")).collect::<Vec<_>>())
        .map(|names| sum(&names.iter().map(String::as_str).collect::<Vec<_>>()));
        for (row, _) in
            hours.numbers("hour").into_iter().enumerate().filter(|&(_, hour)| hour > 0.0)
        {
            assert_near("the level", level[row], level[row - 1] + gain[row] - loss[row], 1e-6);
        }
    }
    assert!(years.sum("spinning_discharge_mwh") > 1000.0);
    assert_near(
        "discharge",
        hours.sum("spinning_discharge_mw"),
        years.sum("spinning_discharge_mwh"),
        1e-9,
    );
    assert_near("wind", hours.sum("output_wind_mw"), years.sum("output_wind_mwh"), 1e-9);
    let reserve = (hours.sum_in(0.0, "synchronised_mw") - hours.sum_in(0.0, "load_mw"))
        / years.sum_in(0.0, "length_h");
    assert_near("reserve", reserve, years.sum_in(0.0, "spinning_mean_reserve_mw"), 1e-9);
}

#[test]
fn a_renewable_row_that_cannot_fail_is_not_the_largest_unit() {
    let marginal = |technology: &str| {
        let units = format!(
            "id,technology,capacity_mw,forced_outage_rate,mttr_h,startup_min\nPark,{technology},500,0,0,0\nA,gas,50,0,0,0\nB,gas,50,0,0,0\n"
        );
        let folder = system(&[("units.csv", &units), ("load.csv", &load_table([400, 560]))]);
        let summary = simulate(folder.path(), 2, &[]);
        assert_eq!(
            summary.r#static.p_marginal.mean,
            convolve(folder.path(), &[]).r#static.p_marginal.mean
        );
        (summary.r#static.p_marginal.mean, summary.spinning.unwrap().mean_reserve_mw.unwrap().mean)
    };
    // With the park alone, the first hour has 100 MW to spare, and no unit to cover.
    assert_eq!(marginal("solar"), (0.5, 70.0));
    assert_eq!(marginal("coal"), (1.0, 120.0));
}
