//! Getting past a directory of offsets and lengths.
//!
//! A record of such a directory does nothing until its tag, its offset and its length are all right, and the count
//! takes it in. No single change gets there. So every word that the target does not mind becomes a small number, which
//! is valid as either, in an input that is padded to hold them. Then counts are raised, and known tags are tried.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::lab::Lab;
use crate::operands::leaf::longest_binary;
use crate::operands::progress::identity;
use crate::window::LARGE;
use chaos_core::{Rng, Value, validate};
use chaos_runtime::trace::{Comparison, Operands, Trace, combine};

const WORD: usize = 4;
type Word = [u8; WORD];

/// Two of the small numbers add up to less than this.
const PADDING: usize = 256;

const FILLING_RUNS: usize = 192;
const MAX_RAISED: usize = 64;
const RAISE: u8 = 3;

/// How many places are looked at for a tag, and how many of those that take one get the known tags.
const MAX_PLACES: usize = 40;
const PLACES_TAGGED: usize = 2;
const TAGS_TRIED: usize = 160;
const MAX_TAGS: usize = 1024;

fn word_at(bytes: &[u8], index: usize) -> Word {
    std::array::from_fn(|offset| bytes[WORD * index + offset])
}

fn is_legible(word: &Word) -> bool {
    word.iter().all(|byte| (b' '..=b'~').contains(byte))
}

/// Tags are mostly letters, and the other words that matter are mostly offsets and lengths.
fn legible_first(mut words: Vec<Word>) -> Vec<Word> {
    words.sort_by_key(|word| !is_legible(word));
    words
}

/// How a format stores its numbers.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    is_wide: bool,
    big_endian: bool,
}

impl Layout {
    pub const ALL: [Self; 4] = [
        Self { is_wide: true, big_endian: true },
        Self { is_wide: true, big_endian: false },
        Self { is_wide: false, big_endian: true },
        Self { is_wide: false, big_endian: false },
    ];

    /// Wide numbers mostly locate whole tables, and narrow ones count or locate their parts.
    fn small_numbers(self, rng: &mut Rng) -> Word {
        let mut word = match self.is_wide {
            true => [(PADDING / 4 + WORD * rng.below(PADDING / 4 / WORD)) as u8, 0, 0, 0],
            false => [rng.skewed(32) as u8, 0, rng.skewed(32) as u8, 0],
        };
        if self.big_endian {
            word.reverse();
        }
        word
    }
}

/// The words that some input's path has depended on.
#[derive(Default)]
pub struct Tags(Vec<Word>);

/// The comparisons that were reached, and the constants that were matched. Zero is what a failed lookup gives.
fn milestones(trace: &Trace) -> BTreeSet<u64> {
    let of = |it: &Comparison| {
        let matched = if it.operands == Operands::Bytes { identity(trace, it) } else { it.left };
        let site = combine(0, it.site.into());
        [site, if it.is_equal && it.is_constant && matched != 0 { combine(site, matched) } else { site }]
    };
    trace.comparisons().iter().flat_map(of).collect()
}

/// How many comparisons an execution made, and which was the last.
#[derive(Clone, Copy)]
struct Path {
    executed: u64,
    last_site: Option<u32>,
}

impl Path {
    fn of(trace: &Trace) -> Self {
        Self { executed: trace.executed(), last_site: trace.comparisons().last().map(|it| it.site) }
    }
}

struct Filler<'a, 'b> {
    value: &'a Value,
    at: usize,
    bytes: Vec<u8>,
    milestones: BTreeSet<u64>,
    /// That of `bytes`.
    path: Path,
    lab: &'a mut Lab<'b>,
}

impl Tags {
    /// Learns the words of letters that matter to `value`. It takes one run for each.
    pub fn learn(&mut self, value: &Value, lab: &mut Lab<'_>) -> Option<()> {
        let mut filler = Filler::of(value, lab)?;
        let bytes = filler.bytes.clone();
        let legible = (0..bytes.len() / WORD).filter(|&index| is_legible(&word_at(&bytes, index)));
        for index in legible.take(MAX_PLACES) {
            let (word, mut changed) = (word_at(&bytes, index), bytes.clone());
            changed[WORD * index..][..WORD].fill(1);
            if !self.0.contains(&word) && filler.adopt(changed).is_none() {
                self.add(word);
            }
        }
        Some(())
    }

    fn add(&mut self, word: Word) {
        if self.0.len() < MAX_TAGS && !self.0.contains(&word) {
            self.0.push(word);
        }
    }

    /// Works on the longest run of binary data in `value`. `None` if that has no room for it.
    pub fn fill_and_tag(&mut self, value: &Value, layout: Layout, lab: &mut Lab<'_>) -> Option<()> {
        let mut filler = Filler::of(value, lab)?;
        let node = value.node(filler.at);
        filler.pad(layout)?;
        let fixed = filler.fill(node.len() / WORD, layout);
        fixed.iter().for_each(|&index| self.add(word_at(node.bytes(), index)));
        filler.raise_counts(&fixed);
        filler.try_tags(&self.0, &fixed);
        Some(())
    }
}

