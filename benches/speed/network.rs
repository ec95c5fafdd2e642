//! The targets of the composite simulation.

use std::collections::HashMap;
use std::fmt::Write;
use std::fs;
use std::hint::black_box;
use std::path::Path;

use girante::{Run, Scenario};

use crate::bus_angle::{Branch, Problem};
use crate::measure::{Job, peak_memory_mb, seconds_per_year, seconds_per_year_in};
use crate::{Figure, Target, baseline, bundled_system, figure, one_thread};

pub fn bundled(_: &Path) -> Vec<Figure> {
    let [b, rts79, rts96hw] = seconds_per_year([
        baseline(),
        one_thread("rts79-dc", 400, &[]),
        one_thread("rts96hw-dc", 30, &[]),
    ]);
    vec![
        figure("rts79-dc static, in B", rts79 / b, Target::AtMost(1.0)),
        figure("rts96hw-dc scheduled, both bases, in B", rts96hw / b, Target::AtMost(10.0)),
    ]
}

fn rows(system: &str, table: &str) -> Vec<HashMap<String, String>> {
    let mut reader =
        csv::Reader::from_path(bundled_system(system).join(table)).expect("a bundled table");
    reader.deserialize().map(|row| row.expect("a row")).collect()
}

fn number(row: &HashMap<String, String>, column: &str) -> f64 {
    row[column].parse().expect("a number")
}

/// The plain way takes a program for each hour, and one more for each of the list's 9 circuits and
/// 14 plants. The states that begin within an hour are not even counted.
pub fn well_being(_: &Path) -> Vec<Figure> {
    const PROGRAMS: u32 = 8736 * (1 + 9 + 14);
    let bus = |row: &HashMap<String, String>, column: &str| number(row, column) as usize - 1;
    let peak: Vec<f64> =
        rows("mrts", "buses.csv").iter().map(|row| number(row, "load_mw")).collect();
    let mut problem = Problem { capacity: vec![0.0; peak.len()], ..Problem::default() };
    rows("mrts", "units.csv")
        .iter()
        .for_each(|row| problem.capacity[bus(row, "bus")] += number(row, "capacity_mw"));
    problem.branches.extend(rows("mrts", "branches.csv").iter().map(|row| Branch {
        ends: [bus(row, "from_bus"), bus(row, "to_bus")],
        physics: Some((number(row, "x_pu") * number(row, "tap"), 0.0)),
        limits: [number(row, "rating_mw"); 2],
        loss: 0.0,
    }));
    let levels: Vec<f64> = rows("mrts", "load.csv")
        .iter()
        .step_by(87)
        .map(|row| number(row, "load_mw") / 5700.0)
        .collect();
    let solve_sample = || {
        for level in &levels {
            problem.load = peak.iter().map(|mw| mw * level).collect();
            black_box(problem.least_curtailment());
        }
    };
    let plain = Job { years: levels.len() as u32, run: Box::new(solve_sample) };
    let [program, ours] =
        seconds_per_year([plain, one_thread("mrts-dc", 5, &["contingencies.skip_failing=false"])]);
    let what = "mrts-dc well-being, times faster than a program per state and contingency";
    vec![figure(what, program * f64::from(PROGRAMS) / ours, Target::AtLeast(100.0))]
}

/// Needs `GIRANTE_PUBLIC_DATA` to name a folder that holds `matpower/case_ACTIVSg2000.m`.
pub fn two_thousand_buses(scratch: &Path) -> Vec<Figure> {
    let path = std::env::var_os("GIRANTE_PUBLIC_DATA")
        .map(|data| Path::new(&data).join("matpower/case_ACTIVSg2000.m"));
    let Some(case) = path.and_then(|path| fs::read_to_string(path).ok()) else {
        println!("2,000 buses: skipped, as GIRANTE_PUBLIC_DATA does not lead to the case");
        return Vec::new();
    };
    let folder = scratch.join("texas");
    write_system(&case, &folder).expect("a scratch system");
    let scenario = Scenario::load_with(&folder, ["network.model=dc", "simulation.years=4"])
        .expect("a valid scenario");
    let run = || drop(Run::new(&scenario).threads(1).simulate().expect("a result"));
    let [b, year] = seconds_per_year_in(3, [baseline(), Job { years: 4, run: Box::new(run) }]);
    let arguments = [
        "run",
        &folder.to_string_lossy(),
        "--set",
        "network.model=dc",
        "--years",
        "10",
        "--threads",
        "2",
    ];
    let memory = peak_memory_mb(&arguments, &scratch.join("texas-result"));
    let mut figures = vec![figure(
        "2,000 buses: seconds a year at B = 2.5 ms",
        year / b * 2.5e-3,
        Target::AtMost(5.0),
    )];
    figures.extend(memory.map(|mb| figure("2,000 buses: peak MB", mb, Target::AtMost(1000.0))));
    figures
}

/// The case's equipment in service, with outage data typical of the RTS and its load shape.
fn write_system(case: &str, folder: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let matrix = |name: &str| -> Vec<Vec<f64>> {
        let rows =
            case.lines().skip_while(|line| !line.starts_with(&format!("mpc.{name} = ["))).skip(1);
        let cells = |line: &str| {
            line.split([' ', '\t', ';']).filter_map(|cell| cell.parse().ok()).collect()
        };
        rows.take_while(|line| !line.starts_with(']')).map(cells).collect()
    };
    let (mut buses, mut peak_mw) = ("id,load_mw,area\n".to_owned(), 0.0);
    for bus in matrix("bus") {
        writeln!(buses, "{},{},{}", bus[0], bus[2], bus[6])?;
        peak_mw += bus[2];
    }
    let mut units = "id,bus,capacity_mw,mttf_h,mttr_h\n".to_owned();
    for (id, unit) in matrix("gen").iter().enumerate().filter(|(_, unit)| unit[7] > 0.0) {
        let outages = if unit[8] >= 350.0 { "1150,100" } else { "1200,50" };
        writeln!(units, "G{id},{},{},{outages}", unit[0], unit[8])?;
    }
    let mut branches =
        "id,from_bus,to_bus,x_pu,rating_mw,tap,failure_rate_per_year,mttr_h\n".to_owned();
    for (id, line) in matrix("branch").iter().enumerate().filter(|(_, line)| line[10] > 0.0) {
        let outages = if line[8] == 0.0 { "0.4,10" } else { "0.02,768" };
        writeln!(
            branches,
            "L{id},{},{},{},{},{},{outages}",
            line[0], line[1], line[3], line[5], line[8]
        )?;
    }
    let mut load = "load_mw\n".to_owned();
    for row in rows("rts79", "load.csv") {
        writeln!(load, "{}", number(&row, "load_mw") / 2850.0 * peak_mw)?;
    }
    fs::create_dir_all(folder)?;
    for (name, text) in [("buses", buses), ("units", units), ("branches", branches), ("load", load)]
    {
        fs::write(folder.join(format!("{name}.csv")), text)?;
    }
    Ok(())
}
