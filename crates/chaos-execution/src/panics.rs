//! Sees every panic of an execution, on any thread and whether or not it is caught, and traces a failure to the
//! one that began it.
//!
//! The panic hook gives a panic's text. A target may replace the hook, so the unwinder's entry point is watched too.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use chaos_core::run::{self, Failure, FailureKind};
use chaos_core::target::{Harness, Verdict};
use chaos_core::typed::Rejected;
use chaos_core::{Target, Value};

use crate::fault::{Kind, RawFault, digest};
use crate::{crash, current, os};

/// Of a deeper stack, the two ends are kept.
const MOST_FRAMES: usize = 512;
/// Of more panics in one execution, those in the middle are only counted.
const MOST_RECENT: usize = 32;
/// These reach past the standard library's own frames.
const FRAMES_OF_A_PLACE: usize = 24;
const LONGEST_MESSAGE: usize = 256 << 10;
/// What is in the message of a panic that only passes on another: from `join`, a task's handle, or a lock.
const PASSED_ON: [&str; 4] = ["Any { .. }", "JoinError::Panic", "a scoped thread panicked", "PoisonError"];
const POISONED: [&str; 2] = ["PoisonError", "previously been poisoned"];
/// The runtime raises these on top of the panic that matters.
const FOLLOW_UPS: [&str; 2] =
    ["panic in a function that cannot unwind", "panic in a destructor during cleanup"];

struct Panic {
    fault: RawFault,
    thread: i32,
    /// Whether Chaos caught it on the target's behalf, as it does in a model test.
    is_expected: bool,
}

struct Log {
    /// The heartbeat of the execution that had the `recent` panics.
    execution: u64,
    recent: Vec<Panic>,
    /// Whether an execution before that one had any.
    has_older: bool,
    /// The stack of the latest `resume_unwind`.
    resumed: Vec<usize>,
    /// One of the panics for each place, and their number.
    caught: BTreeMap<u64, (RawFault, u64)>,
}

static LOG: Mutex<Log> = Mutex::new(Log {
    execution: 0,
    recent: Vec::new(),
    has_older: false,
    resumed: Vec::new(),
    caught: BTreeMap::new(),
});
/// Spares the lock while there is nothing in the log.
static HAS_NEWS: AtomicBool = AtomicBool::new(false);
static IS_WATCHING: AtomicBool = AtomicBool::new(false);
static LIVE_THREADS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_IN_HOOK: Cell<bool> = const { Cell::new(false) };
    /// Whether the hook has logged the panic that is about to unwind.
    static IS_LOGGED: Cell<bool> = const { Cell::new(false) };
}

/// Starts to log panics. Call it again after code that may have replaced the panic hook.
pub fn watch() {
    run::install_panic_hook();
    run::on_failed_attempt(|| {
        if let Some(latest) = Log::now().recent.iter_mut().rfind(|it| it.thread == crash::thread_id()) {
            latest.is_expected = true;
        }
    });
    IS_WATCHING.store(true, Relaxed);
    let next = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        // The next hook may be this one again.
        let is_outermost = !IS_IN_HOOK.replace(true);
        let message = info.payload_as_str().unwrap_or("Box<dyn Any>");
        if is_outermost && !FOLLOW_UPS.contains(&message) {
            add(message, info.location().map(ToString::to_string));
            IS_LOGGED.set(true);
        }
        next(info);
        IS_IN_HOOK.set(!is_outermost);
    }));
}

/// A panic is about to unwind.
#[cfg(chaos_engine)]
pub(crate) fn on_unwind() {
    if IS_LOGGED.take() || run::is_discarding() || !IS_WATCHING.load(Relaxed) {
        return;
    }
    if crash::is_called_by(panic::resume_unwind as *const (), 12) {
        Log::now().resumed = capture_stack();
    } else {
        add(RawFault::UNKNOWN_MESSAGE, None);
    }
}

