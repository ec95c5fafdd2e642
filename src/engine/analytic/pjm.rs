//! The PJM method: the risk that the committed units cannot meet the load before another can start.
//!
//! Every unit works at first, and none is repaired within the lead time `T`. So each is lost with the
//! probability `λT`, its outage replacement rate, and convolution does the rest.

use std::sync::Arc;

use girante_model::error::{Error, Place, Result};
use girante_model::{
    Chain, ChainState, HOUR, Ids, MAX_MW, Outages, Part, Scenario, Ticks, Unit, UnitIx, Watts,
    megawatts, scaled, watts,
};
use serde::Serialize;

use super::capacity_table::CapacityTable;
use super::convolution::expected;
use super::net_power::{NetPower, fits_a_table};

/// A question for `Scenario::pjm`. By default all units are committed, at the peak load.
#[derive(Clone, Debug)]
#[must_use]
pub struct Pjm {
    lead_time_h: f64,
    load_mw: Option<f64>,
    hours: Option<std::ops::Range<usize>>,
    units: Vec<String>,
    reserve_mw: Option<f64>,
    risk: Option<f64>,
    health: Option<f64>,
}

impl Pjm {
    /// The lead time is how long it takes to bring on more units.
    pub fn new(lead_time_h: f64) -> Self {
        Self {
            lead_time_h,
            load_mw: None,
            hours: None,
            units: Vec::new(),
            reserve_mw: None,
            risk: None,
            health: None,
        }
    }

    /// Takes this load in place of the hour's own.
    pub fn load_mw(self, load_mw: f64) -> Self {
        Self { load_mw: Some(load_mw), ..self }
    }

    /// Asks about this hour of the year, counted from 0.
    pub fn hour(self, hour: usize) -> Self {
        Self { hours: Some(hour..hour.saturating_add(1)), ..self }
    }

    /// Asks about each of the 24 hours of this day of the year, counted from 1.
    pub fn day(self, day: usize) -> Self {
        let first = day.wrapping_sub(1).saturating_mul(24);
        Self { hours: Some(first..first.saturating_add(24)), ..self }
    }

    /// Commits only the units that are named: by an id, a pattern with `*`, or `technology:NAME`.
    pub fn unit(mut self, selector: impl ToString) -> Self {
        self.units.push(selector.to_string());
        self
    }

    /// Commits no more of the merit order than this reserve takes.
    pub fn reserve_mw(self, reserve_mw: f64) -> Self {
        Self { reserve_mw: Some(reserve_mw), ..self }
    }

    /// Commits no more of the merit order than it takes to hold the risk to this.
    pub fn risk(self, limit: f64) -> Self {
        Self { risk: Some(limit), ..self }
    }

    /// Commits the fewest units that give at least this probability of the healthy state.
    pub fn health(self, limit: f64) -> Self {
        Self { health: Some(limit), ..self }
    }
}

/// The short-term risk, from `Scenario::pjm`. It prints as a table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PjmResult {
    /// The lead time.
    pub lead_time_h: f64,
    /// The hour with the highest risk.
    #[serde(flatten)]
    pub worst: PjmHour,
    /// Each hour that was asked for.
    pub hours: Vec<PjmHour>,
    /// What a reader of these numbers must know.
    pub notes: Vec<String>,
}

/// One committed set against one load.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PjmHour {
    /// The hour of the year, from 0.
    pub hour: usize,
    /// The load.
    pub load_mw: f64,
    /// The committed units, in merit order.
    pub units: Vec<String>,
    /// Their capacity.
    pub committed_mw: f64,
    /// The risk: the probability that they are short of the load by the end of the lead time.
    pub p_failure: f64,
    /// That they are not, but would be without the largest that is left.
    pub p_marginal: f64,
    /// The rest.
    pub p_healthy: f64,
    /// Whether the limits are met. If not, all units are committed.
    pub meets_limits: bool,
}

