//! PRAS's `.pras` files, versions 0.5 to 0.8.
//!
//! Each region becomes a bus and an area of the transport model, and each line a link. A failure or
//! repair probability per step becomes the rate that gives the same mean time, and so the same
//! availability.

mod file;

use std::collections::HashSet;

use chrono::{Datelike, NaiveDateTime, TimeDelta};
use file::{File, Group, LARGEST_LIMIT_MW};
use girante_model::Calendar;
use girante_model::error::Place;

use super::draft::{Draft, Record};
use crate::input::{Reader, Source, guarded};

pub fn read(reader: &Reader, source: &Source) -> Option<Draft> {
    let bytes = reader.bytes(source)?.into_owned();
    reader.accept(Place::whole(source), guarded(|| Converter::new(&File::open(bytes)?).convert()))
}

struct Converter<'f> {
    file: &'f File,
    draft: Draft,
    profiles: Vec<(String, Vec<f64>)>,
    ids: HashSet<String>,
}

impl<'f> Converter<'f> {
    fn new(file: &'f File) -> Self {
        Self { file, draft: Draft::default(), profiles: Vec::new(), ids: HashSet::new() }
    }

    fn convert(mut self) -> Result<Draft, String> {
        let regions = self.file.group("regions")?.ok_or("has no regions")?;
        let mut loads = Vec::new();
        for (name, load) in regions.names("name")?.iter().zip(regions.loads()?) {
            self.draft.add(
                "buses",
                Record::new(name)
                    .text("area", name)
                    .number("load_mw", load.iter().copied().fold(0.0, f64::max)),
            );
            loads.push((format!("bus_{}", name.replace(char::is_control, " ")), load));
        }
        self.add_generators()?;
        self.add_storage("storages")?;
        self.add_storage("generatorstorages")?;
        self.add_demand_response()?;
        self.add_lines()?;
        self.add_series(&loads);
        if loads.len() > 1 {
            self.draft.settings =
                "\n[network]\nmodel = \"transport\"\nsharing = \"own_load_first\"\n".to_owned();
        }
        // In PRAS, no store discharges to charge another.
        self.draft.settings += "\n[storage]\nlong_recharges_short = false\n";
        self.draft.assume("Outages may begin and end at any instant, with the mean times that the probabilities per step give.");
        if self.file.step_h < 1.0 {
            self.draft.assume(format!(
                "Steps of {:.4} h are averaged over each hour, which lowers peaks.",
                self.file.step_h
            ));
        }
        Ok(self.draft.finish())
    }

    /// A row for each member of a group, with an id that no other row has.
    fn records(
        &mut self,
        group: &Group<'_>,
        places: &[(&str, &str)],
    ) -> Result<Vec<Record>, String> {
        let mut records = Vec::new();
        for name in group.names("name")? {
            let id = (1..)
                .map(|copy| if copy == 1 { name.clone() } else { format!("{name} ({copy})") })
                .find(|id| !self.ids.contains(id))
                .unwrap_or(name);
            records.push(Record::new(&id));
            self.ids.insert(id);
        }
        for &(ours, theirs) in places {
            records = records
                .into_iter()
                .zip(group.names(theirs)?)
                .map(|(record, name)| record.text(ours, &name))
                .collect();
        }
        let probabilities =
            group.values("failureprobability")?.into_iter().zip(group.values("repairprobability")?);
        records
            .into_iter()
            .zip(probabilities)
            .map(|(record, (failure, repair))| self.with_outages(record, failure, repair))
            .collect()
    }

    fn with_outages(
        &mut self,
        mut record: Record,
        failure: Vec<f64>,
        repair: Vec<f64>,
    ) -> Result<Record, String> {
        if failure.iter().all(|&chance| chance == 0.0) {
            return Ok(record.number("forced_outage_rate", 0.0).number("mttr_h", None));
        }
        for (column, profile, chances) in
            [("mttf_h", "failure_profile", failure), ("mttr_h", "repair_profile", repair)]
        {
            let (most, name) = self.peak_and_profile(chances);
            if most <= 0.0 || most > 1.0 {
                return Err(format!(
                    "`{}` has a {profile} that is never above 0, or is above 1",
                    record.get("id").unwrap_or_default()
                )
                .replace("_profile", " probability"));
            }
            record = record.number(column, self.file.step_h / most);
            record = name.into_iter().fold(record, |record, name| record.text(profile, &name));
        }
        Ok(record)
    }

    /// The highest value; and if the values vary, the name of a new profile that is a share of it.
    fn peak_and_profile(&mut self, values: Vec<f64>) -> (f64, Option<String>) {
        let most = values.iter().copied().fold(0.0, f64::max);
        let name = values
            .iter()
            .any(|&value| value < most * (1.0 - 1e-12))
            .then(|| format!("profile_{}", self.profiles.len() + 1));
        self.profiles.extend(
            name.clone().map(|name| (name, values.iter().map(|value| value / most).collect())),
        );
        (most, name)
    }

