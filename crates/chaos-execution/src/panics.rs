//! Sees every panic of an execution, on any thread and whether or not it is caught, and traces a failure to the
//! one that began it.
//!
//! The panic hook gives a panic's text. A target may replace the hook, so the unwinder's entry point is watched too.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use chaos_core::run::{self, Failure, FailureKind};

use crate::fault::{Kind, RawFault, digest};
use crate::{crash, current};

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
    would_abort: bool,
    /// Whether its execution has had its verdict.
    is_judged: bool,
}

struct Log {
    /// The heartbeat of the execution that had the `recent` panics.
    execution: u64,
    recent: Vec<Panic>,
    /// Those of other threads that came between two executions.
    late: Vec<Panic>,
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
    late: Vec::new(),
    has_older: false,
    resumed: Vec::new(),
    caught: BTreeMap::new(),
});
/// Spares the lock while there is nothing in the log.
static HAS_NEWS: AtomicBool = AtomicBool::new(false);
static HAS_UNJUDGED: AtomicBool = AtomicBool::new(false);
static KEEPS_LATE: AtomicBool = AtomicBool::new(false);
static IS_WATCHING: AtomicBool = AtomicBool::new(false);
static LIVE_THREADS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_IN_HOOK: Cell<bool> = const { Cell::new(false) };
    /// Whether the hook has logged the panic that is about to unwind.
    static IS_LOGGED: Cell<bool> = const { Cell::new(false) };
    static WOULD_ABORT: Cell<bool> = const { Cell::new(false) };
}

/// Starts to log panics. Call it again after code that may have replaced the panic hook.
pub fn watch() {
    run::install_panic_hook();
    run::on_failed_attempt(|| {
        Log::now().latest_of_this_thread().into_iter().for_each(|it| it.is_expected = true)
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
        if WOULD_ABORT.take() {
            Log::now().latest_of_this_thread().into_iter().for_each(|it| it.would_abort = true);
        }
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
    if log.recent.len() >= MOST_RECENT {
        let middle = log.recent.remove(MOST_RECENT / 2);
        log.count(middle);
    }
    log.recent.push(Panic { fault, thread, is_expected: false, would_abort: false, is_judged: false });
    HAS_NEWS.store(true, Relaxed);
    HAS_UNJUDGED.store(true, Relaxed);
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
        for panic in std::mem::take(&mut self.recent) {
            let is_late = !panic.is_judged && panic.thread as u32 != std::process::id();
            match is_late && KEEPS_LATE.load(Relaxed) && self.late.len() < MOST_RECENT / 2 {
                true => self.late.push(panic),
                false => self.count(panic),
            }
        }
    }

    fn latest_of_this_thread(&mut self) -> Option<&mut Panic> {
        self.recent.iter_mut().rfind(|it| it.thread == crash::thread_id())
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
    let location =
        failure.location.clone().or_else(|| asserted_at(&failure.message).filter(|_| kind == Kind::Failed));
    let (mut log, mut fault) = (Log::now(), raw(kind, &failure.message, location));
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
    log.recent.iter_mut().for_each(|it| it.is_judged = true);
    log.has_older |= kind == Kind::Panic;
    fault
}

/// proptest's assertions return a message that ends in their place.
fn asserted_at(message: &str) -> Option<String> {
    let (_, place) = message.rsplit_once(" at ")?;
    place.rsplit_once(".rs:")?.1.parse::<u32>().is_ok().then(|| place.to_owned())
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

/// How many of the threads that the target has started are alive.
pub(crate) fn live_threads() -> usize {
    LIVE_THREADS.load(Relaxed)
}

/// Stands in for the panic hook by which another fuzzer's library ends the process. As there, a harness that
/// replaces the hook decides for itself what a panic means.
pub fn abort_as_the_library_would() {
    let next = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        next(info);
        WOULD_ABORT.set(true);
    }));
}

/// A panic that did not leave the target.
pub(crate) struct Caught<'a> {
    pub stack: &'a [usize],
    /// Whether it reached the hook of [`abort_as_the_library_would`].
    pub would_abort: bool,
}

/// The first panic for which `fails` holds, of those that no call has been asked about.
#[inline]
pub(crate) fn first_failing(fails: fn(Caught<'_>) -> bool) -> Option<run::Panic> {
    (HAS_UNJUDGED.load(Relaxed) && !run::is_discarding()).then(|| judge(fails))?
}

#[cold]
fn judge(fails: fn(Caught<'_>) -> bool) -> Option<run::Panic> {
    let mut log = Log::now();
    HAS_UNJUDGED.store(false, Relaxed);
    let late = std::mem::take(&mut log.late);
    log.recent.splice(..0, late);
    log.recent.iter_mut().for_each(|it| it.is_judged = true);
    let is_failing = |it: &&mut Panic| {
        !it.is_expected && fails(Caught { stack: &it.fault.stack, would_abort: it.would_abort })
    };
    let Panic { fault, .. } = log.recent.iter_mut().find(is_failing)?;
    fault.is_caught = true;
    Some(run::Panic { message: fault.message.clone(), location: fault.location.clone() })
}

/// From now on, a panic that comes after its execution has ended waits for the next call of [`first_failing`].
pub(crate) fn keep_late_panics() {
    KEEPS_LATE.store(true, Relaxed);
}
