//! A piece of work that runs the user's hooks in a child.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use chaos_core::{Target, run};
use chaos_protocol::Limits;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::channel::{Channel, Interrupted, init_once, stop_requested};
use crate::detect::handler;
use crate::os;

/// How long a task may go on after a request to stop, as a finding still has to be described then.
const GRACE: Duration = Duration::from_secs(1);

/// A child that posts better and better results, so that it may die at any point. What it prints is dropped.
pub struct Task<T> {
    channel: Channel,
    /// The last result that it has posted.
    pub latest: Option<T>,
    error: Option<anyhow::Error>,
    deadline: Option<Duration>,
}

impl<T: Serialize + DeserializeOwned> Task<T> {
    /// `body` gets the function that posts a result. The user's code in it may take a few times `limits.timeout`
    /// between two calls of [`progress`](super::progress).
    pub fn start(limits: Limits, body: impl FnOnce(&dyn Fn(T)) -> Result<()>) -> Result<Self> {
        let channel = Channel::fork(limits, |_, parent| {
            let ended = run::catch_hooks(|| body(&|result| parent.send(Ok(result))));
            if let Err(error) = ended.map_err(anyhow::Error::from).flatten() {
                parent.send::<T>(Err(error));
            }
            // The user's code may have closed the pipes, which must not be closed twice.
            std::mem::forget(parent);
        })?;
        Ok(Self { channel, latest: None, error: None, deadline: None })
    }

    /// Looks at the child, as must be done every few milliseconds, and tells how it ended if it has: with
    /// [`Interrupted`], the error or the panic of its body, its death, or a hang in the user's code.
    pub fn poll(&mut self) -> Option<Result<()>> {
        let mut latest = None;
        let ended = self.poll_each(&mut |result| latest = Some(result));
        self.latest = latest.or(self.latest.take());
        ended
    }

    fn poll_each(&mut self, take: &mut dyn FnMut(T)) -> Option<Result<()>> {
        let status = self.channel.watched.look();
        while let Some(message) = self.channel.receive() {
            match message {
                Ok(result) => take(result),
                Err(error) => self.error = Some(error),
            }
        }
        let watched = &mut self.channel.watched;
        if let Some(status) = status {
            let death =
                (!status.success() || watched.record.signature().is_some()).then(|| watched.diagnose(status));
            return Some(
                self.error.take().or(death.map(|death| death.outside_the_target())).map_or(Ok(()), Err),
            );
        }
        if stop_requested() {
            watched.record.stop.store(1, Relaxed);
            // A task within a task has less time, so that the outer one can still pass on its result.
            let grace = if handler::is_watched() { GRACE / 2 } else { GRACE };
            if os::now() > *self.deadline.get_or_insert(os::now() + grace) {
                return Some(Err(watched
                    .stuck_for(grace * 9 / 10)
                    .map_or(Interrupted.into(), |it| anyhow!(it))));
            }
        }
        None
    }

    /// Waits for its end.
    pub fn wait(&mut self) -> Result<()> {
        let mut latest = self.latest.take();
        let ended = self.for_each(|result| latest = Some(result));
        self.latest = latest;
        ended
    }

    /// Waits for its end, and hands over every result as it comes.
    pub fn for_each(&mut self, mut take: impl FnMut(T)) -> Result<()> {
        loop {
            match self.poll_each(&mut take) {
                Some(ended) => return ended,
                None => self.channel.sleep(),
            }
        }
    }
}

/// Runs `body` as a [`Task`], after the target's `init`, and gives its result.
pub fn call<T: Serialize + DeserializeOwned>(
    target: &Target,
    limits: Limits,
    body: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let mut task = Task::start(limits, |post| {
        init_once(target);
        body().map(post)
    })?;
    task.wait()?;
    task.latest.context("a child ended without a result")
}
