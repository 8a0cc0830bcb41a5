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
        (Class::Char, 2..=4) if number.is_bounded() => rng.next_u128(),
        (Class::Char, _) => characters::any(rng).into(),
        (Class::Float, 2..=4) => {
            number.bits_of_f64((rng.skewed(1 << 10) as f64 - 1.0) * rng.pick([1.0, 1.0, -1.0, 0.5]))
        }
        (Class::Float, 5 | 6) => {
            number.bits_of_f64((rng.fraction() * 2.0 - 1.0) * rng.skewed(1 << 20) as f64)
        }
        (Class::Float, _) => rng.next_u128(),
        _ => integer(number, rng),
    };
    number.wrap(bits)
}

/// A small one, one of any magnitude, or any at all.
#[inline]
fn integer(number: &Number, rng: &mut Rng) -> u128 {
    let (small, any) = (rng.skewed(32) as u128 - 1, rng.next_u128());
    let scaled = any >> (127 - rng.below(number.width as usize));
    let magnitude = if number.is_bounded() {
        rng.pick([any, any, any, any, scaled, scaled])
    } else {
        rng.pick([small, small, small, scaled, scaled, any])
    };
    signed(number, magnitude, rng)
}

#[inline]
fn signed(number: &Number, magnitude: u128, rng: &mut Rng) -> u128 {
    let other = if number.class == Class::Signed { magnitude.wrapping_neg() } else { magnitude };
    rng.pick([magnitude, magnitude, other])
}

/// The value itself, or a neighbour for a comparison that is not one of equality.
#[inline]
pub(crate) fn near(bits: u128, rng: &mut Rng) -> u128 {
    bits.wrapping_add(rng.pick([0, 0, 1, u128::MAX]))
}

pub(crate) fn boundary(number: &Number, rng: &mut Rng) -> u128 {
    let inward = rng.pick([0, 0, 1]);
    let end =
        number.at_rank(rng.pick([number.min.saturating_add(inward), number.max.saturating_sub(inward)]));
    if number.class != Class::Float {
        // The ends of narrower types matter most, since casts and overflows meet there.
        let powers = [rng.below(128) as u32, (8 << rng.below(5)) - rng.below(2) as u32];
        let edge = rng.pick([0, 1, 1, 1]) << (rng.pick(powers) & (number.width - 1));
        let edge = signed(number, near(edge, rng), rng);
        return rng.pick([end, edge, edge]);
    }
    if number.is_bounded() && rng.one_in(3) {
        return end;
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
    let beside = near(bits, rng);
    Some(rng.pick([bits, beside]))
}
