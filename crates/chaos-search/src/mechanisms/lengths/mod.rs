//! Length and offset fields in bytes and text: learning them and keeping them true, as FrameShift does.

mod learning;

use std::collections::HashMap;

use chaos_core::{Context, Value, mutate, validate};
pub use learning::LengthFields;

use crate::archive::Shelf;
use crate::lab::{Lab, Walk};
use crate::window::LARGE;
use crate::window::field::{Field, Format, edit, pad_to_units};

const TURN: usize = 128;
const MAX_REMEMBERED: usize = 1 << 13;

#[derive(Default)]
pub struct Lengths {
    /// By the digest of their input. They cost a few executions to learn again.
    known: HashMap<u64, Option<LengthFields>>,
}

impl Lengths {
    /// Learns which bytes of an input count which others, and then inserts and removes bytes with those fixed up.
    pub fn turn(&mut self, walk: &mut Walk, lab: &mut Lab<'_>) {
        // One more level of nesting is often no new coverage, but it is progress in a loop's comparisons.
        let closest = lab.rng().one_in(2).then(|| lab.holder(Shelf::Closeness)).flatten();
        let is_traced = closest.is_some();
        let chosen =
            closest.map(|(value, _)| value).or_else(|| lab.rng().one_in(2).then(|| lab.recent_find())?);
        let parent = chosen.unwrap_or_else(|| lab.scheduled());
        // The lengths around its windows are in their frames.
        if parent.size() > LARGE && lab.switches.windows {
            return;
        }
        if self.known.len() == MAX_REMEMBERED {
            self.known.clear();
        }
        let known =
            self.known.entry(lab.subject.digest()).or_insert_with(|| LengthFields::learn(&parent, lab));
        let Some(fields) = known.as_ref().filter(|_| walk.begin(parent.clone(), lab)) else { return };
        let mut mutant = Value::empty(parent.schema());
        mutant.copy_from(&parent);
        for _ in 0..TURN {
            mutant.revert(&parent);
            if fields.mutate(&mut mutant, lab.shared.size.max, lab.context()) {
                _ = if is_traced { lab.probe(&mutant) } else { lab.run(&mutant, false) };
            }
        }
    }
}

impl LengthFields {
    /// Applies a few mutations to the bytes of the input that these were learned from, the first of which changes
    /// their length. On `false` the value may be invalid and must be reverted.
    fn mutate(&self, value: &mut Value, max_size: usize, cx: &mut Context) -> bool {
        const ATTEMPTS: usize = 8;
        let (mut fields, mut bytes) = (self.fields.clone(), value.node(self.at).bytes().to_vec());
        // Below 128, nothing tells a varint from a plain byte.
        if cx.rng.one_in(2) {
            let is_byte = |field: &&mut Field| field.format == Format::LittleEndian && field.place.len() == 1;
            let small = fields.iter_mut().filter(is_byte).filter(|field| bytes[field.place.start] < 0x80);
            small.for_each(|field| field.format = Format::Varint);
        }
        let has_grown = cx.rng.one_in(2) && grow_record(&mut bytes, &mut fields, cx).is_some();
        // Most mutants stay near their parent's size, which would keep a record from ever needing a second length byte.
        let limit = (if has_grown { max_size } else { 0 }).max(cx.limit).max(value.size());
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
    const LONGEST_TRAILER: usize = 8;
    let Context { rng, hints, .. } = cx;
    // The innermost records are where the target has stopped, and are most often the shortest.
    fields.sort_by_key(|field| field.span.len());
    let Field { place, span, .. } = fields.get(rng.skewed(fields.len()).checked_sub(1)?)?.clone();
    // A record inside it that ends where it does must not take the new bytes too.
    fields.retain(|it| it.span.end != span.end || it.span.len() >= span.len());
    // What follows a record in the one around it may have to follow at the next level too.
    let outer_end =
        fields.iter().map(|it| it.span.end).filter(|&end| end > span.end).min().unwrap_or(bytes.len());
    let is_to_the_end = outer_end <= span.end + LONGEST_TRAILER && rng.one_in(2);
    let trailer = span.end..bytes.len().min(if is_to_the_end {
        outer_end
    } else {
        span.end + rng.skewed(LONGEST_TRAILER)
    });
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_gains_a_part_after_the_last_record_inside_it() {
        let cx = &mut Context::new(1);
        let field = |at: usize| Field { span: at + 1..3, ..Field::new(at..at + 1, Format::LittleEndian) };
        let mut grown = || {
            let mut bytes = vec![2, 1, b'a', b'!'];
            grow_record(&mut bytes, &mut vec![field(0), field(1)], cx);
            bytes
        };
        assert!((0..200).any(|_| grown() == [3, 1, b'a', b'!', b'!']));
    }
}
