//! The status lines of a search, such as `#12 NEW cov: 3 ft: 4 corp: 2/5b ...`.

use std::cell::RefCell;
use std::rc::Rc;

use chaos_libafl::Stats;

use crate::stats::{elapsed, peak_megabytes, per_second};

/// Shared between the search's host and the code that prints the last line.
#[derive(Clone, Default)]
pub struct Progress(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    phase: Phase,
    corpus_bytes: usize,
    largest: usize,
    /// The sizes of the finds since the last report.
    finds: Vec<usize>,
    has_reloaded: bool,
    /// A pulse is printed each time the executions double.
    last_pulse: u64,
}

#[derive(Default, PartialEq)]
enum Phase {
    #[default]
    Seeding,
    Seeded,
    Fuzzing,
}

impl Progress {
    pub fn is_seeding(&self) -> bool {
        self.0.borrow().phase == Phase::Seeding
    }

    pub fn seeds_have_run(&self) {
        self.0.borrow_mut().phase = Phase::Seeded;
    }

    pub fn imported(&self, size: usize) {
        let mut state = self.0.borrow_mut();
        state.add(size);
        state.has_reloaded = state.phase == Phase::Fuzzing;
    }

    pub fn found(&self, size: usize) {
        let mut state = self.0.borrow_mut();
        state.add(size);
        state.finds.push(size);
    }

    pub fn report(&self, stats: &Stats) {
        let state = &mut *self.0.borrow_mut();
        if state.phase == Phase::Seeded {
            state.phase = Phase::Fuzzing;
            state.print(stats, "INITED", "");
        }
        for size in std::mem::take(&mut state.finds) {
            state.print(stats, "NEW", &format!(" L: {size}/{} ", state.largest));
        }
        if std::mem::take(&mut state.has_reloaded) {
            state.print(stats, "RELOAD", "");
        }
        if stats.execs >= state.last_pulse * 2 && elapsed().as_secs() >= 2 {
            state.last_pulse = stats.execs.max(1);
            state.print(stats, "pulse", "");
        }
    }

    pub fn finish(&self, stats: &Stats) {
        self.0.borrow().print(stats, "DONE", "");
    }
}

impl State {
    fn add(&mut self, size: usize) {
        self.corpus_bytes += size;
        self.largest = self.largest.max(size);
    }

    fn print(&self, stats: &Stats, event: &str, suffix: &str) {
        let Stats { execs, edges, features, corpus, size_limit, .. } = stats;
        let (size, unit) = match self.corpus_bytes {
            bytes if bytes < 16 << 10 => (bytes, "b"),
            bytes if bytes < 16 << 20 => (bytes >> 10, "Kb"),
            bytes => (bytes >> 20, "Mb"),
        };
        let (rate, rss) = (per_second(*execs), peak_megabytes());
        progress!(
            "#{execs}\t{event:6} cov: {edges} ft: {features} corp: {corpus}/{size}{unit} lim: {size_limit} \
             exec/s: {rate} rss: {rss}Mb{suffix}"
        );
    }
}
