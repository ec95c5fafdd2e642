//! `storage.csv` and `demand_response.csv`.

use girante_model::{
    LONGEST_LEAD_H, MAX_MW, Period, ProfileIx, Store, StoreKind, Watts, technology_key, ticks,
    watts,
};

use super::buses::Buses;
use super::series::Series;
use super::units::{Claims, MAX_COST, copies};
use super::{bands, outages, service};
use crate::input::reading::row::Row;
use crate::input::reading::table::Table;

const SHARED: [&str; 9] = [
    "id",
    "power_mw",
    "energy_mwh",
    "count",
    "profile",
    "cost_per_mwh",
    "technology",
    "bus",
    "startup_min",
];
/// Each profile, with the column that it multiplies if that has no default.
const CAPACITY_PROFILES: [(&str, Option<&str>); 4] = [
    ("charge_profile", None),
    ("store_in_profile", Some("store_in_mw")),
    ("store_out_profile", Some("store_out_mw")),
    ("energy_profile", None),
];
const NO_LIMIT: Watts = (MAX_MW * 1e6) as Watts;

pub struct Stores<'a> {
    pub series: &'a Series,
    pub buses: Option<&'a Buses<'a>>,
    pub has_network: bool,
    /// Whether an operating plan will schedule them.
    pub is_planned: bool,
    pub claims: &'a mut Claims,
    pub stores: Vec<Store>,
}

