//! What this process has done so far. A signal handler may read all of it.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use crate::flags::Flags;

/// Goes up before and after each execution, so it is odd during one.
pub static PHASE: AtomicU64 = AtomicU64::new(0);
pub static SLOWEST_SECONDS: AtomicU64 = AtomicU64::new(0);
/// The phase of the execution that is to be saved as a slow unit.
pub static SLOWEST_PHASE: AtomicU64 = AtomicU64::new(0);
pub static NEW_UNITS: AtomicU64 = AtomicU64::new(0);
static START: OnceLock<Instant> = OnceLock::new();
static PRINTS_FINAL: AtomicBool = AtomicBool::new(false);

pub fn start(flags: &Flags) {
    START.get_or_init(Instant::now);
    PRINTS_FINAL.store(flags.print_final_stats, Relaxed);
}

pub fn is_running() -> bool {
    PHASE.load(Relaxed) % 2 == 1
}

pub fn elapsed() -> Duration {
    START.get().map_or(Duration::ZERO, Instant::elapsed)
}

pub fn per_second(count: u64) -> u64 {
    count.checked_div(elapsed().as_secs()).unwrap_or(0)
}

pub fn peak_megabytes() -> u64 {
    chaos_execution::process::peak_resident() >> 20
}

pub fn print_final() {
    if PRINTS_FINAL.load(Relaxed) {
        let executions = PHASE.load(Relaxed).div_ceil(2);
        say!("stat::number_of_executed_units: {executions}");
        say!("stat::average_exec_per_sec:     {}", per_second(executions));
        say!("stat::new_units_added:          {}", NEW_UNITS.load(Relaxed));
        say!("stat::slowest_unit_time_sec:    {}", SLOWEST_SECONDS.load(Relaxed));
        say!("stat::peak_rss_mb:              {}", peak_megabytes());
    }
}
