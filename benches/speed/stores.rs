//! Stores: on standby, in great numbers, and under an operating plan.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::economic::year_and_plan;
use crate::measure::seconds_per_year_in;
use crate::{Figure, STATIC_ONLY, Target, baseline, bundled_system, figure, one_thread};

pub fn on_standby(scratch: &Path) -> Vec<Figure> {
    let crowd = |stores: u32, years: u32| {
        one_thread("rts96", years, &[&with_stores(scratch, stores), "load.scale=1.2"])
    };
    let renewable = one_thread("rts96-renewable", 300, &[STATIC_ONLY]);
    let [b, renewable, hundred, thousand] =
        seconds_per_year_in(7, [baseline(), renewable, crowd(100, 10), crowd(1000, 10)]);
    vec![
        figure("rts96-renewable, static, in B", renewable / b, Target::AtMost(3.0)),
        figure("1,000 stores against 100", thousand / hundred, Target::AtMost(20.0)),
    ]
}

/// The key for RTS-96 with 900 MW of batteries, which last from one to seven hours.
fn with_stores(scratch: &Path, stores: u32) -> String {
    let folder = scratch.join(format!("stores-{stores}"));
    fs::create_dir_all(&folder).expect("a scratch folder");
    for table in ["units.csv", "load.csv", "buses.csv", "branches.csv"] {
        fs::copy(bundled_system("rts96").join(table), folder.join(table)).expect("a bundled table");
    }
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut table = "id,power_mw,energy_mwh,charge_efficiency,mttf_h,mttr_h\n".to_owned();
    let power_mw = 900.0 / f64::from(stores);
    for id in 0..stores {
        let energy_mwh = power_mw * rng.random_range(1.0..7.0);
        writeln!(table, "S{id},{power_mw},{energy_mwh},0.88,2000,40").expect("room for a row");
    }
    fs::write(folder.join("storage.csv"), table).expect("a scratch file");
    format!("system='{}'", folder.display())
}

/// A system of real size, if `GIRANTE_SYSTEMS` names a folder that holds it.
pub fn real_system(name: &str) -> Option<PathBuf> {
    let systems = std::env::var_os("GIRANTE_SYSTEMS");
    if systems.is_none() {
        println!("{name}: skipped, as GIRANTE_SYSTEMS is not set");
    }
    Some(Path::new(&systems?).join(name))
}

pub fn iberia(_: &Path) -> Vec<Figure> {
    let Some(folder) = real_system("iberia") else { return Vec::new() };
    let scenario = folder.join("economic.toml");
    let [year, plan] = year_and_plan(&scenario.to_string_lossy(), 100, &["series.weather=cy1989"]);
    vec![
        figure("Iberia, economic, with production, a year, in B", year, Target::AtMost(25.0)),
        figure("its plan for one weather year, in B", plan, Target::AtMost(2000.0)),
    ]
}
