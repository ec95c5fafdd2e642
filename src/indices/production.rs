//! The energy, cost and starts of each technology.
//!
//! At each instant the units that are on are stacked by energy cost. The load, less what the stores
//! give, takes the first megawatts, and the reserve the next. The network plays no part.

use serde::{Deserialize, Serialize};

use super::Estimate;
use super::moments::Sum;
use crate::commitment::Schedule;
use crate::model::{CommitmentModel, Scenario, UnitIx, hour_of, hours, megawatts, next_hour};
use crate::network::Supply;
use crate::sample::{Steps, Tally, Year};
use crate::storage::Ledger;

/// What one technology does in a year.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Production {
    /// As in the `technology` column.
    pub technology: String,
    /// The energy that it gives to the grid.
    pub energy_mwh: Estimate,
    /// Of energy, of holding reserve, of being synchronised and of starts.
    pub cost: Estimate,
    /// Start-ups that are begun, if units are committed.
    pub starts: Option<Estimate>,
}

/// One technology in one year.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Produced {
    pub energy_mwh: f64,
    pub cost: f64,
    pub starts: f64,
}

/// The totals of each of the system's technologies, and its MWh in each hour. A schedule has its
/// detail, and the ledger its hours.
pub fn produce(
    scenario: &Scenario,
    year: &Year,
    schedule: Option<&Schedule>,
    supply: Supply<'_>,
    ledger: &Ledger,
) -> Vec<(Produced, Vec<f64>)> {
    let (system, actual, names) = (&scenario.system, year.actual(), scenario.system.technologies());
    let position = |technology: &str| names.partition_point(|&name| name < technology);
    let mut all =
        vec![(Produced::default(), vec![0.0; hour_of(year.time.end) as usize]); names.len()];
    let mut stack: Vec<(UnitIx, usize)> = system
        .merit_order_for(&year.drawn)
        .iter()
        .map(|&unit| (unit, position(&system.units[unit].technology)))
        .collect();
    stack.sort_by(|a, b| system.units[a.0].cost_per_mwh.total_cmp(&system.units[b.0].cost_per_mwh));

    let detail = schedule.and_then(|schedule| schedule.detail.as_ref());
    let (mut tally, mut time) = (Tally::new(supply.units, actual), 0);
    let mut steps =
        [supply.missing, &ledger.exchange, detail.map_or(&[], |detail| &detail.largest)]
            .map(Steps::new);
    while time < year.time.end {
        let until =
            steps.iter_mut().fold(tally.advance(time).min(next_hour(time)), |until, steps| {
                steps.advance(time).min(until)
            });
        let (hour, length_h, [missing, exchange, largest]) =
            (hour_of(time), hours(until - time), steps.each_ref().map(|steps| steps.value));
        let mut load = (actual.load[hour] - exchange).min(tally.power(hour) - missing).max(0);
        let mut reserve = detail.map_or(0, |detail| detail.reserve[hour]) + largest;
        for &(index, technology) in stack.iter().filter(|&&(unit, _)| tally.is_on(unit)) {
            let (unit, capacity, (totals, hourly)) =
                (&system.units[index], actual.capacity(index, hour), &mut all[technology]);
            let (output, no_load) = (
                capacity.min(load),
                if schedule.is_some() { unit.no_load_cost_per_h } else { 0.0 },
            );
            let held = (capacity - output).min(reserve);
            (load, reserve) = (load - output, reserve - held);
            hourly[hour as usize] += megawatts(output) * length_h;
            totals.cost += (no_load
                + unit.cost_per_mwh * megawatts(output)
                + unit.reserve_cost_per_mwh * megawatts(held))
                * length_h;
        }
        time = until;
    }

    let of_store: Vec<usize> =
        system.stores.iter().map(|store| position(&store.technology)).collect();
    for row in &ledger.hours {
        let ((totals, hourly), energy) =
            (&mut all[of_store[row.store.index()]], row.flows.discharge + row.flows.inflow_passed);
        hourly[row.hour as usize] += energy;
        totals.cost += energy * system.stores[row.store].cost_per_mwh;
    }
    let starts = match detail {
        Some(detail) if scenario.commitment() == CommitmentModel::Scheduled => {
            detail.starts.clone()
        }
        Some(_) => supply
            .units
            .switches
            .iter()
            .copied()
            .filter(|&switch| !supply.units.is_handover(system, switch))
            .collect(),
        None => Vec::new(),
    };
    for start in starts.iter().filter(|switch| switch.on() && switch.time() >= 0) {
        let unit = &system.units[start.component()];
        let (totals, _) = &mut all[position(&unit.technology)];
        (totals.starts, totals.cost) = (totals.starts + 1.0, totals.cost + unit.start_cost);
    }
    all.iter_mut().for_each(|(totals, hourly)| totals.energy_mwh = hourly.iter().sum());
    all
}

/// One technology's totals, summed over years.
#[derive(Clone, Default)]
pub struct ProductionMoments {
    energy_mwh: Sum,
    cost_millions: Sum,
    starts: Sum,
}

impl ProductionMoments {
    pub fn add(&mut self, year: &Produced) {
        self.energy_mwh.add(year.energy_mwh);
        self.cost_millions.add(year.cost / 1e6);
        self.starts.add(year.starts);
    }

    pub fn indices(&self, scenario: &Scenario, technology: &str, years: u32) -> Production {
        Production {
            technology: technology.to_owned(),
            energy_mwh: self.energy_mwh.mean(years),
            cost: self.cost_millions.mean(years).times(1e6),
            starts: (scenario.commitment() != CommitmentModel::None)
                .then(|| self.starts.mean(years)),
        }
    }
}
