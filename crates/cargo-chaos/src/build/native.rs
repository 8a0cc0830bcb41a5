//! Has `chaos-cc` compile the C and C++ of build scripts.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Once, OnceLock};

use anyhow::{Context, Result, bail, ensure};
use chaos_protocol::Sanitizer;

use crate::args::BuildArgs;
use crate::cargo::Toolchain;
use crate::engine::programs::COMPILER_WRAPPER;
use crate::stoppable;

/// A `chaos-cc` that has found its clang.
#[derive(Clone)]
pub struct Wrapper(PathBuf);

impl Wrapper {
    /// The wrapper, if one of these packages may compile C or a sanitizer needs it. Where it cannot work, this says
    /// what is lost, or fails if a sanitizer would check nothing.
    pub fn obtain(
        compiling_packages: &[&str],
        args: &BuildArgs,
        toolchain: &Toolchain,
    ) -> Result<Option<Self>> {
        static FOUND: OnceLock<Result<Wrapper, String>> = OnceLock::new();
        static WARNING: Once = Once::new();
        let is_required = args.sanitizers.contains(&Sanitizer::Undefined);
        if compiling_packages.is_empty() && !is_required {
            // A build script may call the compiler by itself. That is no reason to build a wrapper.
            return Ok(COMPILER_WRAPPER.installed().and_then(|it| Self::tried(it).ok()));
        }
        let obtain = || Self::tried(COMPILER_WRAPPER.obtain(toolchain, args.offline)?);
        let found = FOUND.get_or_init(|| obtain().map_err(|error| format!("{error:#}")));
        stoppable::go_on()?;
        let Err(reason) = found else { return Ok(found.clone().ok()) };
        // The other two would take what unchecked code does for errors.
        let needs_it = |it: &&Sanitizer| !matches!(it, Sanitizer::None | Sanitizer::Address);
        if let Some(sanitizer) = args.sanitizers.iter().find(needs_it) {
            bail!("`--sanitizer {}` checks C and C++, but {reason}", sanitizer.name());
        }
        let names = compiling_packages.join(", ");
        WARNING.call_once(|| {
            say!("warning: the C and C++ that {names} may compile will have no coverage, because {reason}");
        });
        Ok(None)
    }

    fn tried(program: PathBuf) -> Result<Self> {
        let answer =
            Command::new(&program).arg("--chaos-print-clang").output().context("chaos-cc does not start")?;
        let complaint = String::from_utf8_lossy(&answer.stderr);
        ensure!(answer.status.success(), "{}", complaint.trim().trim_start_matches("chaos-cc: error: "));
        Ok(Self(program))
    }

    /// Makes it the compiler of the build scripts that `cargo` runs.
    pub fn install(&self, cargo: &mut Command, host: &str, sanitizers: &[Sanitizer]) {
        let mut names: Vec<_> = sanitizers.iter().map(|sanitizer| sanitizer.name()).collect();
        names.sort_unstable();
        cargo.env("CHAOS_CC_UNDER_CARGO", "1").env("CHAOS_CC_SANITIZER", names.join(","));
        for (tool, flags, program) in [("CC", "CFLAGS", "chaos-cc"), ("CXX", "CXXFLAGS", "chaos-cxx")] {
            // The `cc` crate prefers the variable that names the target, and makefiles read the plain one.
            let program = self.0.with_file_name(program);
            cargo.env(format!("{tool}_{host}"), &program).env(tool, &program);
            // Build scripts run again when these flags change, and do not know of our own variable.
            let mut value = env::var_os(flags).unwrap_or_default();
            value.extend(
                names
                    .iter()
                    .map(|name| OsString::from(format!(" -DCHAOS_SANITIZER_{}", name.to_uppercase()))),
            );
            // rustc checks arguments at the call, and passes on nothing about them.
            value.extend(
                sanitizers
                    .contains(&Sanitizer::Memory)
                    .then(|| OsString::from(" -fsanitize-memory-param-retval")),
            );
            cargo.env(flags, value);
        }
    }

    /// What rustc must link for the C side. Its own address sanitizer library also reports undefined behaviour.
    pub fn link_flags(&self, sanitizers: &[Sanitizer]) -> Result<Vec<String>> {
        if !sanitizers.contains(&Sanitizer::Undefined) || sanitizers.contains(&Sanitizer::Address) {
            return Ok(Vec::new());
        }
        let suffixes = [format!("-{}", env::consts::ARCH), String::new()];
        let library = suffixes
            .iter()
            .find_map(|suffix| self.find_file(&format!("libclang_rt.ubsan_standalone{suffix}.a")));
        let library =
            library.context("`--sanitizer undefined` needs clang's libraries; install `libclang-rt-dev`")?;
        Ok([&library, "-lc"].map(|argument| format!("-Clink-arg={argument}")).into())
    }

    fn find_file(&self, name: &str) -> Option<String> {
        let answer = Command::new(&self.0).arg(format!("-print-file-name={name}")).output().ok()?;
        Some(String::from_utf8(answer.stdout).ok()?.trim().to_owned())
            .filter(|path| Path::new(path).is_absolute())
    }
}

/// Without the wrapper, has the user's own compilers check the memory accesses of the C and C++ under test.
pub fn sanitize_with_own_compilers(
    cargo: &mut Command,
    toolchain: &Toolchain,
    target_dir: &Path,
) -> Result<()> {
    let target = &toolchain.target;
    for (tool, default) in [("CC", "cc"), ("CXX", "c++")] {
        let for_target = format!("{tool}_{target}");
        let names = [for_target.clone(), for_target.replace('-', "_"), tool.to_owned()];
        let compiler =
            names.iter().find_map(|name| env::var(name).ok()).unwrap_or_else(|| default.to_owned());
        // Cargo sets this variable for the build scripts of the fuzzed platform, and not for those of its tools.
        let script =
            format!("#!/bin/sh\nexec {compiler} ${{CARGO_CFG_CHAOS_ENGINE+-fsanitize=address -g}} \"$@\"\n");
        let path = target_dir.join(format!("sanitizing-{default}"));
        crate::stamp::write_if_changed(&path, &script)?;
        fs::set_permissions(&path, fs::Permissions::from_mode(0o755))?;
        cargo.env(for_target, &path).env(tool, &path);
    }
    Ok(())
}
