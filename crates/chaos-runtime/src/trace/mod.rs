//! The comparisons that one execution made.

mod gate;
mod noise;
mod recorder;
mod timeline;
mod usage;

pub(crate) use gate::Countdown;
pub use gate::Gate;
pub use recorder::Recorder;
pub use timeline::{Step, Timeline};
pub use usage::{Lookup, SiteUsage, Usage};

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
    /// Whether the numbers stand for floats, in the same order.
    pub is_of_floats: bool,
    pub left: u64,
    pub right: u64,
}

impl Comparison {
    #[inline(always)]
    fn of_numbers(site: u32, width: u8, left: u64, right: u64, is_constant: bool) -> Self {
        let (operands, is_equal) = (Operands::Numbers, left == right);
        Self { site, occurrence: 0, operands, width, is_constant, is_equal, is_of_floats: false, left, right }
    }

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
    comparisons: Vec<Comparison>,
    bytes: Vec<u8>,
    switches: Vec<&'static [u64]>,
    /// Whether the input was mostly fields and items, rather than text that is scanned.
    pub is_of_fields: bool,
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
        let alike = 8 * words.take_while(|(a, b)| a == b).count();
        alike + left[alike..].iter().zip(&right[alike..]).take_while(|(a, b)| a == b).count()
    }

    /// The same execution of the same comparison. `hint` is where another trace had it.
    #[inline]
    pub fn find(&self, site: u32, occurrence: u16, hint: usize) -> Option<&Comparison> {
        let is_same = |other: &&Comparison| other.site == site && other.occurrence == occurrence;
        self.comparisons.get(hint).filter(is_same).or_else(|| self.comparisons.iter().find(is_same))
    }

    /// Whether this trace made the comparisons of `earlier`, and passed every one that it passed.
    pub fn upholds(&self, earlier: &Trace) -> bool {
        self.comparisons.len() == earlier.comparisons.len()
            && self.comparisons.iter().zip(&earlier.comparisons).all(|(now, before)| {
                let same_case =
                    now.operands != Operands::Switch || !before.is_equal || now.left == before.left;
                now.site == before.site && now.is_equal >= before.is_equal && same_case
            })
    }
}

/// A place for `key` in a table of `slots`, which is a power of two.
#[inline]
pub fn slot_of(key: u64, slots: usize) -> usize {
    (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - slots.ilog2())) as usize
}

#[inline]
pub fn combine(key: u64, more: u64) -> u64 {
    (key.rotate_left(23) ^ more).wrapping_mul(0x2545_f491_4f6c_dd1d)
}

/// How many sites the recorder tells apart.
const SLOTS: usize = 1 << 13;

/// A site's place among those.
#[inline(always)]
fn site_slot(site: u32) -> usize {
    (site.wrapping_mul(0x9e37_79b1) >> (32 - SLOTS.ilog2())) as usize
}

/// Folds `bytes` into `key`.
#[inline]
pub fn combine_bytes(key: u64, bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let key = words.iter().fold(key, |key, &word| combine(key, u64::from_le_bytes(word)));
    combine(key, rest.iter().fold(1, |all, &byte| all << 8 | u64::from(byte)))
}
