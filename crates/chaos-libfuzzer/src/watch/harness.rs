//! Wraps a target, to mark where each execution starts and ends.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

use chaos_core::target::{Harness, Verdict};
use chaos_core::typed::Rejected;
use chaos_core::{Target, Value};
use chaos_execution::Leak;

use super::failure::{self, Cause};
use super::report;
use crate::stats::{self, PHASE, SLOWEST_PHASE};

/// `target`, with its executions visible to the watch. A process has one target.
pub fn watched(target: &'static Target, detect_leaks: bool) -> &'static Target {
    static INNER: OnceLock<&Target> = OnceLock::new();
    static WATCHED: OnceLock<Target> = OnceLock::new();
    INNER.get_or_init(|| if detect_leaks { chaos_execution::leak_checked(target, on_leak) } else { target });
    WATCHED.get_or_init(|| target.with_harness(|| Box::new(Watched(INNER.wait().harness()))))
}

fn on_leak(_: Leak) {
    // The last search comes after the last execution, and an artifact is saved only during one.
    let _execution = (!stats::is_running()).then(Execution::begin);
    failure::fail(Cause::Leak, 0);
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
