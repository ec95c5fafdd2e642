//! What a study of switchyards has to say.

use std::path::Path;

use arrow_array::BooleanArray;
use girante_engine::indices::significant;
use girante_engine::text::{Table, counted, header, table};
use girante_formats::input::as_plain_text;
use girante_model::Scenario;
use girante_model::error::Result;

use super::stability::{charts, curve_tables, read_curves, reasons};
use super::{Study, scenario_file};
use crate::output::document::{Block, Document};
use crate::output::parquet::Rows;
use crate::study::{Substations, YardRisk, YardState};

fn figure(value: impl Into<Option<f64>>) -> String {
    value.into().map_or("-".to_owned(), |value| significant(value, 4))
}

impl Study for Substations {
    fn document(&self) -> Document {
        let subtitle = format!(
            "Hour {}, {} MW of load. {}, and {}.",
            self.hour,
            significant(self.load_mw, 6),
            counted(self.yards.len(), "yard"),
            counted(self.simulations, "simulated fault")
        );
        let mut document =
            Document::new(format!("Switchyards of {}", self.info.scenario), subtitle, &self.notes);
        let (built, alternatives): (Vec<&YardRisk>, Vec<&YardRisk>) =
            self.yards.iter().partition(|yard| yard.saving.is_none());
        document.answer.extend(built.first().map(|yard| {
            let losp = yard
                .losp
                .map(|losp| format!("a LOSP of {} and ", figure(losp)))
                .unwrap_or_default();
            let verb =
                if built.len() > 1 { "is most in need of reinforcement, with" } else { "has" };
            format!("{} {verb} {losp}an EENS of {} MWh a year.", yard.id, figure(yard.eens_mwh))
        }));
        let indices = |yard: &YardRisk| {
            vec![
                yard.id.clone(),
                yard.arrangement.replace('_', " "),
                figure(yard.losp),
                figure(yard.eens_mwh),
                figure(yard.lole_h),
            ]
        };
        let ranked = built
            .iter()
            .zip(1..)
            .map(|(yard, rank): (_, usize)| [indices(yard), vec![rank.to_string()]].concat());
        document.tables([table(
            header(["Yard", "Arrangement", "LOSP", "EENS, MWh", "LOLE, h", "Rank"]),
            ranked,
        )]);

        let mut rows = Vec::new();
        for (yard, saving) in
            alternatives.iter().filter_map(|yard| Some((yard, yard.saving.as_ref()?)))
        {
            rows.push(
                [
                    indices(yard),
                    vec![
                        figure(saving.eens_mwh),
                        figure(saving.value_per_year),
                        figure(saving.payback_years),
                    ],
                ]
                .concat(),
            );
            let verb = if saving.eens_mwh < 0.0 { "loses" } else { "saves" };
            let value =
                saving.value_per_year.map(|value| format!(", worth {}", figure(value.abs())));
            document.answer.push(format!(
                "In place of {}, {} {verb} {} MWh a year{}.",
                saving.alternative_to,
                yard.id,
                figure(saving.eens_mwh.abs()),
                value.unwrap_or_default()
            ));
        }
        let names = [
            "Alternative",
            "Arrangement",
            "LOSP",
            "EENS, MWh",
            "LOLE, h",
            "Saved, MWh",
            "Value a year",
            "Payback, years",
        ];
        document.tables((!rows.is_empty()).then(|| table(header(names), rows)));

        for yard in &self.yards {
            document.heading(&yard.id);
            document.blocks.push(Block::Yard(format!("{}, at bus {}. Boxes are breakers and circles disconnectors; hollow ones are normally open.", yard.id, yard.bus), yard.switchgear.clone()));
            document.blocks.push(if built.len() == 1 { Block::Table } else { Block::Detail }(
                state_table(yard),
            ));
            if let Some((state, response)) = shown(yard) {
                let verdict = if response.stable { "stable".to_owned() } else { reasons(response) };
                let ending = format!(
                    " after the loss of {} by {}: {verdict}",
                    state.terminals,
                    state.condition.name().replace('_', " ")
                );
                charts(&response.curves, &ending)
                    .into_iter()
                    .take(2)
                    .for_each(|chart| document.chart(chart));
            }
        }
        document
    }

