//! The units that do not fit a table of two-state units: those whose capacity may differ between an
//! hour and the one before, and those with derated states.

use girante_model::ordering::Order;
use girante_model::{Chain, Level, Outages, Scenario, Unit, UnitIx, scaled};

use super::capacity_table::{NEGLIGIBLE, Weight};
use super::masses::{Budget, ProbabilityMass};

/// Identical units or turbines, whose count is binomial.
struct VaryingGroup<'a> {
    index: UnitIx,
    unit: &'a Unit,
    /// Whether they are in service, before and after.
    present: [bool; 2],
    count: u64,
    /// How many work, before and after. A derated unit is a fraction.
    states: Vec<(Weight, [f64; 2])>,
}

pub struct Varying<'a> {
    scenario: &'a Scenario,
    /// Those with a forecast error come first.
    groups: Vec<VaryingGroup<'a>>,
    /// A largest unit below this size makes no difference.
    floor: f64,
    errors: Vec<ProbabilityMass>,
}

impl<'a> Varying<'a> {
    pub fn new(
        scenario: &'a Scenario,
        units: Vec<(UnitIx, [bool; 2])>,
        floor: f64,
        budget: &Budget,
    ) -> Self {
        let kind = |unit: &Unit| {
            (
                unit.capacity,
                unit.profile,
                unit.outages,
                unit.turbines.is_some(),
                scenario.output_error(unit),
                scenario.system.is_renewable(unit),
                unit.is_firm,
            )
        };
        let mut groups: Vec<VaryingGroup<'a>> = Vec::new();
        for (index, present) in units {
            let unit = &scenario.system.units[index];
            let count = unit.turbines.unwrap_or(1).into();
            match groups.iter_mut().find(|group| {
                unit.states.is_none()
                    && group.unit.states.is_none()
                    && kind(group.unit) == kind(unit)
                    && group.present == present
            }) {
                Some(group) => group.count += count,
                None => {
                    groups.push(VaryingGroup { index, unit, present, count, states: Vec::new() })
                }
            }
        }
        for group in &mut groups {
            let capacity_states = scenario.system.capacity_states(group.index);
            let shares: Vec<f64> = capacity_states
                .map(|capacity_state| {
                    scenario.system.units[capacity_state].capacity as f64
                        / group.unit.capacity as f64
                })
                .collect();
            group.states = match group.unit.outages {
                _ if let Some(chain) = &group.unit.states => chain_states(chain, &shares),
                None => vec![(Weight::CERTAIN, [group.count as f64; 2])],
                Some(outages) if group.unit.turbines.is_some() => farm_states(group.count, outages),
                Some(outages) => unit_states(group.count, outages),
            };
        }
        groups.order_by_key(|group| scenario.output_error(group.unit) == 0.0);
        let errors = budget.factors(&[scenario.settings.wind.short_term_error], usize::MAX);
        Self { scenario, groups, floor, errors }
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// The size of each group's units in two hours, which settles their distribution.
    pub fn sizes(&self, drawn: &[usize], hours: [usize; 2]) -> Vec<[i64; 2]> {
        let system = &self.scenario.system;
        let size = |group: &VaryingGroup<'_>, side: usize| match group.unit.profile {
            _ if !group.present[side] => 0,
            Some(profile) => scaled(
                group.unit.capacity,
                system.profile(profile, drawn).at(&system.chronology(drawn).calendar, hours[side]),
            ),
            None => group.unit.capacity,
        };
        self.groups.iter().map(|group| [size(group, 0), size(group, 1)]).collect()
    }

