//! Buses and what joins them.

use index_vec::IndexVec;
use serde::{Deserialize, Serialize};

use crate::{
    BranchAc, BusAc, NetworkModel, Outages, Rating, Service, StoreIx, System, TableName, UnitIx,
    Yard,
};

index_vec::define_index_type! {
    /// A bus's position in [`Network::buses`].
    pub struct BusIx = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

index_vec::define_index_type! {
    /// A branch's position in [`Network::branches`].
    pub struct BranchIx = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

/// Empty for a system with no `buses.csv`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Network {
    pub buses: IndexVec<BusIx, Bus>,
    pub areas: Vec<String>,
    /// How many load series the buses follow.
    pub series: usize,
    pub branches: IndexVec<BranchIx, Branch>,
    /// Whether the system's own table has any, whatever a scenario adds or retires.
    pub has_interfaces: bool,
    pub common_modes: Vec<CommonMode>,
    #[serde(skip)]
    pub yards: Vec<Yard>,
}

impl Network {
    /// The most buses times lines. The shift factors (PTDF) then take 1.6 GB.
    pub const MAX_SHIFT_FACTORS: usize = 200_000_000;
    pub const MAX_BUSES: usize = 200_000;
    pub const MAX_BRANCHES: usize = 1 << 20;

    /// Tells which branches a model uses. The transport model takes those between areas, and the
    /// interfaces in place of the AC branches if the system has any.
    pub fn used_by(&self, model: NetworkModel) -> impl Fn(&Branch) -> bool {
        move |branch| {
            let [from, to] = branch.ends.map(|bus| self.buses[bus].area);
            match (model, branch.kind) {
                (NetworkModel::None, _)
                | (NetworkModel::Dc | NetworkModel::Ac, BranchKind::Interface(_)) => false,
                (NetworkModel::Dc | NetworkModel::Ac, _) => true,
                (NetworkModel::Transport, BranchKind::Ac { .. }) if self.has_interfaces => false,
                (NetworkModel::Transport, _) => from != to,
            }
        }
    }

    /// The buses, joined where the model needs no branch for that.
    pub fn joined_by(&self, model: NetworkModel) -> Partition {
        let mut joined = Partition::new(self.buses.len());
        if model == NetworkModel::Transport {
            let mut first_of_area = vec![None; self.areas.len()];
            for (position, bus) in self.buses.iter().enumerate() {
                joined.join([*first_of_area[bus.area].get_or_insert(position), position]);
            }
        }
        joined
    }

    /// With every branch in service: the part that each bus is in, and how many there are.
    pub fn parts(&self, model: NetworkModel) -> (Vec<usize>, usize) {
        let mut joined = self.joined_by(model);
        let is_used = self.used_by(model);
        for branch in self.branches.iter().filter(|branch| is_used(branch)) {
            joined.join(branch.ends.map(|bus| bus.index()));
        }
        joined.labels()
    }

    pub fn has_costs(&self) -> bool {
        self.buses.iter().any(|bus| bus.interruption_cost_per_mwh.is_some())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bus {
    pub id: String,
    pub area: usize,
    /// The load series that it follows.
    pub series: usize,
    /// Its share of that series. A negative one is embedded generation, which may be spilled.
    pub share: f64,
    pub interruption_cost_per_mwh: Option<f64>,
    pub ac: BusAc,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Branch {
    pub id: String,
    /// From and to. An interface has the first bus of each area.
    pub ends: [BusIx; 2],
    pub kind: BranchKind,
    pub outages: Option<Outages>,
    #[serde(skip)]
    pub service: Service,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum BranchKind {
    /// A line, cable or transformer. Its reactance includes the tap.
    Ac { x_pu: f64, shift_rad: f64, ratings_mw: [f64; 3], circuit: BranchAc },
    /// A DC link, with its forward and backward limits.
    Link([f64; 2]),
    /// Joins two areas, in the transport model only.
    Interface([f64; 2]),
}

impl BranchKind {
    pub fn table(self) -> TableName {
        match self {
            Self::Ac { .. } => TableName::Branches,
            Self::Link(_) => TableName::Links,
            Self::Interface(_) => TableName::Interfaces,
        }
    }
}

impl Branch {
    /// Forward and backward. No limit is infinity.
    pub fn limits_mw(&self, rating: Rating) -> [f64; 2] {
        match self.kind {
            BranchKind::Ac { ratings_mw, .. } => [ratings_mw[rating as usize]; 2],
            BranchKind::Link(limits) | BranchKind::Interface(limits) => limits,
        }
    }
}

/// One cause that takes out several branches together: two circuits, or those of a switchyard's state.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CommonMode {
    pub id: String,
    pub branches: Vec<BranchIx>,
    /// A pair's cause goes when either circuit does.
    pub is_pair: bool,
    pub outages: Option<Outages>,
}

/// What is lost at once. Of a farm, that is one turbine.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Contingency {
    /// Every capacity state of each.
    pub units: Vec<UnitIx>,
    pub stores: Vec<StoreIx>,
    pub branches: Vec<BranchIx>,
}

impl Contingency {
    pub fn of_unit(system: &System, unit: UnitIx) -> Self {
        Self { units: system.capacity_states(unit).collect(), ..Self::default() }
    }

    pub fn of_store(store: StoreIx) -> Self {
        Self { stores: vec![store], ..Self::default() }
    }

    pub fn of_branch(branch: BranchIx) -> Self {
        Self { branches: vec![branch], ..Self::default() }
    }
}

/// Which nodes are joined, by union and find.
pub struct Partition(Vec<usize>);

impl Partition {
    pub fn new(nodes: usize) -> Self {
        Self((0..nodes).collect())
    }

    pub fn root(&mut self, mut node: usize) -> usize {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }

    /// Whether they were apart.
    #[inline]
    pub fn join(&mut self, [a, b]: [usize; 2]) -> bool {
        let a = self.root(a);
        let b = self.root(b);
        self.0[a.max(b)] = a.min(b);
        a != b
    }

    /// The number of each node's part, in order of first appearance, and how many parts there are.
    pub fn labels(&mut self) -> (Vec<usize>, usize) {
        let mut labels = vec![0; self.0.len()];
        let mut parts = 0;
        for node in 0..labels.len() {
            let root = self.root(node);
            labels[node] = if root == node { parts } else { labels[root] };
            parts += usize::from(root == node);
        }
        (labels, parts)
    }
}