    /// Gives each record a size, and a profile if that varies.
    fn sized(
        &mut self,
        records: Vec<Record>,
        [size, profile]: [&str; 2],
        series: Vec<Vec<f64>>,
    ) -> Vec<Record> {
        let sized = |(record, values): (Record, Vec<f64>)| {
            let (most, name) = self.peak_and_profile(values);
            record.number(size, most).text(profile, &name.unwrap_or_default())
        };
        records.into_iter().zip(series).map(sized).collect()
    }

    /// Gives each record a figure that cannot vary here.
    fn fixed(
        &mut self,
        records: Vec<Record>,
        column: &str,
        series: Vec<Vec<f64>>,
        convert: impl Fn(f64) -> f64,
    ) -> Vec<Record> {
        records
            .into_iter()
            .zip(series)
            .map(|(record, values)| record.number(column, convert(self.mean(column, &values))))
            .collect()
    }

    fn mean(&mut self, column: &str, values: &[f64]) -> f64 {
        if values.iter().all(|&value| value == values[0]) {
            return values[0];
        }
        self.draft.count_left_out(&format!("The change in time of `{column}`, whose mean is used"));
        values.iter().sum::<f64>() / values.len() as f64
    }

    fn add_generators(&mut self) -> Result<(), String> {
        let Some(group) = self.file.group("generators")? else {
            return Err("has no generators".to_owned());
        };
        let records = self.records(&group, &PLACE)?;
        self.sized(records, ["capacity_mw", "profile"], group.powers("capacity")?)
            .into_iter()
            .for_each(|record| self.draft.add("units", record));
        Ok(())
    }

    fn add_storage(&mut self, name: &str) -> Result<(), String> {
        let Some(group) = self.file.group(name)? else { return Ok(()) };
        let mut records = self.records(&group, &PLACE)?;
        let [to_grid, from_grid] = if name == "storages" {
            ["dischargecapacity", "chargecapacity"]
        } else {
            ["gridinjectioncapacity", "gridwithdrawalcapacity"]
        };
        records = self.sized(records, ["power_mw", "profile"], group.powers(to_grid)?);
        records = self.sized(records, ["charge_mw", "charge_profile"], group.powers(from_grid)?);
        records = self.sized(
            records,
            ["energy_mwh", "energy_profile"],
            group.energies("energycapacity")?,
        );
        if name == "generatorstorages" {
            records = self.sized(records, ["inflow_mw", "inflow_profile"], group.powers("inflow")?);
            records = self.sized(
                records,
                ["store_in_mw", "store_in_profile"],
                group.powers("chargecapacity")?,
            );
            records = self.sized(
                records,
                ["store_out_mw", "store_out_profile"],
                group.powers("dischargecapacity")?,
            );
        }
        records =
            self.fixed(records, "charge_efficiency", group.values("chargeefficiency")?, |share| {
                share
            });
        records = self.fixed(
            records,
            "discharge_efficiency",
            group.values("dischargeefficiency")?,
            |share| share,
        );
        let step_h = self.file.step_h;
        for record in self.fixed(
            records,
            "self_discharge_per_h",
            group.values("carryoverefficiency")?,
            |kept| 1.0 - kept.powf(1.0 / step_h),
        ) {
            self.draft.add("storage", record.number("initial_fraction", 0.0));
            self.draft.count_assumed("Stores start the year empty, as in PRAS");
        }
        Ok(())
    }

    fn add_demand_response(&mut self) -> Result<(), String> {
        let Some(group) = self.file.group("demandresponses")? else { return Ok(()) };
        let mut records = self.records(&group, &PLACE)?;
        let step_h = self.file.step_h;
        records = self.sized(records, ["power_mw", "profile"], group.powers("borrowcapacity")?);
        records = self.fixed(records, "energy_mwh", group.energies("energycapacity")?, |mwh| mwh);
        records =
            self.fixed(records, "payback_mw", group.powers("paybackcapacity")?, |mw| mw.max(1e-3));
        for record in
            self.fixed(records, "payback_h", group.values("allowablepaybackperiod")?, |steps| {
                (steps * step_h).clamp(0.01, 8784.0)
            })
        {
            self.draft.add("demand_response", record);
            self.draft.count_left_out("The interest and the losses of demand response, whose overdue load is served here if it can be");
        }
        Ok(())
    }

