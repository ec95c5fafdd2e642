//! The states within an enumeration's limits, each of a group of identical ones standing for all.
//!
//! A state's *key* is its probability, but with a derated unit counted as out and no component counted as
//! likelier out than in. No failure raises it, so with each state all those with fewer outages are listed.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use girante_model::error::{Place, Result};

use super::space::{Member, Outages, Space};

/// A state, and all that it stands for.
#[derive(Clone)]
pub struct Listed {
    pub outages: Outages,
    pub count: f64,
    pub probability: f64,
    /// Without the failures that lead to a state that is not listed.
    pub net_rate: f64,
    pub repair_rate: f64,
}

struct AlikeComponents {
    members: Vec<usize>,
    /// Unit, branch or condenser.
    kind: usize,
    /// What the failure of a member does to the key.
    factor: f64,
}

pub struct StateListing<'a> {
    space: &'a Space<'a>,
    groups: Vec<AlikeComponents>,
    /// The most outages of each kind, and then the most in all.
    limits: [usize; 4],
    /// The least key, as a share of the intact state's.
    floor: f64,
}

/// How far a walk has come.
#[derive(Clone, Copy)]
struct Reach {
    counts: [usize; 4],
    key: f64,
    count: f64,
    probability: f64,
}

impl<'a> StateListing<'a> {
    pub fn new(space: &'a Space<'a>) -> Self {
        let scenario = space.scenario;
        let settings = &space.scenario.settings.enumeration;
        let groups = if settings.group {
            space.groups()
        } else {
            (0..space.components.len()).map(|position| vec![position]).collect()
        };
        let likelier = |position: usize| {
            space.components[position]
                .unavailability()
                .max(space.components[position].levels[0].probability)
        };
        let group = |members: Vec<usize>| AlikeComponents {
            kind: match space.components[members[0]].member {
                Member::Unit(unit) => 2 * usize::from(scenario.system.units[unit].capacity == 0),
                _ => 1,
            },
            factor: space.components[members[0]].unavailability() / likelier(members[0]),
            members,
        };
        let intact: f64 = (0..space.components.len()).map(likelier).product();
        Self {
            space,
            groups: groups.into_iter().map(group).collect(),
            limits: settings.limits().map(|limit| limit.unwrap_or(usize::MAX)),
            floor: if settings.min_probability > 0.0 {
                settings.min_probability / intact
            } else {
                0.0
            },
        }
    }

    pub fn groups(&self) -> impl Iterator<Item = &[usize]> {
        self.groups.iter().map(|group| group.members.as_slice())
    }

    /// How many states there are, unless evaluating each in so many `settings` is too much work.
    pub fn count(&self, settings: usize) -> Result<u64> {
        let scenario = self.space.scenario;
        let most = scenario.settings.enumeration.max_states.unwrap_or(if scenario.is_ac() {
            200_000
        } else {
            10_000_000
        });
        let allowed = most / settings as u64;
        let reckoned = self.reckon();
        let mut count = 0;
        if reckoned <= 1.5 * allowed as f64 {
            let _ = self.descend(0, self.start(), &mut Vec::new(), &mut |_, _| {
                count += 1;
                ControlFlow::Continue(())
            });
            if count <= allowed {
                return Ok(count);
            }
        }
        let count = match count {
            0 if reckoned > 1e15 || self.floor > 0.0 => format!("about {reckoned:.1e}"),
            0 => reckoned.to_string(),
            _ => count.to_string(),
        };
        let times = if settings > 1 {
            format!(", each in {settings} different settings of the year")
        } else {
            String::new()
        };
        let cause = format!(
            "there are {count} states to enumerate{times}, and `enumeration.max_states` is {most}; lower `enumeration.order`, raise `enumeration.min_probability`, or set `simulation.method` to \"non-sequential\""
        );
        Err(Place::whole(&scenario.name).fault(cause).into())
    }

