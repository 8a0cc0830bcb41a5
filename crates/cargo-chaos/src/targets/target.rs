//! A target in a built binary, and the requests that it is handed.

use std::ffi::{OsStr, OsString};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, path};

use anyhow::{Context, Result};
use chaos_protocol::{Action, HARNESS_VARIABLE, REQUEST_VARIABLE, Request, TargetInfo};

use crate::args::BuildArgs;
use crate::build::Binary;

/// Errors end in `abort`, which the worker's handler sees, and the supervisor symbolizes their reports. A small
/// quarantine keeps memory under the limit.
const ASAN_OPTIONS: &str = "abort_on_error=1:leak_check_at_exit=0:detect_odr_violation=0:quarantine_size_mb=16:\
                            allocator_may_return_null=1:symbolize=0:handle_segv=0:handle_sigbus=0:\
                            handle_sigfpe=0:use_sigaltstack=0:color=never";

/// The same for the sanitizer of undefined behaviour, whose reports have no stack unless it is asked for.
const UBSAN_OPTIONS: &str = "abort_on_error=1:print_stacktrace=1:report_error_type=1:symbolize=0:handle_segv=0:\
                             handle_sigbus=0:handle_sigfpe=0:use_sigaltstack=0:color=never";

/// A fuzz target in a built binary.
#[derive(Clone, Debug)]
pub struct Target {
    pub info: TargetInfo,
    /// The function's name, or its path where names collide.
    pub label: String,
    pub binary: Binary,
    /// Whether another target of its package has the same name.
    pub(super) shares_name: bool,
    /// For another fuzzer's harness, a folder in the build's output.
    pub(super) harness_dir: Option<PathBuf>,
    /// The words that start a program of another platform.
    pub(super) runner: Vec<OsString>,
    pub(super) args: BuildArgs,
}

/// The names that a target's folders may have: its own, and its path for when that collides.
pub fn folder_names(info: &TargetInfo) -> [String; 2] {
    [info.name.clone(), info.path.replace("::", ".")]
}

impl Target {
    /// Whether it was written for another fuzzer.
    pub fn is_harness(&self) -> bool {
        self.harness_dir.is_some()
    }

    /// The folder that holds the package's `corpus/` and `findings/`.
    pub fn fuzz_dir(&self) -> Result<PathBuf> {
        Ok(match self.chosen_dir() {
            Some(dir) => path::absolute(dir)?,
            None if self.is_harness() => self.binary.package_dir.clone(),
            None => chaos_store::fuzz_dir(&self.binary.package_dir),
        })
    }

    /// The folder of the statistics and reports. Another fuzzer's project is spared them.
    pub fn work_dir(&self) -> Result<PathBuf> {
        self.harness_dir.clone().filter(|_| self.chosen_dir().is_none()).map_or_else(|| self.fuzz_dir(), Ok)
    }

    fn chosen_dir(&self) -> Option<PathBuf> {
        let from_environment =
            || env::var_os("CHAOS_FUZZ_DIR").filter(|dir| !dir.is_empty()).map(PathBuf::from);
        self.args.fuzz_dir.clone().or_else(from_environment)
    }

    /// The folder that the binary runs in, and that reported paths start from.
    pub fn base_dir(&self) -> PathBuf {
        // cargo-fuzz runs a harness where it was started itself, which is usually above the package.
        let above = env::current_dir()
            .ok()
            .filter(|dir| self.is_harness() && self.binary.package_dir.starts_with(dir));
        above.unwrap_or_else(|| self.binary.package_dir.clone())
    }

    /// Where its findings may be.
    pub fn findings_dirs(&self) -> Result<[PathBuf; 2]> {
        let findings = self.fuzz_dir()?.join("findings");
        Ok(folder_names(&self.info).map(|name| findings.join(name)))
    }

    /// Where cargo-fuzz has saved its findings, if it has any.
    pub fn artifacts_dir(&self) -> Result<Option<PathBuf>> {
        let folder = self.fuzz_dir()?.join("artifacts").join(&self.info.name);
        Ok((self.is_harness() && folder.is_dir()).then_some(folder))
    }

    /// The command that makes the binary carry out `action`, in the surroundings that `cargo test` gives.
    pub fn command(&self, action: Action) -> Result<Command> {
        let request = Request {
            package_dir: self.base_dir(),
            working_dir: env::current_dir()?,
            shares_name: self.shares_name,
            fuzz_dir: self.fuzz_dir()?,
            work_dir: self.work_dir()?,
            target: self.info.path.clone(),
            selector: self.selector()?,
            sanitizers: self.args.sanitizers.clone(),
            action,
        };
        let mut words = self.runner.iter().map(OsString::as_os_str).chain([self.binary.path.as_os_str()]);
        let mut command = Command::new(words.next().unwrap_or_default());
        command.args(words).current_dir(&request.package_dir).envs(self.binary.environment.iter().cloned());
        command.envs(self.is_harness().then_some((HARNESS_VARIABLE, &self.info.path)));
        #[cfg(target_os = "linux")]
        if let Action::Run(options) = &request.action {
            crate::layout::fix_if_repeatable(&mut command, options);
        }
        command.env(REQUEST_VARIABLE, serde_json::to_string(&request).context("paths must be UTF-8")?);
        // The last setting of an option wins, so the user's come last.
        for (name, ours) in [("ASAN_OPTIONS", ASAN_OPTIONS), ("UBSAN_OPTIONS", UBSAN_OPTIONS)] {
            let users = self.binary.environment.iter().find(|(it, _)| it == name).map(|it| it.1.as_os_str());
            command.env(name, [OsStr::new(ours), users.unwrap_or_default()].join(OsStr::new(":")));
        }
        Ok(command)
    }

    /// Becomes the binary, so that signals and the exit status need no forwarding. Returns only errors.
    pub fn exec(&self, action: Action) -> Result<u8> {
        Err(self.command(action)?.exec())
            .with_context(|| format!("cannot run {}", self.binary.path.display()))
    }

    /// The words that select this target again from the same folder.
    fn selector(&self) -> Result<String> {
        let args = &self.args;
        let manifest = args.manifest_path.as_deref().map(Path::to_string_lossy);
        let mut words = vec![self.label.as_str()];
        if args.workspace || !args.packages.is_empty() {
            words.extend(["-p", &self.binary.package]);
        }
        words.extend(manifest.iter().flat_map(|path| ["--manifest-path", path]));
        words.extend(args.lib.then_some("--lib"));
        words.extend(args.tests.iter().flat_map(|name| ["--test", name]));
        words.extend(args.features.iter().flat_map(|features| ["--features", features]));
        words.extend(args.all_features.then_some("--all-features"));
        words.extend(args.no_default_features.then_some("--no-default-features"));
        words.extend(args.no_cfg_fuzzing.then_some("--no-cfg-fuzzing"));
        words.extend(args.triple.iter().flat_map(|triple| ["--target", triple]));
        Ok(shlex::try_join(words)?)
    }
}
