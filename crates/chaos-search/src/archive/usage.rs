//! How far an execution went in each loop, towards each limit and in each resource, as in PerfFuzz and MemLock.

use std::sync::Arc;

use chaos_core::Value;
use chaos_runtime::trace::Usage;

use super::{Archive, Holder, Record, Shelf};
use crate::window::Subject;

/// The edge counters tell shorter loops apart well enough.
const LONG_LOOP: u32 = 16;

/// A constant that is further away than this is for repetition to reach, and not for small steps.
const NEAR: u32 = 1024;

/// The sites that stand for the stack and the heap.
const STACK: u32 = 1;
const HEAP: u32 = 2;

/// Whether `key` is that of how near a site came to its constant, and not of how often it ran.
pub fn is_nearness(key: u64) -> bool {
    key & 1 == 1
}

#[inline]
fn scores(usage: &Usage) -> impl Iterator<Item = (u64, u32)> {
    let total = |site: u32, amount: u64| (u64::from(site) << 1, amount.min(u32::MAX.into()) as u32);
    let of_sites = usage.sites.iter().filter(|it| it.count > 1).flat_map(move |it| {
        let nearness = if it.is_constant { u64::from(NEAR).saturating_sub(it.gap) as u32 } else { 0 };
        let rounds = if it.count < LONG_LOOP { 0 } else { it.count };
        [(u64::from(it.site) << 1 | 1, nearness), total(it.site, rounds.into())]
    });
    of_sites.chain([total(STACK, usage.stack), total(HEAP, usage.allocated)])
}

pub fn score(key: u64, usage: &Usage) -> u32 {
    scores(usage).find(|it| it.0 == key).map_or(0, |it| it.1)
}

/// A constant that has been neared step by step is the most promising, until it is reached.
pub fn promise(&Record { key, score, steps, .. }: &Record) -> f32 {
    match is_nearness(key) {
        true if score == NEAR => 0.0,
        true => 2.0 + 4.0 * steps.min(16) as f32,
        false => 1.0,
    }
}

/// Keeps `value`, in the frame of `parent`, for each key in which it went further than any input before.
pub fn compete(archive: &mut Archive, usage: &Usage, value: &Value, parent: &Subject, effort: u64) {
    let mut kept = None;
    for (key, score) in scores(usage) {
        if score > archive.score(Shelf::Usage, parent.lane, key) {
            let steps = archive.holder(Shelf::Usage, parent.lane, key).map_or(0, |it| it.record.steps);
            let record = Record { key, score, effort, steps, ..Record::default() };
            let subject = kept.get_or_insert_with(|| parent.with(Arc::new(value.clone()))).clone();
            archive.hold(
                Shelf::Usage,
                Holder { subject, record: Record { promise: promise(&record), ..record } },
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use chaos_core::Rng;
    use chaos_runtime::trace::SiteUsage;

    use super::*;
    use crate::window::Lane;

    #[test]
    fn each_key_keeps_the_input_that_went_furthest_in_it() {
        let mut archive = Archive::default();
        for (input, count, gap) in [(1u8, 300, 9), (2, 200, 4), (3, 100, 7)] {
            let sites = vec![SiteUsage { site: 77, count, gap, is_constant: true }];
            let subject = Subject::whole(Arc::new(Value::of(&input).unwrap()));
            compete(&mut archive, &Usage { sites, ..Usage::default() }, &subject.value, &subject, 1);
        }
        let rng = &mut Rng::new(1);
        for (subject, record) in (0..50).map(|_| archive.choose(Shelf::Usage, Lane::Small, rng).unwrap()) {
            assert_eq!(subject.value.build::<u8>(), Ok(if is_nearness(record.key) { 2 } else { 1 }));
        }
    }
}
