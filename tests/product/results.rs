//! The tables of a result folder agree with each other and with the summary.

use std::collections::HashMap;
use std::fs::File;

use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::support::*;

const PERFECT: &str = "id,capacity_mw,forced_outage_rate,mttr_h\nA,100,0,0\n";

#[test]
fn a_logged_years_rows_add_up_to_its_indices() {
    for model in ["commitment.model=scheduled", "commitment.model=instant"] {
        let run =
            Written::new(&scenario("rts96hw-errors", 6, &["load.scale=1.12", model]), "worst:2");
        let [years, hours, events] =
            ["years", "trajectories", "events"].map(|name| run.table(name));
        let mut logged = hours.numbers("year");
        logged.dedup();
        let eens = years.numbers("spinning_eens_mwh");
        assert_eq!(
            eens.iter()
                .filter(|&&energy| logged.iter().any(|&year| energy >= eens[year as usize]))
                .count(),
            2
        );

        for year in logged {
            let check = |hourly: &str, yearly: &str, hours_in_it: f64| {
                assert_near(
                    hourly,
                    hours.sum_in(year, hourly),
                    years.sum_in(year, yearly) * hours_in_it,
                    1e-9,
                );
            };
            for (basis, _) in run.summary.bases() {
                let pairs = [
                    ("shortfall_mwh", "eens_mwh"),
                    ("failure_h", "lole_h"),
                    ("marginal_h", "marginal_h"),
                    ("healthy_h", "healthy_h"),
                ];
                for (hourly, yearly) in pairs {
                    check(
                        &format!("{}_{hourly}", basis.name()),
                        &format!("{}_{yearly}", basis.name()),
                        1.0,
                    );
                }
            }
            check("non_spinning_10min_mw", "non_spinning_10min_ep_mw", 8760.0);
            check("non_spinning_over_60min_mw", "non_spinning_over_60min_ep_mw", 8760.0);
            let reserve = hours.sum_in(year, "synchronised_mw") - hours.sum_in(year, "load_mw");
            assert_near(
                "reserve",
                reserve / 8760.0,
                years.sum_in(year, "spinning_mean_reserve_mw"),
                1e-9,
            );
        }
        let technologies = ["coal", "hydro", "nuclear", "oil", "wind"]
            .map(|name| hours.sum(&format!("available_{name}_mw")));
        assert_near("technologies", technologies.iter().sum(), hours.sum("available_mw"), 1e-9);
        assert!(hours.numbers("required_reserve_mw").iter().all(|&reserve| reserve == 400.0));
        let unserved: f64 =
            run.summary.bases().map(|(_, indices)| indices.eens_mwh.mean * 6.0).sum();
        assert_near("events", events.sum("energy_mwh"), unserved, 1e-9);
    }
}

#[test]
fn hours_weeks_months_and_years_add_up_to_the_summary() {
    let run = Written::new(&scenario("rts79", 100, &["indices.voll_per_mwh=500"]), "none");
    for (name, rows, years) in
        [("hours", 8736, 1.0), ("weeks", 52, 1.0), ("months", 12, 1.0), ("years", 100, 100.0)]
    {
        let table = run.table(name);
        assert_eq!(table.numbers("static_lole_h").len(), rows);
        for (basis, indices) in run.summary.bases() {
            let additive =
                ["lole_h", "eens_mwh", "lolf", "lolc", "lole_days", "f_healthy", "f_marginal"];
            for (key, estimate) in
                indices.entries().into_iter().filter(|(key, _)| additive.contains(key))
            {
                assert_near(
                    key,
                    table.sum(&format!("{}_{key}", basis.name())) / years,
                    estimate.unwrap().mean,
                    1e-9,
                );
            }
        }
        if name != "hours" {
            assert_near(
                "EH",
                table.sum("non_spinning_60min_eh_h") / years,
                run.summary.non_spinning[2].eh_h.mean,
                1e-9,
            );
        }
    }
}

#[test]
fn the_chance_of_a_shortfall_in_a_week_is_the_share_of_years_with_one() {
    let run = Written::new(&scenario("rts79", 200, &["commitment.model=none"]), "none");
    let events = run.table("events");
    let spans = events.numbers("start_h").into_iter().zip(events.numbers("duration_h"));
    let in_week_51 = |&(_, (start, length)): &(f64, (f64, f64))| {
        start < 51.0 * 168.0 && start + length > 50.0 * 168.0
    };
    let mut years: Vec<f64> = events
        .numbers("year")
        .into_iter()
        .zip(spans)
        .filter(in_week_51)
        .map(|(year, _)| year)
        .collect();
    years.dedup();
    assert!(years.len() > 10);
    assert_eq!(run.table("weeks").numbers("static_p_shortfall")[50], years.len() as f64 / 200.0);
}

