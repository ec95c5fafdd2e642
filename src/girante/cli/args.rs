//! The command line's grammar and help.

use std::path::PathBuf;

use clap::{ArgGroup, Args, CommandFactory, Parser, Subcommand, ValueEnum, value_parser};

use crate::Trajectories;

const EXAMPLES: &str = "\
Examples:
  girante run rts96hw                      simulate a bundled scenario to 5 %
  girante run rts96 --set load.scale=1.03  try a change
  girante compare rts96hw-wind rts96hw-gas compare two plans
  girante init rts79 mine                  write a system out, to edit
  girante run mine --years 2000 --json     simulate it
  girante import case118.m --out ieee118   convert another tool's files

Exit status: 0 done, 1 failed, 2 bad input, 3 a criterion not met, 130 interrupted.";

/// Every command, by the task that it serves.
const TASKS: [(&str, &[&str]); 6] = [
    ("Prepare a system", &["list", "init", "import", "check"]),
    ("Find its reliability", &["run", "exact", "merge", "report"]),
    ("Ask what if, and plan", &["compare", "sweep", "credit", "expand", "maintain"]),
    ("Look at one hour", &["state", "contingencies", "powerflow", "pjm"]),
    ("Judge stability", &["voltage", "stability", "substation"]),
    ("Set up an editor or a shell", &["schema", "completions"]),
];

/// The grammar, with a help that groups the commands by task.
pub fn grammar() -> clap::Command {
    let command = Cli::command();
    let line = |name: &&str| {
        let about = command.find_subcommand(name).and_then(clap::Command::get_about);
        format!("  {name:<15}{}\n", about.map(ToString::to_string).unwrap_or_default())
    };
    let group = |(task, names): (&str, &[&str])| {
        format!("{task}:\n{}\n", String::from_iter(names.iter().map(line)))
    };
    let tasks = TASKS.map(group).concat();
    command.help_template(format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{tasks}Options:\n{{options}}{{after-help}}"
    ))
}

/// Power-system reliability: static, spinning and non-spinning reserve indices
#[derive(Parser)]
#[command(name = "girante", bin_name = "girante", version, after_help = EXAMPLES)]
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
    /// Put the shards of a run together into its result
    Merge(MergeArgs),
    /// Compute the static indices by convolution, with no sampling error
    Exact(ExactArgs),
    /// Compare scenarios in the same random years, and test their differences
    Compare(CompareArgs),
    /// Vary one scenario key, or find the value that just meets the criteria
    Sweep(SweepArgs),
    /// Find the capacity credit of units or stores: ELCC and EFC
    Credit(CreditArgs),
    /// Find the cheapest additions that meet the criteria in each year
    Expand(StudyArgs),
    /// Place each unit's maintenance weeks, and write maintenance.csv
    Maintain(MaintainArgs),
    /// Write report.html again from a result folder
    Report {
        /// The result folder of a run or a study
        dir: PathBuf,
    },
    /// Solve one state of the network: curtailment, dispatch and flows
    State {
        #[command(flatten)]
        at: HourArgs,

        /// Take these units and branches out
        #[arg(long = "outage", value_name = "ID", num_args = 1..)]
        outages: Vec<String>,
    },
    /// Solve the AC power flow: voltages, flows and violations
    Powerflow {
        #[command(flatten)]
        at: HourArgs,

        /// Take these units and branches out
        #[arg(long = "outage", value_name = "ID", num_args = 1..)]
        outages: Vec<String>,
        /// Let every bus hold its voltage, whatever reactive power that takes
        #[arg(long)]
        ignore_q_limits: bool,
    },
    /// Find the risk of voltage instability, and the critical buses
    Voltage {
        #[command(flatten)]
        study: StudyArgs,

        /// The hour of the year, from 0 [default: that of the peak load]
        #[arg(long, value_name = "H")]
        hour: Option<usize>,
    },
    /// Simulate a fault, and judge whether the machines stay in synchronism
    Stability(StabilityArgs),
    /// Rank switchyards by the lost load and instability that their failures cause
    Substation {
        #[command(flatten)]
        study: StudyArgs,

        /// Only these yards [default: all]
        #[arg(long = "yard", value_name = "ID", num_args = 1..)]
        yards: Vec<String>,
        /// The hour of the year, from 0 [default: that of the peak load]
        #[arg(long, value_name = "H")]
        hour: Option<usize>,
    },
    /// Take out each unit and branch in turn (N-1), and show which cases pass
    Contingencies(HourArgs),
    /// Find the short-term risk of the committed units, by the PJM method
    Pjm(PjmArgs),
    /// Read a scenario, and report its faults or its main figures
    Check(ScenarioArgs),
    /// List the bundled scenarios
    List,
    /// Copy a bundled scenario into a folder or a workbook, to edit
    Init(InitArgs),
    /// Convert the files of PyPSA, PRAS, MATPOWER, PSS/E and other tools
    Import(ImportArgs),
    /// Print the JSON Schema of scenario files, for an editor
    Schema,
    /// Print a script that completes these commands in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct MergeArgs {
    /// The folder of each shard, in any order
    #[arg(required = true, value_name = "DIR")]
    pub dirs: Vec<PathBuf>,
    /// Write the result here, replacing only an earlier result [default: results/<scenario>]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The system's folder or workbook, if it is not where the shards found it
    #[arg(long, value_name = "PATH")]
    pub system: Option<PathBuf>,
    #[command(flatten)]
    pub threads: ThreadArgs,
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
    /// A MATPOWER, PSS/E, ANAREDE, pandapower or PRAS file, or a PyPSA or RTS-GMLC folder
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
    /// For a PSS/E case: its dynamic data
    #[arg(long, value_name = "FILE")]
    pub dyr: Option<PathBuf>,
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
pub struct PjmArgs {
    #[command(flatten)]
    pub at: HourArgs,

