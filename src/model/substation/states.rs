//! The states of a yard up to the second order, grouped by what they leave connected.
//!
//! The restrictions: no two faults at once; no maintenance begins while anything is out; what is normally open
//! does not fail; and a breaker sticks only on a fault of a line, a transformer or a unit that it protects.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::switching::{Connectivity, Switchgear};
use crate::{ItemKind, Rates, StuckBreaker, SubstationSettings, Yard};

const YEAR_H: f64 = 8760.0;

/// What has happened in a switchyard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum YardCondition {
    /// Protection has cleared a fault, and nothing has been switched yet.
    Fault,
    /// The same, but a breaker has not opened, and back-up protection has.
    StuckBreaker,
    /// One component is isolated for repair.
    Repair,
    /// One is isolated for maintenance.
    Maintenance,
    /// A fault while another component is isolated.
    OutageAndFault,
    /// Two are isolated.
    TwoOutages,
}

impl YardCondition {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        ["fault", "stuck_breaker", "repair", "maintenance", "outage_and_fault", "two_outages"]
            [self as usize]
    }

    #[doc(hidden)]
    pub fn has_fault(self) -> bool {
        matches!(self, Self::Fault | Self::StuckBreaker | Self::OutageAndFault)
    }
}

/// One abnormal state of a component.
#[derive(Clone, Copy)]
struct Outage {
    /// The state's probability, divided by that of the normal state.
    odds: f64,
    /// The rate of leaving the state, per hour.
    rate: f64,
}

struct Component {
    item: usize,
    is_external: bool,
    fault: Outage,
    repair: Outage,
    maintenance: Outage,
    stuck: Outage,
    /// The chance that it does not open, if that is no state of its own.
    per_demand: f64,
}

impl Component {
    fn new(item: usize, kind: ItemKind, rates: &Rates, model: StuckBreaker) -> Self {
        let outage = |per_year: f64, hours: f64| Outage {
            odds: per_year * hours / YEAR_H,
            rate: hours.recip(),
        };
        let fault = outage(rates.active, rates.switching_h);
        let maintenance = outage(rates.maintenance, rates.maintenance_h);
        let mut repair = outage(rates.active + rates.passive, rates.repair_h);
        let mut stuck = outage(0.0, rates.stuck_h);
        let chance = if kind == ItemKind::Breaker { rates.stuck_probability } else { 0.0 };
        if model == StuckBreaker::FiveState && chance > 0.0 {
            // The rate into the fifth state is the one that gives it this probability, and each visit ends in a repair.
            let repairs = rates.repair_h / rates.stuck_h;
            stuck.odds = chance * (1.0 + fault.odds + repair.odds + maintenance.odds)
                / (1.0 - chance * (1.0 + repairs));
            repair.odds += stuck.odds * repairs;
        }
        let per_demand = if model == StuckBreaker::PerDemand { chance } else { 0.0 };
        Self {
            item,
            is_external: kind == ItemKind::Terminal,
            fault,
            repair,
            maintenance,
            stuck,
            per_demand,
        }
    }

    fn p_normal(&self) -> f64 {
        (1.0 + self.fault.odds + self.repair.odds + self.maintenance.odds + self.stuck.odds).recip()
    }
}

/// The states that have one condition and one connectivity.
#[derive(Clone, Debug, Default)]
pub struct Group {
    pub probability: f64,
    pub frequency_per_year: f64,
    pub states: usize,
    /// The probability and the items of the likeliest.
    pub likeliest: (f64, Vec<usize>),
}

#[derive(Default)]
pub struct States {
    pub components: usize,
    pub p_normal: f64,
    /// With the normal one, and with those that lose nothing or are left out.
    pub enumerated: usize,
    pub probability_covered: f64,
    /// The probability of the states that lose something and that a filter has dropped.
    pub probability_left_out: f64,
    pub groups: BTreeMap<(YardCondition, Connectivity), Group>,
}

