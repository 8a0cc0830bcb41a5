//! The generated package, which lies in the build's output: writing it, and building what compiles.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticSpan};
use chaos_auto::api::{Api, Changes};
use chaos_auto::generate::{self, OLD_CRATE, Source};
use chaos_auto::plan::{self, Caller, Plan, Rejections};
use chaos_protocol::Sanitizer;
use toml::{Table, toml};

use super::manifest::{locate, own_dependencies, text};
use super::reading::{Library, Reader};
use super::revision::{self, Revision};
use super::subject::Subject;
use super::vendor;
use crate::args::BuildArgs;
use crate::build::Purpose;
use crate::cargo::{self, CompileErrors, Toolchain, package_dir};
use crate::targets::{Catalog, Target};
use crate::{executable, stamp, stoppable};

pub const LIBRARY_FILE: &str = "src/lib.rs";
/// What a program can have only one of.
const ALLOCATOR: &str = "global_allocator";

/// With more calls than this, optimising the generated code takes longer than it saves.
const MANY_CALLS: usize = 120;

pub struct Package<'a> {
    subject: &'a Subject,
    /// The subject's entry under `[dependencies]`.
    dependency: Table,
    old: Option<Revision>,
    toolchain: Toolchain,
    pub dir: PathBuf,
    args: BuildArgs,
}

pub struct Built {
    pub api: Api,
    pub plan: Plan,
    /// In the order of the plan's.
    pub targets: Vec<Target>,
    /// The folder of the revision that is compared with, and what cannot be compared.
    pub old_dir: Option<PathBuf>,
    pub changes: Changes,
}

impl<'a> Package<'a> {
    pub fn create(subject: &'a Subject, old: Option<Revision>, users: &BuildArgs) -> Result<Self> {
        // A comparison has other inputs, and so a corpus of its own.
        let dir = if old.is_some() { subject.work_dir().join("against") } else { subject.work_dir() };
        let args = BuildArgs {
            manifest_path: Some(dir.join("Cargo.toml")),
            target_dir: subject.target_dir.parent().map(Path::to_owned),
            lib: true,
            // A finding has to fail as an ordinary test too.
            no_cfg_fuzzing: true,
            capture_diagnostics: true,
            fuzz_dir: Some(dir.join("scratch")),
            offline: users.offline,
            release: users.is_release(),
            sanitizers: users.sanitizers.clone(),
            triple: users.triple.clone(),
            ..BuildArgs::default()
        };
        let (dependency, toolchain) = (subject.dependency.clone(), Toolchain::find(users.triple.as_deref())?);
        let mut package = Self { subject, dependency, old, toolchain, dir, args };
        fs::create_dir_all(package.scratch_dir())
            .with_context(|| format!("cannot write {}", package.dir.display()))?;
        let lock = fs::read_to_string(subject.workspace_dir.join("Cargo.lock")).unwrap_or_default();
        if !lock.is_empty() {
            package.write("Cargo.lock", &lock)?;
        }
        generate::SUPPORT.iter().try_for_each(|(file, text)| package.write(file, text))?;
        vendor::complete(&package.toolchain, &package.dir, users.offline)?;
        if !package.dir.join(LIBRARY_FILE).exists() {
            package.write(LIBRARY_FILE, "")?;
        }
        package.renew_manifest()?;
        if package.dependency.contains_key("version") && !subject.is_overridden() {
            package.keep_the_users_version(&lock)?;
        }
        Ok(package)
    }

    /// Chaos itself may need a later release of the subject, and cargo takes only one from the registry. The user's is
    /// then taken by its path.
    fn keep_the_users_version(&mut self, lock: &str) -> Result<()> {
        let users = locate(&self.subject.name, self.dependency.clone(), lock, self.args.offline)?;
        self.dependency.insert("version".to_owned(), format!("={}", users.version).into());
        self.renew_manifest()?;
        if !stoppable::status(self.cargo("update").arg("--workspace").stderr(Stdio::null()))?.success() {
            self.dependency.retain(|key, _| !["version", "registry-index"].contains(&key));
            self.dependency.insert("path".to_owned(), text(&package_dir(&users)));
            self.renew_manifest()?;
        }
        Ok(())
    }

    /// What only the plan decides stays as the last run has left it, so that nothing is built again.
    fn renew_manifest(&self) -> Result<()> {
        let old = fs::read_to_string(self.dir.join("Cargo.toml")).unwrap_or_default();
        self.write_manifest(old.contains("float_roundtrip"), old.contains("opt-level = 1"))
    }

    /// The only folder that the targets may write to.
    pub fn scratch_dir(&self) -> PathBuf {
        self.dir.join("scratch")
    }

    fn write(&self, file: &str, text: &str) -> Result<()> {
        Ok(crate::stamp::write_if_changed(&self.dir.join(file), text)?)
    }

    fn write_manifest(&self, uses_json: bool, is_large: bool) -> Result<()> {
        let name = format!("{}-auto", self.subject.name);
        let mut dependencies = own_dependencies(uses_json)?;
        dependencies
            .extend(self.old.as_ref().map(|old| (OLD_CRATE.to_owned(), old.dependency.clone().into())));
        dependencies.insert(self.subject.name.clone(), self.dependency.clone().into());
        let level =
            Table::from_iter([(name.clone(), toml! { opt-level = (if is_large { 1 } else { 3 }) }.into())]);
        let mut manifest = toml! {
            dependencies = dependencies
            [package]
            name = name
            edition = "2024"
            [profile.release]
            package = level
            // As in the build with debug checks, so that the one without needs no macros of its own.
            build-override = { debug-assertions = true, overflow-checks = true }
            [workspace]
        };
        manifest.extend(self.subject.overrides());
        self.write("Cargo.toml", &manifest.to_string())
    }

