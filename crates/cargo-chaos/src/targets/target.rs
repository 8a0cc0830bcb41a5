//! A target in a built binary, and the requests that it is handed.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::rc::Rc;
use std::{env, path};

use anyhow::{Context, Result, ensure};
use chaos_process::Child;
use chaos_protocol::property::{PROPERTY_VARIABLE, Property, Role};
use chaos_protocol::{Action, CaughtPanics, HARNESS_VARIABLE, REQUEST_VARIABLE, Request, TargetInfo};

use crate::args::BuildArgs;
use crate::build::{Binary, Purpose, Recipe};
use crate::tuning::Tuning;

/// Errors end in `abort`, which the worker's handler sees, and the supervisor symbolizes their reports. A small
/// quarantine keeps memory under the limit.
const ASAN_OPTIONS: &str = "abort_on_error=1:leak_check_at_exit=0:detect_odr_violation=0:quarantine_size_mb=16:\
                            allocator_may_return_null=1:symbolize=0:handle_segv=0:handle_sigbus=0:\
                            handle_sigfpe=0:use_sigaltstack=0:color=never";

/// The same for the sanitizer of undefined behaviour, whose reports have no stack unless it is asked for.
const UBSAN_OPTIONS: &str = "abort_on_error=1:print_stacktrace=1:report_error_type=1:symbolize=0:handle_segv=0:\
                             handle_sigbus=0:handle_sigfpe=0:use_sigaltstack=0:color=never";

/// The same for the sanitizers of uninitialised memory and of data races. The latter would go on after a report, keep
/// a fork from starting threads, and print its frames in a way of its own.
const WHOLE_PROGRAM_OPTIONS: &str = "abort_on_error=1:halt_on_error=1:allocator_may_return_null=1:symbolize=0:\
                                     handle_segv=0:handle_sigbus=0:handle_sigfpe=0:use_sigaltstack=0:color=never:\
                                     die_after_fork=0:report_thread_leaks=0:report_signal_unsafe=0:\
                                     atexit_sleep_ms=0:stack_trace_format='    #%n %p %M'";

/// The file that tells how to start the twins of some binaries. It is locked while they are being built.
#[derive(Debug)]
pub struct TwinFile {
    pub file: File,
    /// It is ended when the last target that waits for it goes.
    pub _builder: Option<Child>,
}

impl TwinFile {
    pub fn is_being_built(&self) -> bool {
        self.file.metadata().is_ok_and(|it| it.len() == 0)
    }
}

/// A fuzz target in a built binary.
#[derive(Clone, Debug)]
pub struct Target {
    pub info: TargetInfo,
    /// The function's name, or its path where names collide.
    pub label: String,
    pub binary: Binary,
    /// Set if it is a property that a test hands to proptest, quickcheck or bolero.
    pub property: Option<Property>,
    /// The variant of `chaos.toml` that it is built as.
    pub variant: Option<String>,
    /// How each variant of that file builds it.
    pub variants: Vec<BuildArgs>,
    /// Its options, from the command line and from that file.
    pub tuning: Tuning,
    /// Set if a twin checks its memory.
    pub twin: Option<Rc<TwinFile>>,
    /// Whether another target of its package has the same name.
    pub(super) shares_name: bool,
    /// Whether that leaves the name, and its folders, to none of them.
    pub(super) is_tied: bool,
    /// The folder of everything that `cargo chaos` builds for its workspace.
    pub target_dir: PathBuf,
    /// The words that start a program of another platform.
    pub runner: Vec<OsString>,
    pub(super) args: BuildArgs,
    /// Where the command counts as started.
    pub started_in: PathBuf,
}

/// The names that a target's folders may have: its own, and its path for when that collides.
pub fn folder_names(info: &TargetInfo) -> [String; 2] {
    [info.name.clone(), info.path.replace("::", ".")]
}

/// The name of one build of a target in a table of several.
pub fn title(label: &str, variant: Option<&str>) -> String {
    variant.map_or_else(|| label.to_owned(), |variant| format!("{label} [{variant}]"))
}

impl Target {
    /// Whether it was written for another fuzzer.
    pub fn is_harness(&self) -> bool {
        self.binary.part.is_harness
    }

    /// How its binary was built.
    pub fn build_args(&self) -> &BuildArgs {
        &self.binary.recipe.args
    }

    /// The same target, with the options of the command line over those of its settings.
    pub fn tuned(self, typed: &Tuning) -> Self {
        Self { tuning: typed.or(&self.tuning), ..self }
    }

    /// The same target in another build.
    pub fn rebuilt(&self, recipe: &Recipe, purpose: Purpose) -> Result<Self> {
        let binary = recipe.build(&[&self.binary.part], purpose)?.pop().context("nothing was built")??;
        Ok(Self { binary, twin: None, ..self.clone() })
    }

    /// Its name in a table of several.
    pub fn title(&self) -> String {
        title(&self.label, self.variant.as_deref())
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
        match self.is_harness() && self.chosen_dir().is_none() {
            true => Ok(self.target_dir.join("work").join(&self.binary.part.package)),
            false => self.fuzz_dir(),
        }
    }

    fn chosen_dir(&self) -> Option<PathBuf> {
        let from_environment =
            || env::var_os("CHAOS_FUZZ_DIR").filter(|dir| !dir.is_empty()).map(PathBuf::from);
        self.args.fuzz_dir.clone().or_else(from_environment)
    }

    /// The folder that the binary runs in, and that reported paths start from.
    pub fn base_dir(&self) -> PathBuf {
        // cargo-fuzz runs a harness where it was started itself, which is usually above the package.
        let is_above = self.is_harness() && self.binary.package_dir.starts_with(&self.started_in);
        if is_above { &self.started_in } else { &self.binary.package_dir }.clone()
    }

