//! Judged criteria as a table and as a sentence.

use std::fmt;

use super::table::{Table, header, table};
use crate::indices::{Judgement, Verdict, significant};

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
    judgement.value.map_or("not estimated".to_owned(), |value| value.to_string())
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
