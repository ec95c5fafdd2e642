//! Random small systems, full of the coincidences that break schedulers: equal sizes, start-ups
//! that equal valleys, and outages that fall on the hour.

use std::fmt::Write;
use std::fs;
use std::ops::Range;

use girante_model::Scenario;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

/// What a fleet may have, besides start-up times and energy costs.
#[derive(Clone, Copy)]
pub struct Mix {
    pub costs: bool,
    /// Minimum times and failed starts.
    pub limits: bool,
    /// Derated states, units that must run, and an operator who corrects errors.
    pub states: bool,
    pub stores: bool,
    /// Minimum outputs, ramps, negative costs, and reserves that depend on them.
    pub outputs: bool,
}

impl Mix {
    pub const PLAIN: Self =
        Self { costs: false, limits: false, states: false, stores: false, outputs: false };
}

/// One of `values`, or else the first.
fn if_on<T: Clone + std::fmt::Debug + 'static>(
    is_on: bool,
    values: &[T],
) -> impl Strategy<Value = T> + use<T> {
    select(values[..if is_on { values.len() } else { 1 }].to_vec())
}

/// The tables of stores, whose rows end in `bus`. The profile `hourly` must exist.
pub fn stores(most: usize, buses: usize) -> impl Strategy<Value = [(&'static str, String); 2]> {
    let storage = (
        select(&["10,20", "10,40", "20,40", "35,20"][..]),
        select(&["1,1,0", "1,1,0", "0.8,0.9,0", "0.9,1,0.05"][..]),
        select(&[",,,,", ",,,,", "4,,,,", ",8,hourly,,", "5,30,hourly,10,6"][..]),
        select(&["1,", "1,", "0,", "0.5,", "1,hourly"][..]),
        select(&[",,", ",,", "7,,", "90,,", ",hourly,", "7,,hourly"][..]),
        select(&[",,", ",,", ",,", ",,", "hourly,,", ",hourly,", "hourly,hourly,hourly"][..]),
        select(&[",", ",", "20,3"][..]),
    )
        .prop_map(|(size, losses, flows, start, planning, profiles, outages)| {
            // The last profile needs a `store_out_mw`.
            let profiles = if flows.ends_with(',') {
                profiles.replace("hourly,hourly,hourly", "hourly,hourly,")
            } else {
                profiles.to_owned()
            };
            format!("{size},{losses},{flows},{start},{planning},{profiles},{outages}")
        });
    let response = select(&["10,15,,,,,", "10,15,,,year,,", "8,30,3,,,,", "15,20,5,4,,30,2"][..])
        .prop_map(str::to_owned);
    let table = |header: &str, prefix: &str, rows: Vec<(String, usize)>| {
        let rows =
            rows.iter().enumerate().map(|(id, (row, bus))| format!("{prefix}{id},{row},{bus}\n"));
        format!("id,power_mw,energy_mwh,{header},mttf_h,mttr_h,bus\n{}", rows.collect::<String>())
    };
    (vec((storage, 0..buses), most.min(1)..=most), vec((response, 0..buses), 0..=most / 2)).prop_map(move |(storage, response)| {
        let header = "charge_efficiency,discharge_efficiency,self_discharge_per_h,charge_mw,inflow_mw,inflow_profile,\
            store_in_mw,store_out_mw,initial_fraction,profile,startup_min,min_level_profile,max_level_profile,\
            charge_profile,energy_profile,store_out_profile";
        [("storage.csv", table(header, "S", storage)), ("demand_response.csv", table("payback_h,payback_mw,period", "R", response))]
    })
}

/// A chain that jumps over its derated states in one direction only.
fn states(id: usize, size: u32) -> String {
    let (full, most, half) = (f64::from(size), 0.75 * f64::from(size), 0.5 * f64::from(size));
    format!(
        "U{id},up,{full},worn,600\nU{id},up,{full},down,100\nU{id},worn,{most},weak,900\nU{id},worn,{most},up,500\n\
         U{id},weak,{half},down,900\nU{id},weak,{half},up,900\nU{id},down,0,weak,1500\n"
    )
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
        super::load(folder.path(), self.overrides.iter().chain(&model))
    }
}

