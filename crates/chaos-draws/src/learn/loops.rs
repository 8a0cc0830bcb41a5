//! Finds the loops of a generator.
//!
//! A place in the source that draws again and again begins the items of a list. The number before them may count them,
//! as in `for _ in 0..u.int_in_range(0..=9)?`, or a flag may stand before each, as in `while u.arbitrary()?`.

use std::collections::{BTreeSet, HashMap};

use super::bounds::{self, constant};
use super::sample::{Sample, column};
use crate::drawn::Role;
use crate::grammar::{Count, Lead};

/// The fewest rounds that a loop of a fixed length is known by. A place is often met twice by chance.
const FEWEST_FIXED: usize = 3;

/// The largest number whose remainder is looked for as a count.
const LARGEST_MODULUS: u128 = 256;

pub struct Loop<'a> {
    /// Where it begins, with its count.
    pub at: usize,
    pub count: Count,
    pub min: usize,
    pub max: usize,
    pub heads: Vec<u64>,
    pub items: Vec<Sample<'a>>,
    /// What follows it in each sample.
    pub rests: Vec<Sample<'a>>,
}

impl<'a> Loop<'a> {
    /// All its draws in each of `samples`, unless it is known why it ends.
    pub fn unexplained(&self, samples: &[Sample<'a>]) -> Vec<Sample<'a>> {
        let own = |(sample, rest): (&Sample<'a>, &Sample<'a>)| {
            sample.part(self.at, sample.draws.len() - rest.draws.len())
        };
        let is_open = self.count == Count::Unspoken && self.min < self.max;
        samples.iter().zip(&self.rests).filter(|_| is_open).map(own).collect()
    }
}

/// The list whose length, or whose first flag, the library draws at `at`.
pub fn told<'a>(samples: &[Sample<'a>], at: usize, lead: Lead) -> Loop<'a> {
    let (mut items, mut rests) = (Vec::new(), Vec::new());
    for sample in samples {
        let mut next = at + 1;
        let number =
            |next: usize| sample.draws.get(next - 1).and_then(|it| it.as_number()).map_or(0, |it| it.1);
        let (len, step) = if lead.domain.role == Role::More { (u128::MAX, 2) } else { (number(next), 1) };
        for _ in 0..len {
            if next >= sample.draws.len() || (step == 2 && number(next) == 0) {
                break;
            }
            items.push(sample.part(next, next + 1));
            next += step;
        }
        rests.push(sample.from(next));
    }
    let (count, min, max) = match lead.domain.role {
        Role::More => (Count::Flags { lead, go: 1, stop: 0 }, 0, usize::MAX),
        _ => (Count::Before(lead), lead.domain.number.min as usize, lead.domain.number.max as usize),
    };
    Loop { at, count, min, max, heads: Vec::new(), items, rests }
}

/// The loops that begin at `stop` or before, outermost first.
pub fn candidates<'a>(samples: &[Sample<'a>], stop: usize) -> impl Iterator<Item = Loop<'a>> {
    let mut heads: Vec<(usize, u64)> = Vec::new();
    let mut last_seen: HashMap<u64, (usize, bool)> = HashMap::new();
    for (at, drawn) in (0..=stop).flat_map(|at| column(samples, at).into_iter().map(move |drawn| (at, drawn)))
    {
        if drawn.role() != Role::More && last_seen.insert(drawn.kind, (usize::MAX, false)).is_none() {
            heads.push((at, drawn.kind));
        }
    }
    for (index, sample) in samples.iter().enumerate() {
        for drawn in sample.draws {
            if let Some((seen_in, recurs)) = last_seen.get_mut(&drawn.kind) {
                *recurs |= std::mem::replace(seen_in, index) == index;
            }
        }
    }
    heads.retain(|(_, kind)| last_seen[kind].1);
    heads.into_iter().filter_map(move |(at, head)| rounds_of(samples, at, head).into_loop(samples, stop))
}

/// The rounds of a loop in each sample.
struct Rounds<'a> {
    at: usize,
    head: u64,
    each: Vec<Vec<Sample<'a>>>,
    rests: Vec<Sample<'a>>,
}

