//! The targets of transient stability and of switchyards.

use std::fs;
use std::hint::black_box;
use std::path::Path;

use girante::{Disturbance, Import, Run, Scenario};

use crate::measure::{Job, peer_seconds, seconds_per_year, seconds_per_year_in};
use crate::{Figure, Target, baseline, figure};

/// Ours includes the power flow and the curves, which the peer's time does not.
pub fn beside_andes(scratch: &Path) -> Vec<Figure> {
    let Some((cases, peer)) = peer_seconds("stability_peer.py", "psse") else { return Vec::new() };
    let folder = scratch.join("kundur");
    Import::new(cases.join("kundur.raw"))
        .dyr(cases.join("kundur_full.dyr"))
        .write(&folder)
        .expect("a case");
    let scenario = Scenario::load_with(folder, ["network.model=ac"]).expect("a valid scenario");
    let fault = Disturbance::new().fault_bus("8").reactor_mvar(2000.0).open("L7-8").clearing_s(0.1);
    let run = || {
        assert_eq!(
            Run::new(&scenario)
                .threads(1)
                .stability(&fault)
                .expect("a result")
                .response
                .curves
                .time_s
                .last(),
            Some(&20.0)
        )
    };
    let [ours] = seconds_per_year([Job { years: 1, run: Box::new(run) }]);
    vec![figure(
        format!("Kundur's system for 20 s, {:.1} ms: times faster than ANDES", 1e3 * ours),
        peer["kundur"] / ours,
        Target::AtLeast(20.0),
    )]
}

/// With no filter, and with the DC curtailment of every group.
pub fn twenty_bays(scratch: &Path) -> Vec<Figure> {
    let table = |header: &str, row: &dyn Fn(usize) -> String| {
        (1..=20).fold(format!("{header}\n"), |table, bay| table + &row(bay) + "\n")
    };
    let time = |arrangement: &str| {
        let folder = scratch.join(arrangement);
        let files = [
            ("units.csv", "id,bus,capacity_mw,forced_outage_rate,mttr_h\nG,1,500,0,1\n".to_owned()),
            ("load.csv", "load_mw\n200\n".to_owned()),
            ("buses.csv", table("id,load_mw\nS,0", &|bay| format!("{bay},10"))),
            (
                "branches.csv",
                table("id,from_bus,to_bus,x_pu,rating_mw", &|bay| {
                    format!("L{bay},S,{bay},0.1,500")
                }),
            ),
            ("yards.csv", format!("id,bus,arrangement\nY,S,{arrangement}\n")),
            (
                "bays.csv",
                table("yard,id,element,equipment,length_km", &|bay| {
                    format!("Y,T{bay},L{bay},line,100")
                }),
            ),
        ];
        fs::create_dir(&folder)
            .and_then(|()| {
                files.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))
            })
            .expect("scratch files");
        let scenario =
            Scenario::load_with(folder, ["network.model=dc", "substation.external_events=true"])
                .expect("a valid scenario");
        let run = || {
            drop(black_box(
                Run::new(&scenario).threads(1).substation(["Y"], None).expect("a result"),
            ))
        };
        let [b, ours] = seconds_per_year_in(3, [baseline(), Job { years: 1, run: Box::new(run) }]);
        figure(
            format!("20 bays, {arrangement}: seconds at B = 2.5 ms"),
            ours / b * 2.5e-3,
            Target::AtMost(1.0),
        )
    };
    ["double_bus_five", "breaker_and_a_half", "double_breaker"].map(time).into()
}
