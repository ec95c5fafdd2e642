//! Timing that stands up to a noisy machine, and peak memory.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// Something to time, which simulates `years` years each time it is called.
pub struct Job<'a> {
    pub years: u32,
    pub run: Box<dyn FnMut() + 'a>,
}

/// The seconds per year of each job. They take turns, and each keeps its best round.
pub fn seconds_per_year<const N: usize>(jobs: [Job<'_>; N]) -> [f64; N] {
    seconds_per_year_in(15, jobs)
}

pub fn seconds_per_year_in<const N: usize>(rounds: usize, mut jobs: [Job<'_>; N]) -> [f64; N] {
    let mut best = [f64::MAX; N];
    for _ in 0..rounds {
        for (job, best) in jobs.iter_mut().zip(&mut best) {
            let began = Instant::now();
            (job.run)();
            *best = best.min(began.elapsed().as_secs_f64() / f64::from(job.years));
        }
    }
    best
}

/// A folder of the public samples, and the seconds that a script beside the benchmarks takes on them. It needs
/// `GIRANTE_PUBLIC_DATA`, and in `GIRANTE_PYTHON` an interpreter with what the script imports.
pub fn peer_seconds(script: &str, samples: &str) -> Option<(PathBuf, HashMap<String, f64>)> {
    let Some((data, python)) =
        std::env::var_os("GIRANTE_PUBLIC_DATA").zip(std::env::var_os("GIRANTE_PYTHON"))
    else {
        println!("{script}: skipped, as GIRANTE_PUBLIC_DATA or GIRANTE_PYTHON is not set");
        return None;
    };
    let (script, cases) = (
        Path::new(env!("CARGO_MANIFEST_DIR")).join("benches").join(script),
        Path::new(&data).join(samples),
    );
    let output = Command::new(python).arg(script).arg("time").arg(&cases).output().expect("Python");
    Some((cases, serde_json::from_slice(&output.stdout).expect("the peer's times")))
}

/// The program, with its tables unprinted.
pub fn girante(arguments: &[&str], out: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_girante"));
    command.args(arguments).arg("--out").arg(out).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

/// The program's peak resident memory in MB, where `/proc` tells it.
pub fn peak_memory_mb(arguments: &[&str], out: &Path) -> Option<f64> {
    let mut child = girante(arguments, out).spawn().ok()?;
    let mut peak_kb: Option<f64> = None;
    loop {
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak_kb = line.and_then(|line| line.trim_end_matches("kB").trim().parse().ok()).or(peak_kb);
        if let Some(status) = child.try_wait().ok()? {
            assert!(status.success(), "girante {arguments:?} failed");
            return peak_kb.map(|kb| kb / 1e3);
        }
        std::thread::sleep(Duration::from_millis(2));
    }
}
