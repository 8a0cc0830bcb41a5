//! Harnesses that were written for cargo-fuzz, AFL++ and honggfuzz, run as they are.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use crate::support::{Outcome, Package};

fn harnesses() -> Package {
    Package::fixture("harnesses")
}

#[test]
fn a_borrowing_input_is_solved_after_init_and_shown_with_debug() {
    let package = harnesses();
    let finding = package.run("typed-input --runs 2000000").finding();
    assert_eq!(finding["input"], r#"Login { pin: 20240229, user: "root" }"#);
    assert_eq!((&finding["kind"], &finding["message"]), (&"panic".into(), &"let in".into()));
    // `arbitrary` reads the number first, and leaves the rest to the string.
    let saved = fs::read(finding["file"].as_str().unwrap()).unwrap();
    assert_eq!(saved, [&20_240_229_u32.to_le_bytes()[..], b"root"].concat());
}

#[test]
fn rejected_inputs_stay_out_of_the_corpus_and_libfuzzers_flags_apply() {
    let package = harnesses();
    let outcome =
        package.run("rejects --seed 1 -- -runs=20000 -max_len=5 -use_value_profile=1").expect_status(0);
    assert_eq!(outcome.expect_text("\"-use_value_profile=1\" has no effect").json()["execs"], 20000);
    let corpus: Vec<_> =
        package.files("fuzz/corpus/rejects").iter().map(|it| fs::read(it).unwrap()).collect();
    let is_kept = |input: &Vec<u8>| {
        (2..=5).contains(&input.len()) && input.iter().filter(|it| it.is_ascii_digit()).count() % 2 == 0
    };
    assert!(!corpus.is_empty() && corpus.iter().all(is_kept), "{corpus:?}");
    for (flag, remedy) in
        [("-merge=1", "cargo chaos cmin"), ("-max_len=long", "whole number"), ("--cores", "before `--`")]
    {
        package.chaos(["run", "rejects", "--", flag]).expect_status(2).expect_text(remedy);
    }
}

#[test]
fn a_custom_mutator_and_crossover_are_used() {
    assert_eq!(harnesses().run("mutators --runs 500000").finding()["message"], "crossed");
}

#[test]
fn afl_and_honggfuzz_harnesses_keep_what_their_main_set_up() {
    for (name, message, input) in
        [("for_afl", "opened", "(4711, \"sesame\")"), ("for_honggfuzz", "unlocked", "b\"unlock\"")]
    {
        let finding = harnesses().run(&format!("{name} --runs 300000 --keep-going")).finding();
        assert_eq!((&finding["message"], &finding["input"]), (&message.into(), &input.into()));
    }
}

#[test]
fn a_program_that_is_no_harness_is_named_or_passed_over() {
    let package = harnesses();
    package.run("helper").expect_status(2).expect_text("is no harness");
    let built = package.chaos(["build"]).expect_status(0).stdout;
    assert!(built.lines().count() == 6 && !built.contains("helper"), "{built}");
}

/// A library with a `fuzz` package, as `cargo fuzz init` leaves it.
fn project() -> Package {
    let package =
        Package::outside("subject", "pub fn parse(data: &[u8]) { assert!(data != b\"boom\", \"blown\"); }");
    package.write("Cargo.toml", "[package]\nname = 'subject'\nedition = '2015'\nrust-version = '1.31'\n");
    let manifest = "[package]\nname = 'subject-fuzz'\nedition = '2021'\nmetadata.cargo-fuzz = true\n\
                    [dependencies]\nlibfuzzer-sys = '0.4'\nsubject.path = '..'\n\
                    [[bin]]\nname = 'parse-it'\npath = 'fuzz_targets/parse.rs'\ntest = false\n";
    package.write("fuzz/Cargo.toml", manifest);
    package.write(
        "fuzz/fuzz_targets/parse.rs",
        "#![no_main]\nlibfuzzer_sys::fuzz_target!(|data: &[u8]| subject::parse(data));",
    );
    fs::rename(package.path("Cargo.lock"), package.path("fuzz/Cargo.lock")).unwrap();
    package
}

#[test]
fn every_command_works_in_a_cargo_fuzz_project_and_leaves_only_inputs() {
    let package = project();
    let chaos = |folder: &str, line: &str| {
        Outcome::of(
            package.command(line.split(' ')).env_remove("CHAOS_FUZZ_DIR").current_dir(package.path(folder)),
        )
    };
    let files =
        || chaos_store::list(package.dir()).into_iter().map(Result::unwrap).collect::<BTreeSet<PathBuf>>();
    package.write("fuzz/artifacts/parse-it/crash-1", "boom");
    package.write("fuzz/corpus/parse-it/theirs", "bloom");
    let before = files();

    for folder in ["", "fuzz"] {
        assert_eq!(chaos(folder, "list").expect_status(0).stdout, "parse-it\n");
        chaos(folder, "replay parse-it").expect_status(1).expect_text("crash-1");
    }
    let finding = chaos("", "run parse-it --seed 1 --runs 100000 --json").finding();
    assert_eq!([&finding["status"], &finding["file"]], ["known", "fuzz/artifacts/parse-it/crash-1"]);
    let finding = chaos("fuzz", "shrink parse-it artifacts/parse-it/crash-1 --json").finding();
    let file = &format!("fuzz/{}", finding["file"].as_str().unwrap());
    assert!(file.starts_with("fuzz/findings/parse-it/") && fs::read(package.path(file)).unwrap() == b"boom");
    chaos("", "replay").expect_status(1).expect_text("2 failed");
    chaos("", "cmin").expect_status(0);
    chaos("", "cover").expect_status(0).expect_text("\nsrc/lib.rs");
    chaos("", "report").expect_status(0);

    let is_input = |file: &&PathBuf| {
        ["corpus", "findings", "records"].iter().any(|it| file.starts_with(package.path("fuzz").join(it)))
    };
    assert_eq!(files().difference(&before).find(|file| !is_input(file)), None);

    // The program has libFuzzer's command line too.
    let program = chaos("", "build").expect_status(0).stdout;
    Outcome::of(package.program(program.trim()).arg(file)).expect_status(77).expect_text("blown");
}
