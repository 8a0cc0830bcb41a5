//! Input-to-state: find one operand of a comparison in the input, and put the other in its place.

use std::ops::Range;

use super::Change;
use super::leaf::{Leaf, Part, is_free};
use chaos_core::schema::{Bytes, Class, Flavor, Kind, ListStyle, Number, little_endian};
use chaos_core::text::{digits_from, find_all};
use chaos_core::{Context, Node, Value};
use chaos_runtime::trace::{Comparison, Operands, Trace};

/// The most changes that are proposed for one operand.
const MAX_CHANGES: usize = 12;

/// Keeps a fair sample of the changes that it is offered.
struct Proposals<'a> {
    changes: Vec<Change>,
    /// Changes that explain all of an operand, which are not left to the sample.
    whole: Vec<Change>,
    offered: usize,
    cx: &'a mut Context,
}

impl Proposals<'_> {
    fn offer(&mut self, change: impl FnOnce() -> Change) {
        self.offered += 1;
        if self.changes.len() < MAX_CHANGES {
            self.changes.push(change());
        } else if let Some(old) = self.changes.get_mut(self.cx.rng.below(self.offered)) {
            *old = change();
        }
    }

    fn replace_all(&mut self, node: Node<'_>, seen: &[u8], wanted: &[u8]) {
        for start in find_all(node.bytes(), seen) {
            self.splice(node, start..start + seen.len(), wanted);
        }
    }

    fn splice(&mut self, node: Node<'_>, range: Range<usize>, with: &[u8]) {
        self.offer(|| Change::Splice { at: node.index(), range, with: with.to_vec() });
    }

    fn set(&mut self, node: Node<'_>, part: Part, setting: u128) {
        self.offer(|| Change::Set(Leaf { at: node.index(), part }, setting));
    }
}

fn propose(
    value: &Value,
    cx: &mut Context,
    mut visit: impl FnMut(&mut Proposals<'_>, Node<'_>),
) -> Vec<Change> {
    let mut proposals = Proposals { changes: Vec::new(), whole: Vec::new(), offered: 0, cx };
    value.nodes().filter(|node| is_free(*node)).for_each(|node| visit(&mut proposals, node));
    proposals.changes.dedup();
    proposals.whole.into_iter().take(MAX_CHANGES).chain(proposals.changes).collect()
}

/// The changes that would write one operand of `comparison` over the other, which is a copy of some part of the input.
pub fn for_comparison(
    value: &Value,
    comparison: &Comparison,
    trace: &Trace,
    stored_is_left: bool,
    cx: &mut Context,
) -> Vec<Change> {
    let &Comparison { left, right, width, operands, .. } = comparison;
    if operands == Operands::Bytes {
        let (left, right) = trace.operands(comparison);
        let (seen, wanted) = if stored_is_left { (left, right) } else { (right, left) };
        return for_bytes(value, seen, wanted, cx);
    }
    let (seen, wanted) = if stored_is_left { (left, right) } else { (right, left) };
    for_number(value, seen, wanted, width, cx)
}

/// The changes that would turn the number `seen`, of `width` bytes, into `wanted` if it is a copy of
/// some part of the input.
pub fn for_number(value: &Value, seen: u64, wanted: u64, width: u8, cx: &mut Context) -> Vec<Change> {
    let compared = Number::new(Class::Signed, 8 * u32::from(width));
    let extended = |number: u64| compared.extend(number.into());
    // A wide comparison is often of a narrow field that was extended.
    let fits = |number: u64, bytes: usize| {
        bytes == 8 || number >> (8 * bytes) == 0 || extended(number) >> (8 * bytes - 1) == -1
    };
    let narrowest = (1..=8).find(|&bytes| fits(seen, bytes) && fits(wanted, bytes)).unwrap_or(8);
    let mut as_text = Vec::new();
    propose(value, cx, |proposals, node| match &node.shape().kind {
        Kind::Number(number) if number.width > 64 && width == 8 => {
            for part in [false, true].map(|is_high| Part::Half { is_high }) {
                if (Leaf { at: node.index(), part }).get(value) == seen.into() {
                    proposals.set(node, part, wanted.into());
                }
            }
        }
        Kind::Number(number) if number.extend(node.bits()) as u128 & compared.mask() == seen.into() => {
            let is_signed = number.class == Class::Signed;
            let setting = if is_signed { extended(wanted) as u128 & number.mask() } else { wanted.into() };
            proposals.set(node, Part::Number, setting);
            in_order(node, number, setting).into_iter().for_each(|change| proposals.offer(|| change));
        }
        Kind::Bytes(limits) if !node.is_empty() => {
            let mut widths = vec![narrowest, narrowest.next_power_of_two(), width.into()];
            widths.dedup();
            widths.iter().for_each(|&width| in_windows(proposals, node, seen, wanted, width));
            if as_text.is_empty() {
                as_text =
                    spellings(seen, wanted, extended(seen), extended(wanted), limits.flavor == Flavor::Text);
                as_text.extend(packed_spellings(seen, wanted, width));
            }
            as_text
                .iter()
                .for_each(|(seen, wanted)| proposals.replace_all(node, seen.as_bytes(), wanted.as_bytes()));
        }
        _ => {}
    })
}

