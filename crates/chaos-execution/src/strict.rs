//! Makes a failure of a panic that does not leave the target.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use chaos_core::target::{Harness, Verdict};
use chaos_core::typed::Rejected;
use chaos_core::{Target, Value};
use chaos_protocol::CaughtPanics;

use crate::panics::{self, Caught};
use crate::stack::{self, Frame};
use crate::{current, os};

/// How long to wait at first for the threads that an execution has started.
const THREAD_PATIENCE: Duration = Duration::from_millis(200);

static INNER: OnceLock<&Target> = OnceLock::new();

/// `target`, failing on the panics that `policy` names. A process has one target.
pub fn failing_on(policy: CaughtPanics, target: &'static Target) -> &'static Target {
    static MADE: Mutex<Vec<(CaughtPanics, &Target)>> = Mutex::new(Vec::new());
    let harness: fn() -> Box<dyn Harness> = match policy {
        CaughtPanics::Note => return target,
        CaughtPanics::Fatal => || Strict::boxed(|it| it.would_abort || ends_a_thread_or_task(it.stack)),
        CaughtPanics::Fail => || Strict::boxed(|_| true),
    };
    INNER.get_or_init(|| target);
    let mut made = MADE.lock().unwrap_or_else(PoisonError::into_inner);
    made.iter().find(|it| it.0 == policy).map(|it| it.1).unwrap_or_else(|| {
        let strict = Box::leak(Box::new(target.with_harness(harness)));
        made.push((policy, strict));
        strict
    })
}

/// Whether what catches the panic is the root of a thread or a scheduler, and not the code under test.
fn ends_a_thread_or_task(addresses: &[usize]) -> bool {
    // The first stack takes long to resolve, as the debug information has to be read.
    current::off_the_clock(|| {
        let is_catch = |frame: &Frame| !frame.is_users && frame.short_name() == "catch_unwind";
        let mut outwards = addresses.iter().flat_map(|it| stack::resolve(*it)).skip_while(|it| !is_catch(it));
        let is_caught = outwards.next().is_some();
        let catcher = outwards.find(|frame| frame.is_users || frame.is_chaos());
        is_caught && catcher.is_none_or(|it| it.is_schedulers() || it.short_name() == "start_thread")
    })
}

struct Strict {
    inner: Box<dyn Harness>,
    fails: fn(Caught<'_>) -> bool,
    /// It shrinks if the threads do not end.
    patience: Duration,
}

impl Strict {
    fn boxed(fails: fn(Caught<'_>) -> bool) -> Box<dyn Harness> {
        panics::keep_late_panics();
        Box::new(Self { inner: INNER.wait().harness(), fails, patience: THREAD_PATIENCE })
    }

    /// The panic of a detached thread would otherwise be put down to a later input.
    #[cold]
    fn await_threads(&mut self, before: usize) {
        let deadline = os::now() + self.patience;
        while panics::live_threads() > before {
            if os::now() > deadline {
                return self.patience /= 2;
            }
            std::thread::yield_now();
        }
    }
}

impl Harness for Strict {
    fn load(&mut self, value: &Value) -> Result<(), Rejected> {
        self.inner.load(value)
    }

    fn patch(&mut self, value: &Value) -> Result<(), Rejected> {
        self.inner.patch(value)
    }

    fn run(&mut self) -> Verdict {
        let threads = panics::live_threads();
        let verdict = self.inner.run();
        if panics::live_threads() > threads {
            current::off_the_clock(|| self.await_threads(threads));
        }
        panics::first_failing(self.fails).map_or(verdict, |panic| panic.raise())
    }
}
