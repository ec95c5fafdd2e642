//! Generating units.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    BusIx, Chain, Machine, Outages, Plant, ProfileIx, RateProfiles, Service, Ticks, Watts, hours,
    megawatts, watts,
};

index_vec::define_index_type! {
    /// A unit's position in [`System::units`](crate::System::units).
    pub struct UnitIx = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

/// A generating unit, or a farm of identical turbines that is committed as one.
///
/// A unit with derated states stands here once for each capacity that it can have, the highest first.
/// At most one of these *capacity states* is working at a time, so whatever sums capacity, or seeks the largest
/// unit, need not know of states.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Unit {
    pub id: String,
    /// Keys the unit's random streams. The first copy of a row has the row's own id here, so that
    /// raising a `count` leaves it alone.
    pub stream_id: String,
    /// The capacity of the unit, or of one turbine.
    pub capacity: Watts,
    /// Present for a farm.
    pub turbines: Option<u16>,
    /// Of the unit, or of one turbine. Absent if it never fails, or has `states`.
    pub outages: Option<Outages>,
    pub states: Option<Arc<Chain>>,
    /// How many capacity states of the same unit come before this one.
    pub level: usize,
    pub startup: Ticks,
    pub min_up: Ticks,
    pub min_down: Ticks,
    pub must_run: bool,
    /// Whether it is the ideal capacity that a credit is measured in.
    pub is_firm: bool,
    /// The least that it gives while it is synchronised. Of the whole farm, if it is one.
    pub min_output: Watts,
    /// How fast its output can change. Of the whole farm, if it is one.
    pub ramp_mw_per_min: Option<f64>,
    /// The chance that a start fails, and how long the unit is then out.
    pub start_failure: Option<(f64, Ticks)>,
    pub cost_per_mwh: f64,
    pub reserve_cost_per_mwh: f64,
    pub no_load_cost_per_h: f64,
    pub start_cost: f64,
    /// Lower-case letters, digits and underscores.
    pub technology: String,
    pub profile: Option<ProfileIx>,
    /// Always present if the scenario has a network.
    pub bus: Option<BusIx>,
    /// The electrical data of the unit, or of the whole farm.
    pub machine: Machine,
    #[serde(skip)]
    pub plant: Option<Arc<Plant>>,
    #[serde(skip)]
    pub service: Service,
    /// Rounded up.
    pub maintenance_weeks: usize,
}

impl Unit {
    /// Among the buses. In a system with no buses, everything is at position 0.
    #[inline]
    pub fn bus_position(&self) -> usize {
        self.bus.map_or(0, |bus| bus.index())
    }

    /// Whether the wind forecast error applies.
    pub fn is_wind(&self) -> bool {
        self.technology.split('_').any(|word| word == "wind")
    }

    pub fn is_wind_or_solar(&self) -> bool {
        names_wind_or_solar(&self.technology)
    }

    /// Per MWh at full output, with the no-load cost, and the cost of one start for each day's run.
    pub fn mean_cost_per_mwh(&self) -> f64 {
        /// The hours of a typical run, from the morning's rise to the evening's fall.
        const DAILY_RUN_H: f64 = 16.0;
        let per_h = self.no_load_cost_per_h + self.start_cost / hours(self.min_up).max(DAILY_RUN_H);
        self.cost_per_mwh + per_h / megawatts(self.installed().max(1))
    }

    /// The most that its output changes in an hour, unless that is all of its capacity.
    pub fn hourly_ramp_mw(&self) -> Option<f64> {
        self.ramp_in(60.0)
    }

    /// The most that its output changes in so many minutes, unless that is all of its capacity.
    pub fn ramp_in(&self, minutes: f64) -> Option<f64> {
        let capacity = self.capacity * Watts::from(self.turbines.unwrap_or(1));
        Some(self.ramp_mw_per_min? * minutes).filter(|&mw| watts(mw) < capacity)
    }

    /// Zero for a derated state, so that sums count each unit once.
    pub fn installed(&self) -> Watts {
        if self.level > 0 { 0 } else { self.capacity * Watts::from(self.turbines.unwrap_or(1)) }
    }

    pub fn rate_profiles(&self) -> RateProfiles {
        self.outages
            .map(|outages| outages.profiles)
            .or(self.states.as_ref().map(|chain| chain.profiles))
            .unwrap_or_default()
    }

    /// The process of a unit that fails as a whole, or by steps.
    pub fn chain(&self) -> Option<Chain> {
        let own = self.outages.filter(|_| self.turbines.is_none());
        self.states.as_deref().cloned().or(own.map(Chain::from))
    }

    /// The shortest time from shutting down to being synchronised again.
    pub fn turnaround(&self) -> Ticks {
        self.startup.max(self.min_down)
    }

    /// Whether it has limits that only the economic model observes.
    pub fn has_output_limits(&self) -> bool {
        self.min_output > 0 || self.ramp_mw_per_min.is_some()
    }

    /// Whether the commitment has more to observe than its start-up time.
    pub fn has_limits(&self) -> bool {
        self.min_up > 0 || self.min_down > self.startup || self.start_failure.is_some()
    }
}

pub fn names_wind_or_solar(technology: &str) -> bool {
    technology.split('_').any(|word| matches!(word, "wind" | "solar"))
}

/// A technology's name in a spelling that can be part of a column's name.
pub fn technology_key(name: &str) -> String {
    let name = crate::composed(name).to_lowercase();
    let words: Vec<&str> =
        name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    if words.is_empty() { "other".to_owned() } else { words.join("_") }
}
