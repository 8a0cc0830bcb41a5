//! Makes a leak the failure of the execution that caused it.
//!
//! An execution that leaves a block of its own on the heap is a suspect. A search of the heap takes milliseconds, and
//! a cache makes every execution a suspect, so mutants wait and share one search. If that finds a leak, the suspects'
//! blocks are made reachable by halves, which shows whose it is. Any other input gets its search at once.

use std::os::fd::IntoRawFd;
use std::sync::OnceLock;
use std::time::Instant;

use chaos_core::target::{Harness, Verdict};
use chaos_core::typed::Rejected;
use chaos_core::{Target, Value};
use chaos_runtime::sanitizer::{self, LeakSanitizer};
use chaos_runtime::survivors::Block;

use crate::{current, throwaway};

/// Mutants run for so many times as long as the latest search took, which leaves it a tenth of the time.
const PAUSE: u32 = 9;

/// The most room that waiting suspects may take, in nodes and bytes of input and in blocks.
const MOST_WAITING: usize = 1 << 22;

/// LeakSanitizer has printed a report, and the current input is the one that leaked.
pub struct Leak;

type Notify = fn(Leak);

/// `target`, looking for leaks if LeakSanitizer is linked. A process has one target.
///
/// After `notify` has heard of a leak, the process aborts. That may happen as late as when the harness is dropped.
pub fn leak_checked(target: &'static Target, notify: Notify) -> &'static Target {
    static INNER: OnceLock<(&Target, Notify)> = OnceLock::new();
    static CHECKED: OnceLock<Target> = OnceLock::new();
    // This also keeps what the engine and `init` allocate from here on out of the reports.
    if LeakSanitizer::get().is_none() {
        return target;
    }
    INNER.get_or_init(|| (target, notify));
    CHECKED.get_or_init(|| {
        target.with_harness(|| {
            let (target, notify) = *INNER.wait();
            Box::new(Checked {
                inner: target.harness(),
                sanitizer: LeakSanitizer::get().expect("the sanitizer is still linked"),
                notify,
                is_mutant: false,
                suspects: Vec::new(),
                waiting: 0,
                next_search: Instant::now(),
            })
        })
    })
}

struct Suspect {
    input: Value,
    blocks: Vec<Block>,
}

struct Checked {
    inner: Box<dyn Harness>,
    sanitizer: LeakSanitizer,
    notify: Notify,
    /// Whether the input was patched in, as a stage's scratch value is.
    is_mutant: bool,
    /// Those since the latest search, oldest first, and the room that they take.
    suspects: Vec<Suspect>,
    waiting: usize,
    next_search: Instant,
}

impl Checked {
    fn suspect_the_current_input(&mut self, blocks: Vec<Block>) {
        #[allow(unsafe_code)]
        // SAFETY: this is the thread that runs the target, in the middle of the execution.
        let Some(input) = unsafe { current::current_input() }.cloned() else { return };
        self.waiting += size_of::<Suspect>() + input.size() + blocks.len();
        self.suspects.push(Suspect { input, blocks });
    }

    fn search(&mut self) {
        let start = Instant::now();
        if self.sanitizer.finds_a_leak() {
            current::running(&self.culprit().input, || {
                (self.notify)(Leak);
                std::process::abort()
            })
        }
        self.suspects.clear();
        (self.waiting, self.next_search) = (0, Instant::now() + PAUSE * start.elapsed());
    }

    /// The first suspect that has leaked. If the lost block is older than all of them, the first has to do.
    fn culprit(&self) -> &Suspect {
        let (mut first, mut last) = (0, self.suspects.len() - 1);
        if first < last {
            // One report is enough.
            crate::os::nowhere().into_iter().for_each(|nowhere| sanitizer::report_to(nowhere.into_raw_fd()));
        }
        while first < last {
            let middle = first.midpoint(last);
            let mut reachable = std::hint::black_box(addresses_of(&self.suspects[middle + 1..]));
            // Each search counts as an execution, or together they would pass for a hang.
            match current::running(&self.suspects[middle].input, || self.sanitizer.finds_a_leak()) {
                true => last = middle,
                false => first = middle + 1,
            }
            reachable.fill(0);
            std::hint::black_box(reachable);
        }
        &self.suspects[first]
    }
}

/// A copy of an address that is left in a register or on the stack would hide its leak from a later search. So the list
/// never moves, and is filled one address at a time in a frame that is wiped.
#[inline(never)]
fn addresses_of(suspects: &[Suspect]) -> Vec<usize> {
    let blocks = || suspects.iter().flat_map(|suspect| &suspect.blocks);
    let mut addresses = Vec::with_capacity(blocks().count());
    blocks().for_each(|block| addresses.push(std::hint::black_box(block.address())));
    addresses
}

impl Harness for Checked {
    fn load(&mut self, value: &Value) -> Result<(), Rejected> {
        self.is_mutant = false;
        self.inner.load(value)
    }

    fn patch(&mut self, value: &Value) -> Result<(), Rejected> {
        self.is_mutant = true;
        self.inner.patch(value)
    }

    fn run(&mut self) -> Verdict {
        if throwaway::is_this_process() {
            return self.inner.run();
        }
        let (verdict, remains) = self.sanitizer.track(|| self.inner.run());
        let is_suspect = remains.has_grown || !remains.blocks.is_empty();
        if remains.has_grown && !self.is_mutant {
            // A block is lost only in the next call if that overwrites the pointer to it. This run is not tracked,
            // or the report would show each leak twice.
            self.inner.run();
        }
        if is_suspect {
            self.suspect_the_current_input(remains.blocks);
        }
        let cannot_wait = (is_suspect && !self.is_mutant) || self.waiting > MOST_WAITING;
        if !self.suspects.is_empty() && (cannot_wait || Instant::now() >= self.next_search) {
            self.search();
        }
        verdict
    }
}

impl Drop for Checked {
    fn drop(&mut self) {
        if !self.suspects.is_empty() && !std::thread::panicking() {
            self.search();
        }
    }
}
