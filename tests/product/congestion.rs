//! Economic operation in a network, on cases that can be worked out on paper.

use girante::{Run, Summary};
use tempfile::TempDir;

use crate::support::*;

/// Town's load is 50 MW, and 90 MW in hours 6 to 8. Its own unit is dear, and takes two hours to start.
fn plant_and_town(keys: &str, lines: &str, more: &[(&str, &str)]) -> TempDir {
    let units = "id,bus,capacity_mw,min_output_mw,forced_outage_rate,mttr_h,startup_min,cost_per_mwh,no_load_cost_per_h\n\
                 Cheap,Plant,200,0,0,0,60,10,0\nLocal,Town,100,0,0,0,120,50,100\n";
    let load = load_table((0..12).map(|hour| if (6..9).contains(&hour) { 90 } else { 50 }));
    let lines = format!("id,from_bus,to_bus,x_pu,rating_mw,mttf_h,mttr_h\n{lines}\n");
    let files = [
        ("units.csv", units),
        ("buses.csv", "id,area,load_mw\nPlant,North,0\nTown,South,1\n"),
        ("branches.csv", &lines),
        ("load.csv", &load),
    ];
    system_with(&format!("network.model = \"dc\"\n{keys}"), &[&files, more].concat())
}

const NARROW: &str = "Line,Plant,Town,0.1,60,,";
const WIDE: &str = "Line,Plant,Town,0.1,150,,";

#[track_caller]
fn assert_serves_all_for(summary: &Summary, cost: f64) {
    assert_eq!(summary.spinning.as_ref().unwrap().eens_mwh.mean, 0.0);
    assert_near("the cost", summary.energy.as_ref().unwrap().cost.mean, cost, 1e-6);
}

#[test]
fn a_unit_starts_behind_a_congested_line() {
    let folder = plant_and_town("", NARROW, &[]);
    for model in ["network.model=dc", "network.model=transport"] {
        // Of the 720 MWh, Town's unit gives 30 MW for three hours.
        assert_serves_all_for(&simulate(folder.path(), 2, &[model]), 6300.0 + 4500.0 + 300.0);
    }
    assert_serves_all_for(&simulate(folder.path(), 2, &["network.model=none"]), 7200.0);
    let blind = simulate(folder.path(), 2, &["commitment.model=scheduled"]);
    assert_near("the EENS when blind", blind.spinning.unwrap().eens_mwh.mean, 90.0, 1e-6);
}

#[test]
fn each_area_has_its_price_and_its_net_import() {
    let folder = plant_and_town("", NARROW, &[]);
    for model in ["network.model=dc", "network.model=transport"] {
        let table = Written::new(&scenario(folder.path(), 2, &[model]), "first:1")
            .table("area_trajectories");
        let (hours, areas) = (table.numbers("hour"), table.texts("area"));
        let (prices, imports) = (table.numbers("price"), table.numbers("net_import_mw"));
        assert_eq!(hours.len(), 24);
        for row in 0..hours.len() {
            let is_peak = (6.0..9.0).contains(&hours[row]);
            let flow = if is_peak { 60.0 } else { 50.0 };
            let (price, import) = match areas[row].as_str() {
                "South" => (if is_peak { 50.0 } else { 10.0 }, flow),
                _ => (10.0, -flow),
            };
            assert_near("the price", prices[row], price, 1e-6);
            assert_near("the net import", imports[row], import, 1e-6);
        }
    }
}

#[test]
fn a_unit_starts_in_time_to_feed_the_island_that_maintenance_makes() {
    let folder = plant_and_town("", WIDE, &[("maintenance.csv", "branch,start,end\nLine,2,4\n")]);
    assert_serves_all_for(&simulate(folder.path(), 2, &[]), 6200.0 + 5000.0 + 200.0);
}

