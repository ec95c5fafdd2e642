//! The baseline B: static adequacy as the leading peers compute it, in a tight loop.

use std::hint::black_box;
use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Deserialize;

#[derive(Deserialize)]
struct UnitRow {
    capacity_mw: f64,
    mttf_h: f64,
    mttr_h: f64,
}

struct Unit {
    capacity_kw: i64,
    /// The chance of a change within an hour, and its value after that change.
    chance: f64,
    next_chance: f64,
    up: bool,
}

pub struct Baseline {
    units: Vec<Unit>,
    load_kw: Vec<i64>,
    rng: Xoshiro256PlusPlus,
}

impl Baseline {
    pub fn new(system: &Path) -> Self {
        let open = |name: &str| csv::Reader::from_path(system.join(name)).expect("a bundled table");
        let unit = |row: UnitRow| Unit {
            capacity_kw: (row.capacity_mw * 1e3) as i64,
            chance: 1.0 / row.mttf_h,
            next_chance: 1.0 / row.mttr_h,
            up: true,
        };
        Self {
            units: open("units.csv").deserialize().map(|row| unit(row.expect("a unit"))).collect(),
            load_kw: (open("load.csv").deserialize::<f64>())
                .map(|mw| (mw.expect("a load") * 1e3) as i64)
                .collect(),
            rng: Xoshiro256PlusPlus::seed_from_u64(1),
        }
    }

    /// For each hour and unit: draw a uniform number, flip the state if due, and sum the capacity.
    pub fn simulate(&mut self, years: u32) {
        let mut rng = self.rng.clone();
        for _ in 0..years {
            let (mut lost_h, mut unserved_kwh) = (0, 0);
            for &load_kw in &self.load_kw {
                let mut available_kw = 0;
                for unit in &mut self.units {
                    if rng.random::<f64>() < unit.chance {
                        unit.up = !unit.up;
                        std::mem::swap(&mut unit.chance, &mut unit.next_chance);
                    }
                    available_kw += unit.capacity_kw * i64::from(unit.up);
                }
                if available_kw < load_kw {
                    lost_h += 1;
                    unserved_kwh += load_kw - available_kw;
                }
            }
            black_box((lost_h, unserved_kwh));
        }
        self.rng = rng;
    }
}
