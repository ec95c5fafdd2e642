//! The progress bar, on standard error and only on a terminal.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::Progress;

/// A callback that draws the bar, and clears it when dropped.
pub fn bar() -> impl FnMut(Progress) {
    let styled = |template: &str| {
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
    };
    let bar = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
    let mut is_spinning = false;
    move |progress: Progress| {
        if let Some([done, all]) = progress.planned_hours.or(progress.states) {
            bar.set_style(styled(match progress.planned_hours {
                Some(_) => "{bar:30} {human_pos} of {human_len} hours planned [{elapsed}]",
                None => "{bar:30} {human_pos} of {human_len} states [{elapsed}]",
            }));
            bar.set_length(all);
            return bar.set_position(done);
        }
        if let Some(stage) = progress.stage {
            bar.set_style(styled("{spinner} {msg}: {human_pos} years simulated [{elapsed}]"));
            if !is_spinning {
                is_spinning = true;
                bar.enable_steady_tick(Duration::from_millis(200));
            }
            bar.set_position(progress.years.into());
            return bar.set_message(stage);
        }
        bar.set_style(styled("{bar:30} {human_pos} of about {human_len} years, {msg} [{elapsed}]"));
        bar.update(|state| {
            state.set_len(progress.expected_years.into());
            state.set_pos(progress.years.into());
        });
        bar.set_message(match progress.cov {
            _ if progress.is_logging => "writing trajectories".to_owned(),
            Some(cov) => format!("precision {:.1} %", 100.0 * cov),
            None => "precision not known yet".to_owned(),
        });
    }
}
