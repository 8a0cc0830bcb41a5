//! How far an execution got with a comparison that it makes again and again.

use chaos_runtime::trace::{
    Comparison, KEPT_PER_SITE, MAX_OPERAND, Operands, Trace, combine, combine_bytes, slot_of,
};

/// How far the comparisons at `site` got: first by how many passed, then by the bytes of the next.
pub fn progress(trace: &Trace, site: u32) -> u32 {
    let (mut streak, mut prefix) = (Streak::default(), 0);
    for comparison in trace.comparisons().iter().filter(|comparison| comparison.site == site) {
        streak.advance(trace, comparison);
        if !comparison.is_equal {
            prefix = prefix.max(trace.common_prefix(comparison) as u32);
        }
    }
    u32::from(streak.passed) * (MAX_OPERAND as u32 + 1) + prefix
}

/// How far a loop that compares two sequences got: the rounds that passed before the first failed.
///
/// A loop's own counter starts unequal, and a scan for one value makes no progress by finding it
/// again, so neither builds a streak.
#[derive(Clone, Copy, Default)]
struct Streak {
    pub passed: u16,
    is_over: bool,
    has_varied: bool,
    /// The low bits of what the first round compared with.
    first: u8,
}

impl Streak {
    #[inline]
    pub fn advance(&mut self, trace: &Trace, comparison: &Comparison) {
        /// How many rounds count although they all compare with the same value.
        const ALIKE: u16 = 4;
        if comparison.is_constant {
            // Among fields, a constant that passes in every round so far is a condition on all items.
            let goes_on = trace.is_of_fields && comparison.is_equal && self.passed == comparison.occurrence;
            self.passed = if goes_on { self.passed + 1 } else { self.passed.max(comparison.is_equal.into()) }
                .min(KEPT_PER_SITE);
        } else if !self.is_over {
            let compared = match comparison.operands {
                Operands::Bytes => trace.operands(comparison).1.iter().fold(0, |all, byte| all ^ byte),
                _ => comparison.right as u8,
            };
            if comparison.occurrence == 0 {
                self.first = compared;
            }
            self.has_varied |= comparison.is_equal && compared != self.first;
            // The rounds that were not kept in the trace passed, or the loop would have ended.
            let rounds = comparison.occurrence.saturating_add(comparison.is_equal.into());
            self.passed = if self.has_varied { rounds } else { rounds.min(ALIKE) };
            self.is_over = !comparison.is_equal;
        }
    }
}

/// A streak for each site. A site's first comparison restarts it, so one table serves trace after trace.
pub struct Streaks([Streak; 1024]);

impl Default for Streaks {
    fn default() -> Self {
        Self([Streak::default(); 1024])
    }
}

impl Streaks {
    /// The streak at the comparison's site, with it counted.
    #[inline]
    pub fn advance(&mut self, trace: &Trace, comparison: &Comparison) -> u16 {
        let streak = &mut self.0[slot_of(comparison.site.into(), self.0.len())];
        if comparison.occurrence == 0 {
            *streak = Streak::default();
        }
        streak.advance(trace, comparison);
        streak.passed
    }
}

/// Names a comparison together with its constant, since one shared function may see many.
#[inline]
pub fn identity(trace: &Trace, comparison: &Comparison) -> u64 {
    /// Constants that begin alike for so long count as one.
    const HEAD: usize = 32;
    let site = combine(0, comparison.site.into());
    match comparison.operands {
        Operands::Bytes if comparison.is_constant => {
            let constant = trace.operands(comparison).1;
            combine_bytes(site, &constant[..constant.len().min(HEAD)])
        }
        _ => site,
    }
}
