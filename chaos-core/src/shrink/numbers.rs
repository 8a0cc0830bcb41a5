//! Passes that move one scalar towards its aim.

use super::session::{Base, Session};
use super::slot::Slot;

/// Looks for the least amount below `current` that `accepts` takes, as if all larger ones would do too.
/// It doubles up from zero first, since an amount that is accepted can cost a crash or a timeout.
pub fn descend(current: u128, mut accepts: impl FnMut(u128) -> bool) -> u128 {
    let (mut low, mut high, mut probe) = (0, current, 0);
    while probe < high {
        if accepts(probe) {
            high = probe;
        } else {
            (low, probe) = (probe + 1, probe.saturating_mul(2).max(1));
        }
    }
    while low < high {
        let middle = low + (high - low) / 2;
        if accepts(middle) { high = middle } else { low = middle + 1 }
    }
    high
}

/// For `x >= 900`, which ends at 900, and `x & 0x40 != 0`, which ends at 64.
pub fn lower(session: &mut Session<'_, '_>, base: &Base, slot: &Slot) {
    lower_by(slot, &mut |bits| session.attempt_slots(base, &[(slot, bits)]));
}

/// Offers `accepts` ever simpler bits for `slot`.
pub fn lower_by(slot: &Slot, accepts: &mut dyn FnMut(u128) -> bool) {
    if accepts(slot.aim) {
        return;
    }
    if slot.is_float() {
        return lower_float(slot, accepts);
    }
    let mut offer = |distance, is_below| slot.at_distance(distance, is_below).is_some_and(&mut *accepts);
    // The first few on both sides, for values that only have to differ from one another.
    let mut nearest = (1..=slot.distance().min(4)).flat_map(|distance| [(distance, false), (distance, true)]);
    if nearest.any(|(distance, is_below)| offer(distance, is_below)) {
        return;
    }
    let mut is_below = slot.is_below();
    is_below ^= offer(slot.distance() - u128::from(!is_below), !is_below);
    let mut distance = descend(slot.distance(), |distance| offer(distance, is_below));
    for bit in (0..u128::BITS - distance.leading_zeros()).rev().map(|bit| 1 << bit) {
        if distance & bit != 0 && offer(distance ^ bit, is_below) {
            distance ^= bit;
        }
    }
}

/// First to fewer digits after the point, then nearer to the aim with as many.
fn lower_float(slot: &Slot, accepts: &mut dyn FnMut(u128) -> bool) {
    let (number, mut best) = (slot.number, *slot);
    let mut offer = |best: &mut Slot, float: f64| {
        let bits = number.bits_of_f64(float);
        accepts(bits).then(|| best.bits = bits).is_some()
    };
    let (float, largest) =
        (number.to_f64(slot.bits), if number.width == 32 { f32::MAX.into() } else { f64::MAX });
    for plain in [1.0, -1.0, float.abs(), largest, -largest, f64::INFINITY, f64::NEG_INFINITY, f64::NAN] {
        offer(&mut best, plain);
    }
    let float = number.to_f64(best.bits);
    for decimals in 0..best.decimals().unwrap_or(0) {
        if [f64::floor, f64::ceil].iter().any(|&round| offer(&mut best, rounded(float, decimals, round))) {
            break;
        }
    }
    let (start, Some(decimals)) = (best, best.decimals()) else { return };
    let outwards = if start.is_below() { f64::floor } else { f64::ceil };
    descend(start.distance(), |distance| {
        let Some(bits) = start.at_distance(distance, start.is_below()) else { return false };
        let float = rounded(number.to_f64(bits), decimals, outwards);
        number.bits_of_f64(float) == best.bits || offer(&mut best, float)
    });
}

fn rounded(float: f64, decimals: u16, round: fn(f64) -> f64) -> f64 {
    let scale = 10f64.powi(decimals.into());
    round(float * scale) / scale
}

/// For `x % 7 == 3`, where only every so many values fail, and for `(1000, 1001)` to `(1000, 999)`.
pub fn step_down(session: &mut Session<'_, '_>, base: &Base, slot: &Slot) {
    let (distance, is_below) = (slot.distance(), slot.is_below());
    let mut offer = |distance| {
        slot.at_distance(distance, is_below).is_some_and(|bits| session.attempt_slots(base, &[(slot, bits)]))
    };
    let powers_of_ten = (3..39).map(|exponent| 10u128.pow(exponent));
    let steps = (1..=effort(base)).chain(powers_of_ten).filter(|&step| step <= distance);
    for step in steps.filter(|_| slot.is_integer()) {
        if offer(distance % step) {
            return;
        }
        if offer(distance - step) {
            descend(distance / step - 1, |steps| offer(distance % step + steps * step));
            return;
        }
    }
}

/// For a failure with no order to it, such as one of a few characters or a hash collision.
pub fn count_up(session: &mut Session<'_, '_>, base: &Base, slot: &Slot) {
    if slot.is_float() {
        return;
    }
    let sides =
        (1..=slot.distance().min(effort(base))).flat_map(|distance| [(distance, false), (distance, true)]);
    let mut candidates = sides.filter_map(|(distance, is_below)| slot.at_distance(distance, is_below));
    candidates.any(|bits| session.attempt_slots(base, &[(slot, bits)]));
}

/// How many values to try one by one for each scalar. The fewer scalars, the more each gets.
fn effort(base: &Base) -> u128 {
    (2048 / base.slots().len()).clamp(4, 1024) as u128
}
