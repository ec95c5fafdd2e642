//! Buses and what joins them.

use index_vec::IndexVec;
use serde::{Deserialize, Serialize};

use crate::{
    BranchAc, BusAc, NetworkModel, Outages, ProfileIx, Rating, Service, StoreIx, System, TableName,
    UnitIx, Yard, suggest,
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
    pub flow_limits: Vec<FlowLimit>,
    pub common_modes: Vec<CommonMode>,
    #[serde(skip)]
    pub yards: Vec<Yard>,
}

impl Network {
    /// The most buses times lines. The shift factors (PTDF) then take 1.6 GB.
    pub const MAX_SHIFT_FACTORS: usize = 200_000_000;
    pub const MAX_BUSES: usize = 200_000;
    pub const MAX_BRANCHES: usize = 1 << 20;

    /// Tells which branches a model uses. The transport model takes those between areas.
    pub fn used_by(&self, model: NetworkModel) -> impl Fn(&Branch) -> bool {
        move |branch| match (model, branch.kind) {
            (NetworkModel::None, _) | (NetworkModel::Ac, BranchKind::Interface { .. }) => false,
            (NetworkModel::Dc, BranchKind::Interface { covers_lines, .. }) => covers_lines,
            (NetworkModel::Dc | NetworkModel::Ac, _) => true,
            (NetworkModel::Transport, _) => self.is_tie(branch),
        }
    }

    /// The position of the area with this id.
    pub fn area(&self, id: &str) -> Option<usize> {
        self.areas.iter().position(|area| area == id)
    }

    /// The same for an id in any letter case, or else why there is none.
    pub fn area_named(&self, name: &str) -> Result<usize, String> {
        let name = &*crate::composed(name);
        let in_any_case =
            || self.areas.iter().position(|area| area.to_lowercase() == name.to_lowercase());
        self.area(name)
            .or_else(in_any_case)
            .ok_or_else(|| format!("there is no area `{name}`{}", suggest(name, &self.areas)))
    }

    /// The areas that a branch runs from and to.
    pub fn areas_of(&self, branch: &Branch) -> [usize; 2] {
        branch.ends.map(|bus| self.buses[bus].area)
    }

    /// Whether a branch joins two areas.
    pub fn is_tie(&self, branch: &Branch) -> bool {
        let [from, to] = self.areas_of(branch);
        from != to
    }

    /// The AC branches between two areas. Each has 1 if it runs from the first, and otherwise -1.
    pub fn lines_between(&self, [from, to]: [usize; 2]) -> impl Iterator<Item = (BranchIx, f64)> {
        self.branches.iter_enumerated().filter_map(move |(index, branch)| {
            let is_line = matches!(branch.kind, BranchKind::Ac { .. });
            match self.areas_of(branch) {
                areas if is_line && areas == [from, to] => Some((index, 1.0)),
                areas if is_line && areas == [to, from] => Some((index, -1.0)),
                _ => None,
            }
        })
    }

    /// The branches whose own flows add up to the sum that a limit holds, each with its weight.
    pub fn flows_in(&self, limit: &FlowLimit) -> Vec<(BranchIx, f64)> {
        let mut flows = Vec::new();
        for &(index, weight) in &limit.branches {
            let branch = &self.branches[index];
            if branch.covers_lines() {
                let lines = self.lines_between(self.areas_of(branch));
                flows.extend(lines.map(|(line, direction)| (line, direction * weight)));
            } else {
                flows.push((index, weight));
            }
        }
        for &(area, weight) in &limit.areas {
            for (index, branch) in self.branches.iter_enumerated() {
                let [leaves, enters] = self.areas_of(branch).map(|end| end == area);
                if leaves != enters && !branch.covers_lines() {
                    flows.push((index, if leaves { weight } else { -weight }));
                }
            }
        }
        flows
    }

    /// Each profile that scales a rating, once.
    pub fn rating_profiles(&self) -> Vec<ProfileIx> {
        let of_limits = self.flow_limits.iter().map(|limit| limit.profiles);
        let all = self.branches.iter().map(|branch| branch.profiles).chain(of_limits);
        let mut profiles = Vec::from_iter(all.flatten().flatten());
        profiles.sort_unstable_by_key(|profile| (profile.set, profile.column));
        profiles.dedup();
        profiles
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
        for branch in
            self.branches.iter().filter(|branch| is_used(branch) && !branch.covers_lines())
        {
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
    /// Scale the forward and the backward limit.
    pub profiles: [Option<ProfileIx>; 2],
    /// The share of what enters a link or an interface that does not arrive.
    pub loss_fraction: f64,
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
    /// Limits the flow between two areas. If it covers lines, that is the sum of their flows. If not, it
    /// joins the areas itself, in the transport model only.
    Interface { limits: [f64; 2], covers_lines: bool },
}

impl BranchKind {
    pub fn table(self) -> TableName {
        match self {
            Self::Ac { .. } => TableName::Branches,
            Self::Link(_) => TableName::Links,
            Self::Interface { .. } => TableName::Interfaces,
        }
    }
}

impl Branch {
    /// Forward and backward. No limit is infinity.
    pub fn limits_mw(&self, rating: Rating) -> [f64; 2] {
        match self.kind {
            BranchKind::Ac { ratings_mw, .. } => [ratings_mw[rating as usize]; 2],
            BranchKind::Link(limits) | BranchKind::Interface { limits, .. } => limits,
        }
    }

    /// Whether it is an interface that only limits the lines between its areas.
    pub fn covers_lines(&self) -> bool {
        matches!(self.kind, BranchKind::Interface { covers_lines: true, .. })
    }
}

/// A limit on a weighted sum of the flows on branches, and of the net exports of areas.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FlowLimit {
    pub id: String,
    pub branches: Vec<(BranchIx, f64)>,
    pub areas: Vec<(usize, f64)>,
    /// On the sum, and on its negative. No limit is infinity.
    pub limits_mw: [f64; 2],
    /// Scale those two.
    pub profiles: [Option<ProfileIx>; 2],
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