impl<'a, 'b> Filler<'a, 'b> {
    fn of(value: &'a Value, lab: &'a mut Lab<'b>) -> Option<Self> {
        let node = longest_binary(value).filter(|node| (2 * WORD..=LARGE).contains(&node.len()))?;
        lab.probe(value).has_run().then_some(())?;
        let (trace, bytes) = (lab.trace(), node.bytes().to_vec());
        let (milestones, path) = (milestones(trace), Path::of(trace));
        Some(Self { value, at: node.index(), bytes, milestones, path, lab })
    }

    fn rng(&mut self) -> &mut Rng {
        self.lab.rng()
    }

    fn run(&mut self, bytes: &[u8]) -> Option<&Trace> {
        let mut changed = self.value.clone();
        changed.set_bytes(self.at, bytes);
        let (is_spent, cx) = (self.lab.is_spent(), self.lab.context());
        let is_valid = !is_spent && changed.size() <= cx.limit && validate::settle(&mut changed, self.at, cx);
        (is_valid && self.lab.probe(&changed).has_run()).then(|| self.lab.trace())
    }

    /// Goes on from `bytes` if they lose no milestone.
    fn adopt(&mut self, bytes: Vec<u8>) -> Option<()> {
        let trace = self.run(&bytes)?;
        let (path, reached) = (Path::of(trace), milestones(trace));
        self.milestones.is_subset(&reached).then(|| (self.bytes, self.path) = (bytes, path))
    }

    fn with_small_numbers(&mut self, words: Range<usize>, layout: Layout) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        bytes.resize(bytes.len().max(WORD * words.end), 0);
        for word in bytes[WORD * words.start..WORD * words.end].chunks_mut(WORD) {
            word.copy_from_slice(&layout.small_numbers(self.rng()));
        }
        bytes
    }

    fn pad(&mut self, layout: Layout) -> Option<()> {
        let start = self.bytes.len().div_ceil(WORD);
        let padded = self.with_small_numbers(start..start + PADDING / WORD, layout);
        self.adopt(padded)
    }

    /// Fills as many of the first `words` as it can, from the front, and gives those that have to stay.
    fn fill(&mut self, words: usize, layout: Layout) -> Vec<usize> {
        let (mut pending, mut fixed): (Vec<_>, _) = (std::iter::once(0..words).collect(), Vec::new());
        for _ in 0..FILLING_RUNS {
            let Some(range) = pending.pop() else { break };
            let (filled, middle) =
                (self.with_small_numbers(range.clone(), layout), range.start + range.len() / 2);
            match (self.adopt(filled), range.len()) {
                (Some(()), _) => {}
                (None, 1) => fixed.push(range.start),
                (None, _) => pending.extend([middle..range.end, range.start..middle]),
            }
        }
        fixed
    }

    fn raise_counts(&mut self, fixed: &[usize]) {
        for offset in fixed.iter().flat_map(|&index| WORD * index..WORD * (index + 1)).take(MAX_RAISED) {
            let mut raised = self.bytes.clone();
            raised[offset] = raised[offset].saturating_add(RAISE);
            // A loop with another count passes other milestones, but ends up where it did.
            let Path { executed, last_site } = self.path;
            let is_longer =
                |it: &Path| it.last_site == last_site && it.executed >= executed + u64::from(RAISE);
            if let Some(path) = self.run(&raised).map(Path::of).filter(is_longer) {
                (self.bytes, self.path) = (raised, path);
            }
        }
    }

    fn run_with(&mut self, index: usize, tag: Word) -> Option<u64> {
        let mut tagged = self.bytes.clone();
        tagged[WORD * index..][..WORD].copy_from_slice(&tag);
        self.run(&tagged).map(Trace::executed)
    }

    fn try_tags(&mut self, tags: &[Word], fixed: &[usize]) {
        let own = legible_first(fixed.iter().rev().map(|&index| word_at(&self.bytes, index)).collect());
        let mut tagged = 0;
        for index in (0..self.bytes.len() / WORD).filter(|index| !fixed.contains(index)).take(MAX_PLACES) {
            // A place takes a tag if one that the input has elsewhere makes the target look closer.
            let executed = self.path.executed;
            let is_heeded = |tag: &Word| self.run_with(index, *tag).is_some_and(|now| now > executed);
            if tagged < PLACES_TAGGED && own.iter().take(4).any(is_heeded) {
                let start = self.rng().below(tags.len());
                let in_turn = legible_first([&tags[start..], &tags[..start]].concat());
                in_turn.into_iter().take(TAGS_TRIED).for_each(|tag| _ = self.run_with(index, tag));
                tagged += 1;
            }
        }
    }
}
