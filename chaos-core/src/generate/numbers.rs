//! Drawing integers, floats, `bool` and `char`.

use super::characters;
use crate::schema::{Class, Number};
use crate::{Context, Rng};

/// An allowed value that owes nothing to the old one.
#[inline]
pub(crate) fn fresh(number: &Number, cx: &mut Context) -> u128 {
    let rng = &mut cx.rng;
    let bits = match (number.class, rng.below(8)) {
        (Class::Bool, roll) => roll as u128 & 1,
        (_, 0) => boundary(number, rng),
        (_, 1) => constant(number, cx).unwrap_or(0),
        (Class::Float, 2..=4) if number.is_bounded() => {
            let [low, high] = [number.min, number.max].map(|rank| number.to_f64(number.at_rank(rank)));
            let share = rng.fraction();
            number.bits_of_f64(low * (1.0 - share) + high * share)
        }
        (_, 2..=4) if number.is_bounded() => rng.next_u128(),
        (Class::Char, _) => characters::any(rng).into(),
        (Class::Float, 2..=4) => {
            number.bits_of_f64((rng.skewed(1 << 10) as f64 - 1.0) * rng.pick([1.0, 1.0, -1.0, 0.5]))
        }
        (Class::Float, 5 | 6) => {
            number.bits_of_f64((rng.fraction() * 2.0 - 1.0) * rng.skewed(1 << 20) as f64)
        }
        (_, 2..=4) => signed(number, rng.skewed(32) as u128 - 1, rng),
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
pub(crate) fn near(bits: u128, rng: &mut Rng) -> u128 {
    bits.wrapping_add(rng.pick([0, 0, 1, u128::MAX]))
}

pub(crate) fn boundary(number: &Number, rng: &mut Rng) -> u128 {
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
pub(crate) fn constant(number: &Number, cx: &mut Context) -> Option<u128> {
    let rng = &mut cx.rng;
    let bits = match number.class {
        Class::Float => number.bits_of_f64(cx.hints.float(rng)?),
        _ => cx.hints.integer(number.width, rng)?,
    };
    Some(if rng.one_in(2) { bits } else { near(bits, rng) })
}
