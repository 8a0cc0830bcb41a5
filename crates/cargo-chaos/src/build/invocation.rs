//! One run of cargo with the instrumentation and the engine.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use cargo_metadata::{Message, Metadata, Package, PackageId};
use chaos_protocol::Sanitizer;

use super::graph::Graph;
use super::part::{Binary, Code, Part, Recipe};
use super::profile::mark;
use super::selection::Selection;
use super::supply::Supplied;
use super::wrapper::Settings;
use super::{environment, fallback, flags, native, profile, sources};
use crate::args::BuildArgs;
use crate::cargo::{self, Toolchain, package_dir};
use crate::engine::{Engine, Standard};
use crate::harness::Framework;
use crate::origin::LIBRARY;

/// What a build is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Fuzzing,
    /// Running under a debugger, with every variable there to see.
    Debugging,
    /// Counting how often each line runs.
    Coverage,
    /// Decoding files with `Arbitrary`, whose code no other build pays for.
    Import,
}

pub struct Invocation<'a> {
    pub command: Command,
    recipe: Recipe,
    /// The platform that the binaries run on.
    platform: &'a str,
    metadata: &'a Metadata,
    /// Keeps the engine's files in place while they are read.
    _engine: Option<Engine>,
}

impl<'a> Invocation<'a> {
    pub fn new(
        subcommand: &str,
        selection: &'a Selection,
        toolchain: &'a Toolchain,
        metadata: &'a Metadata,
        packages: &[&Package],
        purpose: Purpose,
        for_host: bool,
    ) -> Result<Self> {
        let (args, graph) = (&selection.args, Graph::new(metadata, packages));
        let mut command = cargo(subcommand, args);
        command.args(packages.iter().flat_map(|package| ["--package", &package.id.repr]));
        let sanitizers = args.compiled_sanitizers();
        let standard = Standard::obtain(toolchain, &sanitizers, args.offline)?;
        let whole = standard.as_ref().map(|it| it.sanitizer.name());
        ensure!(whole.is_none() || !for_host, "the tests of a macro cannot be built under this sanitizer");
        // Cargo asks about the platform's `cfg`s once for each folder.
        let variants = [(for_host, "macros"), (args.no_cfg_fuzzing, "no-cfg-fuzzing")];
        let mut target_dir = selection.target_dir();
        target_dir
            .extend(variants.into_iter().filter_map(|(applies, name)| applies.then_some(name)).chain(whole));
        command.arg("--target-dir").arg(&target_dir).env("CARGO_BUILD_BUILD_DIR", &target_dir);
        if !for_host {
            command.args(["--target", &toolchain.target]);
        }

        let link = flags::link(&fallback::object(&selection.target_dir(), &toolchain.c_compiler()?)?);
        let link_loaded =
            flags::link_loaded(&fallback::gate_object(&selection.target_dir(), &toolchain.c_compiler()?)?);
        if purpose == Purpose::Import {
            command.env("CHAOS_IMPORT", "1");
        }
        let (under_test, mut compile) = match (purpose, sanitizers.contains(&Sanitizer::Address)) {
            (Purpose::Coverage, _) => (mark::COVERAGE, flags::LINE_COVERAGE.map(String::from).into()),
            (_, true) => (mark::SANITIZED, flags::compile(true)),
            (_, false) => (mark::PLAIN, flags::compile(false)),
        };
        // A package's overrides in the user's profile would win over those of this one.
        let rustflags = toolchain.config.rustflags(toolchain.target.as_str())?.unwrap_or_default().flags;
        compile.extend(profile::enforced(args.is_release(), purpose == Purpose::Debugging, &rustflags));
        let with_harnesses =
            packages.iter().filter(|it| subcommand == "test" && Framework::used_by(it).is_some());
        let with_placeholders = with_harnesses.map(|it| it.name.to_string()).collect();
        let heeds_lints = subcommand == "clippy";
        command.envs((!heeds_lints).then_some(("CARGO_BUILD_WARNINGS", "warn")));
        let mut settings = Settings {
            compile,
            link,
            link_loaded,
            with_placeholders,
            heeds_lints,
            for_host,
            ..settings(args, toolchain)
        };
        settings.everywhere.extend(standard.iter().flat_map(Standard::flags));
        match (!for_host)
            .then(|| native::Wrapper::obtain(&graph.compiling_c(), args, toolchain))
            .transpose()?
            .flatten()
        {
            Some(chaos_cc) => {
                chaos_cc.install(&mut command, &toolchain.target, &sanitizers);
                settings.link.extend(chaos_cc.link_flags(&sanitizers)?);
            }
            None if under_test == mark::SANITIZED && !graph.compiling_c().is_empty() => {
                native::sanitize_with_own_compilers(&mut command, toolchain, &target_dir)?;
            }
            None => {}
        }

        let others = &graph.everything() - &graph.under_test();
        let mut marks: BTreeMap<_, _> = others.into_iter().map(|id| (id, mark::FUZZER)).collect();
        let mut engine = None;
        if let Some(mut supplied) = Supplied::for_graph(&graph, toolchain, standard, args.offline)? {
            supplied.redirect(&graph, &selection.target_dir());
            marks.extend(supplied.marks(&graph));
            marks.extend(supplied.unused.into_iter().map(|id| (id, mark::UNUSED)));
            (settings.supply, engine) = (Some(supplied.supply), Some(supplied.engine));
        }
        let marks: Vec<_> = marks.into_iter().map(|(id, mark)| (graph.spec(id), mark)).collect();
        let is_overridden = profile::has_overrides(metadata.workspace_root.as_std_path());
        let pinned: Vec<_> =
            graph.under_test().into_iter().filter(|_| is_overridden).map(|id| graph.spec(id)).collect();
        command.args(profile::arguments(
            under_test,
            args.is_release(),
            purpose == Purpose::Debugging,
            &pinned,
            &marks,
        ));
        // Only its bridge to serde runs in an execution, and a first build waits for it with nothing else to do.
        let library = graph.find(LIBRARY).filter(|it| !graph.features(&it.id).contains(&"serde".into()));
        command.args(library.map(|it| profile::for_size(&graph.spec(&it.id))));
        settings.install(&mut command)?;
        let platform = if for_host { &toolchain.host } else { &toolchain.target };
        let packages = packages.iter().map(|it| it.name.to_string()).collect();
        let recipe = Recipe { args: args.clone(), packages, for_host };
        Ok(Self { command, recipe, platform, metadata, _engine: engine })
    }

