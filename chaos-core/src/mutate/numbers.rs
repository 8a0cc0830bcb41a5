//! Mutating integers, floats, `bool` and `char`.

use super::characters;
use crate::schema::{Class, Kind, Number};
use crate::{Context, Rng, Value};

#[derive(Clone, Copy)]
pub(crate) enum Move {
    Boundary,
    Step,
    FlipBit,
    Scale,
    Fresh,
    /// Another number or a length from the same input.
    Copy,
    /// What this number was compared with.
    Compared,
    /// A constant of the target.
    Constant,
}

pub(super) const MOVES: &[(Move, u32)] = &[
    (Move::Boundary, 3),
    (Move::Step, 4),
    (Move::FlipBit, 2),
    (Move::Scale, 1),
    (Move::Fresh, 4),
    (Move::Copy, 3),
    (Move::Compared, 2),
    (Move::Constant, 3),
];

#[inline]
pub(super) fn mutate(value: &mut Value, at: usize, number: &Number, cx: &mut Context) -> bool {
    let old = value.node(at).bits();
    let new = match cx.move_weights.numbers(&mut cx.rng) {
        _ if number.class == Class::Bool => Some(old ^ 1),
        Move::Boundary => Some(boundary(number, &mut cx.rng)),
        Move::Step => Some(step(number, old, &mut cx.rng)),
        Move::FlipBit => Some(old ^ 1 << cx.rng.below(number.width as usize)),
        Move::Scale => Some(scale(number, old, &mut cx.rng)),
        Move::Fresh => None,
        Move::Copy => copy(value, at, number, &mut cx.rng),
        Move::Compared => {
            cx.hints.wanted_number(old as u64, &mut cx.rng).map(|n| near(n.into(), &mut cx.rng))
        }
        Move::Constant => constant(number, cx),
    };
    let new =
        new.map(|bits| number.wrap(bits)).filter(|&bits| bits != old).unwrap_or_else(|| fresh(number, cx));
    if new != old {
        value.set_bits(at, new);
    }
    new != old
}

/// An allowed value that owes nothing to the old one.
#[inline]
pub(crate) fn fresh(number: &Number, cx: &mut Context) -> u128 {
    let rng = &mut cx.rng;
    let bits = match (number.class, rng.below(8)) {
        (Class::Bool, roll) => roll as u128 & 1,
        (_, 0) => boundary(number, rng),
        (_, 1) => constant(number, cx).unwrap_or(0),
        (Class::Float, 2..5) if number.is_bounded() => {
            let [low, high] = [number.min, number.max].map(|rank| number.to_f64(number.at_rank(rank)));
            let share = rng.fraction();
            number.bits_of_f64(low * (1.0 - share) + high * share)
        }
        (_, 2..5) if number.is_bounded() => rng.next_u128(),
        (Class::Char, _) => characters::any(rng).into(),
        (Class::Float, 2..5) => {
            number.bits_of_f64((rng.skewed(1 << 10) as f64 - 1.0) * rng.pick([1.0, 1.0, -1.0, 0.5]))
        }
        (Class::Float, 5 | 6) => {
            number.bits_of_f64((rng.fraction() * 2.0 - 1.0) * rng.skewed(1 << 20) as f64)
        }
        (_, 2..5) => signed(number, rng.skewed(32) as u128 - 1, rng),
        (_, 5 | 6) => signed(number, rng.next_u128() >> (127 - rng.below(number.width as usize)), rng),
        _ => rng.next_u128(),
    };
    number.wrap(bits)
}

#[inline]
fn signed(number: &Number, magnitude: u128, rng: &mut Rng) -> u128 {
    if number.class == Class::Signed && rng.one_in(3) { magnitude.wrapping_neg() } else { magnitude }
}

/// The value itself, or a neighbour for a comparison that is not one of equality.
#[inline]
fn near(bits: u128, rng: &mut Rng) -> u128 {
    bits.wrapping_add(rng.pick([0, 0, 1, u128::MAX]))
}

