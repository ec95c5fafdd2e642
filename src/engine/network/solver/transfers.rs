//! The most that links can bring to the islands that are short: a maximum flow, by shortest augmenting paths.

use crate::network::grid::TOLERANCE;
use crate::network::grid::case::Case;
use crate::network::grid::corridors::{Corridor, Corridors, Way};
use crate::network::grid::topology::Topology;

/// A smaller surplus or room in MW is rounding.
pub const DUST: f64 = TOLERANCE / 1e3;
/// A corridor with no limit has this much room, so that no flow is infinite.
const UNLIMITED: f64 = f64::MAX / 4.0;

#[derive(Clone, Default)]
pub struct Transfers {
    /// By island: what it can give less its load, with the transfers so far.
    pub surplus: Vec<f64>,
    /// By corridor.
    pub flows: Vec<f64>,
    /// By lane.
    limits: Vec<f64>,
    /// The islands that a search has come to, in that order.
    queue: Vec<usize>,
    /// By island: the lane that led a search to it, and the island before.
    led_by: Vec<Option<Way>>,
}

impl Transfers {
    /// With no surplus and no flow.
    #[inline]
    pub fn reset(&mut self, case: &Case<'_>, topology: &Topology) {
        self.surplus.clear();
        self.surplus.resize(topology.islands, 0.0);
        self.flows.clear();
        self.flows.resize(topology.corridors.all.len(), 0.0);
        self.limits.clear();
        for corridor in &topology.corridors.all {
            let of_sum = corridor.sum.map_or([UNLIMITED; 2], |sum| case.limits(topology, sum));
            let of_links = limits_of_links(case, corridor);
            self.limits.extend([0, 1].map(|side| of_links[side].min(of_sum[side])));
        }
    }

    /// How much more a lane can take.
    #[inline]
    pub fn room(&self, lane: usize) -> f64 {
        let flow = self.flows[lane / 2];
        self.limits[lane] + if lane.is_multiple_of(2) { -flow } else { flow }
    }

    /// What the islands lack together.
    #[inline]
    pub fn shortfall(&self) -> f64 {
        self.surplus.iter().map(|mw| (-mw).max(0.0)).sum()
    }

    /// Moves each island's surplus to where that is negative, as far as the corridors allow.
    #[inline]
    pub fn cover(&mut self, corridors: &Corridors) {
        while !corridors.all.is_empty()
            && self.surplus.iter().any(|&mw| mw < -DUST)
            && let Some(sink) = self.nearest_deficit(corridors)
        {
            let (mut mw, mut source) = (-self.surplus[sink], sink);
            while let Some(way) = self.led_by[source] {
                (mw, source) = (mw.min(self.room(way.lane)), way.to);
            }
            mw = mw.min(self.surplus[source]);
            self.surplus[source] -= mw;
            self.surplus[sink] += mw;
            let mut island = sink;
            while let Some(Way { lane, to }) = self.led_by[island] {
                self.flows[lane / 2] += if lane.is_multiple_of(2) { mw } else { -mw };
                island = to;
            }
        }
    }

    /// Searches breadth first from every island that has a surplus.
    #[inline]
    fn nearest_deficit(&mut self, corridors: &Corridors) -> Option<usize> {
        self.queue.clear();
        self.queue.extend((0..self.surplus.len()).filter(|&island| self.surplus[island] > DUST));
        self.led_by.clear();
        self.led_by.resize(self.surplus.len(), None);
        let mut next = 0;
        while let Some(&from) = self.queue.get(next) {
            for &Way { lane, to } in &corridors.ways[from] {
                if self.surplus[to] <= DUST && self.led_by[to].is_none() && self.room(lane) > DUST {
                    self.led_by[to] = Some(Way { lane, to: from });
                    if self.surplus[to] < -DUST {
                        return Some(to);
                    }
                    self.queue.push(to);
                }
            }
            next += 1;
        }
        None
    }

