//! Sets `no_diagnostics` for a compiler before Rust 1.85, which does not know every `#[diagnostic]` attribute.

use std::process::Command;

fn minor_version() -> Option<u32> {
    let output = Command::new(std::env::var_os("RUSTC")?).arg("--version").output().ok()?;
    String::from_utf8_lossy(&output.stdout).split('.').nth(1)?.parse().ok()
}

fn main() {
    println!("cargo:rerun-if-changed=build.rs");
    if minor_version().is_some_and(|minor| minor < 85) {
        println!("cargo:rustc-cfg=no_diagnostics");
    } else {
        println!("cargo:rustc-check-cfg=cfg(no_diagnostics)");
    }
}
