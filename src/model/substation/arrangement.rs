//! The standard arrangements, each as a node-breaker table made from a list of bays.

use crate::{Item, ItemKind, Yard};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arrangement {
    SingleBus,
    MainAndTransfer,
    Sectionalised,
    DoubleBusFour,
    DoubleBusFive,
    Ring,
    MultipleRing,
    BreakerAndAHalf,
    DoubleBreaker,
}

pub struct Bay {
    /// Its nodes are still to be set. A spare bay has no elements.
    pub terminal: Item,
    /// The bus or the section that it is normally on, 0 or 1.
    pub side: Option<usize>,
    /// The run of breakers between the two sides that it is in.
    pub string: Option<String>,
    pub has_bypass: bool,
}

impl Arrangement {
    pub const ALL: [(&'static str, Self); 9] = [
        ("single_bus", Self::SingleBus),
        ("main_and_transfer", Self::MainAndTransfer),
        ("main_and_transfer_sectionalised", Self::Sectionalised),
        ("double_bus_four", Self::DoubleBusFour),
        ("double_bus_five", Self::DoubleBusFive),
        ("ring", Self::Ring),
        ("multiple_ring", Self::MultipleRing),
        ("breaker_and_a_half", Self::BreakerAndAHalf),
        ("double_breaker", Self::DoubleBreaker),
    ];

    /// Adds its nodes and items to an empty yard. The switches and buses have no equipment yet.
    pub fn build(self, bays: &[Bay], yard: &mut Yard) {
        let mut builder = Builder(yard);
        match self {
            Self::SingleBus | Self::MainAndTransfer | Self::Sectionalised => {
                builder.single_bus(self, bays)
            }
            Self::DoubleBusFour | Self::DoubleBusFive => builder.double_bus(self, bays),
            Self::Ring => {
                let junctions = Vec::from_iter(bays.iter().map(|bay| builder.junction(bay)));
                builder.chain(&[&junctions, &junctions[..1]].concat(), "");
            }
            Self::MultipleRing | Self::BreakerAndAHalf | Self::DoubleBreaker => {
                builder.strings(self, bays)
            }
        }
    }
}

struct Builder<'y>(&'y mut Yard);

