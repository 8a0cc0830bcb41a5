//! Limits on the time of one input, in a build that is slower than the one that they were meant for.

use std::fs;
use std::time::{Duration, Instant};

/// How much longer computing takes in a test, which is not optimised and runs beside others.
const SLOWDOWN: u32 = 10;
/// A busy machine can hold any input up for less than this.
const SHORTEST: Duration = Duration::from_millis(200);

#[derive(Clone, Copy)]
pub(super) struct TimeLimit {
    pub length: Duration,
    slowdown: u32,
}

impl TimeLimit {
    /// A limit that was set for tests. Zero sets none.
    pub fn for_tests(length: Duration) -> Option<Self> {
        (!length.is_zero()).then_some(Self { length, slowdown: 1 })
    }

    /// A limit that was set for fuzzing. Waiting takes no longer in a test, so only computing gets more time.
    pub fn for_fuzzing(length: Duration) -> Option<Self> {
        (!length.is_zero()).then_some(Self { length: length.max(SHORTEST), slowdown: SLOWDOWN })
    }

    pub fn remedy(self) -> &'static str {
        match self.slowdown {
            1 => "if it needs that long, set CHAOS_TIMEOUT to more seconds, or to 0 for no limit",
            _ => "if it needs that long, raise `timeout` in fuzz/chaos.toml",
        }
    }
}

/// The time that one input has used.
pub(super) struct Clock {
    used: Duration,
    last_look: Instant,
}

impl Clock {
    pub fn start() -> Self {
        Self { used: Duration::ZERO, last_look: Instant::now() }
    }

    /// Counts the time since the last call by what `process` is doing now, so it must be called often.
    pub fn is_past(&mut self, limit: TimeLimit, process: u32) -> bool {
        let elapsed = std::mem::replace(&mut self.last_look, Instant::now()).elapsed();
        self.used +=
            if limit.slowdown == 1 || is_waiting(process) { elapsed } else { elapsed / limit.slowdown };
        self.used > limit.length
    }
}

/// Whether all its threads sleep, but for the one that asks. Without `/proc`, none is taken to.
fn is_waiting(process: u32) -> bool {
    let Ok(threads) = fs::read_dir(format!("/proc/{process}/task")) else { return false };
    let states = threads.flatten().filter_map(|thread| fs::read_to_string(thread.path().join("stat")).ok());
    let awake = states.filter(|stat| !stat.rsplit(") ").next().is_some_and(|state| state.starts_with('S')));
    awake.count() <= usize::from(process == std::process::id())
}
