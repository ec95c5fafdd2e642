//! The weekly risk that steers maintenance, against a whole convolution with the same units out.

use girante_engine::analytic::{WeeklyRisk, convolve};
use girante_model::{Part, UnitIx, WEEK, watts};
use rand::{RngExt, SeedableRng};

#[test]
fn the_weekly_risk_is_that_of_convolution() {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let with_errors = ["load.long_term_error=0.02", "series.hydrology=5"];
    for (name, keys, tolerance) in
        [("rts79", &[][..], 1e-9), ("rbts", &[], 1e-9), ("rts96h", &with_errors, 0.03)]
    {
        let scenario = super::load(name, keys);
        let guides = [false, true].map(|of_energy| WeeklyRisk::new(&scenario, 52, of_energy));
        let mut planned = scenario.clone();
        planned.settings.load.add_mw = 10.0;
        let mut out_in = |week: i64| {
            let units: Vec<UnitIx> = scenario
                .system
                .units
                .indices()
                .filter(|_| week % 9 == 1 && random.random_bool(0.12))
                .collect();
            units.iter().for_each(|&unit| {
                planned.system.take_out(0, Part::Unit(unit), [week * WEEK, (week + 1) * WEEK])
            });
            Vec::from_iter(units.into_iter().map(|unit| guides[0].kind_of[unit]))
        };
        let out: Vec<Vec<u32>> = (0..52).map(&mut out_in).collect();
        let (_, [_, weeks, _]) = convolve(&planned).unwrap();
        for (week, exact) in weeks.iter().take(52).map(|week| &week.bases[0].1).enumerate() {
            for (guide, exact) in guides.iter().zip([exact.lole_h.mean, exact.eens_mwh.mean]) {
                // Merged states and mean outputs matter more, the further out in the tail.
                let (found, slack) =
                    (guide.of(week, &out[week], watts(10.0)), tolerance * (exact + 1e-3));
                assert!(
                    (found - exact).abs() <= slack,
                    "{name}, week {week}: {found}, not {exact}"
                );
            }
        }
    }
}
