//! The columns that only the AC model reads. What it needs is required, and never guessed.

use girante_model::{BranchAc, BusAc, MAX_MW, Machine, NetworkModel, NetworkSettings, watts};

use crate::input::reading::row::Row;
use crate::input::reading::table::Table;

pub const BUS_COLUMNS: [&str; 12] = [
    "load_mvar",
    "v_min_pu",
    "v_max_pu",
    "v_set_pu",
    "slack",
    "shunt_mw",
    "ac_shunt_mw",
    "shunt_mvar",
    "shunt_min_mvar",
    "shunt_max_mvar",
    "condenser_min_mvar",
    "condenser_max_mvar",
];
pub const BRANCH_COLUMNS: [&str; 4] = ["r_pu", "b_pu", "tap_min", "tap_max"];
pub const UNIT_COLUMNS: [&str; 3] = ["q_min_mvar", "q_max_mvar", "dispatch_mw"];

const POWER: std::ops::RangeInclusive<f64> = -MAX_MW..=MAX_MW;

/// Reads the AC columns of one table, if the model is AC and the table has those that it must have.
#[derive(Clone, Copy)]
pub struct Electrical(bool);

impl Electrical {
    /// `adjusts` is a setting, its value, and a column without which it could do nothing.
    fn new(
        table: &Table<'_>,
        settings: &NetworkSettings,
        required: &[&str],
        adjusts: Option<(&str, bool, &str)>,
    ) -> Self {
        let missing = required.iter().filter(|column| !table.has(column)).map(|column| {
            format!("the column `{column}` is missing, which `network.model` \"ac\" needs")
        });
        let idle = adjusts
            .filter(|&(_, is_set, column)| is_set && !table.uses(column))
            .map(|(key, _, column)| format!("`network.{key}` is set, but no row has a `{column}`"));
        let causes =
            Vec::from_iter(missing.chain(idle).filter(|_| settings.model == NetworkModel::Ac));
        causes.iter().for_each(|cause| table.reader.refuse(table.place(), cause));
        Self(settings.model == NetworkModel::Ac && causes.is_empty())
    }

    pub fn of_buses(table: &Table<'_>, settings: &NetworkSettings) -> Self {
        Self::new(
            table,
            settings,
            &BUS_COLUMNS[..3],
            Some(("adjust_shunts", settings.adjust_shunts, "shunt_min_mvar")),
        )
    }

    pub fn of_branches(table: &Table<'_>, settings: &NetworkSettings) -> Self {
        Self::new(
            table,
            settings,
            &BRANCH_COLUMNS[..2],
            Some(("adjust_taps", settings.adjust_taps, "tap_min")),
        )
    }

    pub fn of_units(table: &Table<'_>, settings: &NetworkSettings) -> Self {
        Self::new(table, settings, &UNIT_COLUMNS[..2], None)
    }

    /// Its `reactive_share` is its `load_mvar`, until the load is shared out.
    pub fn bus(self, row: Row<'_>, load_mw: f64) -> BusAc {
        if !self.0 {
            return BusAc::default();
        }
        let load_mvar = if load_mw == 0.0 {
            row.number("load_mvar", POWER)
        } else {
            row.required_number("load_mvar", POWER)
        };
        BusAc {
            reactive_share: load_mvar.unwrap_or(0.0),
            shunt_mw: ["shunt_mw", "ac_shunt_mw"]
                .iter()
                .filter_map(|column| row.number(column, POWER))
                .fold(0.0, |sum, mw| sum + mw),
            shunt_mvar: row.number("shunt_mvar", POWER).unwrap_or(0.0),
            shunt_range_mvar: range(row, ["shunt_min_mvar", "shunt_max_mvar"], POWER, false),
            v_range_pu: range(row, ["v_min_pu", "v_max_pu"], 0.3..=2.0, true).unwrap_or([1.0; 2]),
            v_set_pu: row.number("v_set_pu", 0.3..=2.0),
            condenser_mvar: range(row, ["condenser_min_mvar", "condenser_max_mvar"], POWER, false)
                .unwrap_or_default(),
            is_slack: row.flag("slack").unwrap_or(false),
        }
    }

    pub fn branch(self, row: Row<'_>, tap: f64) -> BranchAc {
        let number = |column: &str| {
            self.0.then(|| row.required_number(column, -1e4..=1e4)).flatten().unwrap_or(0.0)
        };
        BranchAc {
            r_pu: number("r_pu"),
            b_pu: number("b_pu"),
            tap,
            tap_range: self
                .0
                .then(|| range(row, ["tap_min", "tap_max"], 0.1..=10.0, false))
                .flatten(),
        }
    }

    /// For each unit or turbine of a row.
    pub fn machine(self, row: Row<'_>) -> Machine {
        let reactive =
            self.0.then(|| range(row, ["q_min_mvar", "q_max_mvar"], POWER, true)).flatten();
        let dispatch = watts(row.number("dispatch_mw", POWER).unwrap_or(0.0));
        Machine {
            reactive: reactive.unwrap_or_default().map(watts),
            dispatch: dispatch.max(0),
            drawn: (-dispatch).max(0),
        }
    }
}

/// Both ends, or neither unless it `is_required`.
fn range(
    row: Row<'_>,
    columns: [&str; 2],
    within: std::ops::RangeInclusive<f64>,
    is_required: bool,
) -> Option<[f64; 2]> {
    if !is_required && columns.iter().all(|column| row.text(column).is_none()) {
        return None;
    }
    let [low, high] = columns.map(|column| row.required_number(column, within.clone()));
    if low? > high? {
        return row.error(format!("`{}` is above `{}`", columns[0], columns[1]));
    }
    Some([low?, high?])
}