    pub fn distribution(&self, sizes: &[[i64; 2]], budget: &Budget) -> Vec<ProbabilityMass> {
        let uncertain =
            self.groups.partition_point(|group| self.scenario.output_error(group.unit) > 0.0);
        let mut masses =
            vec![ProbabilityMass { weight: Weight::CERTAIN, ..ProbabilityMass::default() }];
        for (position, (group, sizes)) in self.groups.iter().zip(sizes).enumerate() {
            let sizes = sizes.map(|size| size as f64);
            let most = f64::from(self.scenario.system.can_be_largest(group.index));
            let largest =
                |size: f64, working: f64| self.if_it_counts((size * working.min(most)).round());
            let state = |&(weight, working): &(Weight, [f64; 2])| ProbabilityMass {
                weight,
                power: [0, 1].map(|side| (sizes[side] * working[side]).round()),
                largest: [0, 1].map(|side| largest(sizes[side], working[side])),
            };
            if sizes != [0.0; 2] {
                masses = budget.combine(
                    &masses,
                    &group.states.iter().map(state).collect::<Vec<_>>(),
                    ProbabilityMass::plus,
                );
            }
            if position + 1 == uncertain {
                masses = budget.combine(&masses, &self.errors, ProbabilityMass::times);
            }
        }
        masses
    }

    fn if_it_counts(&self, size: f64) -> f64 {
        let most = size * (1.0 + 7.0 * self.scenario.settings.wind.short_term_error);
        if most > self.floor { size } else { 0.0 }
    }
}

/// Units keep their state across the start of an hour, and change it within the hour.
fn unit_states(count: u64, outages: Outages) -> Vec<(Weight, [f64; 2])> {
    let state = |(down, probability): (u64, f64)| {
        let up = (count - down) as f64;
        let flow = probability * (down as f64 / outages.mttr_h - up / outages.mttf_h);
        (Weight { probability, flow }, [up; 2])
    };
    binomial(count, outages.unavailability()).map(state).collect()
}

fn chain_states(chain: &Chain, shares: &[f64]) -> Vec<(Weight, [f64; 2])> {
    let state =
        |(Level { probability, flow, .. }, &share)| (Weight { probability, flow }, [share; 2]);
    chain.levels().into_iter().zip(shares.iter().chain(&[0.0])).map(state).collect()
}

/// A farm's count is read on the hour, so it changes only there, by an hour's failures and repairs.
fn farm_states(count: u64, outages: Outages) -> Vec<(Weight, [f64; 2])> {
    let unavailability = outages.unavailability();
    let mixing = -(-1.0 / outages.mttf_h - 1.0 / outages.mttr_h).exp_m1();
    let mut states = Vec::new();
    for (down, probability) in binomial(count, unavailability) {
        let up = count - down;
        let repairs: Vec<(u64, f64)> = binomial(down, (1.0 - unavailability) * mixing).collect();
        let mut next = std::collections::BTreeMap::new();
        for (failed, p_failed) in binomial(up, unavailability * mixing) {
            for &(repaired, p_repaired) in &repairs {
                *next.entry(up - failed + repaired).or_insert(0.0) +=
                    probability * p_failed * p_repaired;
            }
        }
        let likely = next.into_iter().filter(|&(_, probability)| probability > NEGLIGIBLE);
        states.extend(
            likely.map(|(after, probability)| {
                (Weight::plain(probability), [up as f64, after as f64])
            }),
        );
    }
    states
}

/// The outcomes that are not negligible.
fn binomial(trials: u64, chance: f64) -> impl Iterator<Item = (u64, f64)> {
    let ln_factorial = |n: u64| libm::lgamma(n as f64 + 1.0);
    let mean = trials as f64 * chance;
    let reach = 10.0 * (mean * (1.0 - chance)).sqrt() + 30.0;
    ((mean - reach) as u64..=((mean + reach) as u64).min(trials))
        .map(move |k| {
            let ways = ln_factorial(trials) - ln_factorial(k) - ln_factorial(trials - k);
            let ln_power =
                |ln_base: f64, times: u64| if times == 0 { 0.0 } else { times as f64 * ln_base };
            (k, (ways + ln_power(chance.ln(), k) + ln_power((-chance).ln_1p(), trials - k)).exp())
        })
        .filter(|&(_, probability)| probability > NEGLIGIBLE)
}
