//! The progress bar, on standard error and only on a terminal.

use girante::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A callback that draws the bar, and clears it when dropped.
pub fn bar() -> impl FnMut(Progress) {
    let style = ProgressStyle::with_template(
        "{bar:30} {human_pos} of about {human_len} years, {msg} [{elapsed}]",
    );
    let bar = ProgressBar::no_length()
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear);
    move |progress: Progress| {
        bar.update(|state| {
            state.set_len(progress.expected_years.into());
            state.set_pos(progress.years.into());
        });
        bar.set_message(match progress.cov {
            _ if progress.is_logging => "writing trajectories".to_owned(),
            Some(cov) => format!("precision {:.1} %", 100.0 * cov),
            None => "too few shortfalls yet".to_owned(),
        });
    }
}
