//! Any state in any hour of a year, with no chronology.

use girante_model::{Hour, System, UnitIx, Watts};
use index_vec::index_vec;

use super::cursor::Sweep;
use super::evaluator::{Judge, Verdict};
use super::grid::snapshot::Down;
use super::{Curtailment, Network, SolverCounts, copper_plate};
use crate::sample::{Conditions, Switch, Tally, Year};

pub struct Probe<'a> {
    actual: &'a Conditions,
    tally: Tally<'a>,
    network: Option<(Sweep<'a>, Judge<'a>)>,
    down: Vec<(UnitIx, Option<UnitIx>)>,
}

impl<'a> Probe<'a> {
    pub fn new(system: &'a System, network: Option<&'a Network<'a>>, year: &'a Year) -> Self {
        let mut probe = Self {
            actual: year.actual(),
            tally: Tally::starting(index_vec![false; system.units.len()], year.actual()),
            network: network.map(|network| {
                (
                    Sweep::with_all_off(system, &network.grid, year),
                    Judge::new(&network.contingencies),
                )
            }),
            down: Vec::new(),
        };
        system.whole_units().for_each(|(unit, _)| probe.switch(unit, true));
        probe
    }

    #[inline]
    fn switch(&mut self, unit: UnitIx, on: bool) {
        self.tally.apply(Switch::new(0, unit, on));
        if let Some((sweep, _)) = &mut self.network {
            sweep.apply(Switch::new(0, unit, on));
        }
    }

    fn switch_all(&mut self, is_down: bool) {
        for position in 0..self.down.len() {
            let (unit, form) = self.down[position];
            self.switch(unit, !is_down);
            form.into_iter().for_each(|form| self.switch(form, is_down));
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
    pub fn verdict(&mut self, down: &Down, hour: Hour, is_composite: bool) -> Verdict {
        let margin = self.margin(down, hour);
        match self.network.as_mut().filter(|_| is_composite) {
            Some((sweep, judge)) => {
                sweep.leap(hour, &down.branches);
                sweep.set_hour(hour, 0);
                judge.verdict(sweep, hour, margin)
            }
            None if margin < 0 => {
                Verdict::Failure(Curtailment { total: -margin, ..Curtailment::default() })
            }
            None if copper_plate::is_at_risk(self.actual, &self.tally, hour, margin, 0) => {
                Verdict::Marginal
            }
            None => Verdict::Healthy,
        }
    }

    pub fn counts(&self) -> SolverCounts {
        self.network.as_ref().map(|(_, judge)| judge.solver.counts).unwrap_or_default()
    }
}
