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
        .expect_text("ok  gated");
    let annotation = "::error file=src/lib.rs,line=3,title=Chaos%3A faulty::100%25 <wrong>%0A";
    assert!(outcome.stdout.lines().any(|line| line.starts_with(annotation)), "{}", outcome.text());
    assert!(outcome.text().lines().all(|line| !line.trim_start().starts_with("::error::forged")));
    assert!(package.read("summary.md").contains("100% &lt;wrong&gt;"));
    assert!(package.read("fuzz/reports/all-targets.html").contains("100% &lt;wrong&gt;"));
    let read = "import xml.etree.ElementTree as E; t = E.parse(\"results.xml\"); f = t.find(\".//failure\"); \
                print(len(t.findall(\".//testcase\")), len(t.findall(\".//error\")), f.get(\"message\")[:12], f.text[:12])";
    package.sh(&format!("python3 -c '{read}'")).expect_text("4 1 100% <wrong> 100% <wrong>");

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
    let lcov = package.read("all.lcov");
    let has_run = |line| lcov.lines().any(|it| it.starts_with(&format!("DA:{line},")) && !it.ends_with(",0"));
    assert!([1, 3, 5].map(has_run) == [true; 3], "{lcov}");
}

#[test]
fn replay_stops_a_debugger_at_the_panic_with_the_variables_there_to_see() {
    let source = "#[cfg(test)]\n#[chaos::fuzz]\nfn seven(number: u8) {\n    let tripled = u32::from(number) * 3;\n    assert!(tripled != 21);\n}";
    let package = Package::outside("debugged", source);
    package.run("--runs 5000").finding();
    package
        .sh("echo 'backtrace full' | cargo chaos replay --debug")
        .expect_status(1)
        .expect_text("tripled = 21");
}

#[test]
fn a_variant_keeps_its_corpus_entries_and_shares_its_accepted_findings() {
    let source = r#"pub fn both(data: &[u8]) -> bool {
        assert!(data != b"x");
        cfg!(feature = "fast") && data.starts_with(b"deep") && std::hint::black_box(true)
    }"#;
    let package = Package::with_harnesses("varied", source, &["both"]);
    package.write("fuzz/chaos.toml", "[variants.quick]\nfeatures = ['fast']\n");
    package.run("--runs 5000 --features fast").finding();
    package
        .sh("cargo chaos accept --why old; cargo chaos check --runs 20000 --seed 1")
        .expect_status(0)
        .expect_no_text("no longer fails");
    package
        .sh("cargo chaos cmin --all; cargo chaos show both fuzz/corpus/both")
        .expect_status(0)
        .expect_text("b\"deep");
}

#[test]
fn a_stored_input_that_seems_to_damage_every_worker_does_not_hold_up_its_turn() {
    let source = r#"#[cfg(test)] #[chaos::fuzz] fn echoes(text: &str) {
        let _ = std::panic::catch_unwind(|| assert!(!text.starts_with('!'), "{text}"));
    }"#;
    let package = Package::outside("echoing", source);
    for name in ["a", "b", "c"] {
        package.write(&format!("fuzz/corpus/echoes/{name}"), format!("!PoisonError {name}"));
    }
    package.run("--all --runs 1000").expect_status(0).expect_text("left a worker damaged");
}
