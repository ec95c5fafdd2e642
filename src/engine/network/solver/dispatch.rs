//! A dispatch, and the ways to find a good one with no linear program.
//!
//! Every answer here is proved. "All load can be served" rests on a dispatch whose flows have been
//! checked. "Not all can" rests on a relaxation that is infeasible already: the islands' balances,
//! the most that each bus can export, or a single line's rating. Anything else is left undecided.

use girante_model::{BranchIx, Watts, megawatts};

use super::transfers::{DUST, Transfers};
use crate::ac::share_out;
use crate::network::grid::case::Case;
use crate::network::grid::kernels::{all_within, set_scaled};
use crate::network::grid::topology::Topology;
use crate::network::grid::{Grid, Pending, TOLERANCE};

/// Shift factors closer than this are equal but for rounding.
const TIE: f64 = 1e-9;

/// A slighter overload, in MW, may need a curtailment too slight to count.
pub const CLEAR_OVERLOAD: f64 = 1e3 * TOLERANCE;

/// What a contingency takes from a bus.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Loss {
    pub bus: usize,
    pub mw: f64,
    /// A position among the grid's.
    pub machine: u32,
}

pub type Lost<'a> = &'a [Loss];

#[derive(Clone, Default)]
pub struct BusDispatch {
    /// By bus.
    pub generation: Vec<f64>,
    /// By bus.
    pub curtailment: Vec<f64>,
    /// By link.
    pub transfers: Vec<f64>,
    /// By line, and then by sum.
    pub flows: Vec<f64>,
    /// By bus, the most that it can generate.
    pub limits: Vec<f64>,
    /// The transfers between the islands, which begin with the limits less the load.
    pub(super) between: Transfers,
    /// Whether those make up for the links' losses too.
    covers_losses: bool,
    /// By island, the sum of the limits.
    pub(super) totals: Vec<f64>,
    /// The flows that the intact network would have.
    intact: Vec<f64>,
    pending: Pending,
    /// The line that was overloaded last, and whether forward. It is likely to be so again.
    suspect: Option<(usize, bool)>,
}

/// What became of a search for a dispatch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Found {
    Feasible,
    /// The line cannot be relieved without more curtailment. Only its own flow is up to date.
    Overloaded(usize),
    Undecided,
}

impl BusDispatch {
    /// Whether the reference dispatch serves the load of a network in one piece.
    #[inline]
    pub fn reference_serves(
        &mut self,
        case: &Case<'_>,
        topology: &Topology,
        lost: Lost<'_>,
    ) -> bool {
        let grid = case.grid;
        let (bus, lost_mw) = match *lost {
            [] => (0, 0.0),
            [only] => (only.bus, only.mw),
            _ => return false,
        };
        let capacity = case.total_capacity() - lost_mw;
        if topology.islands > 1 || capacity < case.total_load || capacity <= 0.0 {
            return false;
        }
        let share = case.total_load / capacity;
        let without_lost = (-share * lost_mw, grid.factors(bus));
        if topology.is_intact() {
            let parts = [(share, case.capacity_flows.as_slice()), without_lost];
            return all_within(grid.processor, &case.load_flows, parts, &case.ratings.bounds);
        }
        self.set_to_reference(case, share);
        grid.inject(&mut self.intact, bus, without_lost.0);
        self.transfers.fill(0.0);
        self.correct_flows(case, topology);
        case.is_within_ratings(topology, &self.flows)
    }

    /// Whether all load can be served, if one dispatch can tell: everything at its limit, but for the
    /// buses that load the suspect line most. No dispatch does more for that line, and as few buses
    /// differ from their capacity, its flows are quick to find.
    pub fn sparing_serves(
        &mut self,
        case: &Case<'_>,
        topology: &Topology,
        lost: Lost<'_>,
    ) -> Option<bool> {
        let (line, is_forward) =
            self.suspect.filter(|_| topology.islands == 1 && topology.links.is_empty())?;
        let grid = case.grid;
        let capacity = |bus: usize| {
            lost.iter()
                .filter(|lost| lost.bus == bus)
                .fold(case.capacity(bus), |mw, lost| mw - lost.mw)
        };
        let limit = |bus: usize| capacity(bus).min(case.load(bus) + topology.export_limits[bus]);
        self.set_to_reference(case, 1.0);
        let mut spare = case.total_capacity() - case.total_load;
        let confined = topology.confined.iter().map(|&bus| (bus, capacity(bus) - limit(bus)));
        for (bus, mw) in lost.iter().map(|lost| (lost.bus, lost.mw)).chain(confined) {
            self.pending.add(grid, bus, -mw);
            spare -= mw;
        }
        let mut ranked = topology.ranked_sources(grid, line).iter();
        while spare > 0.0 {
            let &(_, bus) = if is_forward { ranked.next_back() } else { ranked.next() }?;
            let mw = limit(bus).clamp(0.0, spare);
            self.pending.add(grid, bus, -mw);
            spare -= mw;
        }
        if spare < 0.0 {
            return None;
        }
        self.transfers.fill(0.0);
        self.correct_flows(case, topology);
        let flow = if is_forward { self.flows[line] } else { -self.flows[line] };
        if flow - case.limits(topology, line)[usize::from(!is_forward)] - TOLERANCE > CLEAR_OVERLOAD
        {
            Some(false)
        } else {
            case.is_within_ratings(topology, &self.flows).then_some(true)
        }
    }

