//! Collecting the comparisons of an execution.

use chaos_core::Value;

use super::gate::{Countdown, Gate};
use super::noise::Noise;
use super::timeline::{Step, Timeline};
use super::usage::{Lookup, Meter, Usage};
use super::{Comparison, KEPT_PER_SITE, MAX_OPERAND, Operands, SLOTS, Trace, site_slot};

const MAX_COMPARISONS: usize = 8192;
const MAX_OPERAND_BYTES: usize = 128 << 10;

#[derive(Clone, Copy, Default)]
struct Slot {
    run: u32,
    count: u16,
    /// Where the site's latest comparison is.
    latest: u16,
}

/// Collects a trace without allocating, so that it may run inside any function of the target.
pub struct Recorder {
    trace: Trace,
    slots: Box<[Slot]>,
    noise: Noise,
    meter: Meter,
    is_measuring: bool,
    timeline: Option<Timeline>,
    gate: Gate,
    countdown: Option<&'static Countdown>,
    run: u32,
}

impl Default for Recorder {
    fn default() -> Self {
        Self {
            trace: Trace::default(),
            slots: vec![Slot::default(); SLOTS].into(),
            noise: Noise::default(),
            meter: Meter::default(),
            is_measuring: false,
            timeline: None,
            gate: Gate::default(),
            countdown: None,
            run: 0,
        }
    }
}

impl Recorder {
    /// Forgets the previous trace.
    pub fn begin(&mut self) {
        let Trace { comparisons, bytes, switches, .. } = &mut self.trace;
        comparisons.clear();
        comparisons.reserve(MAX_COMPARISONS);
        bytes.clear();
        bytes.reserve(MAX_OPERAND_BYTES);
        switches.clear();
        switches.reserve(MAX_COMPARISONS);
        self.trace.executed = 0;
        self.countdown.inspect(|countdown| countdown.start(&self.gate));
        self.timeline.iter_mut().for_each(Timeline::begin);
        self.run = self.run.wrapping_add(1);
        self.noise.has_unvetted = false;
        if self.is_measuring {
            self.meter.begin();
        }
    }

    /// Sets whether the traces from the next [`begin`](Self::begin) on come with their [`usage`](Self::usage).
    pub fn set_measuring(&mut self, is_measuring: bool) {
        self.is_measuring = is_measuring;
        if is_measuring {
            self.meter.begin();
        }
    }

    /// Has the coming traces fill in `timeline` too, and gives back the one that was being filled.
    pub fn swap_timeline(&mut self, timeline: Option<Timeline>) -> Option<Timeline> {
        std::mem::replace(&mut self.timeline, timeline)
    }

    /// Has the coming traces, and their usage, leave out what `gate` names.
    pub fn set_gate(&mut self, gate: &Gate) {
        if self.gate != *gate {
            self.countdown.get_or_insert_with(Countdown::leaked).clear(&self.gate);
            self.gate.clone_from(gate);
        }
    }

    pub fn gate(&self) -> &Gate {
        &self.gate
    }

    /// How many comparisons the gate has kept out of the trace.
    #[inline]
    pub fn skipped(&self) -> u64 {
        self.countdown.map_or(0, |countdown| countdown.skipped(&self.gate))
    }