pub(super) fn boundary(number: &Number, rng: &mut Rng) -> u128 {
    if rng.one_in(3) && (number.class != Class::Float || number.is_bounded()) {
        let inward = rng.pick([0, 0, 1]);
        return number.at_rank(rng.pick([number.min + inward, number.max.saturating_sub(inward)]));
    }
    if number.class != Class::Float {
        // The ends of narrower types matter most, since casts and overflows meet there.
        let power =
            if rng.one_in(2) { rng.below(128) as u32 } else { (8 << rng.below(5)) - rng.below(2) as u32 };
        let edge = if rng.one_in(4) { 0 } else { 1u128 << (power % number.width) };
        return signed(number, near(edge, rng), rng);
    }
    let (largest, least_normal, epsilon) = match number.width {
        32 => (f32::MAX.into(), f32::MIN_POSITIVE.into(), f32::EPSILON.into()),
        _ => (f64::MAX, f64::MIN_POSITIVE, f64::EPSILON),
    };
    let magnitude = match rng.below(2) {
        0 => rng.pick([0.0, 1.0, 1.0, 0.5, 2.0]),
        _ => rng.pick([
            f64::INFINITY,
            f64::NAN,
            largest,
            least_normal,
            least_normal * epsilon,
            epsilon,
            2.0 / epsilon,
        ]),
    };
    number.bits_of_f64(if rng.one_in(3) { -magnitude } else { magnitude })
}

#[inline]
fn step(number: &Number, old: u128, rng: &mut Rng) -> u128 {
    let distance = rng.skewed(64) as u128;
    let distance = rng.pick([distance, distance.wrapping_neg()]);
    if number.class == Class::Float && !rng.one_in(4) {
        let unit = rng.pick([1.0, 1.0, 0.1, 0.01, 0.001]);
        return number.bits_of_f64(number.to_f64(old) + distance as i128 as f64 * unit);
    }
    old.wrapping_add(distance)
}

fn scale(number: &Number, old: u128, rng: &mut Rng) -> u128 {
    if number.class == Class::Float {
        return number.bits_of_f64(number.to_f64(old) * rng.pick([-1.0, 2.0, 0.5, 10.0, 0.1]));
    }
    let extended = number.extend(old);
    match rng.below(5) {
        0 => old.wrapping_neg(),
        1 => (extended / 2) as u128,
        2 => old.wrapping_mul(rng.pick([2, 10])),
        3 => old.swap_bytes() >> (128 - number.width),
        _ => old ^ (rng.below(256) as u128) << (8 * rng.below(number.width as usize / 8)),
    }
}

fn copy(value: &Value, at: usize, number: &Number, rng: &mut Rng) -> Option<u128> {
    const LENGTH: Number = Number::new(Class::Unsigned, usize::BITS);
    let start = rng.below(value.node_count());
    let mut others = (start..value.node_count()).chain(0..start).take(32).filter(|&index| index != at);
    let takes_lengths = rng.one_in(4);
    let copied = others.find_map(|index| {
        let node = value.node(index);
        match &node.shape().kind {
            Kind::Number(from) if from.class != Class::Bool => Some(number.cast(from, node.bits())),
            Kind::Bytes(_) | Kind::List(_) if takes_lengths => Some(number.cast(&LENGTH, node.len() as u128)),
            _ => None,
        }
    })?;
    Some(if rng.one_in(4) { near(copied, rng) } else { copied })
}

#[inline]
fn constant(number: &Number, cx: &mut Context) -> Option<u128> {
    let rng = &mut cx.rng;
    let bits = match number.class {
        Class::Float => number.bits_of_f64(cx.hints.float(rng)?),
        _ => cx.hints.integer(number.width, rng)?,
    };
    Some(if rng.one_in(2) { bits } else { near(bits, rng) })
}
