//! The plans of one scenario, which all of its years and threads share.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use girante_model::Scenario;

use super::{Forecast, OperatingPlan, goal};

/// Beyond this, the plan that was used longest ago is dropped. It is made again if a year needs it.
const MOST_BYTES: usize = 512 << 20;

#[derive(Default)]
pub struct PlanCache(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    /// Each with the count of `uses` at its last use.
    plans: HashMap<Forecast, (Arc<OperatingPlan>, u64)>,
    uses: u64,
    bytes: usize,
}

impl PlanCache {
    /// Whether the scenario's commitment follows a plan.
    pub fn is_needed(scenario: &Scenario) -> bool {
        goal(scenario).is_some()
    }

    pub fn has(&self, forecast: &Forecast) -> bool {
        self.kept().find(forecast).is_some()
    }

    /// Makes the plan if it is not there. Gives `None` if the scenario needs none.
    pub fn plan(&self, scenario: &Scenario, forecast: &Forecast) -> Option<Arc<OperatingPlan>> {
        let known = self.kept().find(forecast);
        known.or_else(|| self.make(scenario, forecast, &|_| true))
    }

    /// Tells `goes_on` of each further number of hours that it has planned, and gives up if that says no.
    pub fn make(
        &self,
        scenario: &Scenario,
        forecast: &Forecast,
        goes_on: &dyn Fn(usize) -> bool,
    ) -> Option<Arc<OperatingPlan>> {
        let plan = Arc::new(OperatingPlan::make(scenario, goal(scenario)?, forecast, goes_on)?);
        self.kept().keep(forecast, plan.clone(), MOST_BYTES);
        Some(plan)
    }

    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Kept {
    fn find(&mut self, forecast: &Forecast) -> Option<Arc<OperatingPlan>> {
        let (plan, last_use) = self.plans.get_mut(forecast)?;
        self.uses += 1;
        *last_use = self.uses;
        Some(plan.clone())
    }

    fn keep(&mut self, forecast: &Forecast, plan: Arc<OperatingPlan>, most_bytes: usize) {
        self.uses += 1;
        self.bytes += plan.bytes();
        if let Some((replaced, _)) = self.plans.insert(forecast.clone(), (plan, self.uses)) {
            self.bytes -= replaced.bytes();
        }
        while self.bytes > most_bytes && self.plans.len() > 1 {
            let oldest = self.plans.values().map(|&(_, last_use)| last_use).min();
            for (_, (dropped, _)) in self.plans.extract_if(|_, (_, used)| Some(*used) == oldest) {
                self.bytes -= dropped.bytes();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_plan_that_was_used_longest_ago_makes_room() {
        let [a, b, c] =
            [0, 1, 2].map(|alternative| Forecast { drawn: vec![alternative], load_step: 0 });
        let plan = Arc::new(OperatingPlan::empty(0..24, 10));
        let mut kept = Kept::default();
        let room = 2 * plan.bytes();
        kept.keep(&a, plan.clone(), room);
        kept.keep(&b, plan.clone(), room);
        kept.find(&a);
        kept.keep(&c, plan, room);
        assert_eq!([a, b, c].map(|forecast| kept.find(&forecast).is_some()), [true, false, true]);
        assert_eq!(kept.bytes, room);
    }
}
