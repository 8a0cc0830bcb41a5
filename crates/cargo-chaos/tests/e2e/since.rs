//! `cargo chaos check --since`.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::time::{Duration, Instant};

use crate::support::{Package, Running, is_alive, signal, wait_until};

const SOURCE: &str = r#"pub fn parse(data: &[u8]) -> usize {
    assert!(!data.starts_with(b"old"), "a bug");
    // more
    data.len()
}
pub fn other(data: &[u8]) -> bool {
    data == b"word"
}
"#;

const FEATURE: &str = r#"if std::env::args().count() > 1000 {
        return data.len() * 2;
    }"#;

#[test]
fn only_what_the_base_lacks_fails_and_the_changed_lines_that_no_input_reached_are_named() {
    let package = Package::with_harnesses("changing", SOURCE, &["parse", "other"]);
    let check = |revision: &str| {
        package.sh(&format!("cargo chaos check --since {revision} --runs 30000 --seed 1 --json"))
    };
    check("HEAD").expect_status(2).expect_text("needs a git repository");
    package.commit();
    check("nowhere").expect_status(2).expect_text("knows no revision \"nowhere\"");

    package.edit("src/lib.rs", "pub fn parse", "// The old bug moves down.\npub fn parse");
    package.edit("src/lib.rs", "// more", &format!("{FEATURE}\n    // more"));
    package.commit();
    let outcome =
        check("HEAD~").expect_status(0).expect_text("\n  src/lib.rs:5").expect_no_text("\n  src/lib.rs:4");
    let [other, parse] = &outcome.summaries()[..] else { panic!("{}", outcome.text()) };
    assert_eq!((&parse["findings"][0]["status"], &parse["reach"]), (&"known".into(), &"reached".into()));
    assert!(other["reach"] != "reached" && parse["execs"].as_u64() >= Some(30000), "{}", outcome.text());
    assert_eq!(package.sh("git status --porcelain; git worktree list | tail -n +2").stdout, "");

    // More inputs come to the old bug.
    package.edit("src/lib.rs", "b\"old\"", "b\"\"");
    check("HEAD").expect_status(1).expect_text("fails only since then");
    package.edit("src/lib.rs", "b\"\"", "b\"old\"");

    // The same message at another line is another bug.
    package.edit("src/lib.rs", "// more", r#"assert!(!data.starts_with(b"new"), "a bug");"#);
    let findings = check("HEAD").expect_status(1).summaries()[1]["findings"].take();
    assert_eq!(
        [&findings[0]["status"], &findings[1]["status"], &findings[1]["input"]],
        ["known", "new", "b\"new\""]
    );

    package.edit("src/lib.rs", "assert!(", "assert!(true || ");
    check("HEAD").expect_status(0).expect_no_text("base revision");
    let shallow =
        "git clone -q --depth 1 \"file://$PWD\" shallow; cd shallow; cargo chaos check --since HEAD~";
    package.sh(shallow).expect_status(2).expect_text("shallow").expect_text("fetch-depth: 0");
}

/// Holds up the builds whose folder has `STALL_IN` in its path, and tells its process id.
const STALLING: &str = r#"fn main() {
    let var = |name| std::env::var(name).unwrap();
    if var("OUT_DIR").contains(&var("STALL_IN")) {
        std::fs::write(var("STALL_FILE"), std::process::id().to_string()).unwrap();
        std::thread::sleep(std::time::Duration::from_secs(120));
    }
}
"#;
/// Far less than the stall, and far more than an end takes.
const PROMPTLY: Duration = Duration::from_secs(30);

#[test]
fn a_signal_to_the_command_alone_ends_any_build_and_is_given_as_the_reason() {
    let package = Package::with_harnesses("stalling", SOURCE, &["parse"]);
    package.write("build.rs", STALLING);
    package.write("fuzz/corpus/parse/sample", "old");
    package.commit();
    let interrupt = |folder: &str, name: &str| {
        let file = package.write("stalled", "");
        let mut check = package.shell("exec cargo chaos check --since HEAD --time 0");
        let mut run = Running::start(check.env("STALL_IN", folder).env("STALL_FILE", &file));
        let script = run.wait_for(|_| fs::read_to_string(&file).ok()?.parse().ok());
        let start = Instant::now();
        signal(run.id(), name);
        let outcome = run.finish();
        wait_until(|| (!is_alive(script)).then_some(()));
        assert!(start.elapsed() < PROMPTLY, "{}", outcome.text());
        outcome.expect_no_text("no such target").expect_no_text("--no-cfg-fuzzing")
    };
    assert!(interrupt("/", "TERM").status.signal().is_some());
    for name in ["INT", "TERM"] {
        interrupt("/chaos/base/", name)
            .expect_status(1)
            .expect_text("stopped before it was tried at the base");
    }
}
