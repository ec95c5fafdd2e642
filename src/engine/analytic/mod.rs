//! State-space methods, which need no chronology.

mod capacity_table;
mod convolution;
mod masses;
mod net_power;
mod obstacles;
mod pjm;
mod states;
mod varying;
mod weekly;

pub use convolution::{FULL_WORK, LEAST_WORK, convolution_seconds, convolve, try_convolve};
pub use obstacles::{check, to_any as obstacle};
pub use pjm::{Pjm, PjmHour, PjmResult, pjm};
pub use states::{Batch, Selector, StateSampler, Survey, check_enumeration, enumerate};
pub use weekly::{WeeklyRisk, weekly_mean_outputs};

use crate::indices::{PeriodIndices, Summary};

/// The year's indices, and those of each of [`PERIODS`](crate::indices::PERIODS).
pub type Computed = (Summary, [Vec<PeriodIndices>; 3]);
