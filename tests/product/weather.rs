//! Weather years: one draw for the load and every profile, with weights and unequal lengths.

use girante::Basis;

use crate::support::*;

/// Load is lost in 1 of the 4 hours of `mild`, and in 3 of the 6 of `cold`.
fn two_years(units: &str) -> tempfile::TempDir {
    system(&[
        ("units.csv", units),
        (
            "series.csv",
            "set,alternative,weight,file\nweather,mild,9,mild.csv\nweather,cold,1,cold.csv\n",
        ),
        ("mild.csv", "load_mw,wind\n50,1\n50,0.4\n50,1\n50,1\n"),
        ("cold.csv", "load_mw,wind\n90,1\n90,1\n90,1\n90,0.5\n90,0.5\n90,0.5\n"),
    ])
}

#[test]
fn weights_and_lengths_count_once() {
    let folder = two_years(
        "id,capacity_mw,forced_outage_rate,mttr_h,profile,startup_min\nW,100,0,0,wind,0\n",
    );
    let (run, exact) =
        (Written::new(&scenario(folder.path(), 20_000, &[]), "none"), convolve(folder.path(), &[]));
    for (key, expected) in
        [("lole_h", 1.2), ("lolp", 1.2 / 4.2), ("eens_mwh", 21.0), ("neue_ppm", 21e6 / 234.0)]
    {
        let find = |indices: &girante::Indices| {
            indices.entries().into_iter().find(|(other, _)| *other == key).unwrap().1.unwrap()
        };
        assert_near(key, find(&exact.r#static).mean, expected, 1e-12);
        assert_agrees(key, find(&run.summary.r#static), expected);
        assert_agrees(key, find(run.summary.spinning.as_ref().unwrap()), expected);
    }
    assert_eq!(run.summary.hours_per_year, 6);
    assert_near("mean length", run.summary.mean_hours_per_year.unwrap(), 4.2, 1e-12);

    let [mild, cold] = [0, 1].map(|position| &run.summary.series["weather"][position]);
    let [in_mild, in_cold] = [mild, cold].map(|one| &one.bases[&Basis::Static]);
    assert_eq!(
        [in_mild.lolp.mean, in_mild.eens_mwh.mean, in_cold.lolp.mean, in_cold.eens_mwh.mean],
        [0.25, 10.0, 0.5, 120.0]
    );
    assert_eq!((mild.years + cold.years, cold.probability), (20_000, 0.1));
    let hours = run.table("hours");
    assert_near("hours", hours.sum("static_eens_mwh"), run.summary.r#static.eens_mwh.mean, 1e-9);
    assert_near("the last hour", hours.numbers("length_h")[5], 0.1, 1e-12);
}

#[test]
fn they_agree_with_convolution_and_can_be_fixed() {
    let folder =
        two_years("id,capacity_mw,mttf_h,mttr_h,profile,count\nW,50,20,4,wind,2\nG,40,30,5,,1\n");
    for overrides in [&[][..], &["series.weather=mild"]] {
        let (simulated, exact) =
            (simulate(folder.path(), 100_000, overrides), convolve(folder.path(), overrides));
        assert_eq!(assert_all_agree(&simulated.r#static, &exact.r#static), 13);
        assert_eq!(simulated.hours_per_year, if overrides.is_empty() { 6 } else { 4 });
    }
}

#[test]
fn each_year_keeps_its_own_dates() {
    let year = |year: i32, days: i64| {
        let start =
            chrono::NaiveDate::from_ymd_opt(year, 2, 28).unwrap().and_hms_opt(0, 0, 0).unwrap();
        (0..24 * days).fold("timestamp,load_mw\n".to_owned(), |table, hour| {
            format!("{table}{},50\n", start + chrono::TimeDelta::hours(hour))
        })
    };
    let folder = system(&[
        ("units.csv", "id,capacity_mw,forced_outage_rate,mttr_h\nA,100,0,0\n".to_owned()),
        ("series.csv", "set,alternative,probability,load_file\nweather,2011,0.5,a.csv\nweather,2012,0.5,b.csv\n".to_owned()),
        ("a.csv", year(2011, 2)),
        ("b.csv", year(2012, 3)),
        ("maintenance.csv", "unit,start,end\nA,2035-03-01 06:00,2035-03-01 08:00\n".to_owned()),
    ]);
    let run = Written::new(&scenario(folder.path(), 20, &[]), "all");
    let mut starts = run.table("events").texts("timestamp");
    starts.sort();
    starts.dedup();
    assert_eq!(starts, ["2011-03-01T06:00:00", "2012-03-01T06:00:00"]);
    assert_eq!(run.table("months").numbers("static_lole_h"), [0.0, 2.0]);
    assert_eq!(
        run.table("trajectories").numbers("hour").len() as f64,
        run.table("years").sum("length_h")
    );
}
