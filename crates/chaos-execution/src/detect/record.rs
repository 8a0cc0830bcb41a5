//! What a child tells its parent through shared memory, where it survives the child.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64, AtomicUsize};
use std::time::Duration;

use chaos_core::{Value, wire};

use crate::current::Heartbeat;
use crate::fault::{RawFault, digest};
use crate::os::memory::{Mailbox, Shareable};
use crate::{crash, os};

/// The most bytes of an encoded input.
const MAX_INPUT: usize = 64 << 20;
/// A slow input that is larger is listed without its file.
const MAX_SLOW_INPUT: usize = 8 << 20;
const FRAMES: usize = 256;
/// A deeper stack is not walked to its end.
const DEEPEST: usize = 20_000;

/// What the parent's signal asks for.
#[derive(Clone, Copy)]
pub(super) enum Probe {
    /// The stack and any running input. The child goes on.
    Sample,
    /// The end of the child, if it is in an execution.
    End,
}

/// What the handler saw as the process died.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// The signal in [`Record::detail`].
    Signal = 1,
    StackOverflow,
    /// A panic that ended the process.
    Panic,
    /// A call to `exit`, or a sanitizer's report.
    Exit,
    /// One allocation over the limit, of [`Record::detail`] bytes.
    Allocation,
    /// The parent asked for the input, because of the memory that it takes.
    Probe,
}

/// What a child was doing when it was sampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Target,
    /// `init` or `seeds`.
    Setup,
    Other,
}

#[repr(C)]
pub struct Record {
    /// Changes with each execution.
    pub heartbeat: Heartbeat,
    /// Changes with each step of the work between executions.
    pub(super) steps: AtomicU64,
    /// The memory that Chaos holds in the child, in bytes, which is not charged to the target.
    pub own_memory: AtomicU64,
    /// Keeps the parent's writes off the heartbeat's cache line.
    _apart: [AtomicU64; 11],
    pub pid: AtomicU32,
    /// The parent's latest [`Probe`].
    pub(super) asked: AtomicU8,
    /// How many probes the child has answered without dying.
    pub(super) answers: AtomicU64,
    /// The heartbeat at the latest sample.
    pub(super) sampled: AtomicU64,
    /// Set by the parent to have the child wrap up.
    pub stop: AtomicU8,
    event: AtomicU8,
    /// What the event says it is, or the [`Phase`] of a sample.
    pub(super) detail: AtomicU64,
    /// When the event happened, in nanoseconds of [`os::now`].
    pub(super) time: AtomicU64,
    /// Return addresses, innermost first. Of more than fit, the second half is a ring of the outermost.
    stack: [AtomicUsize; FRAMES],
    depth: AtomicUsize,
    /// The [`RawFault`] of a panic, or the name of the hook that a sample was taken in.
    pub(super) text: Mailbox<{ 1 << 20 }>,
    /// The input that was running.
    pub input: Mailbox<MAX_INPUT>,
    /// The input of the execution that the parent awaited.
    pub(super) slow_input: Mailbox<MAX_SLOW_INPUT>,
}

// SAFETY: it holds only atomic integers and mailboxes.
#[allow(unsafe_code)]
unsafe impl Shareable for Record {}

impl Record {
    pub(super) fn event(&self) -> Option<Event> {
        use Event::*;
        let code = self.event.load(Acquire);
        [Signal, StackOverflow, Panic, Exit, Allocation, Probe].into_iter().find(|event| *event as u8 == code)
    }

    pub(super) fn set_event(&self, event: Event, detail: u64) {
        self.time.store(os::now().as_nanos() as u64, Relaxed);
        self.detail.store(detail, Relaxed);
        self.event.store(event as u8, Release);
    }

    /// Safe in a signal handler.
    pub fn save_input(&self, value: &Value) {
        self.input.fill(|draft| wire::encode_with(value, &mut |part| draft.push(part)));
    }

    /// Safe in a signal handler. What is saved stays if the stack turns out to be broken.
    pub(super) fn save_stack(&self, instruction: usize, is_whole: bool) {
        self.depth.store(0, Relaxed);
        crash::walk_target_stack(instruction, |address| {
            let depth = self.depth.load(Relaxed);
            self.stack[slot(depth)].store(address, Relaxed);
            self.depth.store(depth + 1, Relaxed);
            depth + 1 < if is_whole { DEEPEST } else { FRAMES / 2 }
        });
    }

    /// The stack of the latest sample or event.
    pub fn addresses(&self) -> Vec<usize> {
        let depth = self.depth.load(Relaxed).min(DEEPEST);
        let kept = (0..depth).filter(|index| *index < FRAMES / 2 || index + FRAMES / 2 >= depth);
        kept.map(|index| self.stack[slot(index)].load(Relaxed)).collect()
    }

    pub(super) fn panic(&self) -> Option<RawFault> {
        self.text.receive().filter(|_| self.event() == Some(Event::Panic))
    }

    /// Two deaths with the same signature have the same cause. It needs no symbols, and so is quick.
    pub fn signature(&self) -> Option<u64> {
        let event = self.event().filter(|event| *event != Event::Probe)?;
        Some(self.panic().map_or_else(|| digest((event as u8, self.stack_signature())), |it| it.signature()))
    }

    /// The same for stacks that differ only in the depth of a recursion.
    pub fn stack_signature(&self) -> u64 {
        digest(BTreeSet::from_iter(self.addresses()))
    }

    /// Has the child save its stack and any running input, and go on. It has `patience` to do so.
    pub fn sample(&self, patience: Duration) -> Option<Phase> {
        let (answers, deadline) = (self.answers.load(Acquire), os::now() + patience);
        self.probe(Probe::Sample);
        while self.answers.load(Acquire) == answers && os::now() < deadline {
            std::thread::sleep(Duration::from_micros(20));
        }
        (self.answers.load(Acquire) != answers).then_some(())?;
        [Phase::Target, Phase::Setup, Phase::Other].get(self.detail.load(Relaxed) as usize).copied()
    }

    pub(super) fn probe(&self, asked: Probe) {
        self.asked.store(asked as u8, Release);
        // It has no handler until it has given its id.
        if let process @ 1.. = self.pid.load(Acquire) {
            crash::probe(process, process as i32);
        }
    }

    /// Makes it ready for another child, whose count of executions goes on from `heartbeat`.
    pub fn reset(&self, heartbeat: u64) {
        self.heartbeat.store(heartbeat, Relaxed);
        self.pid.store(0, Relaxed);
        self.event.store(0, Relaxed);
        self.input.clear();
    }
}

fn slot(depth: usize) -> usize {
    if depth < FRAMES { depth } else { FRAMES / 2 + depth % (FRAMES / 2) }
}
