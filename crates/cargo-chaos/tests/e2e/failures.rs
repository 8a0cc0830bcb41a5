//! Every way to fail gives a saved input, the right kind and exit status 1, with one worker or two.

use serde_json::Value;

use crate::support::Package;

/// Checks the finding of `target` with each number of workers, and gives the last.
#[track_caller]
fn expect_finding(target: &str, flags: &str, kind: &str, message: &str, input: &str) -> Value {
    let [_, last] = [1, 2].map(|cores| {
        let package = Package::fixture("campaign");
        let outcome = package.run(&format!("{target} --cores {cores} --runs 1000000 {flags}"));
        let finding = outcome.finding();
        assert_eq!(
            (&finding["kind"], &finding["input"]),
            (&kind.into(), &input.into()),
            "{}",
            outcome.text()
        );
        assert!(finding["message"].as_str().unwrap().contains(message), "{finding}");
        assert_eq!(finding["flaky"], false);
        let before_the_report = outcome.stderr.split("\nfinding: ").next().unwrap();
        let is_announcement =
            |line: &&str| line.starts_with(&format!("found: {kind}")) && line.ends_with("; shrinking it");
        assert_eq!(before_the_report.lines().filter(is_announcement).count(), 1, "{}", outcome.text());
        let file = package.dir().join(finding["file"].as_str().unwrap());
        assert_eq!(package.files(&format!("fuzz/findings/{target}")), [file]);
        finding
    });
    last
}

#[track_caller]
fn expect_place(finding: &Value, code: &str) {
    let source = include_str!("../fixtures/campaign/src/failing.rs");
    let line = source.lines().position(|line| line.contains(code)).unwrap() + 1;
    assert!(finding["location"].as_str().unwrap().contains(&format!("src/failing.rs:{line}:")), "{finding}");
}

#[test]
fn a_panic_gives_its_text_and_place() {
    let finding = expect_finding("panics", "", "panic", "too large", "1000");
    assert_eq!(finding["message"], "too large");
    expect_place(&finding, "assert!(number < 1000");
}

#[test]
fn a_panic_that_aborts_is_still_a_panic() {
    expect_finding("panics_without_unwinding", "", "panic", "too large", "1000");
}

#[test]
fn arithmetic_is_checked() {
    assert_eq!(Package::fixture("campaign").run("overflows").finding()["input"], "1000");
}

#[test]
fn false_and_err_are_failures() {
    expect_finding("returns_false", "", "failed", "false", "1000");
    expect_finding("returns_err", "", "failed", "too large", "1000");
}

#[test]
fn an_abort_is_a_crash() {
    expect_finding("aborts", "", "crash", "SIGABRT", "1000");
}

#[test]
fn a_segmentation_fault_is_placed_in_the_users_code() {
    expect_place(&expect_finding("segfaults", "", "crash", "SIGSEGV", "1000"), "write_volatile");
}

#[test]
fn a_stack_overflow_is_named_on_any_thread() {
    expect_finding("overflows_the_stack", "", "crash", "stack overflow", "1000");
    expect_finding("overflows_a_threads_stack", "", "crash", "stack overflow", "1000");
}

#[test]
fn a_call_to_exit_is_a_crash_whatever_its_status() {
    expect_finding("exits", "", "crash", "exit(0)", "1000");
    expect_finding("exits_at_once", "", "crash", "exit(3)", "1000");
}

#[test]
fn a_death_that_no_handler_sees_is_traced_to_its_input() {
    expect_finding("kills_itself", "", "crash", "SIGKILL", "1000");
}

#[test]
fn a_loop_and_a_deadlock_are_timeouts() {
    expect_finding("spins", "--timeout 200ms", "timeout", "200ms", "true");
    expect_finding("deadlocks", "--timeout 200ms", "timeout", "200ms", "true");
}

#[test]
fn a_hang_that_a_second_run_does_not_confirm_is_no_finding() {
    let package = Package::fixture("campaign");
    package
        .run("stalls_once --sanitizer none --timeout 300ms --runs 1000")
        .expect_status(0)
        .expect_text("second run");
    assert_eq!(package.files("fuzz/unconfirmed/stalls_once").len(), 1);
}

#[test]
fn one_huge_allocation_and_growth_run_out_of_memory() {
    expect_finding("allocates_at_once", "", "out-of-memory", "3 GiB", "1000");
    expect_finding("grows", "--memory 64M --timeout 60s", "out-of-memory", "64 MiB", "true");
}

#[test]
fn a_panic_that_a_thread_passes_on_is_a_finding() {
    expect_place(&expect_finding("panics_on_a_thread", "", "panic", "too large", "1000"), "let thread =");
}

#[test]
fn on_request_no_panic_that_stays_within_the_target_is_a_finding() {
    for cores in [1, 2] {
        Package::fixture("campaign")
            .run(&format!("catches_its_panics --caught-panics note --runs 300 --cores {cores}"))
            .expect_status(0);
    }
}

#[test]
fn a_finding_that_does_not_reproduce_is_kept_and_marked() {
    let package = Package::fixture("campaign");
    assert_eq!(package.run("fails_once").expect_text("flaky").finding()["flaky"], true);
    assert_eq!(package.files("fuzz/findings/fails_once").len(), 1);
}

#[test]
fn only_the_failing_runs_output_is_shown_and_it_stays_text() {
    let outcome = Package::fixture("campaign").run("chatters").expect_text("looking at 12648430");
    assert_eq!(outcome.text().matches("looking at").count(), 1);
    assert!(outcome.stderr.contains("and at its square") && !outcome.text().contains("\x1b[2J"));
}

#[test]
fn a_crash_outside_the_target_is_an_error_and_no_finding() {
    Package::fixture("campaign").run("crashes_in_init").expect_status(2).expect_text("no input was running");
}

#[test]
fn the_address_sanitizer_needs_no_setup_and_replay_remembers_it() {
    let source = "#[cfg(test)] #[chaos::fuzz] fn reads_past(data: &[u8]) {
        if data.len() == 3 { std::hint::black_box(unsafe { data.as_ptr().add(3).read_volatile() }); }
    }";
    let package = Package::outside("sanitized", source);
    for cores in [1, 2] {
        let outcome = package.run(&format!("--sanitizer address --runs 1000000 --cores {cores}"));
        let finding = outcome.expect_text("heap-buffer-overflow").finding();
        assert_eq!((&finding["kind"], &finding["input"]), (&"sanitizer".into(), &"[0, 0, 0]".into()));
        assert!(finding["location"].as_str().unwrap().starts_with("src/lib.rs:2:"), "{finding}");
    }
    package.chaos(["replay"]).expect_status(1).expect_text("heap-buffer-overflow");
}
