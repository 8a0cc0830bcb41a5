//! Length and offset fields in bytes and text: learning them and keeping them true, as FrameShift does.
//!
//! A byte is such a field if raising it loses comparisons that the input reached, and inserting as many bytes at
//! the place that it would count to wins them back.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Probe;
use super::leaf::{is_free, longest_binary};
use super::length_field::{Field, Format, decimals, edit, pad_to_units, readings};
use super::trace::Trace;
use crate::schema::Kind;
use crate::text::splice;
use crate::{Context, Node, Value, mutate, validate};

/// How many bytes the test inserts. It keeps most alignments. In text it is one.
const GROWTH: usize = 8;

/// What a field may count: bytes, words or pairs of bytes.
const UNITS: [usize; 3] = [1, 4, 2];

/// How many places in one input are tested.
const MAX_CANDIDATES: usize = 96;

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
    /// Those of the longest run of binary data in `value`, or else of its longest text.
    pub fn learn(value: &Value, probe: &mut dyn Probe) -> Option<Self> {
        let is_text = |node: &Node<'_>| matches!(node.shape().kind, Kind::Bytes(_)) && is_free(*node);
        let binary = longest_binary(value).filter(|node| node.len() > 1);
        let node = binary.or_else(|| value.nodes().filter(is_text).max_by_key(|node| node.len()))?;
        let bytes = node.bytes();
        (binary.is_some() || decimals(bytes).next().is_some()).then_some(())?;
        probe.run(&mut value.clone()).is_traced().then_some(())?;
        let (known, trace) = (Self { at: node.index(), fields: Vec::new() }, probe.parts().0.clone());
        let mut learner = Learner { known, value, outcomes: outcomes(&trace), trace, probe };
        // The innermost record is often empty. Zeros are common, so they come last.
        let ranges = [1..=bytes.len(), 0..=0];
        let lows = 0..binary.map_or(0, Node::len);
        let stored =
            ranges.iter().flat_map(|values| lows.clone().map(move |low| readings(bytes, low, values)));
        let all = decimals(bytes).take(MAX_CANDIDATES / 8).map(|field| vec![field]).chain(stored);
        for readings in all.filter(|it| !it.is_empty()).take(MAX_CANDIDATES) {
            let is_taken =
                |field: &Field| learner.known.fields.iter().any(|it| it.place.contains(&field.place.start));
            let free: Vec<_> = readings.into_iter().filter(|field| !is_taken(field)).collect();
            let in_units = |unit: usize| {
                let counting = free.iter().filter(move |field| unit == 1 || field.format != Format::Decimal);
                counting
                    .map(move |field| Field { unit, ..field.clone() })
                    .filter(|it| it.get(bytes) <= bytes.len())
            };
            let found = UNITS.into_iter().flat_map(in_units).find_map(|field| learner.test(field));
            learner.known.fields.extend(found);
        }
        Some(learner.known).filter(|known| !known.fields.is_empty())
    }

    /// Applies a few mutations to the bytes of the input that these were learned from, the first of which changes
    /// their length. On `false` the value may be invalid and must be reverted.
    pub fn mutate(&self, value: &mut Value, cx: &mut Context) -> bool {
        const ATTEMPTS: usize = 8;
        let (mut fields, mut bytes) = (self.fields.clone(), value.node(self.at).bytes().to_vec());
        // Below 128, nothing tells a varint from a plain byte.
        if cx.rng.one_in(2) {
            let is_byte = |field: &&mut Field| field.format == Format::LittleEndian && field.place.len() == 1;
            let small = fields.iter_mut().filter(is_byte).filter(|field| bytes[field.place.start] < 0x80);
            small.for_each(|field| field.format = Format::Varint);
        }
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
        pad_to_units(&mut bytes, &mut fields);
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
        0 | 1 => (span.end..span.end, vec![0; rng.skewed(256)]),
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

impl Learner<'_> {
    fn test(&mut self, mut field: Field) -> Option<Field> {
        let bytes = self.value.node(self.known.at).bytes();
        let (len, mut raised) = (field.get(bytes), bytes.to_vec());
        let growth = if field.format == Format::Decimal { 1 } else { GROWTH };
        match field.format {
            Format::Decimal => {
                splice(&mut raised, field.place.clone(), (len + growth).to_string().as_bytes())
            }
            _ => field.set(&mut raised, len + growth).then_some(())?,
        }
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
            edit(&mut grown, &mut fields, start + len..start + len, &[0; GROWTH][..growth], true);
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
