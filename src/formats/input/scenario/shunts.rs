//! Under the DC model every voltage is 1 pu, so a shunt's conductance is a constant load.

use girante_model::{Chronology, NetworkModel, Scenario};

/// Gives each bus with a shunt a load series that includes it. The shunts do not follow the scenario's scale.
pub fn add_to_load(scenario: &mut Scenario) {
    let Scenario { system, load_scale, settings, .. } = scenario;
    let network = &mut system.network;
    let has_shunts = network.buses.iter().any(|bus| bus.ac.shunt_mw != 0.0);
    if settings.network.model != NetworkModel::Dc || !has_shunts || *load_scale <= 0.0 {
        return;
    }
    // Each new series is a share of an old one, plus a constant. Buses with no other load share one.
    let old_count = network.series;
    let mut added: Vec<(usize, f64, f64)> = Vec::new();
    let mut constant_series = None;
    let mut all_shunts_mw = 0.0;
    let first = &system.chronologies[0];
    for bus in network.buses.iter_mut().filter(|bus| bus.ac.shunt_mw != 0.0) {
        let shunt_mw = std::mem::take(&mut bus.ac.shunt_mw) / *load_scale;
        all_shunts_mw += shunt_mw;
        let (position, share) = if bus.share == 0.0 {
            let position = *constant_series.get_or_insert(added.len());
            added.extend((position == added.len()).then_some((0, 0.0, 1.0)));
            (position, shunt_mw)
        } else {
            let peak_mw =
                bus.share * first.peak_mw() * first.load_share(bus.series, first.peak_hour);
            let sign = (peak_mw + shunt_mw).signum();
            added.push((bus.series, sign * bus.share, sign * shunt_mw));
            (added.len() - 1, sign)
        };
        (bus.series, bus.share) = (old_count + position, share);
    }
    network.series += added.len();
    for old in &mut system.chronologies {
        let load_mw = Vec::from_iter(old.load_mw.iter().map(|mw| (mw + all_shunts_mw).max(0.0)));
        let shares = |(series, share, constant_mw): (usize, f64, f64)| {
            let in_hour = |(hour, &total_mw): (usize, &f64)| {
                let own_mw = share * old.load_mw[hour] * old.load_share(series, hour) + constant_mw;
                if total_mw > 0.0 { own_mw / total_mw } else { 0.0 }
            };
            load_mw.iter().enumerate().map(in_hour).collect()
        };
        let kept = (0..old_count).map(|series| (series, 1.0, 0.0));
        let load_shares = kept.chain(added.iter().copied()).map(shares).collect();
        let new = Chronology::new(old.calendar.clone(), load_mw, load_shares);
        *old = Chronology { planned: std::mem::take(&mut old.planned), ..new };
    }
}
