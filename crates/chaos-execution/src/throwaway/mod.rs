//! A fork that answers questions, and whose verdict does not count.
//!
//! It may be tampered with, crash or hang: its parent then gets no answer, and nobody else hears of it. The two take
//! turns, so the target never runs in both at once. They talk through memory, since a target may close descriptors.

mod child;
mod detach;
mod filter;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::time::Duration;

use rustix::thread::futex;

use self::child::Child;
use crate::detect::handler;
use crate::os::memory::{Mailbox, Shareable, Shared};
use crate::os::{self, Ticker};

/// Room for the largest input that a search makes by default.
const LONGEST_MESSAGE: usize = 4 << 20;

/// How often a fork that has not answered is looked at. A timer that comes before the kernel's next tick is costly.
const LOOK_EVERY: Duration = Duration::from_millis(12);

static IS_THROWAWAY: AtomicBool = AtomicBool::new(false);

/// Whether this process is such a fork, and so must report to nobody.
#[inline]
pub fn is_this_process() -> bool {
    IS_THROWAWAY.load(Relaxed)
}

#[derive(Clone, Copy)]
enum Side {
    Parent,
    Fork,
}

#[repr(C)]
struct Channel {
    /// The [`Side`] whose turn it is.
    turn: AtomicU32,
    message: Mailbox<LONGEST_MESSAGE>,
}

#[allow(unsafe_code)]
// SAFETY: its fields are made of atomic integers.
unsafe impl Shareable for Channel {}

impl Channel {
    fn hand_to(&self, side: Side) {
        self.turn.store(side as u32, Release);
        let _ = futex::wake(&self.turn, futex::Flags::empty(), 1);
    }

    /// Whether it is the turn of `side` by now. A signal ends the wait early.
    fn wait_as(&self, side: Side, limit: Option<Duration>) -> bool {
        let turn = self.turn.load(Acquire);
        if turn != side as u32 {
            let limit = limit.and_then(|limit| limit.try_into().ok());
            let _ = futex::wait(&self.turn, futex::Flags::empty(), turn, limit.as_ref());
        }
        self.turn.load(Acquire) == side as u32
    }
}

/// The parent's side. Dropping it ends the fork.
pub struct Throwaway {
    child: Child,
    channel: Shared<Channel>,
}

impl Throwaway {
    /// Runs `body` in a fork that shares no descriptor and no writable memory with this process.
    pub fn start(body: impl FnOnce(Server<'_>)) -> Option<Self> {
        let (channel, parent) = (Shared::<Channel>::new().ok()?, std::process::id());
        if let Some(child) = Child::fork().ok()? {
            return Some(Self { child, channel });
        }
        IS_THROWAWAY.store(true, Relaxed);
        if detach::from(parent, std::ptr::from_ref(&*channel).addr()).is_ok() {
            let _ = catch_unwind(AssertUnwindSafe(|| body(Server { channel: &channel, parent })));
        }
        os::exit(0)
    }

    /// False in a copy that another fork has inherited, and must not use.
    pub fn is_ours(&self) -> bool {
        self.child.is_ours()
    }

    /// `None` if the fork has died, or has taken longer than `patience`. It is of no use after that.
    ///
    /// The time that it waits for a processor does not count, so a busy machine changes no answer.
    pub fn ask(&mut self, question: &[u8], patience: Duration) -> Option<Vec<u8>> {
        self.channel.message.put(question).then_some(())?;
        let _pinned = self.child.share_a_processor();
        self.channel.hand_to(Side::Fork);
        let (mut ticker, mut asleep, mut first_look) = (Ticker::start(), Duration::ZERO, None);
        while !self.channel.wait_as(Side::Parent, Some(LOOK_EVERY)) {
            handler::progress();
            let (activity, tick) = (self.child.activity()?, ticker.tick());
            asleep += if activity.is_runnable { Duration::ZERO } else { tick };
            let busy = activity.processor_time - *first_look.get_or_insert(activity.processor_time);
            if asleep + busy > patience {
                return None;
            }
        }
        self.channel.message.get()
    }
}

/// The fork's side.
pub struct Server<'a> {
    channel: &'a Channel,
    parent: u32,
}

impl Server<'_> {
    /// Answers each question, until `answer` has none. From here on, SIGTRAP keeps the handler that it has.
    pub fn serve(self, mut answer: impl FnMut(&[u8]) -> Option<Vec<u8>>) {
        filter::install(self.parent);
        loop {
            while !self.channel.wait_as(Side::Fork, None) {}
            let Some(reply) = self.channel.message.get().and_then(|question| answer(&question)) else {
                return;
            };
            self.channel.message.put(&reply);
            self.channel.hand_to(Side::Parent);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Seek, Write};

    use rustix::thread::sched_getaffinity;

    use super::*;

    const PATIENCE: Duration = Duration::from_secs(5);

    fn serving(answer: impl FnMut(&[u8]) -> Option<Vec<u8>>) -> Throwaway {
        Throwaway::start(|server| server.serve(answer)).unwrap()
    }

    #[test]
    fn a_fork_answers_until_it_dies_or_hangs() {
        let answer = |question: &[u8]| match question {
            b"abort" => std::process::abort(),
            b"sleep" => loop {
                std::thread::park();
            },
            b"spin" => loop {
                std::hint::spin_loop();
            },
            _ => Some(question.repeat(2)),
        };
        for last in ["abort", "sleep", "spin"] {
            let (mut fork, processors) = (serving(answer), sched_getaffinity(None));
            assert_eq!(fork.ask(b"ab", PATIENCE).unwrap(), b"abab");
            assert_eq!(fork.ask(last.as_bytes(), Duration::from_millis(30)), None);
            assert_eq!(sched_getaffinity(None), processors);
        }
    }

    #[test]
    fn what_a_fork_does_to_descriptors_and_shared_memory_stays_there() {
        let (mut reader, writer) = std::io::pipe().unwrap();
        let mut file = std::fs::File::open("/proc/self/exe").unwrap();
        file.seek_relative(1).unwrap();
        let mailbox = Shared::<Mailbox<8>>::new().unwrap();
        let mut fork = serving(|_| {
            let mut magic = vec![0; 3];
            mailbox.put(b"fork");
            (&writer).write_all(b"fork").and((&file).read_exact(&mut magic)).ok().map(|()| magic)
        });
        assert_eq!(fork.ask(b"", PATIENCE).unwrap(), b"ELF");
        drop(writer);
        assert_eq!(reader.read(&mut [0; 4]).unwrap(), 0);
        assert_eq!((file.stream_position().unwrap(), mailbox.get()), (1, None));
    }
}
