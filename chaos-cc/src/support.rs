//! The code that a link needs besides the caller's: the runtime for a fuzzer, and stand-ins for its
//! hooks everywhere else. All of it is carried in this binary and unpacked for the one link.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::clang::Clang;
use crate::command::COMPARING_FUNCTIONS;
use crate::request::{Action, Request};

static RUNTIME: &[u8] = chaos_cc_embed::archive_of!(chaos_cc_runtime);
const ENTRY: &str = include_str!("../c/entry.c");
const HOOKS: &str = include_str!("../c/hooks.c");

/// What shared libraries look up in the fuzzer, including those that it opens while it runs.
fn export_list() -> String {
    let wrappers = COMPARING_FUNCTIONS.map(|function| format!("__wrap_{function};")).join(" ");
    format!("{{ __sanitizer_cov_*; LLVMFuzzerMutate; {wrappers} }};\n")
}

/// Writes the files into `folder`, and returns the arguments that link them.
pub fn prepare(request: &Request, clang: &Clang, folder: &Path) -> Result<Vec<OsString>> {
    let support = Support { request, clang, folder };
    match request.action {
        Action::Query | Action::Compile => Ok(Vec::new()),
        Action::LinkProgram => Ok(vec![support.compile(HOOKS, &[])?]),
        Action::LinkLibrary => Ok(vec![support.compile(HOOKS, &["-DSHARED_LIBRARY"])?]),
        Action::LinkFuzzer => support.runtime(),
    }
}

struct Support<'a> {
    request: &'a Request,
    clang: &'a Clang,
    folder: &'a Path,
}

impl Support<'_> {
    fn runtime(&self) -> Result<Vec<OsString>> {
        ensure!(!RUNTIME.is_empty(), "this chaos-cc was built without its runtime; build it with cargo");
        ensure!(
            !self.request.machine.iter().any(|flag| flag == "-m32" || flag == "-mx32"),
            "the Chaos runtime is 64-bit; build the fuzzer without -m32 or -mx32"
        );
        let mut exports = OsString::from("--dynamic-list=");
        exports.push(self.write("exports", export_list().as_bytes())?);
        // Clang's sanitizer libraries define the hooks weakly, so no reference would pull ours in.
        Ok(vec![
            self.compile(ENTRY, &[])?,
            "-Wl,--whole-archive".into(),
            self.write("libchaos.a", RUNTIME)?.into(),
            "-Wl,--no-whole-archive".into(),
            "-Xlinker".into(),
            exports,
        ])
    }

    /// Compiles apart from the caller's command, whose language, warnings and instrumentation must not apply.
    fn compile(&self, source: &str, flags: &[&str]) -> Result<OsString> {
        let source = self.write("chaos.c", source.as_bytes())?;
        let object = OsString::from(source.with_extension("o"));
        let mut arguments = self.request.machine.clone();
        arguments.extend(
            ["-c", "-O2", "-fPIC", "-ffunction-sections", "-w"].iter().chain(flags).map(OsString::from),
        );
        arguments.extend([source.into(), "-o".into(), object.clone()]);
        ensure!(self.clang.run(&arguments)?.success(), "clang could not compile the support code");
        Ok(object)
    }

    fn write(&self, name: &str, contents: &[u8]) -> Result<PathBuf> {
        let path = self.folder.join(name);
        std::fs::write(&path, contents)
            .with_context(|| format!("cannot write {}; set TMPDIR to a folder with room", path.display()))?;
        Ok(path)
    }
}
