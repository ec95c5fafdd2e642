//! The values that each key of a scenario may take.

use crate::{Amount, MAX_MW, Reserve, Settings};

impl Amount {
    fn is_valid(&self) -> bool {
        let valid = |values: &[f64]| all_within(values, 0.0, MAX_MW);
        match self {
            Self::Fixed(value) => valid(&[*value]),
            Self::List(values) => matches!(values.len(), 12 | 24) && valid(values),
            Self::Grid(months) => {
                months.len() == 12 && months.iter().all(|day| day.len() == 24 && valid(day))
            }
        }
    }
}

fn all_within(values: &[f64], least: f64, most: f64) -> bool {
    values.iter().all(|value| (least..=most).contains(value))
}

impl Settings {
    /// The keys whose values are out of range, each with what it must be. A `*` stands for any name.
    pub fn out_of_range(&self) -> Vec<(&'static str, &'static str)> {
        const AMOUNT: &str =
            "one number, 12 monthly ones, 24 hourly ones or 12 lists of 24, from 0 to 1e7";
        const DEVIATION: &str = "a fraction from 0 to 1, such as 0.02 for 2 %";
        const YEARS: &str = "at least 1";
        const LIMITS: &str = "a list of finite numbers, none negative";
        const POWER: &str = "from 0 to 1e7";
        const CLEARING: &str = "in seconds, from 0 to 10, such as 0.15";
        const YEAR: &str = "a year from 1900 to 2500";
        let Self { simulation, reserve, load, wind, network, indices, horizon, stability, .. } =
            self;
        let is_year = |year: Option<i32>| year.is_none_or(|year| (1900..=2500).contains(&year));
        let within = |value: f64, least: f64, most: f64| all_within(&[value], least, most);
        let reserves = |holds: &dyn Fn(&Reserve) -> bool| reserve.with_areas().all(holds);
        let classes = &indices.startup_classes_min;
        [
            (
                "input.encoding",
                self.input.encoding.as_ref().is_none_or(|label| {
                    encoding_rs::Encoding::for_label(label.as_bytes()).is_some()
                }),
                "the name of an encoding, such as windows-1252",
            ),
            (
                "input.fill_gaps_h",
                within(self.input.fill_gaps_h, 0.0, 168.0),
                "in hours, from 0 to 168",
            ),
            ("simulation.years", simulation.years != Some(0), YEARS),
            ("simulation.min_years", simulation.min_years > 0, YEARS),
            ("simulation.max_years", simulation.max_years > 0, YEARS),
            (
                "simulation.cov",
                simulation.cov > 0.0 && simulation.cov < 1.0,
                "a fraction above 0 and below 1, such as 0.05 for 5 %",
            ),
            (
                "simulation.states_per_year",
                simulation.states_per_year.is_none_or(|states| (1..=1_000_000).contains(&states)),
                "from 1 to 1000000",
            ),
            (
                "enumeration.min_probability",
                within(self.enumeration.min_probability, 0.0, 1.0),
                "a probability, such as 1e-9",
            ),
            ("load.week", load.week.is_none_or(|week| (1..=52).contains(&week)), "from 1 to 52"),
            (
                "load.levels",
                load.levels.is_none_or(|levels| (1..=200).contains(&levels)),
                "from 1 to 200",
            ),
            ("reserve.regulation_mw", reserves(&|one| one.regulation_mw.is_valid()), AMOUNT),
            ("reserve.spinning_mw", reserves(&|one| one.spinning_mw.is_valid()), AMOUNT),
            (
                "reserve.load_percent",
                reserves(&|one| within(one.load_percent, 0.0, 100.0)),
                "from 0 to 100",
            ),
            ("reserve.downward_mw", reserves(&|one| one.downward_mw.is_valid()), AMOUNT),
            (
                "reserve.response_min",
                reserves(&|one| {
                    one.response_min.is_none_or(|minutes| minutes > 0.0 && minutes <= 1440.0)
                }),
                "in minutes, above 0 and at most 1440",
            ),
            (
                "reserve.duration_h",
                reserves(&|one| all_within(one.duration_h.as_slice(), 0.01, 168.0)),
                "in hours, from 0.01 to 168",
            ),
            ("network.base_mva", within(network.base_mva, 1e-3, 1e6), "from 0.001 to 1e6"),
            (
                "stability.frequency_hz",
                within(stability.frequency_hz, 10.0, 400.0),
                "from 10 to 400",
            ),
            ("stability.duration_s", within(stability.duration_s, 0.1, 300.0), "from 0.1 to 300"),
            (
                "stability.primary_clearing_s",
                within(stability.primary_clearing_s, 0.0, 10.0),
                CLEARING,
            ),
            (
                "stability.backup_clearing_s",
                within(stability.backup_clearing_s, 0.0, 10.0),
                CLEARING,
            ),
            (
                "stability.max_angle_deg",
                within(stability.max_angle_deg, 10.0, 3600.0),
                "from 10 to 3600",
            ),
            (
                "stability.max_frequency_deviation",
                within(stability.max_frequency_deviation, 0.0, 1.0),
                DEVIATION,
            ),
            (
                "stability.min_damping_ratio",
                within(stability.min_damping_ratio, 0.0, 1.0),
                DEVIATION,
            ),
            (
                "stability.min_island_share",
                within(stability.min_island_share, 0.0, 0.5),
                "a fraction from 0 to 0.5",
            ),
            ("stability.sag_pu", all_within(stability.sag_pu.as_slice(), 0.0, 1.0), "from 0 to 1"),
            (
                "stability.swell_pu",
                all_within(stability.swell_pu.as_slice(), 1.0, 3.0),
                "from 1 to 3",
            ),
            ("stability.excursion_s", within(stability.excursion_s, 0.0, 300.0), "from 0 to 300"),
            (
                "substation.min_probability",
                within(self.substation.min_probability, 0.0, 1.0),
                "a probability, such as 1e-8",
            ),
            ("load.scale", within(load.scale, 0.0, 1000.0), "from 0 to 1000"),
            ("load.peak_mw", all_within(load.peak_mw.as_slice(), 0.0, MAX_MW), POWER),
            ("indices.reserve_floor_mw", within(indices.reserve_floor_mw, 0.0, MAX_MW), POWER),
            ("load.add_mw", within(load.add_mw, 0.0, MAX_MW), POWER),
            (
                "scale.*",
                self.scale.values().all(|&factor| within(factor, 0.0, 1000.0)),
                "from 0 to 1000",
            ),
            (
                "conditions.*.load_scale",
                self.conditions.values().all(|one| within(one.load_scale, 0.0, 10.0)),
                "from 0 to 10",
            ),
            (
                "maintenance.windows.*",
                self.maintenance
                    .windows
                    .values()
                    .flatten()
                    .all(|&[first, last]| 1 <= first && first <= last && last <= 53),
                "pairs of a first and a last week from 1 to 53, such as [[10, 20]]",
            ),
            ("horizon.first_year", is_year(horizon.first_year), YEAR),
            ("horizon.last_year", is_year(horizon.last_year), YEAR),
            ("horizon.year", is_year(horizon.year), YEAR),
            (
                "horizon.load_growth",
                within(horizon.load_growth, -0.3, 0.3),
                "a fraction from -0.3 to 0.3, such as 0.02 for 2 %",
            ),
            (
                "horizon.load_factors",
                all_within(&horizon.load_factors, 0.0, 1000.0),
                "a list of factors from 0 to 1000",
            ),
            (
                "horizon.discount_rate",
                all_within(horizon.discount_rate.as_slice(), 0.0, 0.5),
                "a fraction from 0 to 0.5, such as 0.08 for 8 %",
            ),
            (
                "horizon.sample_years",
                (2..=1_000_000).contains(&horizon.sample_years),
                "from 2 to 1000000",
            ),
            ("horizon.max_fleets", horizon.max_fleets <= 100_000, "at most 100000"),
            ("load.long_term_error", within(load.long_term_error, 0.0, 1.0), DEVIATION),
            ("load.short_term_error", within(load.short_term_error, 0.0, 1.0), DEVIATION),
            ("wind.short_term_error", within(wind.short_term_error, 0.0, 1.0), DEVIATION),
            (
                "indices.voll_per_mwh",
                all_within(indices.voll_per_mwh.as_slice(), 0.0, 1e12),
                "from 0 to 1e12",
            ),
            (
                "indices.startup_classes_min",
                classes.len() <= 15 && classes.is_sorted_by(|a, b| a < b),
                "a rising list of at most 15 times",
            ),
            (
                "indices.quantiles",
                indices.quantiles.iter().all(|&level| level > 0.0 && level < 1.0),
                "a list of fractions above 0 and below 1",
            ),
            ("indices.lole_limits_h", all_within(&indices.lole_limits_h, 0.0, f64::MAX), LIMITS),
            (
                "indices.eens_limits_mwh",
                all_within(&indices.eens_limits_mwh, 0.0, f64::MAX),
                LIMITS,
            ),
        ]
        .into_iter()
        .filter_map(|(key, valid, expected)| (!valid).then_some((key, expected)))
        .collect()
    }
}
