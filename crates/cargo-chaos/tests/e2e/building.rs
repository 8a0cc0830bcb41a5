//! Crates of every ordinary kind are built and started as `cargo test` does it, around an engine from the cache.

use std::collections::BTreeSet;
use std::fs;

use crate::support::{Outcome, Package, Running, signal};

const CHECK: &str = "pub fn is_bad(number: u32) -> bool { number == 0x5eed_1234 }\n";

fn add_to_manifest(package: &Package, text: &str) {
    package.write("Cargo.toml", fs::read_to_string(package.path("Cargo.toml")).unwrap() + text);
}

/// A package whose target calls `helper::is_bad`.
fn with_helper(name: &str, helper_manifest: &str, helper_source: &str) -> Package {
    let package = Package::outside(
        name,
        "#[cfg(test)] #[chaos::fuzz] fn calls(n: u32) { assert!(!helper::is_bad(n)); }",
    );
    add_to_manifest(
        &package,
        &format!("[dependencies]\nhelper = {{ path = 'helper', package = '{name}-helper' }}\n"),
    );
    package.write(
        "helper/Cargo.toml",
        format!("[package]\nname = '{name}-helper'\nedition = '2021'\n{helper_manifest}"),
    );
    package.write("helper/src/lib.rs", format!("{helper_source}\n#[inline(never)] {CHECK}"));
    package
}

#[track_caller]
fn expect_the_number(outcome: Outcome) {
    assert_eq!(outcome.finding()["input"], 0x5eed_1234.to_string());
}

#[test]
fn a_target_gets_the_environment_and_library_path_of_a_test() {
    let source = r#"
        #![cfg(test)]
        #[link(name = "seven")]
        unsafe extern "C" { safe fn seven() -> u8; }

        #[chaos::fuzz]
        fn looks_around(_: u8) {
            let read = |name| std::env::var(name).unwrap_or_default();
            let seen = ["FROM_CONFIG", "FROM_SCRIPT", "CARGO_PKG_NAME", "RUSTC_WRAPPER"].map(read).join(",");
            panic!("{seen},{},{},{}", read("OUT_DIR") == env!("OUT_DIR"), cfg!(from_include), seven());
        }"#;
    let script = r#"fn main() {
        let out = std::env::var("OUT_DIR").unwrap();
        std::fs::write(format!("{out}/seven.c"), "char seven(void) { return 7; }").unwrap();
        let mut cc = std::process::Command::new("cc");
        assert!(cc.current_dir(&out).args(["-shared", "seven.c", "-o", "libseven.so"]).status().unwrap().success());
        println!("cargo::rustc-link-search=native={out}\ncargo::rustc-env=FROM_SCRIPT=script");
        println!("cargo::rustc-check-cfg=cfg(from_include)\ncargo::rerun-if-changed=build.rs");
    }"#;
    let package = Package::outside("surrounded", source);
    package.write("build.rs", script);
    package.write(".cargo/config.toml", "include = ['flags.toml']\n[env]\nFROM_CONFIG = 'config'\n");
    package.write(".cargo/flags.toml", "[build]\nrustflags = ['--cfg=from_include', '-Cprefer-dynamic']\n");
    let mut run = package.run_command("--runs 10");
    let finding = Outcome::of(run.env_remove("RUSTFLAGS").env_remove("RUSTC_WRAPPER")).finding();
    assert_eq!(finding["message"], "config,script,surrounded,,true,true,7");
}

#[test]
fn a_procedural_macros_own_functions_are_fuzzed() {
    let source = "#[proc_macro] pub fn same(it: proc_macro::TokenStream) -> proc_macro::TokenStream { is_bad(1); it }\n\
                  #[cfg(test)] #[chaos::fuzz] fn calls(n: u32) { assert!(!is_bad(n)); }\n";
    let package = Package::outside("macros", &format!("{source}{}", CHECK.replace("pub ", "")));
    add_to_manifest(&package, "[lib]\nproc-macro = true\n");
    expect_the_number(package.run("--runs 100000"));
}

