//! Sees every panic of a child, on any thread and whether or not it is caught.

use std::backtrace::Backtrace;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};
use std::{fs, panic};

use chaos_core::run::{self, Failure, FailureKind};

use super::cause;

/// Of more panics in one execution, the first ones and the latest are kept.
const MOST_KEPT: usize = 32;
/// How long the threads that an input has started get to end. A pool's never do.
const PATIENCE: Duration = Duration::from_secs(1);

struct Seen {
    failure: Failure,
    thread: ThreadId,
    stack: Backtrace,
}

fn log() -> MutexGuard<'static, Vec<Seen>> {
    static LOG: Mutex<Vec<Seen>> = Mutex::new(Vec::new());
    LOG.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts to log panics, and their stacks if `traces`.
pub(super) fn watch(traces: bool) {
    run::install_panic_hook();
    let next = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        let payload = info.payload();
        let text =
            payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(|it| &**it));
        let (message, location) =
            (text.unwrap_or("Box<dyn Any>").into(), info.location().map(ToString::to_string));
        let failure = Failure { kind: FailureKind::Panic, message, location };
        let stack = if traces { Backtrace::force_capture() } else { Backtrace::disabled() };
        let mut log = log();
        log.truncate(MOST_KEPT - 1);
        log.push(Seen { failure, thread: thread::current().id(), stack });
        drop(log);
        next(info);
    }));
}

/// Leaves out the panics that Chaos catches on the target's behalf, as it does in a model test.
pub(super) fn ignore_expected() {
    run::on_failed_attempt(|| {
        let mut log = log();
        if let Some(latest) = log.iter().rposition(|seen| seen.thread == thread::current().id()) {
            log.remove(latest);
        }
    });
}

/// The panics of one execution.
pub(super) struct Execution {
    /// How many there were before it, if that is needed.
    threads: Option<usize>,
}

impl Execution {
    pub fn begin(fails_on_caught: bool) -> Self {
        log().clear();
        Self { threads: fails_on_caught.then(count_threads) }
    }

    /// The first panic, if that is to fail an input which has passed. A detached thread may still be on its way to it.
    pub fn caught(&self) -> Option<Failure> {
        let (before, start) = (self.threads?, Instant::now());
        while log().is_empty() && count_threads() > before && start.elapsed() < PATIENCE {
            thread::sleep(Duration::from_millis(1));
        }
        log().first().map(|seen| seen.failure.clone())
    }

    /// The stack of the panic that is `failure`, and that of another thread's which came first and may be the reason.
    pub fn trace(&self, failure: &Failure) -> String {
        let log = std::mem::take(&mut *log());
        let Some(own) = log.iter().rposition(|seen| seen.failure.location == failure.location) else {
            return String::new();
        };
        let is_elsewhere =
            |seen: &&Seen| seen.thread != log[own].thread && seen.failure.location != failure.location;
        let stacks = [Some(&log[own]), log[..own].iter().find(is_elsewhere)].into_iter().flatten();
        stacks.map(|seen| cause::of_stack(&seen.stack.to_string())).collect::<Vec<_>>().join(" after ")
    }
}

fn count_threads() -> usize {
    fs::read_dir("/proc/self/task").map_or(0, Iterator::count)
}
