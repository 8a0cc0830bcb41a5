//! What a child tells its parent through shared memory, where it survives the child.

#![allow(unsafe_code)]

use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64, AtomicUsize, Ordering};

use chaos_core::{Value, wire};

use crate::os::memory::{Mailbox, Shareable};

/// The most bytes of an encoded input.
const MAX_INPUT: usize = 64 << 20;

/// The value of [`Record::suspect`] that any execution answers to.
pub const ANY_EXECUTION: u64 = u64::MAX;

/// What a handler saw as the process died.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Signal = 1,
    StackOverflow,
    /// An abort in the course of a panic.
    Panic,
    Exit,
    /// One allocation over the limit, of [`Record::detail`] bytes.
    Allocation,
    /// The parent asked for the input, because of the time or the memory that it takes.
    Probe,
}

#[repr(C)]
pub struct Record {
    /// Changes with each execution.
    pub heartbeat: AtomicU64,
    /// Keeps the parent's writes off the heartbeat's cache line.
    _apart: [AtomicU64; 15],
    pub pid: AtomicU32,
    /// The heartbeat of the execution that the parent's probe is meant for.
    pub suspect: AtomicU64,
    /// How many probes the child has answered without dying.
    pub answers: AtomicU64,
    /// Set by the parent to end the search.
    pub stop: AtomicU8,
    /// Set by a worker whose search has returned.
    pub finished: AtomicU8,
    pub progress: Progress,
    event: AtomicU8,
    pub detail: AtomicU64,
    /// When the event happened, in nanoseconds of [`crate::os::now`].
    pub time: AtomicU64,
    /// Return addresses, innermost first, up to the first zero.
    pub stack: [AtomicUsize; 128],
    /// A failure or an error, in postcard.
    pub reply: Mailbox<{ 1 << 20 }>,
    /// The input that was running.
    pub input: Mailbox<MAX_INPUT>,
}

/// A worker's statistics.
#[repr(C)]
pub struct Progress {
    pub discarded: AtomicU64,
    pub edges: AtomicU64,
    pub corpus: AtomicU64,
    /// The bits of an `f64`.
    pub mean_size: AtomicU64,
}

// SAFETY: it holds only atomic integers and mailboxes.
unsafe impl Shareable for Record {}

impl Record {
    pub fn event(&self) -> Option<Event> {
        use Event::*;
        let code = self.event.load(Ordering::Acquire);
        [Signal, StackOverflow, Panic, Exit, Allocation, Probe].into_iter().find(|event| *event as u8 == code)
    }

    pub fn set_event(&self, event: Event) {
        self.event.store(event as u8, Ordering::Release);
    }

    /// Safe in a signal handler.
    pub fn save_input(&self, value: &Value) {
        self.input.fill(|room| wire::encode_into(value, room));
    }

    pub fn was_probed(&self) -> bool {
        self.event() == Some(Event::Probe)
    }

    /// Two deaths with the same signature have the same cause. It needs no symbols, and so is quick.
    pub fn signature(&self) -> Option<u64> {
        let event = self.event().filter(|event| *event != Event::Probe)?;
        // As a set, so that the depth of a recursion makes no difference.
        let addresses = BTreeSet::from_iter(self.addresses());
        Some(BuildHasherDefault::<DefaultHasher>::new().hash_one((event as u8, addresses)))
    }

    /// Makes it ready for another child, whose count of executions goes on from `heartbeat`.
    pub fn reset(&self, heartbeat: u64) {
        self.heartbeat.store(heartbeat, Ordering::Relaxed);
        self.event.store(0, Ordering::Relaxed);
        self.stack.iter().for_each(|address| address.store(0, Ordering::Relaxed));
        self.input.clear();
    }

    pub fn addresses(&self) -> Vec<usize> {
        self.stack.iter().map(|address| address.load(Ordering::Relaxed)).take_while(|it| *it != 0).collect()
    }
}
