//! `cargo chaos auto --against`.

use crate::auto::{auto, findings, headlines, library};

#[test]
fn only_changes_of_behaviour_differ_and_each_has_a_test_that_passed_before() {
    let package = library("revised", include_str!("../fixtures/auto/revised.rs"));
    package.commit();
    auto(&package, &["--against", "nowhere"]).expect_status(2).expect_text("neither a revision");
    let same = auto(&package, &["--against", "HEAD", "--runs", "80000"]).expect_status(0);
    same.expect_text("differ from run to run").expect_text("reached 14 of 14");

    package.edit("src/lib.rs", "text.trim()", "text.trim_start()");
    package.edit("src/lib.rs", "total.checked_div(parts).unwrap_or(0)", "total / parts");
    package.edit("src/lib.rs", "a + b", "a.wrapping_add(b)");
    package.edit("src/lib.rs", "out.push(value)", "out.push(value.min(250))");
    package.edit("src/lib.rs", "> 300", "> 310");
    package.edit("src/lib.rs", "f64::from(count) / 10.0", "f64::from(count.min(254)) * 0.1");
    package.edit("src/lib.rs", "-> u16", "-> u32");
    package.edit("src/lib.rs", "total", "renamed");
    let outcome = auto(&package, &["--against", "HEAD", "--runs", "160000"]).expect_status(1);
    let mut found = headlines(&outcome);
    found.sort();
    let wanted = ["Tally::is_large", "half", "sum", "tenths", "tenths", "trimmed", "write_into"];
    assert_eq!(found, wanted.map(|it| format!("differs in {it}")), "{}", outcome.text());

    let tests: String = findings(&outcome).iter().map(|it| it["test"].as_str().unwrap()).collect();
    outcome
        .expect_text("it rounds otherwise")
        .expect_text("have another signature, and are not compared: widened");
    package.write("tests/found.rs", tests);
    package.cargo(["test", "--test", "found"]).expect_text("0 passed; 7 failed");
    package.sh("git checkout -q src");
    package.cargo(["test", "--test", "found"]).expect_text("7 passed; 0 failed");
}

#[test]
fn a_dependency_is_compared_with_a_published_version() {
    let package = library("upgrading", "");
    package.edit("Cargo.toml", "[workspace]", "[workspace]\n[dependencies]\nstrsim = '=0.11.1'");
    let outcome =
        auto(&package, &["--crate", "strsim", "--against", "0.11.1", "--runs", "40000"]).expect_status(0);
    outcome.expect_text("Reading the API of strsim 0.11.1+");
}
