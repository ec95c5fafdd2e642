//! Operation in a network: seven areas of Europe, and RTS-96 on its DC network.

use std::path::Path;

use crate::economic::year_and_plan;
use crate::stores::real_system;
use crate::{Figure, STATIC_ONLY, Target, figure};

pub fn europe(_: &Path) -> Vec<Figure> {
    let Some(folder) = real_system("europe") else { return Vec::new() };
    let (scenario, weather) = (folder.join("economic.toml"), "series.weather=cy1985");
    let scenario = scenario.to_string_lossy();
    let [adequacy, _] =
        year_and_plan(&scenario, 20, &[weather, STATIC_ONLY, "indices.production=false"]);
    let [year, plan] = year_and_plan(&scenario, 8, &[weather]);
    vec![
        figure("Europe, static, without production, in B", adequacy, Target::AtMost(30.0)),
        figure("Europe, economic, with production, a year, in B", year, Target::AtMost(400.0)),
        figure("its plan for one weather year, in B", plan, Target::AtMost(15_000.0)),
    ]
}

pub fn rts96(_: &Path) -> Vec<Figure> {
    let one_forecast = ["commitment.model=economic", "series.hydrology=\"3\"", "series.wind=mean"];
    let [year, plan] = year_and_plan("rts96hw-dc", 100, &one_forecast);
    vec![
        figure("rts96hw-dc, economic, a year, in B", year, Target::AtMost(30.0)),
        figure("its plan for one forecast, in B", plan, Target::None),
    ]
}