fn add(message: &str, location: Option<String>) {
    let thread = crash::thread_id();
    // The hooks that make inputs run on the target's thread, between executions.
    if !current::is_running() && thread as u32 == std::process::id() {
        return;
    }
    let mut fault = RawFault { stack: capture_stack(), ..raw(Kind::Panic, message, location) };
    let mut log = Log::now();
    fault.is_aftereffect = log.recent.is_empty() && log.explains(message);
    if log.recent.len() == MOST_RECENT {
        let middle = log.recent.remove(MOST_RECENT / 2);
        log.count(middle);
    }
    log.recent.push(Panic { fault, thread, is_expected: false });
    HAS_NEWS.store(true, Relaxed);
}

fn raw(kind: Kind, message: &str, location: Option<String>) -> RawFault {
    let message = message[..message.floor_char_boundary(LONGEST_MESSAGE)].to_owned();
    let (stack, earlier_stack) = Default::default();
    RawFault { kind, message, location, stack, earlier_stack, is_caught: false, is_aftereffect: false }
}

fn capture_stack() -> Vec<usize> {
    let mut stack = Vec::with_capacity(32);
    crash::walk_target_stack(0, |address| {
        stack.push(address);
        true
    });
    if stack.len() > MOST_FRAMES {
        stack.drain(MOST_FRAMES / 2..stack.len() - MOST_FRAMES / 2);
    }
    stack
}

impl Log {
    /// The log, in which `recent` is of the latest execution.
    fn now() -> MutexGuard<'static, Self> {
        let mut log = LOG.lock().unwrap_or_else(PoisonError::into_inner);
        let execution = current::heartbeat().load(Relaxed);
        if std::mem::replace(&mut log.execution, execution) != execution {
            log.count_recent();
        }
        log
    }

    fn count_recent(&mut self) {
        self.has_older |= !self.recent.is_empty();
        self.resumed.clear();
        std::mem::take(&mut self.recent).into_iter().for_each(|panic| self.count(panic));
    }

    fn count(&mut self, Panic { fault, is_expected, .. }: Panic) {
        if !is_expected {
            let place = digest((&fault.location, &fault.stack[..fault.stack.len().min(FRAMES_OF_A_PLACE)]));
            self.caught.entry(place).or_insert((fault, 0)).1 += 1;
        }
    }

    fn explains(&self, message: &str) -> bool {
        self.has_older && POISONED.iter().any(|mark| message.contains(mark))
    }

    /// The panic that left the target as `failure`, or that was caught and raised again as such.
    fn position_of(&self, failure: &RawFault) -> Option<usize> {
        let last = |test: &dyn Fn(&RawFault) -> bool| self.recent.iter().rposition(|it| test(&it.fault));
        last(&|it| it.is_caught)
            .or_else(|| last(&|it| it.message == failure.message))
            .or_else(|| last(&|it| it.location.is_some() && it.location == failure.location))
            .or_else(|| last(&|it| it.message == RawFault::UNKNOWN_MESSAGE))
    }
}

/// The latest execution's `failure`, with the stack and the location of the panic that began it.
pub fn trace(failure: &Failure) -> RawFault {
    let kind = if failure.kind == FailureKind::Panic { Kind::Panic } else { Kind::Failed };
    let (mut log, mut fault) = (Log::now(), raw(kind, &failure.message, failure.location.clone()));
    let own = log.position_of(&fault).filter(|_| kind == Kind::Panic);
    let is_aftereffect = own == Some(0) && log.explains(&fault.message);
    let (earlier, thread) = (own.unwrap_or(log.recent.len()), crash::thread_id());
    // Beside a thread whose panic was raised again, others of its pool may have failed.
    let began_here = own.is_none_or(|own| log.recent[own].thread == thread) && log.resumed.is_empty();
    match own.map(|own| log.recent.remove(own).fault) {
        Some(own) => fault = RawFault { message: fault.message, is_aftereffect, ..own },
        None if kind == Kind::Panic => fault.stack = log.resumed.clone(),
        None => {}
    }
    let earlier = &log.recent[..earlier];
    let on_another_thread = earlier.iter().position(|it| !it.is_expected && it.thread != thread);
    if kind == Kind::Panic && PASSED_ON.iter().any(|mark| fault.message.contains(mark)) {
        let quoted =
            earlier.iter().rposition(|it| fault.message.contains(&format!("{:?}", it.fault.message)));
        if let Some(origin) = quoted.or(on_another_thread).or(earlier.len().checked_sub(1)) {
            fault = log.recent.remove(origin).fault;
        }
    } else if let Some(other) = on_another_thread.filter(|_| began_here) {
        fault.earlier_stack = earlier[other].fault.stack.clone();
    }
    // The same panic on other threads was not caught either.
    log.recent.retain(|it| it.fault.location != fault.location);
    log.has_older |= kind == Kind::Panic;
    fault
}

