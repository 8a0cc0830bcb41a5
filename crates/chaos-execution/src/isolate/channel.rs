//! A watched child and the socket over which it sends messages.

use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Result, anyhow};
use chaos_core::Target;
use chaos_protocol::Limits;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::detect::{Record, Watched, Wiring, handler};
use crate::os::{self, process, signals};
use crate::panics;

/// How often a child is looked at.
pub const TICK: Duration = Duration::from_millis(10);

/// A request to stop ended the wait for a child. Look for it with [`anyhow::Error::is`].
#[derive(Debug)]
pub struct Interrupted;

impl std::fmt::Display for Interrupted {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("interrupted")
    }
}

impl std::error::Error for Interrupted {}

/// Whether a signal, the clock or the parent has asked this process to stop.
pub fn stop_requested() -> bool {
    signals::stop_requested() || handler::is_told_to_stop()
}

/// Runs the target's `init`, unless this process or the one that it is a fork of has.
pub fn init_once(target: &Target) {
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    if !IS_DONE.swap(true, Relaxed) {
        target.init();
        panics::watch();
        handler::progress();
    }
}

pub(super) struct Channel {
    pub watched: Watched,
    pub socket: UnixStream,
    incoming: Vec<u8>,
}

impl Channel {
    pub fn fork(limits: Limits, body: impl FnOnce(&'static Record, UnixStream)) -> Result<Self> {
        let wiring = Wiring::new(limits)?;
        let (socket, childs_end) = UnixStream::pair()?;
        socket.set_nonblocking(true)?;
        let child = process::fork(|| body(wiring.connect(), childs_end))?;
        Ok(Self { watched: wiring.watch(child), socket, incoming: Vec::new() })
    }

    /// The next message, if all of it has arrived.
    pub fn receive<T: DeserializeOwned>(&mut self) -> Option<Result<T>> {
        let _ = self.socket.read_to_end(&mut self.incoming);
        let (header, rest) = self.incoming.split_first_chunk()?;
        let body = rest.get(..usize::from_le_bytes(*header))?;
        let message = postcard::from_bytes::<Result<T, String>>(body);
        self.incoming.drain(..size_of::<usize>() + body.len());
        Some(
            message
                .map_or_else(|_| Err(anyhow!("a child sent nonsense")), |it| it.map_err(anyhow::Error::msg)),
        )
    }

    /// Sleeps until the child has something to say, or for a tick.
    pub fn sleep(&self) {
        handler::progress();
        os::sleep_until_readable(&[self.socket.as_fd(), self.watched.output_pipe()], TICK);
    }
}

/// The child's side of [`Channel::receive`].
pub(super) fn send<T: Serialize>(mut parent: &UnixStream, message: Result<T>) {
    let body =
        postcard::to_allocvec(&message.map_err(|error| format!("{error:#}"))).expect("messages serialize");
    let _ = parent.write_all(&[&body.len().to_le_bytes(), &body[..]].concat());
}