pub fn pjm(scenario: &Scenario, request: &Pjm) -> Result<PjmResult> {
    let system = &scenario.system;
    system.require_repair_times("the PJM method")?;
    let drawn = scenario.system.likeliest();
    let (chronology, fault) = (system.chronology(&drawn), |flag: &str, cause: String| {
        Error::from(Place::whole(flag).fault(cause))
    });
    for (flag, value, most) in [
        ("--lead-time", Some(request.lead_time_h), 8760.0),
        ("--load", request.load_mw, MAX_MW),
        ("--reserve", request.reserve_mw, MAX_MW),
        ("--risk", request.risk, 1.0),
        ("--health", request.health, 1.0),
    ] {
        if let Some(value) = value.filter(|value| !(0.0..=most).contains(value)) {
            return Err(fault(flag, format!("is {value}, but must be from 0 to {most}")));
        }
    }
    let hours = request.hours.clone().unwrap_or(chronology.peak_hour..chronology.peak_hour + 1);
    let year_h = chronology.calendar.hours();
    if hours.start >= year_h {
        return Err(fault(
            "--hour or --day",
            format!(
                "is outside the year: hours run from 0 to {}, and days from 1 to {}",
                year_h - 1,
                year_h.div_ceil(24)
            ),
        ));
    }
    let mut chosen = Vec::new();
    for selector in &request.units {
        chosen.extend(
            Ids::new(system)
                .select(selector, &|part| matches!(part, Part::Unit(_)))
                .map_err(|cause| fault("--unit", cause))?,
        );
    }

    let mut own = scenario.clone();
    own.settings.load.long_term_error = 0.0;
    let in_hour = |hour: usize| {
        let planned = &chronology.planned;
        let time = hour as Ticks * HOUR;
        let is_out = |unit: UnitIx| {
            planned.maintenance.iter().chain(&planned.scripted_failures).any(|window| {
                window.component == unit && window.start < time + HOUR && window.end > time
            })
        };
        let is_ready = |&unit: &UnitIx| {
            system.units[unit].installed() > 0
                && !is_out(unit)
                && (chosen.is_empty() || chosen.contains(&Part::Unit(unit)))
        };
        let order = Vec::from_iter(system.merit_order_for(&drawn).iter().copied().filter(is_ready));
        for &unit in &order {
            let factor = system.units[unit].rate_profiles().failure.map_or(1.0, |profile| {
                system.profile(profile, &drawn).at(&chronology.calendar, hour)
            });
            own.system.units[unit] =
                over_lead_time(&system.units[unit], request.lead_time_h * factor)
                    .map_err(|cause| fault("--lead-time", cause))?;
        }
        if let Some(load_mw) = request.load_mw {
            (own.load_scale, own.settings.load.add_mw) = (1.0, 0.0);
            own.system.chronologies[system.weather_of(&drawn)].load_mw[hour] = load_mw;
        }
        Ok(commit(&own, &drawn, hour, &order, request))
    };
    let hours: Vec<PjmHour> =
        (hours.start..hours.end.min(year_h)).map(in_hour).collect::<Result<_>>()?;
    let notes = [
        (
            !system.stores.is_empty(),
            "Storage and demand response are not counted, as their energy at the start is not known.",
        ),
        (scenario.has_network(), "The network is not counted: the method is system-wide."),
        (
            system
                .sets
                .iter()
                .any(|set| set.alternatives.iter().filter(|one| one.probability > 0.0).count() > 1),
            "Each set of series has its likeliest alternative; `series.NAME` chooses another.",
        ),
    ];
    Ok(PjmResult {
        lead_time_h: request.lead_time_h,
        worst: hours
            .iter()
            .rev()
            .max_by(|a, b| a.p_failure.total_cmp(&b.p_failure))
            .expect("there is an hour")
            .clone(),
        hours,
        notes: notes
            .into_iter()
            .filter(|&(holds, _)| holds)
            .map(|(_, note)| note.to_owned())
            .collect(),
    })
}

/// The unit with a steady state that is the real one's state at the end of the lead time.
fn over_lead_time(unit: &Unit, lead_time_h: f64) -> Result<Unit, String> {
    let Some(mut chain) = unit.states.as_deref().cloned().or(unit.outages.map(Chain::from)) else {
        return Ok(unit.clone());
    };
    let rates = chain.levels().swap_remove(0).rates;
    let lost = lead_time_h * rates.iter().sum::<f64>();
    if lost >= 1.0 {
        return Err(format!("is too long: `{}` fails {lost:.1} times in it, on average", unit.id));
    }
    let state = |level: usize| ChainState {
        level: (level + 1 < rates.len()).then_some(level),
        exits: vec![(0, 1.0)],
    };
    chain.states = (0..rates.len()).map(state).collect();
    chain.states[0].exits =
        rates.iter().map(|rate| rate * lead_time_h / (1.0 - lost)).enumerate().skip(1).collect();
    Ok(Unit {
        outages: unit.outages.filter(|_| lost > 0.0).map(|outages| Outages {
            mttf_h: 1.0 - lost,
            mttr_h: lost,
            ..outages
        }),
        states: unit.states.as_ref().map(|_| Arc::new(chain)),
        ..unit.clone()
    })
}

/// The fewest units from the head of the `order` that meet the limits, or all if there are none.
fn commit(
    scenario: &Scenario,
    drawn: &[usize],
    hour: usize,
    order: &[UnitIx],
    request: &Pjm,
) -> PjmHour {
    const WORK: usize = 1 << 14;
    let system = &scenario.system;
    let chronology = scenario.system.chronology(drawn);
    let load = scenario.nominal_load(chronology, hour);
    let power = |&unit: &UnitIx| {
        scaled(
            system.units[unit].installed(),
            system.units[unit].profile.map_or(1.0, |profile| {
                system.profile(profile, drawn).at(&chronology.calendar, hour)
            }),
        )
    };
    let evaluate = |count: usize| {
        let (steady, varying): (Vec<UnitIx>, Vec<UnitIx>) =
            order[..count].iter().partition(|&&unit| fits_a_table(scenario, unit));
        let table =
            CapacityTable::new(steady.into_iter().map(|unit| &system.units[unit]).collect());
        let mut net = NetPower::new(
            scenario,
            varying.into_iter().map(|unit| (unit, [true; 2])).collect(),
            table.classes[0].largest,
            WORK,
        );
        let totals = expected(&table, &net.at(drawn, [hour; 2]));
        let committed = order[..count].iter().map(power).sum::<Watts>();
        // What rounding leaves of a difference from 1 is no probability.
        let p_healthy = Some(1.0 - totals.lost_h - totals.marginal_h)
            .filter(|&rest| rest > 1e-13)
            .unwrap_or(0.0);
        PjmHour {
            hour,
            load_mw: megawatts(load),
            units: order[..count].iter().map(|&unit| system.units[unit].id.clone()).collect(),
            committed_mw: megawatts(committed),
            p_failure: totals.lost_h,
            p_marginal: totals.marginal_h,
            p_healthy,
            meets_limits: request
                .reserve_mw
                .is_none_or(|reserve| committed >= load + watts(reserve))
                && request.risk.is_none_or(|limit| totals.lost_h <= limit)
                && request.health.is_none_or(|limit| p_healthy >= limit),
        }
    };
    if request.reserve_mw.or(request.risk).or(request.health).is_none() {
        return evaluate(order.len());
    }
    let fewest = order.iter().take_while(|&&unit| system.units[unit].must_run).count();
    evaluate(
        fewest
            + Vec::from_iter(fewest..order.len())
                .partition_point(|&count| !evaluate(count).meets_limits),
    )
}
