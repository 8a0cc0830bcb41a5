//! Breakpoints change nothing for a correct target, and still hear a faulty one.

use std::fs;

use crate::support::{Outcome, Package};

/// Enough for the search to stall, which is when it turns to breakpoints.
const RUNS: &str = "--runs 200000 --sanitizer none";

macro_rules! undisturbed {
    ($($target:ident,)*) => {$(
        #[test]
        fn $target() {
            has_no_finding_and_no_restart(stringify!($target));
        }
    )*};
}

fn has_no_finding_and_no_restart(target: &str) {
    let package = Package::fixture("undisturbed");
    package.run(&format!("{target} {RUNS}")).expect_status(0);
    let last = package.statistics(target).pop().unwrap();
    assert_eq!((last.execs, last.findings, last.restarts), (200_000, 0, 0));
}

undisturbed! {
    blocks_signals,
    checks_its_own_code,
    counts_its_calls,
    handles_its_own_traps,
    has_a_timer,
    has_no_children,
    shares_code_with_a_thread,
    waits_for_a_pool,
}

#[test]
fn breakpoints_hear_a_target_that_blocks_signals_or_has_threads() {
    for target in ["fails_with_signals_blocked", "fails_beside_a_thread"] {
        let (package, line) = (Package::fixture("undisturbed"), format!("{target} {RUNS}"));
        Outcome::of(package.run_command(&line).env("CHAOS_WITHOUT", "breakpoints")).expect_status(0);
        assert_eq!(Package::fixture("undisturbed").run(&line).finding()["input"], "123456.5");
    }
}

#[test]
fn a_seed_decides_the_corpus_whether_the_fork_answers_or_fails() {
    for target in ["blocks_signals", "checks_its_own_code"] {
        let corpus = || {
            let package = Package::fixture("undisturbed");
            package.run(&format!("{target} {RUNS}")).expect_status(0);
            let files = package.files(&format!("fuzz/corpus/{target}"));
            files.iter().map(|file| fs::read(file).unwrap()).collect::<Vec<_>>()
        };
        assert_eq!(corpus(), corpus());
    }
}
