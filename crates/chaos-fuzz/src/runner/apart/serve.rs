//! The child's side: it runs each input that its parent sends.

use std::backtrace::Backtrace;
use std::env;

use chaos_core::run::Outcome;
use chaos_core::wire;

use super::memory::Peaks;
use super::messages::{self, CAUGHT_VARIABLE, Report, TARGET_VARIABLE, TRACE_VARIABLE};
use super::{cause, panics};
use crate::runner::{Complaint, Session, last_words};

/// The full path of the target to serve, if this process is such a child.
pub(in crate::runner) fn assignment() -> Option<String> {
    env::var(TARGET_VARIABLE).ok()
}

/// Ends the process once the parent has no more inputs.
pub(in crate::runner) fn serve(mut session: Session) -> Result<(), Complaint> {
    let [fails_on_caught, traces] = [CAUGHT_VARIABLE, TRACE_VARIABLE].map(|name| env::var_os(name).is_some());
    panics::watch(traces);
    if fails_on_caught {
        panics::ignore_expected();
    }
    if traces {
        // The first stack loads the debug information, which is not to count as an input's time or memory.
        own_stack();
        last_words::before_dying(|| Report::Trace(own_stack()).send());
    }
    let peaks = Peaks::now();
    Report::Ready.send();
    while let Some(input) = messages::receive_input() {
        let value = wire::decode(session.schema, &input).map_err(|error| error.to_string())?;
        let execution = panics::Execution::begin(fails_on_caught);
        let outcome = match session.run_here(&value, "this input")? {
            Outcome::Passed => execution.caught().map_or(Outcome::Passed, |it| Outcome::Failed(Box::new(it))),
            outcome => outcome,
        };
        let needed = peaks.rise();
        if let (Outcome::Failed(failure), true) = (&outcome, traces) {
            Report::Trace(execution.trace(failure)).send();
        }
        Report::Ended(outcome, needed).send();
    }
    std::process::exit(0)
}

fn own_stack() -> String {
    cause::of_stack(&Backtrace::force_capture().to_string())
}
