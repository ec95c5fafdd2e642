//! The hour and the parts that a request names, checked against its scenario.

use std::borrow::Cow;

use girante_engine::network::Grid;
use girante_model::error::{Fault, Place, Result};
use girante_model::{Contingency, Ids, Scenario};

/// The scenario as it stands at the peak load, or at `hour`.
pub fn at_hour(scenario: &Scenario, hour: Option<usize>) -> Result<Cow<'_, Scenario>> {
    let scenario = scenario.in_hour(checked_hour(scenario, hour)?);
    if scenario.system.units.is_empty() {
        return Err(Place::whole(&scenario.name)
            .fault("has no unit in service in this hour")
            .into());
    }
    Ok(scenario)
}

/// The fault of a flag that names parts, which may be known in other years of a horizon.
pub fn unknown_part(scenario: &Scenario, flag: &str, cause: String) -> Fault {
    let hint = scenario
        .settings
        .horizon
        .year
        .map(|year| format!(" (only what is in service at that time of {year} counts)"));
    Place::whole(flag).fault(cause + &hint.unwrap_or_default())
}

pub fn checked_hour(scenario: &Scenario, hour: Option<usize>) -> Result<Option<usize>> {
    let hours = scenario.system.chronology(&scenario.system.likeliest()).calendar.hours();
    match hour.filter(|&hour| hour >= hours) {
        Some(hour) => Err(Place::whole("--hour")
            .fault(format!("is {hour}, but hours run from 0 to {}", hours - 1))
            .into()),
        None => Ok(hour),
    }
}

pub fn outages(
    scenario: &Scenario,
    flag: &str,
    ids: impl IntoIterator<Item = impl ToString>,
) -> Result<Contingency> {
    let mut ids = ids.into_iter().map(|id| id.to_string()).peekable();
    let found = if ids.peek().is_some() {
        Ids::new(&scenario.system).contingency(ids)
    } else {
        Ok(Contingency::default())
    };
    Ok(found.map_err(|cause| unknown_part(scenario, flag, cause))?)
}

pub fn grid(scenario: &Scenario) -> Result<Grid<'_>> {
    let cause = "has no network; set `network.model` to \"dc\", \"ac\" or \"transport\"";
    Grid::new(scenario)?.ok_or_else(|| Place::whole(&scenario.name).fault(cause).into())
}