impl Stores<'_> {
    pub fn add_storage(&mut self, table: &Table<'_>) -> Option<()> {
        const COLUMNS: [&str; 13] = [
            "charge_mw",
            "charge_efficiency",
            "discharge_efficiency",
            "self_discharge_per_h",
            "initial_fraction",
            "initial_mwh",
            "inflow_mw",
            "inflow_profile",
            "store_in_mw",
            "store_out_mw",
            "min_level_profile",
            "max_level_profile",
            "final_fraction",
        ];
        table.require(&SHARED[..3])?;
        let Self { series, is_planned, .. } = *self;
        let columns = [&COLUMNS[..], &CAPACITY_PROFILES.map(|(profile, _)| profile)].concat();
        self.add(table, &columns, "storage", |row, store| {
            let power = |column: &str| row.number(column, 0.0..=MAX_MW).map(watts);
            let efficiency = |column: &str| row.number(column, 0.01..=1.0).unwrap_or(1.0);
            let inflow_mw = row.number("inflow_mw", 0.0..=MAX_MW);
            if row.text("inflow_profile").is_some() && row.text("inflow_mw").is_none() {
                return row.error("`inflow_profile` multiplies `inflow_mw`, which is empty; give 1 if the series is in MW");
            }
            let initial_mwh = initial_level(row, store.energy_mwh)?;
            let final_fraction = row.number("final_fraction", 0.0..=1.0);
            let store = Store {
                charge: power("charge_mw").unwrap_or(if inflow_mw.is_some_and(|mw| mw > 0.0) { 0 } else { store.power }),
                store_in: power("store_in_mw").unwrap_or(NO_LIMIT),
                store_out: power("store_out_mw").unwrap_or(NO_LIMIT),
                inflow: watts(inflow_mw.unwrap_or(0.0)),
                inflow_profile: series.find(row, "inflow_profile", MAX_MW / inflow_mw.unwrap_or(1.0).max(1.0)),
                charge_efficiency: efficiency("charge_efficiency"),
                discharge_efficiency: efficiency("discharge_efficiency"),
                self_discharge: row.number("self_discharge_per_h", 0.0..=1.0).unwrap_or(0.0),
                capacity_profiles: capacity_profiles(row, series),
                initial_mwh,
                band: ["min_level_profile", "max_level_profile"].map(|column| series.find(row, column, 1.0)),
                final_mwh: final_fraction.map_or(initial_mwh, |share| share * store.energy_mwh),
                ..store
            };
            bands::check(row, &store, series, is_planned);
            Some(store)
        })
    }

    pub fn add_demand_response(&mut self, table: &Table<'_>) -> Option<()> {
        table.require(&SHARED[..3])?;
        self.add(table, &["payback_h", "payback_mw", "period"], "demand_response", |row, store| {
            let period = row.keyword("period");
            let kind = match (row.text("payback_h"), period.as_deref()) {
                (Some(_), None) => StoreKind::Shifted(ticks(row.number("payback_h", 0.01..=8784.0)?)),
                (Some(_), Some(_)) => return row.error("give `payback_h` for load that is shifted, or `period` for load that is shed, not both"),
                (None, _) if row.text("payback_mw").is_some() => return row.error("`payback_mw` needs `payback_h`"),
                (None, None | Some("day")) => StoreKind::Shed(Some(Period::Day)),
                (None, Some("week")) => StoreKind::Shed(Some(Period::Week)),
                (None, Some("month")) => StoreKind::Shed(Some(Period::Month)),
                (None, Some("year")) => StoreKind::Shed(None),
                (None, Some(other)) => return row.error(format!("`period` is `{other}`, which must be day, week, month or year")),
            };
            let payback = row.number("payback_mw", 1e-3..=MAX_MW).map_or(store.power, watts);
            Some(Store { kind, charge: if matches!(kind, StoreKind::Shifted(_)) { payback } else { 0 }, ..store })
        })
    }

    fn add(
        &mut self,
        table: &Table<'_>,
        columns: &[&str],
        name: &str,
        complete: impl Fn(Row<'_>, Store) -> Option<Store>,
    ) -> Option<()> {
        table
            .warn_of_others(&[&SHARED[..], columns, &outages::COLUMNS, &service::COLUMNS].concat());
        let add = |row: Row<'_>| {
            let power = row.required_number("power_mw", 0.0..=MAX_MW);
            let energy = row.required_number("energy_mwh", 0.0..=1e4 * MAX_MW);
            let startup_min = row.number("startup_min", 0.0..=60.0 * LONGEST_LEAD_H as f64);
            let store = Store {
                kind: StoreKind::Storage,
                profile: self.series.find(row, "profile", 1.0),
                charge: 0,
                store_in: NO_LIMIT,
                store_out: NO_LIMIT,
                inflow: 0,
                inflow_profile: None,
                charge_efficiency: 1.0,
                discharge_efficiency: 1.0,
                self_discharge: 0.0,
                outages: outages::optional(row, self.series),
                cost_per_mwh: row.number("cost_per_mwh", 0.0..=MAX_COST).unwrap_or(0.0),
                technology: technology_key(row.text("technology").unwrap_or(name)),
                bus: self.buses.and_then(|buses| buses.place(row, self.has_network)),
                id: row.required_text("id")?.to_owned(),
                stream_id: String::new(),
                service: service::read(row),
                power: watts(power.unwrap_or(0.0)),
                energy_mwh: energy.unwrap_or(MAX_MW),
                initial_mwh: energy.unwrap_or(0.0),
                final_mwh: energy.unwrap_or(0.0),
                band: [None; 2],
                capacity_profiles: [None; 4],
                startup: ticks(startup_min.unwrap_or(0.0) / 60.0),
            };
            let store = complete(row, store.clone()).unwrap_or(store);
            let count = row.whole("count", 0..=u16::MAX.into()).unwrap_or(1) as u16;
            if self.stores.len() + usize::from(count) > Store::MAX_COUNT {
                return row.error(format!(
                    "a system has at most {} stores and demand responses",
                    Store::MAX_COUNT
                ));
            }
            let names = copies(&store.id, count);
            self.claims.claim(row, &store.id, &names)?;
            self.stores.extend(names.into_iter().map(|(id, stream_id)| Store {
                id,
                stream_id,
                ..store.clone()
            }));
            Some(())
        };
        table.read_rows(add).map(drop)
    }
}

fn initial_level(row: Row<'_>, energy_mwh: f64) -> Option<f64> {
    let (column, full) = match ["initial_fraction", "initial_mwh"].map(|column| row.text(column)) {
        [None, None] => return Some(energy_mwh),
        [Some(_), None] => ("initial_fraction", 1.0),
        [None, Some(_)] => ("initial_mwh", energy_mwh),
        [Some(_), Some(_)] => {
            return row.error("give `initial_fraction` or `initial_mwh`, not both");
        }
    };
    let value = row.number(column, 0.0..=f64::MAX)?;
    if value > full {
        return row.error(format!(
            "`{column}` is {value}, which is above the store's capacity; the most is {full}"
        ));
    }
    Some(if column == "initial_mwh" { value } else { value * energy_mwh })
}

fn capacity_profiles(row: Row<'_>, series: &Series) -> [Option<ProfileIx>; 4] {
    CAPACITY_PROFILES.map(|(profile, size)| match size {
        Some(size) if row.text(profile).is_some() && row.text(size).is_none() => {
            row.error(format!("`{profile}` multiplies `{size}`, which is empty"))
        }
        _ => series.find(row, profile, 1.0),
    })
}
