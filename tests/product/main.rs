//! Tests through the public library and the program. They share one binary, to link once.

mod bad_input;
mod cases;
mod command_line;
mod convolution;
mod fleets;
mod importing;
mod locales;
mod manual;
mod network;
mod readers;
mod reference_values;
mod reproducibility;
mod results;
mod resuming;
mod standard_errors;
mod support;
mod weather;
mod workbooks;
