//! The command line's grammar and help.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, value_parser};
use girante::Trajectories;

const EXAMPLES: &str = "\
Examples:
  girante run rts96hw                      simulate a bundled scenario to 5 %
  girante run rts96 --set load.scale=1.03  try a change
  girante init rts79 mine                  write a system out, to edit
  girante run mine --years 2000 --json     simulate it
  girante import case118.m --out ieee118   convert another tool's files

Exit status: 0 done, 1 failed, 2 bad input, 130 interrupted.";

/// Power-system reliability: static, spinning and non-spinning reserve indices
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,

    /// Print JSON on standard output, in place of tables
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulate random years, print the indices and write a result folder
    Run(RunArgs),
    /// Compute the static indices by convolution, with no sampling error
    Exact(ExactArgs),
    /// Solve one state of the network: curtailment, dispatch and flows
    State {
        #[command(flatten)]
        at: HourArgs,

        /// Take these units and branches out
        #[arg(long = "outage", value_name = "ID", num_args = 1..)]
        outages: Vec<String>,
    },
    /// Lose each unit and branch in turn, and show the share of cases passed
    Contingencies(HourArgs),
    /// Read a scenario, and report its faults or its main figures
    Check(ScenarioArgs),
    /// List the bundled scenarios
    List,
    /// Write a bundled scenario and its system into a folder or a workbook, to edit
    Init(InitArgs),
    /// Convert a network case, an RTS-GMLC folder or a PRAS file into a system
    Import(ImportArgs),
}

#[derive(Args)]
pub struct InitArgs {
    /// A name from `girante list` [default with --xlsx: rbts]
    #[arg(required_unless_present = "xlsx")]
    pub name: Option<String>,
    /// A folder that is new or empty; with --xlsx, also a file [default: system.xlsx]
    #[arg(required_unless_present = "xlsx")]
    pub dir: Option<PathBuf>,
    /// Write one workbook, with a sheet for each table
    #[arg(long)]
    pub xlsx: bool,
}

#[derive(Args)]
pub struct ImportArgs {
    /// A MATPOWER, PSS/E, ANAREDE or other network case, an RTS-GMLC folder, or a .pras file
    pub source: PathBuf,
    /// A folder that is new or empty
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// For a network case: a table of `id` and any columns of units.csv
    #[arg(long, value_name = "TABLE")]
    pub units: Option<PathBuf>,
    /// For a network case: a table of `id` and any columns of branches.csv
    #[arg(long, value_name = "TABLE")]
    pub branches: Option<PathBuf>,
    /// For a network case: a table of `load_mw`, or of a `shape` to scale to the case's load
    #[arg(long, value_name = "TABLE")]
    pub load: Option<PathBuf>,
}

#[derive(Args)]
pub struct ScenarioArgs {
    /// A scenario file, a system folder or workbook, or a name from `girante list`
    pub scenario: PathBuf,

    /// Override a scenario key, such as reserve.spinning_mw=500; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

#[derive(Args)]
pub struct HourArgs {
    #[command(flatten)]
    pub scenario: ScenarioArgs,

    /// The hour of the year, from 0 [default: that of the peak load]
    #[arg(long, value_name = "H")]
    pub hour: Option<usize>,
}

#[derive(Args)]
pub struct ThreadArgs {
    /// Use this many threads, which does not change the result [default: all cores]
    #[arg(long, value_name = "T", value_parser = value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
}

#[derive(Args)]
pub struct RunArgs {
    #[command(flatten)]
    pub scenario: ScenarioArgs,

    /// Simulate exactly N years [default: until simulation.cov is met]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub years: Option<u32>,

    /// Seed the random streams [default: simulation.seed, or 1]
    #[arg(long, value_name = "S", value_parser = value_parser!(i64).range(0..))]
    pub seed: Option<i64>,

    #[command(flatten)]
    pub threads: ThreadArgs,

    /// Write the result here, replacing only an earlier result [default: results/<scenario>]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,

    /// The years to log hour by hour: worst:N, first:N, years:3,17, shortfall, all or none
    #[arg(long, value_name = "SPEC", default_value = "worst:10")]
    pub trajectories: Trajectories,
    /// Go on from the checkpoint of an unfinished run to the same folder
    #[arg(long)]
    pub resume: bool,
}

#[derive(Args)]
pub struct ExactArgs {
    #[command(flatten)]
    pub scenario: ScenarioArgs,

    #[command(flatten)]
    pub threads: ThreadArgs,

    /// Also write the indices here, by hour, week and month too
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}