    /// Forgets what has been learnt, so that the work on a year does not depend on the one before.
    pub fn forget(&mut self) {
        self.suspect = None;
    }

    /// Begins with no curtailment. Gives a lower bound on the least curtailment, from the balance of
    /// each island, the links between them, and the most that each bus can export.
    pub fn begin(&mut self, case: &Case<'_>, topology: &Topology, lost: Lost<'_>) -> f64 {
        let grid = case.grid;
        for (values, length) in [
            (&mut self.generation, grid.buses()),
            (&mut self.curtailment, grid.buses()),
            (&mut self.limits, grid.buses()),
            (&mut self.transfers, grid.links.len()),
            (&mut self.totals, topology.islands),
        ] {
            values.clear();
            values.resize(length, 0.0);
        }
        lost.iter().for_each(|lost| self.limits[lost.bus] -= lost.mw);
        if !grid.redispatches {
            self.hold_to_schedule(case, topology, lost);
        }
        for &bus in &grid.sources {
            let capacity = (self.limits[bus] + case.capacity(bus)).max(0.0);
            self.limits[bus] = capacity.min(case.load(bus) + topology.export_limits[bus]);
        }
        self.between.reset(case, topology);
        if let [surplus] = self.between.surplus.as_mut_slice() {
            self.totals[0] = grid.sources.iter().map(|&bus| self.limits[bus]).sum();
            *surplus = self.totals[0] - case.total_load;
        } else {
            for (bus, &island) in topology.island_of.iter().enumerate() {
                self.totals[island] += self.limits[bus];
                self.between.surplus[island] += self.limits[bus] - case.load(bus);
            }
        }
        self.between.cover(&topology.corridors);
        self.between.shortfall()
    }

    /// Sets the links' flows. Each round covers the losses that the one before has added.
    fn set_transfers(&mut self, case: &Case<'_>, topology: &Topology) {
        const ROUNDS: usize = 16;
        let links = &case.grid.links;
        self.between.share_among_links(case, topology, &mut self.transfers);
        self.covers_losses = !case.grid.has_losses;
        let mut charged = vec![0.0; if self.covers_losses { 0 } else { links.len() }];
        for _ in 0..ROUNDS {
            if self.covers_losses {
                return;
            }
            for ((link, &mw), charged) in links.iter().zip(&self.transfers).zip(&mut charged) {
                for (sign, mw) in [(1.0, *charged), (-1.0, mw)] {
                    let [_, (receiver, _)] = link.injections(mw);
                    self.between.surplus[topology.island_of[receiver]] +=
                        sign * link.loss * mw.abs();
                }
                *charged = mw;
            }
            self.covers_losses = self.between.shortfall() < 1e2 * DUST;
            if !self.covers_losses {
                self.between.cover(&topology.corridors);
                self.between.share_among_links(case, topology, &mut self.transfers);
            }
        }
    }

    /// Takes from the limits, which hold what is lost, all the capacity that is not in the schedule.
    #[cold]
    fn hold_to_schedule(&mut self, case: &Case<'_>, topology: &Topology, lost: Lost<'_>) {
        let grid = case.grid;
        let (part_of, parts) = topology.parts(case.grid);
        for part in 0..parts {
            let buses = Vec::from_iter(
                (0..grid.buses()).filter(|&bus| part_of[topology.island_of[bus]] == part),
            );
            let offer = |&bus: &usize| {
                let capacity = (megawatts(case.own_capacity(bus)) + self.limits[bus]).max(0.0);
                let gone = lost
                    .iter()
                    .filter(|lost| lost.bus == bus)
                    .map(|lost| grid.machines[lost.machine as usize].dispatch);
                (
                    capacity,
                    if grid.has_dispatch {
                        megawatts(case.machine(bus).dispatch - gone.sum::<Watts>())
                    } else {
                        capacity
                    },
                )
            };
            let offers = Vec::from_iter(buses.iter().map(offer));
            let load: f64 =
                buses.iter().map(|&bus| case.load(bus) + case.net_load(bus).min(0.0)).sum();
            for ((&bus, (capacity, _)), output) in
                buses.iter().zip(&offers).zip(share_out(&offers, load + TOLERANCE))
            {
                self.limits[bus] -= capacity - output;
            }
        }
    }

