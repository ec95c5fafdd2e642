//! The power system: units, load and series.

use index_vec::IndexVec;

use super::{BusIx, Calendar, Network, Profile, ProfileIx, SeriesSet, Ticks, Watts};

index_vec::define_index_type! {
    /// A unit's position in [`System::units`].
    pub struct UnitIx = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

#[derive(Clone, Debug)]
pub struct System {
    pub calendar: Calendar,
    pub load_mw: Vec<f64>,
    pub units: IndexVec<UnitIx, Unit>,
    /// Every unit, first choice first.
    pub merit_order: Vec<UnitIx>,
    pub sets: Vec<SeriesSet>,
    /// Outages that the scheduler foresees.
    pub maintenance: Vec<Window>,
    /// Failures that happen every year, and that the scheduler does not foresee.
    pub scripted_failures: Vec<Window>,
    pub has_startup_times: bool,
    pub network: Network,
}

impl System {
    pub const MAX_UNITS: usize = 65_536;

    /// `drawn` holds the alternative of each set.
    pub fn profile(&self, profile: ProfileIx, drawn: &[usize]) -> &Profile {
        &self.sets[profile.set].alternatives[drawn[profile.set]].profiles[profile.column]
    }

    /// Whether a profile changes only with the month, in every alternative.
    pub fn is_monthly(&self, profile: ProfileIx) -> bool {
        let mut alternatives = self.sets[profile.set].alternatives.iter();
        alternatives.all(|one| matches!(one.profiles[profile.column], Profile::Monthly(_)))
    }

    /// The merit order of a year that has drawn these alternatives.
    pub fn merit_order_for(&self, drawn: &[usize]) -> &[UnitIx] {
        std::iter::zip(&self.sets, drawn)
            .find_map(|(set, &alternative)| set.alternatives[alternative].merit_order.as_ref())
            .unwrap_or(&self.merit_order)
    }

    /// The first hour with the highest load.
    pub fn peak_hour(&self) -> usize {
        let hours = (0..self.load_mw.len()).rev();
        hours.max_by(|&a, &b| self.load_mw[a].total_cmp(&self.load_mw[b])).unwrap_or(0)
    }

    pub fn longest_startup(&self) -> Ticks {
        self.units.iter().map(|unit| unit.startup).max().unwrap_or(0)
    }
}

/// A generating unit, or a farm of identical turbines that is committed as one.
#[derive(Clone, Debug)]
pub struct Unit {
    pub id: String,
    /// Keys the unit's random streams. The first copy of a row has the row's own id here, so that
    /// raising a `count` leaves it alone.
    pub stream_id: String,
    /// Of the unit, or of one turbine.
    pub capacity: Watts,
    /// Present for a farm.
    pub turbines: Option<u16>,
    /// Of the unit, or of one turbine. Absent if it never fails.
    pub outages: Option<Outages>,
    pub startup: Ticks,
    pub cost_per_mwh: f64,
    pub reserve_cost_per_mwh: f64,
    pub no_load_cost_per_h: f64,
    /// Lower-case letters, digits and underscores.
    pub technology: String,
    pub profile: Option<ProfileIx>,
    /// Always present if the scenario has a network.
    pub bus: Option<BusIx>,
}

impl Unit {
    /// Whether the wind forecast error applies.
    pub fn is_wind(&self) -> bool {
        self.technology.split('_').any(|word| word == "wind")
    }

    pub fn installed(&self) -> Watts {
        self.capacity * Watts::from(self.turbines.unwrap_or(1))
    }
}

/// A two-state Markov process of failure and repair.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outages {
    pub mttf_h: f64,
    pub mttr_h: f64,
}

impl Outages {
    pub fn unavailability(&self) -> f64 {
        self.mttr_h / (self.mttf_h + self.mttr_h)
    }
}

/// A time, within the year, for which a unit or a branch is out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window<I = UnitIx> {
    pub component: I,
    pub start: Ticks,
    pub end: Ticks,
}
