//! The second thread. It measures time and memory, and saves the input for a thread that has failed.
//!
//! The failed thread may be inside `malloc`, or have no stack left. This one has its own arena.

use std::ffi::c_int;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::{Cause, PHASE, SLOWEST_SECONDS, Watch, is_running, report, system};
use crate::flags::positive;

/// Makes the fuzzing thread report an excess, so that the stack shown is its own.
pub const SIGNAL: c_int = libc::SIGALRM;

const TICK: Duration = Duration::from_millis(50);
/// How long a thread waits for another that may be stuck.
const PATIENCE: Duration = Duration::from_secs(5);

static KEEPER: OnceLock<Thread> = OnceLock::new();
/// The phase of the execution that has run out of time.
static OVERDUE: AtomicU64 = AtomicU64::new(0);
static WANTED: OnceLock<&str> = OnceLock::new();
static SAVED: OnceLock<String> = OnceLock::new();

pub fn start(watch: &'static Watch) -> std::io::Result<()> {
    let keeper = thread::Builder::new().name("chaos-watch".into()).spawn(move || keep(watch))?;
    KEEPER.get_or_init(|| keeper.thread().clone());
    Ok(())
}

/// Has the running input saved under this prefix, and returns the lines that say so.
pub fn save(prefix: &'static str) -> &'static str {
    WANTED.get_or_init(|| prefix);
    KEEPER.get().inspect(|keeper| keeper.unpark());
    let start = Instant::now();
    while SAVED.get().is_none() && start.elapsed() < PATIENCE * 6 {
        thread::sleep(Duration::from_millis(1));
    }
    SAVED.get().map_or("ERROR: the failing input could not be saved\n", String::as_str)
}

fn keep(watch: &'static Watch) {
    system::block_signals();
    let (mut phase, mut since) = (0, Instant::now());
    let mut unanswered_since = None;
    while WANTED.get().is_none() {
        thread::park_timeout(TICK);
        let now = PHASE.load(Relaxed);
        if now != phase || !is_running() {
            (phase, since, unanswered_since) = (now, Instant::now(), None);
        }
        let seconds = since.elapsed().as_secs();
        SLOWEST_SECONDS.fetch_max(seconds, Relaxed);
        if positive(watch.flags.timeout).is_some_and(|limit| seconds >= limit) {
            OVERDUE.store(phase, Relaxed);
        }
        if let Some(cause) = excess(watch).filter(|_| !report::is_dying()) {
            system::signal_thread(watch.fuzzing_thread, SIGNAL);
            if unanswered_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                // The target has blocked the signal or taken it over.
                report::die_with(cause, || SAVED.get_or_init(|| save_now(watch, cause.prefix())));
            }
        }
    }
    let saved = SAVED.get_or_init(|| save_now(watch, WANTED.wait()));
    wait_for_a_stuck_report();
    report::cut_short(watch, saved);
}

/// Printing a stack can allocate, which never returns if the failure was inside `malloc`.
fn wait_for_a_stuck_report() {
    const TICKS_ON_A_LOCK: u32 = 20;
    let (start, mut ticks) = (Instant::now(), 0);
    let system_call = format!("/proc/self/task/{}/syscall", report::reporter());
    let lock_wait = format!("{} ", libc::SYS_futex);
    // A symbolizer may need long for a large program.
    while ticks < TICKS_ON_A_LOCK && start.elapsed() < PATIENCE * 24 {
        thread::sleep(TICK);
        let is_waiting = std::fs::read_to_string(&system_call).is_ok_and(|call| call.starts_with(&lock_wait));
        ticks = if is_waiting { ticks + 1 } else { 0 };
    }
}

fn save_now(watch: &Watch, prefix: &str) -> String {
    watch.artifacts.as_ref().map(|artifacts| artifacts.save_running(prefix)).unwrap_or_default()
}

fn excess(watch: &Watch) -> Option<Cause> {
    if is_running() && OVERDUE.load(Relaxed) == PHASE.load(Relaxed) {
        return Some(Cause::Timeout);
    }
    positive(watch.flags.rss_limit_mb)
        .filter(|limit| system::peak_megabytes() > *limit)
        .map(|_| Cause::Memory)
}

/// Between executions there is no input to blame, and the signal comes again.
pub extern "C" fn on_signal(_: c_int) {
    if let Some(cause) = super::armed().filter(|_| is_running()).and_then(excess) {
        report::die(cause);
    }
}
