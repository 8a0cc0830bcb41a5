//! What plain `cargo test` does with a target, and the test that a finding's report prints.

use std::fs;

use chaos_store::Record;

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
    let record = Record { kind: "timeout".into(), timeout_ms: Some(1), ..Default::default() };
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
    test(&package, "skips_a_checksum").expect_status(101).expect_text("cfg(fuzzing)");
}

/// Stores a finding whose record's lines are stale.
fn store(package: &Package, file: &str, content: &str, record: Record) {
    let record = Record { cause: "panic < src/lib.rs:999:1".into(), ..record };
    record.save_for(&package.write(&format!("fuzz/findings/{file}"), content)).unwrap();
}

fn record(kind: &str) -> Record {
    Record { kind: kind.into(), ..Record::default() }
}

fn accepted(kind: &str) -> Record {
    Record { accepted: Some("on the list".into()), ..record(kind) }
}

#[test]
fn a_finding_that_lost_a_field_to_a_rename_fails_until_it_is_edited() {
    let package = Package::fixture("stored");
    let stored = "// chaos format 1\n// arguments: command\nLogin(user: \"\", code: 0x5eedcafe)";
    package.write("fuzz/findings/serve/old.ron", stored);
    test(&package, "serve").expect_status(101).expect_text("old.ron:3: the field `Login.code` is gone");
    package.write("fuzz/findings/serve/old.ron", stored.replace("code", "pin"));
    test(&package, "serve").expect_status(101).expect_text("<script>");
}

#[test]
fn a_finding_that_needs_another_build_fails_until_it_is_marked_as_fixed() {
    let package = Package::fixture("stored");
    for record in [record("sanitizer"), Record { flags: vec!["--features=fast".into()], ..record("panic") }] {
        store(&package, "dies/a", "calm", record.clone());
        test(&package, "dies").expect_status(101).expect_text("run `cargo chaos replay dies`");
        store(&package, "dies/a", "calm", Record { fixed: true, ..record.clone() });
        test(&package, "dies").expect_status(0);
        store(&package, "dies/a", "abort-now", Record { fixed: true, kind: "crash".into(), ..record });
        test(&package, "dies").expect_status(101).expect_text("SIGABRT");
    }
}

#[test]
fn a_finding_whose_panic_does_not_leave_the_target_fails_the_test() {
    for target in ["task", "ignored_join", "detached", "catches"] {
        let package = Package::fixture("findings");
        let (file, name) = (format!("{target}/a.ron"), format!("caught::chaos_{target}"));
        store(&package, &file, "31337", Record { caught: true, ..record("panic") });
        test(&package, &name).expect_status(101).expect_text("panicked at ").expect_text("swallowed");
        store(&package, &file, "1", Record { caught: true, ..record("panic") });
        test(&package, &name).expect_status(0).expect_text("1 passed");
    }
}

const KNOWN: &str = r#"
#![cfg(test)]

fn require(holds: bool) {
    assert!(holds, "required");
}

fn descend(depth: u64) -> u64 {
    if depth == 0 { 0 } else { 1 + std::hint::black_box(descend(depth - 1)) }
}

#[chaos::fuzz]
fn bugs(text: &str) {
    match text.split(' ').next().unwrap_or_default() {
        "one" => require(false),
        "two" => require(false),
        "abort-one" => std::process::abort(),
        "abort-two" => std::process::abort(),
        "overflow" => _ = descend(u64::MAX),
        "hang" => std::thread::sleep(std::time::Duration::MAX),
        _ => {}
    }
}

#[chaos::fuzz]
fn shallow(number: u32) {
    static LOCK: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _held = LOCK.lock().unwrap();
    assert!(number < 1000);
}

#[chaos::fuzz]
fn two_shallow(number: u32) {
    assert!(number >= 1000, "low");
    assert!(number % 2 == 0, "odd");
}
"#;

#[test]
fn an_accepted_finding_excuses_its_own_cause_and_no_other() {
    let package = Package::outside("known", KNOWN);
    package.write("fuzz/chaos.toml", "[targets.bugs]\ntimeout = '1s'");
    for (kind, text) in [("panic", "one"), ("crash", "abort-one"), ("crash", "overflow"), ("timeout", "hang")]
    {
        store(&package, &format!("bugs/{text}"), text, accepted(kind));
        package.write(&format!("fuzz/corpus/bugs/{text}"), format!("{text} again"));
    }
    store(&package, "bugs/mended", "calm", accepted("panic"));
    let outcome =
        test(&package, "bugs").expect_status(0).expect_text("one is accepted (on the list), and still");
    outcome.expect_text("mended is accepted (on the list), and no longer fails");
    for file in ["findings/bugs/overflow", "findings/bugs/hang", "corpus/bugs/overflow", "corpus/bugs/hang"] {
        fs::remove_file(package.path("fuzz").join(file)).unwrap();
    }
    for other in ["two", "abort-two"] {
        package.write("fuzz/corpus/bugs/other", other);
        test(&package, "bugs").expect_status(101).expect_text("corpus/bugs/other\n");
    }

    test(&package, "chaos_shallow").expect_status(101);
    store(&package, "shallow/a.ron", "1000", accepted("panic"));
    test(&package, "chaos_shallow").expect_status(0);
    store(&package, "two_shallow/a.ron", "7", accepted("panic"));
    test(&package, "two_shallow").expect_status(101).expect_text("odd\n\ninput: 1001\n");
}

const LIMITED: &str = r#"
#![cfg(test)]
use std::{hint::black_box, thread, time::Duration};

#[chaos::fuzz]
fn costly(text: &str, _: bool) {
    match text {
        "sleep a second" => thread::sleep(Duration::from_secs(1)),
        "reserve 200M" => drop(black_box(vec![0u8; 200 << 20])),
        "start a thread" => thread::spawn(|| drop(black_box(vec![0u8; 100]))).join().unwrap(),
        _ => {}
    }
}

#[chaos::fuzz]
fn short(bytes: &[u8]) {
    assert!(bytes.len() <= 8);
}
"#;

#[test]
fn a_test_obeys_the_limits_and_the_seeds_of_the_settings() {
    let package = Package::outside("limited", LIMITED);
    let with = |settings: &str, target| {
        package.write("fuzz/chaos.toml", settings);
        test(&package, target)
    };
    package.write("slow/a.txt", "sleep a second");
    package.write("large/a.txt", "start a thread");
    package.write("large/b.txt", "reserve 200M");
    let slow = "seeds = ['../slow']\ntimeout = '300ms'\n";
    with(slow, "costly").expect_status(101).expect_text("still ran after 300ms").expect_text("slow/a.txt");
    with(&format!("{slow}[targets.costly]\ntimeout = '1m'"), "costly").expect_status(0);
    with("seeds = '../large'\nmemory = '32M'", "costly").expect_status(101).expect_text("large/b.txt\n");
    with("seeds = '../large'\nmemory = '1G'", "costly").expect_status(0);
    with("", "short").expect_status(101);
    with("max-size = 8", "short").expect_status(0);
    for (settings, error) in [
        ("\nseeds = ['../gone']", "chaos.toml:2: `seeds`: "),
        ("\n\ntimeout = 'soon'", "chaos.toml:3: `timeout`: expected a duration"),
        ("maxsize = 8", "chaos.toml:1: there is no setting `maxsize`; did you mean `max-size`?"),
    ] {
        with(settings, "costly").expect_status(101).expect_text(error);
    }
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
