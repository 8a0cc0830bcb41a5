//! An estimate of the time that an execution takes, which a seeded run repeats exactly.
//!
//! Size alone will not do: a small input may send the target round a long loop, and tracing slows
//! that most. So comparisons stand in for the target's own time.

use chaos_core::Value;
use chaos_runtime::trace::Trace;

use crate::window::{LARGE, Lane, SMALL};

/// Making an input, loading it and reading its coverage. Most of a large one is only copied, and bytes are copied faster.
#[inline]
fn handling(input: &Value) -> u64 {
    const NODES_PER_UNIT: usize = 8;
    const BYTES_PER_UNIT: usize = 32;
    let (nodes, bytes) = (input.node_count() - 1, input.size() + 1 - input.node_count());
    let cost = |count: usize, whole: usize, per_unit: usize| {
        count.min(whole) + count.saturating_sub(whole) / per_unit
    };
    (32 + cost(nodes, LARGE, NODES_PER_UNIT) + cost(bytes, SMALL, BYTES_PER_UNIT)) as u64
}

/// Making an input from scratch, and the typed value from it, where a mutant only patches both.
pub(crate) fn building(input: &Value) -> u64 {
    8 * input.node_count() as u64
}

/// An untraced run, which is taken to make so many comparisons as the latest traced one did.
#[inline]
pub(crate) fn plain(input: &Value, compared: u64) -> u64 {
    handling(input) + 3 * compared / 4
}

/// A traced run, and the study of the comparisons that it kept. Those that a gate kept out are not counted.
#[inline]
pub fn traced(input: &Value, trace: &Trace) -> u64 {
    handling(input)
        + 2 * (32 + input.node_count() as u64)
        + 4 * trace.comparisons().len() as u64
        + 2 * trace.executed()
}

/// So many comparisons that a gate keeps out of a trace.
#[inline]
pub fn gated(skipped: u64) -> u64 {
    5 * skipped / 4
}

/// What it takes to work on an input that makes so many comparisons, in units of size. The parts of one file all take
/// as long to run, and differ in how many runs they need.
#[inline]
pub(crate) fn effort(input: &Value, compared: u64, lane: Lane) -> u64 {
    32 + input.size() as u64 + if lane == Lane::Part { 0 } else { compared / 8 }
}

/// A run by a stage of LibAFL's, on a mutant of an entry of this cost. It is copied, built anew and traced.
pub fn copied(cost: u64) -> u64 {
    256 + cost
}

/// Planting so many breakpoints, and lifting them again.
pub fn planting(breakpoints: usize) -> u64 {
    64 * breakpoints as u64
}

/// So many hits of breakpoints, each of which takes two signals.
#[inline]
pub fn traps(hits: u32) -> u64 {
    2000 * u64::from(hits)
}

/// Handing an input to the fork that has the breakpoints, and being woken by it.
///
/// Making that fork is not counted. It is as rare as a find, and the stage that paid would lose its next turns.
pub const ASKING: u64 = 3000;
