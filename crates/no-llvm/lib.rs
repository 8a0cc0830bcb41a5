//! Takes the place of `libafl_build`, and tells the build script of `libafl_cc` that the machine has no LLVM.
//!
//! That script fails if the newest LLVM that it finds has no clang, as when only the coverage tools are installed.
//! `chaos-cc` uses none of its LLVM passes, and finds its compiler when it runs. Unlike a variable in cargo's
//! configuration, a patch also holds for `cargo install --git`.

fn absent<T>() -> Result<T, String> {
    Err("chaos-cc is built without LLVM".into())
}

pub fn find_llvm_config() -> Result<String, String> {
    absent()
}

pub fn exec_llvm_config(_: &[&str]) -> Result<String, String> {
    absent()
}

pub fn llvm_bindir() -> Result<String, String> {
    absent()
}

pub fn llvm_cxxflags() -> Result<Vec<String>, String> {
    absent()
}

pub fn llvm_ldflags() -> Result<Vec<String>, String> {
    absent()
}

pub fn find_llvm_version() -> Option<i32> {
    None
}

pub fn find_macos_sdk_libs() -> String {
    String::new()
}
