//! Finds the targets in the built binaries, picks the one that the user means, and hands it requests.

use std::collections::HashSet;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, path};

use anyhow::{Context, Result, anyhow, bail, ensure};
use chaos_protocol::{Action, MARKER_SECTION, REQUEST_VARIABLE, Request, TargetInfo, VERSION};
use object::{Object, ObjectSection};

use crate::args::BuildArgs;
use crate::build::{Binary, Project};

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
    shares_name: bool,
    args: BuildArgs,
}

/// Builds the selected packages and gives all their targets.
pub fn build_all(args: &BuildArgs) -> Result<Vec<Target>> {
    discover(Project::open(args)?.build()?, args)
}

/// Builds the selected packages and gives the target that `name` means.
pub fn build_one(args: &BuildArgs, name: Option<&str>) -> Result<Target> {
    select(build_all(args)?, name)
}

/// Asks each binary that links Chaos for its targets.
pub fn discover(binaries: Vec<Binary>, args: &BuildArgs) -> Result<Vec<Target>> {
    let mut targets = Vec::new();
    for binary in binaries {
        if !answers_requests(&binary.path)? {
            continue;
        }
        let nameless = TargetInfo { name: String::new(), path: String::new() };
        let any =
            Target { info: nameless, label: String::new(), binary, shares_name: false, args: args.clone() };
        let output = any.command(Action::List)?.stderr(Stdio::inherit()).output()?;
        // Constructors may have printed before the list.
        let text = String::from_utf8_lossy(&output.stdout);
        let infos: Vec<TargetInfo> =
            serde_json::from_str(text.lines().last().unwrap_or_default()).map_err(|_| {
                anyhow!("{} did not list its targets ({})", any.binary.path.display(), output.status)
            })?;
        targets.extend(infos.into_iter().map(|info| Target { info, ..any.clone() }));
    }
    // A target outside `cfg(test)` is in every test binary that links its library.
    let mut seen = HashSet::new();
    targets.retain(|it| seen.insert((it.binary.package.clone(), it.info.path.clone())));
    let names: Vec<_> = targets.iter().map(|it| (it.info.name.clone(), it.binary.package.clone())).collect();
    for Target { info, label, binary, shares_name, .. } in &mut targets {
        let namesakes = || names.iter().filter(|(name, _)| *name == info.name);
        label.clone_from(if namesakes().count() > 1 { &info.path } else { &info.name });
        *shares_name = namesakes().filter(|(_, package)| *package == binary.package).count() > 1;
    }
    targets.sort_by(|a, b| (&a.binary.package, &a.label).cmp(&(&b.binary.package, &b.label)));
    Ok(targets)
}

/// Looks without running the binary: one that does not link Chaos would run its tests.
fn answers_requests(path: &Path) -> Result<bool> {
    let unreadable = || format!("cannot read {}", path.display());
    let data = object::ReadCache::new(File::open(path).with_context(unreadable)?);
    let file = object::File::parse(&data).with_context(unreadable)?;
    let Some(section) = file.section_by_name(MARKER_SECTION) else { return Ok(false) };
    ensure!(
        section.data()? == [VERSION],
        "this cargo-chaos ({}) does not match the package's chaos-fuzz; install the same version of both",
        env!("CARGO_PKG_VERSION")
    );
    Ok(true)
}

/// Picks the target whose path is or ends with `name`, or the only one.
pub fn select(targets: Vec<Target>, name: Option<&str>) -> Result<Target> {
    ensure!(!targets.is_empty(), "there are no fuzz targets; put #[chaos::fuzz] on a function in a test");
    let named = |it: &&Target| name.is_none_or(|name| it.info.path.ends_with(&format!("::{name}")));
    let mut matches: Vec<_> = targets.iter().filter(|it| Some(it.info.path.as_str()) == name).collect();
    if matches.is_empty() {
        matches = targets.iter().filter(named).collect();
    }
    match (matches.as_slice(), name) {
        ([only], _) => Ok((*only).clone()),
        ([], Some(name)) => match near_matches(&targets, name).as_slice() {
            [] => bail!("there is no target {name:?}; the targets are:{}", listing(&targets)),
            near => bail!("there is no target {name:?}; did you mean:{}", listing(near.iter().copied())),
        },
        (_, Some(name)) => bail!("{name:?} names several targets; give a path, or -p:{}", listing(matches)),
        (_, None) => bail!("there are several targets; name one:{}", listing(matches)),
    }
}