    /// Covers what each island is short: the cheapest loads first, and pro rata among equal costs.
    /// A bus that already exports all it can is spared, as cutting its load would help nobody.
    pub fn curtail_shortfalls(&mut self, case: &Case<'_>, topology: &Topology) {
        for island in (0..topology.islands).filter(|&island| self.between.surplus[island] < 0.0) {
            let room = |bus: usize| {
                let could_export = case.load(bus) + topology.export_limits[bus] - self.limits[bus];
                if topology.island_of[bus] == island && could_export > 0.0 {
                    case.load(bus)
                } else {
                    0.0
                }
            };
            let buses = (0..case.grid.buses()).filter(|&bus| room(bus) > 0.0).collect();
            share_by_cost(case, buses, -self.between.surplus[island], &mut self.curtailment);
        }
    }

    /// Runs the units of each island at one share of their limits, then relieves overloads.
    pub fn search(&mut self, case: &Case<'_>, topology: &Topology) -> Found {
        const ROUNDS: usize = 12;
        self.set_transfers(case, topology);
        let share = |island: usize| match self.totals[island] {
            0.0 => 0.0,
            total => 1.0 - self.between.surplus[island].max(0.0) / total,
        };
        let main = (0..topology.islands)
            .max_by(|&a, &b| self.totals[a].total_cmp(&self.totals[b]))
            .unwrap_or(0);
        let main_share = share(main);
        for &bus in &case.grid.sources {
            let island = topology.island_of[bus];
            self.generation[bus] =
                self.limits[bus] * if island == main { main_share } else { share(island) };
        }
        self.update_flows(case, topology, main_share);
        if !self.covers_losses {
            return Found::Undecided;
        }
        for _ in 0..ROUNDS {
            let Some(line) = self.worst_overload(case, topology) else { return Found::Feasible };
            self.suspect = Some((line, self.flows[line] > 0.0));
            if !self.relieve(case, topology, line) {
                // A sum may have lines in other islands, which could relieve it too.
                let is_proved = line < case.grid.lines.len() || topology.islands == 1;
                return if is_proved { Found::Overloaded(line) } else { Found::Undecided };
            }
        }
        Found::Undecided
    }

    /// Moves generation from the buses that load `line` most to those that load it least, which is
    /// the most that any redispatch can do for it. Gives whether that was enough.
    fn relieve(&mut self, case: &Case<'_>, topology: &Topology, line: usize) -> bool {
        let grid = case.grid;
        let flow = self.flows[line];
        let rating = case.limit_for(topology, line, flow);
        // Going a little below the rating keeps two lines from overloading each other by turns.
        let margin = 0.02 * rating;
        let mut excess = flow.abs() - rating + margin;
        let ranked = topology.ranked_sources(grid, line);
        let nth = |n: usize| ranked[if flow > 0.0 { n } else { ranked.len() - 1 - n }];
        let mut rising = 0;
        let mut falling = ranked.len().saturating_sub(1);
        // Each bus's change goes into the flows once, when the search moves on from it.
        let (mut risen, mut fallen) = (0.0, 0.0);
        while rising < falling && excess > 0.0 {
            let (low, to) = nth(rising);
            let (high, from) = nth(falling);
            let relief = (high - low).abs();
            let room = self.limits[to] - self.generation[to];
            if relief < TIE {
                break;
            }
            let mw = room.min(self.generation[from]).max(0.0);
            let (mw, is_enough) =
                if mw * relief < excess { (mw, false) } else { (excess / relief, true) };
            excess = if is_enough { 0.0 } else { excess - mw * relief };
            self.generation[from] -= mw;
            self.generation[to] += mw;
            (risen, fallen) = (risen + mw, fallen + mw);
            if mw >= room {
                self.pending.add(grid, to, std::mem::take(&mut risen));
                rising += 1;
            } else if !is_enough {
                self.pending.add(grid, from, -std::mem::take(&mut fallen));
                falling -= 1;
            }
        }
        if !ranked.is_empty() {
            self.pending.add(grid, nth(rising).1, risen);
            self.pending.add(grid, nth(falling).1, -fallen);
        }
        if excess > margin + TOLERANCE {
            self.flows[line] = flow.signum() * (rating + excess - margin);
            return false;
        }
        self.correct_flows(case, topology);
        true
    }