fn rounds_of<'a>(samples: &[Sample<'a>], at: usize, head: u64) -> Rounds<'a> {
    let starts_in = |sample: &Sample<'_>| -> Vec<usize> {
        let end = if sample.kind(at) == Some(head) { sample.draws.len() } else { at };
        (at..end).filter(|&index| sample.draws[index].kind == head).collect()
    };
    let starts: Vec<_> = samples.iter().map(starts_in).collect();
    // The last round ends at the first draw of a kind that no earlier round has.
    let earlier =
        samples.iter().zip(&starts).filter_map(|(sample, starts)| Some(&sample.draws[at..*starts.last()?]));
    let body: BTreeSet<u64> = earlier.flatten().map(|drawn| drawn.kind).collect();
    let mut rounds = Rounds { at, head, each: Vec::new(), rests: Vec::new() };
    for (sample, starts) in samples.iter().zip(&starts) {
        let within = |&last: &usize| {
            last + sample.draws[last..].iter().take_while(|it| body.contains(&it.kind)).count()
        };
        let end = starts.last().map_or(at, within);
        let ends = starts.iter().skip(1).copied().chain([end]);
        rounds.each.push(starts.iter().zip(ends).map(|(&start, end)| sample.part(start, end)).collect());
        rounds.rests.push(sample.from(end));
    }
    rounds
}

impl<'a> Rounds<'a> {
    /// The index and the rounds of each sample in which the loop has come to its end.
    fn ended(&self) -> impl Iterator<Item = (usize, &[Sample<'a>])> {
        let all = self.each.iter().map(Vec::as_slice).enumerate();
        all.filter(|&(index, _)| self.rests[index].kind(0).is_some())
    }

    fn into_loop(self, samples: &[Sample<'a>], stop: usize) -> Option<Loop<'a>> {
        let (mut at, mut heads, mut items) = (self.at, vec![self.head], self.each.concat());
        let counted = || {
            let before = self.at.checked_sub(1)?;
            let told = |(index, rounds): (usize, &[_])| {
                Some((samples[index].draws.get(before)?.position()?, rounds.len()))
            };
            count(bounds::lead(&column(samples, before))?, &self.ended().filter_map(told).collect::<Vec<_>>())
        };
        let (count, min, max) = if let Some(fixed) = constant(self.ended().map(|(_, rounds)| rounds.len())) {
            let holds_stop = self
                .each
                .iter()
                .any(|rounds| self.at + rounds.iter().map(|it| it.draws.len()).sum::<usize>() > stop);
            (fixed >= FEWEST_FIXED && holds_stop).then_some((Count::Unspoken, fixed, fixed))?
        } else if let Some(counted) = counted() {
            at -= 1;
            counted
        } else if let Some(flags) = self.flags() {
            items = items.iter().filter(|round| round.draws.len() > 1).map(|round| round.from(1)).collect();
            heads = column(&items, 0).iter().map(|it| it.kind).collect::<BTreeSet<_>>().into_iter().collect();
            (flags, 0, usize::MAX)
        } else {
            (Count::Unspoken, 0, usize::MAX)
        };
        Some(Loop { at, count, min, max, heads, items, rests: self.rests })
    }

    /// The last round is a number alone, which has a value that it has in no other.
    fn flags(&self) -> Option<Count> {
        let lead = bounds::lead(&column(&self.each.concat(), 0))?;
        let (mut gos, mut stops, mut firsts) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
        for (last, others) in self.ended().filter_map(|(_, rounds)| rounds.split_last()) {
            stops.extend(last.draws[0].position().filter(|_| last.draws.len() == 1));
            gos.extend(others.iter().filter_map(|round| round.draws[0].position()));
            firsts.extend(others.iter().map(|round| round.kind(1)));
        }
        // A number that also chooses among items is a part of them.
        let is_flag = gos.is_disjoint(&stops) && (gos.len() == 1 || firsts.len() == 1);
        is_flag.then_some(Count::Flags { lead, go: *gos.first()?, stop: *stops.first()? })
    }
}

/// The count and the lengths that it allows, if the positions of `lead` give the lengths that go with them.
pub fn count(lead: Lead, pairs: &[(u128, usize)]) -> Option<(Count, usize, usize)> {
    let lowest = usize::try_from(lead.domain.at(0)).ok().filter(|&lowest| lowest < u32::MAX as usize);
    let moduli = (2..=LARGEST_MODULUS.min(lead.domain.last())).rev();
    let moduli = [lead.domain.last().saturating_add(1)].into_iter().chain(moduli);
    let mut rules =
        moduli.flat_map(|modulus| lowest.into_iter().chain([0, 1]).map(move |min| (modulus, min)));
    // The data that has run out gives zeros, which fit any rule. A loop may also end early for want of data.
    let telling: Vec<_> = pairs.iter().filter(|(position, _)| *position > 0).collect();
    let holds = |&(modulus, min): &(u128, usize)| {
        let breaks = |(position, len): &&&(u128, usize)| {
            (position % modulus).checked_add(min as u128) != Some(*len as u128)
        };
        !telling.is_empty() && telling.iter().filter(breaks).nth(telling.len() / 4).is_none()
    };
    let (modulus, min) = rules.find(holds)?;
    Some((
        Count::Before(lead),
        min,
        usize::try_from(modulus - 1).map_or(usize::MAX, |more| more.saturating_add(min)),
    ))
}
