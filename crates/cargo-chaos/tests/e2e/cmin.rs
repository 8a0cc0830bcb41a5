//! What `cmin` removes, what it keeps, and how it stops.

use std::fs;
use std::path::PathBuf;

use crate::support::{Package, Running, signal};

/// Writes corpus entries under the names that AFL++ would give them.
fn fill<T: AsRef<[u8]>>(
    package: &Package,
    target: &str,
    inputs: impl IntoIterator<Item = T>,
) -> Vec<PathBuf> {
    let write = |(number, input)| package.write(&format!("fuzz/corpus/{target}/id:{number:06}"), input);
    inputs.into_iter().enumerate().map(write).collect()
}

fn kept(files: &[PathBuf]) -> Vec<String> {
    files.iter().filter_map(|file| fs::read_to_string(file).ok()).collect()
}

#[test]
fn cmin_keeps_all_coverage_and_all_that_it_cannot_judge() {
    let package = Package::fixture("stored");
    let [near, far] = [r#"Login(user: "administrater", pin: 7)"#, r#"Login(user: "", pin: 9000)"#];
    let guilty = r#"Login(user: "", pin: 0x5eedcafe)"#;
    let inputs = ["Ping", near, "Upload([1, 2, 3, 4])", "Upload([1, 2])", "\"Ping\"", far, "Pong", guilty];
    let files = fill(&package, "serve", inputs);
    let linked =
        ["000008", "000009"].map(|number| package.write(&format!("samples/id:{number}"), "Upload([])"));
    std::os::unix::fs::symlink(package.path("samples"), package.path("fuzz/corpus/serve/samples")).unwrap();
    let edges = || {
        let outcome = package.chaos(["cmin", "serve"]).expect_status(0).expect_text("kept 7 of ");
        outcome.text().split_once("with all ").unwrap().1.to_owned()
    };
    assert_eq!(edges(), edges());
    assert_eq!(kept(&files), ["Ping", near, "Upload([1, 2])", far, "Pong", guilty]);
    assert!(linked.iter().all(|file| file.exists()));
}

#[test]
fn cmin_removes_only_files_that_a_fuzzer_named() {
    let package = Package::fixture("stored");
    let by_hand = ["customer.txt", "17"].map(|name| package.write(&format!("fuzz/corpus/dies/{name}"), "a"));
    // The SHA-1 of `a`.
    let hashed = package.write("fuzz/corpus/dies/86f7e437faa5a7fce15d1ddcb9eaeaea377667b8", "a");
    package.chaos(["cmin", "dies"]).expect_status(0).expect_text("2 files that no fuzzer named");
    assert_eq!((kept(&by_hand).len(), hashed.exists()), (2, false));
}

const SIGNALLING: &str = r#"
#![cfg(test)]

#[chaos::fuzz]
fn signals(high: i8, low: u64, mode: u8, event: u8) {
    chaos::maximize("high", high);
    chaos::minimize("low", low);
    chaos::state("mode", &mode);
    chaos::event(["usual", "rare"][usize::from(event & 1)]);
}
"#;

#[test]
fn cmin_keeps_what_signals_need() {
    let package = Package::outside("signalling", SIGNALLING);
    let needed = ["(0, 9, 0, 0)", "(5, 9, 0, 0)", "(0, 2, 0, 0)", "(0, 9, 1, 0)", "(0, 9, 0, 1)"];
    let spare = ["(-9, 9, 0, 0)", "(4, 3, 1, 1)", "(5, 2, 0, 2)"];
    let files = fill(&package, "signals", needed.into_iter().chain(spare));
    package.chaos(["cmin"]).expect_status(0);
    assert_eq!(kept(&files), needed);
}

#[test]
fn a_cmin_that_is_interrupted_while_it_measures_removes_nothing() {
    let package = Package::fixture("stored");
    let files = fill(&package, "dies", ["x", "y", "abort-now", "and hang-now"]);
    let mut cmin = Running::start(&mut package.command(["cmin", "dies", "--timeout", "0"]));
    cmin.wait_for_text("id:000002 fails, and is kept");
    signal(cmin.id(), "INT");
    cmin.finish().expect_status(2).expect_text("the corpus is unchanged");
    assert_eq!(kept(&files).len(), 4);
}

/// Its `unlink` takes the place of the C library's, so that the signal comes with the third removal.
const INTERRUPTING: &str = r#"
#![cfg(test)]
use std::ffi::{CStr, c_char, c_int};

unsafe extern "C" {
    fn unlinkat(folder: c_int, path: *const c_char, flags: c_int) -> c_int;
    fn raise(signal: c_int) -> c_int;
}

#[unsafe(no_mangle)]
unsafe extern "C" fn unlink(path: *const c_char) -> c_int {
    const AT_FDCWD: c_int = -100;
    unsafe {
        if CStr::from_ptr(path).to_bytes().ends_with(b"id:000003") {
            raise(std::env::var("SIGNAL").unwrap().parse().unwrap());
        }
        unlinkat(AT_FDCWD, path, 0)
    }
}

#[chaos::fuzz]
fn same(bytes: &[u8]) {
    std::hint::black_box(bytes);
}
"#;

#[test]
fn a_cmin_that_is_interrupted_while_it_removes_stops_and_says_how_far_it_got() {
    let package = Package::outside("interrupting", INTERRUPTING);
    for number in ["2", "15"] {
        let files = fill(&package, "same", ["a"; 10]);
        let cmin = Running::start(package.command(["cmin"]).env("SIGNAL", number));
        cmin.finish().expect_status(2).expect_text("removed 3 of 9 redundant files");
        assert_eq!(kept(&files).len(), 7);
    }
}
