//! The methods of Girante: from a scenario to its indices. Start reading at `simulation/year.rs`.
//!
//! This is a part of the crate `girante`. Its interface may change in any version, so use that crate.

#![forbid(unsafe_code)]

pub mod ac;
pub mod analytic;
pub mod commitment;
pub mod dispatch;
pub mod dispatcher;
pub mod dynamics;
pub mod indices;
pub mod network;
pub mod operating_plan;
mod processor;
pub mod sample;
pub mod simulation;
pub mod storage;
pub mod text;
