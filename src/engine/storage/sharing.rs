//! Shares a deficit or a surplus among the stores.
//!
//! Each [`Tier`] is used up before the next. The one that has more than is needed is rationed.

use girante_model::{StoreIx, Watts, megawatts};

use super::rationing::{Rationing, Rival};
use super::{StoreState, Stores};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tier {
    /// These two are of the stores that give first. The next two are of the others.
    FirstInflow,
    FirstStorage,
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
    pub const GIVING_FIRST: &[Self] = &[Self::FirstInflow, Self::FirstStorage];
    pub const TAKING: &[Self] = &[Self::TopUp, Self::Payback, Self::Charge];

    pub fn takes(self) -> bool {
        Self::TAKING.contains(&self)
    }

    /// The most that a store can give or take in this tier.
    pub fn most(self, state: &StoreState<'_>) -> Watts {
        match (self, state.store.is_storage()) {
            (Self::FirstInflow, _) if state.gives_first => state.spare,
            (Self::FirstStorage, _) if state.gives_first => state.discharge,
            (Self::Inflow | Self::Storage, _) if state.gives_first => 0,
            (Self::Inflow, _) => state.spare,
            (Self::Storage, true) | (Self::DemandResponse, false) => state.discharge,
            (Self::TopUp, _) if state.is_full() => state.bid,
            (Self::Payback, false) | (Self::Charge, true) if !state.is_full() => state.bid,
            _ => 0,
        }
    }

    pub fn add(self, state: &mut StoreState<'_>, mw: f64) {
        *if self.takes() { &mut state.taken_mw } else { &mut state.given_mw } += mw;
    }

    /// Undoes the share of a member of `Storage` or of `Charge`.
    pub fn take_back(self, state: &mut StoreState<'_>) {
        if self.takes() {
            state.taken_mw = 0.0;
        } else {
            state.given_mw = megawatts(state.spare);
        }
    }

    /// The store as a member of this tier, if it is one.
    fn rival(self, store: StoreIx, state: &StoreState<'_>) -> Option<Rival> {
        let most = Some(self.most(state)).filter(|&most| most > 0)?;
        let mwh_per_mwh = match self {
            Self::FirstStorage | Self::Storage | Self::DemandResponse => {
                1.0 / state.store.discharge_efficiency
            }
            _ => state.store.charge_efficiency,
        };
        let hours_per_mwh = state.hours_per_mwh() * if self.takes() { 1.0 } else { -1.0 };
        let speed_per_mw = mwh_per_mwh * hours_per_mwh.abs();
        Some(Rival {
            store,
            position: state.level_mwh * hours_per_mwh,
            own_speed: state.rate_mw() * hours_per_mwh,
            speed_per_mw,
            mw_per_speed: 1.0 / speed_per_mw,
            most_mw: megawatts(most),
            mw: 0.0,
        })
    }
}

impl Stores<'_> {
    /// Shares the surplus or deficit as if there were no network. `margin` is the units' power less the load.
    pub fn share(&mut self, margin: Watts) {
        self.rationing.clear();
        self.storage_share = None;
        let surplus =
            margin + self.states.iter().map(|state| state.free - state.firm).sum::<Watts>();
        if self.recharge_short_stores(surplus) {
            return;
        }
        if surplus < 0 {
            self.use_tiers(Tier::GIVING, -surplus);
        } else {
            self.use_tiers(Tier::TAKING, surplus);
        }
    }

    /// Moves so much power through these tiers, as far as they reach.
    #[inline(always)]
    pub(super) fn use_tiers(&mut self, tiers: &[Tier], mut left: Watts) {
        for &tier in tiers {
            let total: Watts = self.states.iter().map(|state| tier.most(state)).sum();
            if total == 0 {
                continue;
            }
            if matches!(tier, Tier::Storage | Tier::Charge) {
                self.storage_share = Some((tier, megawatts(left)));
            }
            if total > left {
                return self.ration(tier, megawatts(left));
            }
            self.states.iter_mut().for_each(|state| tier.add(state, megawatts(tier.most(state))));
            left -= total;
        }
    }

    pub(super) fn rivals(&self, tier: Tier) -> impl Iterator<Item = Rival> {
        self.states.iter_enumerated().filter_map(move |(store, state)| tier.rival(store, state))
    }

    fn ration(&mut self, tier: Tier, mw: f64) {
        let mut rationing = std::mem::take(&mut self.rationing);
        rationing.rank(self.rivals(tier));
        rationing.share(mw);
        for rival in &rationing.rivals {
            tier.add(&mut self.states[rival.store], rival.mw);
        }
        self.rationing = rationing;
    }

    /// For a network that cannot take the sharing as it is: each offer, from the first choice to the
    /// last, and then likewise each bid. An amount is in MW, and negative for a bid.
    pub fn ranked(&mut self) -> Vec<(StoreIx, f64)> {
        self.states.iter_mut().for_each(|state| state.gives_first = false);
        let mut ranked = Vec::new();
        let mut members = Rationing::default();
        for &tier in Tier::GIVING.iter().chain(Tier::TAKING) {
            members.rank(self.rivals(tier));
            let sign = if tier.takes() { -1.0 } else { 1.0 };
            ranked.extend(members.rivals.iter().map(|rival| (rival.store, sign * rival.most_mw)));
        }
        ranked
    }

    /// Replaces the sharing by amounts like those of [`ranked`](Self::ranked).
    pub fn impose(&mut self, amounts: impl Iterator<Item = (StoreIx, f64)>) {
        self.rationing.clear();
        self.states.iter_mut().for_each(|state| (state.given_mw, state.taken_mw) = (0.0, 0.0));
        for (store, mw) in amounts {
            self.states[store].given_mw += mw.max(0.0);
            self.states[store].taken_mw -= mw.min(0.0);
        }
    }
}
