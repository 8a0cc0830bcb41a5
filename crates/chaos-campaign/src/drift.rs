//! Tells whether the generator of a property test still makes the value that a stored finding failed on.

use crate::job::Job;
use crate::report::Description;
use crate::saved::Saved;
use crate::{console, words};

/// Whether `saved`, which has passed, now stands for another value. It says so if it does.
pub fn has_drifted(job: &Job, saved: &Saved) -> bool {
    let Some(then) = saved.record.as_ref().and_then(|record| record.drawn.as_ref()) else { return false };
    let has_drifted = Description::of(job, &saved.value, &[]).drawn.as_ref() != Some(then);
    if has_drifted {
        console::say(format_args!(
            "error: the test's strategy has changed since {} was found, so it is no longer the value that failed, and \
             does not show the bug fixed; remove the file, and search again",
            job.as_typed(&saved.file).display()
        ));
    }
    has_drifted
}

/// Why a target with so many of those has not been tested.
pub fn gap(count: usize) -> Option<String> {
    (count > 0)
        .then(|| format!("its strategy no longer makes {}", words::plural(count as u64, "stored finding")))
}
