//! Arguments to library calls, and nothing else.

mod args;
mod progress;

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;
use girante::{Error, Result, Run, Scenario};
use serde::Serialize;
use serde_json::json;

use args::{Cli, Command, ExactArgs, RunArgs, ScenarioArgs, ThreadArgs};

const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let text = match execute(cli.command, cli.json) {
        Ok(text) => text,
        Err(error) => {
            report("error", &error);
            return ExitCode::from(if matches!(error, Error::Input(_)) {
                BAD_INPUT
            } else {
                FAILED
            });
        }
    };
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            report("error", &format!("cannot write to standard output: {error}"));
            ExitCode::from(FAILED)
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Gives what goes to standard output.
fn execute(command: Command, as_json: bool) -> Result<String> {
    match command {
        Command::Run(args) => run(args, as_json),
        Command::Exact(args) => exact(args, as_json),
        Command::State { at, outages } => {
            Ok(show(&load(at.scenario)?.state(outages, at.hour)?, as_json))
        }
        Command::Contingencies(at) => {
            Ok(show(&load(at.scenario)?.single_contingencies(at.hour)?, as_json))
        }
        Command::Check(args) => Ok(show(&load(args)?.overview(), as_json)),
        Command::List if as_json => Ok(format!("{:#}", json!(girante::bundled()))),
        Command::List => {
            let line =
                |entry: girante::Bundled| format!("{:<18}{}\n", entry.name, entry.description);
            Ok(girante::bundled().into_iter().map(line).collect())
        }
        Command::Init { name, dir } => {
            girante::init(&name, &dir)?;
            let dir = dir.display().to_string();
            Ok(if as_json {
                format!("{:#}", json!({ "name": name, "folder": dir }))
            } else {
                format!("Wrote {name} to {dir}. Edit it, then: girante run {dir}")
            })
        }
    }
}

fn run(mut args: RunArgs, as_json: bool) -> Result<String> {
    args.scenario.overrides.extend(args.years.map(|years| format!("simulation.years={years}")));
    args.scenario.overrides.extend(args.seed.map(|seed| format!("simulation.seed={seed}")));
    let scenario = load(args.scenario)?;
    let out = args.out.unwrap_or_else(|| Path::new("results").join(scenario.name()));
    let run = with_threads(&scenario, &args.threads).out(&out).trajectories(args.trajectories);
    let text = show(&run.on_progress(progress::bar()).simulate()?, as_json);
    Ok(if as_json { text } else { format!("{text}\nResults are in {}", out.display()) })
}

fn exact(args: ExactArgs, as_json: bool) -> Result<String> {
    let scenario = load(args.scenario)?;
    let run = args.out.into_iter().fold(with_threads(&scenario, &args.threads), Run::out);
    Ok(show(&run.convolve()?, as_json))
}

fn load(args: ScenarioArgs) -> Result<Scenario> {
    let scenario = Scenario::load_with(args.scenario, args.overrides)?;
    scenario.warnings().iter().for_each(|warning| report("warning", warning));
    Ok(scenario)
}

fn with_threads<'a>(scenario: &'a Scenario, args: &ThreadArgs) -> Run<'a> {
    Run::new(scenario).threads(args.threads.map_or(0, usize::from))
}

fn show(value: &(impl Display + Serialize), as_json: bool) -> String {
    if as_json { format!("{:#}", json!(value)) } else { value.to_string() }
}

fn report(level: &str, message: &dyn Display) {
    for line in message.to_string().lines() {
        // With standard error closed, there is nobody left to tell.
        let _ = writeln!(io::stderr(), "{level}: {line}");
    }
}
