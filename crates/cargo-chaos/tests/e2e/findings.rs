//! No finding is merged with another, missed or invented, and the user's code cannot hang a campaign.

use std::fs;

use serde_json::Value;

use crate::support::{Outcome, Package, signal};

fn run(line: &str) -> Outcome {
    Package::fixture("findings").run(&format!("{line} --lib"))
}

/// The places that the fixture's comments mark as the bugs of `target`, such as `src/causes.rs:9`.
fn marked(target: &str) -> Vec<String> {
    let mut places = Vec::new();
    for file in ["src/caught.rs", "src/causes.rs", "src/damage.rs"] {
        let source = fs::read_to_string(Package::fixture("findings").dir().join(file)).unwrap();
        for (number, line) in (1..).zip(source.lines()) {
            let names = line.split_once("// bug: ").into_iter().flat_map(|(_, names)| names.split(", "));
            places.extend(names.filter(|name| *name == target).map(|_| format!("{file}:{number}")));
        }
    }
    assert!(!places.is_empty(), "{target} has no marked bug");
    places.sort();
    places
}

fn places(entries: &Value) -> Vec<String> {
    let place = |entry: &Value| {
        let location = entry["location"].as_str().unwrap_or_else(|| panic!("{entry} has no location"));
        location.trim_start_matches("findings/").rsplit_once(':').unwrap().0.to_owned()
    };
    let mut places: Vec<_> = entries.as_array().unwrap().iter().map(place).collect();
    places.sort();
    places
}

/// Checks that the findings of `target` are its marked bugs, and gives them.
#[track_caller]
fn expect_marked(target: &str, runs: u32) -> Vec<Value> {
    let outcome = run(&format!("{target} --keep-going --runs {runs}")).expect_status(1);
    let findings = outcome.json()["findings"].take();
    assert_eq!(places(&findings), marked(target), "{}", outcome.text());
    assert_eq!(outcome.json()["caught_panics"], Value::Array(Vec::new()), "{}", outcome.text());
    let findings = findings.as_array().unwrap().clone();
    assert!(findings.iter().all(|finding| finding["flaky"] == false), "{}", outcome.text());
    findings
}

#[test]
fn two_bugs_behind_one_panic_are_two_findings_in_the_code_under_test() {
    for target in ["helper", "same_message", "in_a_macro", "in_the_standard_library", "joined"] {
        expect_marked(target, 2000);
    }
}

#[test]
fn a_target_that_sets_its_own_panic_hook_still_has_its_bugs_told_apart() {
    expect_marked("hook_in_init", 2000);
    expect_marked("hook_in_each_run", 2000);
}

#[test]
fn two_huge_allocations_and_two_kinds_of_error_are_two_findings() {
    expect_marked("allocations", 2000);
    let findings = run("errors --keep-going --runs 2000").json()["findings"].take();
    let mut inputs: Vec<_> = findings.as_array().unwrap().iter().map(|it| it["input"].to_string()).collect();
    inputs.sort();
    assert_eq!(inputs, [r#""123456""#, r#""77""#]);
}

#[test]
fn one_bug_is_one_finding_whatever_its_numbers_depth_or_thread() {
    for target in ["at_any_depth", "on_any_thread", "in_a_pool"] {
        assert!(expect_marked(target, 1500)[0]["count"].as_u64().unwrap() > 10, "{target}");
    }
}

#[test]
fn a_panic_that_does_not_leave_the_target_is_counted_or_a_finding() {
    for target in ["task", "ignored_join", "catches", "detached"] {
        let runs = if target == "detached" { 1_000_000 } else { 2000 };
        let outcome = run(&format!("{target} --runs {runs} --caught-panics note"))
            .expect_status(0)
            .expect_text(": swallowed");
        let caught = outcome.json()["caught_panics"].take();
        assert_eq!((places(&caught), &caught[0]["message"]), (marked(target), &"swallowed".into()));
        assert!(caught[0]["count"].as_u64().unwrap() > 0);

        let package = Package::fixture("findings");
        // One that ends a thread or a task needs no flag.
        let flag = if target == "catches" { "--caught-panics fail" } else { "" };
        let finding = package.run(&format!("{target} --lib --runs 2000 {flag}")).finding();
        assert_eq!((&finding["input"], &finding["message"]), (&"31337".into(), &"swallowed".into()));
        assert_eq!(places(&Value::Array(vec![finding])), marked(target));
        package.chaos(["replay", target, "--lib"]).expect_status(1).expect_text("swallowed");
    }
}

#[test]
fn a_huge_allocation_is_found_under_another_allocator() {
    let run =
        |flags| Package::fixture("findings").run(&format!("huge --test allocator --runs 20000 {flags}"));
    for finding in [run("").finding(), run("--memory 64M").finding()] {
        assert_eq!((&finding["kind"], &finding["input"]), (&"out-of-memory".into(), &"31337".into()));
    }
}

#[test]
fn a_worker_that_a_panic_has_damaged_is_replaced_and_blames_no_input() {
    for target in ["poisoned", "left_busy", "stays_broken"] {
        let package = Package::fixture("findings");
        let mut run = package.start(&format!("{target} --lib --keep-going"));
        run.wait_for(|run| (run.stderr().matches("cargo chaos replay").count() >= 2).then_some(()));
        signal(run.id(), "INT");
        let outcome = run.finish().expect_status(1).expect_text("has left a worker damaged");
        assert_eq!(places(&outcome.json()["findings"]), marked(target), "{}", outcome.text());
        assert!(!outcome.text().contains("flaky:"), "{}", outcome.text());
        assert_eq!(package.files(&format!("fuzz/findings/{target}")).len(), 2);
    }
}

#[test]
fn the_users_code_that_hangs_outside_the_target_is_named() {
    let cases = [
        ("in_a_hook", "--timeout 1s", 2, "the `post` hook of `number` at src/hangs.rs:"),
        ("in_from", "--timeout 1s", 2, "the input's `From` at src/hangs.rs:"),
        ("in_drop", "--timeout 1s", 2, "the input's `Drop` at src/hangs.rs:"),
        ("in_debug", "--timeout 1s", 1, "the input's `Debug` at src/hangs.rs:"),
        // These two are within their limits when the time is up.
        ("in_init", "--time 4s", 2, "the `init` hook of `in_init`"),
        ("shallow_hang_and_deep_bug", "--time 4s --timeout 0", 2, "the target at src/hangs.rs:"),
    ];
    let packages = cases.map(|_| Package::fixture("findings"));
    let started =
        cases.iter().zip(&packages).map(|(case, it)| it.start(&format!("{} --lib {}", case.0, case.1)));
    for (run, (_, _, status, name)) in started.collect::<Vec<_>>().into_iter().zip(cases) {
        run.finish().expect_status(status).expect_text(name).expect_text("has not returned after");
    }
}

#[test]
fn a_shallow_hang_is_waited_for_once() {
    let package = Package::fixture("findings");
    let outcome = package.run("shallow_hang_and_deep_bug --lib --keep-going --timeout 300ms --runs 10000");
    let findings = outcome.expect_status(1).json()["findings"].take();
    let kinds: Vec<_> = findings.as_array().unwrap().iter().map(|it| it["kind"].as_str().unwrap()).collect();
    assert!(kinds == ["timeout", "panic"] || kinds == ["panic", "timeout"], "{findings}");
    // Of these runs, over a thousand would hang.
    assert!(package.statistics("shallow_hang_and_deep_bug").pop().unwrap().restarts < 10);
}