    /// Runs cargo, and gives the binaries that it made and how it ended. Under `cargo test` or `cargo run` it goes up
    /// to where it would start them, and they come with their environment.
    pub fn binaries(mut self, tests: bool) -> (Vec<Binary>, Result<()>) {
        environment::ask_for_reports(&mut self.command, self.platform);
        let of_the_build: Vec<_> = self.command.get_envs().map(|(name, _)| name.to_owned()).collect();
        let (mut binaries, mut libraries, mut native) = (BTreeMap::new(), HashMap::new(), Vec::new());
        let (args, triple) = (&self.recipe.args, self.platform);
        let ended =
            cargo::build(&mut self.command, args.capture_diagnostics, |message| match message {
                Message::CompilerArtifact(artifact) => match artifact.executable {
                    Some(path) if artifact.profile.test == tests => {
                        let package = &self.metadata[&artifact.package_id];
                        let binary = Binary {
                            path: if tests { path.clone().into() } else { lasting_name(path.as_std_path()) },
                            cargos_path: path.clone().into(),
                            part: Part::of(&package.name, &artifact.target, !tests),
                            recipe: self.recipe.clone(),
                            package_dir: package_dir(package),
                            environment: Vec::new(),
                            code: Code::default(),
                        };
                        binaries.insert(path.file_name().map(OsString::from), (package, binary));
                    }
                    None if !artifact.target.is_custom_build() => {
                        // Only the metadata keeps its hash, whichever package is asked for.
                        let mut files = artifact
                            .filenames
                            .iter()
                            .filter(|it| self.recipe.for_host || it.as_str().contains(triple));
                        let file = files.clone().find(|it| it.extension() == Some("rmeta")).or(files.next());
                        libraries.extend(file.map(|file| {
                            (artifact.package_id.clone(), sources::source_list(file.as_std_path()))
                        }));
                    }
                    _ => {}
                },
                Message::BuildScriptExecuted(script) if !script.linked_libs.is_empty() => {
                    native.push(script.package_id)
                }
                Message::TextLine(line) => {
                    if let Ok(mut report) = serde_json::from_str::<environment::Report>(&line)
                        && let Some((_, binary)) =
                            binaries.get_mut(&report.program.file_name().map(OsString::from))
                    {
                        report.variables.retain(|(name, _)| !of_the_build.contains(name));
                        binary.environment = report.variables;
                    }
                }
                _ => {}
            });
        let is_broken = ended.as_ref().is_err_and(|error| error.is::<cargo::CompileErrors>());
        if is_broken && !args.capture_diagnostics && !args.no_cfg_fuzzing {
            say!("note: this build sets `cfg(fuzzing)`; if only that breaks it, pass --no-cfg-fuzzing");
        }
        let mut codes = HashMap::new();
        let with_code = |(package, binary): (&'a Package, Binary)| {
            let code = codes
                .entry(&package.id)
                .or_insert_with(|| code_of(self.metadata, package, &libraries, &native));
            Binary { code: code.clone(), ..binary }
        };
        (binaries.into_values().map(with_code).collect(), ended)
    }
}

