//! Runs a test's inputs on a thread of their own, so that one which hangs fails only its test, and is named.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use std::{panic, thread};

use chaos_core::Target;

use super::{Complaint, setting, stack};

/// Tests are built without optimisation, and run side by side.
const DEFAULT_SECONDS: u64 = 20;

/// The input that is running, and since when.
#[derive(Clone, Default)]
pub(super) struct Progress(Arc<Mutex<Option<(String, Instant)>>>);

impl Progress {
    pub fn set(&self, name: Option<&str>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) =
            name.map(|name| (name.into(), Instant::now()));
    }

    fn stuck_for(&self, limit: Duration) -> Option<String> {
        let running = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        running.as_ref().filter(|(_, start)| start.elapsed() > limit).map(|(name, _)| name.clone())
    }
}

/// A thread that hangs cannot be ended, so it is left to run until the other tests are done.
pub(super) fn watch(
    target: &'static Target,
    body: fn(&'static Target, Progress) -> Result<(), Complaint>,
) -> Result<(), Complaint> {
    let seconds = setting("CHAOS_TIMEOUT")?.unwrap_or(if cfg!(miri) { 0 } else { DEFAULT_SECONDS });
    let (progress, (is_alive, ended)) = (Progress::default(), mpsc::channel::<()>());
    let its_progress = progress.clone();
    let work = move || {
        let _until_the_end = is_alive;
        body(target, its_progress)
    };
    let Ok(worker) = stack::thread_for(target).spawn(work) else { return body(target, progress) };
    while ended.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
        if let Some(name) = progress.stuck_for(Duration::from_secs(seconds)).filter(|_| seconds > 0) {
            let advice = "if it needs that long, set CHAOS_TIMEOUT to more seconds, or to 0 for no limit";
            return Err(format!("`{}` still ran after {seconds}s on {name}\n{advice}", target.name));
        }
    }
    thread::JoinHandle::join(worker).unwrap_or_else(|payload| panic::resume_unwind(payload))
}