#[test]
fn after_a_line_fails_the_load_waits_for_the_start() {
    let folder = plant_and_town("", "Line,Plant,Town,0.1,150,30,8", &[]);
    let lole = |key: &str| simulate(folder.path(), 4000, &[key]).spinning.unwrap().lole_h;
    assert_eq!(lole("alter.units.Local.startup_min=0").mean, 0.0);
    // The line fails 12 / 38 times a year. The load is out for two hours, or until the repair.
    let wait_h = 8.0 * (1.0 - f64::exp(-2.0 / 8.0));
    let waiting = lole("alter.units.Local.startup_min=120");
    assert_agrees("the LOLE", waiting, 12.0 / 38.0 * wait_h);
}

#[test]
fn reserve_counts_only_if_it_can_reach_the_load() {
    // The line has room for 60 MW of reserve in the peak, and for 100 MW at other times.
    let folder = plant_and_town("", WIDE, &[]);
    let run = |key: &str| simulate(folder.path(), 2, &[key]);
    assert_serves_all_for(&run("reserve.spinning_mw=55"), 7200.0);
    assert_serves_all_for(&run("reserve.spinning_mw=70"), 7200.0 + 300.0);
    assert_serves_all_for(&run("reserve.areas.South.spinning_mw=10"), 7200.0 + 1200.0);
}

#[test]
fn the_plan_withstands_the_failure_of_a_branch_that_the_reserve_covers() {
    // Town has half of the load and of the reserve. Both lines carry its 75 MW, but one not its load of 45.
    let lines = "A,Plant,Town,0.1,40,1e12,1\nB,Plant,Town,0.1,40,1e12,1";
    let buses = [("buses.csv", "id,area,load_mw\nPlant,North,1\nTown,South,1\n")];
    let folder = plant_and_town("reserve.spinning_mw = 60", lines, &buses);
    let run = |keys: &[&str]| simulate(folder.path(), 2, keys);
    assert_serves_all_for(&run(&[]), 7200.0 + 300.0);
    assert_serves_all_for(&run(&["commitment.secures_branches=false"]), 7200.0);
}

#[test]
fn the_non_spinning_reserve_is_given_by_area() {
    let summary = simulate(plant_and_town("", NARROW, &[]).path(), 2, &[]);
    let off_mw = |area: &str| -> f64 {
        summary.non_spinning_by_area[area].iter().map(|class| class.ep_mw.mean).sum()
    };
    assert_eq!(off_mw("North"), 0.0);
    assert_near("Town's unit, off for nine hours of twelve", off_mw("South"), 75.0, 1e-9);
}

#[test]
fn an_ac_network_is_operated_as_its_dc_equivalent() {
    let starts = |model: &str| {
        let keys = ["commitment.model=economic", "load.week=30", model];
        let log = Written::new(&scenario("rts79-ac", 1, &keys), "first:1").table("transitions");
        (log.numbers("time_h"), log.texts("unit"), log.texts("kind"))
    };
    assert_eq!(starts("network.model=ac"), starts("network.model=dc"));
}

#[test]
fn a_new_line_earns_the_fuel_that_it_saves() {
    // A second line saves 90 MWh at 40 and three hours of no-load cost, which is 3900 a year.
    let built = |investment: u32| {
        let keys = format!(
            "indices.voll_per_mwh = 1000\ncriteria.any = \"static.lole_h <= 1\"\n\
             horizon = {{ first_year = 2030, last_year = 2030, discount_rate = 0 }}\n\
             candidates.branches.second = {{ from_bus = \"Plant\", to_bus = \"Town\", x_pu = 0.1, rating_mw = 60, \
             investment_cost = {investment}, lifetime_years = 10, max_blocks = 1 }}"
        );
        let folder = plant_and_town(&keys, NARROW, &[]);
        let expansion = Run::new(&scenario(folder.path(), 200, &[])).expand().unwrap();
        expansion.plan.unwrap().additions.len()
    };
    assert_eq!([38_000, 40_000].map(built), [1, 0]);
}
