//! Compiler wrappers that build C and C++ for the Chaos fuzzer. This library only holds what the
//! `chaos-cc` and `chaos-cxx` programs share.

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
