//! Length and offset fields inside bytes: learning them, and keeping them true under mutation, as FrameShift does.
//!
//! A byte is such a field if raising it loses comparisons that the input reached, and inserting as many bytes at
//! the place that it would count to wins them back.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use super::Probe;
use super::leaf::longest_binary;
use super::trace::Trace;
use crate::schema::little_endian;
use crate::text::splice;
use crate::{Context, Value, mutate, validate};

/// How many bytes the test inserts. It keeps most alignments.
const GROWTH: usize = 8;

/// How many places in one input are tested.
const MAX_CANDIDATES: usize = 96;

#[derive(Clone, Debug, PartialEq, Eq)]
struct Field {
    place: Range<usize>,
    big_endian: bool,
    /// The bytes that it counts. For an offset they begin with the input.
    span: Range<usize>,
}

impl Field {
    fn get(&self, bytes: &[u8]) -> usize {
        let stored = &bytes[self.place.clone()];
        let number = little_endian(stored);
        (if self.big_endian { number.swap_bytes() >> (128 - 8 * stored.len()) } else { number }) as usize
    }

    /// `false`, with nothing written, if `number` does not fit.
    fn set(&self, bytes: &mut [u8], number: usize) -> bool {
        let stored = &mut bytes[self.place.clone()];
        let fits = (number as u64) >> (8 * stored.len()) == 0;
        if fits {
            stored.copy_from_slice(&number.to_le_bytes()[..stored.len()]);
            stored.chunks_mut(if self.big_endian { 8 } else { 1 }).for_each(<[u8]>::reverse);
        }
        fits
    }

    /// Follows an edit that put `added` bytes in place of `removed`. `false` if it no longer counts anything.
    fn follow(&mut self, bytes: &mut [u8], removed: &Range<usize>, added: usize, takes_end: bool) -> bool {
        let moved = |at: usize| at + added - removed.len();
        if removed.start < self.place.end && removed.end > self.place.start {
            return false;
        }
        if removed.end <= self.place.start {
            self.place = moved(self.place.start)..moved(self.place.end);
        }
        let Range { start, end } = self.span;
        if removed.start > end || (removed.start == end && !(takes_end && removed.is_empty())) {
            true
        } else if removed.start >= start && removed.end <= end {
            self.span.end = moved(end);
            self.set(bytes, self.span.len())
        } else {
            self.span = if removed.end <= start { moved(start)..moved(end) } else { return false };
            true
        }
    }
}

/// The fields of one run of bytes in one input.
#[derive(Clone, Debug)]
pub struct LengthFields {
    /// The index of the node.
    at: usize,
    fields: Vec<Field>,
}

/// How often each comparison passed and failed.
type Outcomes = BTreeMap<(u32, bool), u32>;

fn outcomes(trace: &Trace) -> Outcomes {
    let mut all = Outcomes::new();
    trace.comparisons().iter().for_each(|it| *all.entry((it.site, it.is_equal)).or_default() += 1);
    all
}

/// How a changed input did beside the original.
#[derive(Clone, Copy)]
struct Damage {
    lost: u32,
    /// How many comparisons went the same way before the first did not.
    agreed: usize,
}

struct Learner<'a> {
    known: LengthFields,
    value: &'a Value,
    trace: Trace,
    outcomes: Outcomes,
    probe: &'a mut dyn Probe,
}

impl LengthFields {
    /// Those of the longest run of binary data in `value`, if it has any.
    pub fn learn(value: &Value, probe: &mut dyn Probe) -> Option<Self> {
        let node = longest_binary(value).filter(|node| node.len() > 1)?;
        let bytes = node.bytes();
        probe.run(&mut value.clone()).is_traced().then_some(())?;
        let (known, trace) = (Self { at: node.index(), fields: Vec::new() }, probe.parts().0.clone());
        let mut learner = Learner { known, value, outcomes: outcomes(&trace), trace, probe };
        // The innermost record is often empty. Zeros are common, so they come last.
        let ranges = [1..=bytes.len(), 0..=0];
        let all =
            ranges.iter().flat_map(|values| (0..bytes.len()).map(move |low| readings(bytes, low, values)));
        for readings in all.filter(|it| !it.is_empty()).take(MAX_CANDIDATES) {
            let is_taken =
                |field: &Field| learner.known.fields.iter().any(|it| it.place.contains(&field.place.start));
            let free: Vec<_> = readings.into_iter().filter(|field| !is_taken(field)).collect();
            let found = free.into_iter().find_map(|field| learner.test(field));
            learner.known.fields.extend(found);
        }
        Some(learner.known).filter(|known| !known.fields.is_empty())
    }

