//! The speed and memory targets, each measured beside its reference in the same run.
//!
//! `cargo bench` runs them all, and `cargo bench -- WORD` the groups whose name holds the word.
//! The exit status is 1 if a target is missed.

mod ac;
mod areas;
mod baseline;
#[path = "../../tests/plain/bus_angle.rs"]
mod bus_angle;
mod economic;
mod loading;
mod measure;
mod methods;
mod network;
mod security;
mod stores;
mod studies;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use baseline::Baseline;
use girante::{Run, Scenario};
use measure::{Job, girante, peak_memory_mb, seconds_per_year, seconds_per_year_in};
use parquet::file::reader::{FileReader, SerializedFileReader};

const STATIC_ONLY: &str = "commitment.model=none";

type Group = fn(&Path) -> Vec<Figure>;

fn main() -> ExitCode {
    let groups: [(&str, Group); 25] = [
        ("static", static_only),
        ("commitment", commitment),
        ("economic-pglib", economic::pglib_years),
        ("economic-production", economic::imported_production),
        ("storage", storage),
        ("stores-standby", stores::on_standby),
        ("stores-iberia", stores::iberia),
        ("areas-europe", areas::europe),
        ("areas-rts96", areas::rts96),
        ("scale", scale),
        ("threads", threads),
        ("trajectories", trajectories),
        ("memory", memory),
        ("loading", loading::weather_years),
        ("network", network::bundled),
        ("well-being", network::well_being),
        ("texas", network::two_thousand_buses),
        ("ac-peer", ac::beside_pandapower),
        ("ac-studies", ac::published_studies),
        ("stability-peer", security::beside_andes),
        ("yard", security::twenty_bays),
        ("studies", studies::bundled),
        ("precision", methods::precision),
        ("rare-events", methods::rare_events),
        ("agreement", methods::agreement),
    ];
    let word =
        std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let scratch = tempfile::tempdir().expect("a scratch folder");
    let mut all_met = true;
    for (_, group) in groups.into_iter().filter(|(name, _)| name.contains(&word)) {
        for Figure { what, value, target } in group(scratch.path()) {
            let (goal, met) = match target {
                Target::AtLeast(least) => (format!("at least {least}"), value >= least),
                Target::AtMost(most) => (format!("at most {most}"), value <= most),
                Target::None => (String::new(), true),
            };
            println!("{what:<76}{value:>9.3}  {goal}{}", if met { "" } else { "  MISSED" });
            all_met &= met;
        }
    }
    if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

struct Figure {
    what: String,
    value: f64,
    target: Target,
}

enum Target {
    AtLeast(f64),
    AtMost(f64),
    None,
}

fn figure(what: impl Into<String>, value: f64, target: Target) -> Figure {
    Figure { what: what.into(), value, target }
}

fn bundled_system(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("data").join(name)
}

fn baseline() -> Job<'static> {
    let (mut baseline, years) = (Baseline::new(&bundled_system("rts96")), 200);
    Job { years, run: Box::new(move || baseline.simulate(years)) }
}

fn simulation(name: &str, years: u32, overrides: &[&str], threads: usize) -> Job<'static> {
    let exactly = format!("simulation.years={years}");
    let scenario =
        Scenario::load_with(name, [overrides, &[&exactly]].concat()).expect("a valid scenario");
    let run = move || drop(Run::new(&scenario).threads(threads).simulate().expect("a result"));
    Job { years, run: Box::new(run) }
}

fn one_thread(name: &str, years: u32, overrides: &[&str]) -> Job<'static> {
    simulation(name, years, overrides, 1)
}

fn static_only(_: &Path) -> Vec<Figure> {
    let [b, rts96] = seconds_per_year([baseline(), one_thread("rts96", 10_000, &[STATIC_ONLY])]);
    vec![
        figure("B, ms a year", b * 1e3, Target::None),
        figure("rts96 static, ms a year", rts96 * 1e3, Target::None),
        figure("rts96 static, times faster than B", b / rts96, Target::AtLeast(40.0)),
    ]
}

fn commitment(scratch: &Path) -> Vec<Figure> {
    let with_costs = changed_rts96(scratch, "costs", "no_load_cost_per_h", "300");
    let [b, rts96, rts96hw, errors, instant, release] = seconds_per_year([
        baseline(),
        one_thread("rts96", 200, &[]),
        one_thread("rts96hw", 200, &[]),
        one_thread("rts96hw-errors", 200, &[]),
        one_thread("rts96", 200, &["commitment.model=instant"]),
        one_thread("rts96", 100, &[&with_costs]),
    ]);
    vec![
        figure("rts96 scheduled, in B", rts96 / b, Target::AtMost(1.0)),
        figure("rts96hw scheduled, in B", rts96hw / b, Target::AtMost(1.5)),
        figure("rts96hw-errors scheduled, in B", errors / b, Target::None),
        figure("rts96 instant, in B", instant / b, Target::None),
        figure("rts96 scheduled with no-load costs, in B", release / b, Target::AtMost(8.0)),
    ]
}

