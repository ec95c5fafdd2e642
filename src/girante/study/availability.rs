//! Each unit's mean availability in the hours of shortfall.

use girante_engine::indices::Estimate;
use girante_engine::network::{Composite, RiskInterval, SharedNetwork};
use girante_engine::operating_plan::PlanCache;
use girante_engine::simulation::{History, Resolution, YearLoop};
use girante_model::error::Result;
use girante_model::{Index, Scenario, hour_of, hours, megawatts};
use serde::{Deserialize, Serialize};

use super::context::StudyContext;

/// So many years with a shortfall are simulated again.
const MOST_YEARS: usize = 500;

/// What one unit could give while load is lost.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Availability {
    /// The unit's id.
    pub id: String,
    /// Its technology.
    pub technology: String,
    /// Its capacity.
    pub installed_mw: f64,
    /// The mean share of that which is available in those hours, synchronised or not.
    pub availability: Estimate,
}

/// `years` are those in which the index has a shortfall.
pub fn in_shortfalls(
    scenario: &Scenario,
    index: &Index,
    years: impl Iterator<Item = u32>,
    context: &mut StudyContext<'_>,
) -> Result<Vec<Availability>> {
    if !scenario.is_sequential() {
        return Ok(Vec::new());
    }
    let (network, plans) = (SharedNetwork::new(scenario)?, PlanCache::default());
    let composite = network.as_ref().map(|network| Composite::new(scenario, network));
    let mut year_loop = YearLoop::new(scenario, &plans, composite);
    let mut lost_h = Vec::new();
    let mut available_mwh = vec![Vec::new(); scenario.system.units.len()];
    for year in years.take(MOST_YEARS) {
        let (year_h, year_mwh) = of_year(year_loop.simulate(year, Resolution::Totals), index);
        lost_h.push(year_h);
        available_mwh.iter_mut().zip(year_mwh).for_each(|(all, mwh)| all.push(mwh));
        context.count(1)?;
    }
    let units = scenario.system.whole_units().filter(|(_, unit)| unit.installed() > 0);
    let availabilities = units.filter_map(|(position, unit)| {
        let installed_mw = megawatts(unit.installed());
        Some(Availability {
            id: unit.id.clone(),
            technology: unit.technology.clone(),
            installed_mw,
            availability: Estimate::of_ratio(&available_mwh[position.index()], &lost_h)?
                .per(installed_mw),
        })
    });
    Ok(availabilities.collect())
}

/// The hours of shortfall, and by unit the MWh that it could have given in them.
fn of_year(history: History<'_>, index: &Index) -> (f64, Vec<f64>) {
    let system = &history.scenario.system;
    let (available, actual) = (history.year.available(), history.year.actual());
    let (_, outcome) = &history.outcomes[index.basis as usize];
    let area = index.area.as_ref().and_then(|area| system.network.area(area));
    let counts = |interval: &&RiskInterval| {
        let mut cuts = outcome.curtailment(interval).into_iter().flat_map(|cuts| &cuts.by_bus);
        interval.shortfall > 0
            && area.is_none_or(|area| cuts.any(|&(bus, _)| system.network.buses[bus].area == area))
    };
    let (mut lost_h, mut available_mwh) = (0.0, vec![0.0; system.units.len()]);
    let (mut is_on, mut ahead) = (available.initial.clone(), available.switches.as_slice());
    for interval in outcome.intervals.iter().filter(counts) {
        let mut start = interval.start;
        while start < interval.end {
            while let [switch, rest @ ..] = ahead
                && switch.time() <= start
            {
                (is_on[switch.component()], ahead) = (switch.on(), rest);
            }
            let end = ahead.first().map_or(interval.end, |switch| switch.time().min(interval.end));
            for unit in is_on.indices().filter(|&unit| is_on[unit]) {
                let mw = megawatts(actual.capacity(unit, hour_of(start)));
                available_mwh[system.whole(unit).index()] += mw * hours(end - start);
            }
            lost_h += hours(end - start);
            start = end;
        }
    }
    (lost_h, available_mwh)
}
