//! Arguments to library calls, and nothing else.

mod args;
mod interrupt;
mod progress;
mod studies;

use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use args::{
    Cli, Command, ExactArgs, ImportArgs, InitArgs, MergeArgs, PjmArgs, RunArgs, ScenarioArgs,
    StudyArgs, ThreadArgs,
};
use clap::{CommandFactory, FromArgMatches};
use serde::Serialize;
use serde_json::json;
use studies::Studies;

use crate::{
    Error, Import, Pjm, Progress, Result, Run, Scenario, Shards, StoppedBy, Summary, Verdict,
};

const DONE: u8 = 0;
const FAILED: u8 = 1;
const BAD_INPUT: u8 = 2;
const NOT_MET: u8 = 3;
const INTERRUPTED: u8 = 130;

/// Gives the exit status. The first argument is the program's name.
pub fn main(arguments: Vec<OsString>) -> u8 {
    let matches = args::grammar().get_matches_from(arguments);
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let lists_all = matches!(cli.command, Command::Check(_));
    let mut status = DONE;
    let text = match execute(cli.command, cli.json, &mut status) {
        Ok(text) => text,
        Err(Error::Input(faults)) if lists_all => {
            faults.iter().for_each(|fault| report("error", fault));
            return BAD_INPUT;
        }
        Err(error) => {
            report("error", &error);
            return match error {
                Error::Input(_) => BAD_INPUT,
                Error::Interrupted => INTERRUPTED,
                _ => FAILED,
            };
        }
    };
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            report("error", &format!("cannot write to standard output: {error}"));
            FAILED
        }
        _ => status,
    }
}

/// Gives what goes to standard output.
fn execute(command: Command, as_json: bool, status: &mut u8) -> Result<String> {
    match command {
        Command::Run(args) => run(args, as_json, status),
        Command::Merge(args) => merge(args, as_json, status),
        Command::Schema => Ok(crate::SCENARIO_SCHEMA.to_owned()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "girante", &mut script);
            Ok(String::from_utf8_lossy(&script).into_owned())
        }
        Command::Exact(args) => exact(args, as_json, status),
        Command::Compare(args) => Studies { as_json, status }.compare(args),
        Command::Sweep(args) => Studies { as_json, status }.sweep(args),
        Command::Credit(args) => Studies { as_json, status }.credit(args),
        Command::Expand(args) => Studies { as_json, status }.expand(args),
        Command::Maintain(args) => Studies { as_json, status }.maintain(args),
        Command::Report { dir } => {
            let path = crate::report(dir)?.display().to_string();
            Ok(if as_json {
                format!("{:#}", json!({ "report": path }))
            } else {
                format!("Wrote {path}")
            })
        }
        Command::State { at, outages } => {
            Ok(show(&load(at.scenario)?.state(outages, at.hour)?, as_json))
        }
        Command::Powerflow { at, outages, ignore_q_limits } => {
            let flow = load(under_ac(at.scenario))?
                .power_flows(!ignore_q_limits)?
                .solve(outages, at.hour)?;
            if !flow.converged {
                *status = FAILED;
            }
            Ok(show(&flow, as_json))
        }
        Command::Voltage { study, hour } => Studies { as_json, status }.voltage(study, hour),
        Command::Stability(args) => Studies { as_json, status }.stability(args),
        Command::Substation { study, yards, hour } => {
            Studies { as_json, status }.substation(study, yards, hour)
        }
        Command::Contingencies(at) => {
            Ok(show(&load(at.scenario)?.single_contingencies(at.hour)?, as_json))
        }
        Command::Pjm(args) => pjm(args, as_json, status),
        Command::Check(args) => Ok(show(&load(args)?.check()?, as_json)),
        Command::List if as_json => Ok(format!("{:#}", json!(crate::bundled()))),
        Command::List => {
            let line = |entry: crate::Bundled| format!("{:<26}{}\n", entry.name, entry.description);
            Ok(crate::bundled().into_iter().map(line).collect())
        }
        Command::Init(args) => init(args, as_json),
        Command::Import(ImportArgs { source, out, units, branches, load, dyr }) => {
            let import = units
                .into_iter()
                .fold(dyr.into_iter().fold(Import::new(source), Import::dyr), Import::units);
            let import = load
                .into_iter()
                .fold(branches.into_iter().fold(import, Import::branches), Import::load);
            Ok(show(&import.write(out)?, as_json))
        }
    }
}

fn init(InitArgs { mut name, dir, xlsx }: InitArgs, as_json: bool) -> Result<String> {
    let is_workbook = |path: &Path| {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xlsx"))
    };
    let mut path = dir
        .or_else(|| name.take_if(|name| is_workbook(Path::new(name))).map(Into::into))
        .unwrap_or_default();
    let name = name.unwrap_or_else(|| "rbts".to_owned());
    if xlsx && !is_workbook(&path) {
        path.push("system.xlsx");
    }
    if is_workbook(&path) {
        crate::init_workbook(&name, &path)
    } else {
        crate::init(&name, &path)
    }?;
    let kind = if is_workbook(&path) { "workbook" } else { "folder" };
    let path = path.display().to_string();
    Ok(if as_json {
        format!("{:#}", json!({ "name": name, kind: path }))
    } else {
        format!("Wrote {name} to {path}. Edit it, then: girante run {path}")
    })
}

