//! A summary as tables for people to read.

use std::fmt;

use girante_model::ordering::Order;

use super::criteria::{criteria_table, standing};
use super::table::{Column, Table, label, labelled, of_summary, side_by_side};
use super::words::counted;
use super::{methods, network};
use crate::indices::{
    AlternativeIndices, Basis, Coverage, Distribution, Estimate, Indices, NetworkSummary,
    NonSpinning, Production, StoppedBy, StoreUse, Summary, YearlySpread, significant,
};

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {}", self.scenario, method(self))?;
        if self.years > 0 {
            writeln!(f, "{PER_YEAR}")?;
        }
        let network = self.network.iter().flat_map(network::tables);
        let others = [
            non_spinning(self),
            non_spinning_by_area(self),
            storage(self),
            production(self),
            energy(self),
            spread(self),
        ]
        .into_iter()
        .flatten()
        .chain(series(self))
        .chain(methods::tables(self))
        .chain(criteria_table("Criteria", &self.criteria));
        for table in network::lole_by_area(self).into_iter().chain(adequacy(self).take(1)) {
            writeln!(f, "\n{table}")?;
        }
        let caveat = self.network.as_ref().and_then(NetworkSummary::caveat);
        caveat.map_or(Ok(()), |caveat| writeln!(f, "{caveat}"))?;
        for table in adequacy(self).skip(1).chain(network).chain(others) {
            writeln!(f, "\n{table}")?;
        }
        let notes = Vec::from_iter(
            self.notes.iter().map(String::as_str).filter(|&note| Some(note) != caveat),
        );
        if !notes.is_empty() {
            writeln!(f, "\n{}", notes.join("\n"))?;
        }
        standing(&self.criteria)
            .map_or(Ok(()), |standing| writeln!(f, "\n{} {standing}.", self.scenario))
    }
}

pub const PER_YEAR: &str = "Each figure is per year, ± one standard error.";

/// How the indices were found.
pub fn method(summary: &Summary) -> String {
    let Summary { years, hours_per_year, seed, cov, .. } = summary;
    if summary.stopped_by == StoppedBy::Exact {
        return format!("by convolution, for a year of {hours_per_year} h");
    }
    if let Some(Coverage { states, ungrouped_states, probability_covered, .. }) =
        &summary.enumeration
    {
        let covered = significant(*probability_covered, 9);
        return format!(
            "by enumeration of {} that stand for {ungrouped_states} and cover a probability of {covered}, for a year of {hours_per_year} h",
            counted(states, "state")
        );
    }
    let precision = cov.map(|cov| format!(", LOLE and EENS known to {:.1} %", 100.0 * cov));
    let effective = summary
        .acceleration
        .as_ref()
        .and_then(|found| found.states_with_loss.zip(found.effective_sample_size));
    let effective = effective.map(|(count, size)| {
        format!(" ({count} lose load, with an effective sample size of {size:.0})")
    });
    let states = summary.samples.map(|samples| {
        format!("{}{} in ", counted(samples, "sampled state"), effective.unwrap_or_default())
    });
    format!(
        "{}{} of {hours_per_year} h{}, seed {seed}{}",
        states.unwrap_or_default(),
        counted(years, "year"),
        summary.acceleration.as_ref().map(methods::techniques).unwrap_or_default(),
        precision.unwrap_or_default()
    )
}

pub fn adequacy(summary: &Summary) -> impl Iterator<Item = Table> {
    [("Reserve", true), ("Without the network", false)].into_iter().filter_map(
        |(title, is_main)| {
            let bases = summary.bases().filter(|(basis, _)| basis.is_main() == is_main);
            let mut columns: Vec<Column> = bases
                .map(|(basis, indices)| labelled(basis.main().name().into(), &indices.entries()))
                .collect();
            for (_, entries) in columns.iter_mut().filter(|_| !is_main) {
                entries.retain(|(text, _)| {
                    ["lole_h", "eens_mwh", "lolf"].map(label).contains(&text.as_str())
                });
            }
            (!columns.is_empty()).then(|| of_summary(summary, title, &columns))
        },
    )
}

pub fn non_spinning(summary: &Summary) -> Option<Table> {
    let classes = &summary.non_spinning;
    let columns: Vec<Column> = (classes.iter())
        .filter(|class| class.etp_mw != Estimate::exact(0.0))
        .map(|class| labelled(class_name(classes, class), &class.entries()))
        .collect();
    (!columns.is_empty()).then(|| of_summary(summary, "Non-spinning, by start-up", &columns))
}

pub fn non_spinning_by_area(summary: &Summary) -> Option<Table> {
    let classes = summary
        .non_spinning
        .iter()
        .enumerate()
        .filter(|(_, class)| class.etp_mw != Estimate::exact(0.0));
    let column = |(position, class): (usize, &NonSpinning)| -> Column {
        let areas = summary.non_spinning_by_area.iter();
        let cells =
            areas.map(|(area, own)| (area.clone(), own.get(position).map(|class| class.ep_mw)));
        (class_name(&summary.non_spinning, class), cells.collect())
    };
    (!summary.non_spinning_by_area.is_empty())
        .then(|| side_by_side("Non-spinning MW by area", &Vec::from_iter(classes.map(column))))
}

