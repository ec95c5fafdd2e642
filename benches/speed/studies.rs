//! The targets of the planning studies, on two threads and as a user runs them.

use std::path::Path;
use std::time::Instant;

use crate::measure::{girante, seconds_per_year};
use crate::{Figure, Target, baseline, figure};

pub fn bundled(scratch: &Path) -> Vec<Figure> {
    let studies = [
        ("compare rts96hw-wind rts96hw-gas", 60.0),
        ("maintain rts96hw-maintenance", 120.0),
        ("expand rts96hw-expansion", 300.0),
        ("substation birds", 60.0),
    ];
    let time = |(command, most): (&str, f64)| {
        let arguments = Vec::from_iter(command.split(' ').chain(["--threads", "2"]));
        let ([b], began) = (seconds_per_year([baseline()]), Instant::now());
        let status =
            girante(&arguments, &scratch.join(arguments[0])).status().expect("the program");
        assert!(matches!(status.code(), Some(0 | 3)), "{command} failed");
        figure(
            format!("{command}: seconds at B = 2.5 ms"),
            began.elapsed().as_secs_f64() / b * 2.5e-3,
            Target::AtMost(most),
        )
    };
    studies.map(time).into()
}
