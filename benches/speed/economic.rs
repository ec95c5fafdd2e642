//! Economic operation of real fleets.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use girante::Import;
use serde_json::Value;

use crate::measure::{peak_memory_mb, seconds_per_year_in};
use crate::{Figure, STATIC_ONLY, Target, baseline, figure, one_thread};

/// Needs `GIRANTE_PGLIB_UC` to name a copy of the IEEE PES library pglib-uc.
pub fn pglib_years(scratch: &Path) -> Vec<Figure> {
    let Some(library) = std::env::var_os("GIRANTE_PGLIB_UC") else {
        println!("pglib-uc: skipped, as GIRANTE_PGLIB_UC is not set");
        return Vec::new();
    };
    let cases = [
        ("rts_gmlc/2020-07-06", 200, 10.0, 400.0),
        ("rts_gmlc/2020-01-27", 200, 10.0, 400.0),
        ("ferc/2015-07-01_hw", 30, 150.0, 4000.0),
    ];
    let mut figures = Vec::new();
    for (name, years, year_target, plan_target) in cases {
        let (case, folder) = (Path::new(&library).join(format!("{name}.json")), scratch.join(name));
        write_year(&case, &folder).expect("a case of pglib-uc");
        let system = folder.to_string_lossy();
        let [year, plan] = year_and_plan(&system, years, &[]);
        let arguments = ["run", &system, "--threads", "1", "--years", "10"];
        let memory = peak_memory_mb(&arguments, &folder.join("result"));
        figures.extend([
            figure(format!("{name}, a year, in B"), year, Target::AtMost(year_target)),
            figure("its plan, in B", plan, Target::AtMost(plan_target)),
        ]);
        figures.extend(memory.map(|mb| figure("its peak MB", mb, Target::AtMost(300.0))));
    }
    figures
}

/// The time of a year and of the plan, in B, for a scenario with one forecast.
pub fn year_and_plan(scenario: &str, years: u32, keys: &[&str]) -> [f64; 2] {
    let jobs = [baseline(), one_thread(scenario, 1, keys), one_thread(scenario, years, keys)];
    // Each run makes the plan once.
    let [b, short_run, mean_year] = seconds_per_year_in(4, jobs);
    let year = (mean_year * f64::from(years) - short_run) / f64::from(years - 1);
    [year / b, (short_run - year) / b]
}

/// Needs `GIRANTE_PUBLIC_DATA` to name a folder that holds `rts-gmlc`.
pub fn imported_production(scratch: &Path) -> Vec<Figure> {
    let Some(data) = std::env::var_os("GIRANTE_PUBLIC_DATA") else {
        println!("RTS-GMLC: skipped, as GIRANTE_PUBLIC_DATA is not set");
        return Vec::new();
    };
    let folder = scratch.join("gmlc");
    Import::new(Path::new(&data).join("rts-gmlc")).write(&folder).expect("RTS-GMLC");
    let run = |production: &str| {
        one_thread(&folder.to_string_lossy(), 200, &[STATIC_ONLY, "network.model=none", production])
    };
    let jobs = [baseline(), run("indices.production=true"), run("indices.production=false")];
    let [b, with, without] = seconds_per_year_in(7, jobs);
    vec![
        figure("imported RTS-GMLC, static, with production, in B", with / b, Target::AtMost(2.0)),
        figure("the same, without", without / b, Target::None),
    ]
}

/// The case's two days, repeated for 52 weeks. Its renewables become one unit that never fails.
fn write_year(case: &Path, folder: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let case: Value = serde_json::from_slice(&fs::read(case)?)?;
    let members = |key: &str| case[key].as_object().into_iter().flatten();
    let hourly = |values: &Value| Vec::from_iter((0..48).map(|hour| number(&values[hour])));
    let (load, mut renewable) = (hourly(&case["demand"]), vec![0.0; 48]);
    for (_, plant) in members("renewable_generators") {
        let most = hourly(&plant["power_output_maximum"]);
        renewable.iter_mut().zip(most).for_each(|(total, own)| *total += own);
    }
    let peak_mw = renewable.iter().copied().fold(1.0, f64::max);
    let mut units = format!(
        "id,technology,profile,forced_outage_rate,mttr_h,capacity_mw,min_output_mw,ramp_mw_per_min,\
         min_up_h,min_down_h,startup_min,must_run,cost_per_mwh,no_load_cost_per_h,start_cost\n\
         renewable,wind,renewable,0,50,{peak_mw},,,,,0,,,,\n"
    );
    for (id, unit) in members("thermal_generators") {
        if number(&unit["power_output_maximum"]) > 0.0 {
            writeln!(units, "{id},thermal,,0.05,50,{}", thermal_cells(unit))?;
        }
    }
    let table = |name: &str, values: &[f64], scale: f64| {
        let rows = values.iter().cycle().take(52 * 168).map(|value| format!("{}\n", value / scale));
        format!("{name}\n") + &String::from_iter(rows)
    };
    let reserve_percent =
        100.0 * hourly(&case["reserves"]).iter().sum::<f64>() / load.iter().sum::<f64>();
    fs::create_dir_all(folder)?;
    fs::write(folder.join("units.csv"), units)?;
    fs::write(folder.join("load.csv"), table("load_mw", &load, 1.0))?;
    fs::write(folder.join("profiles.csv"), table("renewable", &renewable, peak_mw))?;
    let scenario = format!("system = \".\"\nreserve.load_percent = {reserve_percent:.2}\n");
    Ok(fs::write(folder.join("scenario.toml"), scenario)?)
}

/// From `capacity_mw` on. The library has no start-up times, so they are half the minimum down time.
fn thermal_cells(unit: &Value) -> String {
    let [least_mw, full_mw, hourly_ramp_mw] =
        ["power_output_minimum", "power_output_maximum", "ramp_up_limit"]
            .map(|key| number(&unit[key]));
    let [up_h, down_h] =
        ["time_up_minimum", "time_down_minimum"].map(|key| number(&unit[key]).min(24.0));
    let last_cost = |key: &str| {
        unit[key].as_array().and_then(|points| points.last()).map_or(0.0, |at| number(&at["cost"]))
    };
    let (least, full) =
        (number(&unit["piecewise_production"][0]["cost"]), last_cost("piecewise_production"));
    // The slope of the line through both ends, unless its no-load cost would be negative.
    let per_mwh = ((full - least) / (full_mw - least_mw)).min(full / full_mw);
    format!(
        "{full_mw},{least_mw},{},{up_h},{down_h},{},{},{per_mwh},{},{}",
        hourly_ramp_mw / 60.0,
        if down_h > 1.0 { 30.0 * down_h } else { 10.0 },
        number(&unit["must_run"]) > 0.0,
        (full - per_mwh * full_mw).max(0.0),
        last_cost("startup"),
    )
}

fn number(value: &Value) -> f64 {
    value.as_f64().expect("a number")
}