#[test]
fn a_dynamic_library_is_instrumented() {
    expect_the_number(with_helper("dynamic", "[lib]\ncrate-type = ['dylib']\n", "").run("--runs 100000"));
}

#[test]
fn a_dependency_that_breaks_under_cfg_fuzzing_is_built_without_it() {
    let package = with_helper("fussy", "", "#[cfg(fuzzing)] pub use absent::Thing;");
    package.edit("src/lib.rs", "!helper::", "!cfg!(fuzzing) || !helper::");
    let outcome =
        package.run("--runs 100000").expect_text("unresolved import `absent` at helper/src/lib.rs:1");
    expect_the_number(outcome.expect_text("fussy-helper does not compile under `cfg(fuzzing)`"));

    // It gets the `cfg` back once it is mended, even in a file that only the `cfg` leads to.
    package.edit("helper/src/lib.rs", "pub use absent::Thing;", "mod gated;");
    package.write("helper/src/gated.rs", "use absent::Thing;");
    package.chaos(["build"]).expect_status(0).expect_text("src/gated.rs:1");
    package.write("helper/src/gated.rs", "");
    package
        .chaos(["build"])
        .expect_status(0)
        .expect_text("Compiling fussy-helper")
        .expect_no_text("built without");

    // The package that the user works on is theirs to mend.
    package.edit(
        "src/lib.rs",
        "!cfg!(fuzzing) || !helper::is_bad(n)); }",
        "!helper::is_bad(n)); }\n#[cfg(fuzzing)] use absent::Thing;",
    );
    package.run("--runs 1").expect_status(2).expect_text("absent").expect_text("--no-cfg-fuzzing");
    let outcome = package.run("--runs 100000 --no-cfg-fuzzing");
    expect_the_number(outcome.expect_text("cargo chaos replay calls --no-cfg-fuzzing"));
}

#[test]
fn only_the_tests_that_hold_the_target_are_built() {
    let package = Package::outside("choosy", "pub fn parse(_: u8) {}");
    package.write("tests/broken.rs", "use absent::Thing;");
    package.write("tests/fuzz.rs", "#[chaos::fuzz] fn parse(n: u8) { choosy::parse(n) }");
    package.run("parse --runs 100").expect_status(0).expect_no_text("absent");
    assert_eq!(package.chaos(["list"]).expect_status(2).expect_text("test broken").stdout, "parse\n");

    // Here the name is in no file that speaks of Chaos.
    package.write("tests/broken.rs", "mod macros { include!(\"../target.in\"); }");
    package.write("target.in", "#[chaos::fuzz] fn hidden(_: u8) {}");
    package.run("hidden --runs 100").expect_status(0);
}

#[test]
fn a_test_that_requires_a_feature_is_named_and_not_passed_over() {
    let package = Package::outside("gated-test", "#[cfg(test)] #[chaos::fuzz] fn open(_: u8) {}");
    add_to_manifest(
        &package,
        "[features]\nfast = []\n[[test]]\nname = 'gated'\nrequired-features = ['fast']\n",
    );
    package.write("tests/gated.rs", "#[chaos::fuzz] fn gated(_: u8) {}");
    package.run("--all --runs 100").expect_status(2).expect_text("needs the features");
    package.run("--all --runs 100 --features fast").expect_status(0);
}

#[test]
fn a_named_platform_is_run_through_cargos_runner() {
    let package = Package::outside(
        "run-by",
        "#[cfg(test)] #[chaos::fuzz] fn by(_: u8) { panic!(\"{:?}\", std::env::var(\"BY\")) }",
    );
    let rustc = Outcome::of(package.program("rustc").arg("--print=host-tuple")).stdout;
    package
        .write(".cargo/config.toml", format!("[target.{}]\nrunner = ['env', 'BY=runner']\n", rustc.trim()));
    assert_eq!(package.run(&format!("--runs 1 --target {rustc}")).finding()["message"], "Ok(\"runner\")");
    package.run("--target wasm32-wasip1").expect_status(2).expect_text("Linux on x86-64 or 64-bit ARM");
}

