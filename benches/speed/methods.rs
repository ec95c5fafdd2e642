//! The targets of the accelerated estimators, and the table that sets all methods side by side.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::time::Instant;

use girante::{Estimate, Indices, Run, Scenario};

use crate::measure::{Job, seconds_per_year_in};
use crate::stores::real_system;
use crate::{Figure, STATIC_ONLY, Target, baseline, figure};

const STATES: &str = "simulation.method=non-sequential";
const TILTED: &str = "simulation.importance_sampling=true";
const PLAIN: &str = "simulation.accelerate=false";
const CONTROLLED: &str = "simulation.control_variate=true";

fn run(name: &str, threads: usize, keys: &[&[&str]]) -> (girante::Summary, f64) {
    let scenario = Scenario::load_with(name, [&[STATIC_ONLY, PLAIN], &keys.concat()[..]].concat())
        .expect("a valid scenario");
    let began = Instant::now();
    (
        Run::new(&scenario).threads(threads).simulate().expect("a result"),
        began.elapsed().as_secs_f64(),
    )
}

/// The accelerated run goes to 1 %, pilot or convolution included. The plain one would take hours, so it is
/// timed on some years, and needs as many more as the accelerated run reports that it has saved.
pub fn rare_events(_: &Path) -> Vec<Figure> {
    let gain = |name: &str, method: &[&str], technique: &str, plain_years: u32| {
        let (fast, seconds) = run(
            name,
            1,
            &[method, &[technique, "simulation.cov=0.01", "simulation.max_years=1000000"]],
        );
        let (plain, plain_seconds) =
            run(name, 1, &[method, &[&format!("simulation.years={plain_years}")]]);
        let size =
            |summary: &girante::Summary| summary.samples.unwrap_or(summary.years.into()) as f64;
        let saved =
            fast.acceleration.as_ref().and_then(|found| found.gains[0].eens_mwh).expect("a gain");
        plain_seconds / size(&plain) * size(&fast) * saved / seconds
    };
    vec![
        figure(
            "rts96, importance sampling: times faster to equal precision in EENS",
            gain("rts96", &[STATES], TILTED, 5000),
            Target::AtLeast(100.0),
        ),
        figure(
            "rts96-dc, the same",
            gain("rts96-dc", &[STATES], TILTED, 1500),
            Target::AtLeast(100.0),
        ),
        figure(
            "rts79-dc, control variate: the same",
            gain("rts79-dc", &[], CONTROLLED, 8000),
            Target::AtLeast(15.0),
        ),
    ]
}

/// Whole runs to 5 %, as a user starts them, with their preparation.
pub fn precision(_: &Path) -> Vec<Figure> {
    let job = |name: &str, keys: &[&str]| {
        let scenario = Scenario::load_with(name, keys).expect("a valid scenario");
        let run = move || drop(Run::new(&scenario).threads(1).simulate().expect("a result"));
        Job { years: 1, run: Box::new(run) }
    };
    let [b, main_job] = seconds_per_year_in(3, [baseline(), job("rts96hw", &[])]);
    let mut figures = vec![figure("rts96hw to 5 %, in B", main_job / b, Target::AtMost(4000.0))];
    if let Some(folder) = real_system("iberia") {
        let stress = folder.join("stress.toml").to_string_lossy().into_owned();
        let jobs = ["simulation.accelerate=true", PLAIN]
            .map(|key| job(&stress, &["commitment.model=economic", key]));
        let [quick, plain] = seconds_per_year_in(1, jobs);
        let what = "Iberia's stress case, economic, to 5 %: times sooner than by plain years";
        figures.push(figure(what, plain / quick, Target::AtLeast(5.0)));
    }
    figures
}

/// Rewrites the table in `docs/validation.md`.
pub fn agreement(_: &Path) -> Vec<Figure> {
    const MARK: &str = "<!-- methods -->\n";
    let methods: [(&str, &[&str]); 6] = [
        ("enumeration", &["simulation.method=enumeration"]),
        ("sequential", &[]),
        ("with the control variate", &[CONTROLLED]),
        ("non-sequential", &[STATES]),
        ("by one step", &[STATES, "simulation.frequency=one-step"]),
        ("with importance sampling", &[STATES, TILTED]),
    ];
    let (mut table, mut farthest) = ("| system | method | LOLE, h | EENS, MWh | LOLF | marginal |\n| --- | --- | --- | --- | --- | --- |\n".to_owned(), 0.0_f64);
    for (name, floor) in [("rbts-dc", 1e-11), ("rts79-dc", 1e-11), ("mrts-dc", 1e-8)] {
        let (mut earlier, floor) =
            (Vec::<[Estimate; 4]>::new(), format!("enumeration.min_probability={floor:e}"));
        for (method, keys) in methods {
            let common = [
                "contingencies.units=[]",
                "contingencies.branches=[]",
                "simulation.cov=0.03",
                &floor,
            ];
            let Indices { lole_h, eens_mwh, lolf, p_marginal, .. } =
                run(name, 0, &[keys, &common]).0.r#static;
            let found = [lole_h, eens_mwh, lolf.expect("a frequency"), p_marginal];
            for (found, other) in earlier.iter().flat_map(|other| found.iter().zip(other)) {
                let [low, high] = other.bounds.unwrap_or([other.mean; 2]);
                let gap = (found.mean - found.mean.clamp(low, high)).abs();
                farthest = farthest.max(gap / found.se.hypot(other.se));
            }
            earlier.push(found);
            writeln!(
                table,
                "| `{name}` | {method} | {} |",
                found.each_ref().map(Estimate::to_string).join(" | ")
            )
            .expect("a text");
        }
    }
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/validation.md");
    let page = fs::read_to_string(&path).expect("the page");
    let mut parts = Vec::from_iter(page.split(MARK));
    parts[1] = &table;
    fs::write(path, parts.join(MARK)).expect("a page that can be written");
    vec![figure(
        "all methods: the most standard errors between two, or outside the bounds",
        farthest,
        Target::AtMost(4.0),
    )]
}