/// Shows `visit` the panic that is ending this process, if one is. It neither allocates nor waits.
pub(crate) fn with_fatal(visit: impl FnOnce(&RawFault)) {
    let Ok(log) = LOG.try_lock() else { return };
    let is_current = log.execution == current::heartbeat().load(Relaxed);
    if let Some(own) = log.recent.iter().rfind(|it| is_current && it.thread == crash::thread_id()) {
        visit(&own.fault);
    }
}

/// The panics that have failed no execution since the last call: one for each place, and their number.
pub fn take_caught() -> impl Iterator<Item = (u64, (RawFault, u64))> {
    let caught = HAS_NEWS.swap(false, Relaxed).then(|| {
        let mut log = Log::now();
        log.count_recent();
        std::mem::take(&mut log.caught)
    });
    caught.into_iter().flatten()
}

/// Stands for a thread from before it starts until it has ended.
#[cfg(chaos_engine)]
pub(crate) struct LiveThread(());

#[cfg(chaos_engine)]
impl LiveThread {
    pub(crate) fn count() -> Self {
        LIVE_THREADS.fetch_add(1, Relaxed);
        Self(())
    }
}

#[cfg(chaos_engine)]
impl Drop for LiveThread {
    fn drop(&mut self) {
        LIVE_THREADS.fetch_sub(1, Relaxed);
    }
}

/// `target`, failing on every panic of an execution, even one that does not leave it. A process has one target.
pub fn failing_on_caught(target: &'static Target) -> &'static Target {
    static BOTH: OnceLock<(&Target, Target)> = OnceLock::new();
    let strict = || -> Box<dyn Harness> {
        Box::new(Strict { inner: BOTH.wait().0.harness(), patience: Strict::PATIENCE })
    };
    &BOTH.get_or_init(|| (target, target.with_harness(strict))).1
}

struct Strict {
    inner: Box<dyn Harness>,
    /// How long to wait for the threads that an execution has started. It shrinks if they do not end.
    patience: Duration,
}

impl Strict {
    const PATIENCE: Duration = Duration::from_millis(200);

    /// The panic of a detached thread would otherwise be put down to a later input.
    fn await_threads(&mut self, before: usize) {
        let deadline = os::now() + self.patience;
        while LIVE_THREADS.load(Relaxed) > before {
            if os::now() > deadline {
                return self.patience /= 2;
            }
            std::thread::yield_now();
        }
    }
}

impl Harness for Strict {
    fn load(&mut self, value: &Value) -> Result<(), Rejected> {
        self.inner.load(value)
    }

    fn patch(&mut self, value: &Value) -> Result<(), Rejected> {
        self.inner.patch(value)
    }

    fn run(&mut self) -> Verdict {
        let threads = LIVE_THREADS.load(Relaxed);
        let verdict = self.inner.run();
        if LIVE_THREADS.load(Relaxed) > threads {
            self.await_threads(threads);
        }
        if !HAS_NEWS.load(Relaxed) || run::is_discarding() {
            return verdict;
        }
        let first = Log::now().recent.iter_mut().find(|it| !it.is_expected).map(|Panic { fault, .. }| {
            fault.is_caught = true;
            run::Panic { message: fault.message.clone(), location: fault.location.clone() }
        });
        first.map_or(verdict, |panic| panic.raise())
    }
}
