//! What a run may spend: time, or a number of executions, which is shared out as if it were time.

use std::time::Duration;

use chaos_protocol::RunOptions;

/// What one execution counts for. The shortest turn is then 1,500 of them.
const EXECUTION: Duration = Duration::from_micros(100);
/// A turn that fails at once is charged this part of its executions, so that such turns come to an end.
const LEAST_PART: u32 = 20;

#[derive(Clone, Copy)]
pub struct Budget {
    pub total: Duration,
    runs: Option<u64>,
}

impl Budget {
    pub fn of(options: &RunOptions) -> Self {
        Self { total: options.runs.map(as_time).or(options.time).unwrap_or_default(), runs: options.runs }
    }

    /// The time and the executions that a turn of this length may take.
    pub fn limits(self, turn: Duration) -> (Option<Duration>, Option<u64>) {
        match self.runs {
            Some(_) => (None, Some(turn.as_nanos().div_ceil(EXECUTION.as_nanos()) as u64)),
            None => (Some(turn), None),
        }
    }

    /// What a turn of this length has cost, if executions are what counts.
    pub fn count(self, turn: Duration, executions: u64) -> Option<Duration> {
        self.runs.map(|_| as_time(executions).clamp(turn / LEAST_PART, turn))
    }
}

impl std::fmt::Display for Budget {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.runs {
            Some(runs) => write!(f, "{runs} executions"),
            None => write!(f, "{:?}", self.total),
        }
    }
}

fn as_time(executions: u64) -> Duration {
    EXECUTION.mul_f64(executions as f64)
}
