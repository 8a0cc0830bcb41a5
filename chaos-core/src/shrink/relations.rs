//! Passes for scalars that cannot move alone, because the failure depends on how they relate.

use super::numbers::{descend, lower_by};
use super::session::{Base, Session};
use super::slot::Slot;

/// How many later scalars each one is paired with. The more there are, the fewer each gets.
fn reach(base: &Base) -> usize {
    (512 / base.slots().len()).clamp(1, 16)
}

fn partners<'a>(base: &'a Base, slot: &Slot) -> impl Iterator<Item = &'a Slot> {
    let both_integers = |other: &&Slot| other.is_integer();
    base.slots_after(slot).iter().filter(both_integers).take(if slot.is_integer() { reach(base) } else { 0 })
}

/// For a key that is looked up later: `([7, 7], 7)` to `([0, 0], 0)`.
pub fn lower_equals(session: &mut Session<'_, '_>, base: &Base, slot: &Slot) {
    let is_equal = |other: &&Slot| match slot.is_integer() && other.is_integer() {
        true => other.quantity() == slot.quantity(),
        false => other.number.class == slot.number.class && other.bits == slot.bits,
    };
    let later: Vec<&Slot> = base.slots_after(slot).iter().filter(is_equal).collect();
    let is_first = base.slots().iter().filter(is_equal).count() == later.len() + 1;
    let all = is_first.then_some(&later[..]).filter(|all| all.len() > 1);
    // Some of them may be equal by chance, so pairs are tried too.
    for others in all.into_iter().chain(later.chunks(1).take(reach(base))) {
        let before = session.improvements();
        lower_by(slot, &mut |bits| {
            let group = [slot].into_iter().chain(others.iter().copied());
            let changes: Vec<_> = group.map(|it| (it, it.number.cast(slot.number, bits))).collect();
            session.attempt_slots(base, &changes)
        });
        if session.improvements() > before {
            return;
        }
    }
}

/// For a fixed difference: `(5000, 5001)` to `(10, 11)`, which one at a time would take for ever.
pub fn lower_together(session: &mut Session<'_, '_>, base: &Base, slot: &Slot) {
    let far: Vec<&Slot> = partners(base, slot).filter(|other| other.bits != other.aim).collect();
    let is_near = |other: &&Slot| other.quantity().abs_diff(slot.quantity()) <= slot.distance() / 2;
    let near: Vec<&Slot> = far.iter().copied().filter(is_near).collect();
    let mut groups = [&near[..], &far[..]].into_iter().filter(|group| group.len() > 1).chain(far.chunks(1));
    groups.any(|others| lower_with(session, base, slot, others, 1));
}

/// For a fixed sum: `(-20000, -12769)` to `(-1, -32768)`. What reaches zero can then be deleted.
pub fn transfer(session: &mut Session<'_, '_>, base: &Base, slot: &Slot) {
    partners(base, slot).any(|other| lower_with(session, base, slot, &[other], -1));
}

/// Lowers `slot`, and adds to the others its change times `factor`.
fn lower_with(
    session: &mut Session<'_, '_>,
    base: &Base,
    slot: &Slot,
    others: &[&Slot],
    factor: i128,
) -> bool {
    let mut offer = |distance| {
        let Some(bits) = slot.at_distance(distance, slot.is_below()) else { return false };
        let change = slot.number.extend(bits).wrapping_sub(slot.quantity()).wrapping_mul(factor);
        let others = others.iter().map(|&other| (other, other.plus(change)));
        session.attempt_slots(base, &[(slot, bits)].into_iter().chain(others).collect::<Vec<_>>())
    };
    // If neither the whole way nor the smallest steps work, the search between them is not worth it.
    let distance = slot.distance();
    let start = [0, distance - 1, distance.saturating_sub(2)].into_iter().find(|&start| offer(start));
    start.map(|start| descend(start, offer)).is_some()
}

/// For bytes and characters in the wrong order: `"ba"` to `"ab"`.
pub fn swap(session: &mut Session<'_, '_>, base: &Base, slot: &Slot) {
    let in_same_run = base.slots_after(slot).iter().take_while(|other| other.at == slot.at);
    let mut simpler = in_same_run.filter(|other| other.distance() < slot.distance()).take(reach(base));
    simpler.any(|other| session.attempt_slots(base, &[(slot, other.bits), (other, slot.bits)]));
}
