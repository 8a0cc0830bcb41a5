//! Memory is checked with no flag, by a second build.

use crate::support::{Outcome, Package};

const UNSAFE: &str = r#"use std::hint::black_box;
pub fn index(data: &[u8]) {
    let table = black_box(vec![0u8; 255]);
    // Every index takes the same path.
    black_box(unsafe { *table.as_ptr().add(data.get(3).map_or(0, |&it| usize::from(it ^ 0x5a))) });
}
pub fn dangle(data: &[u8]) {
    let owned = black_box(data.to_vec());
    let first = owned.as_ptr();
    if data.starts_with(b"free") {
        drop(owned);
        black_box(unsafe { *first });
    }
}
pub fn leak(data: &[u8]) {
    if data.starts_with(b"lk") {
        std::mem::forget(black_box(data.to_vec()));
    }
}
pub fn smash(data: &[u8]) {
    let mut blocks = black_box([vec![0u8; 24], vec![0u8; 24]]);
    let count = data.first().map_or(0, |&it| usize::from(it));
    unsafe { blocks[0].as_mut_ptr().write_bytes(0xff, count) };
    black_box(blocks);
}
pub fn sound(data: &[u8]) {
    black_box(if data.len() > 2 { unsafe { *data.get_unchecked(2) } } else { 0 });
}
"#;

#[test]
fn each_kind_of_memory_bug_is_one_finding_at_its_line_and_replays_with_no_flag() {
    let package =
        Package::with_harnesses("unchecked", UNSAFE, &["index", "dangle", "leak", "smash", "sound"]);
    let summaries = package.run("--all --runs 300000").expect_status(1).summaries();
    let expected = [
        ("dangle", "use-after-free", 12),
        ("index", "buffer-overflow", 5),
        ("leak", "memory leak", 17),
        ("smash", "buffer-overflow", 23),
    ];
    for (summary, (target, words, line)) in summaries.iter().zip(expected) {
        let [finding] = &summary["findings"].as_array().unwrap()[..] else { panic!("{summary}") };
        assert_eq!((&summary["target"], &finding["kind"]), (&target.into(), &"sanitizer".into()));
        assert!(finding["message"].as_str().unwrap().contains(words), "{finding}");
        assert!(
            finding["location"].as_str().unwrap().starts_with(&format!("src/lib.rs:{line}:")),
            "{finding}"
        );
    }
    assert!(
        summaries[4]["tested"] == true && summaries[4]["sanitized_execs"].as_u64() > Some(0),
        "{}",
        summaries[4]
    );
    let replayed =
        package.sh("cargo chaos replay --all --json").expect_status(1).expect_no_text("Shadow bytes");
    assert!(replayed.summaries().iter().map(|it| &it["findings"][0]["kind"]).eq(["sanitizer"; 4].iter()));

    // What the corpus alone shows is found with no search, unless that is turned off.
    package.sh("rm -r fuzz/findings fuzz/corpus").expect_status(0);
    package.write("fuzz/corpus/dangle/sample", "free");
    let unchecked = package.run("dangle --time 0 --sanitizer none").expect_status(0);
    assert_eq!(unchecked.json()["sanitized_execs"], 0);
    assert_eq!(package.run("dangle --time 0").finding()["kind"], "sanitizer");
    package.run("leak --runs 100000 -- -detect_leaks=0").expect_status(0);
    assert_eq!(package.run("smash --runs 3000 --keep-going").finding()["kind"], "sanitizer");
}

#[test]
fn safe_code_gets_no_second_build() {
    let package =
        Package::with_harnesses("safe", "pub fn sum(data: &[u8]) -> usize { data.len() }", &["sum"]);
    assert_eq!(package.run("--runs 1000").expect_status(0).json()["sanitized_execs"], 0);
}

const PANICKING: &str = r#"use std::hint::black_box;
pub fn overrun(data: &[u8]) {
    let table = black_box(vec![0u8; 20]);
    let beyond = || black_box(unsafe { *table.as_ptr().add(black_box(20)) });
    match data {
        b"unsafe, and checked" => _ = (beyond(), black_box(unsafe { *table.get_unchecked(black_box(20)) })),
        b"unsafe, and asserted" => panic!("{} is wrong", beyond()),
        b"safe, and asserted" => panic!("an ordinary bug"),
        _ => {}
    }
}
"#;

#[test]
fn a_panic_after_a_memory_error_is_named_by_the_sanitizer() {
    let package = Package::with_harnesses("overrunning", PANICKING, &["overrun"]);
    let expect_overflow = |outcome: Outcome| {
        let finding = outcome.finding();
        assert!(finding["message"].as_str().unwrap().contains("heap-buffer-overflow"), "{finding}");
        assert!(finding["location"].as_str().unwrap().starts_with("src/lib.rs:4:"), "{finding}");
        outcome
    };
    // The first waits for the twin, and the second finds it built.
    for input in ["unsafe, and checked", "unsafe, and asserted"] {
        package.write("fuzz/corpus/overrun/sample", input);
        expect_overflow(package.run("--runs 100"))
            .expect_text("found: sanitizer at ")
            .expect_no_text("found: panic");
        // The twin also meets it in the corpus, which must not make a new finding of the stored one.
        expect_overflow(package.run("--runs 100"))
            .expect_text("known from an earlier run")
            .expect_no_text("shrinking it");
        expect_overflow(package.sh("cargo chaos replay overrun fuzz/corpus/overrun/sample --json"));
        package.sh("rm -r fuzz/findings fuzz/records").expect_status(0);
    }
    package.write("fuzz/corpus/overrun/sample", "safe, and asserted");
    assert_eq!(package.run("--runs 100").finding()["message"], "an ordinary bug");
}

/// Holds up the twin's build, whose builder leads the process group, and tells if that was waited out.
const SLOW_TWIN: &str = r#"fn main() {
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap();
    let leader = std::fs::read_to_string(format!("/proc/{}/cmdline", stat.split(' ').nth(4).unwrap()));
    if leader.is_ok_and(|words| words.contains("\0--build-twins")) {
        std::thread::sleep(std::time::Duration::from_secs(60));
        std::fs::write("waited", "").unwrap();
    }
}
"#;

#[test]
fn an_ordinary_panic_does_not_wait_for_the_twin() {
    let package = Package::with_harnesses("impatient", PANICKING, &["overrun"]);
    package.write("build.rs", SLOW_TWIN);
    package.write("fuzz/corpus/overrun/sample", "safe, and asserted");
    for line in ["run --runs 100", "run --runs 100", "replay overrun"] {
        assert_eq!(package.sh(&format!("cargo chaos {line} --json")).finding()["kind"], "panic");
    }
    assert!(!package.path("waited").exists());
}