    /// The count, by dynamic programming. With a floor, keys are rounded to within a few percent.
    fn reckon(&self) -> f64 {
        let steps =
            |factor: f64| if self.floor > 0.0 { (-20.0 * factor.ln()).round() as i64 } else { 0 };
        let mut ways = BTreeMap::from([(([0; 4], 0), 1.0)]);
        for AlikeComponents { members, kind, factor } in &self.groups {
            let levels = self.space.components[members[0]].levels[1..]
                .iter()
                .filter(|level| level.probability > 0.0)
                .count();
            for ((mut counts, mut depth), count) in ways.clone() {
                for _ in members {
                    // Only what has a limit is told apart.
                    [*kind, 3]
                        .into_iter()
                        .filter(|&kind| self.limits[kind] < self.space.components.len())
                        .for_each(|kind| counts[kind] += 1);
                    depth += steps(*factor);
                    if depth > steps(self.floor)
                        || counts.iter().zip(self.limits).any(|(&count, limit)| count > limit)
                    {
                        break;
                    }
                    *ways.entry((counts, depth)).or_default() += count * levels as f64;
                }
            }
        }
        ways.values().sum()
    }

    fn start(&self) -> Reach {
        Reach {
            counts: [0; 4],
            key: 1.0,
            count: 1.0,
            probability: self
                .space
                .components
                .iter()
                .map(|one| one.levels[0].probability)
                .product(),
        }
    }

    /// Calls with each state, until that fails.
    pub fn each(&self, visit: &mut dyn FnMut(Listed) -> Result<()>) -> Result<()> {
        let components = &self.space.components;
        let mut outcome = Ok(());
        let _ = self.descend(0, self.start(), &mut Vec::new(), &mut |outages, reach| {
            let mut sorted = outages.clone();
            sorted.sort_unstable();
            let is_out = |position: &&usize| {
                sorted.binary_search_by_key(position, |(other, _)| other).is_ok()
            };
            let closed = self.groups.iter().filter(|group| !self.admits(reach, group));
            let beyond: f64 = closed
                .map(|group| {
                    (group.members.len() - group.members.iter().take_while(is_out).count()) as f64
                        * components[group.members[0]].net_rate(0)
                })
                .sum();
            outcome = visit(Listed {
                count: reach.count,
                probability: reach.count * reach.probability,
                net_rate: self.space.net_rate(outages) - beyond,
                repair_rate: outages
                    .iter()
                    .map(|&(position, level)| components[position].repair_rate(level))
                    .sum(),
                outages: sorted,
            });
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        outcome
    }

    /// Whether one more member of a group may fail.
    fn admits(&self, reach: Reach, group: &AlikeComponents) -> bool {
        [group.kind, 3].into_iter().all(|kind| reach.counts[kind] < self.limits[kind])
            && reach.key * group.factor >= self.floor
    }

    /// Visits this state, and all that add outages in the groups from `first` on.
    fn descend(
        &self,
        first: usize,
        reach: Reach,
        outages: &mut Outages,
        visit: &mut dyn FnMut(&Outages, Reach) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        visit(outages, reach)?;
        let known = outages.len();
        for (position, group) in self
            .groups
            .iter()
            .enumerate()
            .skip(first)
            .take_while(|_| reach.counts[3] < self.limits[3])
        {
            let levels = &self.space.components[group.members[0]].levels;
            // Only a group of one has more than two levels.
            for level in (1..levels.len()).filter(|&level| levels[level].probability > 0.0) {
                let mut reach = reach;
                for (out, &member) in group.members.iter().enumerate() {
                    if !self.admits(reach, group) {
                        break;
                    }
                    [group.kind, 3].into_iter().for_each(|kind| reach.counts[kind] += 1);
                    reach.key *= group.factor;
                    reach.count =
                        reach.count * (group.members.len() - out) as f64 / (out + 1) as f64;
                    reach.probability *= levels[level].probability / levels[0].probability;
                    outages.push((member, level));
                    self.descend(position + 1, reach, outages, visit)?;
                }
                outages.truncate(known);
            }
        }
        ControlFlow::Continue(())
    }
}
