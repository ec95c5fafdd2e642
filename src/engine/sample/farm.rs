//! The count of a farm's working turbines: a birth-death process, read on the hour.
//!
//! With constant rates it starts from its stationary law at hour 0, and as it is reversible the past
//! is drawn just like the future. With rates that vary it is run in from long before.

use girante_model::{Outages, Unit};
use rand::RngExt;
use rand_distr::{Binomial, Exp1};

use super::clock::{Clocks, run_in_h};
use super::hourly::Hourly;
use super::stream::{Component, Purpose, Stream, Streams};

pub struct Farm {
    component: Component,
    turbines: u16,
    outages: Outages,
}

impl Farm {
    /// `None` unless the unit is a farm whose turbines can fail.
    pub fn new(unit: &Unit) -> Option<Self> {
        let (turbines, outages) = unit.turbines.zip(unit.outages)?;
        Some(Self { component: Component::new(&unit.stream_id), turbines, outages })
    }

    pub fn draw(&self, streams: Streams, clocks: &Clocks, readings: &mut Hourly<u16>) {
        let mut stream = streams.get(self.component, Purpose::Turbines);
        if !self.outages.is_plain() {
            return self.run_in(stream, clocks, readings);
        }
        let at_zero = self.stationary(self.outages.unavailability(), &mut stream);
        let (warm_up, year) = readings.split_at_zero();
        self.read_hourly(at_zero, 0.0, &mut stream, year);
        self.read_hourly(
            at_zero,
            1.0,
            &mut streams.backward(self.component, Purpose::Turbines),
            warm_up,
        );
        warm_up.reverse();
    }

    fn stationary(&self, unavailability: f64, stream: &mut Stream) -> u16 {
        stream.sample(
            Binomial::new(self.turbines.into(), 1.0 - unavailability).expect("a probability"),
        ) as u16
    }

    fn run_in(&self, mut stream: Stream, clocks: &Clocks, readings: &mut Hourly<u16>) {
        let Outages { mttf_h, mttr_h, profiles, .. } = self.outages;
        let failure = clocks.mean(profiles.failure) / mttf_h;
        let repair = clocks.mean(profiles.repair) / mttr_h;
        let mut working = self.stationary(failure / (failure + repair), &mut stream);
        let mut time_h = -run_in_h(failure + repair);
        let mut unread = readings.hours().zip(readings.values_mut()).peekable();
        while unread.peek().is_some() {
            let sides = [
                (profiles.failure, mttf_h, working),
                (profiles.repair, mttr_h, self.turbines - working),
            ];
            let [fails_at, returns_at] = sides.map(|(profile, mean_h, count)| match count {
                0 => f64::INFINITY,
                _ => clocks.after(
                    profile,
                    time_h,
                    stream.sample::<f64, _>(Exp1) * mean_h / f64::from(count),
                ),
            });
            time_h = fails_at.min(returns_at);
            while let Some((_, reading)) = unread.next_if(|&(hour, _)| (hour as f64) < time_h) {
                *reading = working;
            }
            working = working.wrapping_add_signed(if fails_at < returns_at { -1 } else { 1 });
        }
    }

    /// Runs the count from `working`, and reads it `first_h` later and then every hour.
    fn read_hourly(
        &self,
        mut working: u16,
        first_h: f64,
        stream: &mut Stream,
        readings: &mut [u16],
    ) {
        let failure = 1.0 / self.outages.mttf_h;
        let repair = 1.0 / self.outages.mttr_h;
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