fn storage(scratch: &Path) -> Vec<Figure> {
    let system = changed_rts96(scratch, "batteries", "count", "1");
    let header =
        "id,power_mw,energy_mwh,charge_efficiency,self_discharge_per_h,mttf_h,mttr_h\n".to_owned();
    let batteries = (1..=10).fold(header, |table, n| {
        format!("{table}B{n},{},{},0.9,0.0001,1500,30\n", 20 + 5 * n, 200 - 10 * n)
    });
    fs::write(scratch.join("batteries/storage.csv"), batteries).expect("a scratch system");
    let [b, static_only, scheduled, renewable] = seconds_per_year([
        baseline(),
        one_thread("rts96", 4000, &[&system, STATIC_ONLY]),
        one_thread("rts96", 200, &[&system]),
        one_thread("rts96-renewable", 5, &[]),
    ]);
    vec![
        figure(
            "rts96 with ten batteries, static: times faster than B",
            b / static_only,
            Target::AtLeast(10.0),
        ),
        figure("the same, scheduled, in B", scheduled / b, Target::AtMost(2.0)),
        figure("rts96-renewable, in B", renewable / b, Target::None),
    ]
}

/// Writes RTS-96 with one more column in `units.csv`, and gives the override that selects it.
fn changed_rts96(scratch: &Path, name: &str, column: &str, value: &str) -> String {
    let (source, folder) = (bundled_system("rts96"), scratch.join(name));
    let units = fs::read_to_string(source.join("units.csv")).expect("a bundled table");
    let cells = std::iter::once(column).chain(std::iter::repeat(value));
    let units: String =
        units.lines().zip(cells).map(|(line, cell)| format!("{line},{cell}\n")).collect();
    fs::create_dir_all(&folder)
        .and_then(|()| fs::write(folder.join("units.csv"), units))
        .and_then(|()| fs::copy(source.join("load.csv"), folder.join("load.csv")))
        .expect("a scratch system");
    format!("system={}", folder.display())
}

fn scale(scratch: &Path) -> Vec<Figure> {
    let system = changed_rts96(scratch, "tenfold", "count", "10");
    let tenfold = [system.as_str(), "load.scale=10"];
    let system = changed_rts96(scratch, "hundredfold", "count", "100");
    let hundredfold = [system.as_str(), "load.scale=100"];
    let [static_1, static_10, scheduled_1, scheduled_10, scheduled_100] = seconds_per_year([
        one_thread("rts96", 4000, &[STATIC_ONLY]),
        one_thread("rts96", 400, &[&tenfold[..], &[STATIC_ONLY]].concat()),
        one_thread("rts96", 200, &[]),
        one_thread("rts96", 20, &tenfold),
        one_thread("rts96", 2, &hundredfold),
    ]);
    vec![
        figure(
            "ten times the units and load, static: times the time",
            static_10 / static_1,
            Target::AtMost(20.0),
        ),
        figure("the same, scheduled", scheduled_10 / scheduled_1, Target::AtMost(20.0)),
        figure("9,600 units against 960", scheduled_100 / scheduled_10, Target::AtMost(20.0)),
    ]
}

fn threads(_: &Path) -> Vec<Figure> {
    let cases: [(&str, &str, u32, &[&str]); 2] = [
        ("rts96 static", "rts96", 50_000, &[STATIC_ONLY]),
        ("rts96hw scheduled", "rts96hw", 1200, &[]),
    ];
    let speed_up = |(what, name, years, overrides): (&str, &str, u32, &[&str])| {
        let [one, two] = seconds_per_year_in(
            5,
            [1, 2].map(|threads| simulation(name, years, overrides, threads)),
        );
        figure(format!("{what}, two threads against one"), one / two, Target::AtLeast(1.8))
    };
    cases.map(speed_up).into()
}

fn trajectories(scratch: &Path) -> Vec<Figure> {
    let logged = |name: &str| {
        let arguments = ["run", name, "--threads", "1", "--years", "100", "--trajectories", "all"];
        let mut command = girante(&arguments, &scratch.join(name));
        Job {
            years: 100,
            run: Box::new(move || assert!(command.status().is_ok_and(|status| status.success()))),
        }
    };
    let [b, rts96, rts96hw] = seconds_per_year([baseline(), logged("rts96"), logged("rts96hw")]);
    // The target is stated for a machine on which B is 2.5 ms.
    let rates = |name: &str, year: f64| {
        let rate = |table: &str| {
            rows_in(&scratch.join(name).join(table)) / 100.0 / 1e6 / (year / b * 2.5e-3)
        };
        let (hourly, transitions) = (rate("trajectories.parquet"), rate("transitions.parquet"));
        [
            figure(
                format!("{name}, all years logged: million rows a second at B = 2.5 ms"),
                hourly + transitions,
                Target::AtLeast(1.0),
            ),
            figure("the same, counting only the hourly rows", hourly, Target::None),
        ]
    };
    rates("rts96", rts96).into_iter().chain(rates("rts96hw", rts96hw)).collect()
}

fn rows_in(table: &Path) -> f64 {
    let reader = SerializedFileReader::try_from(table).expect("a Parquet file");
    reader.metadata().file_metadata().num_rows() as f64
}

fn memory(scratch: &Path) -> Vec<Figure> {
    let out = scratch.join("memory");
    let peak = |years: &str, logged: &str| {
        peak_memory_mb(
            &["run", "rts96hw", "--threads", "2", "--years", years, "--trajectories", logged],
            &out,
        )
    };
    let (Some(long), Some(few), Some(many)) =
        (peak("100000", "worst:10"), peak("200", "all"), peak("2000", "all"))
    else {
        return Vec::new();
    };
    vec![
        figure("rts96hw, 100,000 years: peak MB", long, Target::AtMost(150.0)),
        figure("rts96hw, all trajectories of 2,000 years: peak MB", many, Target::AtMost(150.0)),
        figure("the same, against 200 years", many / few, Target::AtMost(1.2)),
    ]
}
