//! Places in an input, and changing all that lies between two.
//!
//! A position counts as the size of an input does: one for each node below the root, and one for each byte. In a file
//! it is the offset.

use std::ops::Range;

use chaos_core::schema::{Flavor, Kind};
use chaos_core::{Context, Node, Value, tokens};

use crate::operands::leaf::edit_bytes;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub node: usize,
    /// In that node's bytes.
    pub offset: usize,
}

/// Each node, with the position after its own, at which its bytes begin.
fn positioned(value: &Value) -> impl Iterator<Item = (Node<'_>, usize)> {
    value.nodes().scan(0, |next, node| Some((node, std::mem::replace(next, *next + node.bytes().len() + 1))))
}

impl Place {
    /// The last place, if `position` is beyond it.
    pub fn at(value: &Value, position: usize) -> Self {
        let holds = |(node, start): &(Node<'_>, usize)| position < start + node.bytes().len();
        let last = value.node(value.node_count() - 1);
        let (node, start) = positioned(value).find(holds).unwrap_or((last, 0));
        Self { node: node.index(), offset: position.saturating_sub(start).min(node.bytes().len()) }
    }

    pub fn position(self, value: &Value) -> usize {
        positioned(value).nth(self.node).map_or(0, |(_, start)| start) + self.offset
    }

    /// The first place in `child` that is not as in `parent`.
    pub fn of_change(parent: &Value, child: &Value) -> Self {
        // A list's new length does not tell where it has changed.
        let differs = |(old, new): &(Node<'_>, Node<'_>)| match new.shape().kind {
            _ if old.shape_id() != new.shape_id() => true,
            Kind::List(_) => false,
            Kind::Bytes(_) => old.bytes() != new.bytes(),
            _ => old.bits() != new.bits(),
        };
        let Some((old, new)) = parent.nodes().zip(child.nodes()).find(differs) else {
            return Self::at(child, child.size());
        };
        Self {
            node: new.index(),
            offset: old.bytes().iter().zip(new.bytes()).take_while(|(a, b)| a == b).count(),
        }
    }
}

/// `value` with a slight change to each number and byte at `positions` that can have one by itself.
pub fn disturbed(value: &Value, positions: Range<usize>, cx: &mut Context) -> Value {
    changed_at(value, positions, neighbour, cx)
}

/// The same, with `change` for each byte.
pub fn changed_at(value: &Value, positions: Range<usize>, change: fn(u8) -> u8, cx: &mut Context) -> Value {
    let mut changed = value.clone();
    let within = positioned(value).take_while(|&(_, start)| start <= positions.end);
    for (node, start) in within.filter(|(node, _)| node.shape().is_independent()) {
        match &node.shape().kind {
            Kind::Number(number) if start > positions.start => {
                changed.set_bits(node.index(), number.wrap(node.bits() ^ 1));
            }
            Kind::Bytes(_) if start + node.len() > positions.start => {
                edit_bytes(&mut changed, node.index(), cx, |bytes, flavor| {
                    // Text stays UTF-8, or it would be turned away before anything reads it.
                    let is_text = flavor == Flavor::Text || tokens::is_textual(bytes);
                    let end = bytes.len().min(positions.end - start);
                    let chosen = bytes[positions.start.saturating_sub(start)..end].iter_mut();
                    chosen.filter(|byte| byte.is_ascii() || !is_text).for_each(|byte| *byte = change(*byte));
                });
            }
            _ => {}
        }
    }
    changed
}

/// Letters stay letters and digits stay digits, which keeps the path through most parsers.
fn neighbour(byte: u8) -> u8 {
    if byte.is_ascii_alphabetic() { ((byte - 1) ^ 1) + 1 } else { byte ^ 1 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_position_is_one_number_or_byte() {
        let value = Value::of(&(4u8, "az9".to_owned(), 6u8)).unwrap();
        let changed = |at| disturbed(&value, at..at + 1, &mut Context::new(0));
        let typed = |at| changed(at).build::<(u8, String, u8)>().unwrap();
        let wanted =
            [(5, "az9", 6), (4, "az9", 6), (4, "bz9", 6), (4, "ay9", 6), (4, "az8", 6), (4, "az9", 7)];
        assert_eq!([0, 1, 2, 3, 4, 5].map(typed), wanted.map(|(a, text, b)| (a, text.to_owned(), b)));
        for at in [0, 2, 3, 4, 5] {
            assert_eq!(Place::of_change(&value, &changed(at)), Place::at(&value, at));
        }
    }
}