    /// The name of its folders, as the binary chooses it.
    pub fn folder_name(&self) -> Result<String> {
        let ([name, path], top) = (folder_names(&self.info), self.fuzz_dir()?);
        let is_by_path =
            self.shares_name || ["corpus", "findings"].iter().any(|kind| top.join(kind).join(&path).exists());
        Ok(if is_by_path { path } else { name })
    }

    pub fn corpus_dir(&self) -> Result<PathBuf> {
        let own = self.fuzz_dir()?.join("corpus").join(self.folder_name()?);
        Ok(self.tuning.corpus.as_ref().map_or(Ok(own), path::absolute)?)
    }

    /// The folders of its findings and of those of cargo-fuzz, as far as they exist.
    pub fn findings_dirs(&self) -> Result<Vec<PathBuf>> {
        let (top, name) = (self.fuzz_dir()?, self.folder_name()?);
        let short = top.join("findings").join(&self.info.name);
        ensure!(
            !self.is_tied || !short.is_dir() || chaos_store::list(&short).is_empty(),
            "several targets are now called `{}`, so none runs the findings in {}; if they are those of `{}`, move \
             them to findings/{name}, and their records to records/{name}",
            self.info.name,
            short.display(),
            self.label
        );
        let kinds = ["findings"].into_iter().chain(self.is_harness().then_some("artifacts"));
        Ok(kinds.map(|kind| top.join(kind).join(&name)).filter(|folder| folder.is_dir()).collect())
    }

    /// The command that makes the binary carry out `action`, in the surroundings that `cargo test` gives.
    pub fn command(&self, action: Action) -> Result<Command> {
        // Under `cargo test`, neither a leak nor the panic of another thread refutes a property.
        let as_a_test = self.property.is_some();
        let for_addresses = format!("{ASAN_OPTIONS}{}", if as_a_test { ":detect_leaks=0" } else { "" });
        let request = Request {
            package_dir: self.base_dir(),
            working_dir: self.started_in.clone(),
            shares_name: self.shares_name,
            fuzz_dir: self.fuzz_dir()?,
            work_dir: self.work_dir()?,
            target: self.info.path.clone(),
            selector: self.selector()?,
            sanitizers: self.build_args().compiled_sanitizers(),
            flags: self.build_args().flags(),
            twin: self.twin.as_ref().map(|_| self.binary.path.to_string_lossy().into_owned()),
            caught_panics: self
                .tuning
                .caught_panics
                .or(as_a_test.then_some(CaughtPanics::Note))
                .unwrap_or_default(),
            action,
        };
        let mut words = self.runner.iter().map(OsString::as_os_str).chain([self.binary.path.as_os_str()]);
        let mut command = Command::new(words.next().unwrap_or_default());
        command.args(words).current_dir(&request.package_dir).envs(self.binary.environment.iter().cloned());
        command.envs(self.is_harness().then_some((HARNESS_VARIABLE, &self.info.path)));
        command.envs(self.property_variable()?);
        // It is opened anew, so that its lock is the builder's alone.
        let twin = self.twin.as_ref().map(|it| File::open(format!("/proc/self/fd/{}", it.file.as_raw_fd())));
        command.stdin(twin.transpose()?.map_or_else(Stdio::null, Stdio::from));
        #[cfg(target_os = "linux")]
        if let Action::Run(options) = &request.action {
            crate::layout::fix_if_repeatable(&mut command, options);
        }
        command.env(REQUEST_VARIABLE, serde_json::to_string(&request).context("paths must be UTF-8")?);
        // The last setting of an option wins, so the user's come last.
        let whole = ["MSAN_OPTIONS", "TSAN_OPTIONS"].map(|name| (name, WHOLE_PROGRAM_OPTIONS));
        for (name, ours) in
            [("ASAN_OPTIONS", &*for_addresses), ("UBSAN_OPTIONS", UBSAN_OPTIONS)].into_iter().chain(whole)
        {
            let users = self.binary.environment.iter().find(|(it, _)| it == name).map(|it| it.1.as_os_str());
            command.env(name, [OsStr::new(ours), users.unwrap_or_default()].join(OsStr::new(":")));
        }
        Ok(command)
    }

    /// The environment variable that makes its binary run it, if it is a property.
    pub fn property_variable(&self) -> Result<Option<(&'static str, String)>> {
        let role = self.property.clone().map(|it| serde_json::to_string(&Role::Target(it))).transpose()?;
        Ok(role.map(|role| (PROPERTY_VARIABLE, role)))
    }

    /// Has LeakSanitizer report nothing.
    pub fn ignore_leaks(&mut self) {
        let position = self.binary.environment.iter().position(|(name, _)| name == "ASAN_OPTIONS");
        let mut options = position.map(|at| self.binary.environment.remove(at).1).unwrap_or_default();
        options.push(":detect_leaks=0");
        self.binary.environment.push(("ASAN_OPTIONS".into(), options));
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
            words.extend(["-p", &self.binary.part.package]);
        }
        words.extend(manifest.iter().flat_map(|path| ["--manifest-path", path]));
        words.extend(args.lib.then_some("--lib"));
        words.extend(args.tests.iter().flat_map(|name| ["--test", name]));
        words.extend(args.features.iter().flat_map(|features| ["--features", features]));
        words.extend(args.all_features.then_some("--all-features"));
        words.extend(args.no_default_features.then_some("--no-default-features"));
        words.extend(args.no_cfg_fuzzing.then_some("--no-cfg-fuzzing"));
        words.extend(args.release.then_some("--release"));
        words.extend(args.debug_assertions.then_some("--debug-assertions"));
        words.extend(args.triple.iter().flat_map(|triple| ["--target", triple]));
        Ok(shlex::try_join(words)?)
    }
}
