//! `-minimize_crash`: Chaos's shrinker, with each candidate run in a forked child.

use std::cell::{Cell, RefCell};
use std::os::unix::process::CommandExt;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use chaos_core::Value;
use chaos_execution::isolate::{Interrupted, Runner};
use chaos_execution::{Fault, Limits};

use super::{Session, child, flag};
use crate::flags::{CommandLine, positive};
use crate::log::{self, printable};
use crate::watch::Artifacts;
use crate::{inputs, status};

/// With neither `-runs` nor `-max_total_time`.
const DEFAULT_SECONDS: u64 = 600;

/// Starts this program again with quiet sanitizers, which read their options only at start-up.
/// Symbolizing each candidate's report would take a hundred times longer than running it.
pub fn restart_for_many_crashes(line: &CommandLine) -> Result<i32> {
    let mut command = child(line, &[flag("shrink_inner", "1"), flag("close_fd_mask", "0")], &line.paths)?;
    for (name, added) in
        [("ASAN_OPTIONS", ":symbolize=0"), ("UBSAN_OPTIONS", ":symbolize=0:print_stacktrace=1")]
    {
        let mut options = std::env::var_os(name).unwrap_or_default();
        options.push(added);
        command.env(name, options);
    }
    Err(command.exec()).context("cannot start this program again")
}

pub fn run(session: &Session, artifacts: &Artifacts) -> Result<i32> {
    let (Reproducer { runner, fault }, original) = Reproducer::confirm(session, "-minimize_crash")?;
    let bytes = inputs::encode(session.target, &original);
    let output = artifacts.path("minimized-from-", &bytes);
    say!("CRASH_MIN: minimizing an input of {} bytes: {}", bytes.len(), printable(&fault.message));
    inputs::write(&output, &bytes)?;

    let (runs, error) = (Cell::new(0), RefCell::new(None));
    // The best so far is always on disk, since a caller with a deadline may kill this process.
    let try_candidate = |runner: &mut Runner, candidate: &Value| -> Result<bool> {
        runs.set(runs.get() + 1);
        let fails = fails_like(&fault, runner, candidate)?;
        fails.then(|| inputs::write(&output, &inputs::encode(session.target, candidate))).transpose()?;
        Ok(fails)
    };
    let fails = |runner: &mut Runner, candidate: &Value| {
        try_candidate(runner, candidate).map_err(|it| error.replace(Some(it))).unwrap_or(false)
    };
    let stop = || error.borrow().is_some() || is_spent(session, runs.get());
    let smallest = chaos_execution::with_fixup_shrinker(runner, fails, Runner::mended, stop, |shrinker| {
        shrinker.shrink(original)
    });

    let bytes = inputs::encode(session.target, &smallest);
    inputs::write(&output, &bytes)?;
    say!(
        "CRASH_MIN: failed to minimize beyond {} ({} bytes), exiting",
        printable(output.display()),
        bytes.len()
    );
    match error.take() {
        Some(error) if error.is::<Interrupted>() => Ok(status::INTERRUPTED),
        Some(error) => Err(error),
        None => Ok(status::SUCCESS),
    }
}

fn is_spent(session: &Session, runs: u64) -> bool {
    match positive(session.flags.runs) {
        Some(limit) => runs >= limit || session.is_out_of_time(),
        None if session.flags.max_total_time > 0 => session.is_out_of_time(),
        None => log::elapsed().as_secs() >= DEFAULT_SECONDS,
    }
}

/// Tells whether other inputs fail for the same cause as the one on the command line.
pub struct Reproducer {
    runner: Runner,
    fault: Fault,
}

impl Reproducer {
    pub fn confirm(session: &Session, mode: &str) -> Result<(Self, Value)> {
        let [path] = &session.line.paths[..] else { bail!("{mode} should be given one input file") };
        let original = session.reader()?.load(path)?;
        let limits = Limits {
            timeout: Duration::from_secs(positive(session.flags.timeout).unwrap_or(0)),
            memory: positive(session.flags.rss_limit_mb).unwrap_or(0).saturating_mul(1 << 20),
        };
        chaos_execution::listen_for_stop();
        let mut runner = Runner::new(session.target, limits);
        let fault =
            runner.run(&original)?.with_context(|| format!("the input {} did not crash", path.display()))?;
        Ok((Self { runner, fault }, original))
    }

    pub fn fails_alike(&mut self, candidate: &Value) -> Result<bool> {
        fails_like(&self.fault, &mut self.runner, candidate)
    }
}

fn fails_like(original: &Fault, runner: &mut Runner, candidate: &Value) -> Result<bool> {
    Ok(runner.run(candidate)?.is_some_and(|fault| fault.cause == original.cause))
}
