//! The comparisons that one execution made.

use crate::Value;
use crate::schema::little_endian;
use crate::slices::words;

/// How many executions of one comparison are kept in order. Of the rest only the last is.
pub const KEPT_PER_SITE: u16 = 48;

/// Longer operands are cut.
pub const MAX_OPERAND: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operands {
    Numbers,
    /// `left` is the value that is switched on; [`Trace::cases`] has the rest.
    Switch,
    /// [`Trace::operands`] has them.
    Bytes,
}

#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    /// The place in the code, the same in every run of one binary.
    pub site: u32,
    /// How often this site had been reached before.
    pub occurrence: u16,
    pub operands: Operands,
    /// The width of numbers, in bytes.
    pub width: u8,
    /// Whether `right` is a constant of the program.
    pub is_constant: bool,
    /// For a switch, whether some case matched.
    pub is_equal: bool,
    pub left: u64,
    pub right: u64,
}

impl Comparison {
    #[inline]
    pub fn mask(&self) -> u64 {
        u64::MAX >> (64 - 8 * u32::from(self.width))
    }

    /// How far apart two numbers are, whether they are signed or not.
    #[inline]
    pub fn distance(&self) -> u64 {
        let gap = self.left.wrapping_sub(self.right) & self.mask();
        gap.min(gap.wrapping_neg() & self.mask())
    }
}

#[derive(Clone, Default)]
pub struct Trace {
    pub(super) comparisons: Vec<Comparison>,
    pub(super) bytes: Vec<u8>,
    pub(super) switches: Vec<&'static [u64]>,
    /// Whether the input was mostly fields and items, rather than text that is scanned.
    pub(super) is_of_fields: bool,
    pub(super) executed: u64,
}

impl Trace {
    #[inline]
    pub fn comparisons(&self) -> &[Comparison] {
        &self.comparisons
    }

    /// How many comparisons were made, counting the rounds of long loops that are not kept.
    #[inline]
    pub fn executed(&self) -> u64 {
        self.executed
    }

    /// The two sides of a comparison of bytes.
    #[inline]
    pub fn operands(&self, comparison: &Comparison) -> (&[u8], &[u8]) {
        let stored = |place: u64| &self.bytes[(place >> 32) as usize..][..place as u32 as usize];
        (stored(comparison.left), stored(comparison.right))
    }

    /// What a number was compared with: one value, or every case of a switch.
    #[inline]
    pub fn cases<'a>(&'a self, comparison: &'a Comparison) -> &'a [u64] {
        match comparison.operands {
            Operands::Numbers => std::slice::from_ref(&comparison.right),
            Operands::Switch => self.switches[comparison.right as usize],
            Operands::Bytes => &[],
        }
    }

    /// How many leading bytes the two sides share; 0 for numbers.
    #[inline]
    pub fn common_prefix(&self, comparison: &Comparison) -> usize {
        if comparison.operands != Operands::Bytes {
            return 0;
        }
        let (left, right) = self.operands(comparison);
        let alike = 8 * words(left).zip(words(right)).take_while(|(a, b)| a == b).count();
        alike + left[alike..].iter().zip(&right[alike..]).take_while(|(a, b)| a == b).count()
    }

    /// The same execution of the same comparison. `hint` is where another trace had it.
    #[inline]
    pub(super) fn find(&self, site: u32, occurrence: u16, hint: usize) -> Option<&Comparison> {
        let is_same = |other: &&Comparison| other.site == site && other.occurrence == occurrence;
        self.comparisons.get(hint).filter(is_same).or_else(|| self.comparisons.iter().find(is_same))
    }

    /// Whether this trace made the comparisons of `earlier`, and passed every one that it passed.
    pub(super) fn upholds(&self, earlier: &Trace) -> bool {
        self.comparisons.len() == earlier.comparisons.len()
            && self.comparisons.iter().zip(&earlier.comparisons).all(|(now, before)| {
                let same_case =
                    now.operands != Operands::Switch || !before.is_equal || now.left == before.left;
                now.site == before.site && now.is_equal >= before.is_equal && same_case
            })
    }

    /// How far the comparisons at `site` got: first by how many passed, then by the bytes of the next.
    pub(super) fn progress(&self, site: u32) -> u32 {
        let (mut streak, mut prefix) = (Streak::default(), 0);
        for comparison in self.comparisons.iter().filter(|comparison| comparison.site == site) {
            streak.advance(self, comparison);
            if !comparison.is_equal {
                prefix = prefix.max(self.common_prefix(comparison) as u32);
            }
        }
        u32::from(streak.passed) * (MAX_OPERAND as u32 + 1) + prefix
    }
}

/// What it takes to work on an input that makes so many comparisons, in units of size.
#[inline]
pub fn effort(input: &Value, comparisons: u64) -> u64 {
    32 + input.size() as u64 + comparisons / 8
}

/// How far a loop that compares two sequences got: the rounds that passed before the first failed.
///
/// A loop's own counter starts unequal, and a scan for one value makes no progress by finding it
/// again, so neither builds a streak.
#[derive(Clone, Copy, Default)]
pub(super) struct Streak {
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
pub(super) struct Streaks([Streak; 1024]);

impl Streaks {
    pub fn new() -> Self {
        Self([Streak::default(); 1024])
    }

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

/// A place for `key` in a table of `slots`, which is a power of two.
#[inline]
pub(super) fn slot_of(key: u64, slots: usize) -> usize {
    (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - slots.ilog2())) as usize
}

#[inline]
pub(super) fn combine(key: u64, more: u64) -> u64 {
    (key.rotate_left(23) ^ more).wrapping_mul(0x2545_f491_4f6c_dd1d)
}

/// Names a comparison together with its constant, since one shared function may see many.
#[inline]
pub(super) fn identity(trace: &Trace, comparison: &Comparison) -> u64 {
    let site = combine(0, comparison.site.into());
    match comparison.operands {
        Operands::Bytes if comparison.is_constant => {
            let constant = trace.operands(comparison).1;
            let head = &constant[..constant.len().min(32)];
            let (key, rest) = (words(head).fold(site, combine), &head[head.len() / 8 * 8..]);
            combine(combine(key, rest.len() as u64), little_endian(rest) as u64)
        }
        _ => site,
    }
}
