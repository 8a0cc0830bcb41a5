//! Times a child's executions from outside, and samples the stack of one that is past its limit.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::record::{Phase, Record};
use crate::hang::Sample;
use crate::os;

/// A hang is sampled for this fraction of its time limit, so that a loop with long rounds is seen whole.
const SAMPLING_FRACTION: u32 = 20;
const LONGEST_SAMPLING: Duration = Duration::from_millis(500);
const SAMPLES_PER_LOOK: usize = 8;
const BETWEEN_SAMPLES: Duration = Duration::from_micros(150);
/// A child that does not answer in this time blocks the signal.
const SAMPLE_PATIENCE: Duration = Duration::from_millis(500);

/// An execution that is past its limit.
#[derive(Default)]
pub(super) struct Hang {
    /// It is missing if the target blocks the signal.
    pub input: Option<Vec<u8>>,
    pub samples: BTreeSet<Sample>,
    pub since: Duration,
}

#[derive(Default)]
pub(super) struct Stopwatch {
    /// The heartbeat of the execution that is being timed.
    pub execution: u64,
    elapsed: Duration,
    /// How long the child had waited for a core when it was first timed, and has since.
    starved: Option<(Duration, Duration)>,
    pub hang: Option<Hang>,
}

impl Stopwatch {
    /// Says whether the child is in the same execution as at the last call.
    pub fn advance(&mut self, record: &Record, process: u32, tick: Duration) -> bool {
        let execution = record.heartbeat.load(Relaxed);
        if execution != self.execution && self.hang.is_none() {
            *self = Self { execution, ..Self::default() };
            return false;
        }
        if record.heartbeat.is_in_target() {
            let waited = os::time_without_a_core(process);
            let before = self.starved.map_or(waited, |(before, _)| before);
            (self.elapsed, self.starved) =
                (self.elapsed + tick, Some((before, waited.saturating_sub(before))));
        }
        true
    }

    /// The time of the execution, without what a busy machine has added to it.
    pub fn age(&self) -> Duration {
        self.elapsed.saturating_sub(self.starved.map_or(Duration::ZERO, |(_, since)| since))
    }

    /// Gives the execution its whole time again.
    pub fn restart(&mut self) {
        (self.elapsed, self.starved) = Default::default();
    }

    /// Samples an execution that is past `limit`, and says whether that is done.
    pub fn sample(&mut self, record: &Record, limit: Duration) -> bool {
        for _ in 0..SAMPLES_PER_LOOK {
            let phase = record.sample(SAMPLE_PATIENCE);
            if phase != Some(Phase::Target) || record.sampled.load(Relaxed) != self.execution {
                if phase.is_none() {
                    self.hang.get_or_insert_with(|| Hang { since: os::now(), ..Hang::default() });
                }
                // One that ends after a sample was past its limit all the same. The signal may have woken it.
                return self.hang.is_some();
            }
            let first = || Hang { input: record.input.get(), samples: BTreeSet::new(), since: os::now() };
            self.hang.get_or_insert_with(first).samples.insert(record.addresses());
            std::thread::sleep(BETWEEN_SAMPLES);
        }
        let span = (limit / SAMPLING_FRACTION).min(LONGEST_SAMPLING);
        self.hang.as_ref().is_some_and(|hang| os::now() - hang.since >= span)
    }
}
