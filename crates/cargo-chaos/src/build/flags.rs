//! The compiler and linker flags of a fuzz build.

use std::path::Path;

use chaos_protocol::wrapped::{COMPARISONS, Function, PROCESS_CALLS};

const INSTRUMENTATION: &[&str] = &[
    "-Cpasses=sancov-module",
    "-Cllvm-args=-sanitizer-coverage-level=3",
    "-Cllvm-args=-sanitizer-coverage-inline-8bit-counters",
    "-Cllvm-args=-sanitizer-coverage-pc-table",
    "-Cllvm-args=-sanitizer-coverage-prune-blocks=0",
    "-Cllvm-args=-sanitizer-coverage-trace-compares",
    // The comparison hooks cost one predictable branch while no trace is wanted.
    "-Cllvm-args=-sanitizer-coverage-gated-trace-callbacks",
    // The rest keeps comparisons and branches in a form that the hooks see.
    "-Cno-vectorize-loops",
    "-Cno-vectorize-slp",
    "-Cllvm-args=-max-loads-per-memcmp=0",
    "-Cllvm-args=-simplifycfg-branch-fold-threshold=0",
    // Two calls of one function that became one call would have one stack, and their bugs would be merged.
    "-Cllvm-args=-enable-tail-merge=false",
    "-Cllvm-args=-simplifycfg-sink-common=false",
    // Two functions with one body would become one, and a stack could name the one that never ran. The linker
    // cannot fold them, since each has counters of its own.
    "-Zmerge-functions=disabled",
];

/// With the second, the counters live in the profile's file, so a child that crashes still counts.
pub const LINE_COVERAGE: [&str; 2] = ["-Cinstrument-coverage", "-Cllvm-args=-runtime-counter-relocation"];

/// What rustc is given for each crate under test.
pub fn compile(address_sanitizer: bool) -> Vec<String> {
    let sanitizer: &[&str] =
        if address_sanitizer { &["-Zsanitizer=address", "-Cforce-frame-pointers=yes"] } else { &[] };
    INSTRUMENTATION.iter().chain(sanitizer).map(|flag| flag.to_string()).collect()
}

/// What rustc is given as well when it links a program.
pub fn link(fallback_object: &Path) -> Vec<String> {
    // A library that the program loads finds the hooks and the sanitizers' runtimes here.
    let hooks = COMPARISONS.iter().map(|function| format!("__wrap_{}", function.name));
    let runtimes = ["sanitizer", "asan", "msan", "tsan", "ubsan"].map(|name| format!("__{name}_*"));
    let exports = hooks.chain(runtimes).map(|name| format!("-Wl,--export-dynamic-symbol={name}"));
    // Merging the strings of the debug information takes a fifth of the link, and changes no code.
    link_arguments(
        COMPARISONS.iter().chain(PROCESS_CALLS),
        fallback_object,
        exports.chain(["-Wl,-O0".into()]),
    )
}

/// The same, for a library that the program may load.
pub fn link_loaded(gate_object: &Path) -> Vec<String> {
    // The engine goes on reading its counters after `dlclose`.
    link_arguments(COMPARISONS, gate_object, ["-Wl,-z,nodelete".into()])
}

fn link_arguments<'a>(
    wrapped: impl IntoIterator<Item = &'a Function>,
    object: &Path,
    others: impl IntoIterator<Item = String>,
) -> Vec<String> {
    let wraps = wrapped.into_iter().map(|function| format!("-Wl,--wrap={}", function.name));
    wraps.chain([object.display().to_string()]).chain(others).map(|it| format!("-Clink-arg={it}")).collect()
}
