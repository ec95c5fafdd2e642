//! What a result has to say, in a form that both the terminal and the report can show.

use std::fmt;

use comfy_table::Table;

use super::report::Chart;
use super::terminal::table;
use crate::indices::{Estimate, Judgement, Verdict, significant};
use crate::study::YardItem;

pub struct Document {
    pub title: String,
    pub subtitle: String,
    /// It colours the answer.
    pub verdict: Option<Verdict>,
    /// In a few sentences.
    pub answer: Vec<String>,
    pub blocks: Vec<Block>,
    pub notes: Vec<String>,
}

pub enum Block {
    /// Only in the report, where a table's own first cell is not enough.
    Heading(String),
    Text(String),
    Table(Table),
    /// Only in the report.
    Chart(Chart),
    /// Only in the report: a table that is too long for a terminal.
    Detail(Table),
    /// Only in the report: a caption, and a switchyard to draw.
    Yard(String, Vec<YardItem>),
}

impl Document {
    pub fn new(title: String, subtitle: String, notes: &[String]) -> Self {
        Self {
            title,
            subtitle,
            verdict: None,
            answer: Vec::new(),
            blocks: Vec::new(),
            notes: notes.to_vec(),
        }
    }

    pub fn heading(&mut self, text: &str) {
        self.blocks.push(Block::Heading(text.to_owned()));
    }

    pub fn text(&mut self, text: impl Into<String>) {
        self.blocks.push(Block::Text(text.into()));
    }

    pub fn tables(&mut self, tables: impl IntoIterator<Item = Table>) {
        self.blocks.extend(tables.into_iter().map(Block::Table));
    }

    pub fn chart(&mut self, chart: Chart) {
        self.blocks.push(Block::Chart(chart));
    }
}

impl fmt::Display for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}", self.title, self.subtitle)?;
        for block in &self.blocks {
            match block {
                Block::Text(text) => writeln!(f, "\n{text}")?,
                Block::Table(table) => writeln!(f, "\n{}", table.trim_fmt())?,
                Block::Heading(_) | Block::Chart(_) | Block::Detail(_) | Block::Yard(..) => {}
            }
        }
        // On a terminal, what comes last is seen first.
        [&self.notes, &self.answer]
            .into_iter()
            .filter(|lines| !lines.is_empty())
            .try_for_each(|lines| writeln!(f, "\n{}", lines.join("\n")))
    }
}

pub fn header<const N: usize>(names: [&str; N]) -> Vec<String> {
    names.map(str::to_owned).into()
}

/// As in `1 unit` and `2 units`.
pub fn counted(count: impl fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

pub fn or_dash(estimate: Option<&Estimate>) -> String {
    estimate.map_or("-".to_owned(), Estimate::to_string)
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Met => "met",
            Self::Undecided => "undecided",
            Self::NotMet => "not met",
        })
    }
}

/// The estimate that a criterion is judged on.
pub fn judged_value(judgement: &Judgement) -> String {
    match judgement.value {
        None => "not estimated".to_owned(),
        Some(value) if value.upper_bound.is_some() => "none seen".to_owned(),
        Some(value) => value.to_string(),
    }
}

pub fn criteria_table(title: &str, judgements: &[Judgement]) -> Option<Table> {
    let row = |judgement: &Judgement| {
        let digits = if judgement.limit > 0.9 && judgement.limit < 1.0 { 6 } else { 3 };
        let interval =
            judgement.interval.map(|ends| ends.map(|end| significant(end, digits)).join(" to "));
        let years = if judgement.years == 0 { "-".to_owned() } else { judgement.years.to_string() };
        vec![
            judgement.criterion.clone(),
            judged_value(judgement),
            interval.unwrap_or("-".to_owned()),
            years,
            judgement.verdict.to_string(),
        ]
    };
    (!judgements.is_empty()).then(|| {
        table(
            header([title, "Estimate", "Interval", "Years", "Verdict"]),
            judgements.iter().map(row),
        )
    })
}

/// How a list of criteria stands, as the end of a sentence.
pub fn standing(judgements: &[Judgement]) -> Option<String> {
    let verdict = Verdict::of(judgements)?;
    let those = judgements.iter().filter(|judgement| judgement.verdict == verdict);
    let texts: Vec<String> = those
        .map(|judgement| format!("{} ({})", judgement.criterion, judged_value(judgement)))
        .collect();
    Some(match verdict {
        Verdict::Met => "meets every criterion".to_owned(),
        Verdict::Undecided => format!("is undecided on {}", texts.join("; ")),
        Verdict::NotMet => format!("does not meet {}", texts.join("; ")),
    })
}
