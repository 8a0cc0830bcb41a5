//! The target's side of the AFL++ forkserver protocol, on libafl_targets' implementation.

use std::ffi::OsString;
use std::io::Read;

use libafl::Error;
use libafl::executors::forkserver::{SHM_CMPLOG_ENV_VAR, SHM_ENV_VAR, SHM_FUZZ_ENV_VAR};
use libafl_bolts::shmem::{ShMemProvider, UnixShMemProvider};
use libafl_targets::{
    __afl_map_size, CMPLOG_ENABLED, ForkserverState, INPUT_LENGTH_PTR, INPUT_PTR,
    MaybePersistentForkserverParent, SHM_FUZZING,
};
use rustix::process::{Signal, getpid, kill_process, set_parent_process_death_signal};

use crate::{edges, harness};

/// A persistent child is replaced after this many inputs, which bounds what it can leak.
const INPUTS_PER_CHILD: usize = 10_000;

fn is_set(variable: &str) -> bool {
    std::env::var_os(variable).is_some()
}

/// Returns true in each child, or false at once if no fuzzer started this program.
pub fn start(takes_shared_input: bool) -> bool {
    is_set(SHM_ENV_VAR)
        && serve(takes_shared_input).unwrap_or_else(|error| fail("the forkserver stopped", &error))
}

fn serve(takes_shared_input: bool) -> Result<bool, Error> {
    let (edges, capacity) = (edges::count(), *edges::CAPACITY);
    if edges == 0 {
        return Err(Error::illegal_state("nothing is instrumented; compile with --chaos-forkserver too"));
    }
    if edges >= capacity {
        eprintln!("chaos-cc: warning: {edges} edges share a map of {capacity}; raise the fuzzer's map size");
    }
    let memory = &mut UnixShMemProvider::new()?;
    libafl_targets::map_shared_memory(memory)?;
    if takes_shared_input {
        libafl_targets::map_input_shared_memory(memory)?;
    }
    let logs_comparisons = is_set(SHM_CMPLOG_ENV_VAR);
    if logs_comparisons {
        libafl_targets::map_cmplog_shared_memory(memory)?;
    }
    // SAFETY: only this thread uses these statics.
    unsafe { (__afl_map_size, SHM_FUZZING) = (capacity.min(edges + 1), takes_shared_input.into()) };
    let state = libafl_targets::start_forkserver(&mut MaybePersistentForkserverParent::new())?;
    let is_child = matches!(state, ForkserverState::Child);
    if is_child {
        // A persistent child waits stopped, and would otherwise outlive the fuzzer.
        let _ = set_parent_process_death_signal(Some(Signal::KILL));
        chaos_runtime::sanitizer::on_death(abort);
        // SAFETY: a child of `fork` has one thread.
        unsafe { CMPLOG_ENABLED = logs_comparisons.into() };
    }
    Ok(is_child)
}

/// The fuzzer sees a crash only in a signal, and a sanitizer would exit with a status.
extern "C" fn abort() {
    std::process::abort()
}

/// Runs `LLVMFuzzerTestOneInput` on the fuzzer's shared input, else on each of `files`, else on standard input.
pub fn run_harness(files: &[OsString]) {
    let offers_shared_input = is_set(SHM_FUZZ_ENV_VAR);
    let is_child = start(offers_shared_input);
    let is_persistent = is_child && std::env::var_os("__AFL_PERSISTENT").is_some_and(|value| value == "1");
    for turn in 0..if is_persistent { INPUTS_PER_CHILD } else { 1 } {
        if turn > 0 {
            // The forkserver reports this as the end of an execution, and continues the child for the next.
            let _ = kill_process(getpid(), Signal::STOP);
        }
        if is_child && offers_shared_input {
            // SAFETY: the fuzzer has written the length and that many bytes, and waits for this execution.
            harness::test(unsafe { std::slice::from_raw_parts(INPUT_PTR, *INPUT_LENGTH_PTR as usize) });
        } else if files.is_empty() {
            let mut bytes = Vec::new();
            std::io::stdin()
                .read_to_end(&mut bytes)
                .unwrap_or_else(|error| fail("cannot read the input", &error));
            harness::test(&bytes);
        } else {
            for file in files {
                let bytes = std::fs::read(file)
                    .unwrap_or_else(|error| fail(&format!("cannot read {file:?}"), &error));
                harness::test(&bytes);
            }
        }
    }
}

fn fail(what: &str, error: &dyn std::fmt::Display) -> ! {
    eprintln!("chaos-cc: error: {what}: {error}");
    std::process::exit(1)
}
