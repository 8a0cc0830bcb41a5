//! libFuzzer's flags and folders after `--`.

use crate::support::Package;

#[test]
fn each_flag_means_what_it_does_for_libfuzzer() {
    let source = r#"pub fn two(data: &[u8]) {
        assert!(data != b"one");
        assert!(data != b"other");
    }"#;
    let package = Package::with_harnesses("flagged", source, &["two"]);
    let count = |flags: &str| {
        package.sh("rm -rf fuzz/findings fuzz/records fuzz/corpus").expect_status(0);
        package.run(&format!("--runs 20000 -- {flags}")).json()["findings"].as_array().unwrap().len()
    };
    let flags = ["-ignore_timeouts=1", "-fork=1", "-fork=1 -ignore_crashes=1", "-max_len=2"];
    assert_eq!(flags.map(count), [1, 1, 2, 0]);
    package.run("-- -merge=1").expect_status(2).expect_text("cargo chaos cmin");

    let sample = package.write("samples/sample", "one");
    package.write("grown/first", "x");
    package.run("--runs 0 -- grown samples").finding();
    assert_eq!(package.files("samples"), [sample]);
    package.run("-- grown/first").expect_status(0).expect_text("replayed 1 input");
}
