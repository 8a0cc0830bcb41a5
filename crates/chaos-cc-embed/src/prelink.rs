//! Turns a Rust static library into one object file that is safe to link into any program.
//!
//! The archive defines Rust's standard library, parts of libm and `getrandom`. Left global, they would
//! clash with another Rust library, or replace the C library's functions in the program.

use std::fs::{self, File};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{Error, Result};
use std::path::{Path, PathBuf};
use std::process::Command;

/// Writes the object beside `archive`, unless it is there and current, and returns its path.
pub fn object_from(archive: &Path, exports: &[String]) -> Result<PathBuf> {
    let recipe = BuildHasherDefault::<DefaultHasher>::new().hash_one((exports, include_str!("prelink.rs")));
    let object = archive.with_extension(format!("{recipe:x}.o"));
    let built = archive.metadata()?.modified()?;
    if object.metadata().and_then(|object| object.modified()).is_ok_and(|time| time == built) {
        return Ok(object);
    }
    // The binary and its tests may be compiled at the same time.
    let [whole, used] =
        ["whole", "used"].map(|it| object.with_extension(format!("{}.{it}", std::process::id())));
    let made = prelink(archive, exports, &whole, &used)
        // Cargo rebuilds a crate that includes a file from after its compilation began.
        .and_then(|()| File::open(&used)?.set_modified(built))
        .and_then(|()| fs::rename(&used, &object));
    let _ = [whole, used].map(fs::remove_file);
    made.map(|()| object)
}

fn prelink(archive: &Path, exports: &[String], whole: &Path, used: &Path) -> Result<()> {
    // The linker would discard a section group in favour of another library's, whatever its symbols' scope.
    let merge = ["-r", "--strip-debug", "--force-group-allocation", "--whole-archive"];
    run(Command::new("ld").args(merge).arg(archive).arg("-o").arg(whole))?;
    // An LTO plugin would take the standard library's bitcode, from another LLVM, for the object's own.
    let hide = ["--wildcard", "--remove-section=.llvmbc", "--remove-section=.llvmcmd"];
    let keep = exports.iter().map(|pattern| format!("--keep-global-symbol={pattern}"));
    run(Command::new("objcopy").args(hide).args(keep).arg(whole))?;
    run(Command::new("ld").args(["-r", "--gc-sections", "--gc-keep-exported"]).arg(whole).arg("-o").arg(used))
}

fn run(command: &mut Command) -> Result<()> {
    let tool = command.get_program().display().to_string();
    let problem = match command.output() {
        Ok(output) if output.status.success() => return Ok(()),
        Ok(output) => String::from_utf8_lossy(&output.stderr).into_owned(),
        Err(error) => error.to_string(),
    };
    Err(Error::other(format!("building chaos-cc needs `{tool}` from GNU binutils, which failed: {problem}")))
}
