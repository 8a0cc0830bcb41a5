//! All that a harness may use of its own fuzzer's interface, toolchain and flags.

use crate::support::{Outcome, Package, root};

const SOURCE: &str = "pub fn t(data: &[u8]) { assert!(data != b\"KELP\", \"found\"); }";

#[test]
fn list_names_no_program_that_is_no_harness() {
    let names = Package::fixture("harnesses").chaos(["list"]).expect_status(0).stdout;
    assert!(names.contains("for_afl\n") && !names.contains("helper"), "{names}");
}

#[test]
fn ijon_annotations_guide_the_search() {
    let finding = Package::fixture("annotated").run("--runs 500000 --sanitizer none").finding();
    assert_eq!(finding["message"], "at the top");
}

#[test]
fn a_harness_in_main_takes_libfuzzers_command_line() {
    let package = Package::fixture("harnesses");
    let (crash, harmless) = (package.write("crash", "unlock"), package.write("harmless", "lock"));
    for flags in [&[][..], &["--libfuzzer"]] {
        let built = |name| package.chaos(["build", name].iter().chain(flags)).expect_status(0).stdout;
        let run = |name, argument| {
            Outcome::of(package.program(built(name).trim()).arg(argument).current_dir(package.path("")))
        };
        run("for_honggfuzz", crash.as_os_str()).expect_status(77).expect_text("unlocked");
        run("for_afl", harmless.as_os_str()).expect_status(0).expect_text("Executed");
    }
}

#[test]
fn the_debug_path_gets_the_inputs_text_and_the_target_does_not_run() {
    let package = Package::fixture("harnesses");
    let file = package.write("input", [&20_240_229_u32.to_le_bytes()[..], b"root"].concat());
    for (name, text) in [
        ("typed-input", "Login {\n    pin: 20240229,\n    user: \"root\",\n}\n"),
        ("rejects", "[101, 215, 52, 1, 114, 111, 111, 116]\n"),
    ] {
        let mut program = package.program(package.chaos(["build", name]).expect_status(0).stdout.trim());
        Outcome::of(program.arg(&file).env("RUST_LIBFUZZER_DEBUG_PATH", package.path("text")))
            .expect_status(0);
        assert_eq!(package.read("text"), text);
    }
}

#[test]
fn libafls_shim_is_taken_for_the_library_that_it_passes_on() {
    let package = Package::with_harnesses("shimmed", SOURCE, &["t"]);
    package.edit(
        "fuzz/Cargo.toml",
        "libfuzzer-sys = '0.4'",
        "libfuzzer-sys = { path = '../shim', package = 'libafl_libfuzzer' }",
    );
    package.write(
        "shim/Cargo.toml",
        "[package]\nname = 'libafl_libfuzzer'\nedition = '2021'\nrepository = 'https://github.com/AFLplusplus/LibAFL/'\n\
         [dependencies]\nlibfuzzer-sys = { version = '0.4', default-features = false }\n",
    );
    package.write("shim/build.rs", "fn main() { panic!(\"this would build the whole runtime\") }");
    package.write("shim/src/lib.rs", "pub use libfuzzer_sys::*;");
    assert_eq!(package.run("t --runs 100000").expect_no_text("Preparing").finding()["message"], "found");
}

#[test]
fn unstable_features_build_and_a_broken_harness_stops_no_other_target() {
    let package = Package::with_harnesses("unstable", SOURCE, &["t", "broken"]);
    package.edit("fuzz/t.rs", "#![no_main]", "#![feature(never_type)]\n#![no_main]\npub type Never = !;");
    let chaos = format!("[dev-dependencies]\nchaos-fuzz.path = {:?}\n", root().join("crates/chaos-fuzz"));
    package.write("fuzz/Cargo.toml", package.read("fuzz/Cargo.toml") + &chaos);
    package.write("fuzz/tests/fuzz.rs", "#[chaos::fuzz] fn typed(data: &[u8]) { unstable::t(data) }");
    assert_eq!(package.chaos(["list"]).expect_status(0).stdout, "broken\nt\ntyped\n");
    for name in ["t", "typed"] {
        assert_eq!(package.run(&format!("{name} --runs 100000")).finding()["message"], "found");
    }
    package.run("broken --runs 1").expect_status(2).expect_text("cannot find function `broken`");
    package.chaos(["cover", "t"]).expect_status(0).expect_text("src/lib.rs");
}

#[test]
fn cargo_fuzzs_flags_turn_debug_assertions_off_and_on() {
    let package = Package::with_harnesses("optimised", "pub fn t(_: &[u8]) { debug_assert!(false) }", &["t"]);
    package.run("--runs 100 -O").expect_status(0);
    package.run("--runs 100 -O -a").expect_status(1);
}
