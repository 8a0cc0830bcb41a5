//! Makes a leak the failure of the execution that caused it.

use std::sync::OnceLock;

use chaos_core::target::{Harness, Verdict};
use chaos_core::typed::Rejected;
use chaos_core::{Target, Value};
use chaos_runtime::sanitizer::{LeakCheck, Leaks};

type Notify = fn(Leaks);

/// `target`, looking for leaks after each execution if LeakSanitizer is linked. A process has one target.
///
/// `notify` hears the result of each look. After a leak, the process then aborts.
pub fn leak_checked(target: &'static Target, notify: Notify) -> &'static Target {
    static INNER: OnceLock<(&Target, Notify)> = OnceLock::new();
    static CHECKED: OnceLock<Target> = OnceLock::new();
    // This also keeps what the engine and `init` allocate from here on out of the reports.
    if LeakCheck::new().is_none() {
        return target;
    }
    INNER.get_or_init(|| (target, notify));
    CHECKED.get_or_init(|| {
        target.with_harness(|| {
            let (target, notify) = *INNER.wait();
            let check = LeakCheck::new().expect("the sanitizer is still linked");
            Box::new(Checked { inner: target.harness(), check, notify })
        })
    })
}

struct Checked {
    inner: Box<dyn Harness>,
    check: LeakCheck,
    notify: Notify,
}

impl Harness for Checked {
    fn load(&mut self, value: &Value) -> Result<(), Rejected> {
        self.inner.load(value)
    }

    fn patch(&mut self, value: &Value) -> Result<(), Rejected> {
        self.inner.patch(value)
    }

    fn run(&mut self) -> Verdict {
        let (verdict, leaks) = self.check.run(|| self.inner.run());
        (self.notify)(leaks);
        if leaks == Leaks::Found {
            std::process::abort();
        }
        verdict
    }
}
