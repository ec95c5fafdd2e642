//! Where load is lost and why: indices by bus, area, cause and binding branch.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use girante_model::ordering::Order;
use girante_model::{
    BranchIx, BusIx, Calendar, CommitmentModel, Measure, Network, Period, Scenario, Ticks, hour_of,
    hours, megawatts,
};
use serde::{Deserialize, Serialize};

use super::adequacy::frequency;
use super::extent::{area_demands_mwh, bus_demands_mwh};
use super::moments::{Pair, Sum};
use super::{Basis, Estimate, Extent, Remainder, Totals, Unsolved};
use crate::network::{Binding, Cause, Curtailment, Outcome, SolverCounts, WellBeing};

/// What a network adds to a summary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NetworkSummary {
    /// The work of the state solver, over all years.
    pub solver: SolverCounts,
    /// Whether the units were committed with no regard to the network.
    #[serde(default)]
    pub commitment_ignores_network: bool,
    /// By basis.
    #[serde(flatten)]
    pub bases: BTreeMap<Basis, NetworkIndices>,
}

impl NetworkSummary {
    pub(crate) fn new(
        scenario: &Scenario,
        solver: SolverCounts,
        bases: BTreeMap<Basis, NetworkIndices>,
    ) -> Self {
        let commitment_ignores_network =
            matches!(scenario.commitment(), CommitmentModel::Scheduled | CommitmentModel::Instant);
        Self { solver, commitment_ignores_network, bases }
    }

    /// What a reader of the spinning figures must know, if anything.
    #[doc(hidden)]
    pub fn caveat(&self) -> Option<&'static str> {
        self.commitment_ignores_network.then_some(
            "The commitment ignores the network, so the spinning figures include load that an operator would \
             serve by starting other units. To commit with the network, set commitment.model to \"economic\".",
        )
    }
}

/// Where load is lost on one basis, and why.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NetworkIndices {
    /// The energy is split among the causes, and each instant goes to its largest part.
    pub causes: BTreeMap<Cause, Share>,
    /// In the order of `buses.csv`.
    pub areas: Vec<PlaceIndices>,
    /// The buses that have a load, in the order of `buses.csv`.
    pub buses: Vec<PlaceIndices>,
    /// The branches that ever bind, by falling energy lost while they do.
    pub branches: Vec<Bottleneck>,
    /// The share of time in states that could not be solved.
    #[serde(default)]
    pub p_unsolved: f64,
    /// That in states which count as marginal because a contingency could not be solved.
    #[serde(default)]
    pub p_unsolved_contingency: f64,
}

/// A part of the system's shortfall.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Share {
    /// Hours a year.
    pub lole_h: Estimate,
    /// Energy a year.
    pub eens_mwh: Estimate,
}

/// A branch, and the system's shortfall while it is at its limit in every best dispatch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bottleneck {
    /// The branch's id.
    pub id: String,
    /// The shortfall while it binds.
    #[serde(flatten)]
    pub share: Share,
}

/// The indices of a bus or an area, as in [`Indices`](crate::indices::Indices).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlaceIndices {
    /// The bus's or the area's id.
    pub id: String,
    /// Hours with a shortfall here.
    pub lole_h: Estimate,
    /// Their share of the time.
    pub lolp: Estimate,
    /// Energy not supplied here.
    pub eens_mwh: Estimate,
    /// That per hour.
    pub epns_mw: Estimate,
    /// Shortfalls that begin here. It is NaN (`null` in JSON) if the system lacks a repair time.
    pub lolf: Estimate,
    /// Their mean length.
    pub lold_h: Option<Estimate>,
    /// Their cost, if lost load has a value.
    pub lolc: Option<Estimate>,
    /// EENS in millionths of the demand here.
    #[serde(default)]
    pub neue_ppm: Option<Estimate>,
    /// Days with any shortfall here, if whole years were simulated.
    #[serde(default)]
    pub lole_days: Option<Estimate>,
}

