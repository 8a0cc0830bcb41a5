//! Finds the tree in the draws of a function that calls itself, and so opens no spans.
//!
//! Its draws look like a loop whose rounds each begin with a choice. But `2 0 7 1 0 9` is `Add(Lit(7), Neg(Lit(9)))`. The
//! shortest samples show what the leaves draw, and those explain the next shortest, until each variant has a pattern.

use std::collections::BTreeMap;

use super::bounds;
use super::branches::{Branch, MOST_CASES};
use super::sample::{Sample, column};
use crate::drawn::Drawn;

/// A deeper sample is not read.
const DEEPEST: usize = 256;

/// How many samples with more than one call must follow the patterns. Others may not, as at a limit on the depth.
const FEWEST_TREES: usize = 8;

/// For each sample that goes on after its tree has ended, so many must not. In a plain loop most do.
const TREES_FOR_A_LOOP: usize = 8;

/// What a variant draws after its choice.
#[derive(Clone)]
pub enum Slot<'a> {
    Call,
    /// These are the samples of it.
    Draw(u64, Vec<&'a Drawn>),
}

pub struct Recursion<'a> {
    pub branch: Branch,
    pub patterns: BTreeMap<usize, Vec<Slot<'a>>>,
    head: u64,
}

/// Each sample is one outermost call, and begins with a draw of one kind.
pub fn find<'a>(mut samples: Vec<Sample<'a>>) -> Option<Recursion<'a>> {
    samples.retain(|sample| sample.is_whole && !sample.draws.is_empty());
    let head = bounds::constant(samples.iter().map(|sample| sample.draws[0].kind))?;
    samples.sort_by_key(|sample| sample.draws.len());
    let lead = bounds::lead(&column(&samples, 0))?;
    let moduli: Vec<_> =
        if lead.domain.last() < MOST_CASES { vec![None] } else { (2..=MOST_CASES).map(Some).collect() };
    moduli.into_iter().find_map(|modulus| {
        let mut recursion =
            Recursion { branch: Branch::on_each(0, lead, modulus), patterns: BTreeMap::new(), head };
        while samples.iter().any(|&sample| recursion.learn(sample).is_some()) {}
        recursion.explains(&samples).then_some(recursion)
    })
}

impl<'a> Recursion<'a> {
    /// No loop does.
    pub fn draws_after_a_call(&self) -> bool {
        self.patterns.values().any(|slots| slots.iter().rev().skip(1).any(|slot| matches!(slot, Slot::Call)))
    }

    /// Takes the pattern of its outermost variant from `sample`, if that is the only one in it without.
    fn learn(&mut self, sample: Sample<'a>) -> Option<()> {
        let variant = self.branch.variant_of(sample).filter(|it| !self.patterns.contains_key(it))?;
        let (mut rest, mut pattern) = (&sample.draws[1..], Vec::new());
        while let Some(next) = rest.first() {
            if next.kind == self.head {
                self.read(&mut rest, 0, &mut Vec::new())?;
                pattern.push(Slot::Call);
            } else {
                pattern.push(Slot::Draw(next.kind, vec![next]));
                rest = &rest[1..];
            }
        }
        self.patterns.insert(variant, pattern);
        Some(())
    }

    /// Takes one call from `rest`, and notes the variant and the slot of each draw in it.
    fn read(
        &self,
        rest: &mut &'a [Drawn],
        depth: usize,
        met: &mut Vec<(usize, usize, &'a Drawn)>,
    ) -> Option<()> {
        let variant = self.branch.variant_of(Sample { draws: rest, is_whole: true })?;
        rest.split_off_first().filter(|first| first.kind == self.head && depth < DEEPEST)?;
        self.patterns.get(&variant)?.iter().enumerate().try_for_each(|(index, slot)| match slot {
            Slot::Call => self.read(rest, depth + 1, met),
            Slot::Draw(kind, _) => {
                rest.split_off_first().filter(|it| it.kind == *kind).map(|it| met.push((variant, index, it)))
            }
        })
    }

    /// Whether the patterns hold. It fills the slots with their samples.
    fn explains(&mut self, samples: &[Sample<'a>]) -> bool {
        let (mut trees, mut loops, mut met) = (0, 0, Vec::new());
        for sample in samples {
            let mut rest = sample.draws;
            if self.read(&mut rest, 0, &mut met).is_some() {
                let has_call = sample.draws[1..].iter().any(|it| it.kind == self.head);
                (trees, loops) =
                    (trees + usize::from(has_call && rest.is_empty()), loops + usize::from(!rest.is_empty()));
            }
        }
        for (variant, index, drawn) in met {
            if let Some(Slot::Draw(_, column)) =
                self.patterns.get_mut(&variant).map(|slots| &mut slots[index])
            {
                column.push(drawn);
            }
        }
        trees >= FEWEST_TREES.max(loops * TREES_FOR_A_LOOP)
    }
}