/// A unit's mean capacity, its row but for the id, and whether it has derated states.
fn unit(mix: Mix) -> impl Strategy<Value = (u32, String, bool)> {
    let extra_cost = move || if_on(mix.costs, &[0, 0, 3, 40, 500]);
    let lead = move || if_on(mix.limits, &[0.0, 0.0, 1.0, 2.5, 4.0, 12.0]);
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
        (lead(), lead(), if_on(mix.limits, &["0,", "0,", "0.3,", "0.6,0.5"]), extra_cost()),
        (if_on(mix.states, &[false, false, false, false, true]), if_on(mix.states, &[false, false, true])),
        (if_on(mix.outputs, &[0.0, 0.2, 0.5, 0.8, 1.0]), if_on(mix.outputs, &[None, None, Some(0.1), Some(0.4)]), if_on(mix.outputs, &[0, 0, 2])),
    )
        .prop_map(|(size, mttf, mttr, startup, (energy, reserve, no_load), (merit, dry), kind, limits, (must_run, derates), (minimum, ramp, subsidy))| {
            let (energy, minimum) = (energy - subsidy, minimum * f64::from(size));
            let ramp = ramp.map(|share: f64| (share * f64::from(size.max(1)) / 60.0).to_string()).unwrap_or_default();
            let (up, down, failed_starts, start) = limits;
            let first = format!("{size},{mttf},{mttr},{startup},{energy},{reserve},{no_load},{merit},{dry},{kind}");
            (size, format!("{first},{up},{down},{failed_starts},{start},{must_run},{minimum},{ramp}"), derates && size > 0 && kind.ends_with('1'))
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

pub fn fleets(units: Range<usize>, mix: Mix) -> impl Strategy<Value = Fleet> {
    (units, 1..100_usize).prop_flat_map(move |(units, hours)| {
        let quarters = |count: usize| vec(0..=4_u32, count);
        (
            vec(unit(mix), units),
            vec((0..12_u32, 1..6_usize), hours),
            (quarters(12), quarters(12), quarters(24), quarters(hours)),
            (windows(units, hours), windows(units, hours)),
            (select(vec![0, 0, 10, 35]), select(vec![0, 0, 10]), any::<bool>(), any::<bool>(), any::<u32>()),
(stores(if mix.stores { 4 } else { 0 }, 1), if_on(mix.states, &[false, true]), if_on(mix.outputs, &[None, None, Some("reserve.response_min=30"), Some("reserve.downward_mw=10")])),
)
            .prop_map(move |(rows, levels, profiles, (maintenance, outages), settings, (stores, corrects, reserve))| {
                let mut units = "id,capacity_mw,mttf_h,mttr_h,startup_min,cost_per_mwh,reserve_cost_per_mwh,\
                                 no_load_cost_per_h,merit,merit_dry,technology,profile,count,\
                min_up_h,min_down_h,start_failure_probability,failed_start_h,start_cost,must_run,min_output_mw,ramp_mw_per_min\n"
                    .to_owned();
                rows.iter().enumerate().for_each(|(id, (_, row, _))| writeln!(units, "U{id},{row}").unwrap());

                // The year crosses from January into February, where monthly capacities change.
                let installed: u32 = rows.iter().map(|(size, ..)| size).sum();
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
                    format!("commitment.corrects_errors={corrects}"),
                    "indices.production=false".into(),
                ];
                overrides.extend(reserve.map(str::to_owned));
                if errors {
                    overrides.extend(["load.long_term_error=0.1".into(), "load.short_term_error=0.1".into()]);
                    overrides.extend(units.contains("wind").then(|| "wind.short_term_error=0.2".into()));
                }
                let series = "set,alternative,probability,file,merit_column\n\
                              water,wet,0.5,wet.csv,\nwater,dry,0.5,dry.csv,merit_dry\nsun,only,1,sun.csv,\n";
                let chains = rows.iter().enumerate().filter(|(_, row)| row.2).map(|(id, row)| states(id, row.0));
                let mut files = vec![
                    ("states.csv", chains.fold("unit,state,capacity_mw,next_state,rate_per_year\n".to_owned(), |all, one| all + &one)),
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
                files.extend(stores);
                Fleet { files, overrides } }) })
}
