//! The parent's side: it starts a child, hands it inputs, and holds it to the limits.

use std::io::{BufRead, BufReader, Read};
use std::process::{self, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, thread};

use chaos_core::run::Outcome;
use chaos_core::{Target, Value, wire};

use super::messages::{self, CAUGHT_VARIABLE, LONGEST_LINE, Report, TARGET_VARIABLE, TRACE_VARIABLE};
use super::{cause, memory};
use crate::runner::clock::{Clock, TimeLimit};
use crate::runner::path_of;

/// What a campaign allows unless it is told otherwise.
const DEFAULT_MEMORY: u64 = 2 << 30;
const KEPT_OUTPUT: usize = 4 << 10;
const BETWEEN_LOOKS: Duration = Duration::from_millis(5);
/// How long a dead child's output may take to end. A process that it has started can keep the pipe open.
const LAST_OUTPUT: Duration = Duration::from_millis(500);
/// A hang and a lack of memory have no telling stack, so each kind is one cause.
const HANG: &str = "hang";
const OUT_OF_MEMORY: &str = "out of memory";

/// What a child is held to, and asked for.
#[derive(Clone, Copy)]
pub(in crate::runner) struct Terms {
    pub time: Option<TimeLimit>,
    pub memory: Option<u64>,
    /// Whether a panic that does not leave the target fails the input.
    pub fails_on_caught: bool,
    /// Whether a cause includes the stack, which is slow to read.
    pub traces: bool,
}

/// How one input fared.
pub(in crate::runner) struct Trial {
    /// An error says how the process came to its end, and what it printed last.
    pub ending: Result<Outcome, String>,
    /// Set if it failed, and equal for two inputs that met the same bug under the same terms.
    pub cause: Option<String>,
}

impl Trial {
    pub fn of(outcome: Outcome) -> Self {
        let cause =
            if let Outcome::Failed(failure) = &outcome { Some(cause::of_failure(failure)) } else { None };
        Self { ending: Ok(outcome), cause }
    }

    /// Whether earlier inputs may be to blame, as they have poisoned a lock or filled the memory.
    pub fn may_be_aftereffect(&self) -> bool {
        match &self.ending {
            Ok(Outcome::Failed(failure)) => failure.message.contains("PoisonError"),
            _ => self.cause.as_deref() == Some(OUT_OF_MEMORY),
        }
    }
}

pub(super) struct Child {
    process: process::Child,
    terms: Terms,
    /// What it prints to standard error.
    lines: Receiver<String>,
    /// What it held before any input.
    own_memory: u64,
}

impl Child {
    /// `None` if no child could be made that waits for this target's inputs.
    pub fn start(target: &Target, terms: Terms) -> Option<Self> {
        let mut command = Command::new(env::current_exe().ok().filter(|_| !cfg!(miri))?);
        command.args([&test_name(target), "--exact", "--include-ignored", "--nocapture"]);
        // glibc would reserve 64 MiB for each thread, which looks like a huge allocation.
        command.env(TARGET_VARIABLE, path_of(target)).env("MALLOC_ARENA_MAX", "1");
        command.envs(terms.fails_on_caught.then_some((CAUGHT_VARIABLE, "1")));
        command.envs(terms.traces.then_some((TRACE_VARIABLE, "1")));
        let mut process =
            command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().ok()?;
        let lines = lines_of(process.stderr.take()?);
        let mut child = Self { process, terms, lines, own_memory: 0 };
        child.lines.iter().find(|line| Report::in_line(line) == Some(Report::Ready))?;
        child.own_memory = memory::resident(child.process.id());
        Some(child)
    }

    /// After an `ending` that is an error, the child is of no more use.
    pub fn run(&mut self, value: &Value) -> Trial {
        self.send(value);
        self.watch()
    }

    /// As [`run`](Self::run), but a target that reads its standard input finds it at its end.
    pub fn run_last(mut self, value: &Value) -> Trial {
        self.send(value);
        self.process.stdin = None;
        self.watch()
    }

