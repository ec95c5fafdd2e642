//! Failures and repairs.
//!
//! Both processes here, the two-state unit and the farm's birth-death count, start from their
//! stationary law at hour 0. Both are reversible, so the past is drawn just like the future.

use std::ops::Range;

use index_vec::{Idx, IndexVec};
use rand::RngExt;
use rand_distr::{Binomial, Exp1};

use super::conditions::Conditions;
use super::stream::{Component, Purpose, Stream, Streams};
use super::timeline::{Switch, Timeline, sort_spread};
use crate::model::{HOUR, Outages, System, Ticks, UnitIx};

/// The two-state processes of a kind of component.
pub struct Failures<I: Idx> {
    processes: IndexVec<I, Option<Process>>,
    purpose: Purpose,
    time: Range<Ticks>,
    spare: Vec<Switch<I>>,
}

#[derive(Clone, Copy)]
struct Process {
    component: Component,
    unavailability: f64,
    /// Down, then up, in ticks.
    mean_stay: [f64; 2],
}

impl Process {
    /// The time until the next change. At least a tick, so that changes do not coincide.
    #[inline]
    fn stay(&self, up: bool, stream: &mut Stream) -> Ticks {
        const LONGER_THAN_ANY_YEAR: f64 = 1e15;
        let length = stream.sample::<f64, _>(Exp1) * self.mean_stay[usize::from(up)];
        length.min(LONGER_THAN_ANY_YEAR) as Ticks + 1
    }
}

impl<I: Idx> Failures<I> {
    pub fn new<'a>(
        components: impl Iterator<Item = (&'a str, Option<Outages>)>,
        purpose: Purpose,
        time: Range<Ticks>,
    ) -> Self {
        let process = |id: &str, outages: Outages| Process {
            component: Component::new(id),
            unavailability: outages.unavailability(),
            mean_stay: [outages.mttr_h, outages.mttf_h].map(|hours| hours * HOUR as f64),
        };
        let processes = components.map(|(id, outages)| Some(process(id, outages?))).collect();
        Self { processes, purpose, time, spare: Vec::new() }
    }

    pub fn draw(&mut self, streams: Streams, working: &mut Timeline<I>) {
        working.initial.clear();
        working.switches.clear();
        for (index, process) in self.processes.iter_enumerated() {
            let Some(process) = process else {
                working.initial.push(true);
                continue;
            };
            let mut stream = streams.get(process.component, self.purpose);
            let up_at_zero = stream.random::<f64>() >= process.unavailability;

            let (mut up, mut time) = (up_at_zero, 0);
            loop {
                time += process.stay(up, &mut stream);
                if time >= self.time.end {
                    break;
                }
                up = !up;
                working.switches.push(Switch::new(time, index, up));
            }

            // A lead of one hour is only there to tell what held the instant before hour 0.
            let (mut up, mut time) = (up_at_zero, 0);
            if self.time.start < -HOUR {
                let mut stream = streams.backward(process.component, self.purpose);
                loop {
                    time -= process.stay(up, &mut stream);
                    if time <= self.time.start {
                        break;
                    }
                    working.switches.push(Switch::new(time, index, up));
                    up = !up;
                }
            }
            working.initial.push(up);
        }
        sort_spread(&mut working.switches, self.time.clone(), &mut self.spare);
    }
}

/// The outages of a system's units and turbines.
pub struct Fleet<'a> {
    system: &'a System,
    units: Failures<UnitIx>,
    /// The scripted failures, if any, and a buffer for the random ones.
    scripted: Option<(Timeline, Timeline)>,
    farms: Vec<(UnitIx, Component)>,
}

impl<'a> Fleet<'a> {
    pub fn new(system: &'a System, time: Range<Ticks>) -> Self {
        let whole_units = (system.units.iter()).map(|unit| {
            (unit.stream_id.as_str(), unit.outages.filter(|_| unit.turbines.is_none()))
        });
        let script = &system.scripted_failures;
        Self {
            system,
            units: Failures::new(whole_units, Purpose::UnitOutages, time.clone()),
            scripted: (!script.is_empty()).then(|| {
                (
                    Timeline::outside(script, system.units.len(), &system.calendar, time),
                    Timeline::default(),
                )
            }),
            farms: (system.units.iter_enumerated())
                .filter(|(_, unit)| unit.turbines.is_some())
                .map(|(index, unit)| (index, Component::new(&unit.stream_id)))
                .collect(),
        }
    }

    pub fn draw(&mut self, streams: Streams, working: &mut Timeline) {
        match &mut self.scripted {
            None => self.units.draw(streams, working),
            Some((scripted, random)) => {
                self.units.draw(streams, random);
                working.set_to_both(random, scripted);
            }
        }
    }

    /// Sets the working turbines of each farm at the start of each hour.
    pub fn draw_farms(&self, streams: Streams, conditions: &mut Conditions) {
        for &(index, component) in &self.farms {
            let unit = &self.system.units[index];
            let (Some(turbines), Some(outages)) = (unit.turbines, unit.outages) else { continue };
            let mut stream = streams.get(component, Purpose::Turbines);
            let stationary = Binomial::new(turbines.into(), 1.0 - outages.unavailability());
            let at_zero = stream.sample(stationary.expect("a probability")) as u16;
            let farm = Farm { turbines, outages };
            let (warm_up, year) = conditions.turbines_mut(index).split_at_zero();
            farm.read_hourly(at_zero, 0.0, &mut stream, year);
            farm.read_hourly(
                at_zero,
                1.0,
                &mut streams.backward(component, Purpose::Turbines),
                warm_up,
            );
            warm_up.reverse();
        }
    }
}

struct Farm {
    turbines: u16,
    outages: Outages,
}

impl Farm {
    /// Runs the count from `working`, and reads it `first_h` later and then every hour.
    fn read_hourly(
        &self,
        mut working: u16,
        first_h: f64,
        stream: &mut Stream,
        readings: &mut [u16],
    ) {
        let (failure, repair) = (1.0 / self.outages.mttf_h, 1.0 / self.outages.mttr_h);
        let mut time_h = -first_h;
        // Each reading first takes the change since the one before, which needs no loop over hours.
        readings.fill(0);
        readings[0] = working;
        loop {
            let failing = f64::from(working) * failure;
            let any = failing + f64::from(self.turbines - working) * repair;
            time_h += stream.sample::<f64, _>(Exp1) / any;
            let Some(reading) = readings.get_mut((time_h + 1.0) as u32 as usize) else { break };
            let fails = (working == self.turbines) | (stream.random::<f64>() * any < failing);
            let change = 1 - 2 * i16::from(fails);
            working = working.wrapping_add_signed(change);
            *reading = reading.wrapping_add_signed(change);
        }
        let mut count: u16 = 0;
        for reading in readings {
            count = count.wrapping_add(*reading);
            *reading = count;
        }
    }
}
