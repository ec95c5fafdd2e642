//! Shares a deficit or a surplus among the stores.
//!
//! Each [`Tier`] is used up before the next. Within one, the store with most hours left gives first,
//! and the one with fewest takes first. Stores with equal hours share so that they stay equal, which is
//! where that order leads if it is applied at every instant. For stores with no losses and no
//! recharging, this policy loses the least energy whatever comes next (Evans, Tindemans and Angeli).

use girante_model::{StoreIx, Ticks, Watts, megawatts, ticks};
use index_vec::IndexSlice;

use super::{StoreState, Stores};

/// Hours that differ by less are equal but for rounding.
const TIE_H: f64 = 1e-9;

type States<'a> = IndexSlice<StoreIx, [StoreState<'a>]>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tier {
    Inflow,
    Storage,
    DemandResponse,
    /// A full store makes up for its leak. If it had to wait its turn, two could swap turns without end.
    TopUp,
    Payback,
    Charge,
}

impl Tier {
    const GIVING: &[Self] = &[Self::Inflow, Self::Storage, Self::DemandResponse];
    const TAKING: &[Self] = &[Self::TopUp, Self::Payback, Self::Charge];

    fn takes(self) -> bool {
        Self::TAKING.contains(&self)
    }

    /// The most that a store can give or take in this tier.
    fn most(self, state: &StoreState<'_>) -> Watts {
        match (self, state.store.is_storage()) {
            (Self::Inflow, _) => state.spare,
            (Self::Storage, true) | (Self::DemandResponse, false) => state.discharge,
            (Self::TopUp, _) if state.is_full() => state.bid,
            (Self::Payback, false) | (Self::Charge, true) if !state.is_full() => state.bid,
            _ => 0,
        }
    }

    fn add(self, state: &mut StoreState<'_>, mw: f64) {
        *if self.takes() { &mut state.taken_mw } else { &mut state.given_mw } += mw;
    }

    /// How fast a store's hours move the way that this tier moves them: as it is, and for each MW.
    fn speed(self, state: &StoreState<'_>) -> (f64, f64) {
        let per_mw = match self {
            Self::Storage | Self::DemandResponse => 1.0 / state.store.discharge_efficiency,
            _ => state.store.charge_efficiency,
        };
        let sign = if self.takes() { 1.0 } else { -1.0 };
        let hours = state.hours_per_mwh();
        (sign * state.rate_mw() * hours, per_mw * hours)
    }

    /// Sets `members` to the stores of this tier, from the first choice to the last.
    fn rank(self, states: &States<'_>, members: &mut Vec<StoreIx>) {
        members.clear();
        members.extend(states.indices().filter(|&store| self.most(&states[store]) > 0));
        let sign = if self.takes() { 1.0 } else { -1.0 };
        members.sort_by(|&a, &b| {
            (sign * states[a].hours_left()).total_cmp(&(sign * states[b].hours_left()))
        });
    }
}

impl Stores<'_> {
    /// Shares the surplus or deficit as if there were no network. `margin` is the units' power less the load.
    pub fn share(&mut self, margin: Watts) {
        self.rivals.clear();
        let surplus =
            margin + self.states.iter().map(|state| state.free - state.firm).sum::<Watts>();
        let mut left = surplus.abs();
        for &tier in if surplus < 0 { Tier::GIVING } else { Tier::TAKING } {
            let total: Watts = self.states.iter().map(|state| tier.most(state)).sum();
            if total > left {
                return self.ration(tier, megawatts(left));
            }
            self.states.iter_mut().for_each(|state| tier.add(state, megawatts(tier.most(state))));
            left -= total;
        }
    }

    fn ration(&mut self, tier: Tier, mut mw: f64) {
        tier.rank(&self.states, &mut self.rivals);
        let mut rest = self.rivals.as_slice();
        while let Some(&first) = rest.first()
            && mw > 0.0
        {
            let count =
                rest.iter().take_while(|&&other| is_level(&self.states, first, other)).count();
            let equals = rest.split_off(..count).unwrap_or_default();
            let most = |state: &StoreState<'_>| megawatts(tier.most(state));
            let total: f64 = equals.iter().map(|&store| most(&self.states[store])).sum();
            let speed = if total <= mw {
                f64::INFINITY
            } else {
                common_speed(&self.states, tier, equals, mw)
            };
            for &store in equals {
                let share = share_at(tier, &self.states[store], speed);
                tier.add(&mut self.states[store], share);
            }
            mw -= total;
        }
    }

    /// For a network that cannot take the sharing as it is: each offer, from the first choice to the
    /// last, and then likewise each bid. An amount is in MW, and negative for a bid.
    pub fn ranked(&self) -> Vec<(StoreIx, f64)> {
        let mut ranked = Vec::new();
        let mut members = Vec::new();
        for &tier in Tier::GIVING.iter().chain(Tier::TAKING) {
            tier.rank(&self.states, &mut members);
            let sign = if tier.takes() { -1.0 } else { 1.0 };
            ranked.extend(
                members
                    .iter()
                    .map(|&store| (store, sign * megawatts(tier.most(&self.states[store])))),
            );
        }
        ranked
    }

    /// Replaces the sharing by amounts like those of [`ranked`](Self::ranked).
    pub fn impose(&mut self, amounts: impl Iterator<Item = (StoreIx, f64)>) {
        self.rivals.clear();
        self.states.iter_mut().for_each(|state| (state.given_mw, state.taken_mw) = (0.0, 0.0));
        for (store, mw) in amounts {
            self.states[store].given_mw += mw.max(0.0);
            self.states[store].taken_mw -= mw.min(0.0);
        }
    }
}