/// The scenario, the threads and the result folder, whose name has this `ending` by default.
fn prepare(mut args: StudyArgs, ending: &str) -> Result<(Scenario, ThreadArgs, PathBuf)> {
    args.scenario.overrides.extend(args.years.map(|years| format!("simulation.years={years}")));
    args.scenario.overrides.extend(args.seed.map(|seed| format!("simulation.seed={seed}")));
    let source = args.scenario.scenario.canonicalize().ok();
    let scenario = load(args.scenario)?;
    let named = |ending: &str| Path::new("results").join(format!("{}{ending}", scenario.name()));
    // A result has the name of its folder, so running it would replace it.
    let holds_source = |out: &PathBuf| {
        source
            .as_ref()
            .zip(out.canonicalize().ok())
            .is_some_and(|(source, out)| source.starts_with(out))
    };
    let out = args
        .out
        .or(Some(named(ending)).filter(|out| !holds_source(out)))
        .unwrap_or_else(|| named(&format!("{ending}-run")));
    Ok((scenario, args.threads, out))
}

fn run(mut args: RunArgs, as_json: bool, status: &mut u8) -> Result<String> {
    if args.dispatch {
        args.study.scenario.overrides.push("indices.log_dispatch=true".to_owned());
    }
    let resumes = args.study.resume;
    let (scenario, threads, out) = prepare(
        args.study,
        &args.shard.map(|(index, count)| format!("-shard-{index}-of-{count}")).unwrap_or_default(),
    )?;
    let run = with_threads(&scenario, &threads).out(&out).trajectories(args.trajectories);
    let mut bar = progress::bar();
    let mut is_unannounced = resumes;
    let stop = interrupt::flag();
    let on_progress = |progress: Progress| {
        match progress.resumed_years {
            _ if !is_unannounced => {}
            0 => report(
                "warning",
                &"there is no checkpoint to resume from, so the run starts from the beginning",
            ),
            years => report("note", &format!("resumed after {years} years")),
        }
        is_unannounced = false;
        bar(progress);
    };
    let run = run.resume(resumes).stop_on(&stop).on_progress(on_progress);
    if let Some((index, count)) = args.shard {
        let text = show(&run.shard(index, count)?, as_json);
        return Ok(if as_json {
            text
        } else {
            format!("{text} It is in {}, for girante merge.", out.display())
        });
    }
    let summary = run.simulate()?;
    *status = status_of(&summary);
    Ok(show_with_folder(&summary, as_json, &out))
}

fn merge(args: MergeArgs, as_json: bool, status: &mut u8) -> Result<String> {
    let shards = Shards::open(args.dirs, args.system.as_deref())?;
    let stop = interrupt::flag();
    let out = args.out.unwrap_or_else(|| Path::new("results").join(shards.scenario().name()));
    let run = Run::merging(&shards).threads(args.threads.count()).out(&out);
    let summary = run.stop_on(&stop).on_progress(progress::bar()).simulate()?;
    *status = status_of(&summary);
    Ok(show_with_folder(&summary, as_json, &out))
}

fn exact(args: ExactArgs, as_json: bool, status: &mut u8) -> Result<String> {
    let scenario = load(args.scenario)?;
    let summary =
        args.out.into_iter().fold(with_threads(&scenario, &args.threads), Run::out).convolve()?;
    *status = status_of(&summary);
    Ok(show(&summary, as_json))
}

fn pjm(args: PjmArgs, as_json: bool, status: &mut u8) -> Result<String> {
    let mut request = args.units.into_iter().fold(Pjm::new(args.lead_time), Pjm::unit);
    request =
        args.day.into_iter().fold(args.at.hour.into_iter().fold(request, Pjm::hour), Pjm::day);
    request = args
        .reserve
        .into_iter()
        .fold(args.load.into_iter().fold(request, Pjm::load_mw), Pjm::reserve_mw);
    request =
        args.health.into_iter().fold(args.risk.into_iter().fold(request, Pjm::risk), Pjm::health);
    let result = load(args.at.scenario)?.pjm(&request)?;
    if result.hours.iter().any(|hour| !hour.meets_limits) {
        *status = NOT_MET;
    }
    Ok(show(&result, as_json))
}

fn status_of(summary: &Summary) -> u8 {
    match (summary.stopped_by, Verdict::of(&summary.criteria)) {
        (StoppedBy::Interrupted, _) => INTERRUPTED,
        (_, Some(Verdict::NotMet)) => NOT_MET,
        _ => DONE,
    }
}

fn load(args: ScenarioArgs) -> Result<Scenario> {
    let scenario = Scenario::load_with(args.scenario, args.overrides)?;
    scenario.warnings().iter().for_each(|warning| report("warning", warning));
    Ok(scenario)
}

/// For a command that has a meaning only under the AC model.
fn under_ac(mut args: ScenarioArgs) -> ScenarioArgs {
    args.overrides.insert(0, "network.model=ac".to_owned());
    args
}

fn with_threads<'a>(scenario: &'a Scenario, args: &ThreadArgs) -> Run<'a> {
    Run::new(scenario).threads(args.count())
}

fn show(value: &(impl Display + Serialize), as_json: bool) -> String {
    if as_json { format!("{:#}", json!(value)) } else { value.to_string() }
}

fn show_with_folder(value: &(impl Display + Serialize), as_json: bool, folder: &Path) -> String {
    let text = show(value, as_json);
    if as_json {
        text
    } else {
        format!("{text}\nResults are in {}; start with report.html", folder.display())
    }
}

fn report(level: &str, message: &dyn Display) {
    for line in message.to_string().lines() {
        // With standard error closed, there is nobody left to tell.
        let _ = writeln!(io::stderr(), "{level}: {line}");
    }
}