/// Raising a member of a set moves it past the later ones, so a walk through the set meets another
/// in its place. This raises those too, as little as keeps the order.
fn in_order(node: Node<'_>, number: &Number, setting: u128) -> Option<Change> {
    let set = node
        .value()
        .schema()
        .has_dependents
        .then(|| node.parent())
        .flatten()
        .filter(|parent| parent.shape().is_keyed())?;
    let members =
        set.children().filter(|member| member.index() >= node.index()).zip(number.rank(setting)..=number.max);
    let passed = members.take_while(|(member, least)| number.rank(member.bits()) < *least);
    let raise = |(member, rank): (Node<'_>, u128)| {
        Change::Set(Leaf { at: member.index(), part: Part::Number }, number.at_rank(rank))
    };
    Some(passed.map(raise).collect::<Vec<_>>()).filter(|changes| changes.len() > 1).map(Change::Several)
}

fn in_windows(proposals: &mut Proposals<'_>, node: Node<'_>, seen: u64, wanted: u64, width: usize) {
    for big_endian in [false, true].into_iter().take(width.min(2)) {
        let mut stored = seen.to_le_bytes();
        if big_endian {
            stored[..width].reverse();
        }
        for offset in find_all(node.bytes(), &stored[..width]) {
            let setting = u128::from(wanted) & ((1 << (8 * width)) - 1);
            proposals.set(node, Part::Window { offset, width, big_endian }, setting);
        }
    }
}

/// The ways that two numbers could stand in text: in digits, or as characters.
fn spellings(
    seen: u64,
    wanted: u64,
    signed_seen: i128,
    signed_wanted: i128,
    is_text: bool,
) -> Vec<(String, String)> {
    let mut spellings = vec![(seen.to_string(), wanted.to_string())];
    if signed_seen < 0 || signed_wanted < 0 {
        spellings.push((signed_seen.to_string(), signed_wanted.to_string()));
    }
    if wanted > 9 && (is_text || seen > 0xf) {
        spellings.push((format!("{seen:x}"), format!("{wanted:x}")));
    }
    let character = |number: u64| u32::try_from(number).ok().and_then(char::from_u32);
    if let Some((seen, wanted)) = character(seen).zip(character(wanted)).filter(|_| seen | wanted > 0x7f) {
        spellings.push((seen.into(), wanted.into()));
    }
    spellings
}

/// A parsed number is often compared where it lies, in the upper half of its `Result` or `Option`.
fn packed_spellings(seen: u64, wanted: u64, width: u8) -> Vec<(String, String)> {
    let half = Number::new(Class::Signed, 4 * u32::from(width));
    let tags = [seen, wanted].map(|number| u128::from(number) & half.mask());
    if width < 2 || tags[0] != tags[1] || tags[0] > 1 {
        return Vec::new();
    }
    let [seen, wanted] = [seen, wanted].map(|number| number >> half.width);
    spellings(seen, wanted, half.extend(seen.into()), half.extend(wanted.into()), true)
}

