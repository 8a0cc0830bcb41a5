//! The generated package, which lies in the build's output: reading the API, and building what compiles.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticSpan};
use cargo_metadata::{Metadata, MetadataCommand};
use chaos_auto::api::{self, Api};
use chaos_auto::generate::{self, Source};
use chaos_auto::plan::{self, Plan, Rejections};
use chaos_auto::sources::Sources;
use toml::{Table, Value, toml};

use super::subject::{Subject, text};
use crate::args::BuildArgs;
use crate::build::Purpose;
use crate::cargo::{self, CompileErrors, package_dir};
use crate::origin::{LIBRARY, Origin};
use crate::stamp;
use crate::targets::{Catalog, Target};

const LIBRARY_FILE: &str = "src/lib.rs";

/// With more calls than this, optimising the generated code takes longer than it saves.
const MANY_CALLS: usize = 120;

pub struct Package<'a> {
    subject: &'a Subject,
    dir: PathBuf,
    args: BuildArgs,
}

pub struct Built {
    pub api: Api,
    pub plan: Plan,
    /// In the order of the plan's.
    pub targets: Vec<Target>,
}

impl<'a> Package<'a> {
    pub fn create(subject: &'a Subject, users: &BuildArgs) -> Result<Self> {
        let dir = subject.target_dir.join("auto").join(&subject.name);
        let args = BuildArgs {
            manifest_path: Some(dir.join("Cargo.toml")),
            target_dir: subject.target_dir.parent().map(Path::to_owned),
            lib: true,
            // A finding has to fail as an ordinary test too.
            no_cfg_fuzzing: true,
            capture_diagnostics: true,
            fuzz_dir: Some(dir.join("scratch")),
            offline: users.offline,
            sanitizers: users.sanitizers.clone(),
            triple: users.triple.clone(),
            ..BuildArgs::default()
        };
        let package = Self { subject, dir, args };
        fs::create_dir_all(package.scratch_dir())
            .with_context(|| format!("cannot write {}", package.dir.display()))?;
        if let Ok(lock) = fs::read(subject.workspace_dir.join("Cargo.lock")) {
            fs::write(package.dir.join("Cargo.lock"), lock)?;
        }
        generate::SUPPORT.iter().try_for_each(|(file, text)| package.write(file, text))?;
        Ok(package)
    }

    /// The only folder that the targets may write to.
    pub fn scratch_dir(&self) -> PathBuf {
        self.dir.join("scratch")
    }

    /// An unchanged file keeps its time, and so its build.
    fn write(&self, file: &str, text: &str) -> Result<()> {
        let path = self.dir.join(file);
        if fs::read(&path).ok().is_none_or(|old| old != text.as_bytes()) {
            chaos_store::write_atomically(&path, text.as_bytes())?;
        }
        Ok(())
    }

