//! Seeds from the calls that unit tests make.

use crate::support::{Outcome, Package};

/// The seeds of a target in the fixture, as `show` prints them, in order.
fn recorded(package: &Package, target: &str) -> Vec<String> {
    package.run(&format!("{target} --runs 0")).expect_status(0);
    let corpus = package.path(format!("fuzz/corpus/{}", target.rsplit("::").next().unwrap()));
    let shown = package.chaos(["show", target, corpus.to_str().unwrap()]).expect_status(0).stdout;
    let mut seeds: Vec<_> = shown.lines().filter(|line| !line.starts_with("//")).map(String::from).collect();
    seeds.sort();
    seeds
}

#[test]
fn a_bug_out_of_reach_from_nothing_is_close_to_a_recorded_call() {
    let finding = Package::example("recorded").run("--runs 100000").finding();
    assert_eq!(finding["message"], "attempt to divide by zero");

    let source = std::fs::read_to_string(Package::example("recorded").dir().join("src/lib.rs")).unwrap();
    let without_tests = Package::outside("unrecorded", source.split("#[cfg(test)]").next().unwrap());
    without_tests.run("--runs 1000000").expect_status(0).expect_text("no call was recorded");
}

#[test]
fn calls_are_saved_once_each_and_not_those_that_other_targets_generate() {
    assert_eq!(recorded(&Package::fixture("nearly-free"), "parse_port"), [r#""8080""#, r#""http""#]);
}

#[test]
fn every_shape_of_function_records_its_arguments_as_they_were_passed() {
    let package = Package::fixture("nearly-free");
    for (target, seed) in [
        ("append", "([1], (7, 2), [9])"),
        ("largest", "[3, -4]"),
        ("width", r#""né""#),
        ("double", "21"),
        ("Stack::push", "(Stack([1]), 2)"),
        ("Meter::digits", "120"),
        // The call that a test expects to panic is left out.
        ("merge", "(Meter(1), Meter(5))"),
        ("from_str", r#""42""#),
        ("convert", "2"),
    ] {
        assert_eq!(recorded(&package, target), [seed], "{target}");
    }
}

#[test]
fn a_test_with_many_calls_is_capped_and_leaves_room_for_others() {
    let package = Package::fixture("nearly-free");
    let mut command = package.run_command("is_even --runs 0");
    Outcome::of(command.env("RUST_TEST_THREADS", "2")).expect_text("recorded 257 new seeds");
}

#[test]
fn false_and_err_are_answers_and_set_up_code_surrounds_each_call() {
    for target in ["is_even", "parse_port", "convert"] {
        Package::fixture("nearly-free").run(&format!("{target} --runs 20000")).expect_status(0);
    }
}

#[test]
fn plain_cargo_test_writes_nothing_and_replays_the_findings_of_a_method() {
    let package = Package::fixture("nearly-free");
    package.cargo(["test", "--lib"]).expect_status(0);
    assert!(!package.path("fuzz").exists() && !package.dir().join("fuzz").exists());

    assert_eq!(package.run("merge --runs 200000").finding()["input"], "(Meter(0), Meter(3735928559))");
    package.cargo(["test", "--lib", "every_shape"]).expect_status(101).expect_text("a broken meter");
}
