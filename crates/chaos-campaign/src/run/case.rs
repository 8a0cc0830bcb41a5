//! A failure on its way to the report, and the child that each step has.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use chaos_core::Value;
use chaos_protocol::Limits;
use serde::{Deserialize, Serialize};

use crate::isolate::Task;
use crate::job::Job;
use crate::report::Finding;
use crate::saved::Saved;
use crate::shrinking::Shrinking;
use crate::{Fault, Kind, os};

/// How often an input is run before it is called flaky.
const TRIES: usize = 3;

/// Why a failure may not be the input's doing. It then counts only once it is repeated.
#[derive(Clone, Copy, PartialEq)]
pub enum Doubt {
    /// A hang may be the machine's fault, and a kill anyone's.
    Outside,
    /// An earlier panic may have damaged the process.
    EarlierPanic,
    /// It was given only a moment, so it may just be slow.
    Skipped,
    /// It is no report of the sanitizer's, and happened under that alone.
    Twin,
}

/// One case at a time has a child for each step, so that no step waits for another.
#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    /// It is run again in a fresh process.
    Confirm,
    /// The same for a hang, which takes the whole time limit.
    AwaitHang,
    /// It is run in the twin, whose report names it better.
    Sanitize,
    /// It did not repeat, so an earlier input may have damaged the memory. The twin is looking for that one.
    AwaitTwin,
    /// It is certain.
    Shrink,
}

pub struct Case {
    pub finding: Finding,
    pub value: Value,
    pub doubt: Option<Doubt>,
    /// Where the input waits while there is a doubt.
    pub set_aside: Option<PathBuf>,
    /// The file that it came from, which is never changed.
    pub saved: Option<Saved>,
    pub step: Step,
    pub rerun: Option<Rerun>,
    pub shrinking: Option<Shrinking>,
}

#[derive(Serialize, Deserialize)]
pub struct Again {
    pub fault: Option<Fault>,
    pub time: Duration,
}

pub type Rerun = Task<Again>;

impl Case {
    pub fn new(
        finding: Finding,
        value: Value,
        doubt: Option<Doubt>,
        saved: Option<Saved>,
        step: Step,
    ) -> Self {
        Self { finding, value, doubt, set_aside: None, saved, step, rerun: None, shrinking: None }
    }

    pub fn has_child(&self) -> bool {
        self.rerun.is_some() || self.shrinking.is_some()
    }

    pub fn is_hang(&self) -> bool {
        self.finding.fault.kind == Kind::Timeout
    }

    pub fn is_to_be_shrunk(&self) -> bool {
        !self.finding.flaky && self.saved.is_none()
    }

    /// Starts the second run. A hang that is beyond doubt needs only to be slow again, for `slow_after`.
    pub fn run_again(&mut self, job: &Job, slow_after: Duration) -> Result<()> {
        let is_certain = self.doubt.is_none() && self.step == Step::Confirm;
        let (fault, is_hang) = (&self.finding.fault, self.is_hang());
        let limits =
            if is_certain && is_hang { Limits { timeout: slow_after, ..job.limits } } else { job.limits };
        let is_expected =
            |again: &Fault| !is_certain || again.is_same_bug(fault) || (is_hang && again.kind == fault.kind);
        self.rerun = Some(rerun(job, limits, &self.value, if is_hang { 1 } else { TRIES }, is_expected)?);
        Ok(())
    }
}

/// Runs `value` in fresh processes until it fails as expected.
pub fn rerun(
    job: &Job,
    limits: Limits,
    value: &Value,
    tries: usize,
    is_expected: impl Fn(&Fault) -> bool,
) -> Result<Rerun> {
    Task::start(Limits { memory: 0, ..job.limits }, |post| {
        let (start, mut runner) = (os::now(), job.any_runner(limits));
        let mut runs = (0..tries).map(|_| Ok(runner.run_fresh(value)?.filter(&is_expected)));
        let fault: Result<_> = runs.find_map(Result::transpose).transpose();
        fault.map(|fault| post(Again { fault, time: (os::now() - start) / tries as u32 }))
    })
}