    fn write_manifest(&self, uses_json: bool, is_large: bool) -> Result<()> {
        let name = format!("{}-auto", self.subject.name);
        let mut dependencies: Table =
            format!("{LIBRARY} = {{ {} }}", Origin::of_this_command().source_of_library()).parse()?;
        dependencies.extend(
            uses_json
                .then(|| toml! { serde_json = { version = "1", features = ["float_roundtrip"] } })
                .into_iter()
                .flatten(),
        );
        dependencies.insert(self.subject.name.clone(), self.subject.dependency.clone().into());
        let level =
            Table::from_iter([(name.clone(), toml! { opt-level = (if is_large { 1 } else { 3 }) }.into())]);
        let mut manifest = toml! {
            dependencies = dependencies
            [package]
            name = name
            edition = "2024"
            [profile.release]
            package = level
            [workspace]
        };
        manifest.extend(self.subject.patches().map(|patches| ("patch".to_owned(), patches)));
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

    fn document(&self, package: &cargo_metadata::Package) -> Result<(Vec<u8>, String)> {
        let library = package.targets.iter().find(|it| it.is_lib() || it.is_rlib() || it.is_dylib());
        let name =
            &library.with_context(|| format!("{} has no library that code can call", package.name))?.name;
        let target_dir = self.subject.target_dir.join("auto-docs");
        let mut rustdoc = self.cargo("rustdoc");
        rustdoc.args(["--quiet", "--lib", "--package", &package.id.repr, "--target-dir"]).arg(&target_dir);
        rustdoc.args(["--", "-Zunstable-options", "--output-format=json", "--cap-lints=allow"]);
        // Cargo does not know of the file, and would take another version's for fresh.
        let file = target_dir.join("doc").join(format!("{name}.json"));
        let _ = fs::remove_file(&file);
        // With a crate's name, this leaves the build scripts and the other crates on stable.
        cargo::output(rustdoc.env("RUSTC_BOOTSTRAP", name))
            .with_context(|| format!("cannot document {name}"))?;
        Ok((
            fs::read(&file).with_context(|| format!("rustdoc did not write {}", file.display()))?,
            name.clone(),
        ))
    }

    /// The API, what the sources tell, and a digest of both.
    fn read(&self) -> Result<(Api, Sources, u64)> {
        if !self.dir.join(LIBRARY_FILE).exists() {
            self.write(LIBRARY_FILE, "")?;
            self.write_manifest(false, false)?;
        } else {
            let old = fs::read_to_string(self.dir.join("Cargo.toml")).unwrap_or_default();
            self.write_manifest(old.contains("float_roundtrip"), old.contains("opt-level = 1"))?;
        }
        let toolchain = cargo::Toolchain::find(self.args.triple.as_deref())?;
        let mut query = self.cargo("metadata");
        let graph = cargo::output(query.args(["--format-version=1", "--filter-platform", &toolchain.target]));
        let metadata: Metadata = MetadataCommand::parse(graph.context("cargo could not resolve the crate")?)?;
        let resolve = metadata.resolve.as_ref().context("cargo resolved nothing")?;
        let dependencies_of =
            |id| resolve.nodes.iter().filter(move |node| Some(&node.id) == id).flat_map(|it| &it.deps);
        let mut direct = dependencies_of(resolve.root.as_ref()).map(|edge| &metadata[&edge.pkg]);
        let package =
            direct.find(|it| it.name.as_str() == self.subject.name).context("the crate has no library")?;

        say!("     Reading the API of {} {}", package.name, package.version);
        let (json, name) = self.document(package)?;
        let api = api::read(api::parse(&json)?, &name, &mut |other| {
            let is_it =
                |it: &&cargo_metadata::Package| it.targets.iter().any(|it| it.is_lib() && it.name == other);
            let near = dependencies_of(Some(&package.id)).map(|edge| &metadata[&edge.pkg]);
            api::parse(&self.document(near.chain(&metadata.packages).find(is_it)?).ok()?.0).ok()
        });
        let sources = Sources::read(&package_dir(package), &api);
        Ok((
            api,
            sources,
            stamp::of((json, toolchain.identity, stamp::of_files([&std::env::current_exe()?]))),
        ))
    }

    /// Drops what the compiler turns down until the rest builds.
    pub fn build(&self) -> Result<Built> {
        let (api, sources, digest) = self.read()?;
        let file = self.dir.join("rejections.json");
        let earlier =
            fs::read(&file).ok().and_then(|text| serde_json::from_slice::<(u64, Rejections)>(&text).ok());
        let mut rejections = earlier.filter(|it| it.0 == digest).map(|it| it.1).unwrap_or_default();
        loop {
            let plan = plan::plan(&api, sources.effects, &rejections);
            if plan.targets.is_empty() {
                return Ok(Built { api, plan, targets: Vec::new() });
            }
            let source = generate::library(&api, &plan, &sources.literals);
            self.write_manifest(source.text.contains("serde_json::"), plan.calls().count() > MANY_CALLS)?;
            self.write(LIBRARY_FILE, &source.text)?;
            let error = match Catalog::open(&self.args, Purpose::Fuzzing).and_then(Catalog::build_all) {
                Ok((mut targets, _)) => {
                    targets
                        .sort_by_key(|built| plan.targets.iter().position(|it| it.name == built.info.name));
                    ensure!(
                        targets.len() == plan.targets.len(),
                        "the build lacks some of the generated targets"
                    );
                    return Ok(Built { api, plan, targets });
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

    /// Copies the package into the user's project. A file that is there already may have been edited, and stays.
    pub fn save_copy(&self, subject: &Subject) -> Result<()> {
        let folder = subject.output_dir();
        if folder.join(LIBRARY_FILE).exists() {
            say!("note: {} has targets already; delete its `src` to get new ones", folder.display());
            return Ok(());
        }
        let mut manifest: Table = fs::read_to_string(self.dir.join("Cargo.toml"))?.parse()?;
        let path =
            manifest.get_mut("dependencies").and_then(|all| all.get_mut(&subject.name)?.get_mut("path"));
        if let Some(path) = path.filter(|path| **path == text(&subject.project_dir))
            && let Ok(below) = folder.strip_prefix(&subject.project_dir)
        {
            *path = Value::from(vec![".."; below.components().count()].join("/"));
        }
        let sources = generate::SUPPORT.iter().map(|(file, _)| *file).chain([LIBRARY_FILE, "Cargo.lock"]);
        for file in sources {
            chaos_store::write_atomically(&folder.join(file), &fs::read(self.dir.join(file))?)?;
        }
        chaos_store::write_atomically(&folder.join("Cargo.toml"), manifest.to_string().as_bytes())?;
        chaos_store::write_atomically(&folder.join(".gitignore"), b"/target\n")?;
        say!(
            "Wrote the targets to {}; `cargo chaos list` there names them.",
            folder.join(LIBRARY_FILE).display()
        );
        Ok(())
    }
}

/// Rejects the first part of the generated code that `error` points at.
fn reject(error: &Diagnostic, source: &Source, rejections: &mut Rejections) {
    let mut spans: Vec<_> =
        error.spans.iter().chain(error.children.iter().flat_map(|child| &child.spans)).collect();
    spans.sort_by_key(|span| !span.is_primary);
    let expansions =
        |span| std::iter::successors(Some(span), |it: &&DiagnosticSpan| Some(&it.expansion.as_ref()?.span));
    let mut lines = spans.into_iter().flat_map(expansions).filter(|span| span.file_name == LIBRARY_FILE);
    let code = error.code.as_ref().map(|it| it.code.as_str());
    lines.any(|span| source.reject(span.line_start, code, &error.message, rejections));
}
