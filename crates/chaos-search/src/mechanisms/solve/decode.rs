//! Solving through an encoding, by learning which bytes of the input move which bits of an operand.
//!
//! In hex, base32, base64, a varint or a bit field, each byte decides a few bits of its own. So each in turn is
//! given the value that leaves the fewest bits wrong, and no format has to be known.

use super::goal::Goal;
use super::round::Round;
use crate::operands::Change;
use crate::operands::leaf::{Leaf, Part};
use chaos_runtime::trace::{Operands, Trace};

const MAX_POSITIONS: usize = 192;

/// How many bytes may leave wrong bits of their own before the operand is taken to be a hash.
const MAX_MISSES: usize = 2;

/// The longest that a number of 64 bits grows to, in bytes.
const MAX_GROWTH: usize = 10;

/// The bits in which the two operands differ.
#[derive(Clone, PartialEq)]
struct Difference(Vec<u8>);

impl Difference {
    fn at(goal: &Goal, trace: &Trace) -> Option<Self> {
        let found = goal.find(trace)?;
        if found.operands != Operands::Bytes {
            let sides = goal.observe(trace)?;
            return Some(Self((sides.left ^ sides.right).to_le_bytes().into()));
        }
        let (left, right) = trace.operands(found);
        (left.len() == right.len()).then(|| Self(left.iter().zip(right).map(|(a, b)| a ^ b).collect()))
    }

    fn bits(&self) -> u32 {
        self.0.iter().map(|byte| byte.count_ones()).sum()
    }

    fn combined(&self, other: &Self, combine: fn(u8, u8) -> u8) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(&a, &b)| combine(a, b)).collect())
    }
}

/// What trying the values of one byte came to.
enum Verdict {
    Unrelated,
    /// All the bits that it moves are right.
    Settled,
    Missed,
}

struct Decoder<'a, 'b, 'c> {
    round: &'a mut Round<'b, 'c>,
    goal: &'a Goal,
    difference: Difference,
    /// The values that were symbols of the encoding at an earlier byte.
    alphabet: Vec<u128>,
    /// Whether a byte has had no others. A later check may bar some symbols at each place, as one for UTF-8 does.
    knows_alphabet: bool,
}

impl Round<'_, '_> {
    /// Whether the bytes of the string at `at`, from about `offset` on, could be made to decode to the operand.
    pub fn decode(&mut self, goal: &Goal, at: usize, offset: usize, is_known_to_move: bool) -> bool {
        let Some(difference) = Difference::at(goal, &self.trace) else { return false };
        let start = self.base.clone();
        let flipped = start.node(at).bytes().iter().map(|byte| byte ^ u8::from(byte.is_ascii())).collect();
        let all = Change::Splice { at, range: 0..start.node(at).len(), with: flipped };
        let is_unmoved = |trace| Difference::at(goal, trace).as_ref() == Some(&difference);
        if !is_known_to_move && self.run(&all).has_run() && is_unmoved(self.lab.trace()) {
            return false;
        }
        let is_solved =
            Decoder { round: self, goal, difference, alphabet: Vec::new(), knows_alphabet: false }
                .solve(at, offset);
        if is_solved {
            self.follow_base();
        }
        self.return_to(start);
        is_solved
    }
}