    fn send(&mut self, value: &Value) {
        // A child that has died is found out by watching it.
        let _ = self.process.stdin.as_mut().map(|pipe| messages::send_input(pipe, &wire::encode(value)));
    }

    fn watch(&mut self) -> Trial {
        let (mut output, mut trace, mut clock) = (String::new(), String::new(), Clock::start());
        let (mut last_look, mut death) = (Instant::now(), None);
        let (what_happened, cause) = loop {
            let line = self.lines.recv_timeout(BETWEEN_LOOKS);
            match line.as_deref().map(|line| (line, Report::in_line(line))) {
                Ok((_, Some(Report::Ended(outcome, needed)))) => {
                    let trial = Trial::of(outcome);
                    if trial.cause.is_none() && self.terms.memory.is_some_and(|limit| needed >= limit) {
                        break (format!("asked for {} MiB of memory", needed >> 20), OUT_OF_MEMORY.into());
                    }
                    return Trial { cause: trial.cause.map(|cause| format!("{cause} {trace}")), ..trial };
                }
                Ok((_, Some(Report::Trace(frames)))) => trace = frames,
                Ok((line, _)) => keep_end(&mut output, line),
                Err(RecvTimeoutError::Disconnected) => thread::sleep(BETWEEN_LOOKS),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if last_look.elapsed() < BETWEEN_LOOKS {
                continue;
            }
            last_look = Instant::now();
            match self.process.try_wait() {
                Ok(Some(status)) => {
                    let is_overdue = death.get_or_insert(last_look).elapsed() > LAST_OUTPUT;
                    if is_overdue || line == Err(RecvTimeoutError::Disconnected) {
                        break (format!("failed ({status})"), format!("{status} {trace}"));
                    }
                }
                Ok(None) => match self.broken_limit(&mut clock) {
                    Some((what_happened, cause)) => break (what_happened, cause.into()),
                    None => continue,
                },
                Err(error) => break (format!("could not be watched: {error}"), error.to_string()),
            }
        };
        Trial {
            ending: Err(format!("{what_happened}\n{}", output.trim()).trim_end().into()),
            cause: Some(cause),
        }
    }

    /// What has happened and its cause, if the running input is past a limit.
    fn broken_limit(&self, clock: &mut Clock) -> Option<(String, &'static str)> {
        let (process, most_memory) = (self.process.id(), self.terms.memory.unwrap_or(DEFAULT_MEMORY));
        if memory::resident(process).saturating_sub(self.own_memory) > most_memory {
            return Some((format!("used over {} MiB of memory", most_memory >> 20), OUT_OF_MEMORY));
        }
        let limit = self.terms.time.filter(|&limit| clock.is_past(limit, process))?;
        Some((format!("still ran after {:?}; {}", limit.length, limit.remedy()), HANG))
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = (self.process.kill(), self.process.wait());
    }
}

/// The harness names each test's thread after it, unless it runs them all on the main thread.
fn test_name(target: &Target) -> String {
    let modules: String = target.module.split("::").skip(1).map(|module| format!("{module}::")).collect();
    let own = thread::current().name().filter(|&name| name != "main").map(str::to_owned);
    own.unwrap_or_else(|| format!("{modules}chaos_{}", target.name))
}

fn lines_of(pipe: impl Read + Send + 'static) -> Receiver<String> {
    // A child that floods its output has to wait.
    const MOST_UNREAD: usize = 64;
    let (sender, lines) = mpsc::sync_channel(MOST_UNREAD);
    thread::spawn(move || {
        let (mut pipe, mut line) = (BufReader::new(pipe), Vec::new());
        while pipe.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line).is_ok_and(|length| length > 0)
            && sender.send(String::from_utf8_lossy(&line).into_owned()).is_ok()
        {
            line.clear();
        }
    });
    lines
}

fn keep_end(output: &mut String, line: &str) {
    output.push_str(line);
    let start = (output.len().saturating_sub(KEPT_OUTPUT)..).find(|&start| output.is_char_boundary(start));
    output.drain(..start.unwrap_or(0));
}
