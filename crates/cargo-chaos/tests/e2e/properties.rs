//! The tests that were written for proptest, quickcheck and bolero.

use std::fs;

use crate::support::Package;

/// A copy of the fixture outside the checkout, under a name of its own.
fn copy(name: &str) -> Package {
    let (package, fixture) = (Package::empty(), Package::fixture("properties"));
    let read = |file| fs::read_to_string(fixture.dir().join(file)).unwrap();
    let manifest = read("Cargo.toml").replace("name = \"properties\"", &format!("name = {name:?}"));
    package.write("Cargo.toml", manifest + "\n[lib]\nname = 'properties'\n\n[workspace]\n");
    package.write("Cargo.lock", read("../Cargo.lock"));
    for file in ["src/lib.rs", "tests/for_proptest.rs", "tests/for_quickcheck.rs"] {
        package.write(file, read(file));
    }
    package
}

#[test]
fn only_the_tests_whose_property_should_hold_are_listed_and_no_other_is_run() {
    let package = Package::fixture("properties");
    let expected = "attribute by_hand counts_characters discards ends_by_its_weights expects_a_threads_panic filtered \
                    has_many_distinct machine nested of_a_generator of_a_type of_bytes of_many_bytes \
                    stays_within_its_size stays_within_its_strategies store twice twice-2";
    let listed = package.chaos(["list"]).expect_status(0).expect_no_text("warning").stdout;
    assert_eq!(listed.lines().collect::<Vec<_>>().join(" "), expected);
    assert!(!package.dir().join("was-run").exists());
}

