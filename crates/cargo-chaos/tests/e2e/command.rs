//! The command line: choosing targets, building them, and refusing bad input.

use crate::support::Package;

#[test]
fn a_package_without_chaos_is_told_what_to_add() {
    let package = Package::empty();
    package.write("Cargo.toml", "[package]\nname = 'plain'\nedition = '2024'\n[workspace]\n");
    package.write("src/lib.rs", "");
    package.chaos(["list"]).expect_status(2).expect_text("cargo add --dev chaos-fuzz");
}

#[test]
fn bad_flags_are_refused_before_anything_is_built() {
    let cases = [
        (["--time", "soon"], "such as 500ms"),
        (["--cores", "0"], "from 1 up"),
        (["--memory", "512"], "give a unit"),
        (["--connect", "localhost"], "HOST:PORT"),
        (["--sanitizer", "adress"], "`address`"),
    ];
    for ([flag, value], remedy) in cases {
        Package::empty().chaos(["run", flag, value]).expect_status(2).expect_text(remedy);
    }
}
