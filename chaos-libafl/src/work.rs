//! An estimate of the time that an execution takes, which a seeded run repeats exactly.
//!
//! Size alone will not do: a small input may send the target round a long loop, and tracing slows
//! that most. So comparisons stand in for the target's own time.

use chaos_core::Value;
use chaos_core::solve::Trace;

/// Making an input, loading it and reading its coverage.
#[inline]
fn handling(input: &Value) -> u64 {
    32 + input.size() as u64
}

/// An untraced run, which is taken to compare as much as the latest traced one did.
#[inline]
pub(crate) fn plain(input: &Value, latest: &Trace) -> u64 {
    handling(input) + 3 * latest.executed() / 4
}

/// A traced run, and the study of the comparisons that it kept.
#[inline]
pub(crate) fn traced(input: &Value, trace: &Trace) -> u64 {
    handling(input)
        + 2 * (32 + input.node_count() as u64)
        + 4 * trace.comparisons().len() as u64
        + 2 * trace.executed()
}

/// A run by a stage of LibAFL's, on a mutant of an entry of this cost. It is copied, built anew and traced.
pub(crate) fn copied(cost: u64) -> u64 {
    256 + cost
}

/// Planting so many breakpoints, and lifting them again.
pub(crate) fn planting(breakpoints: usize) -> u64 {
    64 * breakpoints as u64
}

/// So many hits of breakpoints, each of which takes two signals.
#[inline]
pub(crate) fn traps(hits: u32) -> u64 {
    1000 * u64::from(hits)
}

/// Handing an input to the fork that has the breakpoints, and being woken by it.
///
/// Making that fork is not counted. It is as rare as a find, and the stage that paid would lose its next turns.
pub(crate) const ASKING: u64 = 2000;
