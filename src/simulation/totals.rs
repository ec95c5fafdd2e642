//! From the years' records to the summary.

use super::YearRecord;
use crate::indices::{Basis, Moments, Sample, StoppedBy, Summary, YearlySpread};
use crate::model::Scenario;

/// What is summed over whole years.
pub struct YearTotals {
    pub years: u32,
    pub moments: Moments,
    /// By basis, of the hours and of the energy.
    samples: Vec<[Sample; 2]>,
}

impl YearTotals {
    pub fn new(scenario: &Scenario) -> Self {
        let samples = vec![Default::default(); Basis::main_of(scenario).len()];
        Self { years: 0, moments: Moments::default(), samples }
    }

    pub fn add(&mut self, record: &YearRecord) {
        self.years += 1;
        for (position, basis) in record.bases.iter().enumerate() {
            self.moments.add(position, &basis.totals);
        }
        for (basis, [hours, energy]) in record.bases.iter().zip(&mut self.samples) {
            hours.add(basis.totals.lost_h);
            energy.add(basis.totals.unserved_mwh);
        }
        if let Some(reserve) = &record.reserve {
            self.moments.add_reserve(reserve);
        }
    }

    pub fn summarise(self, scenario: &Scenario, stopped_by: StoppedBy) -> Summary {
        let (years, load_mw) = (self.years, scenario.nominal_load_mw());
        let indices = self.moments.indices(scenario, &load_mw, 0..load_mw.len(), years);
        let mut summary = Summary::new(scenario, indices, years, stopped_by);
        summary.cov = self.moments.cov(scenario, years);

        let wanted = &scenario.settings.indices;
        for (&basis, [hours, energy]) in Basis::main_of(scenario).iter().zip(self.samples) {
            let (levels, demand_mwh) = (&wanted.quantiles, load_mw.iter().sum());
            let spread = YearlySpread {
                lole_h: hours.distribution(
                    years,
                    levels,
                    &wanted.lole_limits_h,
                    load_mw.len() as f64,
                ),
                eens_mwh: energy.distribution(years, levels, &wanted.eens_limits_mwh, demand_mwh),
            };
            summary.distribution.insert(basis, spread);
        }

        let unseen = summary.bases().filter(|(_, indices)| indices.lole_h.upper_bound.is_some());
        summary.notes = unseen
            .map(|(basis, _)| {
                format!(
                    "No load was lost on the {} basis, so its indices are 95 % upper bounds.",
                    basis.name()
                )
            })
            .collect();
        if stopped_by == StoppedBy::MaxYears {
            let note = "The run reached simulation.max_years before it reached simulation.cov.";
            summary.notes.push(note.to_owned());
        }
        summary
    }
}