    /// Where an interface carries less than its lines could, they end at a hub, and it runs on from there.
    fn add_lines(&mut self) -> Result<(), String> {
        let (Some(lines), Some(interfaces)) =
            (self.file.group("lines")?, self.file.group("interfaces")?)
        else {
            return Ok(());
        };
        let mut records =
            self.records(&lines, &[("from_bus", "region_from"), ("to_bus", "region_to")])?;
        let limits = |group: &Group<'_>| -> Result<Vec<[Vec<f64>; 2]>, String> {
            let both =
                group.powers("forwardcapacity")?.into_iter().zip(group.powers("backwardcapacity")?);
            Ok(both.map(Into::into).collect())
        };
        let of_lines = limits(&lines)?;
        let of_interfaces = limits(&interfaces)?;
        let ends = |group: &Group<'_>| -> Result<Vec<[String; 2]>, String> {
            Ok(group
                .names("region_from")?
                .into_iter()
                .zip(group.names("region_to")?)
                .map(Into::into)
                .collect())
        };
        let line_ends = ends(&lines)?;
        for ([from, to], limit) in ends(&interfaces)?.iter().zip(of_interfaces) {
            // Each line of the interface, and whether it runs the other way.
            let is_member = |(line, ends): (usize, &[String; 2])| {
                (ends.contains(from) && ends.contains(to)).then(|| (line, ends[0] != *from))
            };
            let members: Vec<(usize, bool)> =
                line_ends.iter().enumerate().filter_map(is_member).collect();
            let total = |side: usize, hour: usize| {
                let of_line = |&(line, is_reversed): &(usize, bool)| {
                    of_lines[line][side ^ usize::from(is_reversed)][hour]
                };
                members.iter().map(of_line).sum::<f64>().min(LARGEST_LIMIT_MW)
            };
            if (0..2)
                .any(|side| (0..self.file.hours).any(|hour| limit[side][hour] < total(side, hour)))
            {
                let hub = format!("{from} to {to}");
                self.draft
                    .add("buses", Record::new(&hub).text("area", &hub).number("load_mw", 0.0));
                self.add_link(Record::new(&hub).text("from_bus", &hub).text("to_bus", to), limit);
                for (line, is_reversed) in members {
                    records[line] = std::mem::take(&mut records[line])
                        .text(if is_reversed { "from_bus" } else { "to_bus" }, &hub);
                }
                self.draft.count_assumed("An interface that limits its lines is a link in series with them, through a bus with no load");
            }
        }
        records
            .into_iter()
            .zip(of_lines)
            .for_each(|(record, limits)| self.add_link(record, limits));
        Ok(())
    }

    /// With its hourly limits, forward and backward.
    fn add_link(&mut self, record: Record, limits: [Vec<f64>; 2]) {
        let [(forward_mw, forward), (backward_mw, mut backward)] =
            limits.map(|values| self.peak_and_profile(values));
        // With no profile of its own, the backward limit would follow the forward one.
        if forward.is_some() && backward.is_none() {
            const CONSTANT: &str = "constant";
            if self.profiles.iter().all(|(name, _)| name != CONSTANT) {
                self.profiles.push((CONSTANT.to_owned(), vec![1.0; self.file.hours]));
            }
            backward = Some(CONSTANT.to_owned());
        }
        let record =
            record.number("rating_mw", forward_mw).number("reverse_rating_mw", backward_mw);
        let record = record
            .text("profile", &forward.unwrap_or_default())
            .text("reverse_profile", &backward.unwrap_or_default());
        self.draft.add("links", record);
    }

    /// More than a year becomes weather years of equal weight.
    fn add_series(&mut self, loads: &[(String, Vec<f64>)]) {
        let hours = self.file.hours;
        let start = self.file.start;
        let write = |draft: &mut Draft,
                     [load, profiles]: [&str; 2],
                     start: NaiveDateTime,
                     hours: std::ops::Range<usize>| {
            for (file, columns) in [(load, loads), (profiles, &self.profiles)] {
                draft.add_series(
                    file,
                    Some(start),
                    &columns
                        .iter()
                        .map(|(name, values)| (name.clone(), &values[hours.clone()]))
                        .collect::<Vec<_>>(),
                );
            }
        };
        if hours <= Calendar::MAX_HOURS {
            return write(&mut self.draft, ["load.csv", "profiles.csv"], start, 0..hours);
        }
        let mut first = 0;
        for year in start.year().. {
            let [Some(from), Some(to)] = [year, year + 1]
                .map(|year| start.with_year(year).or((start + TimeDelta::days(1)).with_year(year)))
            else {
                break;
            };
            // Many tools leave out a day of each leap year.
            let length =
                if hours.is_multiple_of(8760) { 8760 } else { (to - from).num_hours() as usize };
            if first + length > hours {
                break;
            }
            let files = ["load", "profiles"].map(|kind| format!("weather/{year}-{kind}.csv"));
            write(&mut self.draft, [&files[0], &files[1]], from, first..first + length);
            let record = Record::default()
                .text("set", "weather")
                .text("alternative", &year.to_string())
                .number("weight", 1.0)
                .text("load_file", &files[0]);
            self.draft.add(
                "series",
                record.text("file", if self.profiles.is_empty() { "" } else { &files[1] }),
            );
            first += length;
        }
        self.draft.assume("Each year of the file is a weather year of equal weight, so indices are per year, not for the whole span.");
        (first..hours).for_each(|_| self.draft.count_left_out("Hours after the last whole year"));
    }
}

const PLACE: [(&str, &str); 2] = [("bus", "region"), ("technology", "category")];
