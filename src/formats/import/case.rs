//! A power-flow case, and what turns it into a system: side tables and typical values.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use girante_model::error::Place;
use girante_model::{HOUR, Ticks, suggest};

use super::cost_line::CostLine;
use super::draft::{Draft, Record};
use super::dyr::Machine;
use super::{Sources, dyr, typical};
use crate::input::{
    FAILURE_COLUMNS, Holds, Reader, Series, Source, arranged, open_file, outages, read_series,
};

/// Several formats write this, or more, for no limit.
const NO_LIMIT_MW: f64 = 9999.0;
/// The reactance of a branch that has none in the source.
const LEAST_REACTANCE_PU: f64 = 1e-5;

/// What is in service.
pub struct Case {
    pub place: Place,
    pub base_mva: f64,
    pub frequency_hz: f64,
    pub buses: BTreeMap<usize, Bus>,
    pub generators: Vec<Generator>,
    pub branches: Vec<Branch>,
    /// With the notes so far, and any links and storage.
    pub draft: Draft,
}

#[derive(Default)]
pub struct Bus {
    pub area: usize,
    pub load_mw: f64,
    pub load_mvar: f64,
    /// MW taken and MVAr given, at 1 pu.
    pub shunt: [f64; 2],
    pub v_range_pu: Option<[f64; 2]>,
    pub v_set_pu: Option<f64>,
    pub is_slack: bool,
    pub condenser_mvar: Option<[f64; 2]>,
}

#[derive(Default)]
pub struct Generator {
    pub bus: usize,
    /// Its place among those of its bus, from 1, in service or not.
    pub number: usize,
    pub most_mw: Option<f64>,
    pub output_mw: f64,
    pub reactive_mvar: [f64; 2],
    pub least_mw: f64,
    pub ramp_mw_per_min: Option<f64>,
    pub costs: Option<CostLine>,
    pub start_cost: f64,
    pub technology: &'static str,
    pub machine: Machine,
}

impl Generator {
    fn id(&self) -> String {
        format!("G{}_{}", self.bus, self.number)
    }
}

#[derive(Default)]
pub struct Branch {
    pub ends: [usize; 2],
    /// Its place among those with the same ends, from 1, in service or not.
    pub number: usize,
    /// Resistance, reactance and charging.
    pub impedance_pu: [f64; 3],
    pub ratings_mw: [f64; 3],
    /// Present for a transformer.
    pub tap: Option<f64>,
    pub shift_deg: f64,
    pub is_switch: bool,
}

/// Numbers the things that have the same key.
#[derive(Default)]
pub struct Numbering(HashMap<[usize; 2], usize>);

impl Numbering {
    pub fn next(&mut self, key: [usize; 2]) -> usize {
        *self.0.entry(key).and_modify(|count| *count += 1).or_insert(1)
    }
}

impl Case {
    pub fn new(source: &Source) -> Self {
        Self {
            place: Place::whole(source),
            base_mva: 100.0,
            frequency_hz: 60.0,
            buses: BTreeMap::new(),
            generators: Vec::new(),
            branches: Vec::new(),
            draft: Draft::default(),
        }
    }

    pub fn add_link(&mut self, number: usize, ends: [usize; 2], [forward, backward]: [f64; 2]) {
        if ends[0] == ends[1] || !ends.iter().all(|bus| self.buses.contains_key(bus)) {
            return self.draft.count_left_out("DC links with no two ends in service");
        }
        self.draft.count_assumed(
            "DC links never fail, and carry up to their rating or else their scheduled power",
        );
        let link = Record::new(&format!("DC{number}"))
            .text("from_bus", &ends[0].to_string())
            .text("to_bus", &ends[1].to_string());
        self.draft
            .add("links", link.number("rating_mw", forward).number("reverse_rating_mw", backward));
    }

