//! Ctrl-C, and a scheduler's request to terminate.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// Some tools send their signal twice, so a second one counts only after this.
const ECHO: Duration = Duration::from_secs(1);
/// Work that has not stopped by itself after this is cut off.
const GRACE: Duration = Duration::from_millis(2500);

/// Set by the first signal. The program then ends within three seconds, or at once at a later signal.
pub fn flag() -> Arc<AtomicBool> {
    let [stop, insist] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
    for signal in [SIGINT, SIGTERM] {
        if let Err(error) = flag::register_conditional_default(signal, insist.clone())
            .and_then(|_| flag::register(signal, stop.clone()))
        {
            super::report("warning", &format!("an interruption will leave no result: {error}"));
        }
    }
    let seen = stop.clone();
    thread::spawn(move || {
        while !seen.load(Ordering::Relaxed) {
            thread::sleep(Duration::from_millis(50));
        }
        thread::sleep(ECHO);
        insist.store(true, Ordering::Relaxed);
        thread::sleep(GRACE - ECHO);
        let cause = "interrupted in the middle of a long step, so no result is written; `girante run --resume` goes on from a run's last checkpoint";
        super::report("error", &cause);
        std::process::exit(super::INTERRUPTED.into());
    });
    stop
}
