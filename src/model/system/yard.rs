//! Switchyards: what stands between a bus and the things that are connected at it.

use serde::{Deserialize, Serialize};

use crate::error::Place;
use crate::{Bus, BusAc, BusIx, Part, System, suggest};

#[derive(Clone, Debug)]
pub struct Yard {
    pub id: String,
    pub place: Place,
    pub bus: BusIx,
    pub arrangement: String,
    /// The yard that it could replace.
    pub alternative_to: Option<String>,
    pub cost: Option<f64>,
    pub fault: ShortCircuit,
    pub nodes: Vec<String>,
    pub items: Vec<Item>,
}

/// How a fault loads the positive-sequence network.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ShortCircuit {
    ThreePhase,
    /// A reactor of this many MVAr at 1 pu.
    Reactor(f64),
    /// The reactor that leaves this voltage when the fault strikes.
    Retained(f64),
}

/// A row of the node-breaker table.
#[derive(Clone, Debug)]
pub struct Item {
    pub id: String,
    pub kind: ItemKind,
    /// The same twice, for a bus or a terminal.
    pub nodes: [usize; 2],
    pub is_open: bool,
    /// What is connected, if the item is a terminal.
    pub elements: Vec<Element>,
    /// Each of its parts that can fail, by the name of its type.
    pub equipment: Vec<(String, Rates)>,
    /// What has multiplied their failure rates.
    pub scale: f64,
}

/// What a row of a switchyard's table stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ItemKind {
    /// A busbar, or a section of one.
    Bus,
    /// A switch that protection can open.
    Breaker,
    /// A switch that is opened only afterwards, to isolate.
    Disconnector,
    /// Where a branch, a unit or a load is connected.
    Terminal,
}

impl ItemKind {
    #[doc(hidden)]
    pub const ALL: [Self; 4] = [Self::Bus, Self::Breaker, Self::Disconnector, Self::Terminal];

    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        ["bus", "breaker", "disconnector", "terminal"][self as usize]
    }

    #[doc(hidden)]
    pub fn is_switch(self) -> bool {
        matches!(self, Self::Breaker | Self::Disconnector)
    }
}

/// What a terminal connects. Parts go by id, as they may have been retired.
#[derive(Clone, Debug, PartialEq)]
pub enum Element {
    Branch(String),
    /// A unit or a store.
    Unit(String),
    /// An equal share of the bus's load, for each such terminal.
    Load,
    /// The same for its shunt and its condenser.
    Shunt,
}

impl Element {
    pub fn of(system: &System, part: Part) -> Self {
        let id = system.id(part).to_owned();
        if matches!(part, Part::Branch(_)) { Self::Branch(id) } else { Self::Unit(id) }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Branch(id) | Self::Unit(id) => id,
            Self::Load => "load",
            Self::Shunt => "shunt",
        }
    }
}

/// Rates are per year, and times in hours.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rates {
    /// The rate of faults, which protection must clear.
    pub active: f64,
    /// The rate of failures that only need repair.
    pub passive: f64,
    pub switching_h: f64,
    pub repair_h: f64,
    pub maintenance: f64,
    pub maintenance_h: f64,
    pub stuck_probability: f64,
    pub stuck_h: f64,
}

impl Yard {
    pub fn named<'y>(yards: &'y [Self], id: &str) -> Result<&'y Self, String> {
        yards.iter().find(|yard| yard.id == id).ok_or_else(|| {
            format!("there is no yard `{id}`{}", suggest(id, yards.iter().map(|yard| &yard.id)))
        })
    }

    pub const MAX_ITEMS: usize = 1000;

    pub fn terminals(&self) -> impl Iterator<Item = &Item> {
        self.items.iter().filter(|item| item.kind == ItemKind::Terminal)
    }

    /// Names what is at its bus and has no terminal, if anything.
    pub fn lack(&self, system: &System) -> Option<String> {
        let parts = system
            .parts()
            .filter(|&part| system.is_at(part, self.bus))
            .map(|part| Element::of(system, part));
        let load = (system.network.buses[self.bus].share != 0.0).then_some(Element::Load);
        let lacking = parts
            .chain(load)
            .filter(|element| self.terminals().all(|item| !item.elements.contains(element)));
        let names = Vec::from_iter(lacking.map(|element| format!("`{}`", element.name())));
        (!names.is_empty()).then(|| {
            format!(
                "the yard `{}` cannot be studied until it has a terminal for {}",
                self.id,
                names.join(", ")
            )
        })
    }
}

impl System {
    pub fn is_at(&self, part: Part, bus: BusIx) -> bool {
        match part {
            Part::Branch(branch) => {
                let branch = &self.network.branches[branch];
                branch.ends.contains(&bus)
                    && !matches!(branch.kind, crate::BranchKind::Interface { .. })
            }
            _ => self.connection(part).0 == Some(bus),
        }
    }

    pub fn find(&self, element: &Element) -> Option<Part> {
        self.parts().find(|&part| {
            self.id(part) == element.name()
                && match element {
                    Element::Branch(_) => matches!(part, Part::Branch(_)),
                    Element::Unit(_) => !matches!(part, Part::Branch(_)),
                    Element::Load | Element::Shunt => false,
                }
        })
    }

    /// Gives each group of a yard's terminals a bus. `group_of` is by terminal, and group 0 keeps the yard's own.
    pub fn split(&mut self, yard: &Yard, group_of: &[usize]) -> Vec<BusIx> {
        let whole = self.network.buses[yard.bus].clone();
        let groups = group_of.iter().max().map_or(1, |last| last + 1);
        let members = |group: usize| {
            yard.terminals()
                .zip(group_of)
                .filter(move |&(_, &own)| own == group)
                .map(|(item, _)| item)
        };
        let share = |element: Element, group: usize| {
            let has = |item: &&Item| item.elements.contains(&element);
            match yard.terminals().filter(has).count() {
                0 => f64::from(group == 0),
                all => members(group).filter(has).count() as f64 / all as f64,
            }
        };
        let mut buses = vec![yard.bus];
        for group in 0..groups {
            let load = share(Element::Load, group);
            let shunt = share(Element::Shunt, group);
            let ac = whole.ac;
            let ac = BusAc {
                reactive_share: load * ac.reactive_share,
                shunt_mw: shunt * ac.shunt_mw,
                shunt_mvar: shunt * ac.shunt_mvar,
                shunt_range_mvar: ac
                    .shunt_range_mvar
                    .filter(|_| shunt > 0.0)
                    .map(|range| range.map(|mvar| shunt * mvar)),
                condenser_mvar: ac.condenser_mvar.map(|mvar| shunt * mvar),
                ..ac
            };
            let bus = Bus { share: load * whole.share, ac, ..whole.clone() };
            if group == 0 {
                self.network.buses[yard.bus] = bus;
                continue;
            }
            let first = members(group).next().map_or("", |item| &item.id);
            let new = self.network.buses.push(Bus { id: format!("{}/{first}", whole.id), ..bus });
            buses.push(new);
            let parts = members(group)
                .flat_map(|item| &item.elements)
                .filter_map(|element| self.find(element));
            for part in Vec::from_iter(parts.filter(|&part| self.is_at(part, yard.bus))) {
                match part {
                    Part::Unit(unit) => self
                        .capacity_states(unit)
                        .for_each(|capacity_state| self.units[capacity_state].bus = Some(new)),
                    Part::Store(store) => self.stores[store].bus = Some(new),
                    Part::Branch(branch) => {
                        let ends = &mut self.network.branches[branch].ends;
                        ends[usize::from(ends[1] == yard.bus)] = new;
                    }
                }
            }
        }
        buses
    }
}