fn is_level(states: &States<'_>, a: StoreIx, b: StoreIx) -> bool {
    (states[a].hours_left() - states[b].hours_left()).abs() < TIE_H
}

/// The MW with which a store's hours move at `speed`, as far as it can.
fn share_at(tier: Tier, state: &StoreState<'_>, speed: f64) -> f64 {
    let (own, per_mw) = tier.speed(state);
    ((speed - own) / per_mw).clamp(0.0, megawatts(tier.most(state)))
}

/// The speed at which the shares of `equals` add up to `mw`. Their sum is linear between the speeds
/// at which one of them begins, or reaches its limit.
fn common_speed(states: &States<'_>, tier: Tier, equals: &[StoreIx], mw: f64) -> f64 {
    let corners_of = |&store: &StoreIx| {
        let (own, per_mw) = tier.speed(&states[store]);
        [own, own + per_mw * megawatts(tier.most(&states[store]))]
    };
    let mut corners: Vec<f64> = equals.iter().flat_map(corners_of).collect();
    corners.sort_by(f64::total_cmp);
    let total =
        |speed: f64| equals.iter().map(|&store| share_at(tier, &states[store], speed)).sum::<f64>();
    let above = corners.partition_point(|&speed| total(speed) < mw).max(1);
    let (low, Some(&high)) = (corners[above - 1], corners.get(above)) else { return f64::INFINITY };
    low + (high - low) * (mw - total(low)) / (total(high) - total(low))
}

/// One store's hours draw level with another's, after which they share.
#[derive(Clone, Copy)]
pub struct Meeting {
    pub after: Ticks,
    /// The one that moves faster, and the other.
    pair: [StoreIx; 2],
}

pub fn next_meeting(states: &States<'_>, rivals: &[StoreIx]) -> Option<Meeting> {
    let speed = |store: StoreIx| states[store].rate_mw() * states[store].hours_per_mwh();
    let groups = || rivals.chunk_by(|&a, &b| is_level(states, a, b));
    let meeting = |(ahead, behind): (&[StoreIx], &[StoreIx])| {
        let gap = states[ahead[0]].hours_left() - states[behind[0]].hours_left();
        let toward = |a: &StoreIx, b: &StoreIx| (gap * speed(*a)).total_cmp(&(gap * speed(*b)));
        let a = ahead.iter().copied().min_by(toward)?;
        let b = behind.iter().copied().max_by(toward)?;
        let wait_h = gap / (speed(b) - speed(a));
        let pair = if speed(a).abs() >= speed(b).abs() { [a, b] } else { [b, a] };
        (0.0..=1.0).contains(&wait_h).then(|| Meeting { after: ticks(wait_h).max(1), pair })
    };
    groups().zip(groups().skip(1)).filter_map(meeting).min_by_key(|meeting| meeting.after)
}

impl Meeting {
    /// Removes what is left of the gap, as time is rounded to ticks.
    pub fn join(self, states: &mut States<'_>, rivals: &[StoreIx]) {
        let [from, to] = self.pair.map(|store| states[store].hours_left());
        for &store in rivals {
            let state = &mut states[store];
            if (state.hours_left() - from).abs() < TIE_H
                && state.level_mwh > 0.0
                && !state.is_full()
            {
                state.level_mwh = (to / state.hours_per_mwh()).min(state.store.energy_mwh);
            }
        }
    }
}
