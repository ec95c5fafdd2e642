//! Whatever has a limit on energy: batteries, reservoirs, hybrids and demand response.

use serde::{Deserialize, Serialize};

use crate::{
    BusIx, Calendar, Outages, Period, ProfileIx, SeriesSet, Service, Ticks, Watts, megawatts,
    scaled,
};

index_vec::define_index_type! {
    /// A store's position in [`System::stores`](crate::System::stores).
    pub struct StoreIx = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

/// For demand response, the level is the energy that can still be shed or put off.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Store {
    pub id: String,
    /// The id that keys the store's random stream.
    pub stream_id: String,
    pub kind: StoreKind,
    /// The most that it gives to the grid.
    pub power: Watts,
    /// Scales `power`.
    pub profile: Option<ProfileIx>,
    /// The most that it takes from the grid.
    pub charge: Watts,
    /// The most that enters the store itself, from the grid and the inflow together.
    pub store_in: Watts,
    /// The most that the store itself gives, apart from the inflow.
    pub store_out: Watts,
    pub inflow: Watts,
    pub inflow_profile: Option<ProfileIx>,
    pub energy_mwh: f64,
    /// Scale `charge`, `store_in`, `store_out` and `energy_mwh`.
    pub capacity_profiles: [Option<ProfileIx>; 4],
    pub initial_mwh: f64,
    /// The floor and the ceiling of its planned level, as shares of `energy_mwh`.
    pub band: [Option<ProfileIx>; 2],
    /// The least level that the operating plan leaves at the end of the year.
    pub final_mwh: f64,
    /// Under the economic model, the time that it takes to synchronise.
    pub startup: Ticks,
    pub charge_efficiency: f64,
    pub discharge_efficiency: f64,
    /// The share of its level at the start of an hour that it loses during the hour.
    pub self_discharge: f64,
    pub outages: Option<Outages>,
    pub cost_per_mwh: f64,
    pub technology: String,
    pub bus: Option<BusIx>,
    #[serde(skip)]
    pub service: Service,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum StoreKind {
    Storage,
    /// Load that is put off, and must be served once it has waited this long.
    Shifted(Ticks),
    /// Load that is given up. The allowance is renewed in each such period, or else once a year.
    Shed(Option<Period>),
}

/// What a store can take, give and hold in one hour. Its power has a profile of its own.
#[derive(Clone, Copy)]
pub struct StoreCapacities {
    pub charge: Watts,
    pub store_in: Watts,
    pub store_out: Watts,
    pub energy_mwh: f64,
}

impl Store {
    /// Given the values of its `capacity_profiles`.
    #[inline]
    pub fn capacities(&self, [charge, store_in, store_out, energy]: [f64; 4]) -> StoreCapacities {
        StoreCapacities {
            charge: scaled(self.charge, charge),
            store_in: scaled(self.store_in, store_in),
            store_out: scaled(self.store_out, store_out),
            energy_mwh: self.energy_mwh * energy,
        }
    }

    /// In an hour of a year.
    pub fn capacities_in(
        &self,
        sets: &[SeriesSet],
        drawn: &[usize],
        calendar: &Calendar,
        hour: usize,
    ) -> StoreCapacities {
        let factor = |profile: ProfileIx| profile.of(sets, drawn).at(calendar, hour);
        self.capacities(self.capacity_profiles.map(|profile| profile.map_or(1.0, factor)))
    }

    pub fn has_varying_capacities(&self) -> bool {
        self.capacity_profiles != [None; 4]
    }

    /// Among the buses. In a system with no buses, everything is at position 0.
    #[inline]
    pub fn bus_position(&self) -> usize {
        self.bus.map_or(0, |bus| bus.index())
    }

    /// The floor and the ceiling of its band in an hour of a year, in MWh.
    pub fn band_mwh(
        &self,
        sets: &[SeriesSet],
        drawn: &[usize],
        calendar: &Calendar,
        hour: usize,
    ) -> [f64; 2] {
        let share = |profile: ProfileIx| profile.of(sets, drawn).at(calendar, hour);
        [self.band[0].map_or(0.0, share), self.band[1].map_or(1.0, share)]
            .map(|share| share * self.energy_mwh)
    }

    /// The same as the operating plan keeps to, at the end of the hour. An initial level outside the band
    /// widens it for a twelfth of the year, and the last floor is at least the final level.
    pub fn planned_band_mwh(
        &self,
        sets: &[SeriesSet],
        drawn: &[usize],
        calendar: &Calendar,
        hour: usize,
    ) -> [f64; 2] {
        let [mut floor, mut ceiling] = self.band_mwh(sets, drawn, calendar, hour);
        let still_wide = 1.0 - 12.0 * (hour + 1) as f64 / calendar.hours() as f64;
        if still_wide > 0.0 {
            let [first_floor, first_ceiling] = self.band_mwh(sets, drawn, calendar, 0);
            floor -= still_wide * (first_floor - self.initial_mwh).max(0.0);
            ceiling += still_wide * (self.initial_mwh - first_ceiling).max(0.0);
        }
        // Energy above the next hour's capacity would be lost.
        for hour in (hour..calendar.hours().min(hour + 2)).filter(|_| self.has_varying_capacities())
        {
            let most_mwh = self.capacities_in(sets, drawn, calendar, hour).energy_mwh;
            (floor, ceiling) = (floor.min(most_mwh), ceiling.min(most_mwh));
        }
        if hour + 1 == calendar.hours() {
            floor = floor.max(self.final_mwh.min(ceiling));
        }
        [floor.max(0.0), ceiling.min(self.energy_mwh)]
    }

    /// Whether it keeps water or fuel for days, and so has a level worth following through the year.
    pub fn is_reservoir(&self) -> bool {
        self.band != [None; 2] || self.inflow > 0 && self.outlasts(24.0)
    }

    /// The MWh of its level that an hour at full power takes.
    #[inline]
    pub fn full_draw_mwh(&self) -> f64 {
        megawatts(self.power.min(self.store_out).max(1)) / self.discharge_efficiency
    }

    /// Whether it can hold more than so many hours at full power.
    #[inline]
    pub fn outlasts(&self, hours: f64) -> bool {
        self.energy_mwh > hours * self.full_draw_mwh()
    }

    pub const MAX_COUNT: usize = 4096;

    #[inline]
    pub fn is_storage(&self) -> bool {
        self.kind == StoreKind::Storage
    }
}
