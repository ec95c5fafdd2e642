//! The areas as markets of their own, joined by the ties between them.
//!
//! At one price, each area has a surplus or a deficit. An area can then import what the others have left
//! after covering each other, or export what they still lack. Both are maximum flows. Under DC and AC this
//! leaves out the lines within the areas and the loop flows, which the plan of the units does see.

use girante_model::{Hour, Scenario, megawatts, watts};

use crate::network::operation::{NodalHour, NodalYear};
use crate::network::{Case, Grid, Transfers};
use crate::operating_plan::forecast::Forecast;
use crate::operating_plan::network::PlannedTopologies;
use crate::operating_plan::problem::HourlyNeeds;

#[derive(Default)]
pub struct Zones<'a> {
    /// By bus.
    pub area_of: Vec<usize>,
    /// By area, and then by hour of the year. The system's reserve is shared like the load.
    pub needs: Vec<Vec<HourlyNeeds>>,
    /// `None` if the ties can carry anything, so that all areas are one market.
    pub ties: Option<Ties<'a>>,
}

pub struct Ties<'a> {
    case: Case<'a>,
    topologies: PlannedTopologies,
    /// The year's first hour, among the problem's.
    first: usize,
    hour: usize,
    /// By hour of the year.
    rating_factors: Vec<Vec<f64>>,
    /// By area.
    island_of: Vec<usize>,
    between: Transfers,
}

impl<'a> Zones<'a> {
    /// `grid` is that of the areas. `needs` are those of the whole system in the year.
    pub fn new(
        scenario: &Scenario,
        forecast: &Forecast,
        grid: &'a Grid<'a>,
        needs: &[HourlyNeeds],
    ) -> Self {
        let year = NodalYear::new(scenario, &forecast.drawn, None);
        let mut by_area = vec![vec![HourlyNeeds::default(); needs.len()]; year.areas()];
        let (mut nodal, mut rating_factors) = (NodalHour::default(), Vec::new());
        for (hour, whole) in needs.iter().enumerate() {
            year.fill(hour as Hour, watts(whole.load), &mut nodal);
            let rest = whole.reserve - nodal.areas.iter().map(|area| area.reserve).sum::<f64>();
            for (&area, share) in year.area_of.iter().zip(&nodal.load_shares) {
                by_area[area][hour].load += share * whole.load;
                by_area[area][hour].reserve += share * rest;
            }
            by_area
                .iter_mut()
                .zip(&nodal.areas)
                .for_each(|(own, area)| own[hour].reserve += area.reserve);
            rating_factors.push(nodal.rating_factors.clone());
        }
        let topologies = PlannedTopologies::new(scenario, forecast, grid);
        let mut island_of = vec![0; year.areas()];
        for (&area, &island) in year.area_of.iter().zip(&topologies.at(0).island_of) {
            island_of[area] = island;
        }
        let mut ties = Ties {
            case: Case::new(grid, 0),
            topologies,
            first: -forecast.hours(scenario).start as usize,
            hour: 0,
            rating_factors,
            island_of,
            between: Transfers::default(),
        };
        let system = &scenario.system;
        let installed_mw = megawatts(system.parts().map(|part| system.connection(part).1).sum());
        let can_bind = (0..needs.len()).any(|hour| !ties.can_carry(hour, installed_mw));
        Self { area_of: year.area_of, needs: by_area, ties: can_bind.then_some(ties) }
    }
}

impl Ties<'_> {
    /// Of the year.
    pub fn enter_hour(&mut self, hour: usize) {
        self.hour = self.first + hour;
        self.case.set_ratings(&self.rating_factors[hour]);
        self.between.reset(&self.case, self.topologies.at(self.hour));
    }

    /// Whether so many MW can go from each area to the next, and so from any to any other.
    fn can_carry(&mut self, hour: usize, mw: f64) -> bool {
        self.enter_hour(hour);
        let areas = self.island_of.len();
        (0..areas).filter(|_| areas > 1).all(|area| {
            let sends = |other: usize| if other == (area + 1) % areas { mw } else { 0.0 };
            self.net_import(area, sends) > 0.999 * mw
        })
    }

    /// What an area can import, or if negative can export, while each other has this `surplus`.
    #[inline]
    pub fn net_import(&mut self, area: usize, surplus: impl Fn(usize) -> f64) -> f64 {
        let (between, corridors) = (&mut self.between, &self.topologies.at(self.hour).corridors);
        let mut most_mw = 0.0;
        for (other, &island) in self.island_of.iter().enumerate() {
            between.surplus[island] = if other == area { 0.0 } else { surplus(other) };
            most_mw += between.surplus[island].abs();
        }
        between.flows.fill(0.0);
        between.cover(corridors);
        let island = self.island_of[area];
        let exported =
            if between.shortfall() > 1e-6 { between.give(corridors, island, most_mw) } else { 0.0 };
        if exported > 1e-6 { -exported } else { between.take(corridors, island, most_mw) }
    }
}
