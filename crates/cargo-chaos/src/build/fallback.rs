//! The small objects that let instrumented binaries link when they do not use Chaos.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use chaos_protocol::wrapped::{COMPARISONS, PROCESS_CALLS, c_table};

use crate::stamp;

const SOURCE: &str = include_str!("fallback.c");

/// The switch that skips the comparison hooks is hidden in each module, so the engine cannot reach a library's.
const OPEN_GATE: &str = "unsigned long long __sancov_should_track = 1;";

/// The object for a program.
pub fn object(target_dir: &Path, compiler: &Path) -> Result<PathBuf> {
    let table = c_table(COMPARISONS.iter().chain(PROCESS_CALLS));
    compile(&format!("#define WRAPPED_FUNCTIONS(X) {table}\n{SOURCE}"), target_dir, compiler)
}

/// The object for a library that a program may load, and whose hooks are then the program's.
pub fn gate_object(target_dir: &Path, compiler: &Path) -> Result<PathBuf> {
    compile(OPEN_GATE, target_dir, compiler)
}

/// Compiles an object, unless `target_dir` has it, with the compiler that rustc needs for linking anyway.
fn compile(source: &str, target_dir: &Path, compiler: &Path) -> Result<PathBuf> {
    let version = stamp::of((source, compiler));
    let object = target_dir.join(format!("fallback-{version:016x}.o"));
    if object.exists() {
        return Ok(object);
    }
    let scratch = std::fs::create_dir_all(target_dir)
        .and_then(|()| tempfile::tempdir_in(target_dir))
        .with_context(|| format!("cannot write to {}; set CARGO_TARGET_DIR", target_dir.display()))?;
    std::fs::write(scratch.path().join("fallback.c"), source)?;
    let status = Command::new(compiler)
        .args(["-c", "-O2", "-fPIC", "-ffunction-sections", "fallback.c"])
        .current_dir(&scratch)
        .status()
        .with_context(|| format!("cannot run {compiler:?}, which Rust needs for linking; install gcc"))?;
    ensure!(status.success(), "{compiler:?} could not compile a small C file");
    // Another build may be doing the same, so the object appears in one step.
    std::fs::rename(scratch.path().join("fallback.o"), &object)?;
    Ok(object)
}