impl Builder<'_> {
    fn node(&mut self, name: String) -> usize {
        self.0.nodes.push(name);
        self.0.nodes.len() - 1
    }

    fn add(&mut self, id: String, kind: ItemKind, nodes: [usize; 2]) -> &mut Item {
        self.0.items.push_mut(Item {
            id,
            kind,
            nodes,
            is_open: false,
            elements: Vec::new(),
            equipment: Vec::new(),
            scale: 1.0,
        })
    }

    fn bus(&mut self, name: &str, scale: f64) -> usize {
        let node = self.node(name.to_owned());
        self.add(name.to_owned(), ItemKind::Bus, [node; 2]).scale = scale;
        node
    }

    fn disconnector(&mut self, id: String, nodes: [usize; 2], is_open: bool) {
        self.add(id, ItemKind::Disconnector, nodes).is_open = is_open;
    }

    /// A breaker at `near`, and a disconnector from it to `far`.
    fn breaker_from(&mut self, name: &str, near: usize, far: usize) {
        let inner = self.node(format!("{name}.b"));
        self.add(format!("{name}.breaker"), ItemKind::Breaker, [near, inner]);
        self.disconnector(format!("{name}.isolator_b"), [inner, far], false);
    }

    /// A breaker between two disconnectors.
    fn breaker(&mut self, name: &str, [near, far]: [usize; 2]) {
        let inner = self.node(format!("{name}.a"));
        self.disconnector(format!("{name}.isolator_a"), [near, inner], false);
        self.breaker_from(name, inner, far);
    }

    fn terminal(&mut self, bay: &Bay) -> usize {
        let node = self.node(bay.terminal.id.clone());
        self.0.items.push(Item { nodes: [node; 2], ..bay.terminal.clone() });
        node
    }

    /// Ties a bay's terminal to a node that it shares with several breakers.
    fn tap(&mut self, bay: &Bay, node: usize) {
        if !bay.terminal.elements.is_empty() {
            let terminal = self.terminal(bay);
            self.disconnector(format!("{}.isolator", bay.terminal.id), [node, terminal], false);
        }
    }

    fn junction(&mut self, bay: &Bay) -> usize {
        let node = self.node(format!("{}.junction", bay.terminal.id));
        self.tap(bay, node);
        node
    }

    /// A breaker between each of these nodes and the next.
    fn chain(&mut self, nodes: &[usize], ending: &str) {
        for pair in nodes.windows(2) {
            let [from, to] =
                [pair[0], pair[1]].map(|node| self.0.nodes[node].trim_end_matches(".junction"));
            self.breaker(&format!("{from}~{to}{ending}"), [pair[0], pair[1]]);
        }
    }

    fn single_bus(&mut self, arrangement: Arrangement, bays: &[Bay]) {
        let sections = if arrangement == Arrangement::Sectionalised {
            let halves = ["B1", "B2"].map(|name| self.bus(name, 0.5));
            self.disconnector("sectionaliser".to_owned(), halves, false);
            halves
        } else {
            [self.bus("B1", 1.0); 2]
        };
        let transfer = (arrangement != Arrangement::SingleBus).then(|| self.bus("BT", 1.0));
        for (position, bay) in
            bays.iter().enumerate().filter(|(_, bay)| !bay.terminal.elements.is_empty())
        {
            let id = &bay.terminal.id;
            let terminal = self.terminal(bay);
            self.breaker(id, [sections[bay.side.unwrap_or(2 * position / bays.len())], terminal]);
            if let Some(transfer) = transfer.filter(|_| bay.has_bypass) {
                self.disconnector(format!("{id}.bypass"), [terminal, transfer], true);
            }
        }
        transfer.into_iter().for_each(|transfer| self.breaker("transfer", [sections[1], transfer]));
    }

    fn double_bus(&mut self, arrangement: Arrangement, bays: &[Bay]) {
        let buses = ["B1", "B2"].map(|name| self.bus(name, 1.0));
        for (position, bay) in
            bays.iter().enumerate().filter(|(_, bay)| !bay.terminal.elements.is_empty())
        {
            let id = &bay.terminal.id;
            let selected = self.node(format!("{id}.selected"));
            let terminal = self.terminal(bay);
            for (side, bus) in buses.into_iter().enumerate() {
                self.disconnector(
                    format!("{id}.selector_{}", side + 1),
                    [bus, selected],
                    side != bay.side.unwrap_or(position % 2),
                );
            }
            let is_four = arrangement == Arrangement::DoubleBusFour;
            if is_four {
                self.breaker_from(id, selected, terminal)
            } else {
                self.breaker(id, [selected, terminal])
            }
            if bay.has_bypass {
                self.disconnector(
                    format!("{id}.bypass"),
                    [if is_four { buses[1] } else { selected }, terminal],
                    true,
                );
            }
        }
        self.breaker("coupler", buses);
    }

    /// Runs of breakers between two poles, with a bay between each breaker and the next.
    fn strings(&mut self, arrangement: Arrangement, bays: &[Bay]) {
        let is_ring = arrangement == Arrangement::MultipleRing;
        let is_laid_out = bays.iter().any(|bay| bay.string.is_some());
        let poles = ["1", "2"].map(|side| {
            if is_ring { self.node(format!("P{side}")) } else { self.bus(&format!("B{side}"), 1.0) }
        });
        let mut strings: Vec<(String, Vec<usize>)> = Vec::new();
        for (position, bay) in bays.iter().enumerate() {
            let pole = match arrangement {
                _ if is_laid_out => bay.side.filter(|_| bay.string.is_none()),
                Arrangement::MultipleRing => {
                    [0, bays.len() - 1].iter().position(|&end| end == position)
                }
                _ => None,
            };
            if let Some(pole) = pole {
                self.tap(bay, poles[pole]);
                continue;
            }
            let by_order = match arrangement {
                Arrangement::MultipleRing if !is_laid_out => 3 * (position - 1) / (bays.len() - 2),
                Arrangement::BreakerAndAHalf if !is_laid_out => position / 2,
                _ => position,
            };
            let name = bay
                .string
                .clone()
                .filter(|_| arrangement != Arrangement::DoubleBreaker)
                .unwrap_or(format!(" {by_order}"));
            let junction = self.junction(bay);
            match strings.iter_mut().find(|(known, _)| *known == name) {
                Some((_, junctions)) => junctions.push(junction),
                None => strings.push((name, vec![junction])),
            }
        }
        strings.iter().for_each(|(_, junctions)| {
            self.chain(&[&poles[..1], junctions, &poles[1..]].concat(), "")
        });
        // A multiple ring needs three paths between its poles, and a bare breaker can be one.
        (strings.len()..3)
            .filter(|_| is_ring)
            .for_each(|path| self.chain(&poles, &format!(".{}", path + 1)));
    }
}