impl PlaceIndices {
    /// The first seven indices, each with its key, as in JSON.
    pub fn entries(&self) -> [(&'static str, Option<Estimate>); 7] {
        [
            ("lole_h", Some(self.lole_h)),
            ("lolp", Some(self.lolp)),
            ("eens_mwh", Some(self.eens_mwh)),
            ("epns_mw", Some(self.epns_mw)),
            ("lolf", Some(self.lolf).filter(|lolf| !lolf.mean.is_nan())),
            ("lold_h", self.lold_h),
            ("lolc", self.lolc),
        ]
    }

    #[doc(hidden)]
    pub fn all_entries(&self) -> Vec<(&'static str, Option<Estimate>)> {
        [&self.entries()[..], &[("neue_ppm", self.neue_ppm), ("lole_days", self.lole_days)]]
            .concat()
    }

    pub(super) fn get(&self, measure: Measure) -> Option<Estimate> {
        self.all_entries().into_iter().find(|(key, _)| *key == measure.key())?.1
    }
}

/// A state that loses load, with what it stands for in a year.
pub struct Charge {
    pub curtailment: Curtailment,
    pub hours: f64,
    pub entries: f64,
    /// A state next to it, and how many of the entries do not count where that one loses load too.
    pub unless: Option<(Curtailment, f64)>,
}

/// What sums are over.
#[derive(Clone, Copy)]
pub enum Span {
    Years(u32),
    /// The states of an enumeration.
    AllBut(Remainder),
}

/// One bus, area, cause or branch.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Account {
    /// Hours and entries, over all years.
    failure: Pair,
    unserved_mwh: Sum,
    cost_millions: Sum,
    lost_days: Sum,
    this_year: Totals,
    /// When it was last charged in this year.
    until: Option<Ticks>,
    /// The day of this year on which it last lost load.
    last_day: Option<usize>,
}

/// One year of each area that loses any load, by the area's position.
pub type AreaTotals = Vec<(usize, Totals)>;

/// What a study keeps of one year in a network.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct NetworkYear {
    pub areas: AreaTotals,
    pub unsolved: Unsolved,
}

/// What one state adds to a year.
#[derive(Clone, Copy)]
struct Stay {
    duration_h: f64,
    /// Tells it from the states before it.
    end: Ticks,
    day: Option<usize>,
}

/// Sums one basis over years.
#[derive(Clone, Serialize, Deserialize)]
pub struct PlaceMoments {
    /// The buses, then the areas, the causes, the branches and the flow limits.
    accounts: Vec<Account>,
    charged: Vec<usize>,
    /// Hours that are marginal only for want of a solution.
    doubtful_h: Sum,
}

/// The first account of the areas, the causes and the branches.
fn offsets(network: &Network) -> [usize; 3] {
    let causes = network.buses.len() + network.areas.len();
    [network.buses.len(), causes, causes + Cause::ALL.len()]
}

impl PlaceMoments {
    pub fn new(network: &Network) -> Self {
        Self {
            accounts: vec![
                Account::default();
                offsets(network)[2] + network.branches.len() + network.flow_limits.len()
            ],
            charged: Vec::new(),
            doubtful_h: Sum::default(),
        }
    }

    /// Adds one chronological year.
    pub fn add(
        &mut self,
        network: &Network,
        calendar: &Calendar,
        outcome: &Outcome,
    ) -> NetworkYear {
        let doubtful = outcome.intervals.iter().filter(|interval| interval.is_doubtful);
        let doubtful_h = doubtful.map(|interval| hours(interval.end - interval.start)).sum();
        for interval in outcome.before.iter().chain(&outcome.intervals) {
            let Some(curtailment) = outcome.curtailment(interval) else { continue };
            let hour = usize::try_from(hour_of(interval.start)).ok();
            let stay = Stay {
                duration_h: hours(interval.end - interval.start.max(0)),
                end: interval.end,
                day: hour.map(|hour| calendar.period_of(Period::Day, hour)),
            };
            let entries =
                |_, until| f64::from(until != Some(interval.start) && interval.start >= 0);
            self.charge(network, curtailment, stay, &entries);
        }
        self.close_year(network, doubtful_h)
    }

