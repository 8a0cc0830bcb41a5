//! `cargo chaos auto`, on libraries that know nothing of Chaos.

use std::fs;
use std::os::unix::net::UnixDatagram;

use serde_json::Value;

use crate::support::{Outcome, Package};

pub fn library(name: &str, source: &str) -> Package {
    let package = Package::empty();
    package.write("Cargo.toml", format!("[package]\nname = {name:?}\nedition = '2021'\n\n[workspace]\n"));
    package.write("src/lib.rs", source);
    package
}

/// A kernel without Landlock can run all but the test of confinement.
pub fn auto(package: &Package, flags: &[&str]) -> Outcome {
    let run =
        |more: &[&str]| package.chaos(["auto", "--json", "--seed", "1"].iter().chain(flags).chain(more));
    let outcome = run(&[]);
    if outcome.stderr.contains("pass --unconfined") { run(&["--unconfined"]) } else { outcome }
}

pub fn findings(outcome: &Outcome) -> Vec<Value> {
    let summaries = outcome.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    summaries.flat_map(|summary| summary["findings"].as_array().unwrap().clone()).collect()
}

/// `KIND in FUNCTION` for each finding, in their order.
pub fn headlines(outcome: &Outcome) -> Vec<String> {
    let headlines = outcome.stderr.lines().filter_map(|line| line.strip_prefix("finding ")?.split_once(": "));
    headlines.map(|it| it.1.split(" at ").next().unwrap().to_owned()).collect()
}

const FAULTY: &str = include_str!("../fixtures/auto/faulty.rs");

#[test]
fn each_kind_of_bug_comes_back_as_a_plain_test_that_fails() {
    let package = library("faulty", FAULTY);
    let outcome = auto(&package, &["--runs", "160000", "--write"]).expect_status(1);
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
    let again = auto(&package, &["--runs", "40000"]).expect_text("set aside");
    assert!(!again.stdout.contains("parse_pair("), "{}", again.text());
}

#[test]
fn panics_that_the_docs_announce_are_no_findings_and_nothing_outside_is_touched() {
    let outside = tempfile::tempdir().unwrap();
    let source =
        include_str!("../fixtures/auto/careful.rs").replace("OUTSIDE", outside.path().to_str().unwrap());
    let (listener, kept) =
        (UnixDatagram::bind(outside.path().join("socket")).unwrap(), outside.path().join("kept"));
    listener.set_nonblocking(true).and(fs::write(&kept, "text")).unwrap();
    let state = || kept.metadata().map(|it| (it.len(), it.permissions(), it.modified().unwrap())).unwrap();
    let before = state();
    let outcome = auto(&library("careful", &source), &["--runs", "80000"]).expect_status(0);
    assert_eq!(findings(&outcome), [Value::Null; 0]);
    let outcome = outcome.expect_text("panicked as documented");
    assert!(!outside.path().join("unsafe").exists() && !outside.path().join("path").exists());
    assert!(!outside.path().join("written").exists() || outcome.stderr.contains("unconfined"));
    assert!((listener.recv(&mut [0]).is_err() && state() == before) || outcome.stderr.contains("unconfined"));
    outcome.expect_text("reached 7 of 8");
}

#[test]
fn memory_is_checked_with_no_flag_and_a_leak_that_is_announced_is_no_finding() {
    let source = "pub fn peek(data: &[u8]) -> u8 { if data.len() == 3 { unsafe { *std::hint::black_box(data.to_vec()).as_ptr().add(3) } } else { 0 } }\n\
                  pub fn lose(text: &str) { if text.len() == 2 { std::mem::forget(std::hint::black_box(text.to_owned())) } }\n\
                  /// Leaks the text.\npub fn intern(text: &str) -> usize { std::hint::black_box(text.to_owned().leak()).len() }\n";
    let outcome = auto(&library("peeking", source), &["--runs", "80000"]).expect_status(1);
    let mut calls: Vec<_> = findings(&outcome)
        .iter()
        .map(|it| (it["kind"] == "sanitizer", it["test"].as_str().unwrap().contains("peek(")))
        .collect();
    calls.sort();
    assert_eq!(calls, [(true, false), (true, true)], "{}", outcome.text());
}

