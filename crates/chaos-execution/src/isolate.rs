//! Runs the user's code in forked children, so that nothing it does can harm the caller.
//!
//! The caller must have one thread.

use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use chaos_core::run::{self, Outcome};
use chaos_core::target::Harness;
use chaos_core::{Context, Target, Value, solve, wire};
use chaos_protocol::Limits;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Fault;
use crate::detect::trap::Witness;
use crate::detect::{Death, Nest, Record, Watched};
use crate::os::process::Child;
use crate::os::{self, signals};

/// How often a child is looked at.
pub const TICK: Duration = Duration::from_millis(10);

/// How long a [`call`] may go on after a stop signal, as a finding still has to be described then.
const GRACE: Duration = Duration::from_millis(500);

static IS_RUNNING: AtomicBool = AtomicBool::new(false);

/// The parent knows the input, and only needs to hear that one was running.
const WITNESS: Witness = Witness {
    is_running: || IS_RUNNING.load(Ordering::Relaxed),
    save_input: |record| _ = record.input.put(&[]),
};

/// A stop signal ended the wait for a child. Look for it with [`anyhow::Error::is`].
#[derive(Debug)]
pub struct Interrupted;

impl std::fmt::Display for Interrupted {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("interrupted")
    }
}

impl std::error::Error for Interrupted {}

/// What a [`Runner`] asks of its child.
const RUN: u8 = 1;
const MEND: u8 = 2;

#[derive(Serialize, Deserialize)]
struct Answer {
    fault: Option<Fault>,
    mended: Option<Vec<u8>>,
}

/// Runs inputs, one after another, in a child that is replaced when it dies.
pub struct Runner {
    target: &'static Target,
    limits: Limits,
    child: Option<Servant>,
    harness: Box<dyn Fn() -> Box<dyn Harness>>,
}

impl Runner {
    /// No child is started until the first input.
    pub fn new(target: &'static Target, limits: Limits) -> Self {
        Self { target, limits, child: None, harness: Box::new(|| target.harness()) }
    }

    /// Has each child run its inputs through what `harness` makes there, in place of the target's own.
    pub fn with_harness(self, harness: impl Fn() -> Box<dyn Harness> + 'static) -> Self {
        Self { harness: Box::new(harness), ..self }
    }

    /// Runs `value` and tells how it failed, if it did.
    ///
    /// # Errors
    ///
    /// [`Interrupted`], a fault outside the target such as in `init`, or a failure to fork.
    pub fn run(&mut self, value: &Value) -> Result<Option<Fault>> {
        Ok(self.ask(RUN, value)?.fault)
    }

    /// `value` with the checksum mended that the target turns it away for, if there seems to be one.
    pub fn mended(&mut self, value: &Value) -> Option<Value> {
        wire::decode(value.schema(), &self.ask(MEND, value).ok()?.mended?).ok()
    }

    fn ask(&mut self, request: u8, value: &Value) -> Result<Answer> {
        ensure!(!signals::stop_requested(), Interrupted);
        let mut child = match self.child.take() {
            Some(child) => child,
            None => Servant::fork(self.limits, |record, parent| {
                serve_inputs(self.target, (self.harness)(), record, parent)
            })?,
        };
        let record = &child.watched.record;
        record.reply.clear();
        ensure!(record.input.put(&wire::encode(value)), "the input is too large to run");
        // A child that has died shows as such in the wait.
        let _ = child.socket.write_all(&[request]);
        match child.wait()? {
            None => {
                let output = child.watched.take_output();
                let Answer { fault, mended } = child.reply()?;
                self.child = Some(child);
                Ok(Answer { fault: fault.map(|fault| Fault { output, ..fault }), mended })
            }
            Some(death) if child.watched.record.heartbeat.load(Ordering::Relaxed) > 0 => {
                Ok(Answer { fault: Some(death.fault), mended: None })
            }
            Some(death) => Err(outside_the_target(&death)),
        }
    }

    /// Changes the limits for the inputs to come.
    pub fn set_limits(&mut self, limits: Limits) {
        if std::mem::replace(&mut self.limits, limits) != limits {
            self.child = None;
        }
    }

    /// Like [`Self::run`], in a process that has run no other input.
    pub fn run_fresh(&mut self, value: &Value) -> Result<Option<Fault>> {
        self.child = None;
        self.run(value)
    }
}

