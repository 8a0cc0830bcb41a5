//! Status 0 means tested and clean, and a finding is the target's own.

use crate::support::Package;

const TYPED: &str = r#"#![cfg(test)]
use std::{thread, time::Duration};
#[chaos::fuzz]
fn discards(_: u8) { chaos::assume!(false); }
#[chaos::fuzz]
fn number(it: u32) { std::hint::black_box(it); }
#[chaos::fuzz]
fn in_thread(it: u8) { let _ = thread::spawn(move || assert!(it != 7)).join(); }
#[chaos::fuzz]
fn caught(it: u8) { let _ = std::panic::catch_unwind(|| assert!(it != 7)); }
#[chaos::fuzz]
fn slow_start(it: u8) {
    static SET_UP: std::sync::Once = std::sync::Once::new();
    SET_UP.call_once(|| thread::sleep(Duration::from_millis(1500)));
    std::hint::black_box(it);
}
#[chaos::fuzz]
fn two_hangs(it: u8) {
    while std::hint::black_box(it) == 1 {}
    while std::hint::black_box(it) == 2 {}
}
#[chaos::fuzz]
fn closes(data: &[u8]) {
    unsafe extern "C" { fn close(descriptor: i32) -> i32; }
    (3..256).for_each(|it| _ = unsafe { close(it) });
    assert!(data != b"bug!");
}
#[chaos::fuzz]
fn rare(it: u8) { if std::hint::black_box(false) && it > 0 { chaos::event("accepted"); } }
"#;

#[test]
fn a_target_that_was_not_tested_gives_status_2_and_only_what_fails_for_its_users_gives_1() {
    let package = Package::outside("verdicts", TYPED);
    let run = |line: &str| package.run(&format!("{line} --sanitizer none"));
    let untested =
        |line, why| assert_eq!(run(line).expect_status(2).expect_text(why).json()["tested"], false);
    untested("discards --runs 1000", "every input was discarded");
    untested("rare --runs 1000 --require-events accepted", "never happened");
    package.write("fuzz/corpus/number/broken.json", "-1");
    untested("number --runs 1000", "no file of its corpus could be loaded");

    assert_eq!(run("in_thread --runs 5000").finding()["input"], "7");
    run("caught --runs 5000").expect_status(0);
    let slow = run("slow_start --runs 100").expect_status(0).json();
    assert_eq!(slow["slow"].as_array().unwrap().len(), 1, "{slow}");
    let hangs = run("two_hangs --runs 300 --timeout 300ms --keep-going").expect_status(1).json();
    assert_eq!(hangs["findings"].as_array().unwrap().len(), 2, "{hangs}");
    assert_eq!(run("closes --runs 50000").finding()["flaky"], false);
}

#[test]
fn a_hang_is_confirmed_after_its_turn_is_over() {
    let source = "pub fn spin(_: &[u8]) { while std::hint::black_box(true) {} }";
    let package = Package::with_harnesses("spinning", source, &["spin"]);
    assert_eq!(package.run("--all --time 200ms --timeout 1s").finding()["kind"], "timeout");
}

const HARNESSED: &str = r#"
pub fn magic(data: &[u8]) { assert!(data != b"BOOM"); }
pub fn add(data: &[u8]) -> u8 { data.first().map_or(0, |it| it + 200) }
pub fn gated(data: &[u8]) { assert!(!cfg!(feature = "fast") || data != b"x"); }
pub fn swallowed(data: &[u8]) { let _ = std::panic::catch_unwind(|| assert!(data != b"x")); }
"#;

#[test]
fn what_is_stored_runs_first_in_the_build_that_it_needs_and_a_cause_keeps_one_file() {
    let package = Package::with_harnesses("kept", HARNESSED, &["magic", "gated", "swallowed"]);
    package.write("fuzz/corpus/magic/sample", "BOOM");
    assert_eq!(package.run("magic -- -runs=0").finding()["status"], "new");
    assert_eq!(package.run("magic --runs 1000 --seed 2").finding()["status"], "known");
    assert_eq!(package.files("fuzz/findings/magic").len(), 1);
    package.sh("rm -r fuzz/corpus fuzz/findings fuzz/records").expect_status(0);
    package.write("fuzz/artifacts/magic/crash-1", "BOOM");
    assert_eq!(package.run("magic --time 0").finding()["status"], "known");

    package.run("gated --runs 5000 --features fast").finding();
    package.chaos(["replay", "gated"]).expect_status(1);
    assert_eq!(package.run("gated --runs 10").finding()["status"], "known");
    // libfuzzer-sys aborts at a panic, before anything can catch it.
    assert_eq!(package.run("swallowed --runs 5000").finding()["kind"], "panic");
}

#[test]
fn overflow_is_checked_whatever_the_profile_says_unless_release_is_asked_for() {
    let package = Package::with_harnesses("overridden", HARNESSED, &["add"]);
    let overrides = "[profile.release.package.overridden]\noverflow-checks = false\ndebug-assertions = false\n[workspace]";
    package.edit("fuzz/Cargo.toml", "[workspace]", overrides);
    package.run("--runs 5000 --release").expect_status(0);
    assert_eq!(package.run("--runs 5000").finding()["message"], "attempt to add with overflow");
}
