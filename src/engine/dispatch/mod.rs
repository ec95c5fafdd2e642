//! What the units that are on produce, and what that costs.
//!
//! | part | job |
//! | --- | --- |
//! | `stack` | loads the units by cost at each instant, with no minimum outputs or ramps |
//! | `hourly` | has the `Dispatcher` load them hour by hour, within those limits, for the economic model |
//! | `networked`, `areas` | fit those hours to the network; give each area's balance and price |
//! | `account` | adds the stores, the starts and the curtailment, and draws up the energy balance |

mod account;
mod areas;
mod hourly;
mod networked;
mod stack;

pub use account::{Dispatch, dispatch};
pub use areas::{AreaHours, NetworkHours};
use girante_model::{Hour, Scenario, System, UnitIx, hour_of, hours, megawatts};
use index_vec::{IndexVec, index_vec};

use crate::commitment::Schedule;
use crate::indices::Produced;
use crate::network::{Grid, Outcome, RiskInterval, Supply};
use crate::sample::Year;

/// A year as it was operated.
#[derive(Clone, Copy)]
pub struct Operation<'a> {
    pub scenario: &'a Scenario,
    pub year: &'a Year,
    /// With its detail.
    pub schedule: Option<&'a Schedule>,
    pub supply: Supply<'a>,
    /// If the dispatch respects the network.
    pub grid: Option<&'a Grid<'a>>,
    /// Of that supply, in that network or in none. Its ledger has the energies, and with a network the hours.
    pub outcome: &'a Outcome,
}

impl Operation<'_> {
    fn hours(&self) -> usize {
        hour_of(self.year.time.end) as usize
    }

    /// Every capacity state of every unit, by rising energy cost. Ties keep the merit order.
    fn stack(&self) -> Vec<UnitIx> {
        let system = &self.scenario.system;
        let mut stack = system.merit_order_for(&self.year.drawn).to_vec();
        stack.sort_by(|&a, &b| {
            system.units[a].cost_per_mwh.total_cmp(&system.units[b].cost_per_mwh)
        });
        stack
    }

    /// Each hour in which load is lost, with the MWh.
    fn unserved(&self) -> Vec<(Hour, f64)> {
        let energy = |interval: &RiskInterval| {
            megawatts(interval.shortfall) * hours(interval.end - interval.start)
        };
        let by_hour = self.outcome.intervals.chunk_by(|a, b| hour_of(a.start) == hour_of(b.start));
        by_hour
            .map(|intervals| (hour_of(intervals[0].start), intervals.iter().map(energy).sum()))
            .filter(|&(_, unserved_mwh)| unserved_mwh > 0.0)
            .collect()
    }

    /// The price of an hour in which load is not served.
    fn scarcity_price(&self) -> f64 {
        let costs = self.scenario.system.units.iter().map(|unit| unit.cost_per_mwh);
        self.scenario.price_per_mwh().unwrap_or_else(|| costs.fold(f64::MIN, f64::max))
    }
}

/// What the units give in a year.
struct Generation {
    /// By technology. The costs are those of energy and of reserve.
    technologies: Vec<Produced>,
    renewable_mwh: f64,
    /// The hours in which the units cannot meet the demand: the MWh that they lack, or if negative,
    /// those that they cannot avoid.
    imbalances: Vec<(Hour, f64)>,
    losses_mwh: f64,
    /// The hours for which no dispatch suits every line.
    unsolved_h: u64,
    /// Only kept on request.
    hours: Option<HourlyGeneration>,
}

/// The MWh of each hour.
struct HourlyGeneration {
    technologies: Vec<Vec<f64>>,
    renewable: Vec<f64>,
    /// Per MWh.
    price: Vec<f64>,
    /// Empty unless the scenario logs the dispatch, and for a derated state.
    units: IndexVec<UnitIx, Vec<f64>>,
    network: Option<NetworkHours>,
}

impl Generation {
    fn new(operation: Operation<'_>, with_hours: bool) -> Self {
        let scenario = operation.scenario;
        let zeros = || vec![0.0; operation.hours()];
        let technologies = scenario.system.technologies().len();
        let hours = with_hours.then(|| {
            let mut units = index_vec![Vec::new(); scenario.system.units.len()];
            if scenario.settings.indices.log_dispatch {
                scenario.system.whole_units().for_each(|(unit, _)| units[unit] = zeros());
            }
            HourlyGeneration {
                technologies: vec![zeros(); technologies],
                renewable: zeros(),
                price: zeros(),
                units,
                network: None,
            }
        });
        Self {
            technologies: vec![Produced::default(); technologies],
            renewable_mwh: 0.0,
            imbalances: Vec::new(),
            losses_mwh: 0.0,
            unsolved_h: 0,
            hours,
        }
    }

    fn add(&mut self, kind: Kind, energy_mwh: f64, reserve_mwh: f64) {
        let totals = &mut self.technologies[kind.technology];
        totals.energy_mwh += energy_mwh;
        totals.cost += kind.cost_per_mwh * energy_mwh + kind.reserve_cost_per_mwh * reserve_mwh;
        if kind.is_renewable {
            self.renewable_mwh += energy_mwh;
        }
    }
}

impl HourlyGeneration {
    fn add(&mut self, kind: Kind, hour: usize, energy_mwh: f64) {
        self.technologies[kind.technology][hour] += energy_mwh;
        if kind.is_renewable {
            self.renewable[hour] += energy_mwh;
        }
    }
}

/// All that the accounts need to know of a unit.
#[derive(Clone, Copy, PartialEq)]
struct Kind {
    /// Among the system's technologies.
    technology: usize,
    is_renewable: bool,
    cost_per_mwh: f64,
    reserve_cost_per_mwh: f64,
}

impl Kind {
    fn of_units(system: &System) -> IndexVec<UnitIx, Self> {
        let names = system.technologies();
        let kinds = system.units.iter().map(|unit| Self {
            technology: names.partition_point(|&name| name < unit.technology.as_str()),
            is_renewable: system.is_renewable(unit),
            cost_per_mwh: unit.cost_per_mwh,
            reserve_cost_per_mwh: unit.reserve_cost_per_mwh,
        });
        kinds.collect()
    }
}