fn near_matches<'a>(targets: &'a [Target], name: &str) -> Vec<&'a Target> {
    let typed = name.rsplit("::").next().unwrap_or(name).to_lowercase();
    let distance = |target: &Target| strsim::damerau_levenshtein(&typed, &target.info.name.to_lowercase());
    let is_near = |it: &&Target| distance(it) <= typed.len().div_ceil(3) || it.info.name.contains(&typed);
    let mut near: Vec<_> = targets.iter().filter(is_near).collect();
    near.sort_by_key(|target| distance(target));
    near
}

fn listing<'a>(targets: impl IntoIterator<Item = &'a Target>) -> String {
    targets.into_iter().map(|it| format!("\n    {}  ({})", it.label, it.binary.package)).collect()
}

impl Target {
    /// The folder that holds the package's `corpus/` and `findings/`.
    pub fn fuzz_dir(&self) -> Result<PathBuf> {
        match env::var_os("CHAOS_FUZZ_DIR").filter(|dir| !dir.is_empty()) {
            Some(dir) => Ok(path::absolute(dir)?),
            None => Ok(self.binary.package_dir.join("fuzz")),
        }
    }

    /// The names that its folders may have: its own, and its path for when that collides.
    pub fn folder_names(&self) -> [String; 2] {
        [self.info.name.clone(), self.info.path.replace("::", ".")]
    }

    /// Where its findings may be.
    pub fn findings_dirs(&self) -> Result<[PathBuf; 2]> {
        let findings = self.fuzz_dir()?.join("findings");
        Ok(self.folder_names().map(|name| findings.join(name)))
    }

    /// The command that makes the binary carry out `action`, in the surroundings that `cargo test` gives.
    pub fn command(&self, action: Action) -> Result<Command> {
        let request = Request {
            package_dir: self.binary.package_dir.clone(),
            working_dir: env::current_dir()?,
            shares_name: self.shares_name,
            fuzz_dir: self.fuzz_dir()?,
            work_dir: self.fuzz_dir()?,
            target: self.info.path.clone(),
            selector: self.selector()?,
            sanitizers: self.args.sanitizers.clone(),
            action,
        };
        let mut command = Command::new(&self.binary.path);
        #[cfg(target_os = "linux")]
        if let Action::Run(options) = &request.action {
            crate::layout::fix_if_repeatable(&mut command, options);
        }
        command.env(REQUEST_VARIABLE, serde_json::to_string(&request).context("paths must be UTF-8")?);
        command.current_dir(&self.binary.package_dir).env("CARGO_MANIFEST_DIR", &self.binary.package_dir);
        // The last setting of an option wins, so the user's come last.
        for (name, ours) in [("ASAN_OPTIONS", ASAN_OPTIONS), ("UBSAN_OPTIONS", UBSAN_OPTIONS)] {
            command.env(name, format!("{ours}:{}", env::var(name).unwrap_or_default()));
        }
        if !self.binary.library_dirs.is_empty() {
            let inherited = env::var_os("LD_LIBRARY_PATH").filter(|dirs| !dirs.is_empty());
            let dirs =
                self.binary.library_dirs.iter().cloned().chain(inherited.iter().flat_map(env::split_paths));
            command.env("LD_LIBRARY_PATH", env::join_paths(dirs)?);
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
        Ok(shlex::try_join(words)?)
    }
}