    pub fn into_draft(mut self, reader: &Reader, import: &Sources) -> Option<Draft> {
        let units = self.units();
        let branches = self.branches();
        let load_mw: f64 = self.buses.values().map(|bus| bus.load_mw).sum();
        if units.is_empty() || load_mw.is_nan() || load_mw <= 0.0 {
            return reader.error(self.place, "holds no generators in service, or no load");
        }
        let is_unit = |id: &str| units.iter().any(|(unit, _)| unit.get("id") == Some(id));
        let machines = self
            .generators
            .iter()
            .map(|one| (one.bus, &one.machine, Some(one.id()).filter(|id| is_unit(id))));
        let mut draft = self.draft;
        let mut dynamic_keys = String::new();
        if let Some(file) = &import.dyr {
            dyr::read(reader, &Source::Disk(file.clone()), &Vec::from_iter(machines), &mut draft)?;
            dynamic_keys = format!("\n[stability]\nfrequency_hz = {:?}\n", self.frequency_hz);
        }
        for (id, bus) in self.buses {
            if bus.v_range_pu.is_none() {
                draft.count_left_out(
                    "Voltage limits, which AC needs, of buses for which the case has none",
                );
            }
            let record = Record::new(&id.to_string()).text("area", &bus.area.to_string());
            let unless_zero = |value: f64| Some(value).filter(|&value| value != 0.0);
            let record = (record.number("load_mw", bus.load_mw).number("load_mvar", bus.load_mvar))
                .number("v_min_pu", bus.v_range_pu.map(|range| range[0]))
                .number("v_max_pu", bus.v_range_pu.map(|range| range[1]))
                .number("v_set_pu", bus.v_set_pu)
                .text("slack", if bus.is_slack { "true" } else { "" })
                .number("shunt_mw", unless_zero(bus.shunt[0]))
                .number("shunt_mvar", unless_zero(bus.shunt[1]))
                .number("condenser_min_mvar", bus.condenser_mvar.map(|range| range[0]))
                .number("condenser_max_mvar", bus.condenser_mvar.map(|range| range[1]));
            draft.add("buses", record);
        }
        let sides = [("units", units, &import.units), ("branches", branches, &import.branches)];
        let added = sides
            .map(|(table, rows, side)| add_rows(reader, &mut draft, table, rows, side.as_deref()));
        add_load(reader, &mut draft, load_mw, import.load.as_deref())?;
        draft.leave_out("Remote voltage control, and the ranges of taps and switched shunts.");
        draft.settings =
            format!("\n[network]\nmodel = \"dc\"\nbase_mva = {:?}\n{dynamic_keys}", self.base_mva);
        added.iter().all(Option::is_some).then(|| draft.finish())
    }

    /// Each with the typical outage data for it.
    fn units(&mut self) -> Vec<(Record, Outages)> {
        let mut units = Vec::new();
        for generator in &self.generators {
            let Some(bus) = self.buses.get_mut(&generator.bus) else {
                self.draft.count_left_out("Generators at buses that are out of service");
                continue;
            };
            let most_mw = generator.most_mw.filter(|&mw| mw < NO_LIMIT_MW);
            let capacity_mw = most_mw.unwrap_or(generator.output_mw);
            let [q_min_mvar, q_max_mvar] =
                generator.reactive_mvar.map(|mvar| mvar.clamp(-1e5, 1e5));
            if capacity_mw <= 0.0 {
                let [low, high] = bus.condenser_mvar.unwrap_or_default();
                bus.condenser_mvar = Some([low + q_min_mvar, high + q_max_mvar]);
            }
            if capacity_mw <= 0.0 && generator.output_mw < 0.0 {
                bus.load_mw -= generator.output_mw;
                self.draft.count_assumed("Generators that only draw power are loads");
            } else if capacity_mw <= 0.0 {
                self.draft.count_assumed("Condensers, and other generators with no capacity, are part of their bus and never fail");
            } else {
                if most_mw.is_none() {
                    self.draft.count_assumed("Generators with no limit have their output as `capacity_mw`, which leaves no reserve");
                }
                let unit = Record::new(&generator.id()).text("bus", &generator.bus.to_string());
                let unit = unit
                    .text("technology", generator.technology)
                    .number("capacity_mw", capacity_mw)
                    .number("dispatch_mw", generator.output_mw.min(capacity_mw))
                    .number("q_min_mvar", q_min_mvar)
                    .number("q_max_mvar", q_max_mvar);
                let if_any = |value: f64| Some(value).filter(|&value| value > 0.0);
                let no_load_cost = generator.costs.and_then(|line| if_any(line.no_load_per_h));
                if no_load_cost.is_some() {
                    self.draft.count_assumed(CostLine::ASSUMED);
                }
                if generator.least_mw > 0.0 || generator.ramp_mw_per_min.is_some() {
                    self.draft.count_assumed(
                        "Minimum outputs and ramps apply once the units are given a `startup_min`",
                    );
                }
                let unit = unit
                    .number("cost_per_mwh", generator.costs.map(|line| line.per_mwh))
                    .number("no_load_cost_per_h", no_load_cost)
                    .number("start_cost", if_any(generator.start_cost))
                    .number("min_output_mw", if_any(generator.least_mw.min(capacity_mw)))
                    .number("ramp_mw_per_min", generator.ramp_mw_per_min);
                units.push((unit, Some(("mttf_h", typical::unit(capacity_mw)))));
            }
        }
        units
    }

