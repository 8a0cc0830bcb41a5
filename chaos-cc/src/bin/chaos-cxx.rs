//! `chaos-c++`: runs the `chaos-cc` beside it in clang's C++ mode.

use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    chaos_cc::link_cxx_name();
    let error = match std::env::current_exe() {
        Ok(program) => Command::new(program.with_file_name("chaos-cc"))
            .arg("--driver-mode=g++")
            .args(std::env::args_os().skip(1))
            .exec(),
        Err(error) => error,
    };
    eprintln!("chaos-c++: error: cannot run chaos-cc, which must be in the same folder: {error}");
    ExitCode::FAILURE
}