#[test]
fn checks_and_documented_panics_are_notes_and_one_broken_value_is_one_finding() {
    let package = library("noisy", include_str!("../fixtures/auto/noisy.rs"));
    let outcome = auto(&package, &["--runs", "240000"]).expect_status(1);
    let mut found = headlines(&outcome);
    found.sort();
    let wanted = ["Grams::tons", "Ring::reset", "digits", "flaky", "share", "tag"];
    assert_eq!(found, wanted.map(|it| format!("panic in {it}")), "{}", outcome.text());
    let flaky: Vec<_> = findings(&outcome).into_iter().filter(|it| it["flaky"] == true).collect();
    assert!(flaky.len() == 1 && flaky[0]["message"] == "the table is full", "{flaky:?}");
    assert!(package.path(flaky[0]["file"].as_str().unwrap()).exists());
    outcome
        .expect_text("7 of the functions panicked in a check of an argument or in plain arithmetic")
        .expect_text("digits at src/lib.rs:12:5: no such base")
        .expect_text("reached 21 of 21");
}

const NEXT: &str = "pub fn next(n: u8) -> u8 { n + 1 }";

#[test]
fn a_run_that_fuzzes_nothing_is_an_error() {
    let package = library("idle", "pub fn open(_: &std::path::Path) {}");
    auto(&package, &["--runs", "20000"]).expect_status(2).expect_text("nothing was fuzzed");
}

#[test]
fn the_projects_settings_and_a_newer_rustdoc_are_no_obstacle() {
    let package = library(
        "particular",
        &format!("{NEXT}\npub fn limit(n: std::num::NonZeroU8) -> u8 {{ helper::limit(n.get()) }}"),
    );
    let overrides = "[workspace]\nexclude = ['helper', 'vendor']\n[dependencies]\nhelper = '1'\n[replace]\n'helper:1.0.0'.path = 'helper'";
    package.edit("Cargo.toml", "[workspace]", overrides);
    for (folder, source) in [("vendor/helper", "0"), ("helper", "u8::MAX / !n")] {
        package.write(
            &format!("{folder}/Cargo.toml"),
            "[package]\nname = 'helper'\nversion = '1.0.0'\nedition = '2021'",
        );
        package.write(&format!("{folder}/src/lib.rs"), format!("pub fn limit(n: u8) -> u8 {{ {source} }}"));
    }
    package.write("vendor/helper/.cargo-checksum.json", r#"{"files":{},"package":null}"#);
    let rustdoc = package.write_script(
        "rustdoc.sh",
        r#"#!/bin/sh
rustdoc "$@" || exit
while [ $# -gt 0 ]; do
    [ "$1" = -o ] && sed -i 's/"format_version":[0-9]*/"format_version":99/; s/"attrs":\[\]/"attrs":[{"new":1}],"new":1/g' "$2"/particular.json
    shift
done
true"#,
    );
    package.write(
        ".cargo/config.toml",
        format!(
            "build = {{ target = 'host-tuple', rustflags = ['-Dwarnings'], rustdoc = {rustdoc:?} }}\n\
             source = {{ crates-io.replace-with = 'vendored', vendored.directory = 'vendor' }}"
        ),
    );
    let outcome = auto(&package, &["--runs", "60000"]).expect_status(1);
    assert_eq!(findings(&outcome).len(), 2, "{}", outcome.text());
    outcome.expect_text("panic in next").expect_text("particular::limit(std::num::NonZero::<u8>::MAX)");

    package.write("fuzz/auto/ignore.txt", "particular::next\rhelper/src/lib.rs:1:29\rgone\r");
    let again = auto(&package, &["--runs", "20000"]).expect_status(0);
    assert_eq!(again.stderr.matches("matches nothing").count(), 1, "{}", again.text());
    again.expect_text("\"gone\" in ignore.txt");
}