    fn branches(&mut self) -> Vec<(Record, Outages)> {
        let mut branches = Vec::new();
        for branch in &self.branches {
            let Branch {
                ends: [from, to], number, impedance_pu: [r_pu, mut x_pu, b_pu], tap, ..
            } = *branch;
            if from == to || !self.buses.contains_key(&from) || !self.buses.contains_key(&to) {
                self.draft.count_left_out("Branches with no two ends in service");
                continue;
            }
            if x_pu.abs() < LEAST_REACTANCE_PU {
                x_pu = LEAST_REACTANCE_PU;
                self.draft.count_assumed("Switches and branches with no reactance have 0.00001 pu");
            }
            let [rating, long_term, short_term] = branch
                .ratings_mw
                .map(|mw| Some(mw).filter(|&mw| mw > 0.0 && mw != NO_LIMIT_MW && mw.is_finite()));
            self.draft.count_assumed(if rating.is_some() {
                "Ratings in MVA hold as MW"
            } else {
                "Branches with no rating, or one of 0 or 9999, have no limit"
            });
            let id = if number == 1 {
                format!("L{from}-{to}")
            } else {
                format!("L{from}-{to}_{number}")
            };
            let record = (Record::new(&id)
                .text("from_bus", &from.to_string())
                .text("to_bus", &to.to_string()))
            .number("r_pu", r_pu)
            .number("x_pu", x_pu)
            .number("b_pu", b_pu)
            .number("tap", tap)
            .number("shift_deg", Some(branch.shift_deg).filter(|&shift| shift != 0.0))
            .number("rating_mw", rating)
            .number("long_term_rating_mw", long_term)
            .number("short_term_rating_mw", short_term);
            let outages = if tap.is_some() { typical::TRANSFORMER } else { typical::LINE };
            branches
                .push((record, (!branch.is_switch).then_some(("failure_rate_per_year", outages))));
        }
        branches
    }
}

/// A failure column, with its value and `mttr_h`.
type Outages = Option<(&'static str, [f64; 2])>;

/// Adds rows with what the side table says of them, and typical outage data where it gives none.
fn add_rows(
    reader: &Reader,
    draft: &mut Draft,
    name: &'static str,
    mut rows: Vec<(Record, Outages)>,
    side: Option<&Path>,
) -> Option<()> {
    const TEXTS: [&str; 6] = ["bus", "from_bus", "to_bus", "technology", "profile", "note"];
    if let Some(path) = side {
        let table = open_file(reader, &Source::Disk(path.to_owned()))?;
        table.require(&["id"])?;
        let ids: Vec<String> = rows
            .iter()
            .map(|(record, _)| record.get("id").unwrap_or_default().to_owned())
            .collect();
        let mut unseen: HashMap<&str, usize> = ids.iter().map(String::as_str).zip(0..).collect();
        table.read_rows(|row| {
            let id = row.required_text("id")?;
            let Some(position) = unseen.remove(id) else {
                return row.error(format!(
                    "`{id}` is repeated, or is not among the case's {name} in service{}",
                    suggest(id, &ids)
                ));
            };
            let (record, typical) = &mut rows[position];
            if FAILURE_COLUMNS.iter().chain(&["mttr_h"]).any(|column| row.text(column).is_some()) {
                outages::required(row, &Series::default());
                *typical = None;
            }
            for (column, text) in
                table.columns().filter_map(|column| Some((column, row.text(column)?)))
            {
                let is_number =
                    !TEXTS.contains(&column) && (row.is_number(column) || text.ends_with('%'));
                let known = std::mem::take(record);
                *record = if is_number {
                    known.number(column, row.number(column, f64::MIN..=f64::MAX))
                } else {
                    known.text(column, text)
                };
            }
            Some(())
        })?;
    }
    for (mut record, typical) in rows {
        if let Some((column, [failures, mttr_h])) = typical {
            record = record
                .number(column, failures)
                .number("mttr_h", mttr_h)
                .text("note", "typical outage data");
            draft.count_assumed(&format!(
                "The {name} whose `note` says so have typical outage data, from the IEEE RTS"
            ));
        }
        draft.add(name, record);
    }
    Some(())
}

fn add_load(reader: &Reader, draft: &mut Draft, case_mw: f64, side: Option<&Path>) -> Option<()> {
    let (mut values, clock, is_shape) = match side {
        None => {
            draft.assume("The load has the typical shape of the IEEE RTS.");
            (typical::load_shape(reader.bundle), None, true)
        }
        Some(path) => {
            let table = arranged(open_file(reader, &Source::Disk(path.to_owned()))?, Holds::Load)?;
            let column = if table.has("shape") { "shape" } else { "load_mw" };
            table.require(&[column])?;
            table.warn_of_others(&[column, "timestamp", "hour"]);
            let (values, hours) = read_series(&table, &[column])?;
            (
                values.concat(),
                hours.start.map(|start| (hours.calendar(), start.offset)),
                column == "shape",
            )
        }
    };
    if is_shape {
        let peak = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        values.iter_mut().for_each(|value| *value = (*value / peak * case_mw * 1e6).round() / 1e6);
        draft.assume(format!("The case's load, {case_mw:.1} MW, is the year's peak."));
    }
    let stamp = clock.map(|(calendar, offset)| {
        let zone =
            offset.and_then(crate::input::zone).map(|zone| zone.to_string()).unwrap_or_default();
        move |hour: usize| {
            format!("{}{zone}", calendar.date(hour as Ticks * HOUR).format(Draft::STAMP))
        }
    });
    draft.add_stamped_series("load.csv", stamp, &[("load_mw".to_owned(), &values)]);
    Some(())
}
