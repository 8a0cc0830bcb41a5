//! The time of executions that take far longer than their estimate, as when a length field has a gigabyte cleared.
//!
//! Only gross misses count. So a search without such executions goes exactly as it does without a clock.

use std::time::Duration;

/// Runs may take this many times what their work usually does, and at one stretch so many nanoseconds more.
const SLACK: f64 = 8.0;
const GRACE: f64 = 20e6;

/// The nanoseconds and the work that the usual pace starts from, which are about those of one quick run.
const PRIOR: (f64, f64) = (500.0, 100.0);

pub struct Overtime {
    /// The processor time and the total work at the latest reading.
    latest: (Duration, u64),
    /// What is left of the grace.
    credit: f64,
    /// The time so far that was within the slack, and the work. A target that is slow on every input only has a slower pace.
    usual: (f64, f64),
}

impl Default for Overtime {
    fn default() -> Self {
        Self { latest: (Duration::ZERO, 0), credit: GRACE, usual: PRIOR }
    }
}

impl Overtime {
    /// Passes over the time since the latest reading, which no run has taken.
    pub fn resume(&mut self, time: Duration, work: u64) {
        self.latest = (time, work);
    }

    /// The work that is missing from the total `work`, for it to account for `time`.
    pub fn read(&mut self, time: Duration, work: u64) -> u64 {
        let (spent, counted) =
            (time.saturating_sub(self.latest.0).as_nanos() as f64, (work - self.latest.1) as f64);
        let pace = self.usual.0 / self.usual.1;
        let allowed = SLACK * pace * counted;
        let credit = self.credit + allowed - spent;
        self.credit = credit.clamp(0.0, GRACE);
        self.usual = (self.usual.0 + spent.min(allowed), self.usual.1 + counted);
        let missing = (-credit / pace) as u64;
        self.latest = (time, work + missing);
        missing
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What each stretch of so many milliseconds and so much work is charged.
    fn charges(stretches: impl IntoIterator<Item = (u64, u64)>) -> Vec<u64> {
        let (mut overtime, mut time, mut work) = (Overtime::default(), Duration::ZERO, 0);
        let charge = |(milliseconds, counted)| {
            time += Duration::from_millis(milliseconds);
            let missing = overtime.read(time, work + counted);
            work += counted + missing;
            missing
        };
        stretches.into_iter().map(charge).collect()
    }

    #[test]
    fn an_estimate_that_is_off_by_a_few_times_is_left_alone() {
        assert!(charges([(4, 1_000_000), (4, 200_000), (15, 100)].repeat(50)).iter().all(|&it| it == 0));
    }

    #[test]
    fn one_slow_run_is_charged_at_the_usual_pace() {
        let charges = charges([(4, 1_000_000); 50].into_iter().chain([(1020, 100), (4, 1_000_000)]));
        assert!((249_000_000..=250_000_000).contains(&charges[50]) && charges[51] == 0, "{charges:?}");
    }

    #[test]
    fn slow_runs_at_the_start_do_not_become_the_usual_pace() {
        let charges = charges([(4, 1_000_000)].into_iter().chain([(30, 1000); 200]));
        assert!(charges[2..].iter().all(|&it| it > 2_000_000), "{charges:?}");
    }

    #[test]
    fn a_target_that_is_slow_on_every_input_soon_pays_nothing() {
        assert!(charges([(50, 100); 100])[20..].iter().all(|&it| it == 0));
    }
}
