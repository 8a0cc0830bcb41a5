//! Confirms, shrinks and describes a failing input, in a process of its own so that the campaign goes on.

use std::time::Duration;

use anyhow::Result;
use chaos_core::{Value, wire};
use chaos_protocol::Limits;
use serde::{Deserialize, Serialize};

use crate::isolate::Runner;
use crate::job::Job;
use crate::os::memory::{Mailbox, Shared};
use crate::os::process::Child;
use crate::report::Description;
use crate::{Fault, os, shrinking};

/// How often an input is run before it is called flaky.
const TRIES: usize = 3;
/// How long an examiner has to wrap up once it is hurried.
const GRACE: Duration = Duration::from_secs(1);

/// What further runs of a failing input came to.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Repeat {
    Failed,
    Passed,
    /// The campaign was stopped first.
    Unknown,
}

#[derive(Serialize, Deserialize)]
pub struct Verdict {
    pub repeat: Repeat,
    /// The smallest input that fails, and how it does.
    pub input: Vec<u8>,
    pub fault: Fault,
    pub description: Option<Description>,
}

pub struct Examiner {
    child: Child,
    /// The latest of the child's verdicts. Each is complete, so the child may die at any point.
    desk: Shared<Mailbox<{ 256 << 20 }>>,
    deadline: Option<Duration>,
}

impl Examiner {
    /// A `fault` that `is_certain` must be repeated as it is. Otherwise any failure confirms the input.
    pub fn start(job: &Job, limits: Limits, value: &Value, fault: &Fault, is_certain: bool) -> Result<Self> {
        let desk = Shared::<Mailbox<_>>::new()?;
        let post = |repeat, value: &Value, fault: &Fault, description| {
            let verdict = Verdict { repeat, input: wire::encode(value), fault: fault.clone(), description };
            desk.put(&postcard::to_allocvec(&verdict).expect("a verdict serializes"));
        };
        let child = Child::fork(|| {
            // The user's hooks run here, and what they print must not mix with the report.
            os::process::silence_streams();
            match repeat(job, limits, value, fault, is_certain) {
                Ok(Some(fault)) => {
                    post(Repeat::Failed, value, &fault, None);
                    let shrunk = shrinking::shrink(job, limits, value, &fault, shrinking::BUDGET);
                    post(Repeat::Failed, &shrunk.value, &shrunk.fault, None);
                    let description = Description::of(job, &shrunk.value, &shrunk.irrelevant);
                    post(Repeat::Failed, &shrunk.value, &shrunk.fault, Some(description));
                }
                Ok(None) => post(Repeat::Passed, value, fault, Some(Description::of(job, value, &[]))),
                Err(_) => post(Repeat::Unknown, value, fault, Some(Description::of(job, value, &[]))),
            }
        })?;
        Ok(Self { child, desk, deadline: None })
    }

    /// Tells it to make do with what it has.
    pub fn hurry(&mut self) {
        if self.deadline.is_none() {
            self.child.signal(libc::SIGTERM);
            self.deadline = Some(os::now() + GRACE);
        }
    }

    pub fn is_done(&self) -> bool {
        self.child.status().is_some() || self.deadline.is_some_and(|deadline| os::now() > deadline)
    }

    /// Whether the input is known by now to fail again.
    pub fn has_confirmed(&self) -> bool {
        self.desk.is_full() && self.verdict().is_some_and(|verdict| verdict.repeat == Repeat::Failed)
    }

    pub fn finish(self) -> Option<Verdict> {
        self.child.kill();
        self.verdict()
    }

    fn verdict(&self) -> Option<Verdict> {
        postcard::from_bytes(&self.desk.get()?).ok()
    }
}

fn repeat(
    job: &Job,
    limits: Limits,
    value: &Value,
    first: &Fault,
    is_certain: bool,
) -> Result<Option<Fault>> {
    let mut runner = Runner::new(job.target, limits);
    for _ in 0..TRIES {
        if let Some(fault) =
            runner.run_fresh(value)?.filter(|fault| !is_certain || fault.cause == first.cause)
        {
            return Ok(Some(fault));
        }
    }
    Ok(None)
}
