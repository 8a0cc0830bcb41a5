//! `cargo chaos auto`, on libraries that know nothing of Chaos.

use std::fs;

use serde_json::Value;

use crate::support::{Outcome, Package};

fn library(name: &str, source: &str) -> Package {
    let package = Package::empty();
    package.write("Cargo.toml", format!("[package]\nname = {name:?}\nedition = '2021'\n\n[workspace]\n"));
    package.write("src/lib.rs", source);
    package
}

/// A kernel without Landlock can run all but the test of confinement.
fn auto(package: &Package, flags: &[&str]) -> Outcome {
    let run =
        |more: &[&str]| package.chaos(["auto", "--json", "--seed", "1"].iter().chain(flags).chain(more));
    let outcome = run(&[]);
    if outcome.stderr.contains("pass --unconfined") { run(&["--unconfined"]) } else { outcome }
}

fn findings(outcome: &Outcome) -> Vec<Value> {
    let summaries = outcome.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    summaries.flat_map(|summary| summary["findings"].as_array().unwrap().clone()).collect()
}

const FAULTY: &str = include_str!("../fixtures/auto/faulty.rs");

#[test]
fn each_kind_of_bug_comes_back_as_a_plain_test_that_fails() {
    let package = library("faulty", FAULTY);
    let outcome = auto(&package, &["--time", "8s", "--write"]).expect_status(1);
    let found = findings(&outcome);
    let tests: Vec<_> = found.iter().map(|finding| finding["test"].as_str().unwrap()).collect();
    for call in ["parse_pair(", "midpoint(", ".pop(", "Cents("] {
        assert!(tests.iter().any(|test| test.contains(call)), "no test calls {call}\n{}", outcome.text());
    }
    assert_eq!(tests.len(), 4, "{}", outcome.text());
    assert!(
        found.iter().any(|it| it["message"].as_str().unwrap().contains("Display and FromStr")),
        "{found:?}"
    );
    outcome
        .clone()
        .expect_text("finding 1 of 4: panic in parse_pair")
        .expect_text("1 are unsafe and never called");

    let folders = fs::read_dir(package.path("")).unwrap().map(|entry| entry.unwrap().file_name());
    let added: Vec<_> = folders
        .filter(|name| !["Cargo.toml", "Cargo.lock", "src"].contains(&name.to_str().unwrap()))
        .collect();
    assert_eq!(added, ["fuzz"]);
    assert!(package.path("fuzz/auto/faulty/Cargo.toml").exists(), "{}", outcome.text());

    package.write("tests/found.rs", tests.join("\n"));
    package.cargo(["test", "--test", "found"]).expect_status(101).expect_text("0 passed; 4 failed");

    package.write("fuzz/auto/ignore.txt", "# known\nparse_pair\n");
    let again = auto(&package, &["--time", "2s"]).expect_text("set aside");
    assert!(!again.stdout.contains("parse_pair("), "{}", again.text());
}

#[test]
fn panics_that_the_docs_announce_are_no_findings_and_nothing_outside_is_touched() {
    let outside = tempfile::tempdir().unwrap();
    let source =
        include_str!("../fixtures/auto/careful.rs").replace("OUTSIDE", outside.path().to_str().unwrap());
    let outcome = auto(&library("careful", &source), &["--time", "4s"]).expect_status(0);
    assert_eq!(findings(&outcome), [Value::Null; 0]);
    let outcome = outcome.expect_text("panicked as documented");
    assert!(!outside.path().join("unsafe").exists() && !outside.path().join("path").exists());
    assert!(!outside.path().join("written").exists() || outcome.stderr.contains("unconfined"));
}

#[test]
fn memory_is_checked_with_no_flag_and_a_leak_that_is_announced_is_no_finding() {
    let source = "pub fn peek(data: &[u8]) -> u8 { if data.len() == 3 { unsafe { *std::hint::black_box(data.to_vec()).as_ptr().add(3) } } else { 0 } }\n\
                  pub fn lose(text: &str) { if text.len() == 2 { std::mem::forget(std::hint::black_box(text.to_owned())) } }\n\
                  /// Leaks the text.\npub fn intern(text: &str) -> usize { std::hint::black_box(text.to_owned().leak()).len() }\n";
    let outcome = auto(&library("peeking", source), &["--time", "4s"]).expect_status(1);
    let mut calls: Vec<_> = findings(&outcome)
        .iter()
        .map(|it| (it["kind"] == "sanitizer", it["test"].as_str().unwrap().contains("peek(")))
        .collect();
    calls.sort();
    assert_eq!(calls, [(true, false), (true, true)], "{}", outcome.text());
}
