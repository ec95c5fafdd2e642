//! Any state in any hour of a year, with no chronology.

use girante_model::{Hour, System, UnitIx, Watts};
use index_vec::index_vec;

use super::cursor::YearCursor;
use super::evaluator::{Evaluation, StateEvaluator};
use super::grid::snapshot::Down;
use super::{Curtailment, SharedNetwork, SolverCounts, copper_plate};
use crate::sample::{Conditions, Switch, Tally, Year};

pub struct HourEvaluator<'a> {
    actual: &'a Conditions,
    tally: Tally<'a>,
    network: Option<(YearCursor<'a>, StateEvaluator<'a>)>,
    down: Vec<(UnitIx, Option<UnitIx>)>,
}

impl<'a> HourEvaluator<'a> {
    pub fn new(system: &'a System, network: Option<&'a SharedNetwork<'a>>, year: &'a Year) -> Self {
        let mut evaluator = Self {
            actual: year.actual(),
            tally: Tally::starting(index_vec![false; system.units.len()], year.actual()),
            network: network.map(|network| {
                (
                    YearCursor::with_all_off(system, &network.grid, year),
                    StateEvaluator::new(&network.contingencies),
                )
            }),
            down: Vec::new(),
        };
        system.whole_units().for_each(|(unit, _)| evaluator.switch(unit, true));
        evaluator
    }

    #[inline]
    fn switch(&mut self, unit: UnitIx, on: bool) {
        self.tally.apply(Switch::new(0, unit, on));
        if let Some((cursor, _)) = &mut self.network {
            cursor.apply(Switch::new(0, unit, on));
        }
    }

    fn switch_all(&mut self, is_down: bool) {
        for position in 0..self.down.len() {
            let (unit, capacity_state) = self.down[position];
            self.switch(unit, !is_down);
            capacity_state
                .into_iter()
                .for_each(|capacity_state| self.switch(capacity_state, is_down));
        }
    }

    /// The power less the load.
    pub fn margin(&mut self, down: &Down, hour: Hour) -> Watts {
        if self.down != down.units {
            self.switch_all(false);
            self.down.clone_from(&down.units);
            self.switch_all(true);
        }
        self.tally.leap(hour);
        self.tally.power(hour) - self.actual.load[hour]
    }

    /// On the static basis, with the network if `is_composite` and there is one.
    pub fn verdict(&mut self, down: &Down, hour: Hour, is_composite: bool) -> Evaluation {
        let margin = self.margin(down, hour);
        match self.network.as_mut().filter(|_| is_composite) {
            Some((cursor, evaluator)) => {
                cursor.leap(hour, &down.branches);
                cursor.set_hour(hour, 0);
                evaluator.verdict(cursor, hour, margin)
            }
            None if margin < 0 => {
                Evaluation::Failure(Curtailment { total: -margin, ..Curtailment::default() })
            }
            None if copper_plate::is_at_risk(self.actual, &self.tally, hour, margin, 0) => {
                Evaluation::Marginal
            }
            None => Evaluation::Healthy,
        }
    }

    pub fn counts(&self) -> SolverCounts {
        self.network.as_ref().map(|(_, evaluator)| evaluator.solver.counts).unwrap_or_default()
    }
}
