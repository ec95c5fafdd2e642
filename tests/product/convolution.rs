//! Simulation and convolution share no method, so each checks the other, feature by feature.

use girante::{Run, Scenario};

use crate::support::*;

const FLEET: &str = "id,capacity_mw,mttf_h,mttr_h,count,technology,profile
Coal,50,40,8,3,coal,
Gas,17.5,30,3,2,gas,
Dam,70,90,10,1,hydro,water
Sun,30,60,6,2,solar,sun
Hill,4,20,4,9,wind,breeze
";

fn mixed_system(more: &[(&str, String)]) -> tempfile::TempDir {
    let hourly = |header: &str, rows: usize, value: fn(usize) -> usize| {
        (0..rows).fold(format!("{header}\n"), |table, row| {
            format!("{table}{row},0.{:02}\n", value(row) % 100)
        })
    };
    let monthly = |factor: f64| {
        (1..=12)
            .fold("month,water\n".to_owned(), |table, month| format!("{table}{month},{factor}\n"))
    };
    let series = "set,alternative,probability,file\nwater,wet,0.7,wet.csv\nwater,dry,0.3,dry.csv\nsky,clear,1,sun.csv\n";
    let mut files = vec![
        ("units.csv", FLEET.to_owned()),
        ("load.csv", load_table((0..72).map(|hour| 120 + hour * 37 % 100))),
        ("series.csv", series.to_owned()),
        ("wet.csv", monthly(1.0)),
        ("dry.csv", monthly(0.45)),
        ("sun.csv", hourly("hour_of_day,sun", 24, |hour| hour * (23 - hour) * 3 / 4)),
        ("profiles.csv", hourly("hour,breeze", 72, |hour| hour * 13)),
    ];
    files.extend_from_slice(more);
    system(&files)
}

#[test]
fn they_agree_on_profiles_farms_and_maintenance() {
    let maintenance = "unit,start,end\nCoal#2,10,30\nCoal#2,25,40\nDam,60,72\nHill,0,12\n";
    let folder = mixed_system(&[
        ("maintenance.csv", maintenance.into()),
        ("outages.csv", "unit,start,end\nGas#1,5,50\n".into()),
    ]);
    let priced = ["indices.voll_per_mwh=3000"];
    let exact = convolve(folder.path(), &priced);
    assert!(!exact.notes.iter().any(|note| note.contains("merged")));
    assert_eq!(
        assert_all_agree(&simulate(folder.path(), 200_000, &priced).r#static, &exact.r#static),
        14
    );
    assert_near(
        "LOLC",
        exact.r#static.lolc.unwrap().mean,
        3000.0 * exact.r#static.eens_mwh.mean,
        1e-12,
    );
}

#[test]
fn they_agree_on_each_forecast_error() {
    let folder = mixed_system(&[]);
    let plain = convolve(folder.path(), &[]).r#static.eens_mwh.mean;
    for (error, indices) in [
        ("load.long_term_error=0.1", 13),
        ("load.short_term_error=0.1", 7),
        ("wind.short_term_error=0.8", 7),
    ] {
        let (simulated, exact) = (
            simulate(folder.path(), 100_000, &[error]).r#static,
            convolve(folder.path(), &[error]).r#static,
        );
        assert_eq!(assert_all_agree(&simulated, &exact), indices);
        assert!((exact.eens_mwh.mean - plain).abs() > 8.0 * simulated.eens_mwh.se, "{error} shows");
    }
}

#[test]
fn they_agree_on_rts79_with_weekly_maintenance() {
    let [units, load] = ["units", "load"].map(|name| {
        std::fs::read_to_string(repository(&format!("data/rts79/{name}.csv"))).unwrap()
    });
    let maintenance = "unit,first_week,weeks\nG18_1,20,6\nG23_3,48,5\nG1_3,1,3\n".to_owned();
    let folder =
        system(&[("units.csv", units), ("load.csv", load), ("maintenance.csv", maintenance)]);
    let exact = convolve(folder.path(), &[]).r#static;
    assert!(exact.lole_h.mean > 30.0);
    assert_eq!(
        assert_all_agree(
            &simulate(folder.path(), 10_000, &["commitment.model=none"]).r#static,
            &exact
        ),
        13
    );
}

#[test]
fn a_normal_load_on_a_perfect_unit_has_its_closed_form() {
    let folder = system(&[
        ("units.csv", "id,capacity_mw,forced_outage_rate,mttr_h\nA,120,0,\n"),
        ("load.csv", "load_mw\n100\n"),
    ]);
    let exact = convolve(folder.path(), &["load.short_term_error=0.1"]).r#static;
    // Two deviations out: 1 - Φ(2), and σ (φ(2) - 2 (1 - Φ(2))).
    assert_near("LOLP", exact.lolp.mean, 0.022_750_13, 1e-3);
    assert_near("EENS", exact.eens_mwh.mean, 0.084_907_03, 1e-4);
}

#[test]
fn convolution_says_what_it_cannot_do() {
    let folder = system(&[("outages.csv", "unit,start,end\nA,0.5,2\n")]);
    let error =
        Run::new(&Scenario::load(folder.path()).unwrap()).convolve().unwrap_err().to_string();
    assert!(error.contains("`A`") && error.contains("girante run"), "{error}");
    let notes =
        convolve(system::<&str>(&[]).path(), &["load.short_term_error=0.01"]).notes.join(" ");
    assert!(notes.contains("no frequencies") && notes.contains("commitment"), "{notes}");
}
