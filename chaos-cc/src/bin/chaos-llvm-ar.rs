//! Clang's `llvm-ar`, under the name that CMake looks for: it takes `chaos-` for a toolchain's prefix.

fn main() -> std::process::ExitCode {
    chaos_cc::forward(&[chaos_cc::TOOL_FLAG, "llvm-ar"])
}
