//! Random small systems, full of the coincidences that break schedulers: equal sizes, start-ups
//! that equal valleys, and outages that fall on the hour.

use std::fmt::Write;
use std::fs;
use std::ops::Range;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::Scenario;

#[derive(Clone, Copy, PartialEq)]
pub enum Costs {
    EnergyOnly,
    All,
}

/// The files of a system and its scenario.
#[derive(Clone, Debug)]
pub struct Fleet {
    pub files: Vec<(&'static str, String)>,
    pub overrides: Vec<String>,
}

impl Fleet {
    pub fn load(&self, commitment: &str) -> Scenario {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in &self.files {
            fs::write(folder.path().join(name), text).unwrap();
        }
        let model = [format!("commitment.model={commitment}")];
        Scenario::load_with(folder.path(), self.overrides.iter().chain(&model)).unwrap()
    }
}

/// A unit's mean capacity, and its row but for the id.
fn unit(costs: Costs) -> impl Strategy<Value = (u32, String)> {
    let extra_cost =
        move || select(if costs == Costs::All { vec![0, 0, 3, 40, 500] } else { vec![0] });
    let kinds = [
        "coal,,1",
        "coal,,1",
        "coal,,1",
        "hydro,monthly,1",
        "solar,daily,1",
        "wind,hourly,1",
        "wind,hourly,5",
    ];
    (
        select(vec![0, 10, 10, 20, 25, 40, 100]),
        select(vec![15, 60, 300, 1_000_000]),
        select(vec![1, 6, 20]),
        select(vec![0, 7, 30, 60, 60, 90, 120, 240, 600, 1800]),
        (0..5, extra_cost(), extra_cost()),
        (0..20, 0..20),
        select(kinds.to_vec()),
    )
        .prop_map(|(size, mttf, mttr, startup, (energy, reserve, no_load), (merit, dry), kind)| {
            (size, format!("{size},{mttf},{mttr},{startup},{energy},{reserve},{no_load},{merit},{dry},{kind}"))
        })
}

fn windows(units: usize, hours: usize) -> impl Strategy<Value = String> {
    vec((0..units, 0..2 * hours, 1..40_usize), 0..5).prop_map(move |windows| {
        let row = |(unit, start, length): (usize, usize, usize)| {
            format!(
                "U{unit},{},{}\n",
                start as f64 / 2.0,
                (start + length).min(2 * hours) as f64 / 2.0
            )
        };
        "unit,start,end\n".to_owned() + &windows.into_iter().map(row).collect::<String>()
    })
}

fn column(header: &str, keys: impl Iterator<Item = u32>, quarters: &[u32]) -> String {
    let rows =
        keys.zip(quarters).map(|(key, &value)| format!("{key},{}\n", f64::from(value) / 4.0));
    format!("{header}\n{}", rows.collect::<String>())
}

pub fn fleets(units: Range<usize>, costs: Costs) -> impl Strategy<Value = Fleet> {
    (units, 1..100_usize).prop_flat_map(move |(units, hours)| {
        let quarters = |count: usize| vec(0..=4_u32, count);
        (
            vec(unit(costs), units),
            vec((0..12_u32, 1..6_usize), hours),
            (quarters(12), quarters(12), quarters(24), quarters(hours)),
            (windows(units, hours), windows(units, hours)),
            (select(vec![0, 0, 10, 35]), select(vec![0, 0, 10]), any::<bool>(), any::<bool>(), any::<u32>()),
        )
            .prop_map(move |(rows, levels, profiles, (maintenance, outages), settings)| {
                let mut units = "id,capacity_mw,mttf_h,mttr_h,startup_min,cost_per_mwh,reserve_cost_per_mwh,\
                                 no_load_cost_per_h,merit,merit_dry,technology,profile,count\n"
                    .to_owned();
                rows.iter().enumerate().for_each(|(id, (_, row))| writeln!(units, "U{id},{row}").unwrap());

                // The year crosses from January into February, where monthly capacities change.
                let installed: u32 = rows.iter().map(|(size, _)| size).sum();
                let start = chrono::NaiveDate::from_ymd_opt(2030, 1, 30).unwrap().and_hms_opt(17, 0, 0).unwrap();
                let mut load = "timestamp,load_mw\n".to_owned();
                let tenths = levels.iter().flat_map(|&(level, length)| std::iter::repeat_n(level, length));
                for (hour, tenths) in tenths.take(hours).enumerate() {
                    let time = start + chrono::TimeDelta::hours(hour as i64);
                    writeln!(load, "{time},{}", installed * tenths / 75 * 5).unwrap();
                }

                let (fixed, percent, largest, errors, seed) = settings;
                let mut overrides = vec![
                    format!("reserve.spinning_mw={fixed}"),
                    format!("reserve.load_percent={percent}"),
                    format!("reserve.largest_unit={largest}"),
                    format!("simulation.seed={seed}"),
                ];
                if errors {
                    overrides.extend(["load.long_term_error=0.1".into(), "load.short_term_error=0.1".into()]);
                    overrides.extend(units.contains("wind").then(|| "wind.short_term_error=0.2".into()));
                }
                let series = "set,alternative,probability,file,merit_column\n\
                              water,wet,0.5,wet.csv,\nwater,dry,0.5,dry.csv,merit_dry\nsun,only,1,sun.csv,\n";
                let files = vec![
                    ("units.csv", units),
                    ("load.csv", load),
                    ("series.csv", series.to_owned()),
                    ("wet.csv", column("month,monthly", 1.., &profiles.0)),
                    ("dry.csv", column("month,monthly", 1.., &profiles.1)),
                    ("sun.csv", column("hour_of_day,daily", 0.., &profiles.2)),
                    ("profiles.csv", column("hour,hourly", 0.., &profiles.3)),
                    ("maintenance.csv", maintenance),
                    ("outages.csv", outages),
                ];
                Fleet { files, overrides }
            })
    })
}