    /// Adds one year's worth of separate states.
    pub fn add_states(
        &mut self,
        network: &Network,
        charges: &[Charge],
        doubtful_h: f64,
    ) -> NetworkYear {
        for (Charge { curtailment, hours, entries, unless }, number) in charges.iter().zip(0..) {
            let stays = |position: usize| {
                let (other, entries) = unless.as_ref()?;
                let has = |&(bus, _): &(BusIx, f64)| {
                    position == bus.index()
                        || position == network.buses.len() + network.buses[bus].area
                };
                other.by_bus.iter().any(has).then_some(*entries)
            };
            let stay = Stay { duration_h: *hours, end: number, day: None };
            self.charge(network, curtailment, stay, &|position, _| {
                entries - stays(position).unwrap_or(0.0)
            });
        }
        self.close_year(network, doubtful_h)
    }

    /// `entries` gets an account's position, and the `end` of its last charge in this year.
    fn charge(
        &mut self,
        network: &Network,
        curtailment: &Curtailment,
        Stay { duration_h, end, day }: Stay,
        entries: &dyn Fn(usize, Option<Ticks>) -> f64,
    ) {
        let [areas, causes, branches] = offsets(network);
        let mut charge = |position: usize, mw: f64, price: f64, counts_time: bool| {
            let Account { this_year, until, last_day, .. } = &mut self.accounts[position];
            self.charged.extend(until.is_none().then_some(position));
            if counts_time && *until != Some(end) {
                this_year.lost_h += duration_h;
                this_year.entries[WellBeing::Failure as usize] += entries(position, *until);
                this_year.lost_days += f64::from(std::mem::replace(last_day, day) != day);
            }
            *until = Some(end);
            this_year.unserved_mwh += mw * duration_h;
            this_year.cost_millions += price * mw * duration_h / 1e6;
        };
        for &(bus, mw) in &curtailment.by_bus {
            let area = network.buses[bus].area;
            let price = network.buses[bus].interruption_cost_per_mwh;
            charge(bus.index(), mw, price.unwrap_or(0.0), true);
            charge(areas + area, mw, price.unwrap_or(0.0), true);
        }
        for (cause, mw) in Cause::ALL.into_iter().zip(curtailment.by_cause) {
            charge(causes + cause as usize, mw, 0.0, cause == curtailment.cause());
        }
        let Binding { branches: binding, flow_limits } = &curtailment.binding;
        let flow_limits = flow_limits.iter().map(|limit| network.branches.len() + limit);
        for position in binding.iter().map(|branch| branch.index()).chain(flow_limits) {
            charge(branches + position, megawatts(curtailment.total), 0.0, true);
        }
    }

    /// Evens out what identical branches have been charged, where some have stood for all.
    pub fn even_out(&mut self, network: &Network, twins: &[BranchIx]) {
        let position = |branch: &BranchIx| offsets(network)[2] + branch.index();
        let mean = |sum: fn(&Account) -> &Sum| {
            twins
                .iter()
                .map(|twin| sum(&self.accounts[position(twin)]).mean(twins.len() as u32).mean)
                .sum()
        };
        let mut even = Account::default();
        even.failure.add(mean(|account| &account.failure.amount), 0.0);
        even.unserved_mwh.add(mean(|account| &account.unserved_mwh));
        twins.iter().for_each(|twin| self.accounts[position(twin)] = even.clone());
    }

    fn close_year(&mut self, network: &Network, doubtful_h: f64) -> NetworkYear {
        let [areas, causes, _] = offsets(network);
        self.doubtful_h.add(doubtful_h);
        let state_h = self.accounts[causes + Cause::Unsolved as usize].this_year.lost_h;
        let mut of_areas = AreaTotals::new();
        for position in self.charged.drain(..) {
            let account = &mut self.accounts[position];
            let totals = std::mem::take(&mut account.this_year);
            account.failure.add(totals.lost_h, totals.entries(WellBeing::Failure));
            account.lost_days.add(totals.lost_days);
            account.unserved_mwh.add(totals.unserved_mwh);
            account.cost_millions.add(totals.cost_millions);
            (account.until, account.last_day) = (None, None);
            if (areas..causes).contains(&position) {
                of_areas.push((position - areas, totals));
            }
        }
        NetworkYear { areas: of_areas, unsolved: Unsolved { state_h, contingency_h: doubtful_h } }
    }

