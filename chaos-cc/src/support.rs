//! The code that a link needs besides the caller's: the runtime for a fuzzer, and stand-ins for its
//! hooks everywhere else. All of it is carried in this binary and unpacked for the one link.
//!
//! No file here is named `*.o` or `*.a`. libtool and CMake read the link line that `-v` prints, and
//! would add such files to later links, long after they are gone.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use chaos_protocol::wrapped::{COMPARISONS, c_table};

use crate::clang::Clang;
use crate::request::{Action, Request};

#[cfg(not(feature = "runtime"))]
static RUNTIME: &[u8] = &[];
#[cfg(feature = "runtime")]
static RUNTIME: &[u8] = chaos_cc_embed::object_of!(
    chaos_cc_runtime,
    "__sanitizer_cov_*",
    "__wrap_*",
    "LLVMFuzzerMutate",
    "chaos_run_*",
    "chaos_signal_*"
);
const ENTRY: &str = include_str!("../c/entry.c");
const FORKSERVER: &str = include_str!("../c/forkserver.c");
const HOOKS: &str = include_str!("../c/hooks.c");

/// What shared libraries look up in the fuzzer, including those that it opens while it runs.
fn export_list() -> String {
    const HARNESS_INTERFACE: &str = "LLVMFuzzerMutate; __libfuzzer_is_present; chaos_signal_*;";
    let wrappers: String = COMPARISONS.iter().map(|function| format!("__wrap_{}; ", function.name)).collect();
    format!("{{ __sanitizer_cov_*; __sanitizer_weak_hook_*; {HARNESS_INTERFACE} {wrappers} }};\n")
}

/// Writes the files into `folder`, and returns the arguments that link them.
pub fn prepare(request: &Request, clang: &Clang, folder: &Path) -> Result<Vec<OsString>> {
    let support = Support { request, clang, folder };
    let source = match request.action {
        Action::Query | Action::Compile => return Ok(Vec::new()),
        Action::LinkProgram => String::new(),
        Action::LinkLibrary => "#define SHARED_LIBRARY\n".to_owned(),
        Action::LinkFuzzer if request.forkserver => {
            format!("#define DRIVER chaos_run_forked_harness\n{ENTRY}")
        }
        Action::LinkFuzzer => format!("#define DRIVER chaos_run_harness\n{ENTRY}"),
        Action::LinkForkserver => FORKSERVER.to_owned(),
    };
    // The runtime comes first, so that its weak symbols take precedence over the stand-ins.
    let mut arguments =
        if request.action.links_the_runtime() { support.runtime()?.into() } else { Vec::new() };
    arguments.push(
        support
            .compile(&format!("#define COMPARING_FUNCTIONS(X) {}\n{source}{HOOKS}", c_table(COMPARISONS)))?,
    );
    arguments.extend((request.action == Action::LinkForkserver).then(|| "-Wl,--wrap=main".into()));
    Ok(arguments)
}

struct Support<'a> {
    request: &'a Request,
    clang: &'a Clang,
    folder: &'a Path,
}

impl Support<'_> {
    fn runtime(&self) -> Result<[OsString; 3]> {
        ensure!(
            !RUNTIME.is_empty(),
            "this chaos-cc was built without its runtime, and links no fuzzer; install it with its default features"
        );
        ensure!(
            !self.request.machine.iter().any(|flag| flag == "-m32" || flag == "-mx32"),
            "the Chaos runtime is 64-bit; build the fuzzer without -m32 or -mx32"
        );
        let mut exports = OsString::from("--dynamic-list=");
        exports.push(self.write("exports", export_list().as_bytes())?);
        Ok([self.write("runtime", RUNTIME)?.into(), "-Xlinker".into(), exports])
    }

    /// Compiles apart from the caller's command, whose language, warnings and instrumentation must not apply.
    fn compile(&self, source: &str) -> Result<OsString> {
        let source = self.write("support.c", source.as_bytes())?;
        let object = OsString::from(source.with_extension(""));
        let mut arguments = self.request.machine.clone();
        arguments.extend(["-c", "-O2", "-fPIC", "-ffunction-sections", "-w"].map(OsString::from));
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
