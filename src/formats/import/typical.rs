//! Outage data and a load shape for cases that have none, from the IEEE RTS-96.

use crate::input::{Bundle, Reader, Source, open_file};

/// By unit size in MW, the mean times to failure and repair in hours.
const UNITS: [(f64, [f64; 2]); 9] = [
    (12.0, [2940.0, 60.0]),
    (20.0, [450.0, 50.0]),
    (50.0, [1980.0, 20.0]),
    (76.0, [1960.0, 40.0]),
    (100.0, [1200.0, 50.0]),
    (155.0, [960.0, 40.0]),
    (197.0, [950.0, 50.0]),
    (350.0, [1150.0, 100.0]),
    (400.0, [1100.0, 150.0]),
];

/// Failures a year, and the mean time to repair.
pub const LINE: [f64; 2] = [0.4, 10.0];
pub const TRANSFORMER: [f64; 2] = [0.02, 768.0];

/// The mean times to failure and to repair of the RTS unit that is nearest in size.
pub fn unit(capacity_mw: f64) -> [f64; 2] {
    let distance = |size: f64| (size / capacity_mw).ln().abs();
    UNITS
        .into_iter()
        .min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)))
        .map_or(UNITS[0].1, |(_, times)| times)
}

/// 8760 hours, on any scale.
pub fn load_shape(bundle: &'static Bundle) -> Vec<f64> {
    let reader = Reader::new(bundle);
    let table = open_file(&reader, &Source::Bundled(bundle, "data/rts96/load.csv".into()))
        .expect("a bundled table");
    table.numbers(&["load_mw".to_owned()], 0.0..=f64::MAX).expect("a bundled load").concat()
}
