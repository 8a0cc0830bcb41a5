//! Compiler wrappers that build C and C++ for the Chaos fuzzer. This library only holds what the
//! programs of this package share.

use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

/// Has `chaos-cc` run the LLVM tool that the next argument names.
#[doc(hidden)]
pub const TOOL_FLAG: &str = "--chaos-tool";

/// Creates `chaos-c++` beside this program, because cargo cannot build a binary with `+` in its name.
///
/// Where the folder is read-only, `chaos-cxx` remains.
#[doc(hidden)]
pub fn link_cxx_name() {
    let Ok(program) = std::env::current_exe() else { return };
    if program.with_file_name("chaos-cxx").is_file() {
        let _ = std::os::unix::fs::symlink("chaos-cxx", program.with_file_name("chaos-c++"));
    }
}

/// Becomes the `chaos-cc` beside this program, with `first` before this program's arguments.
#[doc(hidden)]
pub fn forward(first: &[&str]) -> ExitCode {
    let error = match std::env::current_exe() {
        Ok(program) => Command::new(program.with_file_name("chaos-cc"))
            .args(first)
            .args(std::env::args_os().skip(1))
            .exec(),
        Err(error) => error,
    };
    eprintln!("error: cannot run chaos-cc, which must be in the same folder as this program: {error}");
    ExitCode::FAILURE
}
