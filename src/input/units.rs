//! `units.csv`.

use std::collections::HashMap;

use index_vec::IndexVec;

use super::buses::Buses;
use super::suggest;
use super::table::{Row, Table, normalised};
use crate::model::{
    MAX_MW, Outages, ProfileIx, RATE_YEAR_H, SeriesSet, System, Unit, UnitIx, megawatts, ticks,
    watts,
};

pub const COLUMNS: [&str; 17] = [
    "id",
    "capacity_mw",
    "mttf_h",
    "failure_rate_per_year",
    "forced_outage_rate",
    "mttr_h",
    "count",
    "farm",
    "startup_min",
    "cost_per_mwh",
    "reserve_cost_per_mwh",
    "no_load_cost_per_h",
    "merit",
    "technology",
    "profile",
    "bus",
    "maintenance_weeks",
];

const MAX_STARTUP_MIN: f64 = 30.0 * 24.0 * 60.0;
const MAX_COST: f64 = 1e12;

/// The units of a table, where a row with a `count` may stand for several.
pub struct Units<'t> {
    pub units: IndexVec<UnitIx, Unit>,
    rows: IndexVec<UnitIx, Row<'t>>,
    by_id: HashMap<String, UnitIx>,
}

pub fn read<'t>(table: &'t Table<'t>, sets: Option<&[SeriesSet]>) -> Option<Units<'t>> {
    table.require(&["id", "capacity_mw", "mttr_h"])?;
    if !FAILURE_COLUMNS.iter().any(|column| table.has(column)) {
        return table.reader.error(table.place(), format!("a column is missing: {ONE_OF}"));
    }
    let mut units = Units { units: IndexVec::new(), rows: IndexVec::new(), by_id: HashMap::new() };
    let mut lines: HashMap<String, u64> = HashMap::new();
    table.read_rows(|row| {
        let id = row.required_text("id")?;
        let copies = read_row(row, id, sets)?;
        if units.units.len() + copies.len() > System::MAX_UNITS {
            return row.error(format!("a system has at most {} units", System::MAX_UNITS));
        }
        let numbered = copies.iter().map(|unit| unit.id.as_str()).filter(|&copy| copy != id);
        for name in std::iter::once(id).chain(numbered) {
            if let Some(line) = lines.insert(name.to_owned(), row.line) {
                return row
                    .error(format!("the id `{name}` is repeated; it is also on line {line}"));
            }
        }
        for unit in copies {
            units.by_id.insert(unit.id.clone(), units.rows.push(row));
            units.units.push(unit);
        }
        Some(())
    })?;
    if units.units.is_empty() {
        return table.reader.error(table.place(), "no units follow the header");
    }
    let installed_mw: f64 = units.units.iter().map(|unit| megawatts(unit.installed())).sum();
    if installed_mw > 10.0 * MAX_MW {
        let cause =
            format!("the units add up to {installed_mw} MW; the limit is {}", 10.0 * MAX_MW);
        return table.reader.error(table.place(), cause);
    }
    for column in ["startup_min", "cost_per_mwh"].into_iter().filter(|column| table.uses(column)) {
        if let Some(row) = table.rows().find(|row| row.text(column).is_none()) {
            row.warn(format!("`{column}` is empty here; empty cells in this column count as 0"));
        }
    }
    Some(units)
}

/// `sets` is absent if they could not be read.
fn read_row(row: Row<'_>, id: &str, sets: Option<&[SeriesSet]>) -> Option<Vec<Unit>> {
    let capacity_mw = row.required_number("capacity_mw", 0.0..=MAX_MW);
    let cost = |column: &str| row.number(column, 0.0..=MAX_COST).unwrap_or(0.0);
    let technology = technology(row.text("technology").unwrap_or_default());
    let count = row.whole("count", 0..=u16::MAX.into()).unwrap_or(1) as u16;
    let is_renewable = technology.split('_').any(|word| matches!(word, "wind" | "solar"));
    let is_farm = row.flag("farm").unwrap_or(is_renewable && count > 1);
    row.number("maintenance_weeks", 0.0..=53.0);
    let unit = Unit {
        id: id.to_owned(),
        stream_id: id.to_owned(),
        turbines: is_farm.then_some(count),
        outages: if capacity_mw == Some(0.0) { None } else { outages(row) },
        startup: ticks(row.number("startup_min", 0.0..=MAX_STARTUP_MIN).unwrap_or(0.0) / 60.0),
        cost_per_mwh: cost("cost_per_mwh"),
        reserve_cost_per_mwh: cost("reserve_cost_per_mwh"),
        no_load_cost_per_h: cost("no_load_cost_per_h"),
        technology,
        bus: None,
        profile: row.text("profile").zip(sets).and_then(|(name, sets)| profile(row, name, sets)),
        capacity: watts(capacity_mw?),
    };
    if is_farm || count == 1 {
        return Some(vec![unit]);
    }
    let copy = |number: u16| {
        let id = format!("{id}#{number}");
        let stream_id = if number == 1 { unit.id.clone() } else { id.clone() };
        Unit { id, stream_id, ..unit.clone() }
    };
    Some((1..=count).map(copy).collect())
}

/// The name in a form that can be part of a column's name.
fn technology(name: &str) -> String {
    let name = name.to_lowercase();
    let words: Vec<&str> =
        name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    if words.is_empty() { "other".to_owned() } else { words.join("_") }
}

fn profile(row: Row<'_>, name: &str, sets: &[SeriesSet]) -> Option<ProfileIx> {
    let wanted = normalised(name);
    let found = sets.iter().enumerate().find_map(|(set, profiles)| {
        let column = profiles.profile_names.iter().position(|known| *known == wanted)?;
        Some(ProfileIx { set, column })
    });
    found.or_else(|| {
        let hint = suggest(name, sets.iter().flat_map(|set| &set.profile_names));
        row.error(format!("the profile `{name}` is not in profiles.csv or any series{hint}"))
    })
}

