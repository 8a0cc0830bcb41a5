//! Finds and runs the real compiler.

use std::env;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};

use anyhow::{Context, Error, Result};

const OLDEST_VERSION: u32 = 14;

pub struct Clang {
    program: PathBuf,
}

impl Clang {
    /// `$CHAOS_CLANG`, else `clang`, else the newest `clang-N` on the search path.
    pub fn find() -> Result<Self> {
        let folders: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect();
        let program = match env::var_os("CHAOS_CLANG").filter(|name| !name.is_empty()) {
            Some(name) => locate(&name, &folders).with_context(|| {
                format!("CHAOS_CLANG names {name:?}, which is not a clang; correct it, or install the `clang` package")
            })?,
            None => locate("clang".as_ref(), &folders).or_else(|| newest_numbered(&folders)).context(
                "clang was not found; install the `clang` package (`apt install clang`, `dnf install clang`), \
                 or set CHAOS_CLANG to its path",
            )?,
        };
        Ok(Self { program })
    }

    pub fn path(&self) -> &Path {
        &self.program
    }

    /// One of the programs that come with this clang, such as `llvm-ar`.
    pub fn tool(&self, name: &OsStr) -> Result<Self> {
        let program = self.ask(&format!("-print-prog-name={}", name.display())).filter(|path| path.is_file());
        let program =
            program.with_context(|| format!("{name:?} was not found; install the `llvm` package"))?;
        Ok(Self { program })
    }

    fn ask(&self, query: &str) -> Option<PathBuf> {
        let answer = Command::new(&self.program).arg(query).output().ok()?;
        Some(OsStr::from_bytes(answer.stdout.trim_ascii_end()).into())
    }

    /// Replaces this process, and returns only on failure.
    pub fn exec(&self, arguments: &[OsString]) -> Error {
        Error::from(Command::new(&self.program).args(arguments).exec()).context(self.cannot_run())
    }

    pub fn run(&self, arguments: &[OsString]) -> Result<ExitStatus> {
        Command::new(&self.program).args(arguments).status().with_context(|| self.cannot_run())
    }

    /// Distributions package the sanitizer libraries apart, and the linker only names a missing file.
    pub fn explain_missing_libraries(&self) {
        if self.ask("-print-resource-dir").is_some_and(|resources| !resources.join("include/fuzzer").is_dir())
        {
            eprintln!(
                "chaos-cc: note: a fuzzer needs clang's runtime libraries; install the `libclang-rt-dev` \
                 package (`compiler-rt` on Fedora)"
            );
        }
    }

    fn cannot_run(&self) -> String {
        format!("cannot run {}", self.program.display())
    }
}

fn locate(name: &OsStr, folders: &[PathBuf]) -> Option<PathBuf> {
    if name.as_encoded_bytes().contains(&b'/') {
        return Some(PathBuf::from(name)).filter(|path| is_compiler(path));
    }
    folders.iter().map(|folder| folder.join(name)).find(|path| is_compiler(path))
}

fn newest_numbered(folders: &[PathBuf]) -> Option<PathBuf> {
    let entries = folders.iter().filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
    let numbered = entries.filter_map(|entry| {
        let version: u32 = entry.file_name().to_str()?.strip_prefix("clang-")?.parse().ok()?;
        (version >= OLDEST_VERSION && is_compiler(&entry.path())).then(|| (version, entry.path()))
    });
    numbered.max().map(|(_, path)| path)
}

/// Builds that insist on the name `clang` get a link to this wrapper, which must not call itself.
fn is_compiler(path: &Path) -> bool {
    let executable =
        path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0);
    executable && path.canonicalize().ok() != env::current_exe().ok()
}
