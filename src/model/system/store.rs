//! Whatever has a limit on energy: batteries, reservoirs, hybrids and demand response.

use serde::{Deserialize, Serialize};

use crate::{BusIx, Outages, Period, ProfileIx, Service, Ticks, Watts, megawatts};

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
    pub initial_mwh: f64,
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

impl Store {
    /// Among the buses. In a system with no buses, everything is at position 0.
    #[inline]
    pub fn bus_position(&self) -> usize {
        self.bus.map_or(0, |bus| bus.index())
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
