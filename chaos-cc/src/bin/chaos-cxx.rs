//! `chaos-c++`: runs the `chaos-cc` beside it in clang's C++ mode.

fn main() -> std::process::ExitCode {
    chaos_cc::forward(&["--driver-mode=g++"])
}
