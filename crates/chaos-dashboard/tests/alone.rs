//! The program, as a person might start it. The tests of `cargo chaos` see it draw.

#[test]
fn without_a_title_it_says_what_starts_it() {
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_chaos-dashboard")).output().unwrap();
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("--tui"));
}
