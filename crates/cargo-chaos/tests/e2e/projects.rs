//! What a project's manifests and cargo's configuration may say, and what none of it may do to other projects.

use std::fs;

use crate::support::{Outcome, Package, Running, is_alive, signal, wait_until};

/// A cargo-fuzz project whose harness `t` panics on one word.
fn project(name: &str) -> Package {
    Package::with_harnesses(name, "pub fn t(data: &[u8]) { assert!(data != b\"KELP\", \"found\"); }", &["t"])
}

fn add_to(package: &Package, file: &str, text: &str) {
    package.write(file, package.read(file) + text);
}

#[track_caller]
fn expect_found(package: &Package, flags: &str) {
    assert_eq!(
        package.run(&format!("t --runs 100000 --sanitizer none {flags}")).finding()["message"],
        "found"
    );
}

#[test]
fn flags_that_deny_warnings_and_another_default_platform_stop_nothing() {
    let package = project("strict");
    add_to(&package, "src/lib.rs", "fn check() {}\n#[cfg(not(fuzzing))] pub fn checked() { check() }");
    package.write_script("wrapper", "#!/bin/sh\necho wrapped >&2\nexec \"$@\" --cfg=wrapped\n");
    package.edit("src/lib.rs", "assert!(", "assert!(!cfg!(wrapped) || ");
    package.write(
        ".cargo/config.toml",
        "include = ['more.toml']\n[build]\ntarget = 'wasm32-wasip1'\nrustflags = ['-Dwarnings']\n",
    );
    package.write(".cargo/more.toml", "build.rustc-wrapper = './wrapper'\n");
    let mut run = package.run_command("t --runs 100000 --sanitizer none");
    assert_eq!(
        Outcome::of(run.env_remove("RUSTFLAGS").env_remove("RUSTC_WRAPPER")).finding()["message"],
        "found"
    );
}

#[test]
fn patched_and_replaced_packages_are_the_ones_that_are_fuzzed() {
    let package =
        Package::with_harnesses("patched", "pub fn t(data: &[u8]) { sha1_smol::read(data) }", &["t"]);
    add_to(&package, "Cargo.toml", "[dependencies]\nsha1_smol = '=1.0.1'\n");
    package.write("own/Cargo.toml", "[package]\nname = 'sha1_smol'\nversion = '1.0.1'\nedition = '2024'\n");
    package.write(
        "own/src/lib.rs",
        "#[inline(never)] pub fn read(data: &[u8]) { assert!(data != b\"KELP\", \"found\"); }",
    );
    let manifest = package.read("fuzz/Cargo.toml");
    for table in
        ["[patch.crates-io]\nsha1_smol.path = '../own'\n", "[replace]\n'sha1_smol:1.0.1'.path = '../own'\n"]
    {
        package.write("fuzz/Cargo.toml", manifest.clone() + table);
        expect_found(&package, "");
        fs::remove_dir_all(package.path("fuzz/findings")).unwrap();
    }
}

#[test]
fn a_dependencys_feature_reaches_a_harness_by_a_flag_or_because_it_is_required() {
    let package = project("featured");
    package.edit("src/lib.rs", "assert!(", "assert!(!cfg!(feature = \"fast\") || ");
    package.edit("fuzz/Cargo.toml", "featured.path = '..'", "other = { path = '..', package = 'featured' }");
    package.edit("fuzz/Cargo.toml", "fast = ['featured/fast']\n", "");
    package.edit("fuzz/t.rs", "featured::", "other::");
    package.run("t --runs 100000").expect_status(0);
    expect_found(&package, "--features other/fast");
    fs::remove_dir_all(package.path("fuzz/findings")).unwrap();
    add_to(&package, "fuzz/Cargo.toml", "required-features = ['other/fast']\n");
    expect_found(&package, "");
}

#[test]
fn tests_whose_dependencies_cannot_be_resolved_stop_no_harness() {
    let package = project("unresolved");
    add_to(&package, "Cargo.toml", "[dev-dependencies]\nproptest.path = 'absent'\n");
    let outcome = package.chaos(["run", "--all", "--runs=100000", "--sanitizer=none"]);
    outcome.expect_status(1).expect_text("every test");
}