    fn cargo(&self, subcommand: &str) -> Command {
        let mut command = cargo::command(subcommand);
        command
            .arg("--manifest-path")
            .arg(self.dir.join("Cargo.toml"))
            .args(self.args.offline.then_some("--offline"));
        command
    }

    /// The library, with only the functions that an old revision has too.
    fn read(&self) -> Result<(Library, Changes)> {
        let (cargo, target_dir) =
            (|subcommand: &str| self.cargo(subcommand), self.subject.target_dir.join("auto-docs"));
        let reader = Reader::new(&cargo, &self.toolchain, &target_dir)?;
        let read = |is_old: bool| {
            reader.read(|it| {
                it.name.as_str() == self.subject.name && it.version.build.ends_with(revision::MARK) == is_old
            })
        };
        let (mut library, old) = (read(false)?, self.old.as_ref().map(|_| read(true)).transpose()?);
        let changes = old.as_ref().map(|old| library.api.keep_common(&old.api)).unwrap_or_default();
        let tools = (&self.toolchain.identity, stamp::of_files([&executable::steady()]));
        library.digest = stamp::of((library.digest, old.map(|it| it.digest), tools));
        Ok((library, changes))
    }

    /// Drops what the compiler turns down until the rest builds.
    pub fn build(&self) -> Result<Built> {
        let (Library { api, sources, has_unsafe, digest }, changes) = self.read()?;
        let caller = match () {
            () if self.old.is_some() => Caller::Comparing,
            () if has_unsafe => Caller::Watchful,
            () => Caller::Honest,
        };
        let old_dir = self.old.as_ref().map(|it| it.top.clone());
        // To that sanitizer, memory that is filled is initialised.
        let may_fill = self.args.sanitizers.iter().all(|it| it.name() != "memory");
        let file = self.dir.join("rejections.json");
        let earlier =
            fs::read(&file).ok().and_then(|text| serde_json::from_slice::<(u64, Rejections)>(&text).ok());
        let mut rejections = earlier.filter(|it| it.0 == digest).map(|it| it.1).unwrap_or_default();
        loop {
            let plan = plan::plan(&api, sources.effects, caller, &rejections);
            if plan.targets.is_empty() {
                return Ok(Built { api, plan, targets: Vec::new(), old_dir, changes });
            }
            let source = generate::library(
                &api,
                &plan,
                &sources.literals,
                may_fill && rejections.dropped(ALLOCATOR).is_none(),
            );
            // Other callers' code is compiled at least twice.
            let is_large = caller != Caller::Honest || plan.calls().count() > MANY_CALLS;
            self.write_manifest(source.text.contains("serde_json::"), is_large)?;
            self.write(LIBRARY_FILE, &source.text)?;
            let error = match targets_of(&plan, &self.args) {
                Ok(mut targets) => {
                    let hostile = targets.iter_mut().zip(&plan.targets).filter(|it| it.1.caller.is_hostile());
                    hostile.for_each(|it| it.0.ignore_leaks());
                    return Ok(Built { api, plan, targets, old_dir, changes });
                }
                Err(error) => error,
            };
            let before = rejections.clone();
            let errors = error.downcast_ref::<CompileErrors>().into_iter().flat_map(|errors| &errors.0);
            errors.for_each(|error| reject(error, &source, &mut rejections));
            if rejections == before {
                return Err(error);
            }
            say!("    Dropping the calls that do not compile");
            fs::write(&file, serde_json::to_vec(&(digest, &rejections))?)?;
        }
    }

    /// Whether it is built with debug assertions and overflow checks.
    pub fn has_checks(&self) -> bool {
        !self.args.is_release()
    }

    /// The same targets without those. Only undefined behaviour is looked for there, so every execution is checked.
    pub fn build_unchecked(&self, plan: &Plan) -> Result<Vec<Target>> {
        let mut args = BuildArgs { release: true, ..self.args.clone() };
        args.sanitizers.extend(args.sanitizers.is_empty().then_some(Sanitizer::Address));
        let mut targets = targets_of(plan, &args).context("cannot build without debug checks")?;
        targets.iter_mut().for_each(Target::ignore_leaks);
        Ok(targets)
    }
}

/// Builds them, and gives them in the order of the plan's.
fn targets_of(plan: &Plan, args: &BuildArgs) -> Result<Vec<Target>> {
    let (mut targets, _) = Catalog::open(args, Purpose::Fuzzing)?.build_all()?;
    targets.sort_by_key(|built| plan.targets.iter().position(|it| it.name == built.info.name));
    ensure!(targets.len() == plan.targets.len(), "the build lacks some of the generated targets");
    Ok(targets)
}

/// Rejects the first part of the generated code that `error` points at.
fn reject(error: &Diagnostic, source: &Source, rejections: &mut Rejections) {
    if error.message.contains(ALLOCATOR) {
        return rejections.drop(ALLOCATOR, &error.message);
    }
    let mut spans: Vec<_> =
        error.spans.iter().chain(error.children.iter().flat_map(|child| &child.spans)).collect();
    spans.sort_by_key(|span| !span.is_primary);
    let expansions =
        |span| std::iter::successors(Some(span), |it: &&DiagnosticSpan| Some(&it.expansion.as_ref()?.span));
    let mut lines = spans.into_iter().flat_map(expansions).filter(|span| span.file_name == LIBRARY_FILE);
    let code = error.code.as_ref().map(|it| it.code.as_str());
    lines.any(|span| source.reject(span.line_start, code, &error.message, rejections));
}