    pub fn indices(&self, scenario: &Scenario, span: Span) -> NetworkIndices {
        let network = &scenario.system.network;
        let extent = Extent::of_year(scenario);
        let Extent { hours: year_h, demand_mwh: system_mwh, .. } = extent;
        let [areas, causes, branches] = offsets(network);
        let price = scenario.price_per_mwh();
        let has_costs = scenario.has_bus_costs();
        let estimate = |sum: &Sum, most: f64| match span {
            Span::Years(years) => {
                sum.mean(years).or_share_bound(most, f64::from(years) * scenario.looks_per_year())
            }
            Span::AllBut(remainder) => remainder.bound(sum.mean(1).mean, most),
        };
        let share = |position: usize, demand_mwh: f64| Share {
            lole_h: estimate(&self.accounts[position].failure.amount, year_h),
            eens_mwh: estimate(&self.accounts[position].unserved_mwh, demand_mwh),
        };
        let place = |position: usize, id: &str, demand_mwh: f64| {
            let Account { failure, cost_millions, lost_days, .. } = &self.accounts[position];
            let Share { lole_h, eens_mwh } = share(position, demand_mwh);
            let (lolf, lold_h) = match span {
                _ if scenario.system.missing_repair_time.is_some() => {
                    (Estimate::new(f64::NAN, f64::NAN), None)
                }
                Span::Years(years) => {
                    (frequency(failure, scenario, &extent, years), failure.ratio(0.0, 1.0, years))
                }
                Span::AllBut(remainder) => {
                    let lolf = remainder.bound_entries(failure.count.mean(1).mean);
                    (lolf, lole_h.over(lolf))
                }
            };
            let cost = |price: f64| estimate(cost_millions, price * demand_mwh / 1e6).times(1e6);
            PlaceIndices {
                id: id.to_owned(),
                lole_h,
                lolp: lole_h.per(year_h),
                eens_mwh,
                epns_mw: eens_mwh.per(year_h),
                lolf,
                lold_h,
                lolc: price
                    .map(|price| if has_costs { cost(price) } else { eens_mwh.times(price) }),
                neue_ppm: (demand_mwh > 0.0).then(|| eens_mwh.per(demand_mwh / 1e6)),
                lole_days: scenario.is_sequential().then(|| estimate(lost_days, extent.days)),
            }
        };

        let demands = bus_demands_mwh(scenario);
        let of_areas = area_demands_mwh(scenario);
        let of_limits = network.flow_limits.iter().map(|limit| &limit.id);
        let ids = network.branches.iter().map(|branch| &branch.id).chain(of_limits);
        let mut bottlenecks: Vec<Bottleneck> = (ids.enumerate())
            .map(|(position, id)| Bottleneck {
                id: id.clone(),
                share: share(branches + position, system_mwh),
            })
            .filter(|branch| branch.share.lole_h.mean > 0.0)
            .collect();
        bottlenecks.order_by(|a, b| {
            b.share.eens_mwh.mean.total_cmp(&a.share.eens_mwh.mean).then(a.id.cmp(&b.id))
        });
        NetworkIndices {
            causes: Cause::ALL
                .into_iter()
                .filter(|&cause| cause != Cause::Voltage || scenario.is_ac())
                .map(|cause| (cause, share(causes + cause as usize, system_mwh)))
                .collect(),
            areas: network
                .areas
                .iter()
                .enumerate()
                .map(|(area, id)| place(areas + area, id, of_areas[area]))
                .collect(),
            buses: (network.buses.iter().enumerate().filter(|(_, bus)| bus.share > 0.0))
                .map(|(position, bus)| place(position, &bus.id, demands[position]))
                .collect(),
            branches: bottlenecks,
            p_unsolved: share(causes + Cause::Unsolved as usize, system_mwh).lole_h.mean / year_h,
            p_unsolved_contingency: estimate(&self.doubtful_h, year_h).mean / year_h,
        }
    }
}

impl AddAssign<&Self> for PlaceMoments {
    fn add_assign(&mut self, other: &Self) {
        self.doubtful_h += &other.doubtful_h;
        for (account, other) in self.accounts.iter_mut().zip(&other.accounts) {
            account.failure += &other.failure;
            account.unserved_mwh += &other.unserved_mwh;
            account.cost_millions += &other.cost_millions;
            account.lost_days += &other.lost_days;
        }
    }
}
