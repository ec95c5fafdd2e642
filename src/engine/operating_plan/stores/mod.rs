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
//! | `trade` | one store's cheapest schedule |
//! | `reserve` | the reserve that the stores carry, and their starts |

mod market;
mod reserve;
mod terms;
mod tight_hours;
mod trade;

use girante_model::Scenario;
use market::Market;
use terms::PlanStore;
use trade::{Trade, Trader};

use super::forecast::Forecast;
use super::problem::{HourlyNeeds, Problem};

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
        let mut stores = terms::of_stores(scenario, forecast, problem, needs);
        tight_hours::hold_energy(&mut stores, scenario, forecast, problem, year.clone());
        let trades = sweep(&stores, Market::new(problem, year.clone()), needs, goes_on)?;
        Some(Self { scenario, stores, trades, needs: problem.hours.clone(), year })
    }

    /// The hour of the year that one of the problem's hours stands for.
    fn of_year(&self, hour: usize) -> usize {
        (hour as isize - self.year.start as isize).rem_euclid(self.year.len() as isize) as usize
    }
}

fn sweep(
    stores: &[PlanStore],
    mut market: Market,
    needs: &[HourlyNeeds],
    goes_on: &dyn Fn() -> bool,
) -> Option<Vec<Trade>> {
    let mut demand = Vec::from_iter(needs.iter().map(|hour| hour.load));
    let mut trades = vec![Trade::idle(needs.len()); stores.len()];
    let mut shortest_first = Vec::from_iter(0..stores.len());
    shortest_first.sort_by(|&a, &b| stores[a].lasts_h.total_cmp(&stores[b].lasts_h));
    let sweeps = match stores.len() {
        1 => 1,
        count => (MOST_SCHEDULES / count).clamp(2, MOST_SWEEPS),
    };
    let mut trader = Trader::default();
    for sweep in 1..=sweeps {
        for &store in &shortest_first {
            goes_on().then_some(())?;
            let trade = &mut trades[store];
            trade.add_to(&mut demand, 1.0);
            trader.solve(&stores[store], &market, &demand, trade);
            trade.add_to(&mut demand, -1.0);
        }
        let [first, last] = ELASTICITIES;
        let elasticity = first * libm::pow(last / first, sweep as f64 / sweeps as f64);
        market.follow(&demand, if sweep + 1 < sweeps { elasticity } else { 0.0 });
    }
    Some(trades)
}
