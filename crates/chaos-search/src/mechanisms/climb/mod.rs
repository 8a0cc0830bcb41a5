//! Mutating the holders of the archive, with the comparisons traced or a signal read.

mod climber;

use chaos_core::signals::{Kind, Quantity};
use chaos_core::{Value, mutate};
use climber::Climber;

use super::repair::Checksums;
use crate::archive::{Shelf, closeness, usage};
use crate::lab::{Lab, Walk};
use crate::window::SMALL;

/// Any count rises with the size, so that is held down and only the content can raise it.
const MAX_SIZE: usize = 3 * SMALL / 2;

/// What a turn earns that has come nearer to a limit, once several in a row have.
const NEARING_REWARD: f64 = 0.5;

/// Goes on from an input that came closest to passing a comparison. The archive takes each mutant that comes closer.
pub fn closeness_turn(checksums: &mut Checksums, walk: &mut Walk, lab: &mut Lab<'_>) {
    if let Some(stepper) = lab.shared.stepper.take_if(|it| it.lane == lab.lane) {
        extend(&lab.enter(stepper), lab);
    }
    if let Some((closest, record)) = lab.holder(Shelf::Closeness) {
        lab.has_task = closeness::is_being_matched(&record);
        checksums.mutate_behind(closest, false, walk, lab);
    }
}

/// Tries each symbol at the end of the longest string or list, since the next step of an automaton is one of them.
fn extend(value: &Value, lab: &mut Lab<'_>) {
    let (limit, longest) = (lab.limit_to(SMALL), value.nodes().max_by_key(|node| node.len()));
    let Some(node) = longest.filter(|node| value.size() < limit && !node.is_empty()) else { return };
    for byte in 0..=u8::MAX {
        if let Some(longer) = mutate::with_symbol(value, node.index(), byte, lab.context()) {
            lab.probe(&longer);
        }
    }
}

/// Raises the rounds of a loop, the nearness to a limit, the stack or the heap.
pub fn usage_turn(walk: &mut Walk, lab: &mut Lab<'_>) {
    let entry = lab.scheduled();
    lab.start_measuring();
    if entry.size() <= MAX_SIZE {
        compete(&entry, lab);
    }
    let Some((holder, record)) = lab.holder(Shelf::Usage) else { return };
    let (key, is_nearness) = (record.key, usage::is_nearness(record.key));
    let score =
        &mut |value: &Value, lab: &mut Lab<'_>| compete(value, lab).then(|| usage::score(key, lab.usage()));
    let max_size = lab.limit_to(MAX_SIZE);
    let Some((best, has_gained)) =
        Climber { score, max_size, has_goal: is_nearness }.climb(holder, walk, lab)
    else {
        return;
    };
    let holder = lab.shared.archive.holder(Shelf::Usage, lab.lane, key).filter(|it| it.record.key == key);
    if let Some(holder) = holder {
        (holder.subject, holder.record.steps) =
            (lab.subject.with(best), record.steps + u32::from(has_gained));
        holder.record.promise = usage::promise(&holder.record);
        if has_gained && is_nearness {
            lab.shared.effort.reward += NEARING_REWARD * f64::from(holder.record.steps.min(4)) / 4.0;
        }
    }
}

/// `false` if `value` did not pass.
fn compete(value: &Value, lab: &mut Lab<'_>) -> bool {
    let has_passed = lab.measure(value).is_some();
    if has_passed {
        let effort = lab.effort(value);
        usage::compete(&mut lab.shared.archive, lab.runner.recorder().usage(), value, &lab.subject, effort);
    }
    has_passed
}

/// Raises a value of `chaos::maximize`, or lowers one of `minimize`. Only the best of a turn enters the corpus.
pub fn signal_turn(walk: &mut Walk, lab: &mut Lab<'_>) {
    let Some((holder, record)) = lab.holder(Shelf::Signals) else { return };
    let score = &mut |value: &Value, lab: &mut Lab<'_>| {
        lab.runner.take_reading();
        let (ran, reading) = (lab.run_exactly(value, false), lab.runner.take_reading());
        lab.keep_if_novel(value, ran);
        reading.map(|reading| match (reading.kind, reading.value) {
            (Kind::Minimum, Quantity { rounded, exact }) => Quantity { rounded: -rounded, exact: !exact },
            (_, value) => value,
        })
    };
    lab.runner.hold_signal(Some(record.key));
    let max_size = lab.shared.size.max.max(holder.size());
    let climbed = Climber { score, max_size, has_goal: false }.climb(holder, walk, lab);
    lab.runner.hold_signal(None);
    if let Some((best, true)) = climbed {
        lab.offer(&best);
    }
}