impl States {
    pub fn of(yard: &Yard, settings: &SubstationSettings) -> Self {
        let gear = Switchgear::new(yard);
        let closed_items = yard.items.iter().enumerate().filter(|(_, item)| !item.is_open);
        let components = Vec::from_iter(closed_items.flat_map(|(position, item)| {
            item.equipment.iter().map(move |(_, rates)| {
                Component::new(position, item.kind, rates, settings.stuck_breaker)
            })
        }));
        let p_normal = components.iter().map(Component::p_normal).product();
        let mut all = Self {
            components: components.len(),
            p_normal,
            enumerated: 1,
            probability_covered: p_normal,
            ..Self::default()
        };
        let mut add = |condition: YardCondition,
                       outages: &[(&Component, Outage)],
                       left: &Connectivity| {
            let probability =
                outages.iter().fold(p_normal, |product, (_, outage)| product * outage.odds);
            if probability == 0.0 {
                return;
            }
            (all.enumerated, all.probability_covered) =
                (all.enumerated + 1, all.probability_covered + probability);
            if left.lost() == 0 && !left.is_split() {
                return;
            }
            // What would be left with no yard at all, if only the terminals that have failed were lost.
            let has_failed =
                |terminal: &usize| outages.iter().any(|(one, _)| one.item == *terminal);
            let others = gear.terminals.iter().filter(|terminal| !has_failed(terminal)).count();
            let is_external = gear.terminals.iter().zip(&left.0).all(|(terminal, part)| {
                *part == (others > 1 && !has_failed(terminal)).then_some(0)
            });
            if is_external && !settings.external_events
                || left.lost() == 1 && !left.is_split() && !settings.single_terminals
            {
                return all.probability_left_out += probability;
            }
            let group = all.groups.entry((condition, left.clone())).or_default();
            (group.probability, group.states) = (group.probability + probability, group.states + 1);
            group.frequency_per_year +=
                YEAR_H * probability * outages.iter().map(|(_, outage)| outage.rate).sum::<f64>();
            if probability > group.likeliest.0 {
                group.likeliest = (probability, outages.iter().map(|(one, _)| one.item).collect());
            }
        };

        for (position, first) in components.iter().enumerate() {
            let mut cleared = first.fault;
            let protectors = if first.is_external {
                gear.protectors(&gear.normal, first.item)
            } else {
                Vec::new()
            };
            for breaker in components.iter().filter(|other| protectors.contains(&other.item)) {
                let stuck = if breaker.per_demand > 0.0 {
                    Outage { odds: breaker.per_demand, rate: 0.0 }
                } else {
                    breaker.stuck
                };
                cleared.odds *= 1.0 - breaker.per_demand;
                add(
                    YardCondition::StuckBreaker,
                    &[(first, first.fault), (breaker, stuck)],
                    &gear.after_fault(&gear.normal, &[first.item, breaker.item]),
                );
            }
            add(
                YardCondition::Fault,
                &[(first, cleared)],
                &gear.after_fault(&gear.normal, &[first.item]),
            );

            let closed = gear.after_switching(&[first.item]);
            let left = gear.connectivity(&closed);
            add(YardCondition::Repair, &[(first, first.repair)], &left);
            add(YardCondition::Maintenance, &[(first, first.maintenance)], &left);
            for (other, second) in
                components.iter().enumerate().filter(|&(other, _)| other != position)
            {
                if gear.is_live(&closed, second.item) {
                    let left = gear.after_fault(&closed, &[second.item]);
                    for out in [first.repair, first.maintenance] {
                        add(
                            YardCondition::OutageAndFault,
                            &[(first, out), (second, second.fault)],
                            &left,
                        );
                    }
                }
                if other > position {
                    let left = gear.connectivity(&gear.after_switching(&[first.item, second.item]));
                    for [one, two] in [
                        [first.repair, second.repair],
                        [first.maintenance, second.repair],
                        [first.repair, second.maintenance],
                    ] {
                        add(YardCondition::TwoOutages, &[(first, one), (second, two)], &left);
                    }
                }
            }
        }
        all.groups.retain(|(condition, _), group| {
            let is_dropped = *condition >= YardCondition::OutageAndFault
                && group.probability < settings.min_probability;
            all.probability_left_out += if is_dropped { group.probability } else { 0.0 };
            !is_dropped
        });
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_have_the_published_probabilities() {
        let three = Rates { active: 0.0516, switching_h: 1.0, repair_h: 15.04, ..Rates::default() };
        let five = Rates {
            passive: 0.0106,
            maintenance: 0.2,
            maintenance_h: 8.0,
            stuck_probability: 5e-4,
            stuck_h: 1.0,
            ..three
        };
        for (rates, published) in [
            (three, [0.9999055, 5.889854e-6, 8.858341e-5, 0.0, 0.0]),
            (five, [0.9916871, 5.841445e-6, 7.625903e-3, 1.811301e-4, 5e-4]),
        ] {
            let one = Component::new(0, ItemKind::Breaker, &rates, StuckBreaker::FiveState);
            let found =
                [1.0, one.fault.odds, one.repair.odds, one.maintenance.odds, one.stuck.odds]
                    .map(|odds| odds * one.p_normal());
            assert!(
                found
                    .iter()
                    .zip(published)
                    .all(|(found, published)| (found - published).abs() <= 1e-5 * published),
                "{found:?}"
            );
        }
    }
}