    fn files(&self, scenario: &Scenario, folder: Option<&Path>) -> Vec<(&'static str, Vec<u8>)> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let names = [
            "yard",
            "id",
            "kind",
            "node",
            "to_node",
            "normally_open",
            "element",
            "equipment",
            "scale",
        ]
        .map(str::to_owned);
        let rows = self.yards.iter().flat_map(|yard| {
            yard.switchgear.iter().map(|item| {
                let [to_node, element] =
                    [&item.to_node, &item.element].map(|text| text.as_deref().unwrap_or_default());
                let is_open = if item.normally_open { "true" } else { "" };
                let scale = format!("{:.6}", item.scale);
                [
                    &yard.id,
                    &item.id,
                    item.kind.name(),
                    &item.node,
                    to_node,
                    is_open,
                    element,
                    &item.equipment,
                    &scale,
                ]
                .map(|text| as_plain_text(text).into_owned())
            })
        });
        std::iter::once(names)
            .chain(rows)
            .for_each(|row| writer.write_record(row).expect("memory takes any row"));
        vec![
            scenario_file(scenario, folder),
            ("yard-switchgear.csv", writer.into_inner().expect("memory needs no flushing")),
        ]
    }

    fn tables(&self) -> Vec<(&'static str, Rows)> {
        let mut rows = Rows::default();
        let states = || self.yards.iter().flat_map(|yard| &yard.states);
        rows.texts(
            "yard",
            self.yards.iter().flat_map(|yard| yard.states.iter().map(|_| yard.id.as_str())),
        );
        rows.texts("condition", states().map(|state| state.condition.name()));
        rows.texts("terminals", states().map(|state| state.terminals.as_str()));
        rows.numbers("probability", states().map(|state| state.probability));
        rows.numbers("frequency_per_year", states().map(|state| state.frequency_per_year));
        rows.numbers("curtailment_mw", states().map(|state| state.curtailment_mw));
        rows.array(
            "unstable",
            BooleanArray::from(Vec::from_iter(states().map(YardState::is_unstable))),
        );
        let curves = Vec::from_iter(
            self.yards.iter().filter_map(|yard| Some((yard.id.as_str(), &shown(yard)?.1.curves))),
        );
        [("states.parquet", rows)].into_iter().chain(curve_tables(&curves)).collect()
    }

    fn read_tables(&mut self, folder: &Path) -> Result<()> {
        for YardRisk { id, states, shown_state, .. } in &mut self.yards {
            if let Some(response) =
                shown_state.and_then(|position| states.get_mut(position)?.response.as_mut())
            {
                response.curves = read_curves(folder, id)?;
            }
        }
        Ok(())
    }
}

fn shown(yard: &YardRisk) -> Option<(&YardState, &girante_engine::dynamics::Response)> {
    let state = yard.states.get(yard.shown_state?)?;
    Some((state, state.response.as_ref()?))
}

fn state_table(yard: &YardRisk) -> Table {
    let row = |state: &YardState| {
        let criteria = state
            .response
            .iter()
            .flat_map(|response| &response.breaches)
            .map(|breach| breach.criterion.as_str());
        let stability = if state.is_unstable() {
            format!("no: {}", Vec::from_iter(criteria).join(", "))
        } else {
            state.response.as_ref().map_or("-", |_| "yes").to_owned()
        };
        vec![
            state.condition.name().replace('_', " "),
            state.terminals.clone(),
            figure(state.probability),
            figure(state.curtailment_mw),
            stability,
        ]
    };
    table(
        header([
            &format!("State of {}", yard.id),
            "Lost, or (split off)",
            "Probability",
            "Cut, MW",
            "Stable",
        ]),
        yard.states.iter().map(row),
    )
}
