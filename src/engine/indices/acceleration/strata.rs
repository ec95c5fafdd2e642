//! The error of a mean over years whose series are drawn in balanced rounds.
//!
//! What differs between the alternatives of a set is then no source of error. What is left is the spread
//! within each alternative, and the amount by which a last, unfinished round has tipped the balance.

use girante_model::Scenario;

use crate::indices::Estimate;

/// Which alternative of each set the years have drawn. It has no sets if the draws are independent.
#[derive(Clone, Default)]
pub struct Strata {
    sets: Vec<BalancedSet>,
}

#[derive(Clone)]
struct BalancedSet {
    /// Among the system's sets.
    position: usize,
    probabilities: Vec<f64>,
    /// By year.
    drawn: Vec<u32>,
}

impl Strata {
    pub fn new(scenario: &Scenario) -> Self {
        let is_balanced = scenario.settings.simulation.balances_series();
        let sets = scenario.system.sets.iter().enumerate();
        let balanced = sets.filter(|(_, set)| is_balanced && set.has_choice());
        let sets = balanced.map(|(position, set)| BalancedSet {
            position,
            probabilities: set.alternatives.iter().map(|one| one.probability).collect(),
            drawn: Vec::new(),
        });
        Self { sets: sets.collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.sets.is_empty()
    }

    /// Adds a year, with the alternative that it drew of each set.
    pub fn add(&mut self, drawn: &[usize]) {
        self.sets.iter_mut().for_each(|set| set.drawn.push(drawn[set.position] as u32));
    }

    /// The mean of the values of the first years. Its error takes credit for the balance of one set: the
    /// one that helps most.
    pub fn mean(&self, values: &[f64]) -> Estimate {
        let plain = Estimate::of(values);
        let errors = self.sets.iter().filter_map(|set| set.error(values));
        Estimate::new(plain.mean, errors.reduce(f64::min).unwrap_or(plain.se))
    }

    /// The mean of `after` less `before`, year by year.
    pub fn difference(&self, after: &[f64], before: &[f64]) -> Estimate {
        let differences = std::iter::zip(after, before).map(|(after, before)| after - before);
        self.mean(&Vec::from_iter(differences))
    }
}

impl BalancedSet {
    /// There is none until each alternative has come often enough to show its own spread.
    fn error(&self, values: &[f64]) -> Option<f64> {
        const FEWEST_YEARS: usize = 2;
        let mut by_alternative = vec![Vec::new(); self.probabilities.len()];
        for (&drawn, &value) in self.drawn.iter().zip(values) {
            by_alternative[drawn as usize].push(value);
        }
        let (mut variance, mut imbalance) = (0.0, 0.0);
        for (own, &probability) in by_alternative.iter().zip(&self.probabilities) {
            if probability > 0.0 {
                let mean = Some(Estimate::of(own)).filter(|_| own.len() >= FEWEST_YEARS)?;
                let share = own.len() as f64 / values.len() as f64;
                variance += (share * mean.se).powi(2);
                imbalance += (share - probability) * mean.mean;
            }
        }
        Some(variance.sqrt().hypot(imbalance))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn strata(drawn: &[u32]) -> Strata {
        let set = BalancedSet { position: 0, probabilities: vec![0.5, 0.5], drawn: drawn.to_vec() };
        Strata { sets: vec![set] }
    }

    #[test]
    fn only_the_spread_within_alternatives_and_the_imbalance_count() {
        let strata = strata(&[0, 1, 1, 0, 1]);
        let found = strata.mean(&[1.0, 100.0, 100.0, 3.0]);
        assert_eq!((found.mean, found.se), (51.0, 0.5));
        // A fifth year tips the mean from 50 to 60.
        let found = strata.mean(&[0.0, 100.0, 100.0, 0.0, 100.0]);
        assert!(found.mean == 60.0 && (found.se - 10.0).abs() < 1e-12);
        let few = [1.0, 100.0, 100.0];
        assert_eq!(strata.mean(&few), Estimate::of(&few));
    }
}