pub const FAILURE_COLUMNS: [&str; 3] = ["mttf_h", "failure_rate_per_year", "forced_outage_rate"];
const ONE_OF: &str = "give `mttf_h`, `failure_rate_per_year` or `forced_outage_rate`";

/// A component's failure process, from the first of its three forms that the row gives. The other
/// forms must agree. `None` also stands for a component that never fails.
pub fn outages(row: Row<'_>) -> Option<Outages> {
    /// Published tables round their figures by up to this share.
    const TOLERANCE: f64 = 0.05;
    /// Faster cycles are a mistake of units, and would fill the memory.
    const SHORTEST_CYCLE_H: f64 = 0.1;

    let mttf_h = row.number("mttf_h", 0.0..=f64::MAX);
    let per_year = row.number("failure_rate_per_year", 0.0..=1e6);
    let share = row.number("forced_outage_rate", 0.0..=1.0);
    let mttr_h = row.number("mttr_h", 0.0..=1e9);
    let given = FAILURE_COLUMNS.iter().filter(|column| row.text(column).is_some()).count();
    if given == 0 {
        return row.error(format!("{ONE_OF}; a rate of 0 means that it never fails"));
    }
    let is_unreadable = [mttf_h, per_year, share].iter().flatten().count() < given
        || (mttr_h.is_none() && row.text("mttr_h").is_some());
    if is_unreadable {
        return None;
    }
    if mttf_h == Some(0.0) || share == Some(1.0) {
        return row.error(
            "`mttf_h` must be above 0 and `forced_outage_rate` below 1; \
             for a component that never fails, give a rate of 0",
        );
    }
    if mttf_h.is_none() && [per_year, share].iter().flatten().all(|&rate| rate == 0.0) {
        return None;
    }
    let Some(mttr_h) = mttr_h.filter(|&mttr_h| mttr_h > 0.0) else {
        return row.error("`mttr_h` must be above 0 for a component that can fail");
    };
    let implied_mttf_h = [
        mttf_h,
        per_year.map(|rate| RATE_YEAR_H / rate),
        share.map(|share| mttr_h * (1.0 - share) / share),
    ];
    let mut forms = std::iter::zip(FAILURE_COLUMNS, implied_mttf_h)
        .filter_map(|(column, mttf_h)| Some((column, mttf_h?)));
    let (first, mttf_h) = forms.next()?;
    let outages = Outages { mttf_h, mttr_h };
    let agrees = |other: f64| (other / mttf_h - 1.0).abs() <= TOLERANCE;
    if let Some((column, _)) = forms.find(|&(_, other)| !agrees(other)) {
        return row.error(format!(
            "`{column}` is {}, which contradicts `{first}` and `mttr_h`: they give \
             {:.4} failures a year and a forced outage rate of {:.4}",
            row.text(column)?,
            RATE_YEAR_H / mttf_h,
            outages.unavailability()
        ));
    }
    if mttf_h + mttr_h < SHORTEST_CYCLE_H {
        return row.error(format!(
            "`{first}` and `mttr_h` give a failure every {:.4} h; the limit is {SHORTEST_CYCLE_H} h",
            mttf_h + mttr_h
        ));
    }
    mttf_h.is_finite().then_some(outages)
}

impl Units<'_> {
    /// Puts each unit at its bus. Without a network, it need not have one.
    pub fn place(&mut self, buses: &Buses<'_>, has_network: bool) {
        for (position, &row) in self.rows.iter_enumerated() {
            let is_copy = position > 0 && self.rows[position - 1].line == row.line;
            self.units[position].bus = match row.text("bus") {
                _ if is_copy => self.units[position - 1].bus,
                Some(_) => buses.find(row, "bus"),
                None if has_network => row.error("this unit has no `bus`, which a network needs"),
                None => None,
            };
        }
    }

    /// The units by rising value of `column`. Ties keep the order of the rows.
    pub fn order_by(&self, column: &str) -> Vec<UnitIx> {
        let mut keys: IndexVec<UnitIx, f64> = IndexVec::new();
        for copies in self.rows.raw.chunk_by(|a, b| a.line == b.line) {
            let row = copies[0];
            if row.text(column).is_none() {
                row.warn(format!("`{column}` is empty, so the unit goes last in that order"));
            }
            let key = row.number(column, 0.0..=MAX_COST).unwrap_or(f64::INFINITY);
            keys.extend(std::iter::repeat_n(key, copies.len()));
        }
        sorted_by(&keys)
    }

    pub fn order_by_cost(&self) -> Vec<UnitIx> {
        sorted_by(&self.units.iter().map(|unit| unit.cost_per_mwh).collect())
    }

    /// The unit that `column` names in a row of another table.
    pub fn find(&self, row: Row<'_>, column: &str) -> Option<UnitIx> {
        let id = row.required_text(column)?;
        let lone = id.strip_suffix("#1").and_then(|row_id| self.by_id.get(row_id));
        self.by_id.get(id).or(lone).copied().or_else(|| {
            row.error(if self.by_id.contains_key(&format!("{id}#1")) {
                format!("`{id}` stands for several units; name one, such as `{id}#1`")
            } else {
                let hint = suggest(id, self.units.iter().map(|unit| &unit.id));
                format!("the unit `{id}` is not in units.csv{hint}")
            })
        })
    }
}

fn sorted_by(keys: &IndexVec<UnitIx, f64>) -> Vec<UnitIx> {
    let mut order: Vec<UnitIx> = keys.indices().collect();
    order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
    order
}
