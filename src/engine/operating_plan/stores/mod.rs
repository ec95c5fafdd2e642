//! The stores' part of the operating plan: what each gives and takes in every hour of the year.
//!
//! Each store in turn gets its cheapest schedule for the whole year, with the others as they are. This is
//! repeated in *sweeps*. In most of them the hourly prices give way a little, as in an augmented Lagrangian. Otherwise a
//! store would never take over from another at a step of the supply curve.
//!
//! | part | job |
//! | --- | --- |
//! | `terms` | a store's limits in each hour |
//! | `tight_hours` | the energy that it holds back |
//! | `market` | what the units give at each price |
//! | `zones` | a market for each area, where the ties can bind |
//! | `trade` | one store's cheapest schedule |
//! | `reserve` | the reserve that the stores carry, and their starts |

mod market;
mod reserve;
mod terms;
mod tight_hours;
mod trade;
mod zones;

use girante_model::Scenario;
use market::Market;
use terms::PlanStore;
use trade::{Trade, Trader};
use zones::{Ties, Zones};

use super::forecast::Forecast;
use super::problem::{HourlyNeeds, Problem};
use crate::network::Grid;

const MOST_SWEEPS: usize = 24;
/// Many stores are each small, and settle in few sweeps. So all sweeps together have about so many schedules at most.
const MOST_SCHEDULES: usize = 400;
/// How far the prices give way at first, and in the end. In the first and the last sweep they do not.
const ELASTICITIES: [f64; 2] = [3.0, 0.3];

pub struct StoreSchedules<'a> {
    scenario: &'a Scenario,
    stores: Vec<PlanStore>,
    trades: Vec<Trade>,
    /// Those of the problem before any store. They include the hours around the year.
    needs: Vec<HourlyNeeds>,
    /// The year among those hours.
    year: std::ops::Range<usize>,
    /// By area and by hour of the year, if the areas cannot simply share their reserve.
    area_needs: Vec<Vec<HourlyNeeds>>,
}

impl<'a> StoreSchedules<'a> {
    /// Gives `None` as soon as it is told not to go on.
    pub fn new(
        scenario: &'a Scenario,
        forecast: &Forecast,
        problem: &Problem,
        goes_on: &dyn Fn() -> bool,
    ) -> Option<Self> {
        let first = -forecast.hours(scenario).start as usize;
        let year = first..first + forecast.calendar(scenario).hours();
        let needs = &problem.hours[year.clone()];
        let grid =
            scenario.operates_with_network().then(|| Grid::of_areas(scenario).ok()).flatten();
        let Zones { area_of, needs: mut area_needs, mut ties } = match &grid {
            Some(grid) => Zones::new(scenario, forecast, grid, needs),
            None => Zones::default(),
        };
        let is_split = ties.is_some();
        let market_of = |bus: usize| if is_split { area_of[bus] } else { 0 };
        let of_markets =
            if is_split { area_needs.iter().map(Vec::as_slice).collect() } else { vec![needs] };
        let (mut markets, mut deficits) = (Vec::new(), Vec::new());
        for (market, needs) in of_markets.into_iter().enumerate() {
            let is_member = |bus: usize| market_of(bus) == market;
            markets.push(Market::new(problem, year.clone(), needs, &|unit| is_member(unit.bus)));
            deficits.push(tight_hours::deficits(
                scenario,
                forecast,
                problem,
                year.clone(),
                needs,
                &is_member,
            ));
        }
        ties.iter_mut().for_each(|ties| tight_hours::share_deficits(&mut deficits, ties));
        let mut stores = terms::of_stores(scenario, forecast, problem, &markets, &market_of);
        for (market, deficits) in deficits.into_iter().enumerate() {
            tight_hours::hold_energy(
                stores.iter_mut().filter(|store| store.market == market),
                deficits,
            );
        }
        let trades = sweep(&stores, markets, ties, goes_on)?;
        if !is_split && scenario.settings.reserve.areas.is_empty() {
            area_needs.clear();
        }
        Some(Self { scenario, stores, trades, needs: problem.hours.clone(), year, area_needs })
    }

    /// The hour of the year that one of the problem's hours stands for.
    fn of_year(&self, hour: usize) -> usize {
        (hour as isize - self.year.start as isize).rem_euclid(self.year.len() as isize) as usize
    }
}

fn sweep(
    stores: &[PlanStore],
    mut markets: Vec<Market>,
    mut ties: Option<Ties<'_>>,
    goes_on: &dyn Fn() -> bool,
) -> Option<Vec<Trade>> {
    let mut trades = vec![Trade::idle(markets[0].demand.len()); stores.len()];
    let mut shortest_first = Vec::from_iter(0..stores.len());
    shortest_first.sort_by(|&a, &b| stores[a].lasts_h.total_cmp(&stores[b].lasts_h));
    let sweeps = match stores.len() {
        1 => 1,
        count => (MOST_SCHEDULES / count).clamp(2, MOST_SWEEPS),
    };
    let (mut trader, mut imports) = (Trader::default(), Vec::new());
    for sweep in 1..=sweeps {
        let [first, last] = ELASTICITIES;
        let elasticity = first * libm::pow(last / first, sweep as f64 / sweeps as f64);
        // A market with no store has nothing that could give way.
        for position in
            (0..markets.len()).filter(|&one| stores.iter().any(|store| store.market == one))
        {
            if let Some(ties) = &mut ties {
                Market::imports_of(position, &markets, ties, &mut imports);
            }
            let market = &mut markets[position];
            market.imports = imports;
            for &store in shortest_first.iter().filter(|&&store| stores[store].market == position) {
                goes_on().then_some(())?;
                let trade = &mut trades[store];
                trade.add_to(&mut market.demand, 1.0);
                trader.solve(&stores[store], market, trade);
                trade.add_to(&mut market.demand, -1.0);
            }
            market.follow(if sweep + 1 < sweeps { elasticity } else { 0.0 });
            imports = std::mem::take(&mut market.imports);
        }
    }
    Some(trades)
}
