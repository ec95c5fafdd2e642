//! The network's results as tables for people to read.

use std::fmt;

use comfy_table::Table;

use super::document::{counted, header};
use super::terminal::{Column, side_by_side, table};
use crate::indices::{Basis, Estimate, NetworkIndices, NetworkSummary, PlaceIndices, significant};
use crate::network::Cause;
use crate::ordering::Order;
use crate::study::{ContingencyTable, NetworkState, PowerFlow};

/// Of buses, areas and branches; the result folder has them all.
const SHOWN: usize = 8;

/// Unserved energy by cause, area, bus and branch.
pub fn tables(network: &NetworkSummary) -> Vec<Table> {
    type Entries = Vec<(String, Estimate)>;
    type Kind<'a> = (&'a str, &'a dyn Fn(&NetworkIndices) -> Entries);
    let energy = |places: &[PlaceIndices]| {
        places.iter().map(|place| (place.id.clone(), place.eens_mwh)).collect()
    };
    let kinds: [Kind<'_>; 4] = [
        ("EENS by cause, MWh", &|all| {
            all.causes
                .iter()
                .map(|(cause, share)| (cause.name().to_owned(), share.eens_mwh))
                .collect()
        }),
        ("EENS by area, MWh", &|all| {
            if all.areas.len() > 1 { energy(&all.areas) } else { Vec::new() }
        }),
        ("EENS at the weakest buses, MWh", &|all| energy(&all.buses)),
        ("EENS while a branch binds, MWh", &|all| {
            all.branches.iter().map(|branch| (branch.id.clone(), branch.share.eens_mwh)).collect()
        }),
    ];
    let worst = |(title, entries): Kind<'_>| {
        let mut all: Entries = network
            .bases
            .values()
            .flat_map(entries)
            .filter(|(_, estimate)| estimate.mean > 0.0)
            .collect();
        all.order_by(|a, b| b.1.mean.total_cmp(&a.1.mean));
        let mut ids: Vec<String> = Vec::new();
        for (id, _) in all {
            if ids.len() < SHOWN && !ids.contains(&id) {
                ids.push(id);
            }
        }
        let column = |(basis, indices): (&Basis, &NetworkIndices)| -> Column {
            let entries = entries(indices);
            let cell = |id: &String| {
                (
                    id.clone(),
                    entries.iter().find(|(other, _)| other == id).map(|&(_, estimate)| estimate),
                )
            };
            (basis.name().to_owned(), ids.iter().map(cell).collect())
        };
        (!ids.is_empty())
            .then(|| side_by_side(title, &network.bases.iter().map(column).collect::<Vec<_>>()))
    };
    kinds.into_iter().filter_map(worst).collect()
}

fn mw(value: f64) -> String {
    format!("{value:.2}")
}

impl fmt::Display for NetworkState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Hour {}, {} MW of load: ", self.hour, mw(self.load_mw))?;
        match self.cause {
            None => writeln!(f, "all is served.")?,
            Some(Cause::Unsolved) => {
                return writeln!(f, "no dispatch was found that is within all limits.");
            }
            Some(cause) => writeln!(
                f,
                "{} MW are curtailed, mostly by {}.",
                mw(self.curtailment_mw),
                cause.name()
            )?,
        }
        let buses = self.buses.iter().map(|bus| {
            let ac = bus.ac.map(|ac| [format!("{:.4}", ac.voltage_pu), mw(ac.generation_mvar)]);
            [bus.id.clone(), mw(bus.load_mw), mw(bus.generation_mw), mw(bus.curtailment_mw)]
                .into_iter()
                .chain(ac.into_iter().flatten())
                .collect()
        });
        let mut names = header([
            "Bus",
            "Load MW",
            "Generation MW",
            "Curtailed MW",
            "Voltage pu",
            "Generation MVAr",
        ]);
        names.truncate(if self.buses[0].ac.is_some() { 6 } else { 4 });
        writeln!(f, "\n{}", table(names, buses))?;
        let units = self
            .dispatch
            .iter()
            .map(|unit| vec![unit.id.clone(), mw(unit.available_mw), mw(unit.output_mw)]);
        writeln!(f, "\n{}", table(header(["Unit", "Available MW", "Output MW"]), units))?;
        let flows = self.flows.iter().map(|branch| {
            let remark = if !branch.in_service {
                "out"
            } else if branch.binding {
                "binds"
            } else {
                ""
            };
            vec![
                branch.id.clone(),
                mw(branch.flow_mw),
                branch.rating_mw.map_or("-".to_owned(), mw),
                remark.to_owned(),
            ]
        });
        writeln!(f, "\n{}", table(header(["Branch", "Flow MW", "Rating MW", ""]), flows))
    }
}

impl fmt::Display for PowerFlow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let head = format!("Hour {}, {} MW of load", self.hour, mw(self.load_mw));
        if !self.converged {
            return writeln!(
                f,
                "{head}: the power flow has no solution. `girante state` seeks a remedy."
            );
        }
        let buses = self.buses.iter().map(|bus| {
            let powers =
                [bus.angle_deg, bus.load_mw, bus.load_mvar, bus.generation_mw, bus.generation_mvar]
                    .map(mw);
            [
                format!("{}{}", bus.id, if bus.is_slack { " (slack)" } else { "" }),
                format!("{:.4}", bus.voltage_pu),
            ]
            .into_iter()
            .chain(powers)
            .collect()
        });
        writeln!(
            f,
            "{}\n",
            table(
                header([
                    "Bus",
                    "Voltage pu",
                    "Angle °",
                    "Load MW",
                    "MVAr",
                    "Generation MW",
                    "MVAr"
                ]),
                buses
            )
        )?;
        let flows = self.flows.iter().map(|flow| {
            let loading =
                flow.loading.map_or("-".to_owned(), |loading| format!("{:.0} %", 100.0 * loading));
            std::iter::once(flow.id.clone())
                .chain([flow.from_mw, flow.from_mvar, flow.to_mw, flow.to_mvar].map(mw))
                .chain([loading])
                .collect()
        });
        writeln!(
            f,
            "{}\n",
            table(header(["Branch", "From MW", "MVAr", "To MW", "MVAr", "Loading"]), flows)
        )?;
        if !self.violations.is_empty() {
            let rows = self.violations.iter().map(|one| {
                vec![
                    one.kind.to_owned(),
                    one.id.clone(),
                    significant(one.value, 5),
                    significant(one.limit, 5),
                ]
            });
            writeln!(f, "{}\n", table(header(["Violation", "At", "Value", "Limit"]), rows))?;
        }
        writeln!(
            f,
            "{head}: solved, with {} MW of losses and {}.",
            mw(self.losses_mw),
            counted(self.violations.len(), "violation")
        )
    }
}

impl fmt::Display for ContingencyTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = self.cases.iter().map(|case| {
            vec![
                case.id.clone(),
                case.kind.to_owned(),
                mw(case.curtailment_mw),
                case.cause.map_or("passed", Cause::name).to_owned(),
            ]
        });
        writeln!(f, "{}\n", table(header(["Outage", "Kind", "Curtailed MW", "Result"]), rows))?;
        let (passed, percent) =
            (self.cases.iter().filter(|case| case.passed).count(), 100.0 * self.share_passed);
        writeln!(
            f,
            "Hour {}, {} MW of load: {passed} of {} cases pass ({percent:.1} %).",
            self.hour,
            mw(self.load_mw),
            self.cases.len()
        )
    }
}
