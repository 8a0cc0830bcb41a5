//! The sanitizers that need the standard library built again. `scripts/sanitizers.sh` runs the slow tests.

use crate::support::{Outcome, Package};

#[test]
fn they_are_refused_together_and_without_the_librarys_source() {
    let package = Package::fixture("whole-program");
    package.run("racy --sanitizer memory,address").expect_status(2).expect_text("run one at a time");
    let rustc = package
        .write_script("rustc", "#!/bin/sh\n[ \"$1\" = --print=sysroot ] && exec echo /\nexec rustc \"$@\"\n");
    let mut run = package.run_command("racy --sanitizer thread");
    run.env("RUSTC", rustc).env("CHAOS_CACHE_DIR", package.path("cache"));
    Outcome::of(&mut run).expect_status(2).expect_text("rustup component add rust-src");
}

#[test]
#[ignore = "it builds the standard library and the engine"]
fn an_uninitialised_read_is_a_shrunk_finding_that_replays() {
    let package = Package::fixture("whole-program");
    let finding = package.run("unwritten --runs 100000 --sanitizer memory").finding();
    assert_eq!(
        [&finding["message"], &finding["input"]],
        ["MemorySanitizer: use-of-uninitialized-value", "7"]
    );
    assert!(finding["location"].as_str().unwrap().starts_with("src/lib.rs"), "{finding}");
    package.chaos(["replay", "unwritten"]).expect_status(1).expect_text("use-of-uninitialized-value");
    correct_code_passes_and_a_panic_is_solved("memory");
}

#[test]
#[ignore = "it builds the standard library and the engine"]
fn a_data_race_is_a_shrunk_finding() {
    let finding = Package::fixture("whole-program").run("racy --runs 100000 --sanitizer thread").finding();
    assert_eq!([&finding["message"], &finding["input"]], ["ThreadSanitizer: data race", "4711"]);
    assert!(finding["location"].as_str().unwrap().starts_with("src/lib.rs"), "{finding}");
    correct_code_passes_and_a_panic_is_solved("thread");
}

fn correct_code_passes_and_a_panic_is_solved(sanitizer: &str) {
    let package = Package::fixture("whole-program");
    package.run(&format!("correct --runs 20000 --cores 2 --sanitizer {sanitizer}")).expect_status(0);
    let finding = package.run(&format!("guarded --runs 1000000 --sanitizer {sanitizer}")).finding();
    assert_eq!(finding["input"], "(\"sesame\", 1234.5)");
    for (name, message) in [("typed-input", "let in"), ("for_afl", "opened")] {
        let outcome =
            Package::fixture("harnesses").run(&format!("{name} --runs 2000000 --sanitizer {sanitizer}"));
        assert_eq!(outcome.finding()["message"], message);
    }
}