#[test]
fn adding_the_library_moves_no_locked_version_and_adds_at_most_15_packages() {
    let package = Package::outside("locked", "");
    let with_chaos = fs::read_to_string(package.path("Cargo.toml")).unwrap();
    let locked = || {
        package.cargo(["metadata", "--format-version=1"]).expect_status(0);
        let lock = fs::read_to_string(package.path("Cargo.lock")).unwrap();
        let packages = lock.split("[[package]]\n").skip(1);
        packages.map(|it| it.lines().take(2).collect::<String>()).collect::<BTreeSet<_>>()
    };
    assert!(locked().len() - 1 <= 15, "{:#?}", locked());

    // Releases from the time of Rust 1.75, held there by the lock file alone.
    let old = [
        ("libc", "0.2.151"),
        ("proc-macro2", "1.0.74"),
        ("quote", "1.0.35"),
        ("regex-syntax", "0.8.2"),
        ("syn", "2.0.46"),
    ];
    let dependencies =
        |operator| old.map(|(name, version)| format!("{name} = '{operator}{version}'\n")).concat();
    let without_chaos = with_chaos.split("[dev-dependencies]").next().unwrap();
    package.write("Cargo.toml", format!("{without_chaos}[dependencies]\n{}", dependencies("=")));
    let before = locked();
    package.write("Cargo.toml", format!("{with_chaos}[dependencies]\n{}", dependencies("")));
    assert_eq!(before.difference(&locked()).next(), None);
}

#[test]
fn a_cached_engine_is_used_without_a_build_or_the_network() {
    let package = Package::fixture("campaign");
    package.chaos(["build"]).expect_status(0);
    let again = Outcome::of(package.command(["build"]).env("CARGO_NET_OFFLINE", "true")).expect_status(0);
    assert!(
        !again.stderr.contains("Preparing") && !again.stderr.contains("Compiling chaos"),
        "{}",
        again.stderr
    );
}

#[test]
fn a_second_command_waits_for_the_engine_and_takes_over_from_a_killed_one() {
    let package = Package::outside("impatient", "");
    // In place of the engine's build, this cargo says that it has started, and waits to be told to fail.
    let script = format!(
        "#!/bin/sh\ncase \"$*\" in *chaos-engine-build*) echo started >&2\n\
         while [ -d {0} ] && [ ! -e {0}/go ]; do sleep 0.05; done; exit 1;; esac\nexec {1} \"$@\"\n",
        shlex::try_quote(package.dir().to_str().unwrap()).unwrap(),
        shlex::try_quote(env!("CARGO")).unwrap(),
    );
    let cargo = package.write_script("cargo", &script);
    let command = |name| {
        let mut command = package.command([name]);
        command.env("CARGO", &cargo).env("CHAOS_CACHE_DIR", package.path("cache"));
        command
    };
    let mut first = Running::start(&mut command("build"));
    first.wait_for_text("started");
    let mut second = Running::start(&mut command("build"));
    second.wait_for_text("waiting for another command");
    assert!(!second.stderr().contains("started"));
    signal(first.id(), "KILL");
    second.wait_for_text("started");
    package.write("go", "");
    second.finish().expect_status(2).expect_text("cargo chaos clean");

    let mine = package.write("cache/engines/mine/notes", "");
    Outcome::of(&mut command("clean")).expect_status(0).expect_text("Removed 1 engine ");
    assert!(mine.exists());
}

#[test]
fn clippy_checks_the_code_that_only_a_fuzz_build_sees() {
    Package::example("custom-stage").chaos(["clippy", "--", "-D", "warnings"]).expect_status(0);
    let package = Package::outside("linted", "#[cfg(fuzzing)] pub fn same(it: u8) -> bool { it == it }");
    package.chaos(["clippy"]).expect_status(2).expect_text("clippy::eq_op");
}

#[test]
fn every_macro_works_in_a_crate_of_the_first_edition() {
    let package = Package::fixture("edition-2015");
    package.cargo(["test", "--lib"]).expect_status(0).expect_text("4 passed");
    package.run("jobs --runs 5000").expect_status(0);
}