    /// What a hook may consult in place of this recorder. A timeline wants every comparison.
    pub(crate) fn countdown(&self) -> Option<&'static Countdown> {
        self.countdown.filter(|_| self.timeline.is_none() && self.gate != Gate::default())
    }

    pub fn usage(&self) -> &Usage {
        &self.meter.usage
    }

    /// Records a load from a constant table. The address alone names it, since the compiler may have copied the loop.
    pub fn look_up(&mut self, address: u32) {
        if self.is_measuring {
            self.meter.look_up(Lookup { site: 0, index: address });
        }
    }

    /// Records a request to the allocator.
    pub fn allocate(&mut self, bytes: usize) {
        self.meter.usage.allocated = self.meter.usage.allocated.saturating_add(bytes as u64);
    }

    /// Whether the trace has a comparison that may depend on where things lie in memory.
    #[inline]
    pub fn wants_vetting(&self) -> bool {
        self.noise.has_unvetted
    }

    /// Leaves out of later traces what differs from `earlier`, a trace of the same input elsewhere in memory.
    /// Tells whether there was any such thing.
    pub fn vet_against(&mut self, earlier: &Trace) -> bool {
        self.noise.vet(earlier, &self.trace)
    }

    /// Tells what the coming traces are of.
    #[inline]
    pub fn describe(&mut self, input: &Value) {
        self.trace.is_of_fields = input.size() < 2 * (input.node_count() - 1);
    }

    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// Records a comparison of numbers. If one side is a constant, it is `right`.
    #[inline(always)]
    pub fn numbers(&mut self, site: u32, width: u8, left: u64, right: u64, is_constant: bool) {
        if width != 8 || self.noise.admits(site) {
            self.put_numbers(Comparison::of_numbers(site, width, left, right, is_constant));
        }
    }

    /// The same for numbers that stand for floats.
    pub fn floats(&mut self, site: u32, width: u8, left: u64, right: u64, is_constant: bool) {
        self.put_numbers(Comparison {
            is_of_floats: true,
            ..Comparison::of_numbers(site, width, left, right, is_constant)
        });
    }

    #[inline(always)]
    fn put_numbers(&mut self, comparison: Comparison) {
        if self
            .admits(comparison.site, || Step::of_numbers(comparison.site, comparison.left, comparison.right))
        {
            self.put(comparison);
        }
    }

    /// Records a switch on `value`. The cases are in ascending order.
    #[inline]
    pub fn switch(&mut self, site: u32, width: u8, value: u64, cases: &'static [u64]) {
        // The cases of an enum are mostly its first numbers.
        let is_case = || cases.get(value as usize) == Some(&value) || cases.binary_search(&value).is_ok();
        if !self.admits(site, || Step::of_switch(site, value, is_case()))
            || self.trace.switches.len() == MAX_COMPARISONS
        {
            return;
        }
        let switches = &mut self.trace.switches;
        if !switches.last().is_some_and(|last| std::ptr::eq(*last, cases)) {
            switches.push(cases);
        }
        let numbers = Comparison::of_numbers(site, width, value, switches.len() as u64 - 1, true);
        self.put(Comparison { operands: Operands::Switch, is_equal: is_case(), ..numbers });
    }

    /// Records a comparison of bytes. If one side is a constant, it is `right`.
    pub fn bytes(&mut self, site: u32, left: &[u8], right: &[u8], is_constant: bool, is_equal: bool) {
        if !self.admits(site, || Step::of_bytes(site, left, right, is_constant, is_equal)) {
            return;
        }
        let stored = &mut self.trace.bytes;
        // A long loop gets half of the room, so that what follows it is recorded too.
        let slot = &self.slots[site_slot(site)];
        let room = if slot.run == self.run && slot.count > KEPT_PER_SITE {
            MAX_OPERAND_BYTES / 2
        } else {
            MAX_OPERAND_BYTES
        };
        if stored.len() + 2 * MAX_OPERAND > room {
            return;
        }
        let [left, right] = [left, right].map(|operand| {
            let (start, operand) = (stored.len(), &operand[..operand.len().min(MAX_OPERAND)]);
            stored.extend_from_slice(operand);
            (start as u64) << 32 | operand.len() as u64
        });
        let numbers = Comparison::of_numbers(site, 1, left, right, is_constant);
        self.put(Comparison { operands: Operands::Bytes, is_equal, ..numbers });
    }

    /// Adds to a finished trace. Each item comes with the number of comparisons before it, in ascending order.
    pub fn interleave<T>(
        &mut self,
        items: impl IntoIterator<Item = (usize, T)>,
        mut record: impl FnMut(&mut Self, T),
    ) {
        let mut items = items.into_iter().peekable();
        let Some(&(first, _)) = items.peek() else { return };
        let first = first.min(self.trace.comparisons.len());
        let (later, mut restored) = (self.trace.comparisons.drain(first..).collect::<Vec<_>>(), 0);
        for (position, item) in items {
            let before = position.saturating_sub(first).clamp(restored, later.len());
            self.trace.comparisons.extend_from_slice(&later[restored..before]);
            restored = before;
            record(self, item);
        }
        self.trace.comparisons.extend_from_slice(&later[restored..]);
    }

    /// Notes that a comparison is made at `site`, and tells whether it is past the gate.
    #[inline(always)]
    fn admits(&mut self, site: u32, step: impl FnOnce() -> Step) -> bool {
        if let Some(timeline) = &mut self.timeline {
            timeline.push(step());
        }
        !self.countdown.is_some_and(|countdown| countdown.skips(site))
    }

    /// The comparison is never put on the stack, since reading it back in wider pieces would stall the processor.
    #[inline(always)]
    fn put(&mut self, mut comparison: Comparison) {
        if self.is_measuring {
            self.meter.add(comparison);
        }
        let slot = &mut self.slots[site_slot(comparison.site)];
        if slot.run != self.run {
            *slot = Slot { run: self.run, count: 0, latest: u16::MAX };
        }
        self.trace.executed += 1;
        comparison.occurrence = slot.count;
        slot.count = slot.count.saturating_add(1);
        let all = &mut self.trace.comparisons;
        // A loop ends at the comparison that fails, so the last one matters most.
        if comparison.occurrence > KEPT_PER_SITE {
            if let Some(latest) = all.get_mut(usize::from(slot.latest)) {
                *latest = comparison;
            }
        } else if all.len() < MAX_COMPARISONS && all.len() < all.capacity() {
            slot.latest = all.len() as u16;
            all.push(comparison);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_moves_with_memory_is_ignored() {
        let mut recorder = Recorder::default();
        let run = |recorder: &mut Recorder, distance| {
            recorder.begin();
            recorder.numbers(1, 8, distance, 5, false);
            recorder.numbers(2, 8, 4096, 5, false);
            recorder.trace().clone()
        };
        let first = run(&mut recorder, 4096);
        assert!(recorder.wants_vetting());
        run(&mut recorder, 640);
        assert!(recorder.vet_against(&first));
        let sites: Vec<_> = run(&mut recorder, 32).comparisons().iter().map(|at| at.site).collect();
        assert_eq!((sites, recorder.wants_vetting()), (vec![2], false));
    }

    #[test]
    fn a_gate_shows_a_late_round_of_a_long_loop_as_its_first() {
        let mut recorder = Recorder::default();
        let mut run = |odd_one: u64, gate: &Gate| {
            recorder.set_gate(gate);
            recorder.swap_timeline(Some(Timeline::default()));
            recorder.begin();
            recorder.numbers(1, 4, 5, 6, true);
            (0..9000)
                .for_each(|round| recorder.numbers(2, 4, if round == 7000 { odd_one } else { 0 }, 9, true));
            (0..500).for_each(|round| recorder.numbers(3, 4, round, 500, false));
            (recorder.swap_timeline(None).unwrap(), recorder.trace().clone(), recorder.skipped())
        };
        let (base, changed) = (run(1, &Gate::default()).0, run(2, &Gate::default()).0);
        assert_eq!(base.first_difference(&changed), Some(7001));
        let (_, trace, skipped) = run(3, &Gate::before_differences(&base, &changed, &base));
        let first: Vec<_> = trace.comparisons().iter().take(2).map(|it| (it.site, it.left)).collect();
        assert_eq!((first, skipped), (vec![(1, 5), (2, 3)], 7500));
    }

    #[test]
    fn what_is_added_later_takes_its_place_in_the_trace() {
        let mut recorder = Recorder::default();
        let compare = |recorder: &mut Recorder, site| recorder.numbers(site, 4, 0, 1, true);
        recorder.begin();
        [1, 2, 3].into_iter().for_each(|site| compare(&mut recorder, site));
        recorder.interleave([(1, 7), (1, 8), (2, 7), (9, 9)], compare);
        let order: Vec<_> =
            recorder.trace().comparisons().iter().map(|at| (at.site, at.occurrence)).collect();
        assert_eq!(order, [(1, 0), (7, 0), (8, 0), (2, 0), (7, 1), (3, 0), (9, 0)]);
    }

    #[test]
    fn every_round_of_a_loop_counts_and_only_a_tables_bounds_check_gives_lookups() {
        let mut recorder = Recorder::default();
        recorder.set_measuring(true);
        recorder.begin();
        for round in 0..70_000 {
            recorder.numbers(1, 4, if round == 30_000 { 997 } else { 0 }, 1000, true);
            recorder.numbers(2, 4, round, 70_001, false);
        }
        [(5, 100), (90, 100), (7, 101), (50, 100)]
            .into_iter()
            .for_each(|it| recorder.numbers(3, 4, it.0, it.1, false));
        let usage = recorder.usage();
        assert_eq!((usage.sites[0].count, usage.sites[0].gap), (70_000, 3));
        let lookups: Vec<_> = usage.lookups.iter().map(|it| (it.site, it.index)).collect();
        assert_eq!(lookups, [(1, 997), (1, 0), (3, 90)]);
    }
}