pub fn class_name(classes: &[NonSpinning], class: &NonSpinning) -> String {
    let slowest = classes.iter().filter_map(|class| class.max_startup_min).max().unwrap_or(0);
    class.max_startup_min.map_or(format!("over {slowest} min"), |most| format!("up to {most} min"))
}

pub fn storage(summary: &Summary) -> Option<Table> {
    let column = |(basis, used): (&Basis, &StoreUse)| {
        let entries =
            [("Storage", used.discharge_mwh), ("Demand response", used.demand_response_mwh)];
        labelled(basis.name().to_owned(), &entries.map(|(name, energy)| (name, Some(energy))))
    };
    (!summary.storage.is_empty()).then(|| {
        side_by_side("Called on, MWh", &summary.storage.iter().map(column).collect::<Vec<_>>())
    })
}

pub fn production(summary: &Summary) -> Option<Table> {
    let column = |name: &str, value: fn(&Production) -> Option<Estimate>| -> Column {
        (
            name.to_owned(),
            summary.production.iter().map(|one| (one.technology.clone(), value(one))).collect(),
        )
    };
    let columns = [
        column("GWh", |one| Some(one.energy_mwh.per(1e3))),
        column("Cost, thousands", |one| Some(one.cost.per(1e3))),
        column("Starts", |one| one.starts),
    ];
    (!summary.production.is_empty()).then(|| side_by_side("Production", &columns))
}

pub fn energy(summary: &Summary) -> Option<Table> {
    let energy = summary.energy.as_ref()?;
    let entries = [
        ("Load", energy.load_mwh),
        ("Curtailed or spilled", energy.curtailed_mwh),
        ("Excess from minimum outputs", energy.excess_mwh),
        ("Short for lack of ramp", energy.ramp_shortfall_mwh),
        ("Charged", energy.charge_mwh),
        ("Discharged", energy.discharge_mwh),
    ];
    let in_gwh = entries.map(|(name, energy_mwh)| (name, Some(energy_mwh.per(1e3))));
    let losses = ("Lost on links", energy.losses_mwh.map(|energy_mwh| energy_mwh.per(1e3)));
    Some(side_by_side("Energy", &[labelled("GWh".to_owned(), &[&in_gwh[..], &[losses]].concat())]))
}

/// For each set, its worst alternatives.
pub fn series(summary: &Summary) -> impl Iterator<Item = Table> {
    const SHOWN: usize = 8;
    summary.series.iter().map(|(set, alternatives)| {
        let mut worst: Vec<&AlternativeIndices> = alternatives.iter().collect();
        let energy = |one: &AlternativeIndices| {
            one.bases.values().fold(0.0, |most, indices| indices.eens_mwh.mean.max(most))
        };
        worst.order_by(|a, b| energy(b).total_cmp(&energy(a)));
        let column = |basis: Basis, name: &str, value: fn(&Indices) -> Estimate| -> Column {
            let cells = worst
                .iter()
                .take(SHOWN)
                .map(|one| (one.alternative.clone(), one.bases.get(&basis).map(value)));
            (format!("{} {name}", basis.name()), cells.collect())
        };
        let bases = summary.bases().map(|(basis, _)| basis).filter(|basis| basis.is_main());
        let columns = bases.flat_map(|basis| {
            [
                column(basis, "LOLE", |indices| indices.lole_h),
                column(basis, "EENS", |indices| indices.eens_mwh),
            ]
        });
        side_by_side(&format!("By {set}, worst first"), &columns.collect::<Vec<_>>())
    })
}

pub fn spread(summary: &Summary) -> Option<Table> {
    let entries = |spread: &YearlySpread| {
        let mut entries = Vec::new();
        let mut add = |what: &str, unit: &str, distribution: &Distribution| {
            for limit in &distribution.exceedance {
                entries.push((
                    format!("Chance of over {} {unit}", limit.limit),
                    Some(limit.probability),
                ));
            }
            // The level nearest to one year in twenty.
            let distance = |level: f64| (level - 0.95).abs();
            let quantiles = distribution.quantiles.iter();
            if let Some(quantile) =
                quantiles.min_by(|a, b| distance(a.level).total_cmp(&distance(b.level)))
            {
                let percent = (quantile.level * 1e6).round() / 1e4;
                entries.push((format!("{what}, {percent} % quantile"), Some(quantile.value)));
                entries.push((format!("{what}, {percent} % CVaR"), Some(quantile.cvar)));
            }
        };
        add("Hours", "h", &spread.lole_h);
        add("MWh", "MWh", &spread.eens_mwh);
        entries
    };
    let columns: Vec<Column> = summary
        .distribution
        .iter()
        .map(|(basis, spread)| (basis.name().to_owned(), entries(spread)))
        .collect();
    (!columns.is_empty()).then(|| of_summary(summary, "Shortfall, year to year", &columns))
}