fn code_of(
    metadata: &Metadata,
    package: &Package,
    libraries: &HashMap<PackageId, PathBuf>,
    native: &[PackageId],
) -> Code {
    let roots = [package];
    let mut linked = Graph::new(metadata, &roots).under_test();
    // It decodes a harness's input, and is the fuzzer's.
    linked.retain(|id| metadata[id].name.as_str() != "arbitrary");
    Code {
        source_lists: linked.iter().filter_map(|id| libraries.get(id).cloned()).collect(),
        workspace_dir: metadata.workspace_root.clone().into(),
        has_native: native.iter().any(|id| linked.contains(id)),
    }
}

/// A program's name is a link that the next build, with a sanitizer or for coverage, takes over. This finds its own,
/// wherever this cargo keeps it.
fn lasting_name(program: &Path) -> PathBuf {
    let wanted = program.metadata().map(|it| it.ino()).ok();
    let mut folders = VecDeque::from([program.with_file_name("")]);
    while let Some(folder) = folders.pop_front() {
        for entry in folder.read_dir().into_iter().flatten().flatten() {
            let path = entry.path();
            if entry.file_type().is_ok_and(|it| it.is_dir()) {
                folders.extend((!entry.file_name().as_encoded_bytes().starts_with(b".")).then_some(path));
            } else if path.extension().is_none()
                && path != program
                && entry.metadata().map(|it| it.ino()).ok() == wanted
            {
                return path;
            }
        }
    }
    program.into()
}

/// What the wrapper must know for any command of cargo's.
pub fn settings(args: &BuildArgs, toolchain: &Toolchain) -> Settings {
    let cfgs = (!args.no_cfg_fuzzing).then_some("fuzzing").into_iter().chain(["chaos_engine"]);
    let user_wrapper = toolchain.config.build.rustc_wrapper.clone().filter(|it| !it.as_os_str().is_empty());
    Settings { cfgs: cfgs.map(String::from).collect(), user_wrapper, ..Settings::default() }
}

/// A cargo command with the flags that the user gave for it.
pub fn cargo(subcommand: &str, args: &BuildArgs) -> Command {
    let mut command = cargo::command(subcommand);
    if let Some(path) = &args.manifest_path {
        command.arg("--manifest-path").arg(path);
    }
    command.args(args.features.iter().flat_map(|features| ["--features", features]));
    let switches = [
        ("--all-features", args.all_features),
        ("--no-default-features", args.no_default_features),
        ("--locked", args.locked),
        ("--offline", args.offline),
    ];
    command.args(switches.into_iter().filter_map(|(flag, on)| on.then_some(flag)));
    command
}