    /// The hours that it takes to bring on more units
    #[arg(long, value_name = "HOURS", default_value_t = 1.0)]
    pub lead_time: f64,
    /// Take this load in place of the hour's own
    #[arg(long, value_name = "MW", conflicts_with = "day")]
    pub load: Option<f64>,
    /// Study each hour of this day of the year, counted from 1
    #[arg(long, value_name = "D", conflicts_with = "hour")]
    pub day: Option<usize>,
    /// Commit only these units, or patterns such as "G1*" [default: all]
    #[arg(long = "unit", value_name = "ID", num_args = 1..)]
    pub units: Vec<String>,
    /// Commit the merit order until it has this reserve
    #[arg(long, value_name = "MW")]
    pub reserve: Option<f64>,
    /// Commit the merit order until the risk is at most this, such as 1e-4
    #[arg(long, value_name = "P")]
    pub risk: Option<f64>,
    /// Commit the merit order until the healthy state is at least this likely
    #[arg(long, value_name = "P")]
    pub health: Option<f64>,
}

#[derive(Args)]
pub struct StabilityArgs {
    #[command(flatten)]
    pub at: HourArgs,

    /// Put a fault on this bus: a solid three-phase one, unless it is given a size
    #[arg(long, value_name = "BUS")]
    pub fault_bus: Option<String>,
    /// Make the fault single-phase, with this equivalent reactor at 1 pu
    #[arg(long, value_name = "MVAR")]
    pub fault_mvar: Option<f64>,
    /// Make the fault single-phase, with this remaining voltage, such as 0.65
    #[arg(long, value_name = "PU", conflicts_with = "fault_mvar")]
    pub retained_voltage: Option<f64>,
    /// Open these branches and units when the fault is cleared
    #[arg(long = "open", value_name = "ID", num_args = 1..)]
    pub opened: Vec<String>,
    /// Clear the fault after this time [default: stability.primary_clearing_s, or 0.15]
    #[arg(long, value_name = "SECONDS")]
    pub clear: Option<f64>,
    /// Clear the fault after stability.backup_clearing_s, or 0.5
    #[arg(long, conflicts_with = "clear")]
    pub backup: bool,
    /// Also find the longest fault after which synchronism holds
    #[arg(long)]
    pub critical_time: bool,
    /// Write the result here, replacing only an earlier result [default: results/<scenario>-stability]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub threads: ThreadArgs,
}

#[derive(Args)]
pub struct ThreadArgs {
    /// Use this many threads, which does not change the result [default: all cores]
    #[arg(long, value_name = "T", value_parser = value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
}

impl ThreadArgs {
    /// Zero stands for all cores.
    pub fn count(&self) -> usize {
        self.threads.map_or(0, usize::from)
    }
}

#[derive(Args)]
pub struct StudyArgs {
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

    /// Write the result here, replacing only an earlier result [default: results/<scenario>, and for a study results/<scenario>-<command>]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,

