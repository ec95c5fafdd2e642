//! A net load that is below zero, as a unit that gives the difference.
//!
//! Such a unit is free and never fails. Its power can charge a store or be exported, and is spilled otherwise.

use girante_model::{Alternative, Profile, ProfileIx, SeriesSet, System, Unit, watts};

pub const TECHNOLOGY: &str = "net_load_surplus";

/// `surpluses` are by chronology and by load series, in MW.
pub fn add_units(system: &mut System, surpluses: &[Vec<Option<Vec<f64>>>]) {
    for series in 0..surpluses.first().map_or(0, Vec::len) {
        let years = || surpluses.iter().map(|year| year[series].as_deref());
        let Some(peak_mw) = years().flatten().flatten().copied().reduce(f64::max) else { continue };
        let set = system.weather.unwrap_or_else(|| {
            let only = Alternative {
                name: String::new(),
                probability: 1.0,
                profiles: Vec::new(),
                merit_order: None,
            };
            system.sets.push(SeriesSet {
                name: None,
                profile_names: Vec::new(),
                alternatives: vec![only],
            });
            system.sets.len() - 1
        });
        let SeriesSet { profile_names, alternatives, .. } = &mut system.sets[set];
        let profile = ProfileIx { set, column: profile_names.len() };
        profile_names.push(format!("{TECHNOLOGY}_{series}"));
        for ((alternative, chronology), surplus_mw) in
            alternatives.iter_mut().zip(&system.chronologies).zip(years())
        {
            let share = |hour: usize| surplus_mw.map_or(0.0, |mw| mw[hour] / peak_mw);
            alternative
                .profiles
                .push(Profile::Hourly((0..chronology.calendar.hours()).map(share).collect()));
        }

        // The buses that share the series share its surplus too.
        let buses = system.network.buses.iter_enumerated();
        let own = buses.filter(|(_, bus)| bus.series == series && bus.share > 0.0);
        let mut places = Vec::from_iter(
            own.map(|(index, bus)| (Some(index), format!("surplus at {}", bus.id), bus.share)),
        );
        if places.is_empty() {
            places.push((None, "surplus of the net load".to_owned(), 1.0));
        }
        let all_shares: f64 = places.iter().map(|(.., share)| share).sum();
        for (bus, id, share) in places {
            let unit = system.units.push(Unit {
                stream_id: id.clone(),
                id,
                capacity: watts(peak_mw * share / all_shares),
                technology: TECHNOLOGY.to_owned(),
                profile: Some(profile),
                must_run: true,
                bus,
                ..Unit::default()
            });
            system.merit_orders_mut().for_each(|order| order.insert(0, unit));
        }
    }
}