    /// Applies a few mutations to the bytes of the input that these were learned from, the first of which changes
    /// their length. On `false` the value may be invalid and must be reverted.
    pub fn mutate(&self, value: &mut Value, cx: &mut Context) -> bool {
        const ATTEMPTS: usize = 8;
        let (mut fields, mut bytes) = (self.fields.clone(), value.node(self.at).bytes().to_vec());
        let limit = cx.limit.max(value.size());
        let has_grown = cx.rng.one_in(2) && grow_record(&mut bytes, &mut fields, cx).is_some();
        let (mut wanted, mut has_resized) = (cx.rng.skewed(4) - usize::from(has_grown), has_grown);
        for _ in 0..ATTEMPTS + wanted {
            if wanted == 0 {
                break;
            }
            value.set_bytes(self.at, &bytes);
            let is_mutated = mutate::bytes_at(value, self.at, cx);
            let mutant = value.node(self.at).bytes();
            if !is_mutated || (mutant.len() == bytes.len() && !has_resized) {
                continue;
            }
            let same = |pair: &(&u8, &u8)| pair.0 == pair.1;
            let prefix = bytes.iter().zip(mutant).take_while(same).count();
            let suffix =
                bytes[prefix..].iter().rev().zip(mutant[prefix..].iter().rev()).take_while(same).count();
            let (removed, added) = (prefix..bytes.len() - suffix, &mutant[prefix..mutant.len() - suffix]);
            edit(&mut bytes, &mut fields, removed, added, !cx.rng.one_in(3));
            (wanted, has_resized) = (wanted - 1, true);
        }
        value.set_bytes(self.at, &bytes);
        has_resized && value.size() <= limit && validate::settle(value, self.at, cx)
    }
}

/// Adds to the end of the span that one field counts, which is where a record lacks its next part, or nests the
/// record in itself.
fn grow_record(bytes: &mut Vec<u8>, fields: &mut Vec<Field>, cx: &mut Context) -> Option<()> {
    let Context { rng, hints, .. } = cx;
    // The innermost record is where the target has stopped, and is most often the shortest.
    let innermost = fields.iter().min_by_key(|field| field.span.len()).filter(|_| rng.one_in(2));
    let Field { place, span, .. } = innermost.or_else(|| rng.choose(fields))?.clone();
    let trailer = span.end..bytes.len().min(span.end + rng.skewed(8));
    let (removed, with) = match rng.below(6) {
        0 | 1 => (span.end..span.end, vec![0; rng.skewed(96)]),
        2 => (span.end..span.end, bytes.get(trailer)?.to_vec()),
        3 => (span.end..span.end, hints.word(rng)?.to_vec()),
        _ => {
            let start = place.start.saturating_sub(rng.pick([0, 0, 1, 2, 4])).min(span.start);
            let record = bytes.get(start..if rng.one_in(3) { span.end } else { trailer.end })?.to_vec();
            (if span.start < place.end { place.end.min(span.end)..span.end } else { span }, record)
        }
    };
    (removed.end <= bytes.len()).then(|| edit(bytes, fields, removed, &with, true))
}

/// With `takes_end`, bytes that are inserted right after a span become part of it.
fn edit(bytes: &mut Vec<u8>, fields: &mut Vec<Field>, removed: Range<usize>, with: &[u8], takes_end: bool) {
    splice(bytes, removed.clone(), with);
    if with.len() != removed.len() {
        fields.retain_mut(|field| field.follow(bytes, &removed, with.len(), takes_end));
    }
}

