//! Reading many weather years from CSV.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use girante::Scenario;
use rand::{RngExt, SeedableRng};

use crate::measure::{Job, peak_memory_mb, seconds_per_year_in};
use crate::{Figure, Target, baseline, figure};

const SERIES: usize = 200;

pub fn weather_years(scratch: &Path) -> Vec<Figure> {
    let [few, all] = [10, 40].map(|years| {
        write_system(&scratch.join(format!("weather-{years}")), years).expect("a scratch system")
    });
    let load = |folder: &str| {
        let folder = folder.to_owned();
        Job {
            years: 1,
            run: Box::new(move || drop(Scenario::load(&folder).expect("a valid system"))),
        }
    };
    let [b, ten, forty] = seconds_per_year_in(2, [baseline(), load(&few), load(&all)]);
    let numbers_mb = (40 * SERIES * 8760 * 8) as f64 / 1e6;
    let memory =
        peak_memory_mb(&["run", &all, "--years", "40", "--threads", "1"], &scratch.join("weather"));
    let mut figures = vec![
        figure(
            "40 weather years of 200 series: seconds to load at B = 2.5 ms",
            forty / b * 2.5e-3,
            Target::AtMost(10.0),
        ),
        figure("the same, against 10 years", forty / ten, Target::AtMost(5.0)),
    ];
    figures.extend(memory.map(|mb| {
        figure(
            "the same: peak memory of a run, against the numbers",
            mb / numbers_mb,
            Target::AtMost(2.0),
        )
    }));
    figures
}

/// Gives the folder's name. Every year has the same file, which is read anew each time.
fn write_system(folder: &Path, years: usize) -> Result<String, Box<dyn std::error::Error>> {
    let (mut rng, mut year) =
        (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), "timestamp,load_mw".to_owned());
    let mut units = "id,capacity_mw,mttf_h,mttr_h,profile\n".to_owned();
    for series in 1..SERIES {
        write!(year, ",site_{series}")?;
        writeln!(units, "W{series},100,2000,40,site_{series}")?;
    }
    for hour in 0..8760 {
        let time = chrono::DateTime::from_timestamp(3600 * hour, 0).ok_or("a valid time")?;
        write!(
            year,
            "\n{},{:.1}",
            time.format("%Y-%m-%d %H:%M"),
            rng.random_range(4000.0..8000.0)
        )?;
        (1..SERIES).try_for_each(|_| write!(year, ",{:.4}", rng.random::<f64>()))?;
    }
    let listing = (0..years).fold("set,alternative,weight,file\n".to_owned(), |table, year| {
        format!("{table}weather,{year},1,year.csv\n")
    });
    fs::create_dir_all(folder)?;
    for (name, text) in [("year", year), ("units", units), ("series", listing)] {
        fs::write(folder.join(format!("{name}.csv")), text)?;
    }
    Ok(folder.display().to_string())
}
