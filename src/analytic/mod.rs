//! State-space methods, which need no chronology.

mod atoms;
mod capacity_table;
mod convolution;
mod varying;

pub use convolution::convolve;
