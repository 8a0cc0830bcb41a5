//! The twin: this binary's code, built once more under AddressSanitizer.
//!
//! `cargo chaos` builds it while the plain binary is already at work. It is started with a request like any other fuzz
//! binary, and a socket for its standard input.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::process::{Command, Stdio};
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use chaos_core::{Value, wire};
use chaos_execution::process::{Child, Group};
use chaos_execution::sanitizer_cannot_run;
use chaos_protocol::{Action, Launch, Launches, Limits, REQUEST_VARIABLE, Request, Sanitizer};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::isolate::messages::{self, Inbox};
use crate::isolate::{self, Interrupted, Runner, TICK};
use crate::os::forks::ParentOnly;
use crate::{Fault, os, stop_requested};

/// Under the sanitizer an input may take this many times the time and the memory.
const SLOWDOWN: u32 = 5;
const GROWTH: u64 = 3;
/// How much of what a twin has printed explains its death.
const LAST_WORDS: usize = 8;

/// The limits in the twin that go with those of the plain binary.
pub fn widened(limits: Limits) -> Limits {
    Limits { timeout: limits.timeout.saturating_mul(SLOWDOWN), memory: limits.memory.saturating_mul(GROWTH) }
}

/// The twin, which may still be building.
pub struct Twin {
    key: String,
    launches: File,
    launch: Option<Rc<Launch>>,
}

impl Twin {
    /// There is none if the code needs no check, or has it already.
    pub fn of(request: &Request) -> Result<Option<Self>> {
        let Some(key) = request.twin.clone() else { return Ok(None) };
        Ok(Some(Self { key, launches: io::stdin().as_fd().try_clone_to_owned()?.into(), launch: None }))
    }

    /// How to start it, once it is built.
    pub fn poll(&mut self) -> Result<Option<&Rc<Launch>>> {
        if self.launch.is_none() && self.launches.try_lock_shared().is_ok() {
            let mut text = vec![0; self.launches.metadata()?.len() as usize];
            self.launches.read_exact_at(&mut text, 0)?;
            let launch =
                serde_json::from_slice::<Launches>(&text).ok().and_then(|mut all| all.remove(&self.key));
            let launch =
                launch.unwrap_or_else(|| Err("the build under AddressSanitizer was cut short".into()));
            self.launch = Some(Rc::new(launch.map_err(sanitizer_cannot_run)?));
        }
        Ok(self.launch.as_ref())
    }

    /// Waits for its build.
    pub fn wait(&mut self) -> Result<Rc<Launch>> {
        loop {
            ensure!(!stop_requested(), Interrupted);
            match self.poll()? {
                Some(launch) => return Ok(launch.clone()),
                None => os::interrupts::sleep(TICK),
            }
        }
    }
}

/// One end of the socket between a binary and its twin. It never blocks.
pub struct Wire {
    socket: ParentOnly<UnixStream>,
    inbox: Inbox,
    outgoing: Vec<u8>,
}

impl Wire {
    fn new(socket: UnixStream) -> Result<Self> {
        socket.set_nonblocking(true)?;
        Ok(Self { socket: ParentOnly::new(socket), inbox: Inbox::default(), outgoing: Vec::new() })
    }

    /// The twin's end.
    pub fn of_standard_input() -> Result<Self> {
        Self::new(io::stdin().as_fd().try_clone_to_owned()?.into())
    }

    pub fn send<T: Serialize>(&mut self, message: &T) {
        self.outgoing.extend(messages::frame(message));
    }

    pub fn queued(&self) -> usize {
        self.outgoing.len()
    }

    /// Writes what the socket has room for, and gives how many bytes still wait.
    pub fn flush(&mut self) -> usize {
        let mut written = 0;
        while let Ok(length @ 1..) = self.socket.write(&self.outgoing[written..]) {
            written += length;
        }
        self.outgoing.drain(..written);
        self.outgoing.len()
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<Option<T>> {
        self.inbox.receive(&*self.socket).transpose()
    }

    pub fn is_closed(&self) -> bool {
        self.inbox.is_closed
    }

    /// Flushes, and sleeps until there is something to do, or for a tick.
    pub fn sleep(&mut self) {
        isolate::progress();
        let limit = if self.flush() > 0 { TICK / 100 } else { TICK };
        os::sleep_until_readable(&[self.socket.as_fd()], limit);
    }
}

/// A running twin.
pub struct Process {
    pub wire: Wire,
    output: File,
    _child: Child,
}

impl Process {
    pub fn start(launch: &Launch, request: &Request, action: Action) -> Result<Self> {
        let request = Request { sanitizers: vec![Sanitizer::Address], twin: None, action, ..request.clone() };
        let (own, theirs) = UnixStream::pair()?;
        let output = File::from(rustix::fs::memfd_create("twin", rustix::fs::MemfdFlags::CLOEXEC)?);
        let (program, arguments) = launch.words.split_first().context("the twin has no program")?;
        let mut command = Command::new(program);
        command.args(arguments).envs(launch.variables.iter().cloned());
        command.env(REQUEST_VARIABLE, serde_json::to_string(&request)?);
        command.envs(chaos_draws::variable_for_twin());
        command.stdin(OwnedFd::from(theirs)).stdout(Stdio::null()).stderr(output.try_clone()?);
        let child = Child::spawn(&mut command, Group::Own);
        let child =
            child.map_err(|error| sanitizer_cannot_run(format_args!("cannot run {program}: {error}")))?;
        Ok(Self { wire: Wire::new(own)?, output, _child: child })
    }

