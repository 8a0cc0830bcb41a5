//! C and C++ under `cargo chaos`, and `build --libfuzzer`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;

use crate::support::{Outcome, Package, root};

fn wrapper() -> PathBuf {
    PathBuf::from(env!("CARGO_BIN_EXE_cargo-chaos")).with_file_name("chaos-cc")
}

/// Builds `chaos-cc` beside `cargo-chaos`, unless a test run of the whole workspace has.
fn provide_wrapper() {
    static BUILT: OnceLock<()> = OnceLock::new();
    BUILT.get_or_init(|| {
        if !wrapper().exists() {
            let mut cargo = Command::new(env!("CARGO"));
            Outcome::of(cargo.args(["build", "--package", "chaos-cc"]).current_dir(root())).expect_status(0);
        }
    });
}

fn native() -> Package {
    provide_wrapper();
    Package::fixture("native")
}

fn example(name: &str) -> Package {
    provide_wrapper();
    Package::example(name)
}

/// Each change of sanitizer rebuilds the fixture in place, so one test takes it through them in turn.
#[test]
fn c_and_cxx_are_fuzzed_under_each_sanitizer() {
    comparisons_in_cxx_guide_the_search();
    a_typed_target_runs_behind_libfuzzers_command_line();
    undefined_behaviour_in_c_is_a_shrunk_finding("undefined");
    undefined_behaviour_in_c_is_a_shrunk_finding("address,undefined");
    the_address_sanitizer_spans_both_languages();
    leaks_are_findings_and_caches_are_not();
    a_missing_wrapper_is_reported();
}

fn comparisons_in_cxx_guide_the_search() {
    let finding = native().run("guarded_in_cxx --runs 500000").finding();
    assert_eq!(
        (&finding["kind"], &finding["input"]),
        (&"crash".into(), &r#"("swordfish", 12648430)"#.into())
    );
}

fn undefined_behaviour_in_c_is_a_shrunk_finding(sanitizers: &str) {
    let finding = native().run(&format!("overflows_in_c --runs 100000 --sanitizer {sanitizers}")).finding();
    assert_eq!((&finding["kind"], &finding["input"]), (&"sanitizer".into(), &"1073741824".into()));
    assert!(finding["message"].as_str().unwrap().contains("signed integer overflow"), "{finding}");
    assert!(finding["location"].as_str().unwrap().starts_with("c/faults.c:6"), "{finding}");
}

fn the_address_sanitizer_spans_both_languages() {
    let outcome = native().run("c_reads_past_a_rust_vector --runs 100000 --sanitizer address");
    assert_eq!(outcome.finding()["input"], "[0, 0, 0]");
    outcome.expect_text("heap-buffer-overflow").expect_text("read_at at c/faults.c:19");
}

fn leaks_are_findings_and_caches_are_not() {
    for (target, input) in [("leaks_in_c", "10"), ("leaks_in_rust", "[0, 0]")] {
        let finding = native().run(&format!("{target} --runs 100000 --sanitizer address")).finding();
        assert_eq!((&finding["kind"], &finding["input"]), (&"sanitizer".into(), &input.into()));
        assert!(finding["message"].as_str().unwrap().contains("memory leak"), "{finding}");
    }
    native().run("fills_a_cache --runs 5000 --sanitizer address").expect_status(0);
}

fn a_missing_wrapper_is_reported() {
    let package = native();
    let without_clang = |line| Outcome::of(package.run_command(line).env("CHAOS_CLANG", "no-such-clang"));
    without_clang("fills_a_cache --runs 10")
        .expect_status(0)
        .expect_text("the C and C++ that native may compile");
    without_clang("fills_a_cache --sanitizer undefined")
        .expect_status(2)
        .expect_text("install the `clang` package");
}

fn a_typed_target_runs_behind_libfuzzers_command_line() {
    let package = native();
    let built = package.chaos(["build", "--libfuzzer", "panics_on_a_pair"]).expect_status(0);
    let fuzzer = package.path("renamed");
    Outcome::of(Command::new("strip").args([built.stdout.trim(), "-o"]).arg(&fuzzer)).expect_status(0);
    let run =
        |line: &str| Outcome::of(Command::new(&fuzzer).args(line.split(' ')).current_dir(package.path("")));

    package.write("corpus/README", "not an input");
    run("-seed=1 -runs=500000 -exact_artifact_path=crash corpus")
        .expect_status(77)
        .expect_text("panicked at native/src/lib.rs")
        .expect_text("SUMMARY: libFuzzer: deadly signal");
    run("crash").expect_status(77).expect_text("too much power");
    run("-minimize_crash=1 -runs=5000 -exact_artifact_path=small crash").expect_status(0);
    let small = package.path("small");
    package
        .chaos(["replay", "panics_on_a_pair", small.to_str().unwrap()])
        .expect_status(1)
        .expect_text("70000");

    fs::create_dir(package.path("merged")).unwrap();
    run("-merge=1 merged corpus").expect_status(0);
    assert!(!package.files("merged").is_empty());
}

#[test]
fn the_notebook_overflow_is_found_and_shrunk_as_a_typed_target() {
    let finding = example("c-harness").run("--runs 500000 --sanitizer address").finding();
    assert_eq!(finding["input"], format!("[Title({:?})]", [0; 16]));
    assert!(finding["location"].as_str().unwrap().starts_with("c/notebook.c:"), "{finding}");
}

#[test]
fn zlib_survives_its_round_trip() {
    let summary = example("zlib").run("--runs 3000").expect_status(0).json();
    assert_eq!(summary["execs"], 3000);
}

#[test]
fn the_forkserver_example_ends_by_itself_at_its_bug() {
    let package = example("forkserver");
    let (source, program) = (root().join("fuzzers/forkserver/c/spooler.c"), package.path("spooler"));
    let mut compiler = Command::new(wrapper());
    compiler.args(["--chaos-forkserver", "-O2", "-D_FORTIFY_SOURCE=2", "-o"]).args([&program, &source]);
    Outcome::of(&mut compiler).expect_status(0);
    let fuzzer = package.chaos(["build", "--bin", "forkserver"]).expect_status(0);
    Outcome::of(Command::new(fuzzer.stdout.trim()).arg(program).current_dir(package.path("")))
        .expect_status(1)
        .expect_text(r#"Login { user: "night operator"#)
        .expect_text(&format!("SelectQueue({})", 0x5eed1e55));
}

#[test]
fn libafls_own_observers_see_the_edges_and_comparisons_of_c() {
    provide_wrapper();
    let package = Package::fixture("native-pairing");
    let fuzzer = package.chaos(["build", "--bin", "native-pairing"]).expect_status(0);
    Outcome::of(Command::new(fuzzer.stdout.trim()).current_dir(package.path("")))
        .expect_status(0)
        .expect_text("swordfish 0x123456789abcdef [3, 12, 1, 5, 9, 2, 6, 11]");
}
