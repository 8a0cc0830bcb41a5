//! Numbers, the bytes of a run and the characters of a string, all seen as scalars with an aim.

use super::edit::Edit;
use crate::schema::{Class, Flavor, Kind, Number};
use crate::slices::runs_by;
use crate::{Node, Value};

#[derive(Clone, Copy)]
pub struct Slot {
    /// The node that it is, or is in.
    pub at: usize,
    /// Its position among the bytes or characters of that node.
    pub position: usize,
    pub number: &'static Number,
    pub bits: u128,
    /// The simplest bits that it could hold.
    pub aim: u128,
    is_letter: bool,
}

const BYTE: Number = Number::new(Class::Unsigned, 8);
const CHARACTER: Number = Number::new(Class::Char, 32);

/// In text, `a` to `z` are simplest, then the rest of printable ASCII, then control characters.
pub fn letter_rank(code: u128) -> u128 {
    match code {
        0x61..=0x7a => code - 0x61,
        0x20..=0x60 => code - 0x20 + 26,
        0x7b..=0x7f => code - 0x20,
        0..=0x1f => code + 0x60,
        _ => code,
    }
}

fn letter_at(rank: u128) -> u128 {
    (0..0x80).find(|&code| letter_rank(code) == rank).unwrap_or(rank)
}

impl Slot {
    pub fn of_number(node: Node<'_>, number: &'static Number, default: Option<Node<'_>>) -> Self {
        let aim = default.map_or(number.simplest(), Node::bits);
        Self { at: node.index(), position: 0, number, bits: node.bits(), aim, is_letter: false }
    }

    /// The slots of `node` itself, without those of its children.
    pub fn all_of(node: Node<'_>, default: Option<Node<'_>>) -> Vec<Self> {
        let flavor = match &node.shape().kind {
            Kind::Number(number) => return vec![Self::of_number(node, number, default)],
            Kind::Bytes(limits) => limits.flavor,
            _ => return Vec::new(),
        };
        let (at, aim) = (node.index(), flavor.simplest_byte().into());
        let number = if flavor == Flavor::Text { &CHARACTER } else { &BYTE };
        let slot = |(position, bits)| Self { at, position, number, bits, aim, is_letter: aim != 0 };
        units(node).into_iter().map(u128::from).enumerate().map(slot).collect()
    }

    /// Whether it is a quantity, which can be added to.
    pub fn is_integer(&self) -> bool {
        matches!(self.number.class, Class::Signed | Class::Unsigned) && !self.is_letter
    }

    pub fn is_float(&self) -> bool {
        self.number.class == Class::Float
    }

    fn rank(&self, bits: u128) -> u128 {
        if self.is_letter { letter_rank(bits) } else { self.number.rank(bits) }
    }

    /// How many values lie between it and its aim, counting itself.
    pub fn distance(&self) -> u128 {
        self.rank(self.bits).abs_diff(self.rank(self.aim))
    }

    pub fn is_below(&self) -> bool {
        self.rank(self.bits) < self.rank(self.aim)
    }

    /// The bits at this distance from the aim, if they are allowed.
    pub fn at_distance(&self, distance: u128, is_below: bool) -> Option<u128> {
        let aim = self.rank(self.aim);
        let rank = if is_below { aim.checked_sub(distance) } else { aim.checked_add(distance) };
        let rank = rank.filter(|&rank| rank <= self.number.mask())?;
        let bits = if self.is_letter { letter_at(rank) } else { self.number.at_rank(rank) };
        self.number.allows(bits).then_some(bits)
    }

    /// Sorts integers as 0, 1, -1, 2, -2, and floats first by their digits after the point.
    pub fn remoteness(&self) -> (u16, u128, bool) {
        if !self.is_float() || self.bits == self.aim {
            return (0, self.distance(), self.is_below());
        }
        let (float, sign) = (self.number.to_f64(self.bits), self.bits & self.number.sign_bit());
        match self.decimals() {
            Some(decimals) => {
                (decimals, (float - self.number.to_f64(self.aim)).abs().to_bits().into(), sign != 0)
            }
            None if float.is_infinite() => (u16::MAX - 1, 0, sign != 0),
            None => (u16::MAX, (self.bits ^ sign) ^ self.number.bits_of_f64(f64::NAN), sign != 0),
        }
    }

    /// The digits after the point in the shortest spelling of a finite float.
    pub fn decimals(&self) -> Option<u16> {
        let float = self.number.to_f64(self.bits);
        let text = if self.number.width == 32 { (float as f32).to_string() } else { float.to_string() };
        float.is_finite().then(|| text.split_once('.').map_or(0, |(_, decimals)| decimals.len() as u16))
    }

    /// Its bits after adding `amount`, wrapping around at the ends of its type.
    pub fn plus(&self, amount: i128) -> u128 {
        self.bits.wrapping_add(amount as u128) & self.number.mask()
    }

    pub fn quantity(&self) -> i128 {
        self.number.extend(self.bits)
    }
}

/// The characters of a string, or the bytes of any other run.
pub fn units(node: Node<'_>) -> Vec<u32> {
    match is_text(node) {
        true => String::from_utf8_lossy(node.bytes()).chars().map(u32::from).collect(),
        false => node.bytes().iter().copied().map(u32::from).collect(),
    }
}

/// The edit that makes `units` the content of `node`.
pub fn set_units(node: Node<'_>, units: &[u32]) -> (usize, Edit) {
    let bytes = match is_text(node) {
        true => units.iter().copied().filter_map(char::from_u32).collect::<String>().into_bytes(),
        false => units.iter().map(|&unit| unit as u8).collect(),
    };
    (node.index(), Edit::Bytes(bytes))
}

fn is_text(node: Node<'_>) -> bool {
    matches!(&node.shape().kind, Kind::Bytes(limits) if limits.flavor == Flavor::Text)
}

/// The edits that give these slots, which are in order, these bits.
pub fn assign(value: &Value, changes: &[(&Slot, u128)]) -> Vec<(usize, Edit)> {
    let edit = |in_one_node: &[(&Slot, u128)]| {
        let (slot, bits) = in_one_node[0];
        let node = value.node(slot.at);
        if node.as_bytes().is_none() {
            return (slot.at, Edit::Bits(bits));
        }
        let mut units = units(node);
        in_one_node.iter().for_each(|&(slot, bits)| units[slot.position] = bits as u32);
        set_units(node, &units)
    };
    runs_by(changes, |(slot, _)| slot.at).map(edit).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_character_has_a_rank_of_its_own() {
        assert!((0..0x200).all(|code| letter_at(letter_rank(code)) == code));
        assert_eq!([0, 25, 26].map(letter_at), [b'a', b'z', b' '].map(u128::from));
    }
}