#[test]
fn a_fuzz_package_is_found_in_any_folder() {
    let package = project("elsewhere");
    fs::create_dir(package.path("tests")).unwrap();
    fs::rename(package.path("fuzz"), package.path("tests/harnesses")).unwrap();
    package.edit("tests/harnesses/Cargo.toml", "'..'", "'../..'");
    package.edit("tests/harnesses/Cargo.toml", "elsewhere-fuzz", "libfuzzer-sys");
    expect_found(&package, "");
    package.write("stale/Cargo.toml", "[dependencies]\nafl = '0.1'\n");
    assert_eq!(package.chaos(["list"]).expect_status(0).expect_text("are left out").stdout, "t\n");
    package
        .sh("cp -r tests/harnesses tests/copy; cargo chaos list")
        .expect_status(2)
        .expect_text("same package name");
    assert_eq!(package.chaos(["list", "--fuzz-dir", "tests/harnesses"]).expect_status(0).stdout, "t\n");
}

#[test]
fn a_library_that_the_target_loads_guides_the_search_and_is_checked() {
    let source = r#"
        #[unsafe(no_mangle)]
        pub extern "C" fn is_key(start: *const u8, len: usize) -> bool {
            let data = unsafe { std::slice::from_raw_parts(start, len) };
            data.strip_prefix(b"plugin-key").is_some_and(|rest| rest.starts_with(&0x5eed_1234_u32.to_le_bytes()))
        }"#;
    let package = Package::with_harnesses("plugin", source, &["t"]);
    add_to(&package, "Cargo.toml", "[lib]\ncrate-type = ['cdylib', 'rlib']\n");
    let harness = r#"
        #![no_main]
        use std::ffi::{c_char, c_int};
        unsafe extern "C" {
            fn dlopen(name: *const c_char, flags: c_int) -> usize;
            fn dlsym(library: usize, name: *const c_char) -> Option<extern "C" fn(*const u8, usize) -> bool>;
        }
        libfuzzer_sys::fuzz_target!(|data: &[u8]| {
            let is_key = unsafe { dlsym(dlopen(c"libplugin.so".as_ptr(), 2), c"is_key".as_ptr()) }.unwrap();
            assert!(!is_key(data.as_ptr(), data.len()), "found");
        });"#;
    package.write("fuzz/t.rs", harness);
    for flags in ["", "--sanitizer address"] {
        assert_eq!(package.run(&format!("t --runs 100000 {flags}")).finding()["message"], "found");
        fs::remove_dir_all(package.path("fuzz/findings")).unwrap();
    }
}

#[test]
fn a_build_ends_with_the_command_whatever_the_signal() {
    let package = project("slow-to-build");
    package.edit("fuzz/t.rs", "slow-to-build", "slow_to_build");
    let script = r#"fn main() {
        std::fs::write("id.draft", std::process::id().to_string()).unwrap();
        std::fs::rename("id.draft", "id").unwrap();
        while std::path::Path::new("id").exists() { std::thread::sleep(std::time::Duration::from_millis(50)) }
    }"#;
    package.write("build.rs", script);
    for name in ["TERM", "KILL"] {
        // In the shared build folder it would hold up the other tests.
        let mut run =
            Running::start(package.command(["build"]).env("CARGO_TARGET_DIR", package.path("target")));
        let script = run.wait_for(|_| fs::read_to_string(package.path("id")).ok()?.parse().ok());
        signal(run.id(), name);
        wait_until(|| (!is_alive(script)).then_some(()));
        fs::remove_file(package.path("id")).unwrap();
    }
}

#[test]
fn a_build_goes_on_while_the_command_is_installed_again() {
    let package = project("reinstalled");
    let program = package.path("cargo-chaos");
    Outcome::of(package.program("cp").arg(env!("CARGO_BIN_EXE_cargo-chaos")).arg(&program)).expect_status(0);
    let script =
        format!("#!/bin/sh\nrm -f cargo-chaos\nexec {} \"$@\"\n", shlex::try_quote(env!("CARGO")).unwrap());
    let mut run = package.program(program);
    run.args(["run", "t", "--json", "--runs=100000"]).env("CARGO", package.write_script("cargo", &script));
    assert_eq!(Outcome::of(&mut run).finding()["message"], "found");
}
