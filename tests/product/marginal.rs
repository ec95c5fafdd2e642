//! Marginal ratings, and the availability of units in the hours of shortfall.

use girante::Run;

use crate::command_line::girante;
use crate::support::*;

const UNITS: &str = "id,technology,capacity_mw,forced_outage_rate,mttr_h,profile\nA,coal,100,0,0,\nB,gas,20,0.25,10,\nC,solar,50,0,0,sun\n";

/// With the gas unit, the second hour lacks 30 MW and the third 10 MW.
fn always_short() -> tempfile::TempDir {
    system(&[
        ("units.csv", UNITS),
        ("load.csv", "load_mw\n50\n180\n130\n50\n"),
        ("profiles.csv", "sun\n1\n0.6\n0\n1\n"),
        ("storage.csv", "id,technology,power_mw,energy_mwh\nS,battery,4,2\n"),
    ])
}

#[test]
fn each_technology_is_rated_by_what_it_gives_in_the_shortfalls() {
    let folder = always_short();
    let found = Run::new(&scenario(folder.path(), 2000, &[]))
        .marginal_credit("static.eens_mwh", Some(0.5))
        .unwrap();
    // The battery lasts half an hour of the two.
    let ratings = [("battery", 0.25), ("coal", 1.0), ("gas", 0.75), ("solar", 0.3)];
    assert_eq!(found.technologies.len(), ratings.len());
    for (one, (technology, rating)) in found.technologies.iter().zip(ratings) {
        assert_eq!(one.technology, technology);
        assert_agrees(technology, one.rating.unwrap(), rating);
    }
    assert_eq!(found.units.len(), 3);
    for (one, availability) in found.units.iter().zip([1.0, 0.75, 0.3]) {
        assert_agrees(&one.id, one.availability, availability);
    }
}

#[test]
fn the_ratings_agree_with_convolution() {
    let found = Run::new(&scenario("rbts", 20_000, &[]))
        .marginal_credit("static.eens_mwh", Some(1.0))
        .unwrap();
    let eens = |keys: &[&str]| convolve("rbts", keys).r#static.eens_mwh.mean;
    // One more MW on every unit is the same as scaling all power, and then the load back.
    let factor = 241.0 / 240.0;
    let enlarged = factor * eens(&[&format!("load.scale={}", 1.0 / factor)]);
    let firm = eens(&["add.units.firm={capacity_mw=1,forced_outage_rate=0,bus=1}"]);
    let exact = (eens(&[]) - enlarged) / (eens(&[]) - firm);
    let parts =
        found.technologies.iter().map(|one| one.rating.unwrap().times(one.installed_mw / 240.0));
    let (mean, se) = parts.fold((0.0, 0.0), |(mean, se), part| (mean + part.mean, se + part.se));
    assert_agrees("the mean rating", girante::Estimate::new(mean, se), exact);
}

#[test]
fn the_command_prints_the_ratings_and_refuses_what_it_cannot_do() {
    let folder = always_short();
    let (status, out, _) = girante(folder.path(), "credit . --marginal --years 100 --out ratings");
    assert!(
        status == 0 && out.contains("Rating, %") && out.contains("Available in shortfalls"),
        "{out}"
    );
    assert_eq!(girante(folder.path(), "report ratings").0, 0);
    for (more, cause) in [
        ("--added-mw 0", "must be from"),
        ("--unit A", "cannot be used with"),
        ("--set load.scale=0.1", "loses no load"),
    ] {
        let (status, _, error) =
            girante(folder.path(), &format!("credit . --marginal --years 9 {more}"));
        assert!(status != 0 && error.contains(cause), "{error}");
    }
}
