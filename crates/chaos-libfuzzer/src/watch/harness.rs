//! Wraps a target, to mark where each execution starts and ends.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

use chaos_core::target::{Harness, Verdict};
use chaos_core::typed::Rejected;
use chaos_core::{Target, Value};
use chaos_runtime::sanitizer::Leaks;

use super::failure::{self, Cause};
use super::report;
use crate::stats::{PHASE, SLOWEST_PHASE};

/// `target`, with its executions visible to the watch. A process has one target.
pub fn watched(target: &'static Target, detect_leaks: bool) -> &'static Target {
    static INNER: OnceLock<&Target> = OnceLock::new();
    static WATCHED: OnceLock<Target> = OnceLock::new();
    INNER.get_or_init(|| {
        if detect_leaks { chaos_execution::leak_checked(target, on_leak_check) } else { target }
    });
    WATCHED.get_or_init(|| target.with_harness(|| Box::new(Watched(INNER.wait().harness()))))
}

fn on_leak_check(leaks: Leaks) {
    match leaks {
        Leaks::None => {}
        Leaks::GaveUp => {
            say!("INFO: the target keeps gathering reachable memory; leaks are now looked for only at exit")
        }
        Leaks::Found => failure::fail(Cause::Leak, 0),
    }
}

struct Watched(Box<dyn Harness>);

impl Harness for Watched {
    fn load(&mut self, value: &Value) -> Result<(), Rejected> {
        self.0.load(value)
    }

    fn patch(&mut self, value: &Value) -> Result<(), Rejected> {
        self.0.patch(value)
    }

    fn run(&mut self) -> Verdict {
        let _execution = Execution::begin();
        self.0.run()
    }
}

/// Ends even if the target panics.
struct Execution;

impl Execution {
    fn begin() -> Self {
        PHASE.store(PHASE.load(Relaxed) + 1, Relaxed);
        Self
    }
}

impl Drop for Execution {
    fn drop(&mut self) {
        // Another thread of the target has failed, and the input must stay as it is to be saved.
        while failure::has_failed() {
            std::thread::park();
        }
        if SLOWEST_PHASE.load(Relaxed) == PHASE.load(Relaxed) {
            report::save_slow_unit();
        }
        PHASE.store(PHASE.load(Relaxed) + 1, Relaxed);
    }
}
