//! Tells whether a campaign has stopped executing, so that it does not pass for one that found nothing.

use std::time::Duration;

use crate::os::Ticker;

const SHORTEST: Duration = Duration::from_secs(1);
/// A slow target is not taken to stand still before this many times its longest pause so far.
const TIMES_THE_LONGEST: u32 = 10;
/// Nor before this many times the time limit, unless that would be most of the campaign.
const TIMES_THE_LIMIT: u32 = 3;

pub struct Standstill {
    ticker: Ticker,
    elapsed: Duration,
    executions: u64,
    /// The time since the last execution began, and the longest such time between two.
    pause: Duration,
    longest_pause: Duration,
}

impl Standstill {
    pub fn new() -> Self {
        let (elapsed, executions, pause, longest_pause) = Default::default();
        Self { ticker: Ticker::start(), elapsed, executions, pause, longest_pause }
    }

    /// Takes in the number of executions so far, as must be done every few milliseconds.
    pub fn update(&mut self, executions: u64) {
        let tick = self.ticker.tick();
        (self.elapsed, self.pause) = (self.elapsed + tick, self.pause + tick);
        if executions != self.executions {
            let pause = std::mem::take(&mut self.pause);
            self.longest_pause =
                if self.executions == 0 { Duration::ZERO } else { self.longest_pause.max(pause) };
            self.executions = executions;
        }
    }

    /// For how long it has stood still, if it does.
    pub fn duration(&self, timeout: Duration) -> Option<Duration> {
        let allowed = timeout.max(SHORTEST).saturating_mul(TIMES_THE_LIMIT).min(self.elapsed / 2);
        Some(self.pause)
            .filter(|pause| *pause >= allowed.max(SHORTEST).max(self.longest_pause * TIMES_THE_LONGEST))
    }
}
