//! Clocks, and waiting.

use std::os::fd::BorrowedFd;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::time::{ClockId, Timespec, clock_gettime};

/// The time on a clock that all processes share. Safe in a signal handler.
pub fn now() -> Duration {
    clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default()
}

/// Sleeps until one of `sources` can be read or is closed, a signal arrives, or `limit` has passed.
/// Says whether it was one of the sources.
pub fn sleep_until_readable(sources: &[BorrowedFd<'_>], limit: Duration) -> bool {
    let mut watched: Vec<_> = sources.iter().map(|source| PollFd::new(source, PollFlags::IN)).collect();
    poll(&mut watched, limit.try_into().ok().as_ref()).is_ok_and(|ready| ready > 0)
}

/// Counts the time that passes between calls, but for the long gaps in which this process was held up or paused.
pub struct Ticker(Duration);

impl Ticker {
    const LONGEST_TICK: Duration = Duration::from_millis(100);

    pub fn start() -> Self {
        Self(now())
    }

    pub fn tick(&mut self) -> Duration {
        let last = std::mem::replace(&mut self.0, now());
        (self.0 - last).min(Self::LONGEST_TICK)
    }
}

/// How long the first thread of a process has been ready to run and had no core. Zero where that is not counted.
pub fn time_without_a_core(process: u32) -> Duration {
    let counts = std::fs::read_to_string(format!("/proc/{process}/schedstat")).unwrap_or_default();
    Duration::from_nanos(counts.split(' ').nth(1).and_then(|it| it.parse().ok()).unwrap_or(0))
}

/// The processor time of this process, for a loop that cannot afford a system call in each round.
#[derive(Default)]
pub struct ProcessorClock {
    tick: Timespec,
}

impl ProcessorClock {
    /// It has a reading once in each tick of the system's clock, which is a few milliseconds.
    #[inline]
    pub fn read(&mut self) -> Option<Duration> {
        let tick = clock_gettime(ClockId::MonotonicCoarse);
        (std::mem::replace(&mut self.tick, tick) != tick)
            .then(|| clock_gettime(ClockId::ProcessCPUTime).try_into().ok())?
    }
}
