//! State-space methods, which need no chronology.

mod atoms;
mod capacity_table;
mod convolution;
mod net_power;
mod varying;
mod weekly;

pub use convolution::convolve;
pub use weekly::WeeklyRisk;
