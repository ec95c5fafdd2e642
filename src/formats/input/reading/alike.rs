//! One cause is one message, however many rows have it.

use std::collections::{HashMap, HashSet};

use girante_model::error::Fault;

/// Fewer faults of a kind are listed one by one.
const LEAST_ALIKE: usize = 4;
const LINES_SHOWN: usize = 5;

/// Each fault once, and of many alike only the first, which then says where the others are. Unless the list
/// `is_whole`, there may be more of them.
pub fn gathered(mut faults: Vec<Fault>, is_whole: bool) -> Vec<Fault> {
    let mut seen = HashSet::new();
    faults.retain(|fault| seen.insert(fault.to_string()));
    let mut lines = HashMap::<_, Vec<u64>>::new();
    for fault in &faults {
        lines.entry(kind(fault)).or_default().extend(fault.line);
    }
    faults.retain_mut(|fault| {
        let alike = &lines[&kind(fault)];
        if alike.len() < LEAST_ALIKE
            || fault.line.is_none()
            || alike.iter().all(|&line| line == alike[0])
        {
            return true;
        }
        let others = &alike[1..];
        let shown = Vec::from_iter(others.iter().take(LINES_SHOWN).map(u64::to_string)).join(", ");
        let rest = if others.len() > LINES_SHOWN { " and others" } else { "" };
        let at_least = if is_whole { "" } else { "at least " };
        fault.cause +=
            &format!(" ({at_least}{} more like it, on lines {shown}{rest})", others.len());
        fault.line == Some(alike[0])
    });
    faults
}

/// Its file, and its cause without figures and quoted values. A name that starts the cause is a column or a
/// key, and stays.
fn kind(fault: &Fault) -> (String, String) {
    let is_kept = |position: usize| {
        position.is_multiple_of(2) || position == 1 && fault.cause.starts_with('`')
    };
    let parts = fault.cause.split('`').enumerate().filter(|&(position, _)| is_kept(position));
    let words = parts
        .flat_map(|(_, part)| part.chars())
        .filter(|c| !c.is_ascii_digit() && !".-".contains(*c));
    (fault.file.clone(), words.collect())
}
