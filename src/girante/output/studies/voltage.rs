//! What a study of voltage stability has to say.

use girante_engine::indices::significant;
use girante_engine::text::{counted, header, table};

use super::Study;
use crate::output::document::Document;
use crate::output::report::{Axis, Chart};
use crate::study::VoltageRisk;

impl Study for VoltageRisk {
    fn document(&self) -> Document {
        const SHOWN: usize = 10;
        let how = match self.probability_covered {
            Some(covered) => format!(
                "{} that cover a probability of {}",
                counted(self.states, "enumerated state"),
                significant(covered, 6)
            ),
            None => format!(
                "{}, seed {}; ± one standard error",
                counted(self.states, "sampled state"),
                self.info.seed
            ),
        };
        let subtitle =
            format!("Hour {}, {} MW of load. From {how}.", self.hour, significant(self.load_mw, 6));
        let mut document = Document::new(
            format!("Voltage stability of {}", self.info.scenario),
            subtitle,
            &self.notes,
        );
        document.answer.push(format!("The risk of voltage instability is {}.", self.risk));
        document.answer.extend(
            self.critical_buses
                .first()
                .map(|bus| format!("Bus {} is most often the critical one.", bus.id)),
        );
        let states = [
            ("Healthy: solvable and controllable", self.p_healthy),
            ("Marginal: solvable, but not controllable", self.p_marginal),
            ("Emergency: solvable after redispatch", self.p_emergency),
            ("Collapse: solvable only with less load", self.p_collapse),
            ("Unsolved", self.p_unsolved),
        ];
        document.tables([table(
            header(["State", "Probability"]),
            states.map(|(name, probability)| vec![name.to_owned(), probability.to_string()]),
        )]);
        let buses = || self.critical_buses.iter().take(SHOWN);
        if !self.critical_buses.is_empty() {
            let mut chart = Chart::new(
                "The buses that are most often critical",
                Axis::numbers("Probability"),
                Axis::names(buses().map(|bus| bus.id.clone()).collect()),
            );
            chart.add_bars("", [0, 1], &Vec::from_iter(buses().map(|bus| Some(bus.probability))));
            document.chart(chart);
            document.tables([table(
                header(["Critical bus", "Probability"]),
                buses().map(|bus| vec![bus.id.clone(), bus.probability.to_string()]),
            )]);
        }
        document
    }
}