impl Decoder<'_, '_, '_> {
    fn solve(&mut self, at: usize, offset: usize) -> bool {
        let mut most_related = 0;
        for _ in 0..MAX_GROWTH {
            let Some(related) = self.pass(at, offset) else { return false };
            if self.difference.bits() == 0 {
                return true;
            }
            // What no byte moves may need more bytes, as the high bits of a varint do.
            let can_grow = self.goal.comparison.operands != Operands::Bytes && related.len() > most_related;
            most_related = related.len();
            if !(self.redraw(at, &related) || (can_grow && self.lengthen(at, related[0]))) {
                return false;
            }
        }
        false
    }

    /// Settles each byte, and gives the offsets of those that move the operand.
    fn pass(&mut self, at: usize, offset: usize) -> Option<Vec<usize>> {
        let (mut related, mut misses) = (Vec::new(), 0);
        // What comes before is mostly a prefix that has to stay, which is quick to see once the alphabet is known.
        let before = offset.saturating_sub(MAX_POSITIONS / 8)..offset;
        for offset in (offset..self.round.base.node(at).len()).take(MAX_POSITIONS).chain(before) {
            match self.settle(Leaf::byte(at, offset)) {
                Verdict::Unrelated => {}
                Verdict::Settled => related.push(offset),
                Verdict::Missed if misses < MAX_MISSES => misses += 1,
                Verdict::Missed => return None,
            }
            if self.difference.bits() == 0 {
                break;
            }
        }
        Some(related)
    }

    /// Looks for a few random symbols in a row that move a wrong bit. Those of one character of UTF-8 cannot change
    /// one by one.
    fn redraw(&mut self, at: usize, related: &[usize]) -> bool {
        const ATTEMPTS: usize = 256;
        const LONGEST: usize = 6;
        (0..if self.knows_alphabet && !related.is_empty() { ATTEMPTS } else { 0 }).any(|_| {
            let (len, rng) = (self.round.base.node(at).len(), &mut self.round.lab.context().rng);
            let start = related[rng.below(related.len())];
            let range = start..len.min(start + rng.between(2, LONGEST));
            let with = range.clone().filter_map(|_| Some(*rng.choose(&self.alphabet)? as u8)).collect();
            let now = self.measure(&Change::Splice { at, range, with });
            let now = now.filter(|now| self.difference.combined(now, |old, new| old & !new).bits() > 0);
            now.map(|difference| self.keep(difference)).is_some()
        })
    }

    fn lengthen(&mut self, at: usize, offset: usize) -> bool {
        let byte = self.round.base.node(at).bytes()[offset];
        [byte | 0x80, byte].into_iter().any(|more| {
            let change = Change::Splice { at, range: offset..offset, with: vec![more] };
            self.measure(&change).map(|difference| self.keep(difference)).is_some()
        })
    }

    fn measure(&mut self, change: &Change) -> Option<Difference> {
        let is_usable = self.round.run(change).has_run() && self.round.keeps_string(change.node());
        Difference::at(self.goal, self.round.lab.trace())
            .filter(|now| is_usable && now.0.len() == self.difference.0.len())
    }

    fn keep(&mut self, difference: Difference) {
        self.difference = difference;
        self.round.rebase();
    }

    /// The bits that `setting` moves, unless they are more than one byte can stand for.
    fn effect(&mut self, leaf: Leaf, setting: u128) -> Option<Difference> {
        let now = self.measure(&Change::Set(leaf, setting))?;
        Some(now.combined(&self.difference, |a, b| a ^ b)).filter(|effect| effect.bits() <= 8)
    }

    fn settle(&mut self, leaf: Leaf) -> Verdict {
        let old = leaf.get(&self.round.base);
        let flips: Vec<_> =
            (0..8).filter_map(|bit| Some((1 << bit, self.effect(leaf, old ^ 1 << bit)?))).collect();
        if flips.len() > 1 && flips.iter().all(|(_, effect)| effect.bits() == 0) {
            return Verdict::Unrelated;
        }
        let direct: Vec<_> = flips.iter().filter(|(_, effect)| effect.bits() == 1).collect();
        if direct.len() >= 6 {
            let is_wrong = |effect: &Difference| effect.combined(&self.difference, |a, b| a & b).bits() > 0;
            let setting =
                direct.iter().filter(|(_, effect)| is_wrong(effect)).fold(old, |all, it| all ^ it.0);
            self.set(leaf, setting);
            return Verdict::Settled;
        }
        if self.knows_alphabet && matches!(self.sweep(leaf, self.alphabet.clone()), Verdict::Settled) {
            return Verdict::Settled;
        }
        let top = leaf.domain(&self.round.base, self.round.lab.context()).max;
        // A byte that nearly every value breaks is a delimiter or a magic number.
        if flips.is_empty() { Verdict::Unrelated } else { self.sweep(leaf, (0..=top).collect()) }
    }

    fn sweep(&mut self, leaf: Leaf, settings: Vec<u128>) -> Verdict {
        let (mut moved, mut symbols) = (Difference(vec![0; self.difference.0.len()]), Vec::new());
        let mut best = (self.difference.bits(), leaf.get(&self.round.base));
        for setting in settings {
            if let Some(effect) = self.effect(leaf, setting) {
                best = best.min((effect.combined(&self.difference, |a, b| a ^ b).bits(), setting));
                moved = moved.combined(&effect, |a, b| a | b);
                symbols.push(setting);
                // It has no more bits to move, and all of them are right.
                let wrong = moved.combined(&self.difference, |a, b| a & b);
                if self.knows_alphabet && 1 << moved.bits().min(8) >= self.alphabet.len() && effect == wrong {
                    break;
                }
            }
        }
        if moved.bits() == 0 {
            return Verdict::Unrelated;
        }
        self.set(leaf, best.1);
        if moved.combined(&self.difference, |a, b| a & b).bits() > 0 {
            return Verdict::Missed;
        }
        symbols.retain(|symbol| !self.alphabet.contains(symbol));
        self.knows_alphabet |= symbols.is_empty();
        self.alphabet.extend(symbols);
        Verdict::Settled
    }

    fn set(&mut self, leaf: Leaf, setting: u128) {
        debug_assert!(matches!(leaf.part, Part::Window { .. }));
        if setting != leaf.get(&self.round.base) {
            let now = self.measure(&Change::Set(leaf, setting));
            now.into_iter().for_each(|difference| self.keep(difference));
        }
    }
}