    /// Go on from the checkpoint of an unfinished run or study to the same folder
    #[arg(long)]
    pub resume: bool,
}

#[derive(Args)]
pub struct CompareArgs {
    #[command(flatten)]
    pub study: StudyArgs,

    /// The scenarios to compare with the first; --set applies to all of them
    #[arg(required = true)]
    pub others: Vec<PathBuf>,
}

#[derive(Args)]
#[command(group(ArgGroup::new("points").required(true).args(["values", "from"])))]
pub struct SweepArgs {
    #[command(flatten)]
    pub study: StudyArgs,

    /// The scenario key to vary, such as reserve.spinning_mw
    #[arg(long)]
    pub key: String,
    /// Its values, such as 200,300,400
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, conflicts_with_all = ["to", "step", "search"])]
    pub values: Vec<String>,
    /// One end of a range of values
    #[arg(long, requires = "to", allow_negative_numbers = true)]
    pub from: Option<f64>,
    /// The other end of the range
    #[arg(long, requires = "from", allow_negative_numbers = true)]
    pub to: Option<f64>,
    /// The step from one value to the next [default: a fifth of the range; in a search, a hundredth or less]
    #[arg(long)]
    pub step: Option<f64>,
    /// Find where in the range the criteria are just met
    #[arg(long)]
    pub search: bool,
    /// A criterion such as "spinning.lole_h <= 1", in place of the scenario's; may be repeated
    #[arg(long = "criterion", value_name = "TEXT")]
    pub criteria: Vec<String>,
    /// An index to report, such as spinning.eens_mwh; may be repeated [default: LOLE and EENS]
    #[arg(long = "index", value_name = "INDEX")]
    pub indices: Vec<String>,
}

#[derive(Args)]
#[command(group(ArgGroup::new("credited").required(true).multiple(true).args(["units", "technologies", "marginal"])))]
pub struct CreditArgs {
    #[command(flatten)]
    pub study: StudyArgs,

    /// A unit or a store, or a pattern such as "W1_*"; several are credited together
    #[arg(long = "unit", value_name = "ID", num_args = 1..)]
    pub units: Vec<String>,
    /// Every unit and store of a technology
    #[arg(long = "technology", value_name = "NAME", num_args = 1..)]
    pub technologies: Vec<String>,
    /// Rate a small addition of every technology against firm capacity
    #[arg(long, conflicts_with_all = ["units", "technologies"])]
    pub marginal: bool,
    /// The size of that addition [default: 0.2 % of the peak load]
    #[arg(long, value_name = "MW", conflicts_with_all = ["units", "technologies"])]
    pub added_mw: Option<f64>,
    /// The index that must stay the same, with and without the units
    #[arg(long, default_value = "static.eens_mwh")]
    pub index: String,
}

#[derive(Args)]
pub struct MaintainArgs {
    #[command(flatten)]
    pub study: StudyArgs,

    /// How to place the outages
    #[arg(long, default_value = "optimiser")]
    pub method: Method,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Method {
    /// Search for the least weekly risk, and check the best plans by simulation
    #[value(alias = "optimizer")]
    Optimiser,
    /// Place the largest unit first, in the weeks that are least often marginal
    Heuristic,
}

#[derive(Args)]
pub struct RunArgs {
    #[command(flatten)]
    pub study: StudyArgs,

    /// The years to log hour by hour: worst:N, first:N, years:3,17, shortfall, all or none
    #[arg(long, value_name = "SPEC", default_value = "worst:10")]
    pub trajectories: Trajectories,
    /// Write each unit's hourly output in the logged years to dispatch.parquet
    #[arg(long)]
    pub dispatch: bool,
    /// Simulate only part I, from 0, of N equal parts of the years, for `girante merge` [default --out: results/<scenario>-shard-I-of-N]
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<(u32, u32)>,
}

fn shard(text: &str) -> Result<(u32, u32), &'static str> {
    let parts = text
        .split_once('/')
        .and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
    parts.ok_or("write it as i/n, such as 0/4")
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_stands_under_one_task() {
        let mut listed = TASKS.map(|(_, names)| names).concat();
        let grammar = Cli::command();
        let mut all = Vec::from_iter(grammar.get_subcommands().map(clap::Command::get_name));
        listed.sort_unstable();
        all.sort_unstable();
        assert_eq!(listed, all);
    }
}
