//! The comparisons that one execution made.

use super::noise::Noise;
use crate::Value;
use crate::schema::little_endian;

/// How many executions of one comparison are kept in order. Of the rest only the last is.
pub const KEPT_PER_SITE: u16 = 48;

/// Longer operands are cut.
pub const MAX_OPERAND: usize = 1024;

const MAX_COMPARISONS: usize = 8192;
const MAX_OPERAND_BYTES: usize = 128 << 10;
const SLOTS: usize = 1 << 13;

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
}

#[derive(Clone, Default)]
pub struct Trace {
    comparisons: Vec<Comparison>,
    bytes: Vec<u8>,
    switches: Vec<&'static [u64]>,
    /// Whether the input was mostly fields and items, rather than text that is scanned.
    is_of_fields: bool,
    executed: u64,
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
        let words = left.as_chunks::<8>().0.iter().zip(right.as_chunks::<8>().0);
        let alike = 8 * words.take_while(|(a, b)| u64::from_ne_bytes(**a) == u64::from_ne_bytes(**b)).count();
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

#[derive(Clone, Copy, Default)]
struct Slot {
    run: u32,
    count: u16,
    /// Where the site's latest comparison is.
    latest: u16,
}

/// Collects a trace without allocating, so that it may run inside any function of the target.
pub struct Recorder {
    trace: Trace,
    slots: Box<[Slot]>,
    noise: Noise,
    run: u32,
}

impl Default for Recorder {
    fn default() -> Self {
        Self {
            trace: Trace::default(),
            slots: vec![Slot::default(); SLOTS].into(),
            noise: Noise::default(),
            run: 0,
        }
    }
}

impl Recorder {
    /// Forgets the previous trace.
    pub fn begin(&mut self) {
        let Trace { comparisons, bytes, switches, .. } = &mut self.trace;
        comparisons.clear();
        comparisons.reserve(MAX_COMPARISONS);
        bytes.clear();
        bytes.reserve(MAX_OPERAND_BYTES);
        switches.clear();
        switches.reserve(MAX_COMPARISONS);
        self.trace.executed = 0;
        self.run = self.run.wrapping_add(1);
        self.noise.has_unvetted = false;
    }

    /// Whether the trace has a comparison that may depend on where things lie in memory.
    #[inline]
    pub fn wants_vetting(&self) -> bool {
        self.noise.has_unvetted
    }

    /// Leaves out of later traces what differs from `earlier`, a trace of the same input elsewhere in memory.
    pub fn vet_against(&mut self, earlier: &Trace) {
        self.noise.vet(earlier, &self.trace);
    }

    /// Tells what the coming traces are of.
    #[inline]
    pub fn describe(&mut self, input: &Value) {
        self.trace.is_of_fields = input.size() < 2 * (input.node_count() - 1);
    }

    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// Records a comparison of numbers. If one side is a constant, it is `right`.
    #[inline]
    pub fn numbers(&mut self, site: u32, width: u8, left: u64, right: u64, is_constant: bool) {
        if width == 8 && !self.noise.admits(site) {
            return;
        }
        let (operands, is_equal) = (Operands::Numbers, left == right);
        self.put(Comparison { site, occurrence: 0, operands, width, is_constant, is_equal, left, right });
    }

    /// Records a switch on `value`. The cases are in ascending order.
    #[inline]
    pub fn switch(&mut self, site: u32, width: u8, value: u64, cases: &'static [u64]) {
        let switches = &mut self.trace.switches;
        if switches.len() == MAX_COMPARISONS {
            return;
        }
        if !switches.last().is_some_and(|last| std::ptr::eq(*last, cases)) {
            switches.push(cases);
        }
        let (operands, is_equal) = (Operands::Switch, cases.binary_search(&value).is_ok());
        let right = switches.len() as u64 - 1;
        self.put(Comparison {
            site,
            occurrence: 0,
            operands,
            width,
            is_constant: true,
            is_equal,
            left: value,
            right,
        });
    }

    /// Records a comparison of bytes. If one side is a constant, it is `right`.
    pub fn bytes(&mut self, site: u32, left: &[u8], right: &[u8], is_constant: bool, is_equal: bool) {
        let stored = &mut self.trace.bytes;
        // A long loop gets half of the room, so that what follows it is recorded too.
        let slot = &self.slots[slot_of(site.into(), SLOTS)];
        let room = if slot.run == self.run && slot.count > KEPT_PER_SITE {
            MAX_OPERAND_BYTES / 2
        } else {
            MAX_OPERAND_BYTES
        };
        if stored.len() + 2 * MAX_OPERAND > room {
            return;
        }
        let [left, right] = [left, right].map(|operand| {
            let (start, operand) = (stored.len(), &operand[..operand.len().min(MAX_OPERAND)]);
            stored.extend_from_slice(operand);
            (start as u64) << 32 | operand.len() as u64
        });
        let operands = Operands::Bytes;
        self.put(Comparison { site, occurrence: 0, operands, width: 1, is_constant, is_equal, left, right });
    }

    #[inline]
    fn put(&mut self, mut comparison: Comparison) {
        let slot = &mut self.slots[slot_of(comparison.site.into(), SLOTS)];
        if slot.run != self.run {
            *slot = Slot { run: self.run, count: 0, latest: u16::MAX };
        }
        self.trace.executed += 1;
        comparison.occurrence = slot.count;
        slot.count = slot.count.saturating_add(1);
        let all = &mut self.trace.comparisons;
        // A loop ends at the comparison that fails, so the last one matters most.
        if comparison.occurrence > KEPT_PER_SITE {
            if let Some(latest) = all.get_mut(usize::from(slot.latest)) {
                *latest = comparison;
            }
        } else if all.len() < MAX_COMPARISONS {
            slot.latest = all.len() as u16;
            all.push(comparison);
        }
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
            let (words, rest) = constant[..constant.len().min(32)].as_chunks::<8>();
            let key = words.iter().fold(site, |key, word| combine(key, u64::from_le_bytes(*word)));
            combine(combine(key, rest.len() as u64), little_endian(rest) as u64)
        }
        _ => site,
    }
}
