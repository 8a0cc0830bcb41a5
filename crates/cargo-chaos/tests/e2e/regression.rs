//! What plain `cargo test` does with a target, and the test that a finding's report prints.

use std::fs;

use crate::support::{Outcome, Package};

fn test(package: &Package, target: &str) -> Outcome {
    package.cargo(["test", "--lib", target])
}

#[test]
fn a_generated_failure_is_shrunk_and_not_saved() {
    let package = Package::fixture("stored");
    test(&package, "small")
        .expect_status(101)
        .expect_text("input: ([100], \"\")\n")
        .expect_text("tried for: label\n");
    assert!(!package.path("fuzz").exists());
}

#[test]
fn findings_come_first_and_are_named() {
    let package = Package::fixture("stored");
    package.write("fuzz/corpus/small/later.ron", r#"([200], "")"#);
    test(&package, "small").expect_status(101).expect_text("later.ron\ninput: ([200], \"\")");
    package.write("fuzz/findings/small/first.ron", r#"([300], "")"#);
    let outcome = test(&package, "small").expect_status(101).expect_text("first.ron\ninput: ([300], \"\")");
    assert!(!outcome.text().contains("later.ron"));
}

#[test]
fn a_file_that_does_not_load_fails_the_test_only_as_a_finding() {
    let package = Package::fixture("stored");
    package.write("fuzz/corpus/serve/old.ron", "Reboot");
    package.write("fuzz/corpus/serve/partial.ron", "Login(pin: 1)");
    let outcome =
        test(&package, "serve").expect_status(0).expect_text("old.ron:1: `Command` has no variant `Reboot`");
    outcome.expect_text("`Login.user` is missing and takes its default");
    let finding = package.write("fuzz/findings/serve/older.ron", "Reboot");
    test(&package, "serve").expect_status(101).expect_text("older.ron:1: `Command` has no variant `Reboot`");
    assert!(finding.exists());
}

#[test]
fn findings_that_crash_exit_or_hang_fail_like_any_test() {
    let package = Package::fixture("stored");
    let record = chaos_store::Record { kind: "timeout".into(), timeout_ms: Some(1), ..Default::default() };
    record.save_for(&package.write("fuzz/findings/dies/hangs", "hang-now")).unwrap();
    for (name, text) in [("aborts", "abort-now"), ("exits", "exit-now"), ("fixed", "calm")] {
        package.write(&format!("fuzz/findings/dies/{name}"), text);
    }
    let outcome =
        test(&package, "dies").expect_status(101).expect_text("1 failed").expect_text("still ran after");
    let is_named = |name| outcome.text().contains(&format!("dies/{name}\n"));
    assert_eq!(["aborts", "exits", "hangs", "fixed"].map(is_named), [true, true, true, false]);
}

#[test]
fn a_corpus_entry_that_ends_the_process_is_named() {
    for text in ["abort-now", "exit-now"] {
        let package = Package::fixture("stored");
        package.write("fuzz/corpus/dies/fatal", text);
        test(&package, "dies")
            .expect_status(101)
            .expect_text("`dies` ended the process on ")
            .expect_text("dies/fatal\n");
    }
}

#[test]
fn a_corpus_entry_that_hangs_is_named_after_a_limit() {
    let package = Package::fixture("stored");
    package.write("fuzz/corpus/dies/slow", "hang-now");
    let mut command = package.program(env!("CARGO"));
    let outcome = Outcome::of(command.args(["test", "--lib", "dies"]).env("CHAOS_TIMEOUT", "1"));
    outcome.expect_status(101).expect_text("still ran after 1s").expect_text("dies/slow");
}

const DIFFERING: &str = r#"
#![cfg(test)]
#![allow(unexpected_cfgs)]

#[chaos::fuzz]
fn poisons(number: u32) {
    static LOCK: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _held = LOCK.lock().unwrap();
    assert!(number < 1000, "too large");
}

#[chaos::fuzz]
fn skips_a_checksum(number: u32) {
    assert!(!cfg!(fuzzing) || number != 7);
}
"#;

#[test]
fn a_poisoned_lock_or_cfg_fuzzing_does_not_mislead_a_test() {
    let package = Package::outside("differing", DIFFERING);
    test(&package, "poisons").expect_status(101).expect_text("input: 1000\n").expect_text("too large");
    package.write("fuzz/findings/skips_a_checksum/seven.ron", "7");
    test(&package, "skips_a_checksum").expect_status(0).expect_text("cfg(fuzzing)");
}

const TARGETS: &str = r##"
#![cfg(test)]
#![allow(dead_code)]
use std::{borrow::Cow, cell::*, collections::*, num::*, rc::Rc, sync::Arc, time::Duration};

#[derive(Clone, Debug, chaos::Chaos)]
enum Outer<T> { Unit, Tuple(T, Box<Outer<T>>), Named { r#type: f32, empty: Empty } }

#[derive(Clone, Debug, chaos::Chaos)]
struct Empty {}

mod private {
    #[derive(Clone, Debug, chaos::Chaos)]
    pub struct Hidden(String);
}

mod tests {
    use super::*;

    #[derive(Clone, Debug, chaos::Chaos)]
    struct Skipping { kept: u8, #[chaos(skip)] cache: u8 }

    type Standard = (
        HashMap<String, Rc<[i8]>>, BTreeSet<char>, VecDeque<u8>, Result<Arc<str>, ()>, Duration, [f64; 3],
        (NonZero<u8>,), Wrapping<i128>, RefCell<Option<Vec<u8>>>, Box<[u8]>, std::path::PathBuf,
    );

    #[chaos::fuzz]
    fn literal(a: &Outer<Outer<u8>>, b: Standard, c: &[u8], d: &str, e: &[bool], f: &Vec<u8>) -> Result<(), String> {
        Err(format!("saw {:?}", (a, b, c, d, e, f)))
    }

    #[chaos::fuzz]
    fn boolean(number: i64) -> bool { println!("saw {number:?}"); false }

    #[chaos::fuzz]
    fn skipping(input: Skipping) { panic!("saw {input:?}") }

    #[chaos::fuzz]
    fn foreign(a: &private::Hidden, b: Cow<'static, str>) { panic!("saw {:?}", (a, b)) }

    #[chaos::fuzz]
    fn converted(#[chaos(via = Box<str>)] text: String) { panic!("saw {text:?}") }

    // paste here
}
"##;

const LITERAL: &str = r#"(
    Tuple(Named(type: -inf, empty: ()), Unit),
    ({"k": [-128]}, ['\''], [1], Ok("é"), (secs: 1, nanos: 2), [NaN, -0.0, 1e300], (3), -5, Some(b"\xff"), [], "/a"),
    b"\x00", "two\nlines", [], [7],
)"#;

#[test]
fn printed_tests_compile_and_run_the_same_input() {
    let package = Package::outside("pasted", TARGETS);
    let cases = [
        ("literal", "a.ron", LITERAL, "literal(\n"),
        ("boolean", "a.ron", "-9223372036854775808", "assert!(boolean(-9223372036854775808));"),
        ("skipping", "a.ron", "(kept: 4)", "chaos_replay_skipping("),
        ("foreign", "a.ron", r##"(("\"#"), "")"##, "chaos_replay_foreign("),
        ("converted", "a", "a \"raw\" text", "chaos_replay_converted("),
    ];
    let (mut tests, mut inputs) = (String::new(), Vec::new());
    for (target, name, content, call) in cases {
        package.write(&format!("fuzz/findings/{target}/{name}"), content);
        tests += &package.chaos(["show", target, "--as-test"]).expect_status(0).expect_text(call).stdout;
        inputs.push(package.chaos(["show", target]).stdout.lines().last().unwrap().to_owned());
    }
    fs::write(package.path("src/lib.rs"), TARGETS.replace("// paste here", &tests)).unwrap();
    for ((target, ..), input) in cases.iter().zip(inputs) {
        let outcome =
            test(&package, &format!("{target}_")).expect_status(101).expect_text("0 passed; 1 failed");
        // `unwrap` prints the error with its quotes escaped.
        let seen = outcome.text().replace('\\', "");
        assert!(seen.contains(&format!("saw {}", input.replace('\\', ""))), "{input} is not in {seen}");
    }
}