#[test]
fn each_kind_of_test_is_solved_and_shrunk() {
    let package = Package::fixture("properties");
    let smallest = [
        ("store", r#"ops = [Put("ledger", 77000), Flush], spare = false"#),
        ("nested", "tree = Node([Node([Leaf(31337)]), Leaf(-70001)])"),
        ("filtered", "(items, at) = ([0, 4276993775], 1), odd = 900001"),
        ("attribute", "123456789"),
        ("twice-2", "123456789"),
        ("machine", "[Some(123456789), None]"),
        ("by_hand", r#"[Step(Put("ledger", 77000)), Step(Flush)]"#),
        ("discards", r#"(Some(123456789), "Ada")"#),
        ("of_a_type", r#"[Put("ledger", 77000), Flush]"#),
        ("of_a_generator", "(5, 123456789)"),
        ("of_many_bytes", "bytes = [0, 75, 69, 76, 80], last = 7"),
        ("counts_characters", "(\""),
        ("of_bytes", "[137, 80, 78, 71, 13, 10]"),
    ];
    for (name, value) in smallest {
        let finding = package.run(&format!("{name} --runs 500000")).expect_status(1).finding();
        assert!(finding["input"].as_str().unwrap().contains(value), "{name}: {finding}");
    }
    assert!(!package.dir().join("tests/for_proptest.proptest-regressions").exists());
}

#[test]
fn only_values_that_the_strategy_can_make_are_run_and_on_the_tests_own_thread() {
    for name in ["stays_within_its_strategies", "stays_within_its_size", "twice"] {
        Package::fixture("properties").run(&format!("{name} --runs 30000")).expect_status(0);
    }
}

#[test]
fn a_property_that_holds_under_cargo_test_holds_here() {
    for name in ["ends_by_its_weights", "has_many_distinct", "expects_a_threads_panic"] {
        Package::fixture("properties").run(&format!("{name} --runs 2000")).expect_status(0);
    }
    // With nothing stored, the one input that is run lacks every draw.
    Package::fixture("properties").run("has_many_distinct --runs 0").expect_status(0);
}

#[test]
fn a_property_is_built_without_cfg_fuzzing_and_loses_no_finding_to_a_namesake() {
    let package = Package::empty();
    let manifest = "[package]\nname = 'namesakes'\nedition = '2024'\n[workspace]\n[dev-dependencies]\n";
    package.write(
        "Cargo.toml",
        format!("{manifest}quickcheck = {{ version = '1', default-features = false }}\n"),
    );
    let test = |module| {
        format!(
            "#[cfg(test)] mod {module} {{ quickcheck::quickcheck! {{ fn holds(n: u32) -> bool {{ cfg!(fuzzing) || n != 777_777 }} }} }}\n"
        )
    };
    package.write("src/lib.rs", test("a"));
    assert_eq!(package.run("holds --runs 100000").finding()["input"], "(777777,)");
    package.write("src/lib.rs", test("a") + &test("b"));
    package.chaos(["replay", "a::holds"]).expect_status(2).expect_text("findings/namesakes.a.holds");
    package.write("src/lib.rs", test("a").replace("holds", "renamed"));
    package.chaos(["check", "--runs", "0"]).expect_text("no target runs the findings in");
}

#[test]
fn a_finding_replays_is_kept_by_a_plain_test_and_is_not_fixed_by_another_strategy() {
    let package = copy("kept-properties");
    for (name, file) in [("store", "for_proptest"), ("discards", "for_quickcheck")] {
        package.run(&format!("{name} --runs 500000")).expect_status(1).expect_text("To keep it as a test");
        let finding = package.files(&format!("fuzz/findings/{name}")).remove(0);
        let test =
            package.chaos(["show", name, finding.to_str().unwrap(), "--as-test"]).expect_status(0).stdout;
        let source = format!("tests/{file}.rs");
        package.write(&source, package.read(&source) + &test);
        package.cargo(["test", "--test", file, &format!("{name}_")]).expect_text("0 passed; 1 failed");
    }
    let place =
        package.chaos(["replay", "store", "--json"]).expect_status(1).finding()["location"].to_string();
    assert!(place.contains("tests/for_proptest.rs:"), "{place}");

    package.edit("tests/for_proptest.rs", "0..100_000u32", "0..100u32");
    package.chaos(["replay", "store"]).expect_status(2).expect_text("has changed");
    package.edit("tests/for_proptest.rs", "0..100u32", "0..100_000u32");
    package.edit("src/lib.rs", "!ops.iter()", "true || !ops.iter()");
    package.chaos(["replay", "store"]).expect_status(0);
}

#[test]
fn a_version_that_cannot_be_taken_over_is_named_with_those_that_can() {
    let package = Package::empty();
    package.write(
        "Cargo.toml",
        "[package]\nname = 'old'\n[workspace]\n[dev-dependencies]\nquickcheck.path = 'old'\n",
    );
    package.write("old/Cargo.toml", "[package]\nname = 'quickcheck'\nversion = '0.8.5'\n");
    ["src/lib.rs", "old/src/lib.rs"].into_iter().for_each(|file| _ = package.write(file, ""));
    package.chaos(["list"]).expect_status(2).expect_text("quickcheck 0.8.5").expect_text(">=0.9, <2");
}

#[test]
fn a_release_that_the_redirections_do_not_fit_stops_no_other_target() {
    let package = Package::outside("unfit-release", "#[cfg(test)] #[chaos::fuzz] fn own(_: u8) {}");
    package.write("Cargo.toml", package.read("Cargo.toml") + "proptest-state-machine.path = 'next'\n");
    package.write("next/Cargo.toml", "[package]\nname = 'proptest-state-machine'\nversion = '0.99.0'\n");
    package.write("next/src/lib.rs", "mod strategy;");
    let strategy = "trait Strategy { fn new_tree(&self, _: u8); } struct Sequential; \
                    impl Strategy for Sequential { fn new_tree(&self, _runner: u8) {} }";
    package.write("next/src/strategy.rs", strategy);
    let listed = package.chaos(["list"]).expect_status(0);
    assert_eq!(listed.expect_text("cannot take over proptest-state-machine 0.99.0").stdout, "own\n");
}

#[test]
fn seventeen_of_the_first_twenty_puzzles_fall_as_proptest_tests() {
    let package = Package::fixture("property-puzzles");
    let names = package.chaos(["list"]).expect_status(0).stdout;
    let is_missed = |name: &&str| package.run(&format!("{name} --runs 500000")).status.code() != Some(1);
    let missed: Vec<_> = names.lines().filter(is_missed).collect();
    assert!(names.lines().count() == 20 && missed.len() <= 3, "not found within their budgets: {missed:?}");
}