/// The numbers with their lowest byte at `low` that could count bytes of the input: the widest in each byte order.
fn readings(bytes: &[u8], low: usize, values: &RangeInclusive<usize>) -> Vec<Field> {
    let widest = |big_endian: bool| {
        [4, 2, 1].into_iter().find_map(|width| {
            let start = if big_endian { (low + 1).checked_sub(width)? } else { low };
            let field =
                Field { place: start..start + width, big_endian: big_endian && width > 1, span: 0..0 };
            (field.place.end <= bytes.len() && values.contains(&field.get(bytes))).then_some(field)
        })
    };
    let mut all: Vec<_> = [widest(false), widest(true)].into_iter().flatten().collect();
    all.sort_by_key(|field| std::cmp::Reverse(field.place.len()));
    all.dedup_by_key(|field| field.get(bytes));
    all
}

impl Learner<'_> {
    fn test(&mut self, mut field: Field) -> Option<Field> {
        let bytes = self.value.node(self.known.at).bytes();
        let (len, mut raised) = (field.get(bytes), bytes.to_vec());
        field.set(&mut raised, len + GROWTH).then_some(())?;
        let broken = self.damage(&raised).filter(|damage| damage.lost > 0)?;
        // It may count from after itself or a tag, from the start of its header, or from where another field points.
        let Range { start, end } = field.place;
        let after = [end + 4, end + 2, end + 1, end, start].into_iter();
        let before = [1, 2, 4].into_iter().filter_map(|header| start.checked_sub(header));
        let pointed = self.known.fields.iter().rev().take(2).flat_map(|it| [it.span.start, it.span.end]);
        let mut starts: Vec<_> = after.chain(before).chain(pointed).chain([0]).collect();
        starts.retain(|start| start + len <= bytes.len());
        starts.sort_unstable_by_key(|&start| std::cmp::Reverse(start));
        starts.dedup();
        let mut least = broken.lost;
        for start in starts {
            let mut fields = self.known.fields.clone();
            fields.push(Field { span: start..start + len, ..field.clone() });
            let mut grown = bytes.to_vec();
            edit(&mut grown, &mut fields, start + len..start + len, &[0; GROWTH], true);
            // The field of an outer record wins back only its own checks, until those inside are known too.
            let is_restored = |it: &Damage| it.lost <= broken.lost / 5 || it.agreed > broken.agreed;
            if let Some(damage) = self.damage(&grown).filter(|it| it.lost < least && is_restored(it)) {
                (least, field.span) = (damage.lost, start..start + len);
            }
            if least == 0 {
                break;
            }
        }
        (least < broken.lost).then_some(field)
    }

    fn damage(&mut self, bytes: &[u8]) -> Option<Damage> {
        let mut changed = self.value.clone();
        changed.set_bytes(self.known.at, bytes);
        let is_valid =
            !self.probe.is_spent() && validate::settle(&mut changed, self.known.at, self.probe.parts().1);
        (is_valid && self.probe.run(&mut changed).is_traced()).then_some(())?;
        let trace = self.probe.parts().0;
        let now = outcomes(trace);
        let lost = self
            .outcomes
            .iter()
            .map(|(key, count)| count.saturating_sub(now.get(key).copied().unwrap_or(0)))
            .sum();
        let pairs = self.trace.comparisons().iter().zip(trace.comparisons());
        Some(Damage {
            lost,
            agreed: pairs.take_while(|(a, b)| (a.site, a.is_equal) == (b.site, b.is_equal)).count(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_moves_the_fields_behind_it_and_resizes_the_spans_around_it() {
        // An offset to a record, a gap, and the record: a length and a body.
        let mut bytes = vec![0, 4, b'-', b'-', 2, b'a', b'b'];
        let offset = Field { place: 0..2, big_endian: true, span: 0..4 };
        let mut fields = vec![offset, Field { place: 4..5, big_endian: false, span: 5..7 }];
        edit(&mut bytes, &mut fields, 6..6, b"xyz", true);
        edit(&mut bytes, &mut fields, 2..3, b"", true);
        edit(&mut bytes, &mut fields, 9..9, b"!", false);
        assert_eq!(bytes, b"\0\x03-\x05axyzb!");
        edit(&mut bytes, &mut fields, 3..5, b"", true);
        assert_eq!(fields.len(), 1);
    }
}
