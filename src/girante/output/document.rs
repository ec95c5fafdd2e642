//! What a result has to say, in a form that both the terminal and the report can show.

use std::fmt;

use girante_engine::indices::Verdict;
use girante_engine::text::Table;

use super::report::Chart;
use crate::study::YardItem;

pub struct Document {
    pub title: String,
    pub subtitle: String,
    /// The verdict sets the colour of the answer.
    pub verdict: Option<Verdict>,
    /// The result in a few sentences.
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
                Block::Table(table) => writeln!(f, "\n{table}")?,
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
