//! The second thread. It measures time and memory, and reports for a thread that has failed.
//!
//! It has a stack and a `malloc` arena of its own, so it works where the failed thread cannot.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use chaos_execution::{crash, current};

use super::failure::{self, CAUSE, Cause, IS_REPORTED, SAVED, STACK, Watch};
use super::report;
use crate::flags::positive;
use crate::stack::Stack;
use crate::stats::{self, PHASE, SLOWEST_PHASE, SLOWEST_SECONDS};

const TICK: Duration = Duration::from_millis(50);
/// How long another thread has to answer.
const PATIENCE: Duration = Duration::from_secs(5);

/// The phase of the execution that has run out of time.
static OVERDUE: AtomicU64 = AtomicU64::new(0);

pub fn run(watch: &Watch) {
    let cause = wait_for_a_failure(watch);
    #[allow(unsafe_code)]
    // SAFETY: after a failure, the fuzzing thread is in a handler or parks as its execution ends.
    let input = stats::is_running().then(|| unsafe { current::current_input() }).flatten();
    let save = || watch.artifacts.as_ref().map(|artifacts| artifacts.save(cause.prefix(), input));
    let saved = SAVED.get_or_init(|| save().unwrap_or_default());
    failure::wait_until(PATIENCE, || STACK.get().is_some());
    report::print(watch, cause, STACK.get().unwrap_or(&Stack::EMPTY));
    failure::conclude(saved);
    if cause != Cause::Sanitizer {
        crash::exit(cause.status(&watch.flags));
    }
    IS_REPORTED.store(true, SeqCst);
}

fn wait_for_a_failure(watch: &Watch) -> Cause {
    let (mut phase, mut since, mut unanswered_since) = (0, Instant::now(), None);
    loop {
        thread::park_timeout(TICK);
        if let Some(cause) = CAUSE.get() {
            return *cause;
        }
        let now = PHASE.load(Relaxed);
        if now != phase || !stats::is_running() {
            (phase, since, unanswered_since) = (now, Instant::now(), None);
        }
        let seconds = since.elapsed().as_secs();
        let slowest = SLOWEST_SECONDS.fetch_max(seconds, Relaxed);
        if seconds > slowest && seconds as i64 >= watch.flags.report_slow_units {
            SLOWEST_PHASE.store(phase, Relaxed);
        }
        if positive(watch.flags.timeout).is_some_and(|limit| seconds >= limit) {
            OVERDUE.store(phase, Relaxed);
        }
        let Some(cause) = broken_limit(watch) else { continue };
        // The fuzzing thread reports it, so that the stack shown is its own.
        crash::probe(watch.process, watch.fuzzing_thread);
        let is_deaf = unanswered_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE;
        if is_deaf && chaos_runtime::sanitizer::claim_report() {
            let _ = (CAUSE.set(cause), STACK.set(Stack::EMPTY));
        }
    }
}

/// Between executions there is no input to blame.
pub fn broken_limit(watch: &Watch) -> Option<Cause> {
    let timeout = (OVERDUE.load(Relaxed) == PHASE.load(Relaxed)).then_some(Cause::Timeout);
    let is_too_large =
        positive(watch.flags.rss_limit_mb).is_some_and(|limit| stats::peak_megabytes() > limit);
    timeout.or(is_too_large.then_some(Cause::Memory)).filter(|_| stats::is_running())
}
