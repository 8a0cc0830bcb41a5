//! What a run shows on a terminal, and that the Ctrl-C key ends it.

use std::fs::{self, File};
use std::io::Write;
use std::process::Stdio;

use crate::support::{Package, wait_until};

/// Runs under `script`, presses Ctrl-C once `sign` is on the screen, and gives all that was drawn.
fn interrupt_at(sign: &str, flags: &str) -> String {
    let package = Package::fixture("campaign");
    let command = shlex::try_quote(env!("CARGO_BIN_EXE_cargo-chaos")).unwrap();
    let line = format!("stty rows 50 cols 160; exec {command} run healthy --time 10m {flags}");
    let mut script = package.program("script");
    script
        .args(["--quiet", "--return", "--command", &line, "/dev/null"])
        .envs([("TERM", "xterm"), ("SHELL", "sh")]);
    let mut script =
        script.stdin(Stdio::piped()).stdout(File::create(package.path("screen")).unwrap()).spawn().unwrap();
    let screen = || String::from_utf8_lossy(&fs::read(package.path("screen")).unwrap()).into_owned();
    wait_until(|| (screen().contains(sign) || script.try_wait().unwrap().is_some()).then_some(()));
    let _ = script.stdin.as_mut().unwrap().write_all(b"\x03");
    assert_eq!(wait_until(|| script.try_wait().unwrap()).code(), Some(0), "{}", screen());
    screen()
}

#[test]
fn one_status_line_is_redrawn_in_place() {
    let screen = interrupt_at("[1.", "--cores 2");
    let status: Vec<_> = screen.split('\n').filter(|line| line.contains("last entry")).collect();
    assert!(status.len() == 1 && status[0].matches("last entry").count() > 1, "{screen:?}");
    assert!(screen.contains("done: "));
}

#[test]
fn the_dashboard_closes_before_the_summary() {
    let screen = interrupt_at("exec/sec", "--tui --json");
    let (dashboard, after) = screen.rsplit_once("\x1b[?1049l").unwrap();
    assert!(dashboard.contains("healthy") && !dashboard.contains("done: "));
    assert!(after.contains("done: ") && after.contains(r#"{"target":"healthy""#), "{after:?}");
}
