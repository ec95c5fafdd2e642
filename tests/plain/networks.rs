//! Random small networks: islands, parallel lines, zero ratings, negative loads and reactances,
//! taps, phase shifts, links, loads by area, costs and contingencies.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::fleets::{Fleet, stores};

/// Numbers the rows in the first column.
fn with_ids(prefix: &str, header: &str, rows: impl IntoIterator<Item = String>) -> String {
    rows.into_iter()
        .enumerate()
        .fold(format!("{header}\n"), |table, (id, row)| format!("{table}{prefix}{id},{row}\n"))
}

pub fn networks(has_stores: bool) -> impl Strategy<Value = Fleet> {
    (2..9_usize).prop_flat_map(move |buses| {
        let ends = move || {
            (0..buses, 1..buses)
                .prop_map(move |(from, step)| format!("{from},{}", (from + step) % buses))
        };
        let line = (
            ends(),
            select(vec![0.1, 0.1, 0.23, 0.4, 0.07, -0.013]),
            select(vec![0, 10, 25, 25, 40, 80]),
            select(vec![1.0, 1.0, 1.05]),
            select([vec![0; 25], vec![-1, 2]].concat()),
        )
            .prop_map(|(ends, x, rating, tap, shift)| {
                format!("{ends},{x},{rating},{tap},{shift},30,4")
            });
        let link = (ends(), select(vec![0, 15, 40]), select(vec![0, 15]))
            .prop_map(|(ends, forward, backward)| format!("{ends},{forward},{backward},30,4"));
        let unit = (
            0..buses,
            select(vec![20, 40, 40, 70]),
            select(vec![0, 30, 120]),
            select(vec!["", "", "", "", "", "hourly"]),
        )
            .prop_map(|(bus, size, startup, profile)| {
                format!("{bus},{size},40,5,{startup},{profile}")
            });
        let bus = (select(vec![0, 0, 10, 20, 20, 45, -4]), select(vec![100, 100, 250]));
        (
            (
                vec(bus, buses),
                vec(line, buses - 1..2 * buses + 1),
                prop_oneof![3 => vec(link.clone(), 0), 1 => vec(link, 1..3)],
            ),
            (vec(unit, 2..9), vec((1..12_u32, 1..12_u32, 0..=4_u32), 8)),
            (
                any::<[bool; 3]>(),
                select(vec!["dc", "dc", "dc", "transport"]),
                select(vec!["[]", "[]", "all"]),
                any::<u32>(),
            ),
            stores(if has_stores { 3 } else { 0 }, buses),
        )
            .prop_map(
                |(
                    (buses, lines, links),
                    (units, hours),
                    ([has_costs, a, b], model, listed, seed),
                    stores,
                )| {
                    // The first bus of each of two areas has a load, so that the shares are defined.
                    let bus = |(id, (load, cost)): (usize, (i32, u32))| {
                        let cost = if has_costs { cost.to_string() } else { String::new() };
                        format!("a{},{},{cost}", id % 2, if id < 2 { load.max(15) } else { load })
                    };
                    let load = hours.iter().map(|(north, south, _)| {
                        if a && b {
                            format!("{},{}", north * 7, south * 7)
                        } else {
                            (north * 14).to_string()
                        }
                    });
                    let mut files = vec![
                        (
                            "buses.csv",
                            with_ids(
                                "",
                                "id,area,load_mw,interruption_cost_per_mwh",
                                buses.into_iter().enumerate().map(bus),
                            ),
                        ),
                        (
                            "branches.csv",
                            with_ids(
                                "L",
                                "id,from_bus,to_bus,x_pu,rating_mw,tap,shift_deg,mttf_h,mttr_h",
                                lines,
                            ),
                        ),
                        (
                            "links.csv",
                            with_ids(
                                "D",
                                "id,from_bus,to_bus,rating_mw,reverse_rating_mw,mttf_h,mttr_h",
                                links,
                            ),
                        ),
                        (
                            "units.csv",
                            with_ids(
                                "G",
                                "id,bus,capacity_mw,mttf_h,mttr_h,startup_min,profile",
                                units,
                            ),
                        ),
                        (
                            "load.csv",
                            with_ids("", if a && b { "hour,a0,a1" } else { "hour,load_mw" }, load),
                        ),
                        (
                            "profiles.csv",
                            with_ids(
                                "",
                                "hour,hourly",
                                hours.iter().map(|hour| (f64::from(hour.2) / 4.0).to_string()),
                            ),
                        ),
                    ];
                    files.extend(stores);
                    let overrides = vec![
                        format!("network.model={model}"),
                        format!("contingencies.branches={listed}"),
                        format!("contingencies.units={listed}"),
                        format!(
                            "contingencies.groups={}",
                            if a && !b { r#"[["G0", "G1", "L0"]]"# } else { "[]" }
                        ),
                        format!("simulation.seed={seed}"),
                    ];
                    Fleet { files, overrides }
                },
            )
    })
}
