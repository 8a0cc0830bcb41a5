//! A watched child and the pipes between it and its parent.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::os::fd::{AsFd, AsRawFd, OwnedFd, RawFd};
use std::os::unix::fs::MetadataExt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::Result;
use chaos_core::Target;
use chaos_protocol::Limits;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::messages::{self, Inbox};
use crate::detect::{Record, Watched, Wiring, handler};
use crate::os::{self, forks, interrupts};
use crate::panics;

/// How often a child is looked at.
pub const TICK: Duration = Duration::from_millis(10);
/// How often one is looked at whose pipe has closed. Without a pause, the wait would take the core that it needs to end.
const DYING: Duration = Duration::from_micros(100);

/// A request to stop ended the wait for a child. Look for it with [`anyhow::Error::is`].
#[derive(Debug)]
pub struct Interrupted;

impl std::fmt::Display for Interrupted {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("interrupted")
    }
}

impl std::error::Error for Interrupted {}

/// Whether a signal or the parent has asked this process to stop.
pub fn stop_requested() -> bool {
    (interrupts::stop_requested() || handler::is_told_to_stop()) && !IGNORES_STOPS.load(Relaxed)
}

static IGNORES_STOPS: AtomicBool = AtomicBool::new(false);

/// In a [`Task`](super::Task), does a last piece of work even after a request to stop. The parent bounds its time.
pub fn despite_stops<R>(work: impl FnOnce() -> R) -> R {
    IGNORES_STOPS.store(true, Relaxed);
    let result = work();
    IGNORES_STOPS.store(false, Relaxed);
    result
}

static HAS_RUN_INIT: AtomicBool = AtomicBool::new(false);

/// Runs the target's `init`, unless this process or the one that it is a fork of has.
pub fn init_once(target: &Target) {
    if !HAS_RUN_INIT.swap(true, Relaxed) {
        target.init();
        panics::watch();
        handler::progress();
    }
}

pub(super) struct Channel {
    pub watched: Watched,
    to_child: PipeWriter,
    from_child: PipeReader,
    inbox: Inbox,
}

impl Channel {
    pub fn fork(limits: Limits, body: impl FnOnce(&'static Record, Parent)) -> Result<Self> {
        let wiring = Wiring::new(limits)?;
        let ((requests, to_child), (from_child, replies)) = (io::pipe()?, io::pipe()?);
        rustix::io::ioctl_fionbio(&from_child, true)?;
        let parent =
            Parent { requests: End::new(requests, &to_child)?, replies: End::new(replies, &from_child)? };
        let body = || body(wiring.connect(), parent);
        // `init` may have set up a library that has to hear of a fork.
        let child = if HAS_RUN_INIT.load(Relaxed) { forks::fork(body) } else { forks::fork_quickly(body) }?;
        Ok(Self { watched: wiring.watch(child), to_child, from_child, inbox: Inbox::default() })
    }

    /// A child that has died shows as such in the wait.
    pub fn ask(&mut self, request: u8) {
        let _ = self.to_child.write_all(&[request]);
    }

    /// The next message, if all of it has arrived.
    pub fn receive<T: DeserializeOwned>(&mut self) -> Option<Result<T>> {
        let message = self.inbox.receive::<Result<T, String>>(&self.from_child)?;
        Some(message.and_then(|it| it.map_err(anyhow::Error::msg)))
    }

    /// Sleeps until the child has something to say, or for a tick.
    pub fn sleep(&self) {
        handler::progress();
        if self.inbox.is_closed {
            std::thread::sleep(DYING);
        }
        os::sleep_until_readable(&[self.from_child.as_fd(), self.watched.output_pipe()], TICK);
    }
}

/// The child's side of a [`Channel`].
pub(super) struct Parent {
    requests: End,
    replies: End,
}

impl Parent {
    pub fn next_request(&self) -> Option<u8> {
        let mut request = [0];
        self.requests.with(false, |mut pipe| pipe.read_exact(&mut request)).ok().map(|()| request[0])
    }

    pub fn send<T: Serialize>(&self, message: Result<T>) {
        // The next request needs a reader as soon as this is sent.
        let _ = self.requests.with(false, |_| Ok(()));
        let frame = messages::frame(&message.map_err(|error| format!("{error:#}")));
        let _ = self.replies.with(true, |mut pipe| pipe.write_all(&frame));
    }
}

/// The child's end of a pipe. The user's code may close any descriptor, and the pipe is then opened again.
struct End {
    file: Cell<Option<File>>,
    inode: (u64, u64),
    /// The parent's descriptor of the same pipe.
    parents: (u32, RawFd),
}

impl End {
    fn new(own: impl Into<OwnedFd>, parents: &impl AsRawFd) -> io::Result<Self> {
        let file = File::from(own.into());
        let (inode, parents) = (Self::inode_of(&file)?, (std::process::id(), parents.as_raw_fd()));
        Ok(Self { file: Cell::new(Some(file)), inode, parents })
    }

    fn inode_of(file: &File) -> io::Result<(u64, u64)> {
        file.metadata().map(|it| (it.dev(), it.ino()))
    }

    fn with(&self, writes: bool, action: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
        let file = match self.file.take() {
            Some(file) if Self::inode_of(&file).is_ok_and(|inode| inode == self.inode) => file,
            lost => {
                // Its number may be a file of the target's by now.
                std::mem::forget(lost);
                let (process, descriptor) = self.parents;
                File::options()
                    .read(!writes)
                    .write(writes)
                    .open(format!("/proc/{process}/fd/{descriptor}"))?
            }
        };
        let result = action(&file);
        self.file.set(Some(file));
        result
    }
}
