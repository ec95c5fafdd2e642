//! Tests through the public library and the program. They share one binary, to link once.

mod bad_input;
mod cases;
mod changes;
mod command_line;
mod convolution;
mod criteria;
mod expansion;
mod fleets;
mod importing;
mod locales;
mod maintenance;
mod manual;
mod network;
mod readers;
mod reference_values;
mod report;
mod reproducibility;
mod results;
mod resuming;
mod standard_errors;
mod studies;
mod support;
mod weather;
mod workbooks;
