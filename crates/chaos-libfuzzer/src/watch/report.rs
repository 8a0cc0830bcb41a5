//! The text of a failure, as libFuzzer words it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use chaos_core::run::{self, Failure};
use chaos_core::{Target, Value};
use chaos_execution::crash;

use super::failure::{self, Cause, Watch};
use crate::stack::Stack;
use crate::{log, stats};

pub fn print(watch: &Watch, cause: Cause, stack: &Stack) {
    let error = format_args!("=={}== ERROR: libFuzzer:", watch.process);
    let seconds = stats::SLOWEST_SECONDS.load(Relaxed);
    let ((), summary) = match cause {
        Cause::Sanitizer => return,
        Cause::Leak => return say!("INFO: to ignore leaks on libFuzzer side use -detect_leaks=0.\n"),
        Cause::Signal => (say!("{error} deadly signal"), "deadly signal"),
        Cause::Exit => (say!("{error} fuzz target exited"), "fuzz target exited"),
        Cause::OverwroteInput => {
            (say!("{error} fuzz target overwrites its const input"), "overwrites-const-input")
        }
        Cause::Timeout => {
            say!("ALARM: working on the last Unit for {seconds} seconds");
            (say!("{error} timeout after {seconds} seconds"), "timeout")
        }
        Cause::Memory => {
            let (used, limit) = (stats::peak_megabytes(), watch.flags.rss_limit_mb);
            say!("{error} out-of-memory (used: {used}Mb; limit: {limit}Mb)");
            (chaos_runtime::sanitizer::print_memory_profile(), "out-of-memory")
        }
        Cause::Allocation(size) => (say!("{error} out-of-memory (malloc({size}))"), "out-of-memory"),
    };
    // The parent of a shrinking child symbolizes each address once, for all candidates.
    log::relay(stack.text(watch.flags.shrink_inner.is_none()).as_bytes());
    say!("\nSUMMARY: libFuzzer: {summary}");
}

/// Called by the fuzzing thread, at the end of an execution.
#[cold]
pub fn save_slow_unit() {
    let Some(artifacts) = failure::armed().and_then(|watch| watch.artifacts.as_ref()) else { return };
    say!("Slowest unit: {} s:", stats::SLOWEST_SECONDS.load(Relaxed));
    #[allow(unsafe_code)]
    // SAFETY: this is the search's own thread.
    let input = unsafe { chaos_execution::current::current_input() };
    log::relay(artifacts.save("slow-unit-", input).as_bytes());
}

/// Reports a panic, `false` or `Err` as the abort that it is under cargo-fuzz, and ends the process.
pub fn fail_for_result(target: &Target, value: &Value, failure: &Failure) -> ! {
    static STACK: Mutex<Stack> = Mutex::new(Stack::EMPTY);
    let stack = || STACK.lock().unwrap_or_else(PoisonError::into_inner);
    let watch = failure::armed().expect("the watch is started before the first input");
    let saved = watch.artifacts.as_ref().map(|artifacts| artifacts.save("crash-", Some(value)));
    match &failure.location {
        Some(location) => {
            say_escaped!("thread 'main' panicked at {location}:\n{}", failure.message);
            // The stack has unwound by now, so the input runs once more with a hook that records it.
            std::panic::set_hook(Box::new(move |_| *stack() = Stack::capture(0)));
            run::catch(&mut *target.harness(), value);
        }
        None => say_escaped!("{} failed: {}", target.name, failure.message),
    }
    print(watch, Cause::Signal, &stack());
    failure::conclude(&saved.unwrap_or_default());
    crash::exit(Cause::Signal.status(&watch.flags))
}
