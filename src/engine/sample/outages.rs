//! Failures and repairs.
//!
//! A component with two states and constant rates starts from its stationary law at hour 0. That
//! process is reversible, so the past is drawn just like the future. Any other is a [`SemiMarkovProcess`].

use std::ops::Range;

use girante_model::{Calendar, Chain, HOUR, Outages, Ticks, Window};
use index_vec::{Idx, IndexVec};
use rand::RngExt;
use rand_distr::Exp1;

use super::clock::Clocks;
use super::semi_markov::SemiMarkovProcess;
use super::stream::{Component, Purpose, Stream, Streams};
use super::timeline::{Switch, Timeline, sort_spread};

/// The outages of a kind of component.
pub struct Failures<I: Idx> {
    processes: IndexVec<I, Option<Process>>,
    /// Each with its full capacity state.
    semi_markov_processes: Vec<(I, SemiMarkovProcess)>,
    /// The outages that come every year, if any, and a buffer for the random ones.
    scripted: Option<[Timeline<I>; 2]>,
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
        let mut failures = Self {
            processes: IndexVec::new(),
            semi_markov_processes: Vec::new(),
            scripted: None,
            purpose,
            time,
            spare: Vec::new(),
        };
        for (id, outages) in components {
            let index =
                failures.processes.push(outages.filter(Outages::is_plain).map(|outages| Process {
                    component: Component::new(id),
                    unavailability: outages.unavailability(),
                    mean_stay: [outages.mttr_h, outages.mttf_h].map(|hours| hours * HOUR as f64),
                }));
            if let Some(outages) = outages.filter(|outages| !outages.is_plain()) {
                failures.add_chain(index, id, outages.into());
            }
        }
        failures
    }

    /// Gives a process to the component whose capacity states begin at `first`.
    pub fn add_chain(&mut self, first: I, id: &str, chain: Chain) {
        self.semi_markov_processes.push((first, SemiMarkovProcess::new(id, chain)));
    }

    /// Adds outages that come every year.
    pub fn with(mut self, windows: &[Window<I>], calendar: &Calendar) -> Self {
        let outside =
            || Timeline::outside(windows, self.processes.len(), calendar, self.time.clone());
        self.scripted = (!windows.is_empty()).then(|| [outside(), Timeline::default()]);
        self
    }

    pub fn draw(&mut self, streams: Streams, clocks: &Clocks, working: &mut Timeline<I>) {
        let Some([scripted, mut random]) = self.scripted.take() else {
            return self.draw_random(streams, clocks, working);
        };
        self.draw_random(streams, clocks, &mut random);
        working.set_to_both(&random, &scripted);
        self.scripted = Some([scripted, random]);
    }

    fn draw_random(&mut self, streams: Streams, clocks: &Clocks, working: &mut Timeline<I>) {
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
        for (first, semi_markov_process) in &self.semi_markov_processes {
            semi_markov_process.draw(
                streams.get(semi_markov_process.component, self.purpose),
                clocks,
                *first,
                &self.time,
                working,
            );
        }
        sort_spread(&mut working.switches, self.time.clone(), &mut self.spare);
    }
}