#[test]
fn each_units_transitions_follow_its_life_cycle() {
    let load = load_table((0..300).map(|hour| 20 + hour * 37 % 150));
    let folder = system(&[
        ("load.csv", load.as_str()),
        ("maintenance.csv", "unit,start,end\nB,290,300\nA,100,150\n"),
    ]);
    let log = Written::new(&scenario(folder.path(), 30, &[]), "all").table("transitions");
    let mut states: HashMap<(i64, String), (&str, bool, bool)> = HashMap::new();
    for ((year, unit), kind) in
        log.numbers("year").into_iter().zip(log.texts("unit")).zip(log.texts("kind"))
    {
        let state = states.entry((year as i64, unit)).or_insert(("off", false, false));
        *state = match (kind.as_str(), *state) {
            ("failure" | "initially_failed", (_, false, out)) => ("off", true, out),
            ("repair", ("off", true, out)) => ("off", false, out),
            ("maintenance" | "initially_in_maintenance", ("off", failed, false)) => {
                ("off", failed, true)
            }
            ("maintenance_end", ("off", failed, true)) => ("off", failed, false),
            ("start" | "initially_starting", ("off", false, false)) => ("starting", false, false),
            ("synchronisation", ("starting", ..))
            | ("initially_synchronised", ("off", false, false)) => ("on", false, false),
            ("shutdown", ("on" | "starting", ..)) => ("off", false, false),
            impossible => panic!("{impossible:?}"),
        };
    }
    assert_eq!(states.len(), 90);
}

#[test]
fn leap_years_have_their_day() {
    // Load is lost in the last hour of 29 February, and of the year.
    let load = load_table(
        (0..8784).map(|hour| if hour == 60 * 24 - 1 || hour == 8783 { 130 } else { 50 }),
    );
    let folder = system(&[("units.csv", PERFECT), ("load.csv", &load)]);
    let run = Written::new(&scenario(folder.path(), 2, &[]), "first:1");
    let months = run.table("months");
    assert_eq!(run.summary.hours_per_year, 8784);
    assert_eq!(months.numbers("length_h")[1], 29.0 * 24.0);
    assert_eq!(
        months.numbers("static_eens_mwh"),
        [0., 30., 0., 0., 0., 0., 0., 0., 0., 0., 0., 30.]
    );
    assert_eq!(run.table("weeks").numbers("length_h")[52], 48.0);
    assert_eq!(
        run.table("events").texts("timestamp")[..2],
        ["2024-02-29T23:00:00", "2024-12-31T23:00:00"]
    );
    assert_eq!(run.summary.r#static.lolp.mean, 2.0 / 8784.0);
}

#[test]
fn the_rules_for_logging_pick_their_years() {
    let logged = |name: &str, rule: &str| {
        let run = Written::new(&scenario(name, 12, &[]), rule);
        let mut years = run.table("trajectories").numbers("year");
        years.dedup();
        (years, run)
    };
    assert_eq!(logged("rbts", "first:3").0, [0.0, 1.0, 2.0]);
    assert_eq!(logged("rbts", "years:7,2,7").0, [2.0, 7.0]);
    assert_eq!(logged("rbts", "worst:50").0.len(), 12);
    assert_eq!(logged("rbts", "worst:0").0, [0.0; 0]);
    let (years, run) = logged("rts96", "shortfall");
    let mut with_events = run.table("events").numbers("year");
    with_events.dedup();
    assert!((1..12).contains(&years.len()));
    assert_eq!(years, with_events);
}

#[test]
fn a_varying_reserve_shows_in_the_requirement() {
    let folder = system(&[("load.csv", load_table([50; 24 * 32]))]);
    let by_hour = format!("reserve.spinning_mw={:?}", (0..24).collect::<Vec<_>>());
    let by_month = format!(
        "reserve.regulation_mw={:?}",
        (1..=12).map(|month| month * 100).collect::<Vec<_>>()
    );
    let overrides = [&by_hour, &by_month, "reserve.load_percent=10", "reserve.largest_unit=false"];
    let required = Written::new(&scenario(folder.path(), 1, &overrides), "all")
        .table("trajectories")
        .numbers("required_reserve_mw");
    assert_eq!([required[0], required[7], required[31 * 24 + 3]], [105.0, 112.0, 208.0]);
}

#[test]
fn tables_state_their_format_and_units() {
    let run = Written::new(&scenario("rbts", 1, &[]), "all");
    let file = File::open(run.folder.path().join("trajectories.parquet")).unwrap();
    let schema = ParquetRecordBatchReaderBuilder::try_new(file).unwrap().schema().clone();
    assert_eq!(schema.metadata()["girante.format"], "1");
    assert_eq!(schema.field_with_name("static_shortfall_mwh").unwrap().metadata()["unit"], "MWh");
}
