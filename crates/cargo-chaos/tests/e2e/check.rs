//! `cargo chaos check`, and the other subcommands that take every target.

use crate::support::{Outcome, Package};

const SOURCE: &str = r#"pub fn sound(data: &[u8]) -> bool { data == b"word" }
pub fn faulty(data: &[u8]) {
    assert!(data != b"x", "100% <wrong>\n::error::forged \u{ffff}");
}
pub fn gated(_: &[u8]) {}
"#;

#[test]
fn a_target_that_cannot_be_built_stops_no_other_and_every_report_has_the_message() {
    let package = Package::with_harnesses("checked", SOURCE, &["sound", "faulty", "missing", "gated"]);
    package.edit("fuzz/Cargo.toml", "name = 'gated'", "name = 'gated'\nrequired-features = ['fast']");
    let mut check = package.shell("cargo chaos check --runs 5000 --seed 1 --junit results.xml");
    let outcome = Outcome::of(
        check.env("GITHUB_ACTIONS", "true").env("GITHUB_STEP_SUMMARY", package.path("summary.md")),
    );
    let outcome = outcome
        .expect_status(1)
        .expect_text("ok  sound")
        .expect_text("ERROR  missing")
        .expect_text("needs the features");
    let annotation = "::error file=src/lib.rs,line=3,title=Chaos%3A faulty::100%25 <wrong>%0A";
    assert!(outcome.stdout.lines().any(|line| line.starts_with(annotation)), "{}", outcome.text());
    assert!(outcome.text().lines().all(|line| !line.trim_start().starts_with("::error::forged")));
    assert!(package.read("summary.md").contains("100% &lt;wrong&gt;"));
    assert!(package.read("fuzz/reports/all-targets.html").contains("100% &lt;wrong&gt;"));
    let read = "import xml.etree.ElementTree as E; t = E.parse(\"results.xml\"); f = t.find(\".//failure\"); \
                print(len(t.findall(\".//testcase\")), len(t.findall(\".//error\")), f.get(\"message\")[:12], f.text[:12])";
    package.sh(&format!("python3 -c '{read}'")).expect_text("4 2 100% <wrong> 100% <wrong>");

    package.sh("cargo chaos accept faulty --why known; cargo chaos check --time 0").expect_status(2);
    package.edit("fuzz/Cargo.toml", "path = 'missing.rs'", "path = 'sound.rs'");
    package.sh("cargo chaos check --time 0 --features fast").expect_status(0);
    package
        .sh("cargo chaos cmin --all --features fast")
        .expect_status(0)
        .expect_text("sound (checked-fuzz):\nkept");
    package
        .sh("cargo chaos cover --all --features fast -o all.lcov")
        .expect_status(0)
        .expect_text("src/lib.rs");
    assert!(package.read("all.lcov").contains("faulty.rs") && package.read("all.lcov").contains("sound.rs"));
}

#[test]
fn replay_prepares_a_debugger_with_a_program_that_fails_on_the_finding() {
    let package = Package::outside(
        "debugged",
        "#[cfg(test)]\n#[chaos::fuzz]\nfn seven(number: u8) { assert!(number != 7, \"seven\"); }",
    );
    package.run("--runs 5000").finding();
    let outcome = package.chaos(["replay", "--debug"]).expect_status(1);
    let words =
        shlex::split(outcome.stderr.lines().find_map(|line| line.strip_prefix("debug:")).unwrap()).unwrap();
    let [.., program, limit, file] = &words[..] else { panic!("{words:?}") };
    let debugged = Outcome::of(package.program(program).args([limit, file])).expect_text("seven");
    assert!(!debugged.status.success());
    // Only full debug information has the locations of variables.
    let image = std::fs::read(program).unwrap();
    assert!(image.windows(8).any(|it| it == b"\0number\0"));
}