    /// Its next message. It ends only when it is dropped, so any other end is an error.
    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<Option<T>> {
        let message = self.wire.receive()?;
        if message.is_some() || !self.wire.is_closed() {
            return Ok(message);
        }
        let mut output = Vec::new();
        self.output.rewind().and_then(|()| self.output.read_to_end(&mut output))?;
        let output = String::from_utf8_lossy(&output);
        let words: String = output.lines().take(LAST_WORDS).map(|line| format!("\n  | {line}")).collect();
        Err(sanitizer_cannot_run(format_args!("the build under AddressSanitizer has ended{words}")))
    }
}

/// What a twin under [`Action::Serve`] is asked to do with an input.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Errand {
    Run,
    RunFresh,
    FixUp,
}

/// How the input failed and what it was fixed up to, or else an error.
pub type Answer = Result<(Option<Fault>, Option<Vec<u8>>), String>;

/// A [`Runner`] in this binary or in the twin.
#[allow(clippy::large_enum_variant, reason = "there are few at a time")]
pub enum AnyRunner {
    Here(Runner),
    /// No process is started until the first input.
    InTwin {
        launch: Rc<Launch>,
        request: Request,
        process: Option<Process>,
        /// Whether the next input is to have a fresh child of that process.
        starts_afresh: bool,
    },
}

impl AnyRunner {
    pub fn in_twin(launch: &Rc<Launch>, request: &Request, limits: Limits) -> Self {
        let request = Request { action: Action::Serve(widened(limits)), ..request.clone() };
        Self::InTwin { launch: launch.clone(), request, process: None, starts_afresh: false }
    }

    /// Has the next input run in a process that has run no other.
    pub fn start_afresh(&mut self) {
        match self {
            Self::Here(runner) => runner.start_afresh(),
            Self::InTwin { starts_afresh, .. } => *starts_afresh = true,
        }
    }

    pub fn run(&mut self, value: &Value) -> Result<Option<Fault>> {
        Ok(self.carry_out(Errand::Run, value)?.0)
    }

    pub fn run_fresh(&mut self, value: &Value) -> Result<Option<Fault>> {
        Ok(self.carry_out(Errand::RunFresh, value)?.0)
    }

    pub fn fixed_up(&mut self, value: &Value) -> Option<Value> {
        self.carry_out(Errand::FixUp, value).ok()?.1
    }

    pub fn carry_out(&mut self, errand: Errand, value: &Value) -> Result<(Option<Fault>, Option<Value>)> {
        let (launch, request, kept, errand) = match (self, errand) {
            (Self::Here(runner), Errand::Run) => return Ok((runner.run(value)?, None)),
            (Self::Here(runner), Errand::RunFresh) => return Ok((runner.run_fresh(value)?, None)),
            (Self::Here(runner), Errand::FixUp) => return Ok((None, runner.fixed_up(value))),
            (Self::InTwin { launch, request, process, .. }, Errand::FixUp) => {
                (launch, request, process, errand)
            }
            (Self::InTwin { launch, request, process, starts_afresh }, _) => (
                launch,
                request,
                process,
                if std::mem::take(starts_afresh) { Errand::RunFresh } else { errand },
            ),
        };
        let mut process =
            kept.take().map_or_else(|| Process::start(launch, request, request.action.clone()), Ok)?;
        process.wire.send(&(errand, wire::encode(value)));
        loop {
            ensure!(!stop_requested(), Interrupted);
            process.wire.sleep();
            if let Some(answer) = process.receive::<Answer>()? {
                *kept = Some(process);
                let (fault, fixed_up) = answer.map_err(anyhow::Error::msg)?;
                return Ok((fault, fixed_up.and_then(|input| wire::decode(value.schema(), &input).ok())));
            }
        }
    }
}