/// The changes that would turn the bytes `seen` into `wanted` if they come from the input.
pub fn for_bytes(value: &Value, seen: &[u8], wanted: &[u8], cx: &mut Context) -> Vec<Change> {
    let prefix = seen.iter().zip(wanted).take_while(|(a, b)| a == b).count();
    let suffix =
        seen[prefix..].iter().rev().zip(wanted[prefix..].iter().rev()).take_while(|(a, b)| a == b).count();
    let (seen_middle, wanted_middle) =
        (&seen[prefix..seen.len() - suffix], &wanted[prefix..wanted.len() - suffix]);
    let mut changes = propose(value, cx, |proposals, node| match &node.shape().kind {
        Kind::Bytes(_) => {
            let (bytes, offered) = (node.bytes(), proposals.offered);
            proposals.replace_all(node, seen, wanted);
            // Ordered comparisons look only at as many bytes as the shorter side has.
            if bytes.len() > seen.len() && bytes.starts_with(seen) {
                proposals.splice(node, 0..bytes.len(), wanted);
            }
            if seen.is_empty() {
                proposals.splice(node, bytes.len()..bytes.len(), wanted);
            }
            if proposals.offered == offered {
                // The operand may have been put together from this string and others.
                proposals.replace_all(node, seen_middle, wanted_middle);
                for start in find_all(seen, bytes).filter(|start| start + bytes.len() > prefix).take(2) {
                    let part = wanted.get(start..(start + bytes.len()).min(wanted.len()));
                    proposals.splice(node, 0..bytes.len(), part.unwrap_or_default());
                }
            }
        }
        Kind::Number(number) => number_in_bytes(proposals, node, number, seen, wanted),
        Kind::List(_) => items_in_bytes(proposals, node, seen, wanted),
        _ => {}
    });
    changes.extend(super::template::fill(value, seen, wanted).filter(|_| value.node_count() > 1));
    changes
}

/// A number that was turned into bytes or digits before the comparison.
fn number_in_bytes(
    proposals: &mut Proposals<'_>,
    node: Node<'_>,
    number: &Number,
    seen: &[u8],
    wanted: &[u8],
) {
    let width = number.width as usize / 8;
    for big_endian in [false, true].into_iter().take(width.min(2)) {
        let reorder = |bits: u128| if big_endian { bits.swap_bytes() >> (128 - number.width) } else { bits };
        let stored = &reorder(node.bits()).to_le_bytes()[..width];
        let differing = |&start: &usize| wanted.get(start..start + width).is_some_and(|part| part != stored);
        for start in find_all(seen, stored).filter(differing).take(1) {
            let bits = little_endian(&wanted[start..start + width]);
            proposals.set(node, Part::Number, reorder(bits));
        }
    }
    if !matches!(number.class, Class::Signed | Class::Unsigned) || !wanted.iter().any(u8::is_ascii_digit) {
        return;
    }
    for start in
        find_all(seen, number.show(node.bits()).as_bytes()).filter(|&start| start < wanted.len()).take(2)
    {
        let digits =
            digits_from(wanted, start).and_then(|run| std::str::from_utf8(&wanted[start..run.end]).ok());
        if let Some(parsed) = digits.and_then(|digits| digits.parse::<i128>().ok()) {
            proposals.set(node, Part::Number, parsed as u128 & number.mask());
        }
    }
}

/// A slice of numbers or plain enums, or of arrays of them, that was compared as memory.
fn items_in_bytes(proposals: &mut Proposals<'_>, node: Node<'_>, seen: &[u8], wanted: &[u8]) {
    let is_array =
        |node: &Node<'_>| matches!(&node.shape().kind, Kind::List(list) if list.style == ListStyle::Array);
    let leaves = node.extent().skip(1).map(|index| node.value().node(index)).filter(|inner| !is_array(inner));
    let Some(first) = leaves.clone().next().filter(|first| is_free(*first)) else { return };
    let (part, width) = match &first.shape().kind {
        Kind::Number(number) => (Part::Number, number.width as usize / 8),
        Kind::Choice(variants) if variants.iter().all(|variant| variant.fields.is_empty()) => {
            (Part::Variant, 1)
        }
        Kind::Bytes(Bytes { flavor: Flavor::Array, len, .. }) if (1..=16).contains(&len.min) => {
            (Part::Window { offset: 0, width: len.min, big_endian: false }, len.min)
        }
        _ => return,
    };
    let leaves = leaves.map(|leaf| Leaf { at: leaf.index(), part });
    let memory: Vec<u8> = leaves
        .clone()
        .flat_map(|leaf| leaf.get(node.value()).to_le_bytes().into_iter().take(width))
        .collect();
    for start in find_all(&memory, seen).filter(|start| start % width == 0).take(4) {
        let settings = wanted.chunks_exact(width).map(little_endian);
        let changes = leaves
            .clone()
            .skip(start / width)
            .zip(settings)
            .map(|(leaf, setting)| Change::Set(leaf, setting));
        proposals.whole.push(Change::Several(changes.collect()));
    }
}
