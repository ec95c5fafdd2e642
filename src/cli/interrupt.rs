//! Ctrl-C, and a scheduler's request to terminate.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// Set by the first signal. A later one ends the program at once, unless it comes within a second, as
/// some tools send theirs twice.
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
        loop {
            let was_set = seen.load(Ordering::Relaxed);
            thread::sleep(Duration::from_secs(1));
            insist.store(was_set, Ordering::Relaxed);
        }
    });
    stop
}
