//! Runs inputs one after another in a child, which is replaced when it dies or may be damaged.

use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Result, ensure};
use chaos_core::run::{self, Outcome};
use chaos_core::target::Harness;
use chaos_core::{Target, Value, wire};
use chaos_protocol::Limits;
use chaos_runtime::trace::{Recorder, Trace};
use serde::{Deserialize, Serialize};

use super::channel::{Channel, Interrupted, Parent, init_once, stop_requested};
use crate::detect::{Record, handler};
use crate::fault::{Fault, RawFault};
use crate::{current, os, panics};

/// What a [`Runner`] asks of its child.
const RUN: u8 = 1;
const FIX_UP: u8 = 2;

/// Makes an input that passes the check which has ended its trace.
pub type FixUp = fn(&Value, &Trace) -> Option<Value>;

#[derive(Serialize, Deserialize)]
struct Answer {
    fault: Option<RawFault>,
    fixed_up: Option<Vec<u8>>,
}

pub struct Runner {
    target: &'static Target,
    limits: Limits,
    child: Option<Channel>,
    /// The first failure that the child has survived.
    survived: Option<Fault>,
    harness: Box<dyn Fn() -> Box<dyn Harness>>,
    fix_up: FixUp,
}

impl Runner {
    /// No child is started until the first input.
    pub fn new(target: &'static Target, limits: Limits) -> Self {
        let harness = Box::new(|| target.harness());
        Self { target, limits, child: None, survived: None, harness, fix_up: |_, _| None }
    }

    /// Sets what [`fixed_up`](Self::fixed_up) does with a trace.
    pub fn fixing_up_with(self, fix_up: FixUp) -> Self {
        Self { fix_up, ..self }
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
        let earlier = self.survived.clone();
        match (self.ask(RUN, value)?.0, earlier) {
            // The earlier failure may have caused this one, as a panic does that poisons a lock.
            (Some(fault), Some(earlier)) if !fault.is_same_bug(&earlier) => self.run_fresh(value),
            (fault, _) => Ok(fault),
        }
    }

    /// Like [`Self::run`], in a process that has run no other input.
    pub fn run_fresh(&mut self, value: &Value) -> Result<Option<Fault>> {
        self.start_afresh();
        self.run(value)
    }

    /// Has the next input run in a process that has run no other.
    pub fn start_afresh(&mut self) {
        (self.child, self.survived) = (None, None);
    }

    /// `value` with the checksum fixed up that the target turns it away for, if there seems to be one.
    pub fn fixed_up(&mut self, value: &Value) -> Option<Value> {
        wire::decode(value.schema(), &self.ask(FIX_UP, value).ok()?.1?).ok()
    }

    fn ask(&mut self, request: u8, value: &Value) -> Result<(Option<Fault>, Option<Vec<u8>>)> {
        ensure!(!stop_requested(), Interrupted);
        let survived = self.survived.take();
        let mut child = match self.child.take() {
            Some(child) => child,
            None => Channel::fork(self.limits, |record, parent| {
                serve(self.target, (self.harness)(), self.fix_up, record, parent)
            })?,
        };
        let executions = child.watched.record.heartbeat.load(Relaxed);
        ensure!(child.watched.record.input.put(&wire::encode(value)), "the input is too large to run");
        child.ask(request);
        loop {
            ensure!(!stop_requested(), Interrupted);
            child.sleep();
            if let Some(Answer { fault, fixed_up }) = child.receive().transpose()? {
                let output = child.watched.take_output();
                let fault = fault.map(|fault| Fault { output, ..fault.symbolize() });
                (self.child, self.survived) = (Some(child), survived.or(fault.clone()));
                return Ok((fault, fixed_up));
            }
            if let Some(status) = child.watched.look() {
                let (death, record) = (child.watched.diagnose(status), &child.watched.record);
                let has_begun = record.heartbeat.load(Relaxed) > executions;
                death.breakdown().map_or(Ok(()), Err)?;
                ensure!(has_begun && death.stuck_in.is_none(), death.outside_the_target());
                return Ok((Some(death.fault), None));
            }
        }
    }
}

fn serve(target: &Target, mut harness: Box<dyn Harness>, fix_up: FixUp, record: &Record, parent: Parent) {
    let ready = run::catch_hooks(|| init_once(target));
    let mut answer = |request: u8| -> Result<Answer> {
        ready.clone()?;
        let value = wire::decode(target.schema()?, &record.input.get().unwrap_or_default())?;
        let mut recorder = (request == FIX_UP).then(Recorder::default);
        let is_loaded = harness.load(&value).is_ok();
        let mut execute = || current::running(&value, || run::catch_loaded(&mut *harness));
        let outcome = is_loaded.then(|| match &mut recorder {
            Some(recorder) => chaos_runtime::traced(recorder, execute),
            None => execute(),
        });
        os::flush_output();
        let fault =
            if let Some(Outcome::Failed(failure)) = outcome { Some(panics::trace(&failure)) } else { None };
        let fix_up = |it: Recorder| fix_up(&value, it.trace());
        Ok(Answer { fault, fixed_up: recorder.and_then(fix_up).as_ref().map(wire::encode) })
    };
    while let Some(request) = parent.next_request() {
        handler::progress();
        parent.send(run::catch_hooks(|| answer(request)).map_err(anyhow::Error::from).flatten());
    }
}
