//! The capacity of the units that fit no table, less the load, hour by hour.

use std::collections::HashMap;

use girante_model::{Scenario, Unit, UnitIx, Watts};

use super::capacity_table::Weight;
use super::masses::{Budget, ProbabilityMass};
use super::varying::Varying;

pub struct NetPower<'a> {
    scenario: &'a Scenario,
    pub budget: Budget,
    varying: Varying<'a>,
    load_factors: Vec<ProbabilityMass>,
    known: HashMap<Vec<[Watts; 2]>, Vec<ProbabilityMass>>,
}

/// Whether a unit has two states and one size.
pub fn has_one_size(scenario: &Scenario, unit: &Unit) -> bool {
    unit.profile.is_none() && unit.states.is_none() && !scenario.varies(unit)
}

/// A table is parted by the size of the largest unit, so each of its units must be able to be that.
pub fn fits_a_table(scenario: &Scenario, unit: UnitIx) -> bool {
    has_one_size(scenario, &scenario.system.units[unit]) && scenario.system.can_be_largest(unit)
}

impl<'a> NetPower<'a> {
    /// `units` and `floor` are as for [`Varying`], and `work` is the probability masses to evaluate in an hour.
    pub fn new(
        scenario: &'a Scenario,
        units: Vec<(UnitIx, [bool; 2])>,
        floor: f64,
        work: usize,
    ) -> Self {
        let budget = Budget::new(work);
        let load = &scenario.settings.load;
        let varying = Varying::new(scenario, units, floor, &budget);
        let with = if varying.is_empty() { 1 } else { usize::MAX };
        let load_factors = budget.factors(&[load.long_term_error, load.short_term_error], with);
        Self { scenario, budget, varying, load_factors, known: HashMap::new() }
    }

    /// Its joint distribution in two hours.
    pub fn at(&mut self, drawn: &[usize], hours: [usize; 2]) -> Vec<ProbabilityMass> {
        let Self { scenario, budget, varying, known, .. } = self;
        // Enough for profiles that repeat daily.
        if known.len() > 64 {
            known.clear();
        }
        let capacity = known
            .entry(varying.sizes(drawn, hours))
            .or_insert_with_key(|sizes| varying.distribution(sizes, budget));
        let chronology = scenario.system.chronology(drawn);
        let added = scenario.added_load();
        let certain = |power: [Watts; 2]| ProbabilityMass {
            weight: Weight::CERTAIN,
            power: power.map(|load| -load as f64),
            largest: [0.0; 2],
        };
        let load = certain(hours.map(|hour| scenario.nominal_load(chronology, hour) - added));
        let added = certain([added + scenario.reserve_floor(); 2]);
        budget.combine_last(capacity, &self.load_factors, |capacity, factor| {
            capacity.plus(&load.times(factor).plus(&added))
        })
    }
}