/// Runs `body` in a child, after the target's `init`, and gives its result. `body` may call hooks and the
/// input's `Debug`. What it prints is dropped.
///
/// # Errors
///
/// [`Interrupted`], the error or the panic of `body`, or the child's death.
pub fn call<T: Serialize + DeserializeOwned>(target: &Target, body: impl FnOnce() -> Result<T>) -> Result<T> {
    let unlimited = Limits { timeout: Duration::ZERO, memory: 0 };
    let mut child = Servant::fork(unlimited, |_, mut parent| {
        let result = run::catch_hooks(|| {
            init_once(target);
            body()
        });
        let result = result.map_err(anyhow::Error::from).flatten().map_err(|error| format!("{error:#}"));
        let bytes = postcard::to_allocvec(&result).expect("results serialize");
        let _ = parent.write_all(&bytes);
    })?;
    let mut bytes = Vec::new();
    let mut grace_ends = os::now() + GRACE;
    let status = loop {
        let status = child.watched.look();
        let _ = child.socket.read_to_end(&mut bytes);
        match status {
            Some(status) => break status,
            None if !signals::stop_requested() => grace_ends = os::now() + GRACE,
            None => ensure!(os::now() < grace_ends, Interrupted),
        }
        child.sleep();
    };
    match postcard::from_bytes::<Result<T, String>>(&bytes) {
        Ok(result) => result.map_err(anyhow::Error::msg),
        Err(_) => Err(outside_the_target(&child.watched.autopsy(status))),
    }
}

/// In the body of a [`call`] that does many things, says that one more is done.
pub fn progress() {
    crate::current::heartbeat().fetch_add(1, Ordering::Relaxed);
}

/// Runs the target's `init`, unless this process or the one that it is a fork of has.
pub fn init_once(target: &Target) {
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    if !IS_DONE.swap(true, Ordering::Relaxed) {
        target.init();
    }
}

/// The error for a child that died while it was running no input.
pub fn outside_the_target(death: &Death) -> anyhow::Error {
    let Fault { message, location, output, .. } = &death.fault;
    let place = location.as_ref().map(|location| format!(" at {location}")).unwrap_or_default();
    let lines: Vec<_> = output.lines().collect();
    let last_lines: String =
        lines[lines.len().saturating_sub(20)..].iter().map(|it| format!("\n  | {it}")).collect();
    anyhow!(
        "{message}{place}, while no input was running; look at `init`, `seeds` and the input's hooks{last_lines}"
    )
}

struct Servant {
    watched: Watched,
    socket: UnixStream,
}

impl Servant {
    fn fork(limits: Limits, body: impl FnOnce(&'static Record, UnixStream)) -> Result<Self> {
        let nest = Nest::new(limits)?;
        let (socket, childs_end) = UnixStream::pair()?;
        socket.set_nonblocking(true)?;
        let child = Child::fork(|| body(nest.move_in(WITNESS), childs_end))?;
        Ok(Self { watched: nest.watch(child), socket })
    }

    /// Waits for the child's word, or for its death.
    fn wait(&mut self) -> Result<Option<Death>> {
        loop {
            ensure!(!signals::stop_requested(), Interrupted);
            self.sleep();
            if matches!(self.socket.read(&mut [0]), Ok(1)) {
                return Ok(None);
            }
            if let Some(status) = self.watched.look() {
                return Ok(Some(self.watched.autopsy(status)));
            }
        }
    }

    fn sleep(&self) {
        os::sleep_until_readable(&[self.socket.as_fd(), self.watched.output_pipe()], TICK);
    }

    fn reply<T: DeserializeOwned>(&self) -> Result<T> {
        let bytes = self.watched.record.reply.get().unwrap_or_default();
        let reply = postcard::from_bytes::<Result<T, String>>(&bytes)
            .map_err(|_| anyhow!("a child sent nonsense"))?;
        reply.map_err(anyhow::Error::msg)
    }
}

fn serve_inputs(target: &Target, mut harness: Box<dyn Harness>, record: &Record, mut parent: UnixStream) {
    let ready = run::catch_hooks(|| init_once(target)).map_err(|panic| panic.to_string());
    let mut run_input = |request: u8| -> Result<Answer> {
        ready.clone().map_err(anyhow::Error::msg)?;
        let value = wire::decode(target.schema()?, &record.input.get().unwrap_or_default())?;
        let mut recorder = (request == MEND).then(solve::Recorder::default);
        record.heartbeat.fetch_add(1, Ordering::Relaxed);
        IS_RUNNING.store(true, Ordering::Relaxed);
        let mut execute = || run::catch_hooks(|| run::catch(&mut *harness, &value));
        let outcome = match &mut recorder {
            Some(recorder) => chaos_runtime::trace(recorder, execute),
            None => execute(),
        };
        IS_RUNNING.store(false, Ordering::Relaxed);
        os::flush_output();
        let fault = if let Outcome::Failed(failure) = outcome? { Some(Fault::from(&*failure)) } else { None };
        let mend = |it: solve::Recorder| solve::fix_last_check(&value, it.trace(), &mut Context::new(0));
        Ok(Answer { fault, mended: run::catch_hooks(|| recorder.and_then(mend))?.as_ref().map(wire::encode) })
    };
    let mut request = [0];
    while parent.read_exact(&mut request).is_ok() {
        let reply = run_input(request[0]).map_err(|error| format!("{error:#}"));
        record.reply.fill(|room| postcard::to_slice(&reply, room).ok().map(|used| used.len()));
        let _ = parent.write_all(&[1]);
    }
}
