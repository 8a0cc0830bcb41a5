//! Mutating integers, floats, `bool` and `char`.

use super::crossover;
use crate::context::moves::NumberMove as Move;
use crate::generate::numbers::{boundary, constant, fresh, near};
use crate::schema::{Class, Kind, Number};
use crate::{Context, Rng, Value};

#[inline]
pub(super) fn mutate(value: &mut Value, at: usize, number: &Number, cx: &mut Context) -> bool {
    let old = value.node(at).bits();
    let new = match cx.move_weights.numbers(true, &mut cx.rng) {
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
    let mut others = crossover::indices_from_anywhere(value, 32, rng).filter(|&index| index != at);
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