    /// After [`search`](Self::search) has found `line` overloaded with nothing curtailed in its
    /// island: curtails the loads that relieve it most, in place of the generation that loads it
    /// most. That is the least curtailment for this line alone. Gives whether it suits all lines.
    pub fn curtail_for(&mut self, case: &Case<'_>, topology: &Topology, line: usize) -> bool {
        let grid = case.grid;
        let flow = self.flows[line];
        let mut excess = flow.abs() - case.limit_for(topology, line, flow);
        let mut ranked = topology.rank(grid, line, 0..grid.buses());
        if flow < 0.0 {
            ranked = ranked.into_iter().rev().map(|(factor, bus)| (-factor, bus)).collect();
        }
        if ranked.iter().any(|&(_, bus)| self.curtailment[bus] > 0.0) {
            return false;
        }
        let mut sources = ranked.iter().rev().copied().peekable();
        for alike in ranked.chunk_by(|a, b| b.0 - a.0 < TIE) {
            let load: f64 = alike.iter().map(|&(_, bus)| case.load(bus)).sum();
            let mut cut = 0.0;
            while excess > 0.0 && cut < load {
                while sources.next_if(|&(_, bus)| self.generation[bus] <= 0.0).is_some() {}
                let Some(&(high, from)) =
                    sources.peek().filter(|(high, _)| high - alike[0].0 > TIE)
                else {
                    return false;
                };
                let needed = excess / (high - alike[0].0);
                let room = load - cut;
                let mw = needed.min(room).min(self.generation[from]);
                self.generation[from] -= mw;
                cut = if mw == room { load } else { cut + mw };
                excess = if mw == needed { 0.0 } else { excess - mw * (high - alike[0].0) };
            }
            share_by_cost(
                case,
                alike.iter().map(|&(_, bus)| bus).collect(),
                cut,
                &mut self.curtailment,
            );
            if excess <= 0.0 {
                self.update_flows(case, topology, 1.0);
                return case.is_within_ratings(topology, &self.flows);
            }
        }
        false
    }

    /// Finds the flows from the reference dispatch at `share`, and the buses that differ from it.
    pub fn update_flows(&mut self, case: &Case<'_>, topology: &Topology, share: f64) {
        let grid = case.grid;
        self.set_to_reference(case, share);
        for (bus, (generation, curtailment)) in
            self.generation.iter().zip(&self.curtailment).enumerate()
        {
            self.pending.add(grid, bus, generation + curtailment - share * case.capacity(bus));
        }
        for (link, &mw) in grid.links.iter().zip(&self.transfers) {
            link.injections(mw)
                .into_iter()
                .for_each(|(bus, mw)| grid.inject(&mut self.intact, bus, mw));
        }
        self.correct_flows(case, topology);
    }

    fn set_to_reference(&mut self, case: &Case<'_>, share: f64) {
        self.pending.clear();
        self.intact.resize(case.load_flows.len(), 0.0);
        set_scaled(
            case.grid.processor,
            &mut self.intact,
            &case.load_flows,
            share,
            &case.capacity_flows,
        );
    }

    /// Brings the flow of every line up to date.
    pub fn correct_flows(&mut self, case: &Case<'_>, topology: &Topology) {
        self.pending.inject(case.grid, &mut self.intact);
        self.flows.resize(self.intact.len(), 0.0);
        topology.correct(case.grid, &self.intact, &mut self.flows);
        if !self.transfers.is_empty() {
            case.grid.add_links_to_sums(&mut self.flows, &self.transfers);
        }
    }

    pub fn flow(&self, grid: &Grid<'_>, branch: BranchIx) -> f64 {
        grid.flow_on(branch, &self.flows, &self.transfers)
    }

    fn worst_overload(&self, case: &Case<'_>, topology: &Topology) -> Option<usize> {
        if case.is_within_ratings(topology, &self.flows) {
            return None;
        }
        let overloads = case.overloads(topology, &self.flows);
        overloads.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(line, _)| line)
    }
}

/// Cuts `mw` from the loads of `buses`: the cheapest first, and pro rata among equal costs.
pub fn share_by_cost(case: &Case<'_>, mut buses: Vec<usize>, mut mw: f64, curtailment: &mut [f64]) {
    let cost =
        |&bus: &usize| case.grid.network.buses.raw[bus].interruption_cost_per_mwh.unwrap_or(0.0);
    buses.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
    for alike in buses.chunk_by(|a, b| cost(a) == cost(b)) {
        let load: f64 = alike.iter().map(|&bus| case.load(bus)).sum();
        if mw > 0.0 && load > 0.0 {
            alike.iter().for_each(|&bus| curtailment[bus] = case.load(bus) * (mw / load).min(1.0));
            mw -= load;
        }
    }
}