    /// Offers `mw` more at an island, once all that can be covered is. Keeps what is used, and gives that.
    #[inline]
    pub fn give(&mut self, corridors: &Corridors, island: usize, mw: f64) -> f64 {
        let before = self.surplus[island];
        if before > DUST {
            return 0.0;
        }
        self.surplus[island] += mw;
        if self.surplus[island] > DUST {
            self.cover(corridors);
        }
        let unused = self.surplus[island].max(0.0);
        self.surplus[island] -= unused;
        (mw - unused).max(0.0)
    }

    /// Asks for `mw` more at an island, once all that can be covered is. Keeps what it gets, and gives that.
    #[inline]
    pub fn take(&mut self, corridors: &Corridors, island: usize, mw: f64) -> f64 {
        if self.surplus[island] < -DUST {
            return 0.0;
        }
        self.surplus[island] -= mw;
        if self.surplus[island] < -DUST {
            self.cover(corridors);
        }
        let unmet = (-self.surplus[island]).max(0.0);
        self.surplus[island] += unmet;
        (mw - unmet).max(0.0)
    }

    /// Marks every island that can send more to one that `is_marked`.
    pub fn mark_senders(&self, corridors: &Corridors, is_marked: &mut [bool]) {
        self.spread(corridors, is_marked, 1);
    }

    /// The least of the deficits, and of the rooms that are left between these islands.
    #[inline]
    pub fn leeway(&self, corridors: &Corridors, is_marked: &[bool]) -> f64 {
        let is_inside =
            |lane: &usize| corridors.all[lane / 2].ends.iter().all(|&end| is_marked[end]);
        let rooms = (0..self.limits.len()).filter(is_inside).map(|lane| self.room(lane));
        let deficits = self.surplus.iter().map(|mw| -mw);
        rooms.chain(deficits).filter(|&mw| mw > DUST).fold(UNLIMITED, f64::min)
    }

    /// Marks every island that can get more from one that `is_marked`.
    pub fn mark_receivers(&self, corridors: &Corridors, is_marked: &mut [bool]) {
        self.spread(corridors, is_marked, 0);
    }

    /// With a `turn` of 1, a way is taken only if the opposite lane has room.
    #[inline]
    fn spread(&self, corridors: &Corridors, is_marked: &mut [bool], turn: usize) {
        let mut has_grown = true;
        while has_grown {
            has_grown = false;
            for (position, corridor) in corridors.all.iter().enumerate() {
                let [from, to] = corridor.ends.map(|end| is_marked[end]);
                if from != to && self.room((2 * position + usize::from(to)) ^ turn) > DUST {
                    corridor.ends.into_iter().for_each(|end| is_marked[end] = true);
                    has_grown = true;
                }
            }
        }
    }

    /// Sets each link's flow. Those of one corridor are loaded to the same share of their limits.
    pub fn share_among_links(&self, case: &Case<'_>, topology: &Topology, by_link: &mut [f64]) {
        for (corridor, &mw) in topology.corridors.all.iter().zip(&self.flows) {
            let side = usize::from(mw < 0.0);
            let total = limits_of_links(case, corridor)[side];
            for &(link, sign) in &corridor.links {
                let is_all = corridor.links.len() == 1 || total == 0.0;
                let share = if is_all { 1.0 } else { limits_along(case, link, sign)[side] / total };
                by_link[link] = sign * mw * share;
            }
        }
    }
}

/// A link's limits in the direction of its corridor, and against it.
#[inline]
pub fn limits_along(case: &Case<'_>, link: usize, sign: f64) -> [f64; 2] {
    /// Many links with no limit must still add up to a finite one.
    const MOST: f64 = UNLIMITED / 1e9;
    let [forward, backward] = case.ratings.links[link].map(|mw| mw.min(MOST));
    if sign > 0.0 { [forward, backward] } else { [backward, forward] }
}

#[inline]
pub fn limits_of_links(case: &Case<'_>, corridor: &Corridor) -> [f64; 2] {
    corridor.links.iter().fold([0.0; 2], |[forward, backward], &(link, sign)| {
        let own = limits_along(case, link, sign);
        [forward + own[0], backward + own[1]]
    })
}
