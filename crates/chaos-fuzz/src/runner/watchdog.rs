//! Runs a test's inputs on a thread of their own, so that one which hangs fails only its test, and is named.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use std::{panic, thread};

use chaos_core::Target;

use super::clock::{Clock, TimeLimit};
use super::{Complaint, stack};

/// Well under the shortest limit.
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

/// The input that is running, and for how long it has.
#[derive(Clone, Default)]
pub(super) struct Progress(Arc<Mutex<Option<(String, Clock)>>>);

impl Progress {
    pub fn set(&self, name: Option<&str>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) =
            name.map(|name| (name.into(), Clock::start()));
    }

    fn past(&self, limit: TimeLimit) -> Option<String> {
        let mut running = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (name, clock) = running.as_mut()?;
        clock.is_past(limit, std::process::id()).then(|| name.clone())
    }
}

/// A thread that hangs cannot be ended, so it is left to run until the other tests are done.
pub(super) fn watch(
    target: &'static Target,
    limit: Option<TimeLimit>,
    body: impl FnOnce(Progress) -> Result<(), Complaint> + Clone + Send + 'static,
) -> Result<(), Complaint> {
    let (progress, (is_alive, ended)) = (Progress::default(), mpsc::channel::<()>());
    let (its_progress, its_body) = (progress.clone(), body.clone());
    let work = move || {
        let _until_the_end = is_alive;
        its_body(its_progress)
    };
    let Ok(worker) = stack::thread_for(target).spawn(work) else { return body(progress) };
    while ended.recv_timeout(BETWEEN_LOOKS) == Err(RecvTimeoutError::Timeout) {
        if let Some((limit, name)) = limit.and_then(|limit| Some((limit, progress.past(limit)?))) {
            let (length, remedy) = (limit.length, limit.remedy());
            return Err(format!("`{}` still ran after {length:?} on {name}\n{remedy}", target.name));
        }
    }
    thread::JoinHandle::join(worker).unwrap_or_else(|payload| panic::resume_unwind(payload))
}
